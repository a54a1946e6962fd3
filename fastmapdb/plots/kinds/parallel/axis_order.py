"""Orders the axes as the shortest open path, given the distance between each two."""

import numpy as np
from numpy.typing import NDArray

MOST_EXACT = 14


def shortest_path(lengths: NDArray[np.float64]) -> list[int]:
    """Exact for up to `MOST_EXACT` places. It starts at the lower of its two ends."""
    if len(lengths) <= MOST_EXACT:
        path = _exact(lengths)
    else:
        paths = (_uncrossed(lengths, _greedy(lengths, start)) for start in range(len(lengths)))
        path = min(paths, key=lambda stops: lengths[stops[:-1], stops[1:]].sum())
    return path if path[0] < path[-1] else path[::-1]


def _exact(lengths: NDArray[np.float64]) -> list[int]:
    """Held and Karp: `best[s, e]` is the least length through the set of bits s that ends at e."""
    size = len(lengths)
    places, sets = np.arange(size), np.arange(1 << size)
    members = (sets[:, None] >> places) & 1
    best, sizes = np.full(members.shape, np.inf), members.sum(1)
    best[1 << places, places] = 0
    for count in range(2, size + 1):
        for end in range(size):
            subsets = sets[(sizes == count) & (members[:, end] == 1)]
            best[subsets, end] = (best[subsets ^ (1 << end)] + lengths[end]).min(1)
    path, left = [int(best[-1].argmin())], (1 << size) - 1
    while left := left ^ (1 << path[-1]):
        path.append(int((best[left] + lengths[path[-1]]).argmin()))
    return path


def _greedy(lengths: NDArray[np.float64], start: int) -> list[int]:
    path, left = [start], [place for place in range(len(lengths)) if place != start]
    while left:
        path.append(left.pop(int(lengths[path[-1], left].argmin())))
    return path


def _uncrossed(lengths: NDArray[np.float64], path: list[int]) -> list[int]:
    """2-opt: reverse the stretch that saves most, while any does."""
    padded = np.pad(lengths, (0, 1))  # A place at no distance closes the path into a tour.
    tour = np.array([len(lengths), *path, len(lengths)])
    while True:
        starts, ends = tour[:-1], tour[1:]
        steps = padded[starts, ends]
        swapped = padded[np.ix_(starts, starts)] + padded[np.ix_(ends, ends)]
        savings = np.triu(steps[:, None] + steps - swapped, 2)
        first, last = divmod(int(savings.argmax()), len(steps))
        if savings[first, last] <= 1e-12:
            return [int(place) for place in tour[1:-1]]
        tour[first + 1 : last + 1] = tour[last:first:-1].copy()
