"""An aggregate along a number or a date, with a line for each class."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import counted
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counting.periods import UNITS, Periods
from fastmapdb.plots.counting.time_zones import Offsets, use_zone
from fastmapdb.plots.counting.totals import Measure, Totals
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.quantity import Quantity
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql, count_rows, is_null, output, select
from fastmapdb.spec.plot_request import MOST_BINS, Request, Unit

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

USUAL_POINTS = 150  # The most that a line gets without being asked.
USUAL_BINS = 40
_FEWEST_HOURS = 6


@dataclass(frozen=True, eq=False)
class LinePoints:
    """Where a line's points are: at values, at the starts of periods or in the middles of bins."""

    x: NDArray[np.float64]
    totals: Totals
    edges: NDArray[np.float64] | None = None
    unit: Unit | None = None


@dataclass(frozen=True, eq=False)
class LineCounts(Counts):
    along: Quantity
    groups: PlotClasses
    points: LinePoints
    offsets: Offsets  # Of the time zone in which `along` is taken.
    span: tuple[float, float]  # The part of `along` that was counted.

    def to_json(self) -> dict[str, Any]:
        points, plain = self.points, self.along.plain
        return {
            "x": [plain(place) for place in points.x],
            "unit": points.unit,
            "edges": None if points.edges is None else [plain(edge) for edge in points.edges],
            **points.totals.to_json(self.groups.labels),
        }

    def to_columns(self) -> dict[str, list[Any]]:
        places = {str(self.points.unit or "x"): [self.along.plain(x) for x in self.points.x]}
        return self.points.totals.to_columns(places, self.groups)

    def draw(self, sheet: "Sheet") -> None:
        x, totals, edges = self.points.x, self.points.totals, self.points.edges
        log = sheet.request.log_y and bool((totals.values > 0).any())
        size = 4 if len(x) <= 60 else 2 if len(x) <= USUAL_POINTS else 0
        for values, colour in zip(totals.values, self.groups.colours, strict=True):
            values = np.where(values > 0, values, np.nan) if log else values
            known = ~np.isnan(values)
            if not known.all():  # Dots bridge the places without a value.
                sheet.axes.plot(x[known], values[known], ":", color=colour, linewidth=0.9)
            sheet.axes.plot(x, values, "o-", color=colour, linewidth=1.6, markersize=size)
        if log:
            sheet.notes += totals.log_notes
        if not log and totals.measure.adds_up and (totals.values >= 0).all():
            top = totals.values.max(initial=0) or 1
            sheet.axes.set_ylim(-0.02 * top, 1.06 * top)
        if len(x) == 1 and edges is not None:
            sheet.axes.set_xlim(x[0] - np.ptp(edges), x[0] + np.ptp(edges))
        quantity, unit = totals.measure.quantity, self.points.unit
        sheet.title = f"{quantity.name} by {f'{unit} of ' if unit else ''}{self.along.name}"
        if sheet.request.time_zone:
            sheet.title += f" ({sheet.request.time_zone})"
        if unit is None and edges is not None:
            sheet.notes.append(f"{counted(len(x), 'bin')} of equal width")
        sheet.measure("x", self.along)
        sheet.measure("y", quantity, log)
        sheet.legend_of(self.groups)
        sheet.tip_lines = self._tip

    def _tip(self, x: float, y: float) -> list[str]:
        points = self.points
        if not len(points.x):
            return []
        at = int(np.abs(points.x - x).argmin())
        if points.unit or points.edges is None:
            where = self.along.words(points.x[at])
            where = where if points.unit in (None, "day") else f"{points.unit} from {where}"
        else:
            where = self.along.bin_words(*points.edges[at : at + 2])
        return [f"{self.along.name}: {where}", *points.totals.tip_lines(at, self.groups)]


@dataclass(frozen=True)
class _LineQueries:
    """The rows whose column `along` is from `low` to `high`, and what to total in them."""

    scope: Scope
    along: Quantity
    low: float
    high: float
    measure: Measure
    classes: int
    code: Sql

    def _select(self, columns: list[Sql]) -> exp.Select:
        scope = self.scope
        low, high = scope.double(self.low), scope.double(self.high)
        inside = exp.Between(this=scope.number(self.along.name), low=low, high=high)
        known = exp.not_(is_null(self.measure.number(scope)))
        return scope.rows.select(columns).where(exp.and_(inside, known))

    def _cells(self, key: Sql) -> exp.Select:
        rows = self._select([self.code, key, self.measure.number(self.scope)])
        keys, total = [output(0), output(1)], self.measure.total(output(2))
        return select([*keys, count_rows(), total], rows).group_by(*keys)

    def _totals(self, index: Sql, count: int) -> Totals:
        cells = self.scope.fetch(self._cells(index), ["integer", "integer", "integer", "number"])
        # Doubles round the last microseconds of a far year into the next.
        kept = [row for row, place in enumerate(cells[1]) if place in range(count)]
        cells = [[column[row] for row in kept] for column in cells]
        return Totals.of(self.measure, (self.classes, count), cells)

    def in_bins(self, bins: Bins) -> LinePoints:
        totals = self._totals(
            bins.index(self.scope, self.scope.number(self.along.name)), bins.count
        )
        return LinePoints(bins.edges[:-1] + bins.width / 2, totals, bins.edges)

    def in_periods(self, periods: Periods) -> LinePoints:
        totals = self._totals(periods.index(self.scope, self.along.name), periods.count)
        return LinePoints(periods.edges[:-1], totals, periods.edges, periods.unit)

    def at_values(self) -> LinePoints | None:
        """A point for each value, if they are few; and for the integers between close ones."""
        value, most = self.scope.number(self.along.name), USUAL_POINTS * self.classes
        is_close = self.along.whole and self.high - self.low < USUAL_POINTS
        if not is_close:
            distinct = select([output(0)], self._select([value])).group_by(output(0))
            tally = select([count_rows()], distinct.limit(USUAL_POINTS + 1))
            if self.scope.fetch(tally, ["integer"])[0][0] > USUAL_POINTS:
                return None
        codes, values, *cells = self.scope.fetch(
            self._cells(value).limit(most), ["integer", "number", "integer", "number"]
        )
        between = np.arange(np.ceil(self.low), np.floor(self.high) + 1) if is_close else np.empty(0)
        x = np.union1d(np.array(values, np.float64), between)
        places = np.searchsorted(x, values)
        return LinePoints(
            x, Totals.of(self.measure, (self.classes, len(x)), [codes, places, *cells])
        )


