"""Arrow types and arrays for the values that pyodbc gives."""

import struct
from collections.abc import Callable, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

import pyarrow as pa

_TYPES = {
    bool: pa.bool_(),
    int: pa.int64(),
    float: pa.float64(),
    date: pa.date32(),
    datetime: pa.timestamp("us"),
    time: pa.time64("us"),
    bytes: pa.binary(),
    bytearray: pa.binary(),
}


def arrow_type(description: Sequence[Any], declared: str) -> pa.DataType:
    """The type for a column of a cursor. `declared` is the database's name for it, if known."""
    _, kind, _, _, _, scale, _ = description
    if kind is Decimal and scale:
        return pa.float64()
    if kind is datetime and declared == "timestamptz":
        return pa.timestamp("us", "UTC")
    # Drivers may misreport a decimal's scale, so whole ones are typed like text: none is rounded.
    return _TYPES.get(kind, pa.string())


def array_of(type_: pa.DataType, kind: type, cells: Sequence[Any]) -> pa.Array:
    """Cells of the Python type `kind` as an array of `type_`."""
    if kind is Decimal and type_ == pa.float64():
        cells = [None if cell is None else float(cell) for cell in cells]
    elif kind is Decimal:
        cells = [None if cell is None else f"{cell:f}" for cell in cells]
    elif kind is not str and type_ == pa.string():
        cells = [None if cell is None else str(cell) for cell in cells]
    return pa.array(cells, type_)


def _zoned_time(raw: bytes | None) -> str | None:
    if raw is None:
        return None
    *fields, nanoseconds, hours, minutes = struct.unpack("<h5HI2h", raw)
    sign = "-" if hours < 0 or minutes < 0 else "+"
    moment = datetime(*fields).replace(microsecond=nanoseconds // 1000)
    return f"{moment.isoformat(' ')}{sign}{abs(hours):02}:{abs(minutes):02}"


def _hexadecimal(raw: bytes | None) -> str | None:
    return None if raw is None else f"0x{raw.hex()}"


def _text(raw: bytes | None) -> str | None:
    return None if raw is None else raw.decode(errors="backslashreplace")


CONVERTERS: dict[str, dict[int, Callable[[bytes | None], str | None]]] = {
    # pyodbc refuses datetimeoffset, geometry and the like, and variants.
    "tsql": {-155: _zoned_time, -151: _hexadecimal, -150: _hexadecimal},
    # Numbers and dates. The driver would force each cell into its column's type: 2.5 into 2.
    "sqlite": dict.fromkeys((-6, -5, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 91, 92, 93), _text),
}
"""By dialect and then by ODBC's code, the types that are read as text, and then typed like text."""
