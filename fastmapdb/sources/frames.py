"""Converts in-memory tables to Arrow tables of a few plain types, copying only where needed."""

import sys
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distances.buffers import arrow_of
from fastmapdb.base.arrow_types import PER_SECOND, is_date, is_text
from fastmapdb.base.errors import SourceError
from fastmapdb.base.limits import check_columns
from fastmapdb.sources.arrow_metadata import (
    common_order,
    declaration_of,
    index_names,
    is_money,
    ordered_names,
    periods_of,
)
from fastmapdb.sources.column import Column, ValueType
from fastmapdb.sources.names import unique_names


def as_table(frame: Any) -> pa.Table:
    """An Arrow table, batch or stream, a pandas or Polars frame, or a 2D array as a table."""
    # Whoever passes a frame has imported its library, so it is never imported here.
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if isinstance(frame, pa.Table):
        return frame
    if isinstance(frame, pa.RecordBatch):
        return pa.Table.from_batches([frame])
    if isinstance(frame, np.ndarray):
        return _from_numpy(frame)
    if pandas and isinstance(frame, pandas.Series):
        frame = frame.to_frame()
    if pandas and isinstance(frame, pandas.DataFrame):
        check_columns(frame.shape[1], "The frame")
        names = [" ".join(map(str, n)).strip() if isinstance(n, tuple) else str(n) for n in frame]
        return pa.Table.from_arrays([_from_values(cells) for _, cells in frame.items()], names)
    if polars and isinstance(frame, polars.LazyFrame):
        frame = frame.collect()
    if polars and isinstance(frame, polars.DataFrame):
        return pa.Table.from_arrays([_from_polars(s, polars) for s in frame], frame.columns)
    if hasattr(frame, "__arrow_c_stream__"):
        try:
            return pa.RecordBatchReader.from_stream(frame).read_all()
        except pa.ArrowException as error:
            raise SourceError(f"Cannot read the {type(frame).__name__}: {error}") from error
    raise SourceError(
        f"Cannot read a {type(frame).__name__}. Give a path, a URL, an Arrow table, "
        "a pandas or Polars frame, or a 2D NumPy array."
    )


def plain_table(table: pa.Table) -> tuple[pa.Table, tuple[Column, ...]]:
    """`table` with unique names and with values as `Rows` promises them, and its columns."""
    if not table.num_columns:
        raise SourceError("The table has no columns.")
    check_columns(table.num_columns, "The table")
    names = unique_names(table.column_names)
    index, ordered = index_names(table.schema), ordered_names(table.schema)
    arrays, columns = [], []
    for name, field, cells in zip(names, table.schema, table.columns, strict=True):
        order = _order_of(cells) if field.name in ordered else ()
        if periods := periods_of(field):
            numbers = [getattr(chunk, "storage", chunk) for chunk in cells.chunks]
            cells = periods.starts(pa.chunked_array(numbers, pa.int64()))
        arrays.append(_plain(cells))
        value_type = _value_type(arrays[-1].type)
        if value_type in ("integer", "number") and is_money(field):
            value_type = "money"
        declaration = declaration_of(field, field.name in index, order)
        columns.append(
            Column(name, value_type, str(field.type), _is_uuid(field.type), order, declaration)
        )
    return pa.Table.from_arrays(arrays, names), tuple(columns)


def _order_of(cells: pa.ChunkedArray) -> tuple[str, ...]:
    if not pa.types.is_dictionary(cells.type):
        return ()
    return common_order(chunk.dictionary.drop_null().to_pylist() for chunk in cells.chunks)


def _from_numpy(array: NDArray[Any]) -> pa.Table:
    if array.dtype.names and array.ndim == 1:
        names = list(array.dtype.names)
        return pa.Table.from_arrays([_from_values(array[name]) for name in names], names)
    if array.ndim != 2:
        raise SourceError(
            f"The array has shape {array.shape}. Give a 2D array, with a row for each point."
        )
    check_columns(array.shape[1], "The array")
    if isinstance(array, np.matrix):
        array = np.asarray(array)
    names = [f"column_{place + 1}" for place in range(array.shape[1])]
    return pa.Table.from_arrays([_from_values(cells) for cells in array.T], names)


