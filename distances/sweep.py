"""One multi-threaded pass over rows, which measures each against a few targets."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from distances.columns import Coded, Encoded, Floats
from distances.metric import LARGEST, Metric, TermOverflow
from distances.minkowski import squared_distances
from distances.plan import plan_for
from distances.threads import Tick, in_parallel, no_tick, ranges

Consumer: TypeAlias = Callable[[int, int, Floats], None]
"""Takes `(start, stop, squares)`, where `squares[t, i]` is d² from target t to row `start + i`.

It runs on any thread while that tile is still in the cache, and must not keep the tile.
"""

_TILE = 1 << 16  # Distances in a tile: 512 KB, for the second-level cache.
TABLE_ENTRIES = 1 << 22  # Entries in the string lookup tables of one plan.


def sweep(
    metric: Metric, rows: Encoded, targets: Encoded, consume: Consumer, tick: Tick = no_tick
) -> None:
    """Hand every row's squared distances to `consume`, a tile at a time."""
    count = max(1, len(targets))
    label_counts = [
        len(column.labels)
        for term, column in zip(metric.terms, rows.columns, strict=True)
        if term.form == "edit" and isinstance(column, Coded)
    ]
    rows_per_plan = (
        len(rows)
        if count * sum(label_counts) <= TABLE_ENTRIES
        else TABLE_ENTRIES // (count * len(label_counts))
    )
    tile_rows = max(64, _TILE // count // 64 * 64)

    def run(first: int, batch: Encoded) -> None:
        plan = plan_for(metric, batch, targets, lambda done, total: tick(first, len(rows)))

        def measure(tile: tuple[int, int]) -> None:
            start, stop = tile
            squares = np.empty((len(targets), stop - start))
            if squared_distances(plan.p, plan.steps, plan.targets, start, squares, LARGEST**2):
                raise _overflow(metric, batch[start:stop], targets)
            consume(first + start, first + stop, squares)

        def report(done: int, total: int) -> None:
            tick(first + min(done * tile_rows, len(batch)), len(rows))

        in_parallel(measure, ranges(len(batch), tile_rows), report)

    for first, last in ranges(len(rows), max(1, rows_per_plan)):
        run(first, rows[first:last])


def squares_between(
    metric: Metric, rows: Encoded, targets: Encoded, tick: Tick = no_tick
) -> Floats:
    """The (targets, rows) table of squared distances."""
    table = np.empty((len(targets), len(rows)))

    def store(start: int, stop: int, squares: Floats) -> None:
        table[:, start:stop] = squares

    sweep(metric, rows, targets, store, tick)
    return table


def distance_matrix(metric: Metric, rows: Encoded, tick: Tick = no_tick) -> Floats:
    """The (rows, rows) table of distances."""
    table = np.empty((len(rows), len(rows)))
    for start, stop in ranges(len(rows), 256):
        tick(start, len(rows))
        np.sqrt(squares_between(metric, rows[start:], rows[start:stop]), table[start:stop, start:])
        table[stop:, start:stop] = table[start:stop, stop:].T
    return table


def _overflow(metric: Metric, rows: Encoded, targets: Encoded) -> TermOverflow:
    """The error that names the term with the largest values."""
    peaks = []
    for term, column, target_column in zip(
        metric.terms, rows.columns, targets.columns, strict=True
    ):
        alone = Metric(metric.p, (term,))
        plan = plan_for(
            alone, Encoded(len(rows), (column,)), Encoded(len(targets), (target_column,)), no_tick
        )
        squares = np.empty((len(targets), len(rows)))
        squared_distances(plan.p, plan.steps, plan.targets, 0, squares, LARGEST**2)
        peaks.append(np.nan_to_num(squares, nan=np.inf).max())
    return TermOverflow(metric.terms[int(np.argmax(peaks))])
