"""A vote among a row's nearest rows, each of which has a label.

A voter's weight falls in a straight line with its distance, from 1 for the nearest to 0 for the
farthest (Dudani, 1976). So a few near rows outvote many far ones, however rare their label is.
"""

import numpy as np

from distances.columns import Floats, Indices
from distances.jit import kernel
from distances.nearest import Nearest


def vote(nearest: Nearest, labels: Indices) -> tuple[Indices, Floats]:
    """For each row, the place of the nearest voter with the winning label, and that label's share.

    A tie goes to the label of the nearer voter. A row without voters gets the place -1.
    """
    winners, shares = np.empty(len(nearest.places), np.int64), np.empty(len(nearest.places))
    _count_votes(nearest.places, nearest.squares, labels, winners, shares)
    return winners, shares


@kernel()
def _count_votes(
    places: Indices, squares: Floats, labels: Indices, winners: Indices, shares: Floats
) -> None:
    weights, votes = np.empty(places.shape[1]), np.empty(places.shape[1], np.int64)
    for row in range(len(places)):
        count = 0
        while count < len(weights) and places[row, count] >= 0:
            weights[count], votes[count] = np.sqrt(squares[row, count]), labels[places[row, count]]
            count += 1
        winners[row], shares[row] = -1, 0.0
        if count == 0:
            continue
        nearest, farthest, total = weights[0], weights[count - 1], 0.0
        for j in range(count):
            weights[j] = (farthest - weights[j]) / (farthest - nearest) if farthest > nearest else 1
            total += weights[j]
        for i in range(count):
            support = 0.0
            for j in range(i, count):
                support += weights[j] if votes[j] == votes[i] else 0.0
            if support / total > shares[row]:
                winners[row], shares[row] = places[row, i], support / total
            if shares[row] >= 0.5:
                break
