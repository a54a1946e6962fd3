"""Each attribute's part in the distance between given pairs of rows.

A pair's distance is divided in proportion to w·t^p. At p = inf it goes to the largest w·t, and
equals share it.
"""

import math

import numpy as np

from distances.columns import Encoded, Floats
from distances.metric import Metric
from distances.sweep import squares_between
from distances.threads import Tick, no_tick, ranges
from fastmapdb.projection.distance import overflow_explained

_BLOCK = 128  # Pairs in one call of the kernel, whose table holds them on its diagonal.


def terms_between(metric: Metric, ones: Encoded, others: Encoded, tick: Tick = no_tick) -> Floats:
    """The (terms, pairs) table of c·t between `ones[i]` and `others[i]`; d is a column's p-norm."""
    terms = np.empty((len(metric.terms), len(ones)))
    for start, stop in ranges(len(ones), _BLOCK):
        tick(start, len(ones))
        pairs = zip(metric.terms, ones[start:stop].columns, others[start:stop].columns, strict=True)
        for place, (term, left, right) in enumerate(pairs):
            rows, targets = Encoded(stop - start, (left,)), Encoded(stop - start, (right,))
            with overflow_explained():
                squares = squares_between(Metric(metric.p, (term,)), rows, targets)
            terms[place, start:stop] = np.sqrt(squares.diagonal())
    return terms


def shares_of(terms: Floats, p: float) -> Floats:
    """Each term's share of its pair. A column adds up to 1, or to 0 where the rows are equal."""
    peaks = terms.max(axis=0, initial=0)
    ratios = terms / np.where(peaks > 0, peaks, 1)
    powers = (ratios > 1 - 1e-9).astype(np.float64) if math.isinf(p) else ratios**p
    return np.asarray(powers / powers.sum(axis=0).clip(1))


def parts_between(metric: Metric, ones: Encoded, others: Encoded, tick: Tick = no_tick) -> Floats:
    """The (terms, pairs) table of shares in the distance between `ones[i]` and `others[i]`."""
    return shares_of(terms_between(metric, ones, others, tick), metric.p)
