"""Arrow columns of any type as float64 numbers or as coded labels.

Equal values give equal results however they are stored: 1 and 1.0, a date and its midnight,
a dictionary and plain text.
"""

import math
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from distances.buffers import arrow_of, flags_of, text_array, values_of, whole
from distances.columns import MISSING, Coded, Floats
from fastmapdb.base.arrow_types import PER_SECOND, is_date, is_text
from fastmapdb.base.units import DAY

# Integers beyond this are counted from an origin, so that floats can tell them apart.
_EXACT = 2**50
_PROBE_ROWS, _MOSTLY = 10_000, 0.98


def origin_of(column: pa.ChunkedArray) -> int:
    """What `numbers_of` should subtract: the first day of dates, the least of huge integers."""
    if types.is_floating(column.type) or column.null_count == len(column):
        return 0
    array = _plain(column)
    if is_date(array.type):
        ticks, per_day = _ticks(array)
        return int(pc.min(ticks).as_py()) // per_day
    if types.is_integer(array.type) or types.is_decimal(array.type):
        low, high = pc.min_max(array).as_py().values()
        return int(low) if max(abs(low), abs(high)) > _EXACT else 0
    return 0


def numbers_of(column: pa.ChunkedArray, origin: int = 0, in_seconds: bool = False) -> Floats:
    """The values less `origin`, with NaN for nulls.

    Durations are in seconds. Dates count from 1970, in days unless `in_seconds`.
    """
    array = _plain(column)
    if array.null_count == len(array):
        return np.full(len(array), np.nan)
    if is_date(array.type):
        ticks, per_day = _ticks(array)
        if in_seconds:
            return numbers_of(pa.chunked_array([ticks])) * (DAY / per_day) - origin
        days, rest = np.divmod(values_of(ticks, np.int64), per_day)
        return _with_gaps((days - origin) + rest / per_day, array)
    if types.is_duration(array.type) or types.is_time(array.type):
        ticks = array.view(pa.int32() if array.type.bit_width == 32 else pa.int64())
        seconds: Floats = values_of(_floats(ticks), np.float64, np.nan)
        return seconds / PER_SECOND[array.type.unit]
    if origin and (types.is_integer(array.type) or types.is_decimal(array.type)):
        exact = array.cast(pa.decimal256(75, getattr(array.type, "scale", 0)))
        shift = text_array([str(origin)]).cast(pa.decimal256(len(str(origin)), 0))[0]
        array, origin = pc.subtract(exact, shift), 0
    numbers = values_of(_floats(array), np.float64, np.nan)
    return numbers - origin if origin else numbers


def coded_of(column: pa.ChunkedArray, unparsed: pa.ChunkedArray | None = None) -> Coded:
    """The values as NFC labels, in order of appearance. `unparsed` text stands in for nulls."""
    array = _plain(column)
    if array.null_count == len(array):
        coded = Coded(np.full(len(array), MISSING, np.int32), text_array([]))
    else:
        coded = _encoded(array)
        coded = _relabelled(coded, _labels(coded.labels))
    if unparsed is None:
        return coded
    text = coded_of(unparsed)
    codes = np.where(text.codes == MISSING, coded.codes, text.codes + len(coded.labels))
    labels = pa.concat_arrays([coded.labels, text.labels])
    return _encoded(labels.take(_with_nulls(codes)))


def listed_of(column: pa.ChunkedArray) -> Coded | None:
    """Code text that seldom repeats with one label for each cell; None for any other column.

    Equal values are not merged, which is quicker, so the result suits edit distances only.
    """
    probe = column.slice(0, _PROBE_ROWS)
    if not is_text(column.type) or len(probe.unique()) <= _MOSTLY * len(probe):
        return None
    array = _plain(column)
    has_value = flags_of(array.is_valid())
    codes = np.where(has_value, np.cumsum(has_value, dtype=np.int32) - 1, np.int32(MISSING))
    return Coded(codes, _normalised(array.drop_null()))


def coded_from(labels: Sequence[str | None]) -> Coded:
    """Python strings as a coded column."""
    distinct = {label: None for label in labels if label is not None}
    places: dict[str | None, int] = {label: place for place, label in enumerate(distinct)}
    codes = np.array([places.get(label, MISSING) for label in labels], np.int32)
    return Coded(codes, text_array(distinct))


