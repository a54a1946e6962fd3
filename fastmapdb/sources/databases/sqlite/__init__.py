"""SQLite files. Any cell may hold any type, so a column's type comes from its cells."""

import math
import re
import sqlite3
import threading
from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa
from sqlglot import exp

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import counted
from fastmapdb.sources.databases.snapshot import SharedTransaction
from fastmapdb.sources.databases.sqlite.sql import FUNCTIONS, SQLITE
from fastmapdb.sources.interface import BATCH_ROWS
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.database import DatabaseSource
from fastmapdb.sources.sql.engine import ARROW_TYPES, CatalogueEntry, Engine, StoredColumn
from fastmapdb.sources.sql.statement import (
    Origin,
    Sql,
    Statement,
    among,
    call,
    case,
    constant,
    quoted,
    render,
    select,
    stored,
)

_INTEGER, _REAL, _TEXT, _BLOB, _TRUTH, _BROKEN = 1, 2, 4, 8, 16, 32  # What a cell holds.


def open_sqlite(path: Path) -> DatabaseSource:
    """A SQLite database file."""
    path = path.absolute()
    beside = (Path(f"{path}-{ending}") for ending in ("wal", "shm", "journal"))
    return DatabaseSource(SQLiteEngine(path), str(path), (path, *beside))


def _read_only(path: Path) -> str:
    """A file's URI. SQLite refuses a host in it, so a Windows share's goes into the path."""
    return re.sub("^file://(?!/)", "file:////", path.as_uri()) + "?mode=ro"


