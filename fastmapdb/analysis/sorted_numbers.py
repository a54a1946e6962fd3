"""Quantiles, bins and centres of a group's numbers, which are sorted once."""

import math

import numpy as np

from distances.columns import Floats, Indices

_BINS = 16
_LEAST_RESULTANT = 0.2  # Below this mean resultant length, a circle's values have no centre.


def sorted_finite(numbers: Floats) -> Floats:
    """The finite numbers in order. It sorts in place."""
    numbers.sort()
    return numbers[numbers.searchsorted(-np.inf, "right") : numbers.searchsorted(np.inf)]


def quantile(ordered: Floats, share: float) -> float:
    """The value below which that share lies, interpolated without overflow."""
    place = share * (len(ordered) - 1)
    low, high = float(ordered[math.floor(place)]), float(ordered[math.ceil(place)])
    return low if low == high else low * (1 - place % 1) + high * (place % 1)


def binned(ordered: Floats, edges: Floats) -> Indices:
    """The counts up to each edge, and beyond the last."""
    return np.diff(ordered.searchsorted(edges, "right"), prepend=0, append=len(ordered))


def quantile_edges(ordered: Floats) -> Floats:
    """The edges of bins that hold equally many of the numbers, whatever their skew."""
    return np.unique([quantile(ordered, place / _BINS) for place in range(1, _BINS)])


def circular_mean(numbers: Floats, period: float) -> float | None:
    """The centre of numbers that wrap round at `period`; None if they are spread all round."""
    angles = (numbers * (math.tau / period)).astype(np.float32)
    x, y = float(np.cos(angles).sum()), float(np.sin(angles).sum())
    if math.hypot(x, y) <= _LEAST_RESULTANT * len(numbers):
        return None
    return math.atan2(y, x) / math.tau % 1 * period
