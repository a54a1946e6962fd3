"""How isolated rows are: their distance to the k-th nearest row of a reference.

The reference is first cleared of its oddest rows, so that a clump of them cannot vouch for itself.
"""

import math

import numpy as np

from distances.columns import Coded, Encoded, Floats, Indices
from distances.jit import kernel
from distances.metric import Metric
from distances.sweep import sweep
from distances.threads import Tick, no_tick, ranges

_CLEARED_SHARE = 0.2
_WIDE_RANKS = 0.02, 0.08, 0.3  # Shares of the sample, at which clumps of those sizes look odd.
_GROUP_SHARE, _GROUP_REACH = 0.1, 0.8
_BATCH_ROWS = 1 << 16
_FEWEST_TARGETS, _MOST_TARGETS = 8, 256
_CACHED_ENTRIES = 1 << 20  # String tables of 8 MB stay in the processor's cache.


def ordinary_rows(distances: Floats, k: int) -> Indices:
    """The places of the rows to keep as a reference, the most ordinary first.

    `distances` is the table among a sample of more than k rows. The fifth that is farthest from
    its neighbours at any rank is dropped, except where those rows are a tenth of the sample and
    nearer to each other than to the rest: they are a group of the table, not outliers.
    """
    count = len(distances)
    ascending = np.sort(distances, axis=1)  # Column 0 is the row itself.
    ranks = [k, *(max(1, int(share * count)) for share in _WIDE_RANKS)]
    order = _least_isolated_first(ascending[:, ranks])
    kept, dropped = np.split(order, [count - int(_CLEARED_SHARE * count)])
    to_kept = np.partition(distances[dropped][:, kept], k - 1, axis=1)[:, k - 1]
    to_group = ascending[dropped, max(k, int(_GROUP_SHARE * count))]
    grouped = dropped[to_group <= _GROUP_REACH * to_kept]
    grouped = grouped[_least_isolated_first(ascending[grouped][:, ranks[:2]])]
    return np.concatenate([kept, grouped[: len(grouped) - int(_CLEARED_SHARE * len(grouped))]])


def _least_isolated_first(reaches: Floats) -> Indices:
    """The order of rows by their worst standing in any column of `reaches`."""
    standings = [np.searchsorted(np.sort(column), column) for column in reaches.T]
    return np.argsort(np.max(standings, axis=0), kind="stable")


def kth_distances(
    metric: Metric, reference: Encoded, rows: Encoded, k: int, tick: Tick = no_tick
) -> Floats:
    """Each row's distance to its k-th nearest of `reference`, which has more than k rows.

    One reference row that equals the row is not counted, since it may be the row itself.
    """
    squares = np.empty(len(rows))
    for start, stop in ranges(len(rows), _BATCH_ROWS):

        def report(done: int, total: int, start: int = start, stop: int = stop) -> None:
            tick(start + (stop - start) * done // total, len(rows))

        least = _least_squares(metric, reference, rows[start:stop], k + 1, report)
        squares[start:stop] = np.where(least[:, 0] == 0, least[:, k], least[:, k - 1])
    return np.sqrt(squares)


def _least_squares(
    metric: Metric, reference: Encoded, rows: Encoded, count: int, tick: Tick
) -> Floats:
    """The (rows, count) table of the least d² to `reference`, in ascending order.

    The reference goes in parts small enough for the tables of all the rows' strings to fit at
    once, so that no edit distance is computed twice however many columns there are.
    """
    columns, labels = list(rows.columns), 1
    for place, (term, column) in enumerate(zip(metric.terms, rows.columns, strict=True)):
        if term.form == "edit" and isinstance(column, Coded):
            columns[place] = column = column.compact()
            labels += len(column.labels)
    rows, least = Encoded(len(rows), tuple(columns)), np.full((len(rows), count), math.inf)
    part_size = min(max(_CACHED_ENTRIES // labels // 8 * 8, _FEWEST_TARGETS), _MOST_TARGETS)
    for first, last in ranges(len(reference), part_size):
        sweep(
            metric,
            rows,
            reference[first:last],
            lambda start, stop, squares: _keep_least(squares, least[start:stop]),
            lambda *_, first=first: tick(first, len(reference)),
        )
    return least


@kernel()
def _keep_least(table: Floats, least: Floats) -> None:
    """Merge a (targets, rows) table into each row's ascending list of its least values.

    Few values enter a list. So four targets are screened at once, with no branch to mispredict.
    """
    targets, rows = table.shape
    last = least.shape[1] - 1
    bounds, margins = np.empty(rows), np.empty(rows)
    entering = np.empty(rows + 1, np.uint32)
    for row in range(rows):
        bounds[row] = least[row, last]
    for first in range(0, targets, 4):
        stop = min(first + 4, targets)
        a, d = table[first], table[stop - 1]
        b, c = table[min(first + 1, stop - 1)], table[min(first + 2, stop - 1)]
        for row in range(rows):
            x, y = (a[row] if a[row] < b[row] else b[row]), (c[row] if c[row] < d[row] else d[row])
            margins[row] = (x if x < y else y) - bounds[row]
        count = np.uint64(0)
        for row in range(rows):
            entering[count] = row
            count += np.uint64(margins[row] < 0)
        for target in range(first, stop):
            line = table[target]
            for entry in range(count):
                place = entering[entry]
                value = line[place]
                if value < bounds[place]:
                    kept = least[place]
                    for slot in range(last + 1):
                        held = kept[slot]
                        kept[slot] = held if held < value else value
                        value = value if held < value else held
                    bounds[place] = kept[last]
