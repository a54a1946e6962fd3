"""Writing batches as Parquet."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from fastmapdb.base.cell_text import column_text

_PROBE_ROWS, _MOST_DISTINCT = 20_000, 0.95


@contextmanager
def parquet_writer(stream: BinaryIO) -> Iterator[Callable[[pa.Table], None]]:
    """Yield a function that writes one or more batches of one schema.

    A type that Parquet lacks is written as text.
    """
    writer: pq.ParquetWriter | None = None

    def write(batch: pa.Table) -> None:
        nonlocal writer
        if writer is None:
            writer = _opened(stream, batch)
        columns = [
            column if column.type == field.type else column_text(column)
            for column, field in zip(batch.columns, writer.schema, strict=True)
        ]
        writer.write_table(pa.table(columns, schema=writer.schema))

    try:
        yield write
    except BaseException:
        if writer is not None:
            with suppress(OSError, pa.ArrowException):  # The first error tells the cause.
                writer.close()
            writer.is_open = False
        raise
    if writer is not None:
        writer.close()


def _opened(stream: BinaryIO, first: pa.Table) -> pq.ParquetWriter:
    fields = [
        field if _storable(field) else field.with_type(pa.large_string()) for field in first.schema
    ]
    repeating = [name for name in first.column_names if _repeats(first[name])]
    return pq.ParquetWriter(stream, pa.schema(fields), use_dictionary=repeating)


def _repeats(cells: pa.ChunkedArray) -> bool:
    """Whether a dictionary would pay. For floats, keys and names it only costs time."""
    kind, types = cells.type, pa.types
    if types.is_integer(kind) or types.is_string(kind) or types.is_large_string(kind):
        head = cells.slice(0, _PROBE_ROWS)
        return bool(len(head.unique()) <= _MOST_DISTINCT * len(head))
    return not types.is_floating(kind)


def _storable(field: pa.Field) -> bool:
    try:
        pq.ParquetWriter(pa.BufferOutputStream(), pa.schema([field])).close()
    except pa.ArrowException:
        return False
    return True
