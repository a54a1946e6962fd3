"""Linking a plot to loaded rows: what a selection adds up to, and which rows a brush covers."""

from abc import ABC, abstractmethod
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.kinds.bar import BarCounts
from fastmapdb.plots.kinds.box import Boxes
from fastmapdb.plots.kinds.box.quartiles import Box
from fastmapdb.plots.kinds.histogram import Histogram, range_of
from fastmapdb.plots.kinds.scatter import Scatter
from fastmapdb.plots.linking.in_memory import axis_positions, bins_of, codes_of, places_of
from fastmapdb.plots.plotting import CountedPlot

Span: TypeAlias = tuple[float, float]
Mask: TypeAlias = NDArray[np.bool_]


class Link(ABC):
    """The rows of `table` in `plot`: each one's group, and whether the plot shows it."""

    groups: PlotClasses
    shown: Mask

    def __init__(self, plot: CountedPlot, table: pa.Table) -> None:
        self._place(plot, table)
        self.codes = codes_of(table, self.groups)

    @abstractmethod
    def _place(self, plot: CountedPlot, table: pa.Table) -> None:
        """Set `groups` and `shown`, and find where each row lies in the plot."""

    @abstractmethod
    def brushed(self, x: Span, y: Span) -> Mask:
        """The rows under a rectangle, given by rising spans in the axes' own numbers."""

    def _tally(self, places: Any, size: int, weights: Any = None) -> NDArray[Any]:
        cells, shape = self.codes * size + places, (len(self.groups), size)
        shown_weights = None if weights is None else weights[self.shown]
        return np.bincount(cells[self.shown], shown_weights, shape[0] * size).reshape(shape)


class HistogramLink(Link):
    """A brush takes every bin that it touches, and the far rows if it passes the last bin."""

    def _place(self, plot: CountedPlot, table: pa.Table) -> None:
        assert isinstance(plot.aggregates, Histogram)
        self.plotted, self.groups, request = plot.aggregates, plot.aggregates.groups, plot.request
        numbers = axis_positions(table[self.plotted.quantity.name])
        self.bins = bins_of(numbers, self.plotted.edges)
        self.shown = self.bins >= 0
        if not request.edges and (zoom := range_of(request, self.plotted.quantity)):
            self.shown &= _within(numbers, zoom)
        self.drawn, self.inner = self.plotted.drawn_edges(request)

    @property
    def counts(self) -> NDArray[np.int64]:
        """The rows of each group in each bin."""
        return self._tally(self.bins, len(self.plotted.edges) - 1)

    def brushed(self, x: Span, y: Span) -> Mask:
        first, last = np.searchsorted(self.drawn, x, "right") - 1 + self.inner.start
        return self.shown & _within(self.bins, (first, last))


class BarLink(Link):
    """A brush takes every bar that it passes."""

    def _place(self, plot: CountedPlot, table: pa.Table) -> None:
        assert isinstance(plot.aggregates, BarCounts)
        bars = self.plotted = plot.aggregates
        self.groups, of = bars.groups, bars.totals.measure.of
        other = len(bars.named) if bars.folded else -1
        self.places = places_of(table[bars.name], bars.named, other, -1)
        self.numbers = np.ones(len(table)) if of is None else axis_positions(table[of.name])
        self.shown = (self.places >= 0) & ~np.isnan(self.numbers)
        self.width = 0.8 / len(self.groups)

    @property
    def values(self) -> NDArray[np.float64]:
        """The plot's aggregate of each group at each label."""
        measure, size = self.plotted.totals.measure, len(self.plotted.labels)
        counts = self._tally(self.places, size)
        totals = self._tally(self.places, size, self.numbers)
        if extreme := {"min": np.minimum, "max": np.maximum}.get(measure.aggregate):
            cells, numbers = (self.codes[self.shown], self.places[self.shown]), self.numbers
            totals = np.zeros(counts.shape)
            totals[cells] = numbers[self.shown]
            extreme.at(totals, cells, numbers[self.shown])
        return measure.values(counts, totals)

    def brushed(self, x: Span, y: Span) -> Mask:
        lefts = self.places - 0.4 + self.codes * self.width
        return self.shown & _within(lefts, (x[0] - self.width, x[1]))


class BoxLink(Link):
    """A brush takes a range of values in the classes whose boxes it passes."""

    def _place(self, plot: CountedPlot, table: pa.Table) -> None:
        assert isinstance(plot.aggregates, Boxes)
        self.plotted, self.groups = plot.aggregates, plot.aggregates.groups
        self.numbers = axis_positions(table[self.plotted.quantity.name])
        self.shown = self.numbers > (0 if self.plotted.log else -np.inf)

    @property
    def boxes(self) -> dict[int, Box]:
        """The box of each group that has rows, with all its different outliers."""
        boxes = {}
        for code in self.plotted.boxes:
            if len(values := self.numbers[self.shown & (self.codes == code)]):
                q1, median, q3 = np.quantile(values, (0.25, 0.5, 0.75)).tolist()
                bare = Box(len(values), q1, median, q3)
                near = _within(values, (bare.fence_low, bare.fence_high))
                ends = values[near].min(), values[near].max()
                far = np.unique(values[~near]).tolist()
                boxes[code] = Box(len(values), q1, median, q3, *ends, outliers=far)
        return boxes

    def brushed(self, x: Span, y: Span) -> Mask:
        along, (low, high) = (x, y) if self.plotted.axis == "x" else (y, x)
        passed = [
            code for at, code in enumerate(self.plotted.boxes) if low - 0.3 <= at <= high + 0.3
        ]
        return self.shown & np.isin(self.codes, passed) & _within(self.numbers, along)


class ScatterLink(Link):
    def _place(self, plot: CountedPlot, table: pa.Table) -> None:
        assert isinstance(plot.aggregates, Scatter)
        self.grid, self.groups = plot.aggregates.grid, plot.aggregates.grid.groups
        across, up = self.grid.plane.x, self.grid.plane.y
        self.x, self.y = (axis_positions(table[side.quantity.name]) for side in (across, up))
        self.shown = _within(self.x, (across.low, across.high)) & _within(self.y, (up.low, up.high))

    @property
    def counts(self) -> NDArray[np.int64]:
        """The rows of each group in each cell of the plot's grid."""
        x, y = self.grid.x, self.grid.y
        cells = bins_of(self.x, x.edges) * y.count + bins_of(self.y, y.edges)
        return self._tally(cells, x.count * y.count).reshape(-1, x.count, y.count)

    def brushed(self, x: Span, y: Span) -> Mask:
        return self.shown & _within(self.x, x) & _within(self.y, y)


LINKS: dict[str, type[Link]] = {
    "histogram": HistogramLink,
    "bar": BarLink,
    "box": BoxLink,
    "scatter": ScatterLink,
}


def link_of(plot: CountedPlot, table: pa.Table, places: NDArray[np.int64] | None = None) -> Link:
    """The rows of `table` at `places`, or all of them, in a plot whose kind is in `LINKS`."""
    table = table.select(plot.request.names)
    return LINKS[plot.request.kind](plot, table if places is None else table.take(places))


def _within(values: NDArray[Any], span: Span) -> Mask:
    return (values >= span[0]) & (values <= span[1])
