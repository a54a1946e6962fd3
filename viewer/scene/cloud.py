"""Points prepared for drawing: their bounds, crowding, depth order and subset for motion."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from fastmapdb.export.framing import frame_of
from viewer.scene.camera import Camera

MOVING_ROWS = 15_000  # The most that are drawn while the camera moves.
_FRAMING_ROWS = 20_000
_MARGIN = 1.04
_CELLS = 32  # Along each side of the grid in which neighbours are counted.
_USUAL_VIEW = 700  # Pixels across the frame, for judging how much points overlap.


@dataclass(frozen=True, eq=False)
class Cloud:
    """Points, and the ball of `radius` around `centre` that holds all but the far outliers."""

    coordinates: NDArray[np.float64]
    centre: NDArray[np.float64]
    radius: float
    floor: float  # The lowest y in the ball.
    local: NDArray[np.float32]  # (3, rows), in radii from the centre, where float32 is enough.
    isolation: NDArray[np.float32]  # 1 for a point alone in its cell, near 0 in a crowd.
    crowding: float  # Points per pixel around a typical point.
    vertices: NDArray[np.float32]  # (rows, 4): `local` and `isolation`, as the shaders take them.

    @classmethod
    def of(cls, coordinates: NDArray[np.float64]) -> Self:
        centre, radius, floor = _frame(coordinates)
        offsets = (coordinates - centre) / radius
        local = np.ascontiguousarray(offsets.clip(-1e30, 1e30).T, np.float32)
        cells = ((local + 1) * (_CELLS / 2)).clip(0, _CELLS - 1).astype(np.int32)
        front_cell = cells[0] * _CELLS + cells[1]
        cell = front_cell * _CELLS + cells[2]
        isolation = (1 / np.bincount(cell).clip(1)).astype(np.float32)[cell]
        # The count in the median point's column of cells, as seen from the front.
        sampled = front_cell[:: 1 + len(cell) // 5000]
        crowd = np.median(np.bincount(front_cell)[sampled]) if len(cell) else 0
        crowding = float(crowd) / (_USUAL_VIEW / _CELLS) ** 2
        vertices = np.stack([*local, isolation], 1)
        return cls(coordinates, centre, radius, floor, local, isolation, crowding, vertices)

    def __len__(self) -> int:
        return len(self.coordinates)

    def home(self) -> Camera:
        """The first view."""
        return Camera(tuple(self.centre.tolist()), self.radius)

    def framing(self, row: int, camera: Camera) -> Camera:
        """`camera`, framing what the first view does and also this row."""
        offset = self.coordinates[row] - self.centre
        reach = max(float(np.hypot.reduce(offset)) * _MARGIN**2, self.radius)
        target = self.centre + offset * _MARGIN**2 * (1 - self.radius / reach) / 2
        radius = (reach + self.radius) / 2
        return replace(camera, target=tuple(target.tolist()), radius=radius, zoom=1)

    def point_size(self, drawn: int, zoom: float) -> float:
        """The size in pixels that suits `drawn` of the points."""
        size = min(max(58 / max(drawn, 1) ** 0.26, 1.5), 11)
        return float(min(size * max(zoom, 1) ** 0.35, 14))

    def opacity(self, drawn: int, zoom: float, point_size: float) -> float:
        """The opacity at which the crowded parts still show what is behind them."""
        overlap = self.crowding * drawn / max(len(self), 1) * (point_size / zoom) ** 2
        least = min(max(30 / max(drawn, 1) ** 0.48, 0.05), 0.7)
        return float(min(max(1.1 / max(overlap, 1e-9) ** 0.8, least), 0.9))

    def back_to_front(self, rows: NDArray[np.uint32], camera: Camera) -> NDArray[np.uint32]:
        """`rows` in the order in which translucent points must be drawn."""
        nearness = self._rotated(rows, camera.axes[2:])[0]
        # 16-bit keys get NumPy's radix sort, which is linear.
        keys = (nearness.clip(-2, 2) * 16_000).astype(np.int16)
        return rows[np.argsort(keys, kind="stable")]

    def slab_by_slab(self, rows: NDArray[np.uint32], camera: Camera) -> NDArray[np.uint32]:
        """`rows` in 64 slabs from back to front, each in 32 × 32 tiles: enough order for specks.

        Software OpenGL draws neighbours in turn much faster than scattered points.
        """
        x, y, slab = (
            ((along + 1) * (steps / 2)).clip(0, steps - 1).astype(np.uint16)
            for along, steps in zip(self._rotated(rows, camera.axes), (32, 32, 64), strict=True)
        )
        return rows[np.argsort(slab << 10 | y << 5 | x, kind="stable")]

    def _rotated(self, rows: NDArray[np.uint32], axes: NDArray[np.float64]) -> NDArray[np.float32]:
        local = self.local if len(rows) == len(self) else self.local.take(rows, axis=1)
        # A product of matrices would wake BLAS's threads, which take the cores from the drawing.
        return np.asarray(np.einsum("ij,jk->ik", axes.astype(np.float32), local))

    def subset(self, rows: NDArray[np.uint32], groups: NDArray[np.uint8]) -> NDArray[np.uint32]:
        """About `MOVING_ROWS` of `rows` at random, with small groups and lone points kept."""
        if len(rows) <= MOVING_ROWS:
            return rows
        isolation, row_groups = self.isolation[rows] ** 2, groups[rows]
        chance = isolation * min(1, 0.1 * MOVING_ROWS / isolation.sum())
        chance += (0.005 * MOVING_ROWS / np.bincount(row_groups).clip(1))[row_groups]
        chance += 0.85 * MOVING_ROWS / len(rows)
        return rows[np.random.default_rng(0).random(len(rows), np.float32) < chance]

    def grid(self) -> tuple[NDArray[np.float64], float]:
        """The ends of the floor's lines, in radii from the centre, and the side of its squares."""
        ideal = self.radius / 4
        power = 10.0 ** math.floor(math.log10(ideal))
        side = power * min((1, 2, 5, 10), key=lambda digit: abs(math.log(digit * power / ideal)))
        step = side / self.radius
        marks = np.arange(-round(0.8 / step), round(0.8 / step) + 1) * step
        y = (self.floor - self.centre[1]) / self.radius
        ends = [(mark, y, end) for mark in marks for end in marks[[0, -1]]]
        return np.array(ends + [end[::-1] for end in ends]), side


def ball_around(points: NDArray[Any]) -> tuple[NDArray[np.float64], float]:
    """A centre, and a radius with a margin, that take in all of `points`."""
    centre = points.min(axis=0) / 2 + points.max(axis=0) / 2
    # Unlike a sum of squares, hypot neither overflows nor underflows.
    return centre, float(np.hypot.reduce(points - centre, axis=1).max()) * _MARGIN


def _frame(coordinates: NDArray[np.float64]) -> tuple[NDArray[np.float64], float, float]:
    if not len(coordinates):
        return np.zeros(3), 1.0, 0.0
    points = coordinates
    if len(points) > _FRAMING_ROWS:
        points = points[np.random.default_rng(0).integers(len(points), size=_FRAMING_ROWS)]
    centre, radius = ball_around(points := points[~frame_of(points).outside])
    if not radius:  # The sample holds only copies of one row.
        centre, radius = ball_around(points := coordinates)
    return centre, radius or 1.0, float(points[:, 1].min())
