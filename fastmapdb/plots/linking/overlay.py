"""Drawing selected rows over a plot: in their classes' colours and outlined, the rest faded."""

from typing import Any

import numpy as np
from matplotlib.patches import Patch, Rectangle
from numpy.typing import NDArray

from fastmapdb.base.formatting import counted
from fastmapdb.plots.drawing.markers import MARKERS
from fastmapdb.plots.drawing.shading import class_mix
from fastmapdb.plots.drawing.sheet import Sheet
from fastmapdb.plots.kinds.mosaic import tiles
from fastmapdb.plots.kinds.parallel.marks import draw_paths
from fastmapdb.plots.kinds.scatter import MOST_POINTS
from fastmapdb.plots.linking.links import (
    BarLink,
    BoxLink,
    HistogramLink,
    LineLink,
    Link,
    MosaicLink,
    ParallelLink,
    PlaneLink,
)

_VEIL, _ABOVE = 2.5, 4  # Places in the order of drawing.
_MOST_PATHS = 1000


def draw_overlay(link: Link, loaded: int, total: int, sheet: Sheet, even: bool = True) -> None:
    """Draw `link`'s rows, selected among `loaded` ones that are a sample of `total`, or all.

    Unless all of them had an `even` chance to be drawn, no one factor scales them to the whole.
    """
    axes, theme, scale = sheet.axes, sheet.theme, total / loaded if even else 1
    limits = axes.get_xlim(), axes.get_ylim()
    veil = Rectangle((0, 0), 1, 1, transform=axes.transAxes, fc=(theme.ground, 0.6), zorder=_VEIL)
    axes.add_artist(veil)
    heights, scaled = np.empty(0), False
    if isinstance(link, HistogramLink):
        heights, scaled = _histogram(sheet, link, scale), True
    elif isinstance(link, BarLink):
        scaled = link.totals.measure.adds_up
        heights = _bars(sheet, link, scale if scaled else 1)
    elif isinstance(link, LineLink):
        scaled = link.totals.measure.adds_up
        heights = _lines(sheet, link, scale if scaled else 1)
    elif isinstance(link, MosaicLink):
        _tiles(sheet, link, scale)
        scaled = True
    elif isinstance(link, ParallelLink):
        _paths(sheet, link)
    elif isinstance(link, BoxLink):
        _boxes(sheet, link)
    elif isinstance(link, PlaneLink):
        _scatter(sheet, link)
    axes.set(xlim=limits[0], ylim=limits[1])
    if len(heights := heights[np.isfinite(heights)]):
        _widen(sheet, heights)

    shown, selected = int(link.shown.sum()), len(link.shown)
    is_plain = len(link.groups) == 1 and not isinstance(link, MosaicLink)
    key = Patch(fc=link.groups.colours[0] if is_plain else "none", ec=theme.ink)
    sheet.legend(None, [(key, f"Selected: {counted(selected, 'row')}")])
    if shown < selected:
        sheet.notes.append(f"{selected - shown:,} of the selected missing or out of range")
    if loaded < total:
        marks = {LineLink: "lines", MosaicLink: "tiles"}.get(type(link), "bars")
        estimate = f", and its {marks} are scaled by {scale:,.3g}" if scaled else ""
        if not even:
            estimate = " that favours rare classes" + f", and its {marks} are not scaled" * scaled
        sheet.notes.append(f"the selection is from a sample of {loaded:,} of {total:,}{estimate}")


def _widen(sheet: Sheet, values: NDArray[np.float64]) -> None:
    """A part's mean, or an estimate from a sample, may pass the ends of the whole."""
    low, high = sheet.axis("y").get_view_interval()
    room = 0.03 * (high - low)
    if values.min() < low and not sheet.request.log_y:
        low = values.min() - room
    if values.max() > high:
        high = values.max() + room
    sheet.axes.set(**{f"{sheet.drawn_as('y')}lim": (low, high)})


def _histogram(sheet: Sheet, link: HistogramLink, scale: float) -> Any:
    plotted, heights = link.plotted, link.counts * scale
    if plotted.as_density:  # The selection's part of its class's area.
        rows = np.maximum(plotted.counts.sum(axis=1, keepdims=True), 1)
        heights = heights / rows / np.diff(plotted.edges) * plotted.quantity.unit
    heights, opacity = heights[:, link.inner], 1 if len(link.groups) == 1 else 0.7
    for bars, colour in zip(heights, link.groups.colours, strict=True):
        style: dict[str, Any] = {
            "fc": (colour, opacity),
            "ec": sheet.theme.ink,
            "lw": 0.9,
            "zorder": _ABOVE,
        }
        if bars.any():
            sheet.axes.stairs(np.where(bars > 0, bars, np.nan), link.drawn, fill=True, **style)
    return heights.ravel()


