"""The classic search for pivots over a streamed table, with one pass for each hop."""

from collections.abc import Iterator

import numpy as np

from distances.columns import Encoded
from distances.fastmap import AXES
from distances.pivots import HOPS, NEGLIGIBLE, residuals_after
from distances.sweep import squares_between
from fastmapdb.execution.streaming.population import Population
from fastmapdb.projection.distance import Distance, overflow_explained
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.rows import Rows, concat_rows


def farthest_pivots(
    population: Population, distance: Distance, sample: Frame, random: np.random.Generator
) -> Encoded:
    """The rows that `distances.pivots.farthest_pivots` finds among the same rows in memory."""
    names, metric = [coding.name for coding in distance.codings], distance.metric
    if not names:
        return Encoded(0, ())

    def batches() -> Iterator[Rows]:
        return filter(len, population.batches(names, None, "Choosing pivots"))

    def encoded(*parts: Rows) -> Encoded:
        return distance.encode(Frame(concat_rows(parts), sample.columns))

    def hop(before: Rows, start: Rows) -> tuple[Rows, float, float]:
        """The row farthest from `start`, its r², and the r² from `start` back to `before`."""
        anchors = encoded(*pivots, before, start)
        anchor_squares, last = squares_between(metric, anchors, anchors), len(anchors) - 1
        best, best_square = start, -1.0
        for batch in batches():
            squares = np.hstack([anchor_squares, squares_between(metric, encoded(batch), anchors)])
            residuals = residuals_after(squares, len(pivots) // 2, last)[len(anchors) :]
            if residuals.max() > best_square:
                best, best_square = (
                    batch.take(np.array([residuals.argmax()])),
                    float(residuals.max()),
                )
        return (
            best,
            best_square,
            float(residuals_after(anchor_squares, len(pivots) // 2, last)[last - 1]),
        )

    places = [int(random.integers(population.total)) for _ in range(AXES)]
    pivots: list[Rows] = []
    negligible_length = 0.0
    with overflow_explained():
        for a in _rows_at(batches(), places):
            b, length, _ = hop(a, a)
            for _ in range(HOPS - 1):
                onward, farthest, back = hop(a, b)
                if farthest <= back:
                    break
                a, b, length = b, onward, farthest
            if length <= negligible_length:
                break
            negligible_length = negligible_length or NEGLIGIBLE * length
            pivots += [a, b]
    return encoded(*pivots) if pivots else distance.encode(sample)[:0]


def _rows_at(batches: Iterator[Rows], places: list[int]) -> list[Rows]:
    row_at: dict[int, Rows] = {}
    done = 0
    for batch in batches:
        for place in places:
            if done <= place < done + len(batch):
                row_at[place] = batch.take(np.array([place - done]))
        done += len(batch)
    return [row_at[place] for place in places if place in row_at]
