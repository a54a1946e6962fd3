"""The box around the points that a picture shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Each core in turn: the share of the rows trimmed from each end of an axis, and the share of its
# side to which the box must then shrink. Leaving more rows outside takes a greater gain.
_CORES = ((0.01, 0.75), (0.05, 0.4))
_REACH = 0.4  # A point is far beyond this share of the core's longest side.


@dataclass(frozen=True)
class Framing:
    """A box from `low` to `high`, and for each row whether it lies outside."""

    low: NDArray[np.float64]
    high: NDArray[np.float64]
    outside: NDArray[np.bool_]


def frame_of(points: NDArray[np.float64]) -> Framing:
    """A box that holds every point, unless a few far ones would shrink the rest."""
    axes = np.ascontiguousarray(points.T)
    count = len(points)
    low, high = axes.min(axis=1), axes.max(axis=1)
    outside = np.zeros(count, np.bool_)
    for trimmed, shrinkage in _CORES if count >= 10 else ():
        far = _far_from_core(axes, max(min(3, count // 10), int(count * trimmed)))
        near, side = axes[:, ~far], (high - low).max()
        # A core that is one spot, up to rounding, has no shape that a closer look would show.
        if 1e-9 * side < np.ptp(near, axis=1).max() < shrinkage * side:
            low, high, outside = near.min(axis=1), near.max(axis=1), far
    return Framing(*box_around(np.array([low, high])), outside)


def box_around(points: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The low and high corners of a box that holds all `points` with a margin, and is not flat."""
    low, high = points.min(axis=0), points.max(axis=0)
    longest = (high - low).max() or max(1.0, np.abs(low).max())
    half = np.maximum(high - low, 0.3 * longest) / 2 + 0.04 * longest
    centre = (low + high) / 2
    return centre - half, centre + half


def _far_from_core(axes: NDArray[np.float64], trimmed: int) -> NDArray[np.bool_]:
    """Which points are far from the box that lacks `trimmed` points at each end of each axis."""
    ends = [trimmed, axes.shape[1] - 1 - trimmed]
    low, high = np.partition(axes, ends, axis=1)[:, ends].T
    reach = _REACH * (high - low).max()
    return np.asarray(((axes < low[:, None] - reach) | (axes > high[:, None] + reach)).any(axis=0))
