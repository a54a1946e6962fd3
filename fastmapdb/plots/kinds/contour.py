"""Two quantities, as the contours that enclose given shares of the rows."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmapdb.base.formatting import format_share, percent
from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counting.plane import Grid, grid_of, plane_of, plane_offer
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import PlotKind
from fastmapdb.plots.scope import Scope
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

_SHARES = (0.99, 0.95, 0.9, 0.75, 0.5, 0.25, 0.1)
_CLASS_SHARES = (0.9, 0.5)
_REACH = 4.0  # Of the smoothing, in bandwidths.
_NARROWEST = 0.7  # The least bandwidth, in bins.
_SAMPLES = 100  # Coarser bins are split to about this many, so that the contours are round.


@dataclass(frozen=True, eq=False)
class Surface:
    """Smoothed counts: `heights[i, j]` rows for each bin, around `x[i]` and `y[j]`."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    heights: NDArray[np.float64]

    def levels(self, shares: tuple[float, ...]) -> list[float]:
        """The heights above which these shares of the rows lie."""
        falling = np.sort(self.heights, axis=None)[::-1]
        enclosed = np.cumsum(falling)
        return [float(falling[np.searchsorted(enclosed, share * enclosed[-1])]) for share in shares]


@dataclass(frozen=True, eq=False)
class Contours(Counts):
    grid: Grid

    @property
    def shares(self) -> tuple[float, ...]:
        return _SHARES if self.grid.groups.name is None else _CLASS_SHARES

    def surfaces(self) -> dict[int, Surface]:
        """A surface for each class that has rows in view."""
        grid, surfaces = self.grid, {}
        for code, counts in enumerate(grid.counts):
            if counts.any():
                x, across = _smoother(grid.x, counts.sum(axis=1), grid.plane.x.zoomed)
                y, up = _smoother(grid.y, counts.sum(axis=0), grid.plane.y.zoomed)
                surfaces[code] = Surface(x, y, across @ counts @ up.T)
        return surfaces

    def to_json(self) -> dict[str, Any]:
        plain = self.grid.to_json() | {"shares": list(self.shares)}
        surfaces = self.surfaces()
        for code, group in enumerate(plain.get("groups", [plain])):
            group["levels"] = surfaces[code].levels(self.shares) if code in surfaces else []
        return plain

    def to_columns(self) -> dict[str, list[Any]]:
        return self.grid.to_columns()

    def draw(self, sheet: "Sheet") -> None:
        from matplotlib.patches import Patch

        from fastmapdb.plots.drawing.shading import shades

        axes, groups, shares = sheet.axes, self.grid.groups, self.shares
        colours = shades(sheet)(np.linspace(0, 1, len(shares)))
        axes.use_sticky_edges = False
        outlines, surfaces = [], self.surfaces()
        for code, surface in surfaces.items():
            field = (surface.x, surface.y, surface.heights.T)
            top = 2 * surface.heights.max()
            for place, level in enumerate(surface.levels(shares)):
                level *= 1 - 1e-9  # A plateau at the level itself is inside.
                if groups.name is None:
                    area = axes.contourf(*field, [level, top], colors=[colours[place]])
                    area.set(edgecolor=sheet.theme.ground, linewidth=0.6, antialiased=True)
                else:
                    colour = [groups.colours[code]]
                    area = axes.contourf(*field, [level, top], colors=colour, alpha=0.1)
                    line = axes.contour(*field, [level], colors=colour)
                    line.set_linewidth(0.9 + place)
                outlines += [np.asarray(path.vertices) for path in area.get_paths()]
        if outlines:  # The surfaces reach far beyond the contours.
            axes.ignore_existing_data_limits = True
            axes.update_datalim(np.concatenate(outlines))
            axes.autoscale()
        if groups.name is None:
            keys = [(Patch(color=c), format_share(s)) for c, s in zip(colours, shares, strict=True)]
            sheet.legend("rows enclosed", [*reversed(keys)])
        else:
            sheet.legend_of(groups)
            sheet.notes.append(
                f"contours enclose {format_share(shares[1])} and "
                f"{format_share(shares[0])} of each class"
            )
        self.grid.plane.frame(sheet)
        sheet.tip_lines = partial(self._tip, surfaces)

    def _tip(self, surfaces: dict[int, Surface], x: float, y: float) -> list[str]:
        """For each class, the share of its rows within the contour through a place."""
        groups, lines = self.grid.groups, []
        for code, surface in surfaces.items():
            heights = surface.heights
            level = heights[np.abs(surface.x - x).argmin(), np.abs(surface.y - y).argmin()]
            if (share := heights[heights >= level].sum() / heights.sum()) <= _SHARES[0]:
                rows = "the rows" if groups.name is None else groups.labels[code]
                lines.append(f"Within the densest {percent(share)} of {rows}")
        return lines and [*self.grid.plane.point_words(x, y, 4), *lines]


def _smoother(
    bins: Bins, counts: NDArray[np.int64], zoomed: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Places along an axis, and the Gaussian weight of each bin at each of them.

    The places run on beyond the values, so that contours close. In a zoomed view rows do lie
    beyond, so the weights are made whole again instead.
    """
    middles, width = np.arange(bins.count) + 0.5, _bandwidth(counts)
    margin = 0 if zoomed else math.ceil(_REACH * width)
    span = bins.count + 2 * margin
    places = np.linspace(-margin, bins.count + margin, span * math.ceil(_SAMPLES / span) + 1)
    weights = np.exp(-0.5 * ((places[:, None] - middles) / width) ** 2)
    weights /= weights.sum(axis=1, keepdims=True) if zoomed else width * math.sqrt(math.tau)
    return bins.at(places), weights


def _bandwidth(counts: NDArray[np.int64]) -> float:
    """Scott's rule in two dimensions, in bins, with a spread that long tails do not inflate."""
    places, total = np.arange(len(counts)), int(counts.sum())
    variance = np.average((places - np.average(places, weights=counts)) ** 2, weights=counts)
    q1, q3 = np.searchsorted(np.cumsum(counts), [total / 4, 3 * total / 4])
    return max(_NARROWEST, float(min(variance**0.5, (q3 - q1) / 1.349) * total ** (-1 / 6)))


def _count(scope: Scope, request: Request) -> Contours:
    plane, usage = plane_of(scope, request)
    x, y = (side.bins(request.bins, 128) for side in (plane.x, plane.y))
    return Contours(usage, grid_of(scope, plane, x, y, *grouped(scope, request.by)))


KIND = PlotKind(
    summary="Two numbers or dates, as contours of their density",
    needs=("x", "y"),
    takes=("by", "bins", "x_range", "y_range", "log_x", "log_y"),
    count=_count,
    offer=lambda candidates: plane_offer("contour", candidates, 0.6, 0.7),
)
