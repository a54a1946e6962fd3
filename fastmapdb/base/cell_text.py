"""Cells of any Arrow type as text."""

import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastmapdb.base.arrow_types import PER_SECOND

_HEX = np.frombuffer(b"".join(b"%02x" % byte for byte in range(256)), np.uint16)


def as_text(cells: pa.Array) -> pa.Array:
    """`cells` as large strings that lose nothing; nulls stay null.

    Numbers have the fewest digits that read back exactly, times are ISO 8601 (zoned ones in
    UTC), durations are seconds, blobs are hexadecimal after "\\x", and nested values are JSON.
    """
    arrow_type, types = cells.type, pa.types
    if types.is_dictionary(arrow_type):
        return as_text(cells.dictionary).take(cells.indices)
    if isinstance(arrow_type, pa.BaseExtensionType):
        if arrow_type.extension_name == "arrow.uuid":
            groups = r"\\x(.{8})(.{4})(.{4})(.{4})"
            return pc.replace_substring_regex(_hex(cells.storage), groups, r"\1-\2-\3-\4-")
        return as_text(cells.storage)
    if types.is_run_end_encoded(arrow_type):
        return as_text(pc.run_end_decode(cells))
    if _is_blob(arrow_type):
        return _hex(cells)
    if types.is_duration(arrow_type):
        ticks = cells.cast(pa.int64()).cast(pa.float64(), safe=False)
        return as_text(pc.divide(ticks, float(PER_SECOND[arrow_type.unit])))
    if types.is_timestamp(arrow_type) or types.is_time(arrow_type):
        return _times(cells)
    if types.is_nested(arrow_type) or types.is_interval(arrow_type):
        return _json(cells)
    if types.is_float64(arrow_type):
        return _floats(cells)
    return cells.cast(pa.large_string())


def is_number(arrow_type: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(arrow_type)
        or pa.types.is_floating(arrow_type)
        or pa.types.is_decimal(arrow_type)
    )


def column_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """`as_text`, for a whole column."""
    return pa.chunked_array([as_text(chunk) for chunk in column.chunks], pa.large_string())


def _floats(cells: pa.Array) -> pa.Array:
    text = cells.cast(pa.large_string())
    # Arrow turns to exponents at 1e10, which is no way to write an amount or a long key.
    size = pc.abs(cells)
    long = pc.and_(pc.greater_equal(size, 1e10), pc.less(size, 2.0**53))
    if not long.true_count:
        return text
    long = pc.and_(long, pc.equal(cells, pc.trunc(cells)))
    digits = pc.if_else(long, cells, 0.0).cast(pa.int64()).cast(pa.large_string())
    return pc.if_else(long, digits, text)


def _is_blob(arrow_type: pa.DataType) -> bool:
    return arrow_type in (pa.binary(), pa.large_binary(), pa.binary_view()) or bool(
        pa.types.is_fixed_size_binary(arrow_type)
    )


def _times(cells: pa.Array) -> pa.Array:
    zoned = getattr(cells.type, "tz", None) is not None
    if zoned:
        cells = cells.cast(pa.timestamp(cells.type.unit))
    text = cells.cast(pa.large_string())
    if zeros := len(str(PER_SECOND[cells.type.unit])) - 1:
        text = pc.replace_substring(text, "." + "0" * zeros, "")
    return concat_cells(text, "Z") if zoned else text


def concat_cells(*parts: pa.Array | str, between: str = "") -> pa.Array:
    """Large strings and constants, end to end in each row; null where a part is null."""
    operands = [
        pa.scalar(part, pa.large_string()) if isinstance(part, str) else part
        for part in (*parts, between)
    ]
    return pc.binary_join_element_wise(*operands)


def text_bytes(text: pa.Array) -> pa.Buffer:
    """The bytes of large strings or blobs, end to end and without a copy."""
    _, offsets, data = text.buffers()
    if not len(text) or data is None:
        return pa.py_buffer(b"")
    ends = np.frombuffer(offsets, np.int64)
    return data[int(ends[text.offset]) : int(ends[text.offset + len(text)])]


def _hex(cells: pa.Array) -> pa.Array:
    blobs = cells.cast(pa.large_binary()).fill_null(b"")
    offsets = np.zeros(len(blobs) + 1, np.int64)
    np.cumsum(2 * pc.binary_length(blobs).to_numpy(), out=offsets[1:])
    digits = _HEX[np.frombuffer(text_bytes(blobs), np.uint8)]
    text = pa.LargeStringArray.from_buffers(len(blobs), pa.py_buffer(offsets), pa.py_buffer(digits))
    return pc.if_else(cells.is_valid(), concat_cells("\\x", text), None)


def _json(cells: pa.Array) -> pa.Array:
    """Lists, maps and structs are put together in bulk; only unions and intervals go by cell."""
    arrow_type, types = cells.type, pa.types
    if types.is_map(arrow_type):
        return _json(cells.cast(pa.list_(pa.struct([arrow_type.key_field, arrow_type.item_field]))))
    if types.is_struct(arrow_type) and arrow_type.num_fields:
        members = [
            concat_cells(f"{json.dumps(field.name, ensure_ascii=False)}: ", _json_value(values))
            for field, values in zip(arrow_type, cells.flatten(), strict=True)
        ]
        text = concat_cells("{", concat_cells(*members, between=", "), "}")
    elif hasattr(arrow_type, "value_type"):
        offsets = np.zeros(len(cells) + 1, np.int64)
        np.cumsum(pc.list_value_length(cells).fill_null(0).to_numpy(), out=offsets[1:])
        items = pa.LargeListArray.from_arrays(offsets, _json_value(cells.flatten()))
        text = concat_cells("[", pc.binary_join(items, pa.scalar(", ", pa.large_string())), "]")
    else:
        text = pa.array([_json_cell(cell) for cell in cells.to_pylist()], pa.large_string())
    return pc.if_else(cells.is_valid(), text, None)


def _json_cell(cell: Any) -> str:
    if isinstance(cell, pa.MonthDayNano):
        cell = {"months": cell.months, "days": cell.days, "nanoseconds": cell.nanoseconds}
    return json.dumps(cell, ensure_ascii=False, default=str)


def _json_value(cells: pa.Array) -> pa.Array:
    arrow_type, types = cells.type, pa.types
    text = as_text(cells)
    bare = (types.is_nested, types.is_interval, types.is_boolean, types.is_integer)
    if types.is_floating(arrow_type):
        text = pc.replace_substring(pc.replace_substring(text, "nan", "NaN"), "inf", "Infinity")
    elif not (types.is_decimal(arrow_type) or any(test(arrow_type) for test in bare)):
        text = pc.replace_substring_regex(text, r'(["\\])', r"\\\1")
        present = np.bincount(np.frombuffer(text_bytes(text), np.uint8), minlength=32)
        for control in map(chr, np.flatnonzero(present[:32])):
            text = pc.replace_substring(text, control, json.dumps(control)[1:-1])
        text = concat_cells('"', text, '"')
    return text.fill_null("null")
