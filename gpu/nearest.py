"""Launching the twin of `distances.nearest.CellIndex.search`.

The index's rows stay on the device during a search, and the queries go in batches.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from distances.buffers import utf8_of
from distances.columns import Coded, Column, Encoded, Floats, codes_among
from distances.metric import LARGEST, Term
from distances.nearest import CellIndex, Nearest
from distances.plan import EQUALITY, LOOKUP, plan_for
from distances.threads import Tick, no_tick, ranges
from gpu.device import Array, Device, DeviceUnavailable

Consumer: TypeAlias = Callable[[int, int, Array, Array], None]
"""Takes `(start, stop, places, squares)`, with the arrays of a batch's `Nearest` on the device."""

_BY_RANKS, _BY_MATRIX, _BY_EDITS = range(LOOKUP + 1, LOOKUP + 4)  # As in nearest.cu.
_STRINGS_FIELDS = 7  # The addresses in its `Strings`.
_POINT_BITS = 21  # Of a Unicode code point.
_TERMS_PER_LAUNCH = 1 << 31  # Between chances to cancel.


def search(
    device: Device, index: CellIndex, queries: Encoded, count: int, cells: int, tick: Tick = no_tick
) -> Nearest:
    """The `count` nearest rows to each query, among the rows of its `cells` nearest cells."""
    nearest = Nearest.empty(len(queries), count)

    def store(start: int, stop: int, places: Array, squares: Array) -> None:
        nearest.places[start:stop] = device.download(places)
        nearest.squares[start:stop] = device.download(squares)

    scan(device, index, queries, count, cells, store, tick)
    nearest.squares[nearest.places < 0] = np.inf
    return nearest


def scan(
    device: Device,
    index: CellIndex,
    queries: Encoded,
    count: int,
    cells: int,
    consume: Consumer,
    tick: Tick = no_tick,
) -> None:
    """`search` in flat memory. Half of the device's free memory is left for `consume`."""
    uploaded = _UploadedIndex(device, index)
    visits = min(cells, len(index.centres))
    query_bytes, terms_per_pair = 16 * (count + visits) + 8 * uploaded.state_words, 1
    for a, column in enumerate(queries.columns):
        steps = 1
        if a in uploaded.patterns and isinstance(column, Coded):
            label_bytes = column.labels.nbytes // max(1, len(column.labels))
            query_bytes += label_bytes
            steps += label_bytes * uploaded.patterns[a].mean_words
        query_bytes, terms_per_pair = query_bytes + 8, terms_per_pair + steps
    size = min(
        device.free_bytes() // 2 // query_bytes,
        _TERMS_PER_LAUNCH // (pairs_per_query(index, cells) * terms_per_pair),
    )
    for start, stop in ranges(len(queries), max(1, size)):
        tick(start, len(queries))
        consume(start, stop, *uploaded.search(queries[start:stop], count, visits))
    tick(len(queries), len(queries))


def pairs_per_query(index: CellIndex, cells: int) -> int:
    """About how many distances the search for one query measures."""
    centres = len(index.centres)
    return centres + min(cells, centres) * len(index.rows) // centres


