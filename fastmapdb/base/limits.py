"""The limits on the size of inputs, and the checks that enforce them."""

from typing import TYPE_CHECKING

from fastmapdb.base.errors import DataError, SourceError, SpecError

if TYPE_CHECKING:
    import pyarrow as pa

MOST_COLUMNS = 10_000
LONGEST_CELL = 1 << 24  # Bytes. In delimited text, it bounds the whole row.
LONGEST_COMPARED = 10_000  # Characters of a string attribute's value.
MOST_LEVELS = 2_000  # The levels that the wizard lists for ordering.
MOST_MATRIX_LEVELS = 1_000  # Checking the triangle inequality takes their cube.
MOST_GROUPS = 1_000
MOST_MATRIX_ROWS = 20_000  # Of `distance_matrix`.


def check_columns(count: int, what: str) -> None:
    """Refuse a table, called `what` in the message, that is too wide."""
    if count > MOST_COLUMNS:
        raise SourceError(
            f"{what} has {count:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Keep fewer columns, or transpose it if each column is a record."
        )


def check_cells(table: "pa.Table") -> None:
    """Refuse rows with a cell of text or bytes that is too long."""
    import pyarrow as pa

    measured = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
    for field, cells in zip(table.schema, table.columns, strict=True):
        coded = pa.types.is_dictionary(field.type)
        if (field.type.value_type if coded else field.type) not in measured:
            continue
        for chunk in cells.chunks:
            size = _longest_beyond(chunk.dictionary if coded else chunk, LONGEST_CELL, "binary")
            if size:
                raise SourceError(
                    f'Column "{field.name}" has a cell of {size:,} bytes, and the limit is '
                    f"{LONGEST_CELL:,}. Shorten it, or leave the column out with a query."
                )


def check_compared(name: str, texts: "pa.Array") -> None:
    """Refuse a string attribute with a value too long for an edit distance."""
    if length := _longest_beyond(texts, LONGEST_COMPARED, "utf8"):
        raise DataError(
            f'Attribute "{name}" has a value of {length:,} characters, and the limit for '
            f'comparing strings is {LONGEST_COMPARED:,}. Make it "categorical", or leave it out.'
        )


def check_matrix_levels(count: int) -> None:
    """Refuse a matrix of differences that is too large."""
    if count > MOST_MATRIX_LEVELS:
        raise SpecError(
            f"a matrix is limited to {MOST_MATRIX_LEVELS:,} levels, and this one has {count:,}. "
            "Merge levels, or give an order."
        )


def check_matrix_rows(count: int) -> None:
    """Refuse a matrix of distances between too many rows."""
    if count > MOST_MATRIX_ROWS:
        raise DataError(
            f"A distance matrix is limited to {MOST_MATRIX_ROWS:,} rows, and {count:,} would take "
            f"{8 * count**2 / 1e9:,.1f} GB. Set a sample or a filter in the spec."
        )


def _longest_beyond(cells: "pa.Array", limit: int, unit: str) -> int | None:
    """The greatest length, in "binary" bytes or "utf8" characters, if it is over `limit`."""
    if cells.get_total_buffer_size() <= limit:
        return None
    import pyarrow.compute as pc

    longest = pc.max(pc.call_function(f"{unit}_length", [cells])).as_py() or 0
    return longest if longest > limit else None
