"""Nearest-neighbour search under any metric: exact, or through an index of cells.

Among equally near rows the earlier one comes first, so no result depends on the order of the work.
"""

import math
import threading
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Self

import numpy as np

from distances.columns import Coded, Encoded, Floats, Indices, codes_among
from distances.jit import kernel
from distances.metric import Metric
from distances.sweep import sweep
from distances.threads import Tick, at_most, in_parallel, no_tick, ranges, thread_count

ONE_CELL_ROWS = 3000  # An index of so few rows has a single cell, and its search is exact.
_FEWEST_QUERIES, _MOST_QUERIES = 4096, 131_072  # In a batch.


@dataclass(frozen=True, eq=False)
class Nearest:
    """For each query, the places of its nearest rows and their d², the nearest first.

    Where fewer rows were met than asked for, the rest have the place -1 and an infinite d².
    """

    places: Indices
    squares: Floats

    @classmethod
    def empty(cls, queries: int, count: int) -> Self:
        return cls(np.full((queries, count), -1), np.full((queries, count), np.inf))

    def without(self, places: Indices) -> "Nearest":
        """One neighbour fewer for each query: the one of `places`, or else the farthest."""
        dropped = self.places == places[:, None]
        dropped[:, -1] |= ~dropped.any(axis=1)
        shape = len(places), self.places.shape[1] - 1
        return Nearest(self.places[~dropped].reshape(shape), self.squares[~dropped].reshape(shape))


def nearest_exactly(
    metric: Metric, rows: Encoded, queries: Encoded, count: int, tick: Tick = no_tick
) -> Nearest:
    """The `count` nearest of `rows` to each query, by measuring every pair."""
    nearest = Nearest.empty(len(queries), count)
    query_places, row_places = np.arange(len(queries)), np.arange(len(rows))
    if len(rows) <= len(queries):
        _meet(metric, rows, row_places, queries, query_places, nearest, tick)
        return nearest
    lock = threading.Lock()

    def consume(start: int, stop: int, squares: Floats) -> None:
        bounds = nearest.squares[:, -1].copy()
        with lock:
            arrays = nearest.places, nearest.squares
            _keep_nearest(squares.T, row_places[start:stop], query_places, bounds, *arrays)

    sweep(metric, rows, queries, consume, tick)
    return nearest


@dataclass(frozen=True, eq=False)
class CellIndex:
    """Rows divided into cells, each of which holds the rows that are nearest to its centre.

    A search measures only the rows of the cells nearest to a query. So it can miss a neighbour,
    but never a row that equals the query. Cell c holds `order[starts[c]:starts[c + 1]]`.
    """

    metric: Metric
    rows: Encoded
    order: Indices
    starts: Indices

    @classmethod
    def of(
        cls, metric: Metric, rows: Encoded, tick: Tick = no_tick, one_cell_rows: int | None = None
    ) -> Self:
        """The index of rows that are in random order. The first of them are the centres."""
        cell_count = 1 if len(rows) <= (one_cell_rows or ONE_CELL_ROWS) else math.isqrt(len(rows))
        cells = nearest_exactly(metric, rows[:cell_count], rows, 1, tick).places[:, 0]
        return cls(metric, rows, *_grouped(cells, cell_count))

    @property
    def centres(self) -> Encoded:
        return self.rows[: len(self.starts) - 1]

    def search(self, queries: Encoded, count: int, cells: int, tick: Tick = no_tick) -> Nearest:
        """The `count` nearest rows to each query, among the rows of its `cells` nearest cells."""
        nearest = Nearest.empty(len(queries), count)

        def store(start: int, stop: int, part: Nearest) -> None:
            nearest.places[start:stop], nearest.squares[start:stop] = part.places, part.squares

        self.scan(queries, count, cells, store, tick)
        return nearest

    def scan(
        self,
        queries: Encoded,
        count: int,
        cells: int,
        consume: Callable[[int, int, Nearest], None],
        tick: Tick = no_tick,
    ) -> None:
        """`search` in flat memory. `consume(start, stop, nearest)` runs on any thread."""
        share = math.ceil(len(queries) / thread_count())
        batches = ranges(len(queries), min(max(share, _FEWEST_QUERIES), _MOST_QUERIES))
        caller = threading.get_ident()
        finished: list[tuple[int, int]] = []

        def report(done: int, total: int) -> None:
            if threading.get_ident() == caller:
                tick(len(finished), len(batches))

        def search_batch(batch: tuple[int, int]) -> None:
            start, stop = batch
            nearest = Nearest.empty(stop - start, count)
            # The batches keep the cores busy, unless they are too few.
            with at_most(1) if len(batches) >= thread_count() else nullcontext():
                self._search_batch(queries[start:stop], cells, nearest, report)
            consume(start, stop, nearest)
            finished.append(batch)

        in_parallel(search_batch, batches)

    def _search_batch(self, queries: Encoded, cells: int, out: Nearest, tick: Tick) -> None:
        centres = self.centres
        cells = min(cells, len(centres))
        visits = nearest_exactly(self.metric, centres, queries, cells, tick).places
        visitors, starts = _grouped(visits.ravel(), len(centres))
        rows = _in_codes_of(self.metric, self.rows, queries)
        for cell in np.flatnonzero(np.diff(starts) * np.diff(self.starts)):
            members = self.order[self.starts[cell] : self.starts[cell + 1]]
            asking = visitors[starts[cell] : starts[cell + 1]] // cells
            _meet(self.metric, rows[members], members, queries[asking], asking, out, tick)


