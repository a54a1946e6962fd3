"""Box plots inside each class's mirrored kernel density estimate."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.kinds import box, density
from fastmapdb.plots.kinds.box.quartiles import Box
from fastmapdb.plots.scope import Scope
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet


@dataclass(frozen=True, eq=False)
class ViolinOutline:
    """A class's density, cut off at its least and greatest value."""

    x: NDArray[np.float64]
    heights: NDArray[np.float64]
    bandwidth: float


@dataclass(frozen=True, eq=False)
class Violins(box.Boxes):
    outlines: dict[int, ViolinOutline]

    def to_json(self) -> dict[str, Any]:
        whole = super().to_json()
        for group, outline in zip(whole["groups"], self.outlines.values(), strict=True):
            x = [self.quantity.plain(place) for place in outline.x]
            group.update(x=x, density=outline.heights.tolist(), bandwidth=outline.bandwidth)
        return whole

    def _draw_class(self, sheet: "Sheet", place: int, code: int, box: Box) -> None:
        axes, colour, outline = sheet.axes, self.groups.colours[code], self.outlines[code]
        if outline.heights.any():
            half = 0.42 * outline.heights / outline.heights.max()
            around = self.xy(place + np.r_[half, -half[::-1]], np.r_[outline.x, outline.x[::-1]])
            axes.fill(*around, facecolor=(colour, 0.45), edgecolor=colour, linewidth=1.2)
        ink = sheet.theme.ink
        for ends in box.whiskers:
            axes.plot(*self.xy([place] * 2, ends), color=ink, linewidth=1)
        middle = self.xy([place] * 2, [box.q1, box.q3])
        axes.plot(*middle, color=ink, linewidth=6, solid_capstyle="butt")
        self._draw_outliers(sheet, place, colour, box)
        median = self.xy([place], [box.median])
        axes.plot(*median, "o", color=sheet.theme.ground, markeredgecolor=ink, markersize=6)


def count(scope: Scope, request: Request) -> Violins:
    boxes = box.count(scope, request)
    smooth = density.count(
        scope, replace(request, x=boxes.quantity.name, y=None, by=boxes.groups.name)
    )
    outlines = {}
    for code, summary in boxes.boxes.items():
        if (label := boxes.groups.labels[code]) in smooth.groups.labels:
            outlines[code] = _outline(smooth, smooth.groups.labels.index(label), summary)
        else:  # The class has left the table since its box was counted.
            outlines[code] = ViolinOutline(np.empty(0), np.empty(0), 0.0)
    return Violins(**vars(boxes), outlines=outlines)


def _outline(smooth: density.Density, code: int, summary: Box) -> ViolinOutline:
    grid = smooth.grid
    x = np.unique(np.r_[grid, summary.min, summary.max])
    x = x[(x >= max(summary.min, grid[0])) & (x <= min(summary.max, grid[-1]))]
    return ViolinOutline(x, np.interp(x, grid, smooth.curves[code]), smooth.bandwidths[code])


def offer(chosen: Sequence[Candidate]) -> Offer | None:
    if (offered := box.offer(chosen)) is None:
        return None
    score, request = offered
    return score - 0.05, replace(request, kind="violin")


KIND = PlotKind(
    "The density of a number by class, around its box, with a t-test or ANOVA",
    needs=(),
    takes=("x", "y", "by", "kernel", "bandwidth"),
    count=count,
    offer=offer,
)
