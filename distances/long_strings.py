"""Edit distances between long strings, each of which is computed once and then remembered.

The scale, the pivots, the layout and the two quality figures all ask for the same pairs, and one
pair can take a millisecond. Strings are remembered by their digests, so no text is kept.
"""

import hashlib
import threading
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distances.buffers import text_array
from distances.columns import Indices
from distances.threads import Tick, fixed_tick, ranges

Table: TypeAlias = NDArray[np.int32]
Measure: TypeAlias = Callable[[pa.LargeStringArray, pa.LargeStringArray, Tick], Table]

LONG_BYTES = 256  # The mean length from which a pair costs far more than looking it up.
MOST_REMEMBERED = 4096  # Strings. Their table takes up to 64 MB, as it fills.
LONG_LANES = 16  # Long patterns that advance together, in vector registers.


class _Memory:
    """A table with 1 + the distance for each pair of strings, or 0 where that is unknown."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._places: dict[bytes, int] = {}
        self._table: Table = np.zeros((0, 0), np.int32)

    def table_for(self, strings: list[str]) -> tuple[Table, Indices]:
        """The table, and the place of each string in it. A full table is begun anew."""
        digests = [hashlib.blake2b(text.encode(), digest_size=16).digest() for text in strings]
        with self._lock:
            if len(self._places.keys() | digests) > len(self._table):
                self._places, self._table = {}, np.zeros((MOST_REMEMBERED,) * 2, np.int32)
            places = [self._places.setdefault(digest, len(self._places)) for digest in digests]
            return self._table, np.array(places, np.int64)


_memory = _Memory()


def measured_once(
    measure: Measure, patterns: pa.LargeStringArray, texts: pa.LargeStringArray, tick: Tick
) -> Table:
    """What `measure` gives, which is asked only about pairs that are not yet known."""
    strings: list[str] = [*patterns.to_pylist(), *texts.to_pylist()]
    if len(set(strings)) > MOST_REMEMBERED:
        return measure(patterns, texts, tick)
    known, places = _memory.table_for(strings)
    known[places, places] = 1
    strings = _without_common_ends(strings)
    columns = np.arange(len(patterns), len(strings))
    by_length = np.argsort([len(text) for text in strings[: len(patterns)]], kind="stable")
    for start, stop in ranges(len(patterns), LONG_LANES):
        rows = by_length[start:stop]
        unknown = known[np.ix_(places[rows], places[columns])] == 0
        sides = rows[unknown.any(axis=1)], columns[unknown.any(axis=0)]
        if unknown.any():
            group, others = (text_array(strings[place] for place in side) for side in sides)
            table = 1 + measure(group, others, fixed_tick(tick, start, len(patterns)))
            down, across = places[sides[0]], places[sides[1]]
            known[np.ix_(down, across)], known[np.ix_(across, down)] = table, table.T
    return known[np.ix_(places[: len(patterns)], places[columns])] - 1


def _without_common_ends(strings: list[str]) -> list[str]:
    """The strings less the start and the end that all share, which change no distance."""
    start = _shared_start(strings)
    end = _shared_start([text[start:][::-1] for text in strings])
    return [text[start : len(text) - end] for text in strings]


def _shared_start(strings: list[str]) -> int:
    first, last = min(strings), max(strings)  # All the others sort between these.
    return next((at for at, char in enumerate(first) if char != last[at]), len(first))