class _Patterns:
    """The bit masks of a column's labels on the device, in memory proportional to their length."""

    def __init__(self, device: Device, column: Coded) -> None:
        texts = column.labels.to_pylist()
        lengths = np.array([len(text) for text in texts], np.int64)
        words = np.maximum(1, -(-lengths // 64))
        first_words = words.cumsum() - words
        points = np.frombuffer("".join(texts).encode("utf-32-le"), np.uint32)
        positions = np.arange(len(points)) - np.repeat(lengths.cumsum() - lengths, lengths)
        word_of = np.repeat(first_words, lengths) + positions // 64
        keys, key_of = np.unique(word_of << _POINT_BITS | points, return_inverse=True)
        masks = np.zeros(len(keys), np.uint64)
        np.bitwise_or.at(masks, key_of, np.uint64(1) << (positions % 64).astype(np.uint64))
        first_letters = np.searchsorted(keys >> _POINT_BITS, np.arange(words.sum() + 1))
        indices = lengths, first_words, first_letters, keys % (1 << _POINT_BITS)
        self.arrays = (
            *(device.upload(values, np.int64) for values in indices),
            device.upload(masks, np.uint64),
        )
        self.longest = int(lengths.max(initial=0))
        self.mean_words = int(words.sum()) // max(1, len(words))


class _UploadedIndex:
    """An index's rows and cells on the device, with the rule for each attribute's term."""

    def __init__(self, device: Device, index: CellIndex) -> None:
        self._device, self._index = device, index
        metric, rows = index.metric, index.rows
        self._steps = plan_for(metric, rows[:0], rows[:1], no_tick).steps
        self._tables: dict[int, Array] = {}
        self.patterns: dict[int, _Patterns] = {}
        values = np.empty((len(metric.terms), len(rows)))
        for a, (term, column) in enumerate(zip(metric.terms, rows.columns, strict=True)):
            if not isinstance(column, Coded):
                values[a] = np.where(np.isfinite(column), column, self._steps["fill"][a])
                continue
            if term.form == "edit":
                column = column.compact()
                self._steps["method"][a], self.patterns[a] = _BY_EDITS, _Patterns(device, column)
            elif term.matrix is not None:
                self._steps["method"][a], self._steps["width"][a] = _BY_MATRIX, len(column.labels)
                self._tables[a] = self._table(term, np.array(term.matrix, np.float64))
            elif term.form != "equality":
                self._steps["method"][a] = _BY_RANKS
                self._tables[a] = self._table(term, np.arange(float(len(column.labels))))
            values[a] = column.codes
        longest = max((patterns.longest for patterns in self.patterns.values()), default=0)
        self.state_words = 2 * max(0, (longest - 1) // 64)
        self._values = device.upload(values)
        self._cells = device.upload(index.order, np.int64), device.upload(index.starts, np.int64)

    def search(self, queries: Encoded, count: int, visits: int) -> tuple[Array, Array]:
        """The places and d² of the nearest rows to one batch of queries."""
        device, index, size = self._device, self._index, len(queries)
        steps, strings = self._steps.copy(), np.zeros((len(self._steps), _STRINGS_FIELDS), np.int64)
        # The steps hold only addresses, so this list keeps the arrays alive.
        attributes = [self._upload(a, column) for a, column in enumerate(queries.columns)]
        for a, (column, table, texts) in enumerate(attributes):
            steps["column"][a] = column.data.ptr
            steps["table"][a] = 0 if table is None else table.data.ptr
            strings[a, : len(texts)] = [array.data.ptr for array in texts]

        def lists(length: int) -> tuple[Array, Array]:
            return device.empty((size, length), np.int64), device.empty((size, length))

        nearest, overflowed = lists(count), device.upload(np.zeros(1), np.int32)
        device.launch(
            "search_cells",
            size,
            *(float(index.metric.p), device.upload(steps.view(np.uint8), np.uint8), len(steps)),
            *(self._values, len(index.rows), size, LARGEST**2, overflowed),
            *(device.upload(strings, np.int64), device.empty((self.state_words, size), np.uint64)),
            *(*self._cells, len(index.centres), visits, *lists(visits), count, *nearest),
        )
        if device.download(overflowed)[0]:
            index.search(
                queries, count, visits
            )  # Meets the same overflow, and names the attribute.
            raise DeviceUnavailable("the GPU overflowed where the CPU does not")
        return nearest

    def _upload(self, a: int, column: Column) -> tuple[Array, Array | None, tuple[Array, ...]]:
        """The queries' column for attribute `a`, its table of c·t, and its `Strings`."""
        device, indexed = self._device, self._index.rows.columns[a]
        if not isinstance(column, Coded):
            return device.upload(column), None, ()
        assert isinstance(indexed, Coded)
        if self._steps["method"][a] == EQUALITY:
            return device.upload(codes_among(column, indexed), np.int32), None, ()
        if a not in self.patterns:
            return device.upload(column.codes, np.int32), self._tables[a], ()
        column, patterns = column.compact(), self.patterns[a]
        offsets, data = utf8_of(column.labels)
        texts = device.upload(offsets, np.int64), device.upload(data, np.uint8)
        most_edits = max(patterns.longest, np.diff(offsets).max(initial=0))
        table = self._table(self._index.metric.terms[a], np.arange(most_edits + 1.0))
        return device.upload(column.codes, np.int32), table, (*patterns.arrays, *texts)

    def _table(self, term: Term, differences: Floats) -> Array:
        """c·t for each difference, computed on the CPU so that ties fall as they do there."""
        with np.errstate(over="ignore"):
            return self._device.upload(self._index.metric.factor(term) * term.of(differences))
