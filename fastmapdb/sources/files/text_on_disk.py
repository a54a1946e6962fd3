"""A text file too large for memory, parsed once into a temporary Parquet file.

The copy has each column's text and, as long as every cell is written plainly, its values too.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from fastmapdb.sources.files.clean_cells import cast_plainly, typed_plainly
from fastmapdb.sources.notations.text_rules import Form


@dataclass
class SpilledColumn:
    """The names of a column's text and values in the copy. Values count unless `form` is text."""

    text: str
    values: str
    form: Form = "text"
    has_markers: bool = False  # Whether a cell such as "-" became a missing value.


def spill(batches: Iterable[pa.RecordBatch], path: Path) -> list[SpilledColumn]:
    """Write batches of text to `path`, in flat memory. Without rows there are no columns."""
    import pyarrow.parquet as pq

    tables = (pa.Table.from_batches([batch]) for batch in batches if len(batch))
    if (table := next(tables, None)) is None:
        return []
    columns, fields, types = [], [], {}
    for place, cells in enumerate(table.columns):
        columns.append(column := SpilledColumn(f"t{place}", f"v{place}"))
        fields.append(pa.field(column.text, cells.type))
        if typed := typed_plainly(cells):
            column.form, types[place] = typed[0], typed[1].type
    schema = pa.schema([*fields, *((columns[at].values, type_) for at, type_ in types.items())])
    with pq.ParquetWriter(path, schema, use_dictionary=False, write_statistics=False) as writer:
        while table is not None:
            values = [_values(columns[at], table[at], type_) for at, type_ in types.items()]
            writer.write_table(pa.Table.from_arrays([*table.columns, *values], schema=schema))
            table = next(tables, None)
    return columns


def _values(column: SpilledColumn, cells: pa.ChunkedArray, type_: pa.DataType) -> pa.ChunkedArray:
    """The values of one batch, and a note in `column` of what they showed."""
    values = None if column.form == "text" else cast_plainly(cells, column.form)
    if values is None:
        column.form = "text"
        return pa.chunked_array([pa.nulls(len(cells), type_)])
    column.has_markers |= values.null_count > cells.null_count
    return values
