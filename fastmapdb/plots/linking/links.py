"""Linking a plot to loaded rows: what a selection adds up to, and which rows a brush covers."""

from abc import ABC, abstractmethod
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.totals import Totals
from fastmapdb.plots.kinds.bar import BarCounts
from fastmapdb.plots.kinds.box import Boxes
from fastmapdb.plots.kinds.box.quartiles import Box
from fastmapdb.plots.kinds.contour import Contours
from fastmapdb.plots.kinds.heatmap import Heatmap
from fastmapdb.plots.kinds.hexbin import Hexagons
from fastmapdb.plots.kinds.histogram import Histogram, range_of
from fastmapdb.plots.kinds.line import LineCounts
from fastmapdb.plots.kinds.mosaic.crosstab import Crosstab
from fastmapdb.plots.kinds.parallel import Parallel
from fastmapdb.plots.kinds.parallel.tables import heights_of
from fastmapdb.plots.kinds.scatter import Scatter
from fastmapdb.plots.linking.in_memory import (
    axis_positions,
    bins_of,
    codes_of,
    levels_in,
    places_of,
)
from fastmapdb.plots.plotting import CountedPlot

Span: TypeAlias = tuple[float, float]
Mask: TypeAlias = NDArray[np.bool_]


class Link(ABC):
    """The rows of `table` in `plot`: each one's group, and whether the plot shows it."""

    groups: PlotClasses
    shown: Mask

    @staticmethod
    def columns(plot: CountedPlot) -> list[str]:
        """The columns that the table must have."""
        return plot.request.names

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


class TotalsLink(Link):
    """Rows at the `places` of a plot's `totals`, or at -1."""

    totals: Totals
    places: NDArray[np.intp]

    def _measure(self, table: pa.Table) -> None:
        of = self.totals.measure.of
        self.numbers = np.ones(len(table)) if of is None else axis_positions(table[of.name])
        self.shown = (self.places >= 0) & ~np.isnan(self.numbers)

    @property
    def values(self) -> NDArray[np.float64]:
        """The plot's aggregate of each group at each place."""
        measure, size = self.totals.measure, self.totals.counts.shape[1]
        counts = self._tally(self.places, size)
        totals = self._tally(self.places, size, self.numbers)
        if extreme := {"min": np.minimum, "max": np.maximum}.get(measure.aggregate):
            cells, numbers = (self.codes[self.shown], self.places[self.shown]), self.numbers
            totals = np.zeros(counts.shape)
            totals[cells] = numbers[self.shown]
            extreme.at(totals, cells, numbers[self.shown])
        return measure.values(counts, totals)


class BarLink(TotalsLink):
    """A brush takes every bar that it passes."""

    def _place(self, plot: CountedPlot, table: pa.Table) -> None:
        assert isinstance(plot.aggregates, BarCounts)
        bars = self.plotted = plot.aggregates
        self.groups, self.totals = bars.groups, bars.totals
        other = len(bars.named) if bars.folded else -1
        self.places = places_of(table[bars.name], bars.named, other, -1)
        self._measure(table)
        self.width, self.is_horizontal = 0.8 / len(self.groups), bars.is_horizontal(plot.request)

    def brushed(self, x: Span, y: Span) -> Mask:
        lefts = self.places - 0.4 + self.codes * self.width
        low, high = y if self.is_horizontal else x
        return self.shown & _within(lefts, (low - self.width, high))


class LineLink(TotalsLink):
    """A brush takes the rows behind every point that it passes, and a click the nearest point's."""

    def _place(self, plot: CountedPlot, table: pa.Table) -> None:
        assert isinstance(plot.aggregates, LineCounts)
        line = self.plotted = plot.aggregates
        self.groups, self.totals, points = line.groups, line.points.totals, line.points
        along = line.offsets.local(axis_positions(table[line.along.name]))
        if points.edges is not None:
            self.places = bins_of(along, points.edges)
        else:
            self.places = np.where(np.isin(along, points.x), np.searchsorted(points.x, along), -1)
        self._measure(table)
        self.shown &= _within(along, line.span)

    def brushed(self, x: Span, y: Span) -> Mask:
        points = self.plotted.points.x
        return self.shown & np.isin(self.places, _passed(points, x))


