"""A class heat map that splits its cells where the classes of neighbours differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import counted
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counting.plane import Plane, labelled, plane_of, plane_offer
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.kinds.heatmap.borders import Border, Borders
from fastmapdb.plots.kinds.heatmap.queries import query_parts, query_pixels
from fastmapdb.plots.kinds.heatmap.tiling import CountParts, Tiling
from fastmapdb.plots.scope import Scope
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

_FOLD, _MOST_FOLD = 10, 32
_BUDGET = 12
_PARTS_IN_A_ROUND = 30_000
MANY_ROWS = 500_000  # From here, fetching every pixel once is quicker than a scan for each round.

Stop: TypeAlias = Literal["no significant border", "pixel size", "single points", "budget", "user"]
_ENDINGS: dict[Stop, str] = {
    "no significant border": "no significant border is left",
    "pixel size": "refined down to pixel size",
    "single points": "refined down to single points",
    "budget": "the budget of rounds is spent",
    "user": "not yet fully refined",
}


@dataclass(frozen=True, eq=False)
class Heatmap(Counts):
    """The cells so far. An interim map has `stopped` "user", in case the user stops there."""

    plane: Plane
    groups: PlotClasses
    tiling: Tiling
    refinements: tuple[tuple[Border, ...], ...]  # Those of each round after the first.
    threshold: float
    stopped: Stop

    @property
    def queries(self) -> int:
        """The rounds of counting. On a small table, each is a query."""
        return 1 + len(self.refinements)

    def to_json(self) -> dict[str, Any]:
        taken = [
            (query, border) for query, batch in enumerate(self.refinements, 2) for border in batch
        ]
        pairs = np.array([(border.one, border.other) for _, border in taken], np.intp)
        sides = self._described(pairs.ravel())
        return {
            "labels": list(self.groups.labels),
            "cells": self._described(self.tiling.occupied),
            "refinements": [
                {
                    "query": query,
                    "chi_square": -border.minus_statistic,
                    "p": border.p,
                    "cells": cells,
                }
                for (query, border), *cells in zip(taken, sides[::2], sides[1::2], strict=True)
            ],
            "threshold": self.threshold,
            "queries": self.queries,
            "stopped": self.stopped,
        }

    def to_columns(self) -> dict[str, list[Any]]:
        places, codes = np.nonzero(self.tiling.counts[self.tiling.occupied])
        cells = self.tiling.occupied[places]
        counts = self.tiling.counts[cells, codes].tolist()
        return {**labelled(self.groups, codes), **self._places(cells), "count": counts}

    def draw(self, sheet: "Sheet") -> None:
        from fastmapdb.plots.kinds.heatmap.marks import draw_cells

        draw_cells(sheet, self.tiling, self.groups)
        self.plane.frame(sheet)
        x, y = self.plane.x.quantity.name, self.plane.y.quantity.name
        sheet.title = f"{self.groups.name} by {x} and {y}"
        cells = counted(len(self.tiling.occupied), "cell")
        sheet.notes += [f"{cells} after {counted(self.queries, 'round')}", _ENDINGS[self.stopped]]
        sheet.tip_lines = self._tip

    def _tip(self, x: float, y: float) -> list[str]:
        """The smallest cell at a place that holds rows."""
        tiling = self.tiling
        i, j = tiling.x.pixels.holding(x), tiling.y.pixels.holding(y)
        if i is None or j is None:
            return []
        cell = tiling.owners[i, j]
        while not tiling.rows[cell] and tiling.depths[cell] > 1:
            cell = tiling.parents[cell]
        across, up = (
            tiling.x.pixels.edges[tiling.boxes[cell, :2]],
            tiling.y.pixels.edges[tiling.boxes[cell, 2:]],
        )
        return [*self.plane.bin_words(across, up), *self.groups.rows_in_words(tiling.counts[cell])]

    def _places(self, cells: NDArray[np.intp]) -> dict[str, list[Any]]:
        x, y = (ruler.side.plain(ruler.pixels.edges) for ruler in (self.tiling.x, self.tiling.y))
        names, boxes = ("x_low", "x_high", "y_low", "y_high"), self.tiling.boxes[cells].T.tolist()
        bounds = {
            name: [edges[pixel] for pixel in pixels]
            for name, edges, pixels in zip(names, (x, x, y, y), boxes, strict=True)
        }
        return {**bounds, "depth": self.tiling.depths[cells].tolist()}

    def _described(self, cells: NDArray[np.intp]) -> list[dict[str, Any]]:
        columns = {**self._places(cells), "counts": self.tiling.counts[cells].tolist()}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _count(scope: Scope, request: Request) -> Heatmap:
    fold, budget = request.bins or _FOLD, request.budget or _BUDGET
    if not 2 <= fold <= _MOST_FOLD:
        raise SpecError(f"The heatmap plot takes from 2 to {_MOST_FOLD} bins, not {fold:,}.")
    plane, usage = plane_of(scope, request)
    groups, group = grouped(scope, request.by)
    tiling, borders, cells = Tiling.whole(plane, fold, len(groups)), Borders(), [0]
    refinements: tuple[tuple[Border, ...], ...] = ()
    count_parts: CountParts = partial(query_parts, scope, group)
    while True:
        if len(refinements) == 1 and usage.used >= MANY_ROWS:  # The first grid has been shown.
            count_parts = query_pixels(scope, group, tiling)
        tiling = tiling.split(scope, cells, count_parts)
        borders.add(tiling)
        # The table may change between queries.
        usage = replace(usage, used=int(tiling.rows[tiling.occupied].sum()))
        so_far = Heatmap(usage, plane, groups, tiling, refinements, borders.threshold, "user")
        taken, cells = borders.take(tiling, _PARTS_IN_A_ROUND // max(fold, _FOLD) ** 2)
        if not cells:
            return replace(so_far, stopped=_limit(tiling, borders.unsplittable()))
        if so_far.queries >= budget:
            scope.warnings.append("Significant borders are left. Raise the budget to refine them.")
            return replace(so_far, stopped="budget")
        scope.show(so_far)
        refinements += (tuple(taken),)


def _limit(tiling: Tiling, unsplittable: list[int]) -> Stop:
    """Why nothing is left to split."""
    if not unsplittable:
        return "no significant border"
    by_value = tiling.x.tells_values_apart and tiling.y.tells_values_apart
    return "single points" if by_value or tiling.areas[unsplittable].min() > 1 else "pixel size"


def _offer(candidates: Sequence[Candidate]) -> Offer | None:
    offer = plane_offer("heatmap", candidates, 0, 0.75)
    return offer if offer and offer[1].by else None


KIND = PlotKind(
    summary="The classes over two numbers or dates, in cells that split along their boundary",
    needs=("x", "y", "by"),
    takes=("bins", "budget", "x_range", "y_range"),
    count=_count,
    offer=_offer,
)
