"""Two ways to count the parts of cells: a query for each round, or one query for all pixels."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.plots.counting.plane import Plane
from fastmapdb.plots.kinds.heatmap.tiling import CountParts, Tiling
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import (
    Sql,
    among,
    case,
    constant,
    count_rows,
    extremes,
    output,
    select,
)


def query_parts(
    scope: Scope, group: Sql, tiling: Tiling, cells: Sequence[int]
) -> NDArray[np.int64]:
    """`CountParts` by one query, in which a cell costs one integer in a list."""
    x, y, up = tiling.x, tiling.y, constant(tiling.y.pixels.count)
    boxes, depths = tiling.boxes[list(cells)], tiling.depths[list(cells)]
    (left, _, bottom, _), (_, right, _, top) = boxes.min(axis=0), boxes.max(axis=0)
    around = Plane(x.narrowed(left, right), y.narrowed(bottom, top))
    placed = scope.rows.select([x.pixel(scope), y.pixel(scope), group]).where(around.holds(scope))

    def key(depth: int) -> Sql:
        """A number for the row's cell at a depth, which no cell of another depth has."""
        across = x.part(scope, output(0), depth) * up.copy()
        return across + y.part(scope, output(1), depth) + constant(depth * tiling.owners.size)

    branches = []
    for depth in np.unique(depths[depths > 0]).tolist():
        at_depth = boxes[depths == depth]
        keys = at_depth[:, 0] * x.parts(depth) // x.pixels.count * y.pixels.count
        keys += at_depth[:, 2] * y.parts(depth) // y.pixels.count + depth * tiling.owners.size
        chosen = among(key(depth), [constant(number) for number in sorted(keys.tolist())])
        branches.append((chosen, key(depth + 1)))
    columns = [case(*branches) if branches else key(1), output(2), output(0) * up + output(1)]
    totals = [count_rows(), *extremes(output(2))]
    keyed = select(columns, scope.dialect.fenced(placed))
    query = select([output(0), output(1), *totals], keyed).group_by(output(0), output(1))
    parts, *figures = scope.fetch(query, ["integer"] * 5)
    return np.array(figures, np.int64)[:, [part is not None for part in parts]]


def query_pixels(scope: Scope, group: Sql, tiling: Tiling) -> CountParts:
    """Count each class in each pixel, so that no later round scans the table."""
    x, y, classes = tiling.x, tiling.y, tiling.counts.shape[1]
    pixel = exp.paren(x.pixel(scope)) * constant(y.pixels.count) + y.pixel(scope)
    keys = scope.rows.select([exp.paren(pixel) * constant(classes) + group])
    keys = keys.where(Plane(x.side, y.side).holds(scope))
    query = select([output(0), count_rows()], keys).group_by(output(0))
    filled, rows = scope.fetch_integers(query, 2)
    counts = np.zeros(tiling.owners.size * classes, np.int64)
    counts[filled] = rows
    filled = np.flatnonzero(counts)  # In order, so that each round reads memory in order.
    (pixels, codes), rows = np.divmod(filled, classes), counts[filled]

    def count_parts(tiling: Tiling, cells: Sequence[int]) -> NDArray[np.int64]:
        is_wanted = np.zeros(len(tiling), np.bool_)
        is_wanted[list(cells)] = True
        inside = np.flatnonzero(is_wanted[tiling.owners.ravel()[pixels]])
        return np.array([codes[inside], rows[inside], pixels[inside], pixels[inside]])

    return count_parts
