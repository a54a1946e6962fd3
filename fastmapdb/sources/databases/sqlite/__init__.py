"""SQLite files. Any cell may hold any type, so a column's type comes from its cells."""

import math
import re
import sqlite3
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
from sqlglot import exp

from fastmapdb.base.formatting import counted
from fastmapdb.sources.databases.drivers import SharedTransaction, array_of, batch_of_rows
from fastmapdb.sources.databases.source import DatabaseSource
from fastmapdb.sources.databases.sqlite.sql import FUNCTIONS, SQLITE
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import BATCH_ROWS
from fastmapdb.sources.sql.engine import CatalogueEntry, Engine, KeyColumn, StoredColumn
from fastmapdb.sources.sql.mistakes import engine_error
from fastmapdb.sources.sql.statement import (
    Origin,
    Sql,
    Statement,
    among,
    call,
    case,
    constant,
    count_rows,
    quoted,
    render,
    select,
    stored,
)

# A key that names no column refers to the primary key. A virtual table may lack its module.
_FOREIGN_KEYS = """
    SELECT k.id, NULL, t.name, k."from", NULL, k."table", coalesce(
        (SELECT name FROM pragma_table_info(k."table")
         WHERE name = k."to" COLLATE NOCASE OR (k."to" IS NULL AND pk = k.seq + 1)), ''), 0
    FROM sqlite_master t, pragma_foreign_key_list(t.name) k
    WHERE t.type = 'table' AND t.rootpage ORDER BY t.name, k.id DESC, k.seq"""
_COLUMNS = """
    SELECT NULL, t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c
    WHERE t.type = 'table' AND t.rootpage ORDER BY t.name, c.cid"""
_INTEGER, _REAL, _TEXT, _BLOB, _ZERO_ONE, _BROKEN = 1, 2, 4, 8, 16, 32  # Kinds of cell.


def open_sqlite(path: Path) -> DatabaseSource:
    """A SQLite database file."""
    path = path.absolute()
    companions = (Path(f"{path}-{ending}") for ending in ("wal", "shm", "journal"))
    return DatabaseSource(SQLiteEngine(path), str(path), (path, *companions))


def _read_only_uri(path: Path) -> str:
    """A file's URI. SQLite refuses a host in it, so a Windows share's goes into the path."""
    return re.sub("^file://(?!/)", "file:////", path.as_uri()) + "?mode=ro"