class MosaicLink(Link):
    """A brush takes every tile that it touches."""

    def _place(self, plot: CountedPlot, table: pa.Table) -> None:
        assert isinstance(plot.aggregates, Crosstab)
        self.plotted, self.groups = plot.aggregates, plot.aggregates.groups
        places = np.array([levels_in(table[side.name], side) for side in self.plotted.attributes])
        self.cells = np.ravel_multi_index(tuple(places), self.plotted.observed.shape, "clip")
        self.shown = (places >= 0).all(axis=0) & (self.plotted.observed.ravel()[self.cells] > 0)

    @property
    def counts(self) -> NDArray[np.int64]:
        """The rows of each group in each cell, with the groups last as in `by_class`."""
        counts = self._tally(self.cells, self.plotted.observed.size)
        return counts.T.reshape(self.plotted.by_class.shape)

    def brushed(self, x: Span, y: Span) -> Mask:
        boxes = self.plotted.boxes().reshape(-1, 2, 2)
        touched = (boxes[..., 0] <= (x[1], y[1])) & (boxes[..., 1] >= (x[0], y[0]))
        return np.asarray(self.shown & touched[self.cells].all(axis=1))


class ParallelLink(Link):
    """A brush takes the rows that go through it on every axis that it covers, or the nearest."""

    @staticmethod
    def columns(plot: CountedPlot) -> list[str]:
        assert isinstance(plot.aggregates, Parallel)
        axes = (side.quantity.name for side in plot.aggregates.sides)
        return list(dict.fromkeys([*axes, *filter(None, [plot.request.by])]))

    def _place(self, plot: CountedPlot, table: pa.Table) -> None:
        assert isinstance(plot.aggregates, Parallel)
        sides, self.groups = plot.aggregates.sides, plot.aggregates.groups
        values = np.column_stack([axis_positions(table[side.quantity.name]) for side in sides])
        self.heights = heights_of(sides, values)
        self.shown = np.asarray(~np.isnan(values).all(axis=1))

    def brushed(self, x: Span, y: Span) -> Mask:
        axes = _passed(np.arange(self.heights.shape[1]), x)
        return np.asarray(_within(self.heights[:, axes], y).all(axis=1))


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


class PlaneLink(Link):
    """A brush takes the rows inside it. `bins` are where many selected rows are drawn."""

    def _place(self, plot: CountedPlot, table: pa.Table) -> None:
        plotted = plot.aggregates
        if isinstance(plotted, Scatter | Contours):
            plane, self.groups = plotted.grid.plane, plotted.grid.groups
            self.bins = plotted.grid.x, plotted.grid.y
        else:
            assert isinstance(plotted, Heatmap | Hexagons)
            plane = plotted.plane
            self.groups = plotted.groups if isinstance(plotted, Heatmap) else PlotClasses()
            self.bins = plane.x.bins(None, 120), plane.y.bins(None, 75)
        across, up = plane.x, plane.y
        self.x, self.y = (axis_positions(table[side.quantity.name]) for side in (across, up))
        self.shown = _within(self.x, (across.low, across.high)) & _within(self.y, (up.low, up.high))

    @property
    def counts(self) -> NDArray[np.int64]:
        """The rows of each group in each cell of `bins`."""
        x, y = self.bins
        cells = bins_of(self.x, x.edges) * y.count + bins_of(self.y, y.edges)
        return self._tally(cells, x.count * y.count).reshape(-1, x.count, y.count)

    def brushed(self, x: Span, y: Span) -> Mask:
        return self.shown & _within(self.x, x) & _within(self.y, y)


LINKS: dict[str, type[Link]] = {
    "histogram": HistogramLink,
    "bar": BarLink,
    "box": BoxLink,
    "violin": BoxLink,
    "line": LineLink,
    "parallel": ParallelLink,
    **dict.fromkeys(("mosaic", "sieve"), MosaicLink),
    **dict.fromkeys(("scatter", "hexbin", "contour", "heatmap"), PlaneLink),
}


def link_of(plot: CountedPlot, table: pa.Table, places: NDArray[np.int64] | None = None) -> Link:
    """The rows of `table` at `places`, or all of them, in a plot whose kind is in `LINKS`."""
    link = LINKS[plot.request.kind]
    table = table.select(link.columns(plot))
    return link(plot, table if places is None else table.take(places))


def _passed(places: NDArray[Any], span: Span) -> NDArray[np.intp]:
    """Which of the places lie in a span; if none does, the nearest."""
    inside = np.flatnonzero(_within(places, span))
    return inside if len(inside) else np.argsort(np.abs(places - sum(span) / 2))[:1]


def _within(values: NDArray[Any], span: Span) -> Mask:
    return (values >= span[0]) & (values <= span[1])
