"""The classic search for pivots over rows that are not held: one pass for each hop."""

from collections.abc import Iterator

import numpy as np

from distances.columns import Encoded
from distances.fastmap import AXES
from distances.pivots import HOPS, NEGLIGIBLE, residuals_after
from distances.sweep import squares_between
from fastmapdb.execution.streaming.population import Population
from fastmapdb.projection.distance import Distance, overflow_explained
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.interface import Rows, joined


def farthest_pivots(population: Population, distance: Distance, sample: Frame) -> Encoded:
    """The rows that `distances.pivots.farthest_pivots` finds among the same rows in memory."""
    names, metric = [own.name for own in distance.codings], distance.metric
    if not names:
        return Encoded(0, ())

    def batches() -> Iterator[Rows]:
        return filter(len, population.batches(names, None, "Choosing pivots"))

    def encoded(*parts: Rows) -> Encoded:
        return distance.encode(Frame(joined(parts), sample.columns))

    def hop(before: Rows, start: Rows) -> tuple[Rows, float, float]:
        """The row farthest from `start`, its r², and the r² from `start` back to `before`."""
        anchors = encoded(*pivots, before, start)
        among, last = squares_between(metric, anchors, anchors), len(anchors) - 1
        best, most = start, -1.0
        for batch in batches():
            squares = np.hstack([among, squares_between(metric, encoded(batch), anchors)])
            left = residuals_after(squares, len(pivots) // 2, last)[len(anchors) :]
            if left.max() > most:
                best, most = batch.take(np.array([left.argmax()])), float(left.max())
        return best, most, float(residuals_after(among, len(pivots) // 2, last)[last - 1])

    random = np.random.default_rng(distance.spec.seed)
    places = [int(random.integers(population.total)) for _ in range(AXES)]
    pivots: list[Rows] = []
    floor = 0.0
    with overflow_explained():
        for a in _rows_at(batches(), places):
            b, length, _ = hop(a, a)
            for _ in range(HOPS - 1):
                onward, farthest, back = hop(a, b)
                if farthest <= back:
                    break
                a, b, length = b, onward, farthest
            if length <= floor:
                break
            floor = floor or NEGLIGIBLE * length
            pivots += [a, b]
    return encoded(*pivots) if pivots else distance.encode(sample)[:0]


def _rows_at(batches: Iterator[Rows], places: list[int]) -> list[Rows]:
    found: dict[int, Rows] = {}
    done = 0
    for batch in batches:
        for place in places:
            if done <= place < done + len(batch):
                found[place] = batch.take(np.array([place - done]))
        done += len(batch)
    return [found[place] for place in places if place in found]
