"""A text file too large for memory, parsed once into a temporary Parquet file.

The copy has each column's text and, as long as every cell is written plainly, its values too.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from fastmapdb.sources.files.text_cache.clean_cells import cast_plain_cells, infer_plain_values
from fastmapdb.sources.notations.text_rules import Form


@dataclass
class DiskColumn:
    """A column's two names in the copy. Its `values` are valid only if `form` is not text."""

    text: str
    values: str
    form: Form = "text"
    has_markers: bool = False  # Whether a cell such as "-" became a missing value.


def write_columns(batches: Iterable[pa.RecordBatch], path: Path) -> list[DiskColumn]:
    """Write batches of text to `path`, in flat memory. Without rows there are no columns."""
    import pyarrow.parquet as pq

    tables = (pa.Table.from_batches([batch]) for batch in batches if len(batch))
    if (table := next(tables, None)) is None:
        return []
    columns, fields, types = [], [], {}
    for place, cells in enumerate(table.columns):
        columns.append(column := DiskColumn(f"t{place}", f"v{place}"))
        fields.append(pa.field(column.text, cells.type))
        if typed := infer_plain_values(cells):
            column.form, types[place] = typed[0], typed[1].type
    schema = pa.schema([*fields, *((columns[at].values, type_) for at, type_ in types.items())])
    with pq.ParquetWriter(path, schema, use_dictionary=False, write_statistics=False) as writer:
        while table is not None:
            values = [_values(columns[at], table[at], type_) for at, type_ in types.items()]
            writer.write_table(pa.Table.from_arrays([*table.columns, *values], schema=schema))
            table = next(tables, None)
    return columns


def _values(column: DiskColumn, cells: pa.ChunkedArray, type_: pa.DataType) -> pa.ChunkedArray:
    """The values of one batch. If a cell does not fit, `column` becomes text."""
    values = None if column.form == "text" else cast_plain_cells(cells, column.form)
    if values is None:
        column.form = "text"
        return pa.chunked_array([pa.nulls(len(cells), type_)])
    column.has_markers |= values.null_count > cells.null_count
    return values
