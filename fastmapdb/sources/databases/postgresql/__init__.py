"""PostgreSQL: psycopg2 for the catalogue and aggregates, and ADBC for rows in bulk."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import count, groupby
from typing import Any

import psycopg2
import psycopg2.extensions
import pyarrow as pa

from fastmapdb.base.formatting import listed
from fastmapdb.base.progress import Progress
from fastmapdb.sources.databases.drivers import batch_of_rows, conformed, connect_cancellably
from fastmapdb.sources.databases.postgresql.columns import stored_columns
from fastmapdb.sources.databases.postgresql.repertoire import Repertoire
from fastmapdb.sources.databases.postgresql.server import PostgreSQLServer, resolved_dsn
from fastmapdb.sources.databases.postgresql.sql import POSTGRESQL, BytewiseDialect
from fastmapdb.sources.databases.postgresql.transactions import Transactions
from fastmapdb.sources.databases.source import DatabaseSource
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import (
    ARROW_TYPES,
    CatalogueEntry,
    Engine,
    KeyColumn,
    StoredColumn,
)
from fastmapdb.sources.sql.statement import Statement, quoted

_BATCH_BYTES = 4 << 20
_CURSOR_ROWS = 16_384
# Not supported, a syntax error, an internal error: how a server turns down binary COPY.
_NO_COPY = ("0A000", "42601", "XX000")
# An ALTER TABLE that waits for the snapshot's lock would keep a second connection waiting for ever.
_LOCK_WAIT, _NO_LOCK = "SET LOCAL lock_timeout = '1s'", "55P03"
_ABSENT = "\x7f"  # Stands for a character that the database's encoding lacks.


_KINDS = {
    "r": "table",
    "p": "partitioned table",
    "v": "view",
    "m": "materialised view",
    "f": "foreign table",
}
# The last two columns are filled only for a role that may read some of a relation's columns.
_CATALOGUE = """
    SELECT n.nspname, c.relname, c.relkind, pg_table_is_visible(c.oid),
           a.attname, has_column_privilege(c.oid, a.attnum, 'SELECT')
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    LEFT JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
      AND NOT has_table_privilege(c.oid, 'SELECT') AND has_any_column_privilege(c.oid, 'SELECT')
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f')
      AND n.nspname !~ '^(pg_|gp_toolkit$|information_schema$)'
    ORDER BY c.oid, a.attnum"""
_KEYS = """
    SELECT a.attname FROM pg_constraint k
    JOIN pg_attribute a ON a.attrelid = k.conrelid AND a.attnum = ANY (k.conkey)
    WHERE k.conrelid = %s::regclass AND k.contype IN ('p', 'f')"""
# information_schema would hide the keys from a role that may only SELECT. A partition's key
# counts as its table's, though other partitions may lack it.
_FOREIGN_KEYS = """
    SELECT k.oid::text, n.nspname, c.relname, a.attname, fn.nspname, f.relname, fa.attname,
           k.convalidated AND c.oid = k.conrelid AND f.oid = k.confrelid
             AND (c.relkind = 'p' OR NOT c.relhassubclass)
             AND (f.relkind = 'p' OR NOT f.relhassubclass)
    FROM (SELECT oid, conrelid, confrelid, conkey, confkey, convalidated,
                 generate_subscripts(conkey, 1) AS place
          FROM pg_constraint WHERE contype = 'f') AS k
    LEFT JOIN ({partitions}) AS p ON p.inhrelid = k.conrelid
    LEFT JOIN ({partitions}) AS fp ON fp.inhrelid = k.confrelid
    JOIN pg_class c ON c.oid = coalesce(p.inhparent, k.conrelid)
    JOIN pg_class f ON f.oid = coalesce(fp.inhparent, k.confrelid)
    JOIN pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_namespace fn ON fn.oid = f.relnamespace
    JOIN pg_attribute a ON a.attrelid = k.conrelid AND a.attnum = k.conkey[k.place]
    JOIN pg_attribute fa ON fa.attrelid = k.confrelid AND fa.attnum = k.confkey[k.place]
    ORDER BY k.oid, k.place""".format(
    partitions="SELECT i.* FROM pg_inherits i JOIN pg_class t ON t.oid = i.inhparent "
    "WHERE t.relkind = 'p'"
)
_COLUMNS = """
    SELECT n.nspname, c.relname, a.attname
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^(pg_|information_schema$)'
      AND c.oid NOT IN (SELECT inhrelid FROM pg_inherits)
      AND has_column_privilege(c.oid, a.attnum, 'SELECT')
    ORDER BY c.oid, a.attnum"""
_TYPES = """
    SELECT t.oid, typname, typcategory, format_type(t.oid, NULL),
           ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder)
    FROM pg_type t WHERE t.oid = ANY (%s)"""


def open_postgresql(url: str, progress: Progress) -> DatabaseSource:
    """The database at a postgresql:// URL. libpq fills in what the URL leaves out."""
    server = PostgreSQLServer(url)
    engine = connect_cancellably(lambda: PostgreSQLEngine(server), progress)
    return DatabaseSource(engine, server.url)


