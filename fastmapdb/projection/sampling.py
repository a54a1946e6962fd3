"""Samples for choosing pivots and landmarks, which keep a table's unusual rows."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from distances.columns import Floats, Indices
from fastmapdb.projection.distance import Distance
from fastmapdb.projection.frame import Frame

_NOTABLE_SHARE = 4  # At most one row in so many of a sample is there for being unusual.
_MOST_ORDERED = 1_000_000


def notable_rows(distance: Distance, frame: Frame) -> list[int]:
    """Extreme rows and rows of rare levels, taking from each attribute in turn."""
    seed = distance.spec.seed
    return interleaved(frame.statistics(coding, seed).notable_rows for coding in distance.codings)


def interleaved(lists: Iterable[Sequence[int]]) -> list[int]:
    """The first row of each list, then the second of each and so on, without repeats."""
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*lists))
    return list(dict.fromkeys(row for row in in_turn if row is not None))


def weighted_sample(
    count: int, total: int, size: int, notable: list[int], random: np.random.Generator
) -> tuple[Indices, Floats]:
    """The places of `size` rows among `count`, and each one's share of a table of `total` rows."""
    if count <= size:
        return np.arange(count), np.full(count, 1 / count)
    chosen = np.array(notable[: size // _NOTABLE_SHARE], np.int64)
    drawn = random.choice(count, size, replace=False)
    drawn = drawn[~np.isin(drawn, chosen, assume_unique=True)][: size - len(chosen)]
    weights = np.r_[np.ones(len(chosen)), np.full(len(drawn), (total - len(chosen)) / len(drawn))]
    return np.r_[chosen, drawn], weights / total


def random_order(count: int, random: np.random.Generator) -> Indices:
    """The places of so many rows in random order; of very many, one from each of equal ranges."""
    if count <= _MOST_ORDERED:
        return random.permutation(count)
    edges = np.arange(_MOST_ORDERED + 1) * count // _MOST_ORDERED
    return random.permutation(random.integers(edges[:-1], edges[1:]))
