"""Projection pursuit: Friedman and Tukey's index of each pair of attributes, from tables of bins.

The index is spread times local density. The spread is the product of the two trimmed standard
deviations. The density is the mean, over pairs of different rows, of a kernel that falls as
1 - r²/R², where r is their distance in those deviations. So no attribute's unit matters. The
index is scaled so that a round normal cloud scores about 1.

Rows that share a value would count as a tight clump, and put every column of few values first. So
each value stands for an even spread over the step to its neighbour, as if it had been rounded.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.progress import Progress, silent
from fastmapdb.plots.counting.tallies import SETS_IN_SCAN, tallies
from fastmapdb.plots.ranking.views import ScoredView
from fastmapdb.plots.scope import Scope
from fastmapdb.sources import Relation
from fastmapdb.sources.sql.statement import Sql, case, constant, extremes, is_null, output, select
from fastmapdb.spec import Filter

RADIUS = 0.5  # R, in trimmed standard deviations.
TRIMMED = 0.01  # The share of the values at each end that the spread leaves out.
LEAST_ROWS = 5

_STEPS = 3  # Bins in a radius.
_BINS = 73  # About six deviations each way. Rows farther out count, but have no neighbours.
_FINE_BINS = 1021  # A prime, so that evenly spaced values do not lie on edges.
_MOST_ZOOMS = 6
_FARTHEST = 1e300  # Differences of values within it cannot overflow.
_BLOCK = 8  # A scan counts about as many pairs as two blocks of attributes make.
_COLUMNS_IN_SCAN = 64

# A value's code is one of these, or its bin counted from _FIRST, or the last for one above.
_MISSING, _BELOW, _FIRST = 0, 1, 2
_EXTRA_CODES = 4

_Range = tuple[float, float]


@dataclass(frozen=True)
class _Spread:
    """The mean and deviation of the values that trimming leaves, each spread over a `step`."""

    mean: float
    deviation: float
    step: float

    @property
    def shares(self) -> NDArray[np.float64]:
        """How a value is shared among the bins around its own, which is the middle one."""
        half = max(0.5, self.step / self.deviation * _STEPS / RADIUS / 2)
        reach = math.ceil(half - 0.5)
        return np.clip(half + 0.5 - np.abs(np.arange(-reach, reach + 1)), 0, 1) / (2 * half)

    @property
    def grid(self) -> _Range:
        half = self.deviation * RADIUS / _STEPS * _BINS / 2
        return self.mean - half, self.mean + half


def pindex_views(
    relation: Relation,
    columns: Sequence[str],
    filters: Sequence[Filter] = (),
    progress: Progress = silent,
) -> Iterator[list[ScoredView]]:
    """Every pair of the numeric or date `columns`, in one batch for each scan.

    A pair is scored on the rows that have both values. It scores 0 if they are too few, or if
    trimming leaves either attribute constant.
    """
    names = list(dict.fromkeys(columns))
    if len(names) < 2:
        return
    done, total = 0, math.comb(len(names), 2)
    scope = Scope(relation.typed(names, filters), lambda *_: progress("Ranking", done, total))
    values = [scope.number(name) for name in names]
    spreads = _spreads(scope, values)
    codes = [
        _code(scope, value, spread.grid, _BINS) if spread else constant(_MISSING)
        for value, spread in zip(values, spreads, strict=True)
    ]
    shares = {place: spread.shares for place, spread in enumerate(spreads) if spread}
    pairs = list(combinations(range(len(names)), 2))
    live = [(x, y) for x, y in pairs if spreads[x] and spreads[y]]
    live.sort(key=lambda pair: (pair[1] // _BLOCK, pair[0] // _BLOCK))
    for start in range(0, len(live), SETS_IN_SCAN):
        batch = live[start : start + SETS_IN_SCAN]
        tables = tallies(scope, codes, batch, _BINS + _EXTRA_CODES)
        done += len(batch)
        progress("Ranking", done, total)
        yield [
            ScoredView((names[x], names[y]), _index(table, shares[x], shares[y]))
            for (x, y), table in zip(batch, tables, strict=True)
        ]
    if done < total:
        progress("Ranking", total, total)
        yield [
            ScoredView((names[x], names[y]), 0.0)
            for x, y in pairs
            if not (spreads[x] and spreads[y])
        ]


def _index(table: NDArray[np.int64], across: NDArray[np.float64], up: NDArray[np.float64]) -> float:
    """The index from a pair's table of codes. A row is shared among cells `across` and `up`."""
    rows = int(table[_BELOW:, _BELOW:].sum())
    if rows < LEAST_ROWS:
        return 0.0
    cells = table[_FIRST : _FIRST + _BINS, _FIRST : _FIRST + _BINS].astype(np.float64)
    own_pairs = cells.sum() * _nearness(np.outer(across, up))  # A row is not its own neighbour.
    for axis, shares in enumerate((across, up)):
        if len(shares) > 1:
            cells = np.apply_along_axis(np.convolve, axis, cells, shares)
    near = max(0.0, _nearness(cells) - own_pairs)
    # The kernel's volume is πR²/2, and a standard normal cloud's mean density is 1/4π.
    return float(8 / RADIUS**2 * near / (rows * (rows - 1)))


