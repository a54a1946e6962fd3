"""A plot as pixels, with the scales that relate them to values. It runs off the GUI thread."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, QSize
from PySide6.QtGui import QImage

from fastmapdb.base.progress import Progress
from fastmapdb.base.units import DAY
from fastmapdb.plots.kinds import kind_named
from fastmapdb.plots.linking.links import link_of
from fastmapdb.plots.plotting import CountedPlot
from fastmapdb.plots.quantity import Quantity
from fastmapdb.sources.rows import Rows

_DRAWING_LOCK = threading.Lock()  # One drawing, and one import of Matplotlib, at a time.
_DOTS_PER_INCH = 100
_YEAR_1, _YEAR_9999 = -62_135_596_800, 253_370_764_800  # In seconds since 1970.

Span = tuple[float, float]


@dataclass(frozen=True)
class AxisScale:
    """An axis that can be zoomed. `span` is its ends, as powers of ten if it is logarithmic."""

    quantity: Quantity
    span: Span
    log: bool

    def allows(self, span: Span) -> bool:
        """Whether the axis can tell the ends apart, and can name them."""
        width, reach = abs(span[1] - span[0]), max(map(abs, span))
        if self.log:
            return width > 1e-9 and reach < 300
        if self.quantity.type == "date":
            return width > 1 and min(span) > _YEAR_1 and max(span) < _YEAR_9999
        return width > max(reach * 1e-11, 1e-290) and reach < 1e300

    def range_of(self, span: Span) -> tuple[float | str, float | str]:
        """A span as a request's range, rounded to less than a pixel."""
        low, high = sorted(10**end if self.log else end for end in span)
        if self.quantity.type == "date" and high - low > 1000 * DAY:
            low, high = round(low / DAY) * DAY, round(high / DAY) * DAY
            return self.quantity.plain(low), self.quantity.plain(high)
        digits = 3 - math.floor(math.log10(high - low))
        first = max(digits, 3 - math.floor(math.log10(low))) if self.log else digits
        return self.quantity.plain(round(low, first)), self.quantity.plain(round(high, digits))


@dataclass(frozen=True, eq=False)
class SelectedRows:
    """The selection, as `places` in `rows`, which are a sample of `loaded` rows out of `total`.

    `even` is false if some selected rows were added to the sample for their rare class.
    """

    rows: Rows
    places: NDArray[np.int64]
    loaded: int
    total: int
    even: bool = True


@dataclass(frozen=True, eq=False)
class Rendering:
    """`frame` is the main axes within `image`, in the widget's pixels."""

    plot: CountedPlot
    image: QImage
    frame: QRectF
    quantities: dict[str, Quantity]
    scales: dict[str, AxisScale]
    views: dict[str, AxisScale]  # Both axes, whether or not they can be zoomed.
    tip: Callable[[float, float], str] | None = None  # The tooltip at an x and a y.
    turned: bool = False  # The request's x runs up the image.

    def tip_at(self, across: float, up: float) -> str:
        """The tooltip at a place in the frame, from 0 to 1 each way; "" for none."""
        if self.tip is None or not (0 <= across <= 1 and 0 <= up <= 1):
            return ""
        x, y = self.span_of("x", (across, across))[0], self.span_of("y", (up, up))[0]
        words = self.tip(x, y)
        return f"{words}\nIn the sample only" if words and self.plot.estimate else words

    def span_of(self, axis: str, shares: Span) -> Span:
        """The values, in rising order, at two places from 0 to 1 along an axis."""
        view = self.views[axis]
        ends = (view.span[0] * (1 - share) + view.span[1] * share for share in shares)
        low, high = sorted(10**end if view.log else end for end in ends)
        return low, high

    @property
    def subject(self) -> tuple[str, list[str]]:
        """The kind and the columns."""
        return self.plot.request.kind, self.plot.request.names


def render(
    plot: CountedPlot,
    size: QSize,
    ratio: float,
    colours: tuple[str, ...],
    selected: SelectedRows | None,
    progress: Progress,
) -> Rendering:
    """Draw `plot` with the ground, ink, muted, grid and caution `colours`."""
    progress("Drawing", 0, None)
    with _DRAWING_LOCK:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        from fastmapdb.plots.drawing.sheet import PlotTheme
        from fastmapdb.plots.figure import draw
        from fastmapdb.plots.linking.overlay import draw_overlay

        progress("Drawing", 0, None)
        inches = size.width() / _DOTS_PER_INCH, size.height() / _DOTS_PER_INCH
        figure = Figure(inches, _DOTS_PER_INCH * ratio, facecolor=colours[0], layout="constrained")
        canvas = FigureCanvasAgg(figure)
        overlay = None
        if selected is not None:
            link = link_of(plot, selected.rows.table, selected.places)
            overlay = partial(
                draw_overlay, link, selected.loaded, selected.total, even=selected.even
            )
        sheet = draw(plot, figure, PlotTheme(*colours), overlay)
        canvas.draw()  # type: ignore[no-untyped-call]
    pixels = np.asarray(canvas.buffer_rgba())  # type: ignore[no-untyped-call]
    height, width = pixels.shape[:2]
    image = QImage(pixels.data, width, height, QImage.Format.Format_RGBA8888).copy()
    image.setDevicePixelRatio(ratio)
    axes, box, scales, views = sheet.axes, sheet.axes.bbox, {}, {}
    for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
        log = axis.get_scale() == "log"
        low, high = map(math.log10 if log else float, axis.get_view_interval())
        views[name] = AxisScale(sheet.quantities.get(name, Quantity(name)), (low, high), log)
        if name in sheet.quantities and f"{name}_range" in kind_named(plot.request.kind).takes:
            scales[name] = views[name]
    frame = QRectF(*(length / ratio for length in (box.x0, height - box.y1, box.width, box.height)))
    return Rendering(plot, image, frame, sheet.quantities, scales, views, sheet.tip, sheet.turned)
