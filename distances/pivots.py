"""The two searches for FastMap's pivots. Each gives row numbers, two for each axis in use."""

import numpy as np
from numpy.typing import NDArray

from distances.columns import Encoded, Floats, Indices
from distances.fastmap import AXES
from distances.jit import kernel
from distances.metric import Metric
from distances.sweep import squares_between
from distances.threads import Tick, no_tick

_Singles = NDArray[np.float32]

HOPS = 5
_CANDIDATES = 96
_SCREEN, _FINALISTS = 8, 8  # All are tried on every eighth row; the best few, on every row.
# A residual r² below this share of the first axis's r² is rounding error.
NEGLIGIBLE = 1e-13


def farthest_pivots(
    metric: Metric, rows: Encoded, random: np.random.Generator, tick: Tick = no_tick
) -> Indices:
    """The classic search: from a random row, hop to the farthest row a few times."""
    earlier_axes: list[Floats] = []
    pivots: list[int] = []
    threshold = 0.0

    def residuals(row: int) -> Floats:
        squares: Floats = squares_between(metric, rows, rows[row : row + 1], tick)[0]
        return _to_residuals(squares, row, earlier_axes)

    for _ in range(AXES):
        a = int(random.integers(len(rows)))
        to_a = residuals(a)
        for hop in range(HOPS):
            b = int(to_a.argmax())
            to_b = residuals(b)
            if to_b.max() <= to_b[a] or hop == HOPS - 1:
                break
            a, to_a = b, to_b
        if to_a[b] <= threshold:
            break
        threshold = threshold or NEGLIGIBLE * to_a[b]
        pivots += [a, b]
        earlier_axes.append(_axis(to_a, to_b, to_a[b]))
    return np.array(pivots, np.int64)


def residuals_after(squares: Floats, axes: int, row: int) -> Floats:
    """r² from `row` to every row, once the axes through the first pairs of rows are taken out.

    `squares[i]` holds d² from row i to every row, for the pivots and for `row`.
    """
    earlier_axes: list[Floats] = []
    for a in range(0, 2 * axes, 2):
        to_a, to_b = (
            _to_residuals(squares[pivot].copy(), pivot, earlier_axes) for pivot in (a, a + 1)
        )
        earlier_axes.append(_axis(to_a, to_b, to_a[a + 1]))
    return _to_residuals(squares[row].copy(), row, earlier_axes)


def best_pivots(squares: Floats, weights: Floats, random: np.random.Generator) -> Indices:
    """For each axis, try a few dozen far pairs and keep the one with the lowest sample stress.

    `squares` holds d² within the sample; a row's weight says how many rows it stands for.
    """
    unit = float(squares.max())
    if unit == 0:
        return np.empty(0, np.int64)
    count = len(squares)
    residuals = squares / unit
    true_distances = np.sqrt(residuals, dtype=np.float32)
    shown_squares = np.zeros_like(true_distances)
    shares = weights.astype(np.float32)
    pivots: list[int] = []
    for axis in range(AXES):
        # Pairs one hop from a random row are varied; the later hops reach the longest pairs.
        farthest = residuals.argmax(axis=1)
        a = random.permutation(count)[:_CANDIDATES]
        pairs: list[int] = []
        for size in (_CANDIDATES, _CANDIDATES // 4, _CANDIDATES // 8):
            a, b = a[:size], farthest[a[:size]]
            pairs += (np.minimum(a, b) * count + np.maximum(a, b)).tolist()
            a = random.permutation(sorted(set(b.tolist())))
        a, b = np.divmod(sorted(set(pairs)), count)
        lengths = residuals[a, b]
        far = (lengths > NEGLIGIBLE) & (lengths >= lengths.max() / 16)
        if not far.any():
            break
        a, b, trial_axes = (
            a[far],
            b[far],
            _axis(residuals[a[far]], residuals[b[far]], lengths[far, None]),
        )
        singles = trial_axes.astype(np.float32)
        finalists = _trial_errors(true_distances, shown_squares, singles, shares, _SCREEN).argsort(
            kind="stable"
        )[:_FINALISTS]
        best = finalists[
            _trial_errors(true_distances, shown_squares, singles[finalists], shares, 1).argmin()
        ]
        pivots += [a[best], b[best]]
        if axis < AXES - 1:
            _take_axis(trial_axes[best], residuals, shown_squares)
    return np.array(pivots, np.int64)


def _to_residuals(squares: Floats, row: int, earlier_axes: list[Floats]) -> Floats:
    """Turn d² from `row` into residuals, in place."""
    for axis in earlier_axes:
        squares -= np.square(axis - axis[row])
    return np.maximum(squares, 0.0, out=squares)


def _axis(to_a: Floats, to_b: Floats, length_squared: Floats | float) -> Floats:
    coordinates: Floats = (to_a + length_squared - to_b) / (2 * np.sqrt(length_squared))
    return coordinates


@kernel()
def _take_axis(axis: Floats, residuals: Floats, shown_squares: _Singles) -> None:
    """Move each pair's squared step along `axis` from its residual to its shown d²."""
    for i in range(len(axis)):
        x = axis[i]
        for j in range(len(axis)):
            square = (x - axis[j]) ** 2
            residuals[i, j] = max(residuals[i, j] - square, 0.0)
            shown_squares[i, j] += square


@kernel("reassoc", "contract")
def _trial_errors(
    true_distances: _Singles,
    shown_squares: _Singles,
    trial_axes: _Singles,
    weights: _Singles,
    every: int,
) -> Floats:
    """Σ w·w·(d - d̂)² for each trial axis, from one row in `every` to the rows before it."""
    errors = np.zeros(len(trial_axes))
    for i in range(len(true_distances) - 1, 0, -every):
        for candidate in range(len(trial_axes)):
            x, total = trial_axes[candidate, i], np.float32(0)
            for j in range(i):
                step = x - trial_axes[candidate, j]
                error = true_distances[i, j] - np.sqrt(shown_squares[i, j] + step * step)
                total += weights[j] * error * error
            errors[candidate] += weights[i] * total
    return errors