def count(scope: Scope, request: Request) -> LineCounts:
    assert request.x is not None
    along, measure = scope.quantity(request.x), Measure.asked(scope, request)
    _check_unit(request, along)
    offsets = use_zone(scope, request.x, request.time_zone)
    extent = scope.extent(*(name for name in (request.x, request.y) if name is not None))
    low, high = extent.ranges[0]
    if request.x_range:
        start, end = map(along.number_of, request.x_range)
        if start > end:
            raise SpecError("The range must go from its lower end to its higher.")
        low, high = max(low, start), min(high, end)
    groups, code = grouped(scope, request.by)
    if low > high:
        points = LinePoints(np.empty(0), Totals.of(measure, (len(groups), 0), [[]] * 4))
    else:
        points = _points(_LineQueries(scope, along, low, high, measure, len(groups), code), request)
    used = int(points.totals.counts.sum())
    return LineCounts(extent.usage.within(used), along, groups, points, offsets, (low, high))


def _check_unit(request: Request, along: Quantity) -> None:
    if request.unit is None:
        return
    if request.unit not in UNITS:
        raise SpecError(f"A line goes by {', '.join(UNITS)}. For weekdays, use the circular plot.")
    if request.bins is not None:
        raise SpecError("Give bins or a unit, not both.")
    if along.type != "date":
        raise DataError(f'Column "{along.name}" holds no dates, so it has no {request.unit}s.')


def _points(rows: _LineQueries, request: Request) -> LinePoints:
    low, high = rows.low, rows.high
    if request.bins is not None:
        return rows.in_bins(Bins.over(low, high, request.bins))
    if request.unit is not None:
        periods = Periods.over(low, high, request.unit)
        if periods.count > MOST_BINS:
            raise DataError(
                f'Column "{rows.along.name}" spans {periods.count:,} {request.unit}s, and a line '
                f"has at most {MOST_BINS:,} points. Choose a longer unit, or filter the dates."
            )
        return rows.in_periods(periods)
    if rows.along.type == "date" and (rows.along.whole or high - low >= _FEWEST_HOURS * 3600):
        return _in_fitting_periods(rows)
    bins = Bins.over(low, high, USUAL_BINS)
    if rows.along.whole:  # Each bin holds as many integers as the next.
        first, width = float(np.ceil(low)) - 0.5, np.ceil((high - low + 1) / USUAL_BINS)
        count = int((high - first) // width) + 1
        bins = Bins.over(first, first + count * width, count) if count else bins
    return rows.at_values() or rows.in_bins(bins)


def _in_fitting_periods(rows: _LineQueries) -> LinePoints:
    """The shortest unit that gives few enough points, and leaves under half of them empty."""
    by_unit = [Periods.over(rows.low, rows.high, unit) for unit in UNITS[rows.along.whole :]]
    fitting = [periods for periods in by_unit if periods.count <= USUAL_POINTS] or by_unit[-1:]
    if fitting[0].count > MOST_BINS:
        return rows.in_bins(Bins.over(rows.low, rows.high, USUAL_BINS))
    points = rows.in_periods(fitting[0])
    for longer in fitting[1:]:
        if longer.count < 3 or points.totals.counts.any(axis=0).mean() > 0.5:
            break
        points = rows.in_periods(longer)
    return points


def offer(chosen: Sequence[Candidate]) -> Offer | None:
    dates, numbers, categories = (
        [column.name for column in chosen if column.shape == shape]
        for shape in ("date", "number", "category")
    )
    along = [*dates, *numbers]
    if len(dates) > 1 or len(categories) > 1 or not 2 - len(dates) <= len(along) <= 2:
        return None
    y = along[1] if len(along) == 2 else None
    request = Request("line", x=along[0], y=y, by=categories[0] if categories else None)
    return (0.95 if len(chosen) > 1 else 0.8) if dates else 0.4, request


KIND = PlotKind(
    "An aggregate over a number or a date, with a line for each class",
    needs=("x",),
    takes=("y", "by", "aggregate", "unit", "bins", "x_range", "log_y", "time_zone"),
    units=UNITS,
    count=count,
    offer=offer,
)
