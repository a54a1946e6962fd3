"""Which points of a plane lie in a rectangle or in a lasso. A point at NaN is in neither."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Corners: TypeAlias = Sequence[tuple[float, float]] | NDArray[Any]


def in_rectangle(x: NDArray[Any], y: NDArray[Any], corners: Corners) -> NDArray[np.bool_]:
    """For each point, whether it is in the upright rectangle around `corners`, edges included."""
    if not len(corners):
        return np.zeros(len(x), np.bool_)
    (left, top), (right, bottom) = np.min(corners, axis=0), np.max(corners, axis=0)
    return np.asarray((x >= left) & (x <= right) & (y >= top) & (y <= bottom))


def in_lasso(x: NDArray[Any], y: NDArray[Any], corners: Corners) -> NDArray[np.bool_]:
    """For each point, whether the closed line through `corners` winds around it.

    What is circled twice is inside too. Points are sorted by height, so that each edge meets
    only those beside it, and the time hardly depends on the number of corners.
    """
    inside = in_rectangle(x, y, corners)
    rows = np.flatnonzero(inside)
    if not len(rows):
        return inside
    rows = rows[np.argsort(y[rows])]
    across, down = x[rows].astype(np.float64), y[rows].astype(np.float64)
    line = np.asarray(corners, np.float64)
    levels = np.searchsorted(down, line[:, 1])
    turns = np.zeros(len(rows), np.int32)
    for end in np.flatnonzero(levels != np.roll(levels, 1)):
        (x0, y0), (x1, y1) = line[end - 1], line[end]
        beside = slice(*sorted((levels[end - 1], levels[end])))
        crossed = across[beside] < x0 + (down[beside] - y0) * ((x1 - x0) / (y1 - y0))
        if y1 > y0:
            turns[beside] += crossed
        else:
            turns[beside] -= crossed
    inside[rows] = turns != 0
    return inside
