"""The score above which rows stand out.

It lies beyond the end of the other scores' tail. A long tail has no end, so more than a few rows
stand out only where a valley in the scores parts them from the rest.
"""

import math

import numpy as np

from distances.columns import Floats

_TAIL_SHARES = 0.25, 0.07  # The shares of the rows above the two scores that fix a tail.
_RARE = 0.002  # The share of the rows that an exponential tail leaves beyond its end.
_FEW_SHARE, _FEW_ROWS = 0.005, 6
_PARTED_SHARES = 0.1 * 0.95 ** np.arange(70)
_VALLEY_DEPTH = 3.3  # In standard errors.
_LEAP = 3  # One score over the next. Below its top six, even a tail like 1 / x seldom leaps so.


def cutoff_of(scores: Floats) -> float:
    """The cut-off for some scores, of which there is at least one."""
    ascending = np.sort(scores)
    for parted in np.unique((_PARTED_SHARES * len(scores)).astype(int))[::-1]:
        valley = _valley_below(ascending, parted) if parted > _FEW_ROWS else None
        if valley is not None and valley > _tail_end(ascending[:-parted]):
            return valley
    few = min(max(_FEW_ROWS, int(_FEW_SHARE * len(scores))), len(scores) - 1)
    return max(_tail_end(ascending), float(ascending[-few - 1]))


def _tail_end(ascending: Floats) -> float:
    """Where an exponential tail would end, and farther where few scores leave it in doubt."""
    wide, narrow = _TAIL_SHARES
    low, high = np.quantile(ascending, [1 - wide, 1 - narrow])
    doubt = 2 / math.sqrt(narrow * len(ascending))
    return float(low + (high - low) * math.log(wide / _RARE, wide / narrow) * (1 + doubt))


def _valley_below(ascending: Floats, parted: int) -> float | None:
    """The middle of the widest gap in a valley below the `parted` highest scores, if there is one.

    A tail only thins out. So a stretch is a valley if its scores are sparser than those above it.
    """
    start = len(ascending) - parted
    if ascending[start] > _LEAP * ascending[start - 1] > 0:  # However few the scores above it are.
        return float(ascending[start - 1 : start + 1].mean())
    for above in (parted // 2, parted * 9 // 10):
        span = ascending[start + above] - ascending[start]
        for length in (1.0, 0.3):
            floor = ascending[start] - length * span
            first = min(int(np.searchsorted(ascending, floor)), start)
            # The root of a count has a standard error of a half.
            depth = 2 * (math.sqrt(length * above) - math.sqrt(start - first))
            if first and depth > _VALLEY_DEPTH * math.sqrt(1 + length):
                edges = ascending[first - 1 : start + 1]
                widest = int(np.diff(edges).argmax())
                return float(edges[widest : widest + 2].mean())
    return None
