"""Neighbours kept: how many of the rows that a picture puts beside a row truly belong there."""

import numpy as np

from distances.columns import Encoded, Floats
from distances.metric import Metric, Term
from distances.nearest import nearest_exactly
from distances.sweep import squares_between
from distances.threads import Tick, no_tick, ranges

NEIGHBOURS = 10
_PAIRS = 30_000_000  # As many rows are judged as this many pairs allow: all, up to 5,477 rows.
_FEWEST_JUDGED = 200
_ROWS_AT_ONCE = 64
_TIE = 1 + 1e-9  # Distances that differ only by rounding are equal.


def neighbours_kept(
    metric: Metric, rows: Encoded, coordinates: Floats, seed: int, tick: Tick = no_tick
) -> float:
    """The share of a row's ten nearest in the picture that are no farther than its true tenth.

    It is the mean over every row, or in a large table over a seeded sample of them.
    """
    count = min(NEIGHBOURS, len(rows) - 1)
    if count < NEIGHBOURS or not metric.terms:
        return 1.0  # Every other row is among the ten nearest, or as near as they are.
    size = min(len(rows), max(_FEWEST_JUDGED, _PAIRS // len(rows)))
    judged = np.random.default_rng([seed, 5]).choice(len(rows), size, replace=False)
    points = Encoded(len(rows), tuple(np.ascontiguousarray(coordinates.T)))
    unit = float(np.abs(coordinates).max()) or 1.0
    euclidean = Metric(2, tuple(Term(axis, "line", unit, unit, fill=0.0) for axis in "xyz"))
    shown = nearest_exactly(euclidean, points, points[judged], count + 1, tick).without(judged)
    tenth = nearest_exactly(metric, rows, rows[judged], count + 1, tick).squares[:, -1]
    kept = 0
    for start, stop in ranges(size, _ROWS_AT_ONCE):
        table = squares_between(
            metric, rows[shown.places[start:stop].ravel()], rows[judged[start:stop]]
        )
        diagonal = np.arange(stop - start)
        squares = table.reshape(stop - start, stop - start, count)[diagonal, diagonal]
        kept += int((squares <= tenth[start:stop, None] * _TIE).sum())
    return kept / (size * count)
