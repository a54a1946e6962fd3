"""Finding the rows that a random sample would miss: those far from all the others."""

import itertools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from distances.columns import Encoded, Floats, Indices
from distances.metric import Metric
from distances.sweep import squares_between, sweep
from distances.threads import Tick, no_tick

_STARTING_ROWS, _ROUNDS, _PER_ROUND, _CANDIDATES = 16, 3, 6, 256


Candidates: TypeAlias = tuple[Indices, Encoded, Floats]
"""The farthest row of each range: its place, its values, and its d² to the nearest target."""


def extreme_rows(
    metric: Metric, rows: Encoded, starting: Indices, tick: Tick = no_tick
) -> list[int]:
    """A few rows, each far from the `starting` rows and from those found before it."""
    nearest, edges = np.full(len(rows), np.inf), range_edges(len(rows))

    def candidates(latest: Encoded) -> Candidates:
        lower_to_nearest(metric, rows, latest, nearest, tick)
        places = np.array([a + nearest[a:b].argmax() for a, b in itertools.pairwise(edges)])
        return places, rows[places], nearest[places]

    return search_in_rounds(metric, rows[starting], candidates)


def starting_places(count: int, random: np.random.Generator) -> Indices:
    """The random rows, among so many, from which the search starts."""
    return random.choice(count, min(count, _STARTING_ROWS), replace=False)


def range_edges(count: int) -> Indices:
    """The ranges whose farthest rows are candidates. Unlike a partial sort, this is repeatable."""
    ranges = min(count, _CANDIDATES)
    return np.arange(ranges + 1) * count // ranges


def lower_to_nearest(
    metric: Metric, rows: Encoded, targets: Encoded, nearest: Floats, tick: Tick = no_tick
) -> None:
    """Lower each row's entry of `nearest` to its d² to the nearest target."""

    def consume(start: int, stop: int, squares: Floats) -> None:
        np.minimum(nearest[start:stop], squares.min(axis=0), out=nearest[start:stop])

    sweep(metric, rows, targets, consume, tick)


def search_in_rounds(
    metric: Metric, latest: Encoded, candidates: Callable[[Encoded], Candidates]
) -> list[int]:
    """The extreme rows, where `candidates` adds the rows that it is given to its targets.

    Each round measures every row against the last round's rows, so one far cluster does not
    hide the next.
    """
    extremes: list[int] = []
    for _ in range(_ROUNDS):
        places, rows, gaps = candidates(latest)
        chosen = []
        for _ in range(_PER_ROUND):
            best = int(gaps.argmax())
            if gaps[best] == 0:
                return extremes
            chosen.append(best)
            extremes.append(int(places[best]))
            gaps = np.minimum(gaps, squares_between(metric, rows, rows[best : best + 1])[0])
        latest = rows[np.array(chosen)]
    return extremes
