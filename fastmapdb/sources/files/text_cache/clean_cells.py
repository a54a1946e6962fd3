"""Casts a column of text in bulk, if every cell is a plain number, ISO date or boolean.

The result is that of `text_rules`, or None. Arrow's casts accept more than those rules do
(hex, leading zeros, "nan"), so the bytes are checked too.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.buffers import arrow_of, flags_of, text_array
from fastmapdb.sources.notations import text_rules as rules
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.notations.times import are_on_day_zero
from fastmapdb.sources.sql.engine import ARROW_TYPES

_MINUS, _POINT, _ZERO, _NINE = b"-.09"
_INTEGER_BYTES = 18  # Longer ones may not fit 64 bits.
_NUMBER_BYTES = 40
_STAMP_BYTES = (16, 19, 21, 22, 23, 24, 25, 26)  # To the minute, the second, or its fractions.
_EXPONENT = r"^-?[0-9]+([.][0-9]+)?[eE][+-]?[0-9]{1,2}$"
# Numbers whose point, unlike that of 1.234, cannot be a thousands separator.
_SURE_POINT = re.compile(r"-?(0|[0-9]{4,})[.][0-9]+|.*[.]([0-9]{1,2}|[0-9]{4,})(e.*)?")
_BOOLEANS = ("true", "True", "TRUE", "false", "False", "FALSE")
_PADDING_BYTES = np.isin(np.arange(256), list(rules.PADDING.encode()))


def infer_plain_values(cells: pa.ChunkedArray) -> tuple[Form, pa.ChunkedArray] | None:
    """The form and values of plain numbers, ISO dates or booleans; None if there is any doubt."""
    first = rules.present(cells.slice(0, rules.PROBE_ROWS).to_pylist())
    if not first:
        return None
    for form in _forms_like(first):
        if (values := cast_plain_cells(cells, form)) is not None:
            return form, values
    return None


def cast_plain_cells(cells: pa.ChunkedArray, form: Form) -> pa.ChunkedArray | None:
    """The values of cells that are each missing or plainly of `form`; None if one is not."""
    if (values := _cast(cells, form)) is not None:
        return values
    known = _without(cells, rules.MISSING_AMONG_VALUES)
    return None if known is cells else _cast(known, form)


def is_plain_text(cells: pa.ChunkedArray) -> bool:
    """Whether no cell has padding to trim or could be a missing marker."""
    for chunk in cells.chunks:
        data, starts, lengths = _bytes_of(chunk)
        if not lengths.all():
            return False
        edges = data[starts], data[starts + lengths - 1]
        # Other characters share their bytes with the no-break space.
        doubtful = np.flatnonzero(_PADDING_BYTES[edges[0]] | _PADDING_BYTES[edges[1]])
        if len(doubtful):
            some = chunk.drop_null().take(arrow_of(doubtful))
            if not pc.utf8_trim(some, rules.PADDING).equals(some):
                return False
    return _without(cells, rules.MISSING_AMONG_VALUES) is cells


def _forms_like(first: list[str]) -> Iterator[Form]:
    """The forms worth trying for a column that starts with these values."""
    if first[0] in _BOOLEANS:
        yield "boolean"
    elif are_on_day_zero(first):
        return
    elif re.match("[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}", first[0]):
        yield "date" if len(first[0]) == 10 else "timestamp"
    elif any(map(_SURE_POINT.fullmatch, first)):
        yield "number"
    elif re.fullmatch("-?[0-9]+", first[0]):
        yield "integer"


def _cast(cells: pa.ChunkedArray, form: Form) -> pa.ChunkedArray | None:
    chunks = []
    for chunk in cells.chunks:
        if not _is_written_plainly(chunk, form):
            return None
        try:
            chunks.append(chunk.cast(ARROW_TYPES[form]))
        except pa.ArrowInvalid:
            return None
    return pa.chunked_array(chunks, ARROW_TYPES[form])


def _is_written_plainly(chunk: pa.Array, form: Form) -> bool:
    """Whether Arrow's cast to `form`, if it succeeds, gives the same values as `text_rules`."""
    data, starts, lengths = _bytes_of(chunk)
    if not len(starts):
        return True
    if not lengths.all():
        return False
    if form == "boolean":
        return bool(pc.all(_among(chunk.drop_null(), _BOOLEANS)).as_py())
    lead = data[starts]
    if form in ("date", "timestamp"):
        sizes = (10,) if form == "date" else _STAMP_BYTES
        return bool(np.isin(lengths, sizes).all() and (lead > _ZERO).all())
    if lengths.max() > (_INTEGER_BYTES if form == "integer" else _NUMBER_BYTES):
        return False
    signed = lead == _MINUS
    digit = starts + signed
    lead, second = data.take(digit, mode="clip"), data.take(digit + 1, mode="clip")
    zero_led = (lead == _ZERO) & (lengths > 1 + signed) & (second != _POINT)
    if lead.min() < _ZERO or zero_led.any():
        return False
    if data.max() <= _NINE:
        return True
    if form == "integer":
        return False
    lettered = np.searchsorted(starts, np.flatnonzero(data > _NINE), "right") - 1
    some = chunk.drop_null().take(arrow_of(lettered))
    return bool(pc.all(pc.match_substring_regex(some, _EXPONENT)).as_py())


def _bytes_of(chunk: pa.Array) -> tuple[NDArray[np.uint8], NDArray[Any], NDArray[Any]]:
    """The bytes of the cells that are not null, and each one's start and length."""
    _, offsets, text = chunk.buffers()
    bounds = np.frombuffer(offsets, np.int32, len(chunk) + 1, 4 * chunk.offset)
    data = np.frombuffer(text or b"", np.uint8)[bounds[0] : bounds[-1]]
    starts, lengths = bounds[:-1] - bounds[0], np.diff(bounds)
    if chunk.null_count:
        valid = flags_of(chunk.is_valid())
        if lengths[~valid].any():  # A marker's bytes are still there.
            return _bytes_of(chunk.drop_null())
        starts, lengths = starts[valid], lengths[valid]
    return data, starts, lengths


def _among(cells: pa.Array | pa.ChunkedArray, texts: tuple[str, ...]) -> Any:
    return pc.is_in(cells, value_set=text_array(texts).cast(pa.string()))


def _without(cells: pa.ChunkedArray, markers: tuple[str, ...]) -> pa.ChunkedArray:
    """`cells` with null for each of `markers`; the same object if it holds none."""
    marked = _among(cells, markers)
    if not pc.any(marked).as_py():
        return cells
    return pc.if_else(marked, pa.nulls(1, pa.string())[0], cells)
