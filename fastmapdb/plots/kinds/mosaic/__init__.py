"""Two to four attributes, as tiles whose areas are the observed counts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.kinds.mosaic.crosstab import Crosstab, crosstab
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

MOST_ATTRIBUTES = 4

_GAPS = (0.018, 0.024, 0.005, 0.007)  # Between the levels of each attribute in turn.
_MOST_GAPS = 0.14  # The share of a side that one attribute's gaps may take.
_FEW_VALUES = 20


class Mosaic(Crosstab):
    def boxes(self) -> NDArray[np.float64]:
        return tiling(self.observed)

    def draw(self, sheet: "Sheet") -> None:
        from fastmapdb.plots.kinds.mosaic import tiles

        boxes, occupied = self.boxes(), self.observed > 0
        if tiles.shades_by_class(sheet, self):
            tiles.fill_by_class(sheet, self, boxes)
        else:
            colours = tiles.residual_colours(sheet, self)
            fills = colours[occupied].tolist()  # The edge keeps the thinnest tiles in sight.
            tiles.fill(sheet, boxes[occupied], fills, edgecolors=fills, linewidths=0.3)
            if (lacking := ~occupied & (self.residuals <= -2)).any():
                x, y = boxes[lacking].mean(axis=-1).T
                rings = colours[lacking].tolist()
                sheet.axes.scatter(x, y, 16, sheet.theme.ground, edgecolors=rings)
        tiles.describe(sheet, self, boxes, named=True)
        self._label(sheet, boxes)

    def _label(self, sheet: "Sheet", boxes: NDArray[np.float64]) -> None:
        """Each attribute along one side, at the tiles that touch it."""
        from fastmapdb.plots.kinds.mosaic.tile_labels import label_side

        occupied = self.observed > 0
        for depth, attribute in enumerate(self.attributes):
            cells = _outermost(occupied, depth)
            ends = [boxes[cell][..., depth % 2, :] for cell in cells]
            spans = np.array([(end.min(), end.max()) for end in ends])
            labels = [attribute.labels[cell[-1]] for cell in cells]
            label_side(
                sheet, ("bottom", "left", "top", "right")[depth], attribute.name, labels, spans
            )


def tiling(counts: NDArray[Any]) -> NDArray[np.float64]:
    """The attributes cut across and down in turn. Gaps are added, and so cost no tile area."""
    from fastmapdb.plots.kinds.mosaic.tiles import split

    shape = counts.shape
    boxes = np.array([[0.0, 1.0], [0.0, 1.0]])
    shifts, spare = np.zeros((*shape, 2)), np.zeros(2)
    for depth in range(len(shape)):
        deeper = tuple(range(depth + 1, len(shape)))
        boxes = split(boxes, counts.sum(axis=deeper), depth % 2)
    for depth in reversed(range(len(shape))):
        axis = depth % 2
        gap = min(_GAPS[depth], _MOST_GAPS / np.prod(shape[axis : depth + 1 : 2]))
        shifts[..., axis] += np.indices(shape)[depth] * (spare[axis] + gap)
        spare[axis] += (shape[depth] - 1) * (spare[axis] + gap)
    return np.asarray(boxes * (1 - spare[:, None]) + shifts[..., None])


def _outermost(occupied: NDArray[np.bool_], depth: int) -> list[tuple[int, ...]]:
    """An attribute's tiles along its side: the bottom, the left, the top or the right."""
    if depth < 2:
        return [(*[0] * depth, level) for level in range(occupied.shape[depth])]
    cells = [
        tuple(cell) for cell in np.unique(np.argwhere(occupied)[:, : depth + 1], axis=0).tolist()
    ]
    if depth == 2:
        first = {cell[0]: cell[1] for cell in reversed(cells)}
        return [cell for cell in cells if cell[1] == first[cell[0]]]
    cells = [cell for cell in cells if cell[0] == cells[-1][0]]
    last = {cell[1]: cell[2] for cell in cells}
    return [cell for cell in cells if cell[2] == last[cell[1]]]


def offer_of(kind: str, chosen: Sequence[Candidate], most: int, score: float) -> Offer | None:
    """`score` is for categories with few values; anything else suits less."""
    if not 2 <= len(chosen) <= most:
        return None
    plain = all(column.shape == "category" and column.distinct <= _FEW_VALUES for column in chosen)
    return score if plain else score / 6, Request(
        kind, columns=tuple(column.name for column in chosen)
    )


KIND = PlotKind(
    summary="Two to four attributes as tiles, with the chi-square test of their independence",
    needs=(),
    takes=("x", "y", "columns", "by", "bins", "shade", "keep_missing"),
    count=lambda scope, request: crosstab(scope, request, MOST_ATTRIBUTES, Mosaic),
    offer=lambda chosen: offer_of("mosaic", chosen, MOST_ATTRIBUTES, 0.6),
)
