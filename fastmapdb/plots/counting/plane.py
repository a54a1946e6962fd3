"""The rows in view on two continuous axes, and their counts on a grid."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.bins import Bins, LogBins, contingency
from fastmapdb.plots.counts import Usage
from fastmapdb.plots.kind import Candidate, Offer
from fastmapdb.plots.quantity import Quantity
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql, case, count_where
from fastmapdb.spec.plot_request import Request
from fastmapdb.spec.sections import Scalar

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

MOST_BINS_ACROSS = 500
_FEW_VALUES = 12  # A number with no more different values than this can stand for a class.


@dataclass(frozen=True)
class AxisRange:
    """An axis and its range, which is the user's if `zoomed`, and else the values' own."""

    quantity: Quantity
    low: float
    high: float
    zoomed: bool
    log: bool = False

    @property
    def is_cut(self) -> bool:
        """Whether some values may lie outside it."""
        return self.zoomed or self.log

    def bins(self, exactly: int | None, about: int) -> Bins:
        """Unless the count is given, every bin holds equally many whole values: no stripes."""
        if self.log:
            return LogBins.over(self.low, self.high, exactly or about)
        if exactly is None and self.quantity.whole and max(-self.low, self.high) < 2**48:
            unit = self.quantity.unit
            first, last = math.ceil(self.low / unit), math.floor(self.high / unit)
            if first <= last:
                step = math.ceil((last - first + 1) / about)
                count, start = math.ceil((last - first + 1) / step), (first - 0.5) * unit
                return Bins(start, start + count * step * unit, count)
        return Bins.over(self.low, self.high, exactly or about)

    def plain(self, numbers: NDArray[np.float64]) -> list[float | str]:
        return [self.quantity.plain(number) for number in numbers.tolist()]


@dataclass(frozen=True)
class Plane:
    """The two axes of a plot."""

    x: AxisRange
    y: AxisRange

    def holds(self, scope: Scope) -> Sql:
        """Whether a row is in view."""
        across, up = (
            exp.Between(
                this=scope.number(side.quantity.name),
                low=scope.double(side.low),
                high=scope.double(side.high),
            )
            for side in (self.x, self.y)
        )
        return exp.And(this=across, expression=up)

    def frame(self, sheet: "Sheet") -> None:
        """Title and label a sheet whose marks are drawn, and show exactly a chosen range."""
        sheet.title = f"{self.y.quantity.name} against {self.x.quantity.name}"
        sheet.measure("x", self.x.quantity, self.x.log)
        sheet.measure("y", self.y.quantity, self.y.log)
        for side, limit in ((self.x, sheet.axes.set_xlim), (self.y, sheet.axes.set_ylim)):
            if side.zoomed:
                limit(side.low, side.high)

    def bin_words(self, across: Iterable[float], up: Iterable[float]) -> list[str]:
        """A tooltip's lines for a rectangle, given by its edges."""
        pairs = (self.x.quantity, across), (self.y.quantity, up)
        return [f"{quantity.name}: {quantity.bin_words(*edges)}" for quantity, edges in pairs]

    def point_words(self, x: float, y: float, digits: int = 6) -> list[str]:
        """A tooltip's lines for a place."""
        pairs = (self.x.quantity, x), (self.y.quantity, y)
        return [f"{quantity.name}: {quantity.words(value, digits)}" for quantity, value in pairs]


def plane_of(scope: Scope, request: Request) -> tuple[Plane, Usage]:
    """The request's axes, and how many rows are in view."""
    assert request.x is not None and request.y is not None
    if request.bins is not None and request.bins > MOST_BINS_ACROSS:
        raise SpecError(
            f"The {request.kind} plot takes at most {MOST_BINS_ACROSS} bins across, "
            f"not {request.bins:,}. Zoom in to see more detail."
        )
    extent = scope.extent(request.x, request.y)
    x = _side(scope.quantity(request.x), extent.ranges[0], request.x_range)
    y = _side(scope.quantity(request.y), extent.ranges[1], request.y_range)
    plane = Plane(
        _on_log(scope, x) if request.log_x else x, _on_log(scope, y) if request.log_y else y
    )
    if not (plane.x.is_cut or plane.y.is_cut):
        return plane, extent.usage
    [[used]] = scope.fetch(scope.rows.select([count_where(plane.holds(scope))]), ["integer"])
    return plane, extent.usage.within(used)


