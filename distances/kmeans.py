"""k-means: Lloyd's iteration from greedy k-means++ starts, for a few thousand points."""

import numpy as np
from numpy.typing import NDArray

from distances.columns import Floats, Indices
from distances.jit import kernel

_MOST_STEPS = 40
_TRIALS = 3  # Points tried for each starting centre.


def k_means(points: Floats, count: int, random: np.random.Generator, restarts: int = 5) -> Indices:
    """Each point's cluster, in the run with the least sum of squares. A cluster may be empty."""
    by_axis = np.ascontiguousarray(points.T, np.float32)
    runs = [_run(by_axis, random.random((count, _TRIALS))) for _ in range(restarts)]
    return min(runs, key=lambda run: run[0])[1]


@kernel("contract")
def _squares_to(
    by_axis: NDArray[np.float32], centre: NDArray[np.float32], out: NDArray[np.float32]
) -> None:
    out[:] = 0
    for axis in range(len(centre)):
        value = centre[axis]
        for i in range(len(out)):
            gap = by_axis[axis, i] - value
            out[i] += gap * gap


@kernel("contract")
def _run(by_axis: NDArray[np.float32], chances: Floats) -> tuple[float, Indices]:
    """One run, with uniform `chances` for drawing the starts. Gives its sum of squares too."""
    (axes, size), count = by_axis.shape, len(chances)
    centres, trial = np.empty((count, axes), np.float32), np.empty(axes, np.float32)
    least, squares = np.full(size, np.inf, np.float32), np.empty(size, np.float32)
    odds = np.ones(size)
    for cluster in range(count):
        best, total = np.inf, odds.sum()
        for chance in chances[cluster]:
            drawn, left = 0, chance * total - odds[0]
            while left >= 0 and drawn < size - 1:
                drawn += 1
                left -= odds[drawn]
            for axis in range(axes):
                trial[axis] = by_axis[axis, drawn]
            _squares_to(by_axis, trial, squares)
            cost = 0.0
            for i in range(size):
                cost += min(least[i], squares[i])
            if cost < best:
                best = cost
                for axis in range(axes):
                    centres[cluster, axis] = trial[axis]
        _squares_to(by_axis, centres[cluster], squares)
        for i in range(size):
            least[i] = odds[i] = min(least[i], squares[i])
    labels, cost = np.zeros(size, np.int64), np.inf
    for _ in range(_MOST_STEPS):
        least[:] = np.inf
        for cluster in range(count):
            _squares_to(by_axis, centres[cluster], squares)
            for i in range(size):
                labels[i] = cluster if squares[i] < least[i] else labels[i]
                least[i] = min(least[i], squares[i])
        before, cost = cost, 0.0
        sums, sizes = np.zeros((count, axes)), np.zeros(count)
        for i in range(size):
            cost += least[i]
            sizes[labels[i]] += 1
            for axis in range(axes):
                sums[labels[i], axis] += by_axis[axis, i]
        if cost >= before * (1 - 1e-4):
            break
        for cluster in range(count):
            for axis in range(axes if sizes[cluster] else 0):
                centres[cluster, axis] = sums[cluster, axis] / sizes[cluster]
    return cost, labels