class SQLiteEngine(Engine):
    """A database file, opened read-only."""

    dialect = SQLITE
    has_order = True

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stop = threading.Event()
        self._snapshots = SharedTransaction(self._end)
        with self._errors():
            self._connection = sqlite3.connect(
                _read_only_uri(path), uri=True, check_same_thread=False
            )
            for name, function in FUNCTIONS.items():
                self._connection.create_function(name, -1, function, deterministic=True)
            self._supply_mathematics()
            # Connection.interrupt would also end the streams that are open but not running.
            self._connection.set_progress_handler(self._stop.is_set, 100_000)

    def _supply_mathematics(self) -> None:
        """SQLite can be built without these functions."""
        try:
            self._connection.execute("SELECT sin(0)")
        except sqlite3.OperationalError:
            for function in (math.sin, math.cos, math.floor):
                self._connection.create_function(
                    function.__name__, 1, lambda x, f=function: x if x is None else float(f(x))
                )
            self._connection.create_function("ln", 1, math.log)

    def catalogue(self) -> list[CatalogueEntry]:
        listed = self._fetch_all(
            "SELECT name, type FROM sqlite_master "
            "WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
        )
        return [CatalogueEntry(None, name, kind) for name, kind in listed]

    def foreign_keys(self) -> list[KeyColumn]:
        return [KeyColumn(*row) for row in self._fetch_all(_FOREIGN_KEYS)]

    def column_names(self) -> list[tuple[str | None, str, str]]:
        return self._fetch_all(_COLUMNS)

    def select_all(self, entry: CatalogueEntry) -> str:
        # An index would give the rows in its own order, for some columns and filters only.
        in_order = "NOT INDEXED" if entry.kind == "table" else SQLITE.fence
        return f"SELECT * FROM {quoted('sqlite', entry.name)} {in_order}"

    def describe(self, select: str, entry: CatalogueEntry | None) -> list[StoredColumn]:
        with self._errors():
            empty = self._connection.execute(f"SELECT * FROM ({select}) LIMIT 0")
        names = [column[0] for column in empty.description]
        declared, keys = {}, set()
        if entry:
            listed = self._fetch_all("SELECT name, type, pk FROM pragma_table_xinfo(?)", entry.name)
            declared = {name: kind for name, kind, _ in listed}
            foreign = self._fetch_all('SELECT "from" FROM pragma_foreign_key_list(?)', entry.name)
            keys = {name for name, _, key in listed if key} | {name for (name,) in foreign}
        origin = Origin(select, len(names))
        columns = []
        for place, (name, mask) in enumerate(zip(names, self._cell_kinds(origin), strict=True)):
            column = _stored_column(name, declared.get(name, ""), mask, stored(place), name in keys)
            if mask & _BROKEN and column.form == "text":
                column = self._with_escapes(column, stored(place), origin)
            columns.append(column)
        return columns

    def check_syntax(self, query: str) -> None:
        self._fetch_all(f"EXPLAIN {query}")

    def _with_escapes(self, column: StoredColumn, cell: Sql, origin: Origin) -> StoredColumn:
        """Read text that is not all UTF-8, which Python's driver would refuse, with escapes."""
        text = call("fastmapdb_decoded", _bytes(cell))
        is_text = exp.EQ(this=call("typeof", cell.copy()), expression=constant("text"))
        broken = case((is_text, _is_broken(cell)))
        query = select([count_rows(), exp.Min(this=text)]).where(broken)
        ((count, example),) = self._fetch_all(render(query, "sqlite", origin).text())
        warning = (
            f'Column "{column.name}" has {counted(count, "cell")} whose text is not UTF-8, such '
            f'as "{(example or "")[:40]}". Each byte at fault is read as \\x and its code.'
        )
        value = case((is_text.copy(), text.copy()), otherwise=column.value)
        return replace(column, value=value, warning=warning)

    def _cell_kinds(self, origin: Origin) -> list[int]:
        """For each column, a bit mask of the kinds of cell in it."""
        bits = []
        is_utf8 = self._fetch_all("PRAGMA encoding") == [("UTF-8",)]
        for cell in map(stored, range(origin.width)):
            whole = case(
                (among(cell, [constant(0), constant(1)]), constant(_ZERO_ONE)),
                otherwise=constant(_INTEGER),
            )
            kinds = {"integer": whole, "real": constant(_REAL)}
            text = constant(_TEXT)
            if is_utf8:
                text = case((_is_broken(cell), constant(_BROKEN)), otherwise=text)
            kinds |= {"text": text, "blob": constant(_BLOB)}
            ifs = [exp.If(this=constant(kind), true=bit) for kind, bit in kinds.items()]
            bit = exp.Case(this=call("typeof", cell), ifs=ifs)
            bits.append(exp.Sum(this=exp.Distinct(expressions=[bit])))
        (row,) = self._fetch_all(render(select(bits), "sqlite", origin).text())
        masks = (total or 0 for total in row)
        return [mask | _TEXT if mask & _BROKEN else mask for mask in masks]

    def stream(
        self, statement: Statement, forms: Sequence[Form], bulk: bool
    ) -> Generator[pa.RecordBatch]:
        with self._errors(), closing(self._connection.cursor()) as cursor:
            cursor.execute(statement.text(), statement.values)
            while True:
                rows = cursor.fetchmany(BATCH_ROWS)
                yield batch_of_rows(rows, [partial(array_of, form) for form in forms])
                if len(rows) < BATCH_ROWS:
                    return
                self._stop.clear()

    def snapshot(self) -> AbstractContextManager[None]:
        return self._snapshots.hold()

    def _end(self) -> None:
        self._stop.clear()
        with suppress(sqlite3.ProgrammingError):  # It has been closed.
            self._connection.rollback()

    def interrupt(self) -> None:
        self._stop.set()

    def close(self) -> None:
        self._connection.close()

    def _fetch_all(self, text: str, *values: object) -> list[Any]:
        with self._errors():
            return self._connection.execute(text, values).fetchall()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        self._stop.clear()
        try:
            if self._snapshots.depth and not self._connection.in_transaction:
                self._connection.execute("BEGIN")
            yield
        except (sqlite3.Error, pa.ArrowException) as error:
            is_mistake = getattr(error, "sqlite_errorname", "") == "SQLITE_ERROR"
            is_mistake |= "number of bindings" in str(error)
            message = f'"{self._path}" cannot be read: {error}.'
            raise engine_error(message, str(error), is_mistake) from error


def _bytes(cell: Sql) -> Sql:
    return exp.Cast(this=cell.copy(), to=exp.DataType.build("blob"))


def _is_broken(text: Sql) -> Sql:
    """Whether text is not UTF-8."""
    return call("fastmapdb_broken", _bytes(text))


def _stored_column(name: str, declared: str, mask: int, value: Sql, key: bool) -> StoredColumn:
    type_name = declared.upper()
    numbers = mask & (_INTEGER | _REAL | _ZERO_ONE)
    form: Form
    if mask & _BLOB or (type_name.startswith("JSON") and mask & _TEXT):
        form = "other"
        value = _bytes(value)
    elif mask & _TEXT:
        # SQLite's own cast keeps only 15 digits of a float.
        form = "text"
        value = call("fastmapdb_text", value) if mask & _REAL else SQLITE.cast(value, form)
    elif type_name.startswith("BOOL") and mask in (0, _ZERO_ONE):
        form = "boolean"
    elif mask & _REAL or re.match(
        r"REAL|FLOA|DOUB|MONEY|(DECIMAL|NUMERIC) ?\(\d+, ?[1-9]", type_name
    ):
        form, value = "number", SQLITE.cast(value, "number")
    elif numbers or "INT" in type_name:
        form = "integer"
    else:
        form = (
            "date"
            if type_name == "DATE"
            else "timestamp"
            if re.match("DATE|TIMES", type_name)
            else "text"
        )
    money = bool(re.match("MONEY|CURRENCY", type_name))
    return StoredColumn(
        name, form, value, declared, key, money, mixed=bool(numbers and mask & _TEXT)
    )
