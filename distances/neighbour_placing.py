"""Placing any row in a picture of neighbours, from its nearest anchors: the rows that were fitted.

1. A row at distance 0 from an anchor takes that anchor's point.
2. Otherwise each of its `NEAREST` anchors gets the weight u = (1 - c)·d₁² / (d² - c·d₁²), where d₁
   is the least distance and c is `SHARPNESS`. At a point x, an anchor at P counts for
   u / (1 + |x - P|² / grain²), so those of other islands count for little.
3. The row starts at the point of the first `CANDIDATES` anchors where they count for most in all,
   and moves `STEPS` times to their mean by those counts.
4. If d₁ exceeds the nearest anchor's reach r, the row is an outlier. It goes on by d₁ - r² / d₁,
   straight away from the picture's centre.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from distances.columns import Encoded, Floats, Indices
from distances.fastmap import AXES
from distances.jit import kernel
from distances.nearest import CellIndex, Nearest
from distances.threads import Tick, no_tick

NEAREST, CELLS = 8, 5
SHARPNESS, CANDIDATES, STEPS = 0.8, 4, 3


@dataclass(frozen=True, eq=False)
class Anchors:
    """The fitted rows, their `points`, and the picture's `grain`.

    An anchor's reach is its distance to the farthest of the neighbours that it was fitted with.
    """

    index: CellIndex
    points: Floats
    reaches: Floats
    grain: float

    @cached_property
    def centre(self) -> Floats:
        return np.asarray(np.median(self.points, axis=0))


def place_among(anchors: Anchors, rows: Encoded, tick: Tick = no_tick) -> Floats:
    """The (rows, 3) coordinates."""
    coordinates = np.empty((len(rows), AXES))

    def place(start: int, stop: int, nearest: Nearest) -> None:
        places, squares, out = nearest.places, nearest.squares, coordinates[start:stop]
        _settle_among(places, squares, anchors.points, anchors.grain, out)
        _move_outliers(places, squares, anchors.reaches, anchors.centre, out)

    anchors.index.scan(rows, NEAREST, CELLS, place, tick)
    return coordinates


@kernel()
def _move_outliers(
    places: Indices, squares: Floats, reaches: Floats, centre: Floats, out: Floats
) -> None:
    for row in range(len(out)):
        least, reach = np.sqrt(squares[row, 0]), reaches[places[row, 0]]
        if least > reach:
            move, length = least - reach * reach / least, 0.0
            for axis in range(AXES):
                length += (out[row, axis] - centre[axis]) ** 2
            if length == 0:
                out[row, 0] += move
                continue
            for axis in range(AXES):
                out[row, axis] += (out[row, axis] - centre[axis]) / np.sqrt(length) * move


@kernel()
def _settle_among(
    places: Indices, squares: Floats, points: Floats, grain: float, out: Floats
) -> None:
    near, weights = np.zeros((NEAREST, AXES)), np.zeros(NEAREST)
    for row in range(len(out)):
        first, least = places[row, 0], squares[row, 0]
        x = y = z = 0.0  # In grains, from the nearest anchor.
        if least > 0:
            count = 0
            while count < NEAREST and places[row, count] >= 0:
                weights[count] = (1 - SHARPNESS) / (squares[row, count] / least - SHARPNESS)
                for axis in range(AXES):
                    gap = points[places[row, count], axis] - points[first, axis]
                    near[count, axis] = gap / grain
                count += 1
            most = 0.0
            for i in range(min(count, CANDIDATES)):
                total = _counted_mean(near, weights, count, near[i, 0], near[i, 1], near[i, 2])[0]
                if total > most:
                    most, x, y, z = total, near[i, 0], near[i, 1], near[i, 2]
            for _ in range(STEPS):
                _, x, y, z = _counted_mean(near, weights, count, x, y, z)
        out[row, 0] = points[first, 0] + x * grain
        out[row, 1] = points[first, 1] + y * grain
        out[row, 2] = points[first, 2] + z * grain


@kernel()
def _counted_mean(
    near: Floats, weights: Floats, count: int, x: float, y: float, z: float
) -> tuple[float, float, float, float]:
    """How much the anchors count for in all at (x, y, z), and their mean by those counts."""
    total = sum_x = sum_y = sum_z = 0.0
    for j in range(count):
        dx, dy, dz = near[j, 0] - x, near[j, 1] - y, near[j, 2] - z
        share = weights[j] / (1 + dx * dx + dy * dy + dz * dz)
        total += share
        sum_x, sum_y, sum_z = sum_x + share * dx, sum_y + share * dy, sum_z + share * dz
    return total, x + sum_x / total, y + sum_y / total, z + sum_z / total
