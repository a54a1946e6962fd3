"""DuckDB: for its own files, and as the engine over text files, Parquet and tables in memory."""

import glob
import itertools
import os
import re
import tempfile
import uuid
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

import duckdb
import pyarrow as pa
from sqlglot import exp

from fastmapdb.base.formatting import one_line
from fastmapdb.base.progress import Progress
from fastmapdb.sources.column import Column
from fastmapdb.sources.databases.drivers import conformed
from fastmapdb.sources.databases.duckdb.columns import stored_column
from fastmapdb.sources.databases.duckdb.sql import DUCKDB
from fastmapdb.sources.databases.source import DatabaseSource
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import BATCH_ROWS, GUESS_ALL
from fastmapdb.sources.sql.engine import CatalogueEntry, Engine, KeyColumn, StoredColumn
from fastmapdb.sources.sql.mistakes import engine_error
from fastmapdb.sources.sql.relation import SqlRelation, query_relation
from fastmapdb.sources.sql.statement import Sampleable, Statement, constant, quoted, stored
from fastmapdb.spec import Kind, SourceSpec

_VIEW_NUMBERS = itertools.count()  # Of all engines, so that one can read the views of another.
_CATALOGUE = """
    SELECT table_schema, table_name, table_type, table_schema = current_schema()
    FROM information_schema.tables WHERE table_catalog = current_database()"""
_FOREIGN_KEYS = """
    SELECT constraint_index::VARCHAR, schema_name, table_name, unnest(constraint_column_names),
           schema_name, referenced_table, unnest(referenced_column_names), true
    FROM duckdb_constraints()
    WHERE constraint_type = 'FOREIGN KEY' AND database_name = current_database()"""
_COLUMNS = """
    SELECT schema_name, table_name, column_name FROM duckdb_columns()
    WHERE database_name = current_database() ORDER BY column_index"""
_KEYS = """
    SELECT schema_name, table_name, unnest(constraint_column_names) FROM duckdb_constraints()
    WHERE constraint_type IN ('PRIMARY KEY', 'FOREIGN KEY')"""
# By its words, since an error in mid-stream comes as one of Arrow's.
_MISTAKE = re.compile(
    "(Parser|Syntax|Binder|Catalog|Conversion|Out of Range|Mismatch Type|Invalid (Input|type)|"
    "Not implemented|Parameter Not (Allowed|Resolved)) Error"
)
_BAD_FILE = re.compile(r"CSV Error|Invalid Input Error: .*(\b[Ff]ile\b|Parquet)")


def open_duckdb(path: Path) -> DatabaseSource:
    """A DuckDB database file."""
    path = path.absolute()
    return DatabaseSource(DuckDBEngine(f'"{path}"', path), str(path), (path, Path(f"{path}.wal")))


def only_file(path: Path) -> str:
    """The SQL for a pattern that matches this file alone, even if its name holds `*` or `[`."""
    return constant(glob.escape(str(path.absolute()))).sql("duckdb")


