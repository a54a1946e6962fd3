"""How many values fall in each bin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import counted, with_currency
from fastmapdb.base.messages import Message, Option
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.bins import Bins, contingency, index_among
from fastmapdb.plots.counting.central_range import central_range
from fastmapdb.plots.counting.edges import automatic_edges, geometric_edges, logarithmic_edges
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.quantity import Quantity
from fastmapdb.plots.scope import Extent, Scope
from fastmapdb.spec.plot_request import MOST_BINS, Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet


@dataclass(frozen=True, eq=False)
class Histogram(Counts):
    """`counts` has a row for each group. `far` says if the end bins gather far values."""

    quantity: Quantity
    groups: PlotClasses
    edges: NDArray[np.float64]
    counts: NDArray[np.int64]
    far: tuple[bool, bool]
    as_density: bool

    def densities(self, counts: NDArray[np.int64]) -> NDArray[np.float64]:
        """Heights with an area of 1 in each row; per day for dates."""
        shares = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)
        return np.asarray(shares / np.diff(self.edges) * self.quantity.unit)

    def _plain(self, counts: NDArray[np.int64]) -> dict[str, list[Any]]:
        density = {"density": self.densities(counts).tolist()} if self.as_density else {}
        return {"counts": counts.tolist(), **density}

    def to_json(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"edges": [self.quantity.plain(edge) for edge in self.edges]}
        figures |= self._plain(self.counts.sum(axis=0))
        if self.groups.name is not None:
            rows = zip(self.groups.labels, self.counts, strict=True)
            figures["groups"] = [{"label": label, **self._plain(counts)} for label, counts in rows]
        return figures

    def to_columns(self) -> dict[str, list[Any]]:
        edges, times = [self.quantity.plain(edge) for edge in self.edges], len(self.groups)
        table: dict[str, list[Any]] = {"from": edges[:-1] * times, "to": edges[1:] * times}
        table |= self.groups.column(len(edges) - 1)
        table["count"] = self.counts.ravel().tolist()
        if self.as_density:
            table["density"] = self.densities(self.counts).ravel().tolist()
        return table

    def drawn_edges(self, request: Request) -> tuple[NDArray[np.float64], slice]:
        """Where the bars stand on the axis, and which of the bins they are."""
        edges, inner = self.edges, slice(int(self.far[0]), len(self.edges) - 1 - self.far[1])
        edges = edges[inner.start : inner.stop + 1]
        is_discrete = self.quantity.whole and self.quantity.type != "date" and not request.log_x
        has_unit_bins = np.array_equal(edges, edges[0] + range(len(edges)))
        if is_discrete and has_unit_bins and not request.edges:
            edges = edges - 0.5  # A bar for one whole number stands over that number.
        return edges, inner

    def draw(self, sheet: "Sheet") -> None:
        axes, request, alone = sheet.axes, sheet.request, len(self.groups) == 1
        edges, inner = self.drawn_edges(request)
        heights = self.densities(self.counts) if self.as_density else self.counts
        for bars, colour in zip(heights[:, inner], self.groups.colours, strict=True):
            fill = 0.9 if alone else 0.6 / len(self.groups)
            axes.stairs(bars, edges, fill=True, color=colour, alpha=fill, linewidth=0)
            if not alone:
                axes.stairs(bars, edges, color=colour, linewidth=1.5)
            elif len(edges) <= 150:
                tops = np.minimum(bars[:-1], bars[1:])
                axes.vlines(edges[1:-1], 0, tops, color=sheet.theme.ground, linewidth=0.7)
        sheet.measure("x", self.quantity, request.log_x)
        rows = Quantity("rows", whole=True)
        sheet.measure("y", density_of(self.quantity) if self.as_density else rows, request.log_y)
        if request.x_range:
            axes.set_xlim(*map(self.quantity.number_of, request.x_range))
        if not self.counts.any():
            axes.set_ylim(1 if request.log_y else 0, 10 if request.log_y else 1)
        elif not request.log_y:
            axes.set_ylim(bottom=0)
        elif not self.as_density:
            axes.set_ylim(bottom=0.7)
        if ends := [end for end in (0, -1) if self.far[end]]:
            beyond = int(self.counts[:, ends].sum())
            sheet.notes.append(far_note(beyond, self.quantity, self.edges[ends].tolist()))
        sheet.title = f"Histogram of {self.quantity.name}{self.groups.by}"
        sheet.legend_of(self.groups)

        def tip(x: float, y: float) -> list[str]:
            if not edges[0] <= x < edges[-1]:
                return []
            at = int(np.searchsorted(edges, x, "right")) - 1 + inner.start
            low, high = self.edges[at : at + 2].tolist()
            if high == self.edges[-1] and (request.bins or request.edges):  # Values may lie on it.
                high = float(np.nextafter(high, np.inf))
            values = self.quantity.bin_words(low, high)
            return [
                f"{self.quantity.name}: {values}",
                *self.groups.rows_in_words(self.counts[:, at]),
            ]

        sheet.tip_lines = tip


def density_of(quantity: Quantity) -> Quantity:
    return Quantity("density per day" if quantity.type == "date" else "density")


def far_note(rows: int, quantity: Quantity, ends: list[float]) -> str:
    """The note that says how many rows are too far out to be drawn."""
    shown = [
        end if isinstance(end, str) else with_currency(f"{end:,.10g}", quantity.currency)
        for end in map(quantity.plain, ends)
    ]
    return f"{counted(rows, 'row')} far beyond the axis, out to {' and '.join(shown)}"


def range_of(request: Request, quantity: Quantity) -> tuple[float, float] | None:
    """The range that the user asks for, if any."""
    if request.x_range is None:
        return None
    low, high = map(quantity.number_of, request.x_range)
    if low >= high:
        raise SpecError(Message(Option("x_range"), " must go from a lower value to a higher one."))
    return low, high


def _given_edges(request: Request, quantity: Quantity) -> NDArray[np.float64]:
    edges = np.array([quantity.number_of(edge) for edge in request.edges])
    if not 2 <= len(edges) <= MOST_BINS + 1 or (np.diff(edges) <= 0).any():
        raise SpecError(
            Message(
                Option("edges"), f" takes 2 to {MOST_BINS + 1:,} values, each above the one before."
            )
        )
    if request.log_x and edges[0] <= 0:
        raise SpecError(Message("On a log axis, ", Option("edges"), " must be above 0."))
    if zoom := range_of(request, quantity):
        first = np.clip(np.searchsorted(edges, zoom[0], "right") - 1, 0, len(edges) - 2)
        return edges[first : max(first + 1, np.searchsorted(edges, zoom[1])) + 1]
    return edges


def _log_edges(scope: Scope, request: Request, name: str, extent: Extent) -> NDArray[np.float64]:
    quantity = scope.quantity(name)
    zoom = range_of(request, quantity)
    low, high = zoom or extent.ranges[0]
    if low <= 0:
        low = scope.least_positive(name) or np.inf
    if low > high:
        raise DataError(f'Column "{name}" has no value above 0 to put on a log axis.')
    if request.bins:
        return geometric_edges(low, high, request.bins)
    return logarithmic_edges(low, high, extent.usage.used, quantity.whole)


def count(scope: Scope, request: Request) -> Histogram:
    assert request.x is not None
    quantity, value = scope.quantity(request.x), scope.number(request.x)
    if request.log_x and quantity.type == "date":
        raise SpecError(f'Column "{request.x}" holds dates, which cannot go on a log axis.')
    zoom, extent, far = range_of(request, quantity), scope.extent(request.x), (False, False)
    low, high = zoom or extent.ranges[0]
    if request.edges:
        edges = _given_edges(request, quantity)
    elif request.log_x:
        edges = _log_edges(scope, request, request.x, extent)
    elif request.bins or low == high:
        edges = Bins.over(low, high, request.bins or 1).edges
    elif zoom:
        edges = automatic_edges(
            replace(central_range(scope, value, *zoom), low=low, high=high), quantity
        )
    else:
        edges = automatic_edges(central_range(scope, value, low, high), quantity)
        far = bool(low < edges[0]), bool(high > edges[-1])
        edges = np.array([*[low] * far[0], *edges, *[high] * far[1]])
    groups, code = grouped(scope, request.by)
    index = index_among(scope, value, edges)
    if zoom and not request.edges and (edges[0], edges[-1]) != zoom:
        index = scope.only_within(value, *zoom, index)
    codes, shape = [code, index], (len(groups), len(edges) - 1)
    start = int(request.by is None)  # Grouping by a constant as well costs time.
    counts = contingency(scope, codes[start:], shape[start:]).reshape(shape)
    used = int(counts.sum())
    usage = extent.usage.within(used)
    return Histogram(usage, quantity, groups, edges, counts, far, request.density)


def quantity_by_class(chosen: Sequence[Candidate]) -> tuple[Candidate, str | None] | None:
    """The one number or date among the columns, and the class beside it, if that is all."""
    ordered = sorted(chosen, key=lambda column: (column.shape == "category", -column.distinct))
    if not 1 <= len(ordered) <= 2 or ordered[0].shape == "category":
        return None
    if len(ordered) == 1:
        return ordered[0], None
    return (
        (ordered[0], ordered[1].name)
        if ordered[1].shape == "category" or ordered[1].distinct <= 8
        else None
    )


def offer(chosen: Sequence[Candidate]) -> Offer | None:
    if not (columns := quantity_by_class(chosen)):
        return None
    x, by = columns
    return 0.7 if by else 0.95, Request("histogram", x=x.name, by=by)


KIND = PlotKind(
    "How many values fall in each bin",
    needs=("x",),
    takes=("by", "bins", "edges", "x_range", "log_x", "log_y", "density"),
    count=count,
    offer=offer,
)