class PostgreSQLEngine(Engine):
    """Every statement runs in a read-only transaction, which is rolled back."""

    def __init__(self, server: PostgreSQLServer) -> None:
        self._server = server
        connection = server.connect()
        self._transactions = Transactions(server, connection)
        self._cursors = count()
        encoding = connection.get_parameter_status("server_encoding")
        self.dialect, self._codec = POSTGRESQL, "utf-8"
        self._repertoire = Repertoire(encoding)
        if encoding == "SQL_ASCII":  # Nothing is converted, so it takes any character.
            self.dialect = BytewiseDialect(**vars(POSTGRESQL))
        else:
            self._codec = psycopg2.extensions.encodings.get(encoding.replace("_", ""), "utf-8")
        # width_bucket takes an array from 9.5 on, and Greenplum 6 is 9.4.
        self.dialect = replace(self.dialect, searches_arrays=connection.server_version >= 90500)

    def catalogue(self) -> list[CatalogueEntry]:
        with self._transaction() as cursor:
            cursor.execute(_CATALOGUE)
            rows = cursor.fetchall()
        entries = []
        for (schema, name, kind, visible), group in groupby(rows, lambda row: row[:4]):
            allowed = {column: may for *_, column, may in group if column}
            columns = tuple(column for column in allowed if allowed[column])
            denied = listed(column for column in allowed if not allowed[column])
            warning = f'Left out of "{name}", for want of the SELECT privilege: {denied}.'
            warnings = (warning,) if denied else ()
            entries.append(CatalogueEntry(schema, name, _KINDS[kind], visible, columns, warnings))
        return entries

    def foreign_keys(self) -> list[KeyColumn]:
        with self._transaction() as cursor:
            cursor.execute(_FOREIGN_KEYS)
            return [KeyColumn(*row) for row in cursor.fetchall()]

    def column_names(self) -> list[tuple[str | None, str, str]]:
        with self._transaction() as cursor:
            cursor.execute(_COLUMNS)
            return list(cursor.fetchall())

    def select_all(self, entry: CatalogueEntry) -> str:
        fence = POSTGRESQL.fence if entry.kind == "view" else ""
        columns = ", ".join(quoted("postgres", name) for name in entry.columns) or "*"
        return f"SELECT {columns} FROM {quoted('postgres', entry.schema, entry.name)} {fence}"

    def describe(self, select: str, entry: CatalogueEntry | None) -> list[StoredColumn]:
        with self._transaction() as cursor:
            cursor.execute(f"SELECT * FROM ({select}) AS q LIMIT 0")
            columns = list(cursor.description)
            cursor.execute(_TYPES, [[column.type_code for column in columns] or [0]])
            types = {oid: facts for oid, *facts in cursor}
            keys = set()
            if entry:
                cursor.execute(_KEYS, [quoted("postgres", entry.schema, entry.name)])
                keys = {name for (name,) in cursor}
            return stored_columns(columns, types, keys)

    def check_syntax(self, query: str) -> None:
        with self._transaction() as cursor:
            cursor.execute(f"EXPLAIN (COSTS OFF) {query}")

    def stream(
        self, statement: Statement, forms: Sequence[Form], bulk: bool
    ) -> Generator[pa.RecordBatch]:
        with self._transaction() as cursor:
            text, dsn = self._text(statement, cursor), resolved_dsn(cursor.connection)
            if not bulk:
                cursor.execute(text)
                batch = _batch(cursor, forms)
        if not bulk:
            yield batch
        elif not (yield from self._copy(dsn, text, forms, statement.is_sorted)):
            yield from self._fetch(text, forms)

    def snapshot(self) -> AbstractContextManager[None]:
        return self._transactions.snapshots.hold()

    def _text(self, statement: Statement, cursor: Any) -> str:
        """COPY takes no parameters, so psycopg2 binds them, on the client as it always does."""

        def storable(text: str, stand_in: str) -> str:
            return text.translate(
                {ord(c): stand_in for c in self._repertoire.lacking(text, cursor)}
            )

        def literal(value: object) -> str:
            if isinstance(value, str):  # What the encoding lacks sorts last, and equals no cell.
                value = storable(value, (b"\xff".decode(self._codec, "ignore")) + _ABSENT)
            return str(cursor.mogrify("%s", [value]).decode())

        # Our own patterns name signs, such as the euro's, that a LATIN1 database would refuse.
        pieces = tuple(storable(piece, _ABSENT) for piece in statement.pieces)
        return Statement(pieces, statement.values).text(literal)

    def _copy(
        self, dsn: str, text: str, forms: Sequence[Form], parallel: bool
    ) -> Generator[pa.RecordBatch, None, bool]:
        """The rows in binary, on a connection of their own; False if ADBC cannot do that."""
        transactions = self._transactions
        if self._server.is_pooled:  # The second connection might wait for the first to end.
            return False
        begin = ["BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"]
        if transactions.snapshots.depth:
            if transactions.exported is None:
                return False
            begin += [f"SET TRANSACTION SNAPSHOT '{transactions.exported}'", _LOCK_WAIT]

        import adbc_driver_manager as adbc
        import adbc_driver_postgresql  # type: ignore[import-untyped]

        with self._server.errors("Cannot read from", adbc.Error), ExitStack() as stack:

            def run(sql: str) -> pa.RecordBatchReader:
                query.set_sql_query(sql)
                return stack.enter_context(
                    pa.RecordBatchReader.from_stream(query.execute_query()[0])
                )

            def paged() -> Iterator[pa.RecordBatch]:
                query.set_options(**{"adbc.postgresql.use_copy": "false"})
                query.set_sql_query(f"DECLARE fastmapdb NO SCROLL CURSOR FOR {text}")
                query.execute_update()
                return _pages(query, forms)

            try:
                database = stack.enter_context(adbc_driver_postgresql.connect(dsn))
                connection = stack.enter_context(adbc.AdbcConnection(database))
                query = stack.enter_context(adbc.AdbcStatement(connection))
                query.set_options(**{"adbc.postgresql.batch_size_hint_bytes": str(_BATCH_BYTES)})
                for sql in (*begin, *self._server.settings(in_order=True, parallel=parallel)):
                    query.set_sql_query(sql)
                    query.execute_update()
                facts = run("SELECT pg_backend_pid(), current_setting('statement_timeout')")
                process, time_limit = (cells[0].as_py() for cells in facts.read_all())
            except (adbc.Error, pa.ArrowException, OSError):
                return False  # As with Kerberos, or a role that may have only one connection.

            cancel = partial(transactions.cancel_process, process)
            try:
                with transactions.cancelled_by(cancel):
                    # A COPY is one statement, whose time includes our work on each batch.
                    batches = conformed(run(text), forms) if time_limit == "0" else paged()
            except adbc.Error as error:
                if error.sqlstate in (*_NO_COPY, _NO_LOCK):
                    return False
                raise
            while True:
                with transactions.cancelled_by(cancel):
                    batch = next(batches, None)
                if batch is None:
                    return True
                yield batch

    def _fetch(self, text: str, forms: Sequence[Form]) -> Generator[pa.RecordBatch]:
        """The rows through a cursor on the server."""
        name = f"fastmapdb_{next(self._cursors)}"
        with self._transactions.transaction() as connection:
            statement = partial(self._transactions.statement, connection, in_order=True)
            with statement() as cursor:
                cursor.execute(f"DECLARE {name} NO SCROLL CURSOR FOR {text}")
            try:
                while True:
                    with statement() as cursor:
                        cursor.execute(f"FETCH {_CURSOR_ROWS} FROM {name}")
                        batch = _batch(cursor, forms)
                    yield batch
                    if len(batch) < _CURSOR_ROWS:
                        return
            finally:
                with suppress(psycopg2.Error), statement() as cursor:
                    cursor.execute(f"CLOSE {name}")

    def interrupt(self) -> None:
        self._transactions.interrupt()

    def close(self) -> None:
        self._transactions.close()

    @contextmanager
    def _transaction(self) -> Iterator[Any]:
        transactions = self._transactions
        with transactions.transaction() as connection, transactions.statement(connection) as cursor:
            yield cursor


def _pages(query: Any, forms: Sequence[Form]) -> Iterator[pa.RecordBatch]:
    """The rows of an ADBC statement's open cursor, by one short statement for each batch."""
    while True:
        query.set_sql_query(f"FETCH {_CURSOR_ROWS} FROM fastmapdb")
        with pa.RecordBatchReader.from_stream(query.execute_query()[0]) as reader:
            batches = list(conformed(reader, forms))
        yield from batches
        if sum(map(len, batches)) < _CURSOR_ROWS:
            return


def _batch(cursor: Any, forms: Sequence[Form]) -> pa.RecordBatch:
    types = [
        ARROW_TYPES[form] or (pa.binary() if column.type_code == psycopg2.BINARY else pa.string())
        for form, column in zip(forms, cursor.description, strict=True)
    ]
    return batch_of_rows(cursor.fetchall(), [partial(pa.array, type=type_) for type_ in types])
