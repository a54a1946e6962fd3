"""One multi-threaded pass over rows, which measures each against a few targets."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from distances.columns import Coded, Encoded, Floats
from distances.metric import LARGEST, Metric, TermOverflow
from distances.minkowski import squared_distances
from distances.plan import plan_for
from distances.threads import Tick, fixed_tick, in_parallel, no_tick, ranges

Consumer: TypeAlias = Callable[[int, int, Floats], None]
"""Takes `(start, stop, squares)`, where `squares[t, i]` is d² from target t to row `start + i`.

It runs on any thread while that tile is still in the cache, and must not keep the tile.
"""

_TILE = 1 << 16  # Distances in a tile: 512 KB, for the second-level cache.
TABLE_ENTRIES = 1 << 22  # Entries in the string lookup tables of one plan.
_FEWEST_TARGETS = 64  # As many as fill the lanes of an edit distance.


def sweep(
    metric: Metric, rows: Encoded, targets: Encoded, consume: Consumer, tick: Tick = no_tick
) -> None:
    """Hand every row's squared distances to `consume`, a tile at a time."""
    count, label_counts = max(1, len(targets)), _string_counts(metric, rows)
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
    # Many targets go in parts, so that the string tables of all the rows fit one plan.
    rows = _without_unused_strings(metric, rows)
    labels = max(1, sum(_string_counts(metric, rows)))
    size = _FEWEST_TARGETS * max(1, TABLE_ENTRIES // labels // _FEWEST_TARGETS)
    for first, last in ranges(len(targets), size):

        def store(start: int, stop: int, squares: Floats, part: Floats = table[first:last]) -> None:
            part[:, start:stop] = squares

        if len(targets) <= size:
            sweep(metric, rows, targets, store, tick)
        else:
            sweep(metric, rows, targets[first:last], store, fixed_tick(tick, first, len(targets)))
    return table


def distance_matrix(metric: Metric, rows: Encoded, tick: Tick = no_tick) -> Floats:
    """The (rows, rows) table of distances."""
    table = np.empty((len(rows), len(rows)))
    for start, stop in ranges(len(rows), 256):
        tick(start, len(rows))
        np.sqrt(squares_between(metric, rows[start:], rows[start:stop]), table[start:stop, start:])
        table[stop:, start:stop] = table[start:stop, stop:].T
    return table


def _without_unused_strings(metric: Metric, rows: Encoded) -> Encoded:
    columns = (
        column.compact()
        if term.form == "edit" and isinstance(column, Coded) and len(column.labels) > len(column)
        else column
        for term, column in zip(metric.terms, rows.columns, strict=True)
    )
    return Encoded(len(rows), tuple(columns))


def _string_counts(metric: Metric, rows: Encoded) -> list[int]:
    """How many labels each of the columns has that are compared by edit distance."""
    return [
        len(column.labels)
        for term, column in zip(metric.terms, rows.columns, strict=True)
        if term.form == "edit" and isinstance(column, Coded)
    ]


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