class DuckDBEngine(Engine):
    """A database file opened read-only, or with no path an empty database in memory."""

    dialect = DUCKDB
    in_process = has_order = True

    def __init__(self, label: str, path: Path | None = None) -> None:
        self._label, self._is_file = label, path is not None
        self._arrow: dict[str, pa.Table] = {}
        self._peers: list[DuckDBEngine] = []
        self._running: duckdb.DuckDBPyConnection | None = None
        # Connections to one file share a database, and so must agree on their settings.
        identity = uuid.uuid5(uuid.NAMESPACE_URL, str(path.resolve())) if path else uuid.uuid4()
        spill = Path(tempfile.gettempdir(), f"fastmapdb-{os.getpid()}-{identity}")
        with self._errors():
            self._database = duckdb.connect(
                str(path or ":memory:"),
                read_only=path is not None,
                config={
                    "autoinstall_known_extensions": False,
                    # It turns a long IN list into a join, which loses the order of the rows.
                    "disabled_optimizers": "in_clause",
                    "python_enable_replacements": False,
                    "temp_directory": str(spill),
                },
            )
            self._database.execute("SET GLOBAL TimeZone = 'UTC'")

    def catalogue(self) -> list[CatalogueEntry]:
        with self._cursor() as cursor:
            return [
                CatalogueEntry(schema, name, "view" if kind == "VIEW" else "table", local)
                for schema, name, kind, local in cursor.execute(_CATALOGUE).fetchall()
            ]

    def foreign_keys(self) -> list[KeyColumn]:
        with self._cursor() as cursor:
            cursor.execute(_FOREIGN_KEYS)
            return [KeyColumn(*row) for row in cursor.fetchall()]

    def column_names(self) -> list[tuple[str | None, str, str]]:
        with self._cursor() as cursor:
            cursor.execute(_COLUMNS)
            return list(cursor.fetchall())

    def select_all(self, entry: CatalogueEntry) -> str:
        with self._cursor() as cursor:
            # The database is named too, since a schema may have its name.
            ((database,),) = cursor.execute("SELECT current_database()").fetchall()
        return f"SELECT * FROM {quoted('duckdb', database, entry.schema, entry.name)}"

    def describe(self, select: str, entry: CatalogueEntry | None) -> list[StoredColumn]:
        with self._cursor(select) as cursor:
            columns = cursor.execute(f"DESCRIBE {select}").fetchall()
            keys = cursor.execute(_KEYS).fetchall() if entry else []
        key_names = {key[2] for key in keys if entry and key[:2] == (entry.schema, entry.name)}
        return [
            stored_column(name, declared, stored(place), name in key_names)
            for place, (name, declared, *_) in enumerate(columns)
        ]

    def check_syntax(self, query: str) -> None:
        with self._cursor() as cursor:
            cursor.extract_statements(query)

    def stream(
        self, statement: Statement, forms: Sequence[Form], bulk: bool
    ) -> Generator[pa.RecordBatch]:
        text = statement.text()
        with self._cursor(text) as cursor:
            result = cursor.sql(text, params=statement.values or None)
            for batch in conformed(result.to_arrow_reader(BATCH_ROWS), forms):
                yield batch
                self._running = cursor

    def select_arrow(self, table: pa.Table) -> str:
        """A SELECT of an Arrow table, which is kept, without a copy, until the engine closes."""
        view = f"fastmapdb_arrow_{next(_VIEW_NUMBERS)}_"
        self._arrow[view] = table.rename_columns([f"a{i}" for i in range(table.num_columns)])
        return f"SELECT * FROM {view}"

    def join(self, engines: list["DuckDBEngine"]) -> None:
        """Become one of `engines`, each of which can read the Arrow tables of all."""
        self._peers = engines
        if self not in engines:
            engines.append(self)

    def describe_as(self, select: str, columns: Sequence[Column]) -> list[StoredColumn]:
        """The columns of a SELECT, with the names and the declarations of `columns`."""
        return [
            replace(
                column,
                name=c.name,
                declared=c.declared,
                key=c.key,
                money=c.type == "money",
                declaration=c.declaration,
            )
            for column, c in zip(self.describe(select, None), columns, strict=True)
        ]

    def arrow_relation(
        self,
        name: str,
        table: pa.Table,
        columns: Sequence[Column],
        kinds: Mapping[str, Kind],
        progress: Progress,
        options: SourceSpec = GUESS_ALL,
    ) -> SqlRelation:
        """The relation over an Arrow table that `frames.plain_table` made, without a copy."""
        origin = self.select_arrow(table)
        described = self.describe_as(origin, columns)
        whole = Sampleable(f"({origin})")
        arguments = name, self, origin, described, kinds, progress
        return SqlRelation(*arguments, options=options, shared_options=True, table=whole)

    def query_over(
        self,
        relations: Sequence[SqlRelation],
        table: str | None,
        query: str,
        kinds: Mapping[str, Kind],
        progress: Progress,
        options: SourceSpec = GUESS_ALL,
    ) -> SqlRelation:
        """A user's SELECT, which can read the typed `relations` by their names."""
        views = []
        for relation in relations:
            rows = relation.typed()
            names = ", ".join(quoted("duckdb", name) for name in relation.stored_names)
            body = rows.runner.statement(rows.subquery).text(_literal)
            views.append(f"{quoted('duckdb', relation.name)}({names}) AS ({body})")
        prelude = f"WITH {', '.join(views)} "
        warnings = [warning for relation in relations for warning in relation.warnings]
        guesses = [guess for relation in relations for guess in relation.guesses]
        return query_relation(
            self, table, query, kinds, progress, prelude, warnings, options, guesses
        )

    def limited_cache(self, width: int) -> AbstractContextManager[None]:
        """A block in which scans of so many columns do not keep the whole database file cached."""
        return self.limited_memory(192 + 4 * width) if self._is_file else nullcontext()

    @contextmanager
    def limited_memory(self, megabytes: int = 320) -> Iterator[None]:
        """A block in which a large grouping spills to disk rather than fill the memory."""
        settings = "SELECT current_setting('memory_limit'), current_setting('threads')"
        with self._cursor() as cursor:
            ((limit, threads),) = cursor.execute(settings).fetchall()
            cursor.execute(f"SET threads = {min(threads, 2)}; SET memory_limit = '{megabytes}MB'")
        try:
            yield
        finally:
            with self._cursor() as cursor:
                cursor.execute(f"SET memory_limit = '{limit}'; SET threads = {threads}")

    def interrupt(self) -> None:
        with suppress(duckdb.Error):
            if cursor := self._running:
                cursor.interrupt()

    def close(self) -> None:
        self._database.close()
        self._arrow.clear()

    @contextmanager
    def _cursor(self, statement: str = "") -> Iterator[duckdb.DuckDBPyConnection]:
        """A connection of its own, so that an open stream survives other statements."""
        with self._errors(), closing(self._database.cursor()) as cursor:
            cursor.execute("SET enable_progress_bar = false")
            for engine in self._peers or [self]:
                for view, table in engine._arrow.items():
                    if view in statement:
                        cursor.register(view, table)
            self._running = cursor
            yield cursor

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            cause = _error_cause(str(error))
            is_mistake = bool(_MISTAKE.match(cause)) and not _BAD_FILE.search(str(error))
            message = f"{self._label} cannot be read. {cause}"
            raise engine_error(message, cause, is_mistake) from error


def _error_cause(message: str) -> str:
    """DuckDB's message without our own statement, and without advice on DuckDB's options."""
    if line := re.search(r"CSV Error on Line: (\d+)", message):
        if cells := re.search(r"Expected Number of Columns: (\d+) Found: (\d+)", message):
            more = "more" if int(cells[2]) > int(cells[1]) else "fewer"
            return f"Line {line[1]} has {more} than the {cells[1]} cells of the others; mend it."
        if "unterminated quote" in message:
            return f"Line {line[1]} has a quote that is not closed where its cell ends; mend it."
        if "Invalid unicode" in message:
            return f"Line {line[1]} is not UTF-8 text; save the file as UTF-8."
    return one_line(re.split(r"\n+(?:LINE \d+:|Possible (?:fixes|Solution))", message)[0])


def _literal(value: object) -> str:
    """A bound value as SQL. A double goes through text, which keeps every bit."""
    literal = exp.cast(constant(repr(value)), "double") if isinstance(value, float) else value
    return exp.convert(literal).sql("duckdb")
