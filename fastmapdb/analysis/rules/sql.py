"""A rule's filters as a WHERE condition for the source that the rows came from."""

import unicodedata
from collections.abc import Collection, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from fastmapdb.projection.frame import Frame
from fastmapdb.sources.column import Queryable
from fastmapdb.sources.databases.duckdb.sql import DUCKDB
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import StoredColumn
from fastmapdb.sources.sql.statement import stored
from fastmapdb.sources.sql.typed import Field
from fastmapdb.sources.sql.where_text import SqlColumn
from fastmapdb.spec import Filter

_MOST_LEVELS_COMPARED = 50_000


def sql_of(filters: Sequence[Filter], frame: Frame, elsewhere: Collection[tuple[str, str]]) -> str:
    """The condition that a row passes all of a rule's `filters`.

    It allows for the hazards in `frame`, and for those that were seen `elsewhere` in the table.
    """
    hazards = hazards_in(filters, frame).union(elsewhere)
    conditions = (
        _queryable(frame, test.column).condition(
            test, (test.column, "gaps") in hazards, (test.column, "traps") in hazards
        )
        for test in filters
    )
    return " AND ".join(conditions) or "1 = 1"


def hazards_in(filters: Sequence[Filter], frame: Frame) -> frozenset[tuple[str, str]]:
    """Each tested column with "gaps" or "traps", where it has values that plain SQL may misread."""
    hazards = set()
    for test in filters:
        cells = frame.values(test.column)
        if cells.null_count:
            hazards.add((test.column, "gaps"))
        if _has_traps(cells, test, frame):
            hazards.add((test.column, "traps"))
    return frozenset(hazards)


def _queryable(frame: Frame, name: str) -> Queryable:
    """The database's column. One of a file or a frame is as `--query` sees it, in DuckDB."""
    column, stored_as = frame.column(name), frame.values(name).type
    if column.in_database is not None:
        return column.in_database
    form: Form
    if column.type != "date":
        form = "number" if column.type == "money" else column.type
    elif pa.types.is_timestamp(stored_as):
        form = "instant" if stored_as.tz else "timestamp"
    else:
        form = "date"
    stored_column = StoredColumn(column.stored_name or name, form, stored(0))
    return SqlColumn(DUCKDB, stored_column, Field(column, form, stored_column.value))


def _has_traps(cells: pa.ChunkedArray, test: Filter, frame: Frame) -> bool:
    """Whether there are NaNs or infinities, or levels that a collation may take for the test's."""
    column = frame.column(test.column)
    if pa.types.is_floating(cells.type):
        return not pc.all(pc.is_finite(cells), min_count=0).as_py()
    if column.type != "text" or column.in_database is None:
        return False
    listed = {_folded(str(value)) for value in test.values}
    levels = cells.cast(pa.large_string()).unique().drop_null()[:_MOST_LEVELS_COMPARED]
    unlisted = set(levels.to_pylist()).difference(test.values)
    return any(_folded(level) in listed for level in unlisted)


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold().rstrip())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
