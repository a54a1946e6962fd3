"""Reduces a long column of text to its few patterns, so that each is typed only once.

A pattern is a distinct cell, or a number with its digits made alike: $2,480.50 and $7,193.25 are
both $1,111.11. The rules for numbers treat all cells of one pattern in the same way.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.buffers import arrow_of, flags_of, values_of, whole
from fastmapdb.sources.notations import text_rules as rules

_PROBE_CELLS = 20_000
_MOST_DISTINCT = 50_000
_MOST_DIGIT_PATTERNS = 2000
_EXACT_DIGITS = 15  # A double holds so many, and so one division rounds as parsing does.
_ZERO, _ONE = b"01"
# Exponents, IP addresses and times are told by the values of their digits.
_DEPENDS_ON_DIGITS = re.compile(r"[\d.,][eE]\W?\d|(\d+\.){3}\d|:\d")


@dataclass(frozen=True)
class CellPatterns:
    """`cells` as their patterns `texts`, and each cell's place among those."""

    cells: pa.Array
    texts: pa.Array
    places: NDArray[np.int32]
    digits: NDArray[np.int64] | None = None  # Each cell's, as a number, if they were made alike.

    def counts(self) -> Counter[str]:
        """How many of the cells that are not missing have each pattern, trimmed."""
        counts: Counter[str] = Counter()
        for text, count in zip(self.texts.to_pylist(), np.bincount(self.places), strict=True):
            counts.update(dict.fromkeys(rules.present([text]), int(count)))
        return counts

    def values(self, typed: pa.Array) -> pa.Array | None:
        """Each cell's value, given those of the patterns; None if they do not tell it."""
        values = typed.take(arrow_of(self.places))
        if self.digits is None:
            return values
        if typed.type not in (pa.int64(), pa.float64()):
            return None
        divisors = list(map(_divisor, self.texts.to_pylist(), typed.to_pylist()))
        if None in divisors:
            return None
        by_cell = np.array(divisors, float)[self.places]
        numbers = values_of(values, np.int64 if typed.type == pa.int64() else np.float64).copy()
        np.divide(self.digits, by_cell, numbers, where=by_cell != 0, casting="unsafe")
        buffers = [values.buffers()[0], pa.py_buffer(numbers)]
        return pa.Array.from_buffers(typed.type, len(numbers), buffers)

    def misfits(self, unparsed: pa.Array) -> pa.Array:
        """The text of the cells whose patterns are `unparsed`, and null for the others."""
        rows = np.flatnonzero(flags_of(unparsed.is_valid())[self.places])
        places = np.full(len(self.places), len(rows))
        places[rows] = np.arange(len(rows))
        texts = pc.utf8_trim(self.cells.take(arrow_of(rows)), rules.PADDING).cast(unparsed.type)
        return pa.concat_arrays([texts, pa.nulls(1, texts.type)]).take(arrow_of(places))


def distinct_cells(cells: pa.ChunkedArray) -> CellPatterns | None:
    """The distinct cells as patterns, if they are few."""
    probe = cells.slice(0, _PROBE_CELLS)
    if 4 * len(probe.unique()) > 3 * len(probe):
        return None
    texts, places = _encoded(together := whole(cells))
    return CellPatterns(together, texts, places) if len(texts) <= _MOST_DISTINCT else None


def digit_patterns(cells: pa.ChunkedArray) -> CellPatterns | None:
    """The patterns of a column that starts with numbers, if they are few and tell its values."""
    families = rules.candidates(cells.slice(0, rules.PROBE_ROWS).to_pylist())
    if not families or families[0].option != "decimal" or cells.null_count == len(cells):
        return None
    together = pa.concat_arrays(cells.chunks)  # A copy, which starts at its buffers' starts.
    validity, offsets, text = together.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(together) + 1)
    data = np.frombuffer(text or b"", np.uint8, bounds[-1])
    is_digit = data - _ZERO < 10
    # A leading zero stays, since it marks a code.
    follows_digit = np.concatenate([[False], is_digit])
    follows_digit[bounds] = False
    alike = data.copy()
    np.putmask(alike, is_digit & (follows_digit[:-1] | (data != _ZERO)), _ONE)
    buffers = [validity, offsets, pa.py_buffer(alike)]
    texts, places = _encoded(pa.Array.from_buffers(pa.string(), len(together), buffers))
    if len(texts) > _MOST_DIGIT_PATTERNS:
        return None
    patterns = [pattern or "" for pattern in texts.to_pylist()]
    lengths = np.array([len(_digits(pattern)) for pattern in patterns], np.int32)
    if lengths.max() > _EXACT_DIGITS or any(map(_DEPENDS_ON_DIGITS.search, patterns)):
        return None
    ends = np.zeros(len(bounds), np.int32)
    np.cumsum(lengths[places], out=ends[1:])
    if ends[-1] != np.count_nonzero(is_digit):
        return None  # A marker of a missing value has left its bytes behind.
    filled = np.packbits((lengths > 0)[places], bitorder="little")
    buffers = [pa.py_buffer(part) for part in (filled, ends, data[is_digit])]
    digits = pa.Array.from_buffers(pa.string(), len(together), buffers).cast(pa.int64())
    return CellPatterns(together, texts, places, values_of(digits, np.int64))


def _encoded(cells: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    encoded = cells.dictionary_encode(null_encoding="encode")
    return encoded.dictionary, values_of(encoded.indices, np.int32)


def _digits(pattern: str) -> str:
    return re.sub("[^0-9]", "", pattern)


def _divisor(pattern: str | None, value: float | None) -> float | None:
    """What a pattern's digits are divided by to give its value: a signed power of ten.

    It is 0 where all the pattern's cells have that very value, and None where there is no telling.
    """
    digits = int(_digits(pattern or "") or 0)
    if value is None or not digits:
        return 0
    powers = (sign * 10.0**places for places in range(_EXACT_DIGITS + 3) for sign in (1, -1))
    return next((power for power in powers if digits / power == value), None)
