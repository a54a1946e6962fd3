"""Drawing selected rows over a plot: in their classes' colours and outlined, the rest faded."""

from typing import Any

import numpy as np
from matplotlib.patches import Patch, Rectangle

from fastmapdb.base.formatting import counted
from fastmapdb.plots.drawing.markers import MARKERS
from fastmapdb.plots.drawing.shading import class_mix
from fastmapdb.plots.drawing.sheet import Sheet
from fastmapdb.plots.kinds.scatter import MOST_POINTS
from fastmapdb.plots.linking.links import BarLink, BoxLink, HistogramLink, Link, ScatterLink

_VEIL, _ABOVE = 2.5, 4  # Places in the order of drawing.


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
        scaled = link.plotted.totals.measure.adds_up
        heights = _bars(sheet, link, scale if scaled else 1)
    elif isinstance(link, BoxLink):
        _boxes(sheet, link)
    elif isinstance(link, ScatterLink):
        _scatter(sheet, link)
    # A part's mean, or an estimate from a sample, may pass the ends of the whole.
    ends = [*limits[1], *1.04 * heights[heights > 0], *1.04 * heights[heights < 0]]
    if len(heights) and sheet.quantities["y"].type != "date":
        limits = limits[0], (limits[1][0] if sheet.request.log_y else min(ends), max(ends))
    elif len(known := heights[np.isfinite(heights)]):
        limits = limits[0], (min(limits[1][0], known.min()), max(limits[1][1], known.max()))
    axes.set(xlim=limits[0], ylim=limits[1])

    shown, selected = int(link.shown.sum()), len(link.shown)
    key = Patch(fc=link.groups.colours[0] if len(link.groups) == 1 else "none", ec=theme.ink)
    sheet.legend(None, [(key, f"Selected: {counted(selected, 'row')}")])
    if shown < selected:
        sheet.notes.append(f"{selected - shown:,} of the selected missing or out of range")
    if loaded < total:
        estimate = f", and its bars are scaled by {scale:,.3g}" if scaled else ""
        if not even:
            estimate = " that favours rare classes" + ", and its bars are not scaled" * scaled
        sheet.notes.append(f"the selection is from a sample of {loaded:,} of {total:,}{estimate}")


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
        if sheet.quantities["y"].type == "date":
            sheet.axes.scatter(centres, heights[places], **style)
        else:
            sheet.axes.bar(centres, heights[places], 0.6 * link.width, **style)
    return values.ravel()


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


def _scatter(sheet: Sheet, link: ScatterLink) -> None:
    groups, grid, shown = link.groups, link.grid, int(link.shown.sum())
    if shown > MOST_POINTS:
        cells = class_mix(link.counts, groups.colours, 0.6)
        sheet.axes.pcolormesh(grid.x.edges, grid.y.edges, cells, zorder=_ABOVE)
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
