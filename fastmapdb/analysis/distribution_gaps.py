"""How far apart two distributions are, beyond what chance would give: 0 to 1.

A gap D, of which chance explains E, scores (D - E) / (1 - E). Without that, a column of unique
names would set any rows apart perfectly.
"""

import math

import numpy as np

from distances.columns import Floats, Indices

_LEAST_ROOM = 0.25  # Where chance explains nearly everything, the little left is mostly noise.
_PROBES = 2000


def level_gap(ours: Indices, theirs: Indices) -> float:
    """The total variation between two groups' counts of the same levels."""
    size, others = int(ours.sum()), int(theirs.sum())
    if not (size and others):
        return 0.0
    total, pooled = size + others, ours + theirs
    gap = float(np.abs(ours / size - theirs / others).sum()) / 2
    counts, levels = (own.tolist() for own in np.unique(pooled, return_counts=True))
    strays = sum(
        alike * _mean_deviation(total, count, size)
        for count, alike in zip(counts, levels, strict=True)
    )
    return _beyond(gap, strays * total / (2 * size * others))


def order_gap(ours: Floats, theirs: Floats) -> float:
    """The Kolmogorov-Smirnov gap between sorted numbers, to within 1/2000."""
    if not (len(ours) and len(theirs)):
        return 0.0
    probes = np.concatenate([own[:: max(1, len(own) // _PROBES)] for own in (ours, theirs)])
    probes = np.append(probes, (ours[-1], theirs[-1]))
    below = [own.searchsorted(probes, "right") / len(own) for own in (ours, theirs)]
    size = len(ours) * len(theirs) / (len(ours) + len(theirs))
    # Kolmogorov's mean, with a term that makes it right for a single row.
    chance = 0.8687 / math.sqrt(size) - 0.12 / size
    return _beyond(float(np.abs(below[0] - below[1]).max()), chance)


def _beyond(gap: float, chance: float) -> float:
    return min(max(round((gap - chance) / max(1 - chance, _LEAST_ROOM), 6), 0.0), 1.0)


def _mean_deviation(total: int, marked: int, drawn: int) -> float:
    """The mean absolute deviation of a hypergeometric count."""
    above = marked * drawn // total + 1
    if above > min(marked, drawn):
        return 0.0
    ways = _log_ways(marked, above) + _log_ways(total - marked, drawn - above)
    chance = math.exp(ways - _log_ways(total, drawn))
    return 2 * above * (total - marked - drawn + above) / total * chance


def _log_ways(count: int, chosen: int) -> float:
    return math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)