def _from_values(values: Any) -> pa.Array:
    """A NumPy vector or a pandas series. Values of mixed types become text, to be typed later."""
    if isinstance(values.dtype, np.dtype):
        if not values.dtype.isnative:
            values = values.astype(values.dtype.newbyteorder("="))
        if values.dtype == np.longdouble:
            values = values.astype(np.float64)
        if values.dtype.kind in "iuf" and not isinstance(values, np.ma.MaskedArray):
            return arrow_of(np.asarray(values))
    try:
        cells = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        return _as_text(values.tolist())
    if pa.types.is_dictionary(cells.type) and "pandas.interval" in str(cells.type):
        # The bins of pandas.cut are categories, known by their labels.
        labels = _as_text(values.cat.categories.tolist())
        return pa.DictionaryArray.from_arrays(cells.indices, labels, ordered=cells.type.ordered)
    return cells


def _from_polars(series: Any, polars: Any) -> pa.Array:
    if series.dtype == polars.Object:
        return _as_text(series.to_list())
    if series.dtype == polars.Enum:  # Arrow calls every Enum ordered, but most are mere names.
        return series.cast(polars.Categorical).to_arrow()
    try:
        return series.to_arrow()
    except pa.ArrowException:  # Arrow has no 128-bit integers.
        return series.cast(polars.String).to_arrow()


def _as_text(values: list[Any]) -> pa.Array:
    def is_missing(value: Any) -> bool:
        if isinstance(value, float | np.floating):
            return bool(np.isnan(value))
        return value is None or type(value).__name__ in ("NAType", "NaTType")

    return pa.array([None if is_missing(v) else str(v) for v in values], pa.large_string())


def _plain(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    type_, types = cells.type, pa.types
    if types.is_float64(type_) or types.is_integer(type_):
        return cells
    if _is_uuid(type_):
        return pa.chunked_array([_as_text(cells.to_pylist())])
    if types.is_dictionary(type_) and type_.value_type not in (pa.string(), pa.large_string()):
        values = [_plain(pa.chunked_array([c.dictionary])).take(c.indices) for c in cells.chunks]
        chunks = [chunk for part in values for chunk in part.chunks]
        return (
            pa.chunked_array(chunks) if chunks else _plain(pa.chunked_array([], type_.value_type))
        )
    if types.is_run_end_encoded(type_):
        import pyarrow.compute

        return _plain(pyarrow.compute.run_end_decode(cells))
    if types.is_string_view(type_) or types.is_null(type_):
        return cells.cast(pa.large_string())
    if types.is_binary_view(type_):
        return cells.cast(pa.large_binary())
    if types.is_float16(type_):
        return cells.cast(pa.float32())
    if types.is_date64(type_):
        return cells.cast(pa.date32(), safe=False)
    if types.is_decimal(type_):
        # Through text, the only conversion that gives the nearest double in every engine.
        text = cells.cast(pa.large_string())
        if type_.scale:
            return text.cast(pa.float64())
        return text.cast(pa.int64()) if type_.precision <= 18 else text
    if types.is_duration(type_) or types.is_time(type_):
        import pyarrow.compute

        ticks = cells.cast(pa.int32() if types.is_time32(type_) else pa.int64())
        return pyarrow.compute.divide(
            ticks.cast(pa.float64(), safe=False), float(PER_SECOND[type_.unit])
        )
    return cells


def _value_type(type_: pa.DataType) -> ValueType:
    if pa.types.is_floating(type_):
        return "number"
    if pa.types.is_integer(type_):
        return "integer"
    if pa.types.is_boolean(type_):
        return "boolean"
    if is_date(type_):
        return "date"
    return "text" if is_text(type_) or pa.types.is_dictionary(type_) else "other"


def _is_uuid(type_: pa.DataType) -> bool:
    return isinstance(type_, pa.BaseExtensionType) and type_.extension_name == "arrow.uuid"
