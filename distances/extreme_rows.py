"""Finding the rows that a random sample would miss: those far from all the others."""

import itertools

import numpy as np

from distances.columns import Encoded, Floats
from distances.metric import Metric
from distances.sweep import squares_between, sweep
from distances.threads import Tick, no_tick

_SCOUTS, _ROUNDS, _PER_ROUND, _CANDIDATES = 16, 3, 6, 256


def remote_rows(
    metric: Metric, rows: Encoded, random: np.random.Generator, tick: Tick = no_tick
) -> list[int]:
    """A few rows, each far from some random rows and from those found before it.

    Each round measures every row against the last round's finds, so one far cluster does not
    hide the next.
    """
    nearest = np.full(len(rows), np.inf)

    def consume(start: int, stop: int, squares: Floats) -> None:
        np.minimum(nearest[start:stop], squares.min(axis=0), out=nearest[start:stop])

    found: list[int] = []
    latest = random.choice(len(rows), min(len(rows), _SCOUTS), replace=False)
    count = min(len(rows), _CANDIDATES)
    # Each run of rows sends its farthest. Unlike a partial sort, that breaks ties one way only.
    edges = np.arange(count + 1) * len(rows) // count
    for _ in range(_ROUNDS):
        sweep(metric, rows, rows[latest], consume, tick)
        candidates = np.array([a + nearest[a:b].argmax() for a, b in itertools.pairwise(edges)])
        few, gaps = rows[candidates], nearest[candidates]
        before = len(found)
        for _ in range(_PER_ROUND):
            best = int(gaps.argmax())
            if gaps[best] == 0:
                return found
            found.append(int(candidates[best]))
            gaps = np.minimum(gaps, squares_between(metric, few, few[best : best + 1])[0])
        latest = np.array(found[before:])
    return found
