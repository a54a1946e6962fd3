"""The drawing of a scatter plot: points or shaded bins, the fitted line and the marginals."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from fastmapdb.plots.counting.plane import Grid, Side
from fastmapdb.plots.drawing.markers import MARKERS
from fastmapdb.plots.drawing.shading import class_mix
from fastmapdb.plots.drawing.sheet import Sheet
from fastmapdb.plots.kinds.scatter import Points, Regression, Scatter

_FAINTEST = 0.25  # The opacity of a bin with one row.
_MARGINAL = 0.14  # The depth of a marginal histogram, as a share of the axes' height.


def draw(scatter: Scatter, sheet: Sheet) -> None:
    grid, groups = scatter.grid, scatter.grid.groups
    sheet.axes.use_sticky_edges = False
    sheet.axes.margins(0.03)
    if scatter.points is None:
        _bins(sheet, grid)
        sheet.legend_of(groups)
    else:
        _points(sheet, grid, scatter.points)
    if scatter.regression:
        _line(sheet, grid, scatter.regression)
    if sheet.request.marginals:
        _marginals(sheet, grid)
    grid.plane.frame(sheet)


def _bins(sheet: Sheet, grid: Grid) -> None:
    sheet.axes.imshow(
        class_mix(grid.counts, grid.groups.colours, _FAINTEST),
        extent=(grid.x.low, grid.x.high, grid.y.low, grid.y.high),
        origin="lower",
        aspect="auto",
        interpolation="none",
        zorder=2,
    )
    sheet.axes.autoscale()
    sheet.notes.append(f"opacity shows up to {grid.counts.sum(axis=0).max():,} rows in a bin")


def _points(sheet: Sheet, grid: Grid, points: Points) -> None:
    x, y, groups = points.x, points.y, grid.groups
    if sheet.request.jitter:
        random = np.random.default_rng(0)
        x, y = _jittered(x, grid.plane.x, random), _jittered(y, grid.plane.y, random)
        sheet.notes.append("jittered")
    crowd = np.log10(max(len(x), 1))
    area, opacity = np.interp(crowd, (1.5, 3.7), (40, 9)), np.interp(crowd, (2, 3.7), (0.85, 0.55))
    # The rarest class goes on top.
    for code in np.argsort(-np.bincount(points.codes, minlength=len(groups)), kind="stable"):
        own, (marker, factor) = points.codes == code, MARKERS[groups.shapes[code]]
        size = area * factor**2
        sheet.axes.scatter(
            x[own], y[own], size, groups.colours[code], marker=marker, alpha=opacity, lw=0, zorder=2
        )
    if groups.name is not None:
        keys: list[Artist] = [
            Line2D([], [], color=colour, marker=MARKERS[shape][0], linestyle="", markeredgewidth=0)
            for colour, shape in zip(groups.colours, groups.shapes, strict=True)
        ]
        sheet.legend(groups.name, list(zip(keys, groups.labels, strict=True)))


def _jittered(
    values: NDArray[np.float64], side: Side, random: np.random.Generator
) -> NDArray[np.float64]:
    """Values moved by less than half of the least gap between them, so that they keep order."""
    gaps = np.diff(np.unique(values))
    gap = gaps.min() if len(gaps) else side.high - side.low or 1.0
    return values + random.uniform(-0.35, 0.35, len(values)) * gap


def _line(sheet: Sheet, grid: Grid, fit: Regression) -> None:
    axes, side = sheet.axes, grid.plane.x
    ends = np.array([side.low, side.high])
    heights = fit.mean_y + fit.slope * (ends - fit.mean_x)
    # As a plain artist, it does not widen the axes.
    axes.add_artist(Line2D(ends, heights, color=sheet.look.ink, linewidth=1.5, zorder=3))
    per_day, in_days = side.quantity.type == "date", grid.plane.y.quantity.type == "date"
    slope = fit.slope * side.quantity.unit / grid.plane.y.quantity.unit
    note = f"slope {slope:,.{4 if abs(slope) < 1e3 else 7}g}{' days' * in_days}{' a day' * per_day}"
    note += "" if fit.r is None else f", r = {fit.r:.3f}"
    zoomed = side.zoomed or grid.plane.y.zoomed
    sheet.notes.append(f"{note} over all {fit.count:,} rows" if zoomed else note)


def _marginals(sheet: Sheet, grid: Grid) -> None:
    axes = sheet.axes
    top = axes.inset_axes((0, 1.01, 1, _MARGINAL), sharex=axes)
    right = axes.inset_axes((1.006, 0, 0.6 * _MARGINAL, 1), sharey=axes)
    for strip, bins, summed in ((top, grid.x, 2), (right, grid.y, 1)):
        strip.set_axis_off()
        strip.set_navigate(False)
        strip.use_sticky_edges = False
        strip.margins(0.03)
        for counts, colour in zip(grid.counts.sum(axis=summed), grid.groups.colours, strict=True):
            strip.stairs(
                counts,
                bins.edges,
                orientation="vertical" if strip is top else "horizontal",
                fill=True,
                facecolor=(colour, 0.3),
                edgecolor=colour,
                linewidth=0.8,
            )
