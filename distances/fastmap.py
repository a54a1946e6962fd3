"""FastMap (Faloutsos and Lin, 1995): placing rows by their distances to pairs of pivots.

On the axis through pivots a and b, x = (r(a,i)² + r(a,b)² - r(b,i)²) / (2·r(a,b)). The residual
r² is d² less the squared steps along the earlier axes, and never below 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from distances.columns import Encoded, Floats
from distances.jit import kernel
from distances.metric import Metric
from distances.sweep import squares_between, sweep
from distances.threads import Tick, no_tick

AXES = 3


@dataclass(frozen=True, eq=False)
class Axes:
    """Up to three axes. Rows 2k and 2k + 1 of `pivots` and of `points` span axis k."""

    pivots: Encoded
    points: Floats
    lengths: Floats  # r(a,b) for each axis.

    @classmethod
    def through(cls, metric: Metric, pivots: Encoded) -> "Axes":
        """The axes through these pairs of rows."""
        squares = squares_between(metric, pivots, pivots)
        points = np.zeros((len(pivots), AXES))
        lengths = np.zeros(len(pivots) // 2)
        for axis in range(len(lengths)):
            a, b = 2 * axis, 2 * axis + 1
            residual = squares[a, b] - np.sum((points[a] - points[b]) ** 2)
            lengths[axis] = math.sqrt(max(0.0, residual))
            placed = np.empty_like(points)
            project(squares, points, lengths[: axis + 1], placed)
            points = placed
        return cls(pivots, points, lengths)


def place(metric: Metric, axes: Axes, rows: Encoded, tick: Tick = no_tick) -> Floats:
    """The (rows, 3) coordinates, in one pass."""
    coordinates = np.empty((len(rows), AXES))

    def consume(start: int, stop: int, squares: Floats) -> None:
        project(squares, axes.points, axes.lengths, coordinates[start:stop])

    sweep(metric, rows, axes.pivots, consume, tick)
    return coordinates


@kernel()
def _along(to_a: float, to_b: float, length: float) -> float:
    to_a, to_b = (to_a if to_a > 0 else 0.0), (to_b if to_b > 0 else 0.0)
    return (to_a - to_b) * (0.5 / length) + 0.5 * length


@kernel()
def project(squares: Floats, points: Floats, lengths: Floats, out: Floats) -> None:
    """Coordinates from d² to each pivot, which are the first rows of `squares`."""
    rows, axes = len(out), len(lengths)
    placed = np.zeros((AXES, 256))
    for start in range(0, rows, 256):
        size = min(256, rows - start)
        for axis in range(axes):
            to_a, to_b = squares[2 * axis, start:], squares[2 * axis + 1, start:]
            ax, ay = points[2 * axis, 0], points[2 * axis, 1]
            bx, by = points[2 * axis + 1, 0], points[2 * axis + 1, 1]
            length = lengths[axis]
            if axis == 0:
                for i in range(size):
                    placed[0, i] = _along(to_a[i], to_b[i], length)
            elif axis == 1:
                for i in range(size):
                    x = placed[0, i]
                    placed[1, i] = _along(to_a[i] - (x - ax) ** 2, to_b[i] - (x - bx) ** 2, length)
            else:
                for i in range(size):
                    x, y = placed[0, i], placed[1, i]
                    placed[2, i] = _along(
                        to_a[i] - (x - ax) ** 2 - (y - ay) ** 2,
                        to_b[i] - (x - bx) ** 2 - (y - by) ** 2,
                        length,
                    )
        block = out[start:]
        for i in range(size):
            block[i, 0], block[i, 1], block[i, 2] = placed[0, i], placed[1, i], placed[2, i]