def _side(
    quantity: Quantity, extent: tuple[float, float], chosen: tuple[Scalar, Scalar] | None
) -> AxisRange:
    if chosen is None:
        return AxisRange(quantity, *extent, zoomed=False)
    low, high = map(quantity.number_of, chosen)
    if low >= high:
        raise SpecError(
            f'The range of "{quantity.name}" must rise, and {chosen[0]} to {chosen[1]} does not.'
        )
    return AxisRange(quantity, low, high, zoomed=True)


def _on_log(scope: Scope, side: AxisRange) -> AxisRange:
    """`side` as a log axis, which starts at the least positive value if it must."""
    name = side.quantity.name
    if side.quantity.type == "date":
        raise SpecError(f'Column "{name}" holds dates, which cannot go on a log axis.')
    low = side.low if side.low > 0 else scope.least_positive(name) or math.inf
    if low > side.high:
        where = " in that range" * side.zoomed
        raise DataError(f'Column "{name}" has no value above 0{where} to put on a log axis.')
    return replace(side, low=low, log=True, zoomed=side.zoomed and low < side.high)


@dataclass(frozen=True, eq=False)
class Grid:
    """`counts[group, i, j]` rows lie in bin i of `x` and bin j of `y`."""

    plane: Plane
    x: Bins
    y: Bins
    groups: PlotClasses
    counts: NDArray[np.int64]

    def to_json(self) -> dict[str, Any]:
        plain: dict[str, Any] = {
            "x_edges": self.plane.x.plain(self.x.edges),
            "y_edges": self.plane.y.plain(self.y.edges),
            "counts": self.counts.sum(axis=0).tolist(),
        }
        if self.groups.name is not None:
            classes = zip(self.groups.labels, self.counts.tolist(), strict=True)
            plain["groups"] = [{"label": label, "counts": counts} for label, counts in classes]
        return plain

    def tip(self, x: float, y: float) -> list[str]:
        """The lines of the tooltip for the cell at a place, if it holds rows."""
        i, j = self.x.holding(x), self.y.holding(y)
        if i is None or j is None or not self.counts[:, i, j].any():
            return []
        where = self.plane.bin_words(self.x.edges[i : i + 2], self.y.edges[j : j + 2])
        return [*where, *self.groups.rows_in_words(self.counts[:, i, j])]

    def to_columns(self) -> dict[str, list[Any]]:
        """The cells that hold rows."""
        codes, across, up = np.nonzero(self.counts)
        return {
            **labelled(self.groups, codes),
            "x_low": self.plane.x.plain(self.x.edges[across]),
            "x_high": self.plane.x.plain(self.x.edges[across + 1]),
            "y_low": self.plane.y.plain(self.y.edges[up]),
            "y_high": self.plane.y.plain(self.y.edges[up + 1]),
            "count": self.counts[codes, across, up].tolist(),
        }


def grid_of(scope: Scope, plane: Plane, x: Bins, y: Bins, groups: PlotClasses, group: Sql) -> Grid:
    """Count the rows in view, by the SQL for their `group`."""
    across = x.index(scope, scope.number(plane.x.quantity.name))
    up = y.index(scope, scope.number(plane.y.quantity.name))
    if plane.x.is_cut or plane.y.is_cut:
        # Bins of whole values can reach beyond the view. And the rows outside make one cell.
        group, across, up = (case((plane.holds(scope), code)) for code in (group, across, up))
    counts = contingency(scope, [group, across, up], (len(groups), x.count, y.count))
    return Grid(plane, x, y, groups, counts)


def labelled(groups: PlotClasses, codes: NDArray[np.intp]) -> dict[str, list[Any]]:
    """The column of class labels, if there is a class."""
    return {} if groups.name is None else {"label": [groups.labels[code] for code in codes]}


def plane_offer(
    kind: str, candidates: Sequence[Candidate], alone: float, with_class: float | None
) -> Offer | None:
    """An offer for two numbers or dates, and perhaps a class. Few values suit a plane badly."""
    axes = [column for column in candidates if column.shape != "category"]
    if (
        len(axes) == 3
        and (fewest := min(axes, key=lambda column: column.distinct)).distinct <= _FEW_VALUES
    ):
        axes.remove(fewest)
    classes = [column.name for column in candidates if column not in axes]
    score = with_class if classes else alone
    if len(axes) != 2 or len(classes) > 1 or score is None:
        return None
    x, y = sorted(axes, key=lambda column: column.shape != "date")
    if x.shape == "date" or min(x.distinct, y.distinct) <= _FEW_VALUES:
        score *= 0.6
    return score, Request(kind, x=x.name, y=y.name, by=classes[0] if classes else None)
