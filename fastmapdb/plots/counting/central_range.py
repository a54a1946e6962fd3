"""Where the bulk of a column lies, so that a few far values do not decide a plot's scale."""

from dataclasses import dataclass

import numpy as np

from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql, count_rows, extremes, output, select

_CELLS = 256
_MOST_PASSES = 5
_TAIL = 0.005  # The share of the rows at each end that may be far.


@dataclass(frozen=True)
class CentralRange:
    """The range without the far values, and roughly the distance between its quartiles."""

    low: float
    high: float
    rows: int
    iqr: float


def central_range(scope: Scope, value: Sql, low: float, high: float) -> CentralRange:
    """One scan, and another each time that leaving far values out narrows the range a lot."""
    bulk = CentralRange(low, high, 0, 0.0)
    for _ in range(_MOST_PASSES):
        index = Bins.over(low, high, _CELLS).index(scope, value)
        query = select(
            [output(0), count_rows(), *extremes(output(1))], scope.rows.select([index, value])
        )
        columns = scope.fetch(query.group_by(output(0)), ["integer", "integer", "number", "number"])
        cells = sorted(cell for cell in zip(*columns, strict=True) if cell[0] is not None)
        if not cells:
            break
        _, counts, least, most = np.array(cells).T
        upto, rows = np.cumsum(counts), int(counts.sum())
        ranks = np.column_stack([upto - counts, upto - 1]).ravel()
        tail = max(1, int(rows * _TAIL)) if rows >= 5 else 0
        wanted = [(rows - 1) / 4, 3 * (rows - 1) / 4]
        q1, q3 = np.interp(wanted, ranks, np.column_stack([least, most]).ravel())
        bulk = CentralRange(low, high, rows, float(q3 - q1))
        first, last = np.searchsorted(upto, [tail, rows - 1 - tail], "right")
        reach = most[last] - least[first]
        near = (most >= least[first] - reach) & (least <= most[last] + reach)
        start, end = float(least[near][0]), float(most[near][-1])
        if not reach or 4 * (end - start) > high - low:
            break
        low, high = start, end
    return bulk
