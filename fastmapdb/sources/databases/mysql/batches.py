"""Arrow batches from the text that MySQL sends. Arrow parses it, far faster than the driver."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pyarrow as pa
from pyarrow import csv

from fastmapdb.base.errors import SourceError
from fastmapdb.sources.databases.drivers import batch_of_rows
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import ARROW_TYPES

_SENT_AS: dict[Form, pa.DataType] = {"instant": pa.timestamp("us"), "date": pa.timestamp("us")}


def batch_of_lines(forms: Sequence[Form], rows: Sequence[Sequence[Any]]) -> pa.RecordBatch:
    """The batch for rows that are each one line of `sql.as_csv_lines`."""
    if not rows:
        return batch_of_cells(forms, rows, ["text"] * len(forms))
    try:
        text = "".join([row[0] for row in rows]).encode()
    except TypeError:
        raise SourceError(
            "A row is longer than the server's max_allowed_packet. Leave out its longest column."
        ) from None
    types = {f"v{at}": _SENT_AS.get(form) or ARROW_TYPES[form] for at, form in enumerate(forms)}
    table = csv.read_csv(
        pa.BufferReader(text),
        csv.ReadOptions(column_names=list(types), use_threads=False, block_size=len(text) + 1),
        csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=types,
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )
    columns = zip(table.columns, forms, strict=True)
    arrays = [cells.combine_chunks().cast(ARROW_TYPES[form]) for cells, form in columns]
    return pa.RecordBatch.from_arrays(arrays, list(types))


def batch_of_cells(
    forms: Sequence[Form], rows: Sequence[Sequence[Any]], types: Sequence[str]
) -> pa.RecordBatch:
    """The batch for rows of text. `types` are the server's, which tell what comes as bytes."""
    columns = zip(forms, types, strict=True)
    return batch_of_rows(rows, [partial(_array, *column) for column in columns])


def _array(form: Form, declared: str, cells: Sequence[Any]) -> pa.Array:
    is_binary = form == "other" and declared in ("blob", "binary(16)", "vector")
    texts = pa.array(cells, pa.binary() if is_binary else pa.string())
    if form in ("text", "other"):
        return texts
    try:
        return texts.cast(_SENT_AS.get(form) or ARROW_TYPES[form]).cast(ARROW_TYPES[form])
    except pa.ArrowInvalid:  # A whole number that was computed as a decimal, such as 3.0000.
        return texts.cast(pa.decimal256(76, 30)).cast(pa.int64()).cast(ARROW_TYPES[form])
