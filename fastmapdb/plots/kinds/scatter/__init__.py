"""Two quantities: bins whose opacity shows the count, or the points where few are in view."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counting.moments import Moments, moments
from fastmapdb.plots.counting.plane import Grid, Plane, grid_of, labelled, plane_of, plane_offer
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Kind
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

MOST_POINTS = 5_000


@dataclass(frozen=True, eq=False)
class Points:
    """Every row in view, in order of x, y and class."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    codes: NDArray[np.intp]


@dataclass(frozen=True)
class Regression:
    """The least-squares line of all rows, in view or not. It passes through the means."""

    slope: float
    intercept: float
    r: float | None
    count: int
    mean_x: float
    mean_y: float

    @classmethod
    def of(cls, found: Moments) -> "Regression":
        (mean_x, mean_y), (spread_x, spread_y) = found.means, found.spreads
        slope = (found.r or 0.0) * spread_y / spread_x
        return cls(slope, mean_y - slope * mean_x, found.r, found.count, mean_x, mean_y)


@dataclass(frozen=True, eq=False)
class Scatter(Counts):
    grid: Grid
    points: Points | None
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
        from fastmapdb.plots.kinds.scatter.marks import draw

        draw(self, sheet)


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


def _points(scope: Scope, plane: Plane, group: Sql) -> Points | None:
    values = [scope.number(side.quantity.name) for side in (plane.x, plane.y)]
    query = scope.rows.select([*values, group]).where(plane.holds(scope)).limit(MOST_POINTS + 1)
    x, y, codes = scope.fetch(query, ["number", "number", "integer"])
    if len(x) > MOST_POINTS:  # The table grew since it was counted.
        return None
    order = np.lexsort((codes, y, x))
    return Points(np.array(x)[order], np.array(y)[order], np.array(codes, np.intp)[order])


def _regression(scope: Scope, plane: Plane) -> Regression | None:
    x, y = plane.x.quantity.name, plane.y.quantity.name
    [found] = moments(scope, [scope.number(x), scope.number(y)], [(0, 1)])
    if not found.spreads[0]:
        scope.warnings.append(f'There is no regression line, because "{x}" has only one value.')
        return None
    return Regression.of(found)


KIND = Kind(
    summary="Two numbers or dates, as points or as shaded bins",
    needs=("x", "y"),
    takes=("by", "bins", "x_range", "y_range", "jitter", "regression", "marginals"),
    count=_count,
    offer=lambda candidates: plane_offer("scatter", candidates, 0.9, 0.9),
)
