"""How far apart two distributions are, beyond what chance would give: 0 to 1.

A gap D, of which chance explains E, scores (D - E) / (1 - E). Without that, a column of unique
names would set any rows apart perfectly.
"""

import math

import numpy as np

from distances.columns import Floats, Indices

_LEAST_DIVISOR = 0.25  # Where chance explains nearly everything, the little left is mostly noise.
_PROBES = 2000


def level_gap(chosen: Indices, rest: Indices) -> float:
    """The total variation between two groups' counts of the same levels."""
    size, others = int(chosen.sum()), int(rest.sum())
    if not (size and others):
        return 0.0
    total, pooled = size + others, chosen + rest
    gap = float(np.abs(chosen / size - rest / others).sum()) / 2
    counts, levels = (array.tolist() for array in np.unique(pooled, return_counts=True))
    expected_deviation = sum(
        alike * _mean_deviation(total, count, size)
        for count, alike in zip(counts, levels, strict=True)
    )
    return _beyond_chance(gap, expected_deviation * total / (2 * size * others))


def order_gap(chosen: Floats, rest: Floats) -> float:
    """The Kolmogorov-Smirnov gap between sorted numbers, to within 1/2000."""
    if not (len(chosen) and len(rest)):
        return 0.0
    probes = np.concatenate([group[:: max(1, len(group) // _PROBES)] for group in (chosen, rest)])
    probes = np.append(probes, (chosen[-1], rest[-1]))
    below = [group.searchsorted(probes, "right") / len(group) for group in (chosen, rest)]
    size = len(chosen) * len(rest) / (len(chosen) + len(rest))
    # Kolmogorov's mean, with a term that makes it right for a single row.
    chance = 0.8687 / math.sqrt(size) - 0.12 / size
    return _beyond_chance(float(np.abs(below[0] - below[1]).max()), chance)


def _beyond_chance(gap: float, chance: float) -> float:
    return min(max(round((gap - chance) / max(1 - chance, _LEAST_DIVISOR), 6), 0.0), 1.0)


def _mean_deviation(total: int, marked: int, drawn: int) -> float:
    """The mean absolute deviation of a hypergeometric count."""
    above = marked * drawn // total + 1
    if above > min(marked, drawn):
        return 0.0
    ways = _log_binomial(marked, above) + _log_binomial(total - marked, drawn - above)
    chance = math.exp(ways - _log_binomial(total, drawn))
    return 2 * above * (total - marked - drawn + above) / total * chance


def _log_binomial(count: int, chosen: int) -> float:
    return math.lgamma(count + 1) - math.lgamma(chosen + 1) - math.lgamma(count - chosen + 1)
