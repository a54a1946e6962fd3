"""Two quantities: bins whose opacity shows the count, or the points where few are in view."""

import math
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmapdb.plots.counting.bins import logarithm
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counting.moments import PairMoments, moments
from fastmapdb.plots.counting.plane import (
    AxisRange,
    Grid,
    Plane,
    grid_of,
    labelled,
    plane_of,
    plane_offer,
)
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.drawing.markers import MARKERS
from fastmapdb.plots.kind import PlotKind
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

MOST_POINTS = 5_000
_FAINTEST = 0.25  # The opacity of a bin with one row.
_MARGINAL = 0.14  # The depth of a marginal histogram, as a share of the axes' height.


@dataclass(frozen=True, eq=False)
class ScatterPoints:
    """Every row in view, in order of x, y and class."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    codes: NDArray[np.intp]


@dataclass(frozen=True)
class Regression:
    """The least-squares line of all rows, in view or not. It passes through the means.

    On a log axis it is fitted to the base-10 logarithms of the positive values.
    """

    slope: float
    intercept: float
    r: float | None
    count: int
    mean_x: float
    mean_y: float

    @classmethod
    def of(cls, pair: PairMoments) -> "Regression":
        (mean_x, mean_y), (spread_x, spread_y) = pair.means, pair.spreads
        slope = (pair.r or 0.0) * spread_y / spread_x
        return cls(slope, mean_y - slope * mean_x, pair.r, pair.count, mean_x, mean_y)


@dataclass(frozen=True, eq=False)
class Scatter(Counts):
    grid: Grid
    points: ScatterPoints | None
    regression: Regression | None

    def to_json(self) -> dict[str, Any]:
        return {
            **self.grid.to_json(),
            "points": self.points and self.to_columns(),
            "regression": self.regression and asdict(self.regression),
        }

    def to_columns(self) -> dict[str, list[Any]]:
        if self.points is None:
            return self.grid.to_columns()
        return {
            **labelled(self.grid.groups, self.points.codes),
            "x": self.grid.plane.x.plain(self.points.x),
            "y": self.grid.plane.y.plain(self.points.y),
        }

    def draw(self, sheet: "Sheet") -> None:
        grid, groups = self.grid, self.grid.groups
        sheet.axes.use_sticky_edges = False
        sheet.axes.margins(0.03)
        if self.points is None:
            _draw_bins(sheet, grid)
            sheet.legend_of(groups)
            sheet.tip_lines = grid.tip
        else:
            _draw_points(sheet, grid, self.points)
        if self.regression:
            _draw_regression(sheet, grid, self.regression)
        if sheet.request.marginals:
            _draw_marginals(sheet, grid)
        grid.plane.frame(sheet)


def _count(scope: Scope, request: Request) -> Scatter:
    plane, usage = plane_of(scope, request)
    groups, group = grouped(scope, request.by)
    few = usage.used <= MOST_POINTS
    # Beside points, the bins serve only the marginal histograms.
    across, up = (2 * [int(np.clip(usage.used**0.5, 10, 50))]) if few else (120, 75)
    x, y = plane.x.bins(request.bins, across), plane.y.bins(request.bins, up)
    return Scatter(
        usage,
        grid_of(scope, plane, x, y, groups, group),
        _points(scope, plane, group) if few else None,
        _regression(scope, plane) if request.regression else None,
    )


def _points(scope: Scope, plane: Plane, group: Sql) -> ScatterPoints | None:
    values = [scope.number(side.quantity.name) for side in (plane.x, plane.y)]
    query = scope.rows.select([*values, group]).where(plane.holds(scope)).limit(MOST_POINTS + 1)
    x, y, codes = scope.fetch(query, ["number", "number", "integer"])
    if len(x) > MOST_POINTS:  # The table grew since it was counted.
        return None
    order = np.lexsort((codes, y, x))
    return ScatterPoints(np.array(x)[order], np.array(y)[order], np.array(codes, np.intp)[order])


def _regression(scope: Scope, plane: Plane) -> Regression | None:
    def drawn(side: AxisRange) -> Sql:
        value = scope.number(side.quantity.name)
        return logarithm(value) * scope.double(math.log10(math.e)) if side.log else value

    [pair] = moments(scope, [drawn(plane.x), drawn(plane.y)], [(0, 1)])
    if not pair.spreads[0]:
        x = plane.x.quantity.name
        scope.warnings.append(f'There is no regression line, because "{x}" has only one value.')
        return None
    return Regression.of(pair)


def _draw_bins(sheet: "Sheet", grid: Grid) -> None:
    from fastmapdb.plots.drawing.shading import class_mix

    cells = class_mix(grid.counts, grid.groups.colours, _FAINTEST)
    if grid.plane.x.log or grid.plane.y.log:  # An image's pixels are evenly spaced.
        sheet.axes.pcolormesh(grid.x.edges, grid.y.edges, cells, zorder=2, rasterized=True)
        sheet.axes.grid(True)
    else:
        extent = grid.x.low, grid.x.high, grid.y.low, grid.y.high
        sheet.axes.imshow(
            cells, extent=extent, origin="lower", aspect="auto", interpolation="none", zorder=2
        )
    sheet.axes.autoscale()
    sheet.notes.append(f"opacity shows up to {grid.counts.sum(axis=0).max():,} rows in a bin")


def _draw_points(sheet: "Sheet", grid: Grid, points: ScatterPoints) -> None:
    from matplotlib.lines import Line2D

    x, y, groups = points.x, points.y, grid.groups
    if sheet.request.jitter:
        random = np.random.default_rng(0)
        x, y = _jittered(x, grid.plane.x, random), _jittered(y, grid.plane.y, random)
        sheet.notes.append("jittered")
    crowd = np.log10(max(len(x), 1))
    area, opacity = np.interp(crowd, (1.5, 3.7), (40, 9)), np.interp(crowd, (2, 3.7), (0.85, 0.55))
    # The rarest class goes on top.
    for code in np.argsort(-np.bincount(points.codes, minlength=len(groups)), kind="stable"):
        rows, (marker, factor) = points.codes == code, MARKERS[groups.shapes[code]]
        size = area * factor**2
        sheet.axes.scatter(
            x[rows],
            y[rows],
            size,
            groups.colours[code],
            marker=marker,
            alpha=opacity,
            lw=0,
            zorder=2,
        )
    if groups.name is not None:
        keys: list[Any] = [
            Line2D([], [], color=colour, marker=MARKERS[shape][0], linestyle="", markeredgewidth=0)
            for colour, shape in zip(groups.colours, groups.shapes, strict=True)
        ]
        sheet.legend(groups.name, list(zip(keys, groups.labels, strict=True)))

    def tip(at_x: float, at_y: float) -> list[str]:
        if (row := sheet.nearest_mark(at_x, at_y, np.column_stack([x, y]))) is None:
            return []
        lines = grid.plane.point_words(points.x[row], points.y[row])
        alike = points.codes[(points.x == points.x[row]) & (points.y == points.y[row])]
        if len(alike) > 1:
            return lines + groups.rows_in_words(np.bincount(alike, minlength=len(groups)))
        return lines + [f"{groups.name}: {groups.labels[alike[0]]}"] * (groups.name is not None)

    sheet.tip_lines = tip


def _jittered(
    values: NDArray[np.float64], side: AxisRange, random: np.random.Generator
) -> NDArray[np.float64]:
    """Values moved by less than half of the least gap between them, so that they keep order."""
    if side.log:
        powers = replace(side, low=math.log10(side.low), high=math.log10(side.high), log=False)
        return 10 ** _jittered(np.log10(values), powers, random)
    gaps = np.diff(np.unique(values))
    gap = gaps.min() if len(gaps) else side.high - side.low or 1.0
    return values + random.uniform(-0.35, 0.35, len(values)) * gap


def _draw_regression(sheet: "Sheet", grid: Grid, fit: Regression) -> None:
    from matplotlib.lines import Line2D

    axes, side = sheet.axes, grid.plane.x
    ends = np.array([side.low, side.high])
    heights = fit.mean_y + fit.slope * ((np.log10(ends) if side.log else ends) - fit.mean_x)
    heights = 10 ** heights.clip(-300, 300) if grid.plane.y.log else heights
    # As a plain artist, it does not widen the axes.
    axes.add_artist(Line2D(ends, heights, color=sheet.theme.ink, linewidth=1.5, zorder=3))
    per_day, in_days = side.quantity.type == "date", grid.plane.y.quantity.type == "date"
    slope = fit.slope * side.quantity.unit / grid.plane.y.quantity.unit
    note = f"slope {slope:,.{4 if abs(slope) < 1e3 else 7}g}{' days' * in_days}{' a day' * per_day}"
    note += " in powers of ten" * (side.log or grid.plane.y.log)
    note += "" if fit.r is None else f", r = {fit.r:.3f}"
    zoomed = side.zoomed or grid.plane.y.zoomed
    sheet.notes.append(f"{note} over all {fit.count:,} rows" if zoomed else note)


def _draw_marginals(sheet: "Sheet", grid: Grid) -> None:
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


KIND = PlotKind(
    summary="Two numbers or dates, as points or as shaded bins",
    needs=("x", "y"),
    takes=(
        "by",
        "bins",
        "x_range",
        "y_range",
        "log_x",
        "log_y",
        "jitter",
        "regression",
        "marginals",
    ),
    count=_count,
    offer=lambda candidates: plane_offer("scatter", candidates, 0.9, 0.9),
)
