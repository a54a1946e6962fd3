"""Stress: sqrt(Σ (d - d̂)² / Σ d²) over pairs of rows, where d̂ is their distance in the picture."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from distances.columns import Encoded, Floats, Indices
from distances.fastmap import AXES
from distances.jit import kernel
from distances.metric import Metric
from distances.sweep import squares_between, sweep
from distances.threads import Tick, in_parallel, no_tick, ranges

EXACT_ROWS = 3000
_BLOCKS, _BLOCK_ROWS, _BLOCK_TARGETS = 32, 1024, 64
REFERENCE_ROWS = 256
_SHEPARD_BLOCKS, _SHEPARD_SIDE = 32, 25
SHEPARD_PAIRS = _SHEPARD_BLOCKS * _SHEPARD_SIDE**2


@dataclass(frozen=True, eq=False)
class Reference:
    """A few rows and their places, against which each row's error is measured."""

    rows: Encoded
    points: Floats

    @classmethod
    def among(cls, rows: Encoded, coordinates: Floats, seed: int) -> "Reference":
        """A seeded sample of `REFERENCE_ROWS` rows, or all of fewer."""
        random = np.random.default_rng([seed, 3])
        chosen = random.choice(len(rows), min(len(rows), REFERENCE_ROWS), replace=False)
        return cls(rows[chosen], coordinates[chosen])


def stress_of(
    metric: Metric, rows: Encoded, coordinates: Floats, seed: int, tick: Tick = no_tick
) -> float:
    """Over all pairs up to `EXACT_ROWS` rows, and over two million seeded pairs above."""

    def sums(block: tuple[Indices, Indices, bool]) -> tuple[float, float]:
        chosen, targets, upper_triangle = block
        true, shown = _distances(metric, rows, coordinates, chosen, targets)
        if upper_triangle:
            true, shown = np.triu(true), np.triu(shown)
        return float(np.square(true - shown).sum()), float(np.square(true).sum())

    parts = in_parallel(sums, _blocks(len(rows), seed), tick)
    total = sum(part[1] for part in parts)
    return math.sqrt(sum(part[0] for part in parts) / total) if total else 0.0


def row_errors(
    metric: Metric, reference: Reference, rows: Encoded, coordinates: Floats, tick: Tick = no_tick
) -> Floats:
    """For each row, the stress of its pairs with the reference rows."""
    errors = np.zeros(len(rows))

    def consume(start: int, stop: int, squares: Floats) -> None:
        _row_stress(squares, reference.points, coordinates[start:stop], errors[start:stop])

    if len(rows):
        sweep(metric, rows, reference.rows, consume, tick)
    return errors


def shepard_pairs(
    metric: Metric, rows: Encoded, coordinates: Floats, seed: int, tick: Tick = no_tick
) -> tuple[Floats, Floats]:
    """d and d̂ of every pair, or of `SHEPARD_PAIRS` seeded pairs where there are more."""
    count = len(rows)
    if count < 2:
        return np.empty(0), np.empty(0)
    if count * (count - 1) // 2 <= SHEPARD_PAIRS:
        every, upper_triangle = np.arange(count), np.triu_indices(count, 1)
        true, shown = _distances(metric, rows, coordinates, every, every)
        return true[upper_triangle], shown[upper_triangle]
    random = np.random.default_rng([seed, 4])
    blocks = [
        random.choice(count, (2, _SHEPARD_SIDE), replace=False) for _ in range(_SHEPARD_BLOCKS)
    ]
    parts = in_parallel(lambda block: _distances(metric, rows, coordinates, *block), blocks, tick)
    return np.ravel([part[0] for part in parts]), np.ravel([part[1] for part in parts])


def _distances(
    metric: Metric, rows: Encoded, coordinates: Floats, chosen: Indices, targets: Indices
) -> tuple[Floats, Floats]:
    """The (targets, chosen) tables of d and d̂."""
    true = np.sqrt(squares_between(metric, rows[chosen], rows[targets]))
    shown = np.sqrt(sum(np.square(axis[chosen] - axis[targets, None]) for axis in coordinates.T))
    return true, shown


@kernel()
def _row_stress(squares: Floats, points: Floats, coordinates: Floats, out: Floats) -> None:
    size = len(out)
    places, gaps, totals = np.empty((AXES, size)), np.zeros(size), np.zeros(size)
    for i in range(size):
        for axis in range(AXES):
            places[axis, i] = coordinates[i, axis]
    for j in range(len(points)):
        x, y, z = points[j, 0], points[j, 1], points[j, 2]
        for i in range(size):
            dx, dy, dz = places[0, i] - x, places[1, i] - y, places[2, i] - z
            gap = np.sqrt(squares[j, i]) - np.sqrt(dx * dx + dy * dy + dz * dz)
            gaps[i] += gap * gap
            totals[i] += squares[j, i]
    for i in range(size):
        out[i] = np.sqrt(gaps[i] / totals[i]) if totals[i] > 0 else 0.0


def _blocks(count: int, seed: int) -> Iterator[tuple[Indices, Indices, bool]]:
    """Rows, targets, and whether the targets lead the rows so that pairs would count twice."""
    if count <= EXACT_ROWS:
        for start, stop in ranges(count, 128):
            yield np.arange(start, count), np.arange(start, stop), True
        return
    # Rows are dealt out in turn, so an outlier is neither missed nor counted too often by chance.
    random = np.random.default_rng([seed, 1])
    size = min(count, _BLOCKS * _BLOCK_ROWS)
    chosen = np.resize(random.choice(count, size, replace=False), (_BLOCKS, _BLOCK_ROWS))
    targets = random.choice(count, (_BLOCKS, _BLOCK_TARGETS), replace=False)
    for block in range(_BLOCKS):
        yield chosen[block], targets[block], False
