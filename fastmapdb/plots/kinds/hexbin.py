"""Two quantities, counted in hexagons."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.formatting import counted
from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.plane import MOST_BINS_ACROSS, Plane, plane_of, plane_offer
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import PlotKind
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import case, constant, count_rows, output, select
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

_ASPECT = 0.64  # The usual height of the axes, as a share of their width.
_BEYOND = 2 ** (MOST_BINS_ACROSS + 1).bit_length()  # Dividing by a power of two is exact.
# A hexagon, in the widths of a bin of x and of y.
_CORNERS = np.array([(3, -1), (3, 1), (0, 2), (-3, 1), (-3, -1), (0, -2)]) / 6


@dataclass(frozen=True, eq=False)
class Hexagons(Counts):
    """The hexagons that hold rows. They are centred on the corners and middles of a grid."""

    plane: Plane
    x: Bins
    y: Bins
    steps: NDArray[np.float64]  # [hexagon]: its centre, in bins of `x` and of `y`.
    counts: NDArray[np.int64]

    def to_json(self) -> dict[str, Any]:
        columns = self.to_columns()
        columns["counts"] = columns.pop("count")
        return {**columns, "x_step": self.x.width, "y_step": self.y.width}

    def to_columns(self) -> dict[str, list[Any]]:
        return {
            "x": self.plane.x.plain(self.x.at(self.steps[:, 0])),
            "y": self.plane.y.plain(self.y.at(self.steps[:, 1])),
            "count": self.counts.tolist(),
        }

    def draw(self, sheet: "Sheet") -> None:
        from matplotlib.collections import PolyCollection
        from matplotlib.path import Path

        from fastmapdb.plots.drawing.shading import count_bar, count_scale, shades

        steps = self.steps[:, None] + _CORNERS
        corners = np.stack([self.x.at(steps[..., 0]), self.y.at(steps[..., 1])], axis=-1)
        cells = PolyCollection(list(corners), cmap=shades(sheet), norm=count_scale(self.counts))
        cells.set(array=self.counts, edgecolor="face", linewidth=0.3)
        sheet.axes.add_collection(cells)
        sheet.axes.update_datalim([(self.x.low, self.y.low), (self.x.high, self.y.high)])
        sheet.axes.margins(0.02)
        if len(self.counts):
            count_bar(sheet, cells, "rows in a hexagon")
        self.plane.frame(sheet)

        def tip(x: float, y: float) -> list[str]:
            in_box = ((corners.min(axis=1) <= (x, y)) & ((x, y) <= corners.max(axis=1))).all(axis=1)
            for at in np.flatnonzero(in_box):
                if Path(corners[at]).contains_point((x, y)):
                    (right, top), (left, bottom) = corners[at].max(axis=0), corners[at].min(axis=0)
                    where = self.plane.bin_words((left, right), (bottom, top))
                    return [*where, f"{counted(int(self.counts[at]), 'row')} in this hexagon"]
            return []

        sheet.tip_lines = tip


def _count(scope: Scope, request: Request) -> Hexagons:
    plane, usage = plane_of(scope, request)
    across = request.bins or int(np.clip(4 * usage.used**0.25, 12, 60))
    up = max(1, round(across * _ASPECT / math.sqrt(3)))
    x, y = plane.x.bins(across, across), plane.y.bins(up, up)
    places = [
        bins.steps(scope, scope.number(side.quantity.name))
        for side, bins in ((plane.x, x), (plane.y, y))
    ]
    in_view = scope.dialect.fenced(scope.rows.select(places).where(plane.holds(scope)))
    keys = [output(0), output(1)]
    query = select([*keys, count_rows()], _nearest(scope, in_view, x.count)).group_by(*keys)
    columns = np.array(scope.fetch(query.order_by(*keys), ["integer"] * 3), np.int64)
    return Hexagons(usage, plane, x, y, columns[:2].T / 2, columns[2])


def _nearest(scope: Scope, places: exp.Select, across: int) -> exp.Select:
    """The centre nearest to each place, in half steps.

    A step up is √3 steps across. So a place that is (a, b) from the middle of its cell is nearer
    to that than to a corner if a² + 3b² < (½ - |a|)² + 3(½ - |b|)², that is, if |a| + 3|b| < 1.
    """
    dialect, half = scope.dialect, scope.double(0.5)
    cells = [dialect.bucket(output(n), constant(0), constant(_BEYOND), _BEYOND) for n in (0, 1)]
    # The greatest x can be as near to a centre beyond the range as to one within it.
    cells[0] = case((output(0) < constant(across), cells[0]), otherwise=constant(across - 1))
    placed = dialect.fenced(select([output(0), output(1), *cells], places))
    a, b = (exp.Paren(this=output(n) - output(n + 2) - half) for n in (0, 1))
    in_middle = exp.Abs(this=a) + exp.Abs(this=b) * constant(3) < constant(1)
    halves = [
        output(n + 2) * constant(2)
        + case((in_middle, constant(1)), (away < constant(0), constant(0)), otherwise=constant(2))
        for n, away in enumerate((a, b))
    ]
    return select(halves, placed)


KIND = PlotKind(
    summary="Two numbers or dates, counted in hexagons",
    needs=("x", "y"),
    takes=("bins", "x_range", "y_range", "log_x", "log_y"),
    count=_count,
    offer=lambda candidates: plane_offer("hexbin", candidates, 0.7, None),
)
