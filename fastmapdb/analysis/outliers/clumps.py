"""Folding like outliers into clumps, so that one clump does not fill a list."""

import numpy as np
from numpy.typing import NDArray

from distances.columns import Encoded, Floats, Indices
from distances.metric import Metric
from distances.sweep import squares_between
from distances.threads import Tick

FEWEST_MEMBERS = 5
_NEAR = 0.6  # Two rows are alike if they are nearer than this share of the lesser score.
_LEAST_SCORE = 0.5  # A member's score, as a share of the leader's.
_ROUNDS, _PROBES = 4, 24


def leading_clumps(
    metric: Metric, rows: Encoded, scores: Floats, top: int, tick: Tick
) -> list[Indices]:
    """The first `top` clumps among rows whose positive `scores` descend. A lone row is one too."""
    is_free = np.ones(len(rows), bool)
    clumps: list[Indices] = []
    while len(clumps) < top and is_free.any():
        tick(len(clumps), top)
        leader = int(is_free.argmax())
        stop = int(np.searchsorted(-scores, -_LEAST_SCORE * scores[leader], "right"))
        members = _grown(metric, rows[:stop], scores[:stop], leader, is_free[:stop])
        clumps.append(members if len(members) >= FEWEST_MEMBERS else members[:1])
        is_free[clumps[-1]] = False
    return clumps


def _grown(
    metric: Metric, rows: Encoded, scores: Floats, leader: int, is_free: NDArray[np.bool_]
) -> Indices:
    """The leader and the free rows that a short chain of like rows joins to it, in order."""
    is_member = np.arange(len(rows)) == leader
    newest = np.array([leader])
    for _ in range(_ROUNDS):
        probes = newest[:: -(-len(newest) // _PROBES)]
        reach = _NEAR * np.minimum(scores[probes, None], scores)
        is_near = (squares_between(metric, rows, rows[probes]) <= reach**2).any(axis=0)
        newest = np.flatnonzero(is_near & is_free & ~is_member)
        if not len(newest):
            break
        is_member[newest] = True
    return np.flatnonzero(is_member)
