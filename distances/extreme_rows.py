"""Finding the rows that a random sample would miss: those far from all the others."""

import itertools

import numpy as np

from distances.columns import Encoded, Floats
from distances.metric import Metric
from distances.sweep import squares_between, sweep
from distances.threads import Tick, no_tick

_STARTING_ROWS, _ROUNDS, _PER_ROUND, _CANDIDATES = 16, 3, 6, 256


def extreme_rows(
    metric: Metric, rows: Encoded, random: np.random.Generator, tick: Tick = no_tick
) -> list[int]:
    """A few rows, each far from some random rows and from those found before it.

    Each round measures every row against the last round's rows, so one far cluster does not
    hide the next.
    """
    nearest = np.full(len(rows), np.inf)

    def consume(start: int, stop: int, squares: Floats) -> None:
        np.minimum(nearest[start:stop], squares.min(axis=0), out=nearest[start:stop])

    extremes: list[int] = []
    latest = random.choice(len(rows), min(len(rows), _STARTING_ROWS), replace=False)
    count = min(len(rows), _CANDIDATES)
    # The farthest row of each range is a candidate. Unlike a partial sort, this is repeatable.
    edges = np.arange(count + 1) * len(rows) // count
    for _ in range(_ROUNDS):
        sweep(metric, rows, rows[latest], consume, tick)
        candidates = np.array([a + nearest[a:b].argmax() for a, b in itertools.pairwise(edges)])
        candidate_rows, gaps = rows[candidates], nearest[candidates]
        before = len(extremes)
        for _ in range(_PER_ROUND):
            best = int(gaps.argmax())
            if gaps[best] == 0:
                return extremes
            extremes.append(int(candidates[best]))
            gaps = np.minimum(
                gaps, squares_between(metric, candidate_rows, candidate_rows[best : best + 1])[0]
            )
        latest = np.array(extremes[before:])
    return extremes