def label_of(value: object) -> str:
    """The label that a Python value has as a category."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**63:
        return str(int(value))
    return unicodedata.normalize("NFC", str(value))


def _plain(column: pa.ChunkedArray) -> pa.Array:
    """One array, without dictionary, view or extension wrappers."""
    arrow_type = column.type
    if types.is_dictionary(arrow_type):
        labels = pa.large_string() if is_text(arrow_type.value_type) else arrow_type.value_type
        pieces = [chunk.dictionary.cast(labels).take(chunk.indices) for chunk in column.chunks]
        return whole(pa.chunked_array(pieces, labels))
    if isinstance(arrow_type, pa.BaseExtensionType):
        return _plain(column.cast(arrow_type.storage_type))
    return whole(column.cast(pa.large_string()) if is_text(arrow_type) else column)


def _ticks(dates: pa.Array) -> tuple[pa.Array, int]:
    """Dates as int64 ticks since 1970 UTC, and how many ticks make a day."""
    if types.is_date32(dates.type):
        return dates.view(pa.int32()).cast(pa.int64()), 1
    return dates.view(pa.int64()), DAY * PER_SECOND[getattr(dates.type, "unit", "ms")]


def _floats(array: pa.Array) -> pa.Array:
    if types.is_decimal(array.type):
        array = array.cast(pa.large_string())  # Arrow's direct cast can miss the nearest float.
    return array if array.type == pa.float64() else array.cast(pa.float64(), safe=False)


def _with_gaps(numbers: Floats, array: pa.Array) -> Floats:
    return np.where(flags_of(array.is_valid()), numbers, np.nan) if array.null_count else numbers


def _with_nulls(codes: np.ndarray) -> pa.Array:
    valid = pa.py_buffer(np.packbits(codes != MISSING, bitorder="little"))
    plain = arrow_of(codes)
    return pa.Array.from_buffers(plain.type, len(codes), [valid, plain.buffers()[1]])


def _encoded(array: pa.Array) -> Coded:
    if types.is_float16(array.type):
        array = _floats(array)
    dictionary = array.dictionary_encode()
    return Coded(values_of(dictionary.indices, np.int32, MISSING), dictionary.dictionary)


def _relabelled(coded: Coded, labels: pa.Array) -> Coded:
    """`coded` under new labels, which may repeat or be null."""
    if labels is coded.labels:
        return coded
    merged = _encoded(labels)
    return Coded(np.append(merged.codes, np.int32(MISSING))[coded.codes], merged.labels)


def _labels(distinct: pa.Array) -> pa.Array:
    """The label of each distinct value; null for NaN and infinities."""
    arrow_type = distinct.type
    if is_text(arrow_type):
        return _normalised(distinct)
    if types.is_integer(arrow_type) or types.is_boolean(arrow_type):
        return distinct.cast(pa.large_string())
    if is_date(arrow_type):
        ticks, per_day = _ticks(distinct)
        unit = "D" if per_day == 1 else getattr(arrow_type, "unit", "ms")
        instants = values_of(ticks, np.int64).view(f"datetime64[{unit}]")
        return text_array(np.datetime_as_string(instants, unit="auto").tolist())
    if types.is_decimal(arrow_type):
        digits = distinct.cast(pa.large_string()).to_pylist()
        return text_array(label_of(_exact(text)) for text in digits)
    numbers = numbers_of(pa.chunked_array([distinct]))
    places = np.where(np.isfinite(numbers), np.arange(len(numbers)), MISSING)
    return text_array(map(label_of, numbers.tolist())).take(_with_nulls(places))


def _exact(digits: str) -> int | float:
    whole_part, _, fraction = digits.partition(".")
    return float(digits) if fraction.strip("0") or "E" in digits else int(whole_part)


def _normalised(texts: pa.Array) -> pa.Array:
    # Nothing below U+0300 changes under NFC, so most text never becomes a Python string.
    if pc.all(pc.string_is_ascii(texts)).as_py():
        return texts
    may_change = pc.match_substring_regex(texts, r"[^\x00-\x{2ff}]")
    composed = text_array(map(label_of, texts.filter(may_change).to_pylist()))
    return pc.replace_with_mask(texts, may_change, composed)


def signed_log(numbers: Floats) -> Floats:
    """sign(x)·ln(1 + |x|)."""
    return np.copysign(np.log1p(np.abs(numbers)), numbers)


def wrapped(numbers: Floats, period: float, origin: int) -> Floats:
    """Numbers that count from `origin`, as their place within the period."""
    with np.errstate(invalid="ignore"):
        shift = origin % int(period) if period.is_integer() else math.fmod(origin, period)
        return np.mod(numbers + shift, period)