def _grouped(groups: Indices, count: int) -> tuple[Indices, Indices]:
    """The order that sorts by group, and where each of `count` groups starts and the last ends."""
    order = np.argsort(groups.astype(np.uint16), kind="stable")
    return order, np.r_[0, np.bincount(groups, minlength=count).cumsum()]


def _in_codes_of(metric: Metric, rows: Encoded, queries: Encoded) -> Encoded:
    """`rows` with categories coded as the queries' are, so that no cell has to match labels."""
    columns = (
        Coded(codes_among(column, other), other.labels)
        if term.form == "equality" and isinstance(column, Coded) and isinstance(other, Coded)
        else column
        for term, column, other in zip(metric.terms, rows.columns, queries.columns, strict=True)
    )
    return Encoded(len(rows), tuple(columns))


def _meet(
    metric: Metric,
    rows: Encoded,
    row_places: Indices,
    queries: Encoded,
    query_places: Indices,
    nearest: Nearest,
    tick: Tick,
) -> None:
    """Measure a few rows against many queries, and add the near ones to `nearest`."""

    def consume(start: int, stop: int, squares: Floats) -> None:
        asking = query_places[start:stop]
        bounds = nearest.squares[asking, -1]
        _keep_nearest(squares, row_places, asking, bounds, nearest.places, nearest.squares)

    sweep(metric, queries, rows, consume, tick)


@kernel()
def _keep_nearest(
    table: Floats,
    row_places: Indices,
    query_places: Indices,
    bounds: Floats,
    places: Indices,
    squares: Floats,
) -> None:
    """Merge a (rows, queries) table of d² into sorted lists. Nothing beyond `bounds` can enter."""
    last = places.shape[1] - 1
    for row in range(table.shape[0]):
        place = row_places[row]
        for column in range(table.shape[1]):
            square = table[row, column]
            if square > bounds[column]:
                continue
            query, slot = query_places[column], last + 1
            while slot > 0 and (
                square < squares[query, slot - 1]
                or (square == squares[query, slot - 1] and place < places[query, slot - 1])
            ):
                slot -= 1
                if slot < last:
                    squares[query, slot + 1] = squares[query, slot]
                    places[query, slot + 1] = places[query, slot]
            if slot <= last:
                squares[query, slot], places[query, slot] = square, place
                bounds[column] = squares[query, last]
