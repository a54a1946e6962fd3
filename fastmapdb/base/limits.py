"""The limits on the size of inputs, and the checks that enforce them."""

from itertools import chain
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
MOST_ROWS_PASSED_OVER = 1_000_000_000  # By each of `skip`, `header_rows` and `footer`.
MOST_SPARSE_CELLS = 30_000_000  # Between the corners of a sheet that writes few of them out.
MOST_NESTING = 100  # Levels of brackets that every parser follows.
MOST_DIGITS = 4_300  # Of a whole number in JSON or TOML. Python converts no more.

_TOO_DEEP = f"has brackets nested more than {MOST_NESTING} deep. Remove some levels."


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


def check_sheet(name: str, rows: int, columns: int, written: int) -> None:
    """Refuse a sheet whose few `written` cells span so many that they would fill the memory."""
    if rows * columns > max(MOST_SPARSE_CELLS, 100 * written):
        raise SourceError(
            f'Sheet "{name}" spans {rows:,} rows and {columns:,} columns, but nearly all its cells '
            f"are empty or repeated, and the limit for those is {MOST_SPARSE_CELLS:,}. Move its "
            "table to the top left, and delete what is far from it."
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


def check_nesting(value: object, what: str) -> None:
    """Refuse lists or tables, called `what` in the message, that lie too deep in one another."""
    level = [value]
    for _ in range(MOST_NESTING + 1):
        # By identity, since a list may hold itself.
        nested = {id(item): item for item in level if isinstance(item, dict | list | tuple)}
        if not nested:
            return
        parts = (item.values() if isinstance(item, dict) else item for item in nested.values())
        level = list(chain.from_iterable(parts))
    raise SpecError(f"{what} {_TOO_DEEP}")


def beyond_parsing(error: RecursionError | ValueError) -> str:
    """Why Python gave up on JSON or TOML that is well formed. It follows the file's name."""
    too_long = f"has a whole number of over {MOST_DIGITS:,} digits. Put it in quotes."
    return _TOO_DEEP if isinstance(error, RecursionError) else too_long


def _longest_beyond(cells: "pa.Array", limit: int, unit: str) -> int | None:
    """The greatest length, in "binary" bytes or "utf8" characters, if it is over `limit`."""
    if cells.get_total_buffer_size() <= limit:
        return None
    import pyarrow.compute as pc

    longest = pc.max(pc.call_function(f"{unit}_length", [cells])).as_py() or 0
    return longest if longest > limit else None