def _nearness(cells: NDArray[np.float64]) -> float:
    """The kernel summed over all ordered pairs of rows, each at the middle of its cell."""
    padded, near, (width, height) = np.pad(cells, _STEPS), 0.0, cells.shape
    for x, y in np.ndindex(2 * _STEPS, 2 * _STEPS):
        if (weight := 1 - ((x - _STEPS) ** 2 + (y - _STEPS) ** 2) / _STEPS**2) > 0:
            near += weight * (cells * padded[x : x + width, y : y + height]).sum()
    return near


def _code(scope: Scope, value: Sql, ends: _Range, bins: int) -> Sql:
    """The high end itself may get the code after the last bin."""
    low, high = map(scope.double, ends)
    inside = scope.dialect.bucket(scope.unguarded(value), low, high, bins) + constant(_FIRST)
    return case(
        (is_null(value), constant(_MISSING)),
        (exp.LT(this=scope.unguarded(value), expression=low), constant(_BELOW)),
        (exp.LTE(this=scope.unguarded(value), expression=high), inside),
        otherwise=constant(bins + _EXTRA_CODES - 1),
    )


def _spreads(scope: Scope, values: Sequence[Sql]) -> list[_Spread | None]:
    """Two scans, and two more each time that far values leave the others in too few bins."""
    spreads: list[_Spread | None] = [None] * len(values)
    for start in range(0, len(values), _COLUMNS_IN_SCAN):
        places = range(len(values))[start : start + _COLUMNS_IN_SCAN]
        windows = dict.fromkeys(places, (-_FARTHEST, _FARTHEST))
        for _ in range(_MOST_ZOOMS):
            if not (ranges := _ranges(scope, values, windows)):
                break
            codes = [_code(scope, values[axis], ends, _FINE_BINS) for axis, ends in ranges.items()]
            alone = [[axis] for axis in range(len(codes))]
            windows = {}
            tables = tallies(scope, codes, alone, _FINE_BINS + _EXTRA_CODES)
            for (place, ends), counts in zip(ranges.items(), tables, strict=True):
                spreads[place], kept = _trimmed(counts, ends)
                if 8 * (kept[1] - kept[0]) < ends[1] - ends[0]:
                    spreads[place], windows[place] = None, kept
    return spreads


def _ranges(scope: Scope, values: Sequence[Sql], windows: dict[int, _Range]) -> dict[int, _Range]:
    """The least and greatest value in each window, where they differ."""
    if not windows:
        return {}
    numbers = {place: scope.unguarded(values[place]) for place in windows}
    inside = [scope.only_within(x, *windows[place], x) for place, x in numbers.items()]
    ends = extremes(*map(output, range(len(inside))))
    row = scope.fetch(select(ends, scope.rows.select(inside)), ["number"] * len(ends))
    extents = zip(windows, row[::2], row[1::2], strict=True)
    return {place: (low, high) for place, [low], [high] in extents if low != high}


def _trimmed(codes: NDArray[np.int64], ends: _Range) -> tuple[_Spread | None, _Range]:
    """The spread from the counts of fine codes, and a range that holds the values it keeps."""
    rows = int(codes[_BELOW:].sum())
    tail = max(1, int(rows * TRIMMED)) if rows >= LEAST_ROWS else 0
    upto: NDArray[np.int64] = np.clip(np.cumsum(codes[_BELOW:]), tail, rows - tail)
    kept = (upto[1:] - upto[:-1])[: _FINE_BINS + 1]
    if not len(occupied := np.flatnonzero(kept)):
        return None, ends
    places = np.minimum(np.arange(len(kept)) + 0.5, _FINE_BINS)
    middle = float(np.average(places, weights=kept))
    deviation = math.sqrt(np.average((places - middle) ** 2, weights=kept))
    low, width = ends[0], (ends[1] - ends[0]) / _FINE_BINS
    step = _step(codes[_FIRST:-1]) if deviation else 0.0
    deviation = math.sqrt(deviation**2 + step**2 / 12)
    spread = _Spread(low + middle * width, deviation * width, step * width)
    window = low + (int(occupied[0]) - 1) * width, low + (int(occupied[-1]) + 2) * width
    return spread if spread.grid[0] < spread.grid[1] else None, window


def _step(counts: NDArray[np.int64]) -> float:
    """How many fine bins lie between a typical row's value and the next, where values repeat."""
    filled = np.flatnonzero(counts)
    if not 2 <= len(filled) <= counts.sum() / 2:
        return 0.0
    gaps = np.diff(filled)
    nearest = np.minimum(np.append(gaps, gaps[-1]), np.append(gaps[0], gaps))
    order = np.argsort(nearest, kind="stable")
    upto = np.cumsum(counts[filled][order])
    return float(nearest[order][np.searchsorted(upto, upto[-1] / 2)])
