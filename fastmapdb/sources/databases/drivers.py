"""What the engines share in wrapping their drivers: connecting, transactions and Arrow batches."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import pyarrow as pa

from fastmapdb.base.cancellable import wait_for
from fastmapdb.base.progress import Progress
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import ARROW_TYPES

T = TypeVar("T")


@dataclass
class SharedTransaction:
    """Counts the open blocks that need one transaction, and calls `release` after the last."""

    release: Callable[[], None]
    depth: int = 0

    @contextmanager
    def hold(self) -> Iterator[None]:
        self.depth += 1
        try:
            yield
        finally:
            self.depth -= 1
            if not self.depth:
                self.release()


def conformed(reader: pa.RecordBatchReader, forms: Sequence[Form]) -> Iterator[pa.RecordBatch]:
    """A driver's Arrow batches, cast to the types that `Engine.stream` promises."""
    fields = zip(reader.schema, forms, strict=True)
    schema = pa.schema((field.name, ARROW_TYPES[form] or field.type) for field, form in fields)
    empty = True
    for batch in reader:
        empty = False
        yield batch if batch.schema == schema else batch.cast(schema)
    if empty:
        yield pa.RecordBatch.from_arrays(
            [pa.nulls(0, kind) for kind in schema.types], schema=schema
        )


def batch_of_rows(
    rows: Sequence[Sequence[Any]], converters: Sequence[Callable[[Sequence[Any]], pa.Array]]
) -> pa.RecordBatch:
    """A DB-API cursor's rows as an Arrow batch. Each converter makes one column's array."""
    columns = zip(*rows, strict=True) if rows else [()] * len(converters)
    arrays = [convert(cells) for convert, cells in zip(converters, columns, strict=True)]
    return pa.RecordBatch.from_arrays(arrays, [f"v{place}" for place in range(len(arrays))])


def array_of(form: Form, cells: Sequence[Any], binary: bool = True) -> pa.Array:
    """A converter for drivers that give dates as timestamps, and booleans as 0 and 1."""
    if form == "date":
        return pa.array(cells, pa.timestamp("us")).cast(pa.date32())
    if form == "boolean":
        return pa.array(cells, pa.int64()).cast(pa.bool_())
    return pa.array(cells, ARROW_TYPES[form] or (pa.binary() if binary else pa.string()))


def connect_cancellably(connect: Callable[[], T], progress: Progress) -> T:
    """Call `connect`, and stop waiting for it if `progress` cancels."""
    return wait_for(connect, lambda: progress("Connecting", 0, None), None)