class SQLiteEngine(Engine):
    """A database file, opened read-only."""

    dialect = SQLITE

    def __init__(self, path: Path) -> None:
        self._path = path
        self._stop = threading.Event()
        self._snapshots = SharedTransaction(self._end)
        with self._errors():
            self._connection = sqlite3.connect(_read_only(path), uri=True, check_same_thread=False)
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
            for own in (math.sin, math.cos, math.floor):
                self._connection.create_function(
                    own.__name__, 1, lambda x, own=own: x if x is None else float(own(x))
                )
            self._connection.create_function("ln", 1, math.log)

    def catalogue(self) -> list[CatalogueEntry]:
        listed = self._all(
            "SELECT name, type FROM sqlite_master "
            "WHERE type IN ('table', 'view') AND name NOT GLOB 'sqlite_*'"
        )
        return [CatalogueEntry(None, name, kind) for name, kind in listed]

    def select_all(self, entry: CatalogueEntry) -> str:
        # An index would give the rows in its own order, for some columns and filters only.
        steady = "NOT INDEXED" if entry.kind == "table" else SQLITE.fence
        return f"SELECT * FROM {quoted('sqlite', entry.name)} {steady}"

    def describe(self, select: str, entry: CatalogueEntry | None) -> list[StoredColumn]:
        with self._errors():
            empty = self._connection.execute(f"SELECT * FROM ({select}) LIMIT 0")
        names = [column[0] for column in empty.description]
        declared, keys = {}, set()
        if entry:
            listed = self._all("SELECT name, type, pk FROM pragma_table_xinfo(?)", entry.name)
            declared = {name: kind for name, kind, _ in listed}
            foreign = self._all('SELECT "from" FROM pragma_foreign_key_list(?)', entry.name)
            keys = {name for name, _, key in listed if key} | {name for (name,) in foreign}
        origin = Origin(select, len(names))
        columns = []
        for place, (name, held) in enumerate(zip(names, self._held(origin), strict=True)):
            column = _stored(name, declared.get(name, ""), held, stored(place), name in keys)
            if held & _BROKEN and column.form == "text":
                column = self._mended(column, stored(place), origin)
            columns.append(column)
        return columns

    def _mended(self, column: StoredColumn, cell: Sql, origin: Origin) -> StoredColumn:
        """A column of text that is not all UTF-8, which Python's driver would refuse."""
        text = call("fastmapdb_decoded", _bytes(cell))
        is_text = exp.EQ(this=call("typeof", cell.copy()), expression=constant("text"))
        broken = case((is_text, _is_broken(cell)))
        query = select([exp.Count(this=exp.Star()), exp.Min(this=text)]).where(broken)
        ((count, example),) = self._all(render(query, "sqlite", origin).text())
        warning = (
            f'Column "{column.name}" has {counted(count, "cell")} whose text is not UTF-8, such '
            f'as "{(example or "")[:40]}". Each byte at fault is read as \\x and its code.'
        )
        value = case((is_text.copy(), text.copy()), otherwise=column.value)
        return replace(column, value=value, warning=warning)

    def _held(self, origin: Origin) -> list[int]:
        """For each column, the bits of the kinds of cell in it."""
        bits = []
        is_utf8 = self._all("PRAGMA encoding") == [("UTF-8",)]
        for cell in map(stored, range(origin.width)):
            whole = case(
                (among(cell, [constant(0), constant(1)]), constant(_TRUTH)),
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
        (row,) = self._all(render(select(bits), "sqlite", origin).text())
        return [held | _TEXT if held & _BROKEN else held for held in (own or 0 for own in row)]

    def stream(
        self, statement: Statement, forms: Sequence[Form], bulk: bool
    ) -> Generator[pa.RecordBatch]:
        names = [f"v{place}" for place in range(len(forms))]
        with self._errors(), closing(self._connection.cursor()) as cursor:
            cursor.execute(statement.text(), statement.values)
            while True:
                rows = cursor.fetchmany(BATCH_ROWS)
                columns = zip(*rows, strict=True) if rows else [()] * len(forms)
                yield pa.RecordBatch.from_arrays(list(map(_array, columns, forms)), names)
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

    def _all(self, text: str, *values: object) -> list[Any]:
        with self._errors():
            return self._connection.execute(text, values).fetchall()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        self._stop.clear()
        try:
            if self._snapshots.count and not self._connection.in_transaction:
                self._connection.execute("BEGIN")
            yield
        except (sqlite3.Error, pa.ArrowException) as error:
            raise SourceError(f'"{self._path}" cannot be read: {error}.') from error


def _bytes(cell: Sql) -> Sql:
    return exp.Cast(this=cell.copy(), to=exp.DataType.build("blob"))


def _is_broken(text: Sql) -> Sql:
    """Whether text is not UTF-8."""
    return call("fastmapdb_broken", _bytes(text))


def _stored(name: str, declared: str, held: int, value: Sql, key: bool) -> StoredColumn:
    words = declared.upper()
    numbers = held & (_INTEGER | _REAL | _TRUTH)
    form: Form
    if held & _BLOB or (words.startswith("JSON") and held & _TEXT):
        form = "other"
        value = _bytes(value)
    elif held & _TEXT:
        # SQLite's own cast keeps only 15 digits of a float.
        form = "text"
        value = call("fastmapdb_text", value) if held & _REAL else SQLITE.cast(value, form)
    elif words.startswith("BOOL") and held in (0, _TRUTH):
        form = "boolean"
    elif held & _REAL or re.match(r"REAL|FLOA|DOUB|MONEY|(DECIMAL|NUMERIC) ?\(\d+, ?[1-9]", words):
        form, value = "number", SQLITE.cast(value, "number")
    elif numbers or "INT" in words:
        form = "integer"
    else:
        form = (
            "date" if words == "DATE" else "timestamp" if re.match("DATE|TIMES", words) else "text"
        )
    money = bool(re.match("MONEY|CURRENCY", words))
    return StoredColumn(
        name, form, value, declared, key, money, mixed=bool(numbers and held & _TEXT)
    )


def _array(cells: Sequence[Any], form: Form) -> pa.Array:
    if form == "date":
        return pa.array(cells, pa.timestamp("us")).cast(pa.date32())
    if form == "boolean":
        return pa.array(cells, pa.int64()).cast(pa.bool_())
    return pa.array(cells, ARROW_TYPES[form] or pa.binary())
