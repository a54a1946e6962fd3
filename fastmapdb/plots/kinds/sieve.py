"""Two attributes, as tiles whose areas are the expected counts and whose mesh is the observed."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fastmapdb.base.formatting import counted
from fastmapdb.plots.kinds import mosaic
from fastmapdb.plots.kinds.mosaic.crosstab import Crosstab, crosstab

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

_MOST_SQUARES = 2000  # In the whole picture.
_ASPECT = 1.6  # The usual width of the axes, in heights.


class Sieve(Crosstab):
    def boxes(self) -> NDArray[np.float64]:
        return mosaic.tiling(self.expected)

    def draw(self, sheet: "Sheet") -> None:
        from matplotlib.collections import LineCollection

        from fastmapdb.plots.kinds.mosaic import tiles
        from fastmapdb.plots.kinds.mosaic.tile_labels import label_side

        boxes, theme = self.boxes(), sheet.theme
        if tiles.shades_by_class(sheet, self):
            tiles.fill_by_class(sheet, self, boxes)
        else:
            tiles.fill(sheet, boxes, tiles.residual_colours(sheet, self).ravel().tolist())
        each = math.ceil(self.usage.used / _MOST_SQUARES)
        lines = [
            line
            for cell in np.ndindex(self.observed.shape)
            for line in _mesh(boxes[cell], float(self.observed[cell]) / each)
        ]
        sheet.axes.add_collection(LineCollection(lines, colors=theme.ink, lw=0.4, alpha=0.5))
        tiles.fill(sheet, boxes, "none", edgecolors=theme.muted, linewidths=0.5)
        tiles.describe(sheet, self, boxes, named=False)
        sheet.notes.insert(2, f"a square is about {counted(each, 'row')}")
        x, y = self.attributes
        label_side(sheet, "bottom", x.name, x.labels, boxes[:, 0, 0])
        label_side(sheet, "left", y.name, y.labels, boxes[0, :, 1])


def _mesh(box: NDArray[np.float64], squares: float) -> list[list[tuple[float, float]]]:
    """The lines that cut a box into about so many squares."""
    (left, right), (top, bottom) = box
    width, height = (right - left) * _ASPECT, bottom - top
    if squares < 1 or not width * height:
        return []
    few = max(1, round(math.sqrt(squares * min(width, height) / max(width, height))))
    many = round(squares / few)
    across, down = (many, few) if width > height else (few, many)
    upright = [[(x, top), (x, bottom)] for x in np.linspace(left, right, across + 1)[1:-1]]
    return upright + [[(left, y), (right, y)] for y in np.linspace(top, bottom, down + 1)[1:-1]]


KIND = replace(
    mosaic.KIND,
    summary="Two attributes' observed counts against those expected, with the chi-square test",
    count=lambda scope, request: crosstab(scope, request, 2, Sieve),
    offer=lambda chosen: mosaic.offer_of("sieve", chosen, 2, 0.5),
)