def _bars(sheet: Sheet, link: BarLink, scale: float) -> Any:
    values, ink = link.values * scale, sheet.theme.ink
    for code, (heights, colour) in enumerate(zip(values, link.groups.colours, strict=True)):
        places = np.unique(link.places[link.shown & (link.codes == code)])
        centres = places - 0.4 + (code + 0.5) * link.width
        style: dict[str, Any] = {"color": colour, "edgecolor": ink, "lw": 0.9, "zorder": _ABOVE}
        link.plotted.draw_bars(sheet, centres, heights[places], 0.6 * link.width, **style)
    return values.ravel()


def _lines(sheet: Sheet, link: LineLink, scale: float) -> Any:
    """Each class's line, broken where it has no selected row."""
    x, has_rows = link.plotted.points.x, np.zeros(link.totals.counts.shape, np.bool_)
    has_rows[link.codes[link.shown], link.places[link.shown]] = True
    values = np.where(has_rows, link.values * scale, np.nan)
    if sheet.request.log_y:
        values[values <= 0] = np.nan
    style: dict[str, Any] = {
        "lw": 2,
        "ms": 5 if len(x) <= 60 else 3.5,
        "mew": 0.6,
        "zorder": _ABOVE,
    }
    for heights, colour in zip(values, link.groups.colours, strict=True):
        sheet.axes.plot(x, heights, "o-", color=colour, mec=sheet.theme.ink, **style)
    return values.ravel()


def _tiles(sheet: Sheet, link: MosaicLink, scale: float) -> None:
    """The selected share of each tile, or of each class's part of it."""
    table, ink = link.plotted, sheet.theme.ink
    boxes, whole, selected = table.boxes(), table.by_class, link.counts * scale
    axis = table.class_axis
    if tiles.shades_by_class(sheet, table):
        boxes = tiles.split(boxes, whole, axis)
        colours = np.broadcast_to(np.array(link.groups.colours), whole.shape)
    else:
        whole, selected = table.observed, selected.sum(axis=-1)
        colours = np.full(whole.shape, sheet.theme.muted)  # Blue and red stand for residuals.
    selected = np.minimum(selected, whole)
    parts = tiles.split(boxes, np.stack([whole - selected, selected], -1), 1 - axis)[..., 1, :, :]
    filled = selected > 0
    # Under the tiles' figures.
    tiles.fill(
        sheet, parts[filled], colours[filled].tolist(), ec=ink, linewidths=0.9, zorder=_VEIL + 0.1
    )


def _paths(sheet: Sheet, link: ParallelLink) -> None:
    rows = np.flatnonzero(link.shown)
    if len(drawn := rows[:: len(rows) // _MOST_PATHS + 1]) < len(rows):
        sheet.notes.append(f"{len(drawn):,} of the selected rows are drawn")
    draw_paths(sheet, link.groups, link.codes[drawn], link.heights[drawn], _VEIL + 0.1)


def _boxes(sheet: Sheet, link: BoxLink) -> None:
    axes, xy, ink = sheet.axes, link.plotted.xy, sheet.theme.ink
    for code, box in link.boxes.items():
        at, colour = list(link.plotted.boxes).index(code), link.groups.colours[code]
        across = [at - 0.12, at + 0.12, at + 0.12, at - 0.12]
        for whisker in box.whiskers:
            axes.plot(*xy([at, at], whisker), color=ink, lw=1, zorder=_ABOVE)
        corners = xy(across, [box.q1, box.q1, box.q3, box.q3])
        axes.fill(*corners, fc=colour, ec=ink, lw=0.9, zorder=_ABOVE)
        axes.plot(*xy(across[:2], [box.median] * 2), color=ink, lw=2, zorder=_ABOVE)
        far = box.outliers
        far = [*far[:: len(far) // MOST_POINTS + 1], *far[-1:]]
        axes.plot(*xy([at] * len(far), far), "o", ms=4, mfc=colour, mec=ink, mew=0.6, zorder=_ABOVE)


def _scatter(sheet: Sheet, link: PlaneLink) -> None:
    groups, (x, y), shown = link.groups, link.bins, int(link.shown.sum())
    if shown > MOST_POINTS:
        cells = class_mix(link.counts, groups.colours, 0.6)
        sheet.axes.pcolormesh(x.edges, y.edges, cells, zorder=_ABOVE)
        return
    area = np.interp(np.log10(max(shown, 1)), (1.5, 3.7), (40, 12))
    for code, (colour, shape) in enumerate(zip(groups.colours, groups.shapes, strict=True)):
        rows, (marker, factor) = link.shown & (link.codes == code), MARKERS[shape]
        style: dict[str, Any] = {"marker": marker, "ec": sheet.theme.ink, "lw": area / 60}
        sheet.axes.scatter(
            link.x[rows], link.y[rows], area * factor**2, colour, zorder=_ABOVE, **style
        )
    if sheet.request.jitter:
        sheet.notes.append("selected rows stand at their own values")
