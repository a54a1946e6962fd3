"""An ODBC connection: the driver's catalogue, the rows of a SELECT, and messages for errors."""

import re
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from functools import partial

import pyarrow as pa
import pyodbc

from fastmapdb.base import odbc_strings
from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import listed, one_line
from fastmapdb.base.passwords import hide_password, without_password
from fastmapdb.sources.databases.drivers import SharedTransaction, batch_of_rows
from fastmapdb.sources.databases.odbc.columns import CONVERTERS, array_of, arrow_type
from fastmapdb.sources.databases.odbc.products import product_named
from fastmapdb.sources.sql.engine import CatalogueEntry, KeyColumn
from fastmapdb.sources.sql.mistakes import engine_error

_CONNECT_SECONDS = 15
_BATCH_CELLS, _BATCH_BYTES = 250_000, 4 << 20
_KINDS = {"TABLE", "BASE TABLE", "VIEW", "MATVIEW", "MATERIALIZED VIEW", "FOREIGN TABLE"}
_KINDS |= {"PARTITIONED TABLE", "MATERIALIZED QUERY TABLE", "EXTERNAL TABLE", "ALIAS", "SYNONYM"}
_SYSTEM_SCHEMAS = "information_schema|pg_catalog|sys(cat|ibm|ibmadm|stat|tools|public)?"
# By SQLSTATE. Some drivers, such as SQLite's, give the general one for every mistake.
_MISTAKE = "(?!42501|.*(locked|I/O|malformed|denied))(07002|0A|2[123]|37|3F|42|S00|HY000)"
_REFUSED = "^28|password authentication failed|no password supplied|Access denied|Login failed"

pyodbc.pooling = False  # Or a closed source would keep its connection.


class ODBCServer:
    """One connection, whose transactions are never committed."""

    def __init__(self, url: str) -> None:
        self._url, self.url = url, without_password(url)
        self._running: pyodbc.Cursor | None = None
        self._closed = False
        self.snapshots = SharedTransaction(self._roll_back)
        self._connect()

    def _connect(self) -> None:
        with self._errors("Cannot connect to"):
            connection = pyodbc.connect(
                _completed(self._url), autocommit=True, readonly=True, timeout=_CONNECT_SECONDS
            )
            self.name: str = connection.getinfo(pyodbc.SQL_DBMS_NAME)
            self.product = product_named(self.name)
            self._quote = connection.getinfo(pyodbc.SQL_IDENTIFIER_QUOTE_CHAR).strip()
            for statement in self.product.session:
                with suppress(pyodbc.Error):  # Others speak its protocol, but lack its settings.
                    connection.execute(statement).close()
            with suppress(pyodbc.Error):  # Not every database has transactions.
                connection.autocommit = False
            for code, converter in CONVERTERS.get(self.product.dialect, {}).items():
                connection.add_output_converter(code, converter)
        self._connection = connection

    def catalogue(self) -> list[CatalogueEntry]:
        with self._cursor() as cursor:
            default = None
            if self.product.default_schema:
                with suppress(pyodbc.Error):
                    default = cursor.execute(self.product.default_schema).fetchall()[0][0]
            database = cursor.connection.getinfo(pyodbc.SQL_DATABASE_NAME)
            tables = [
                (schema or None, name, kind.upper())
                for catalogue, schema, name, kind, *_ in cursor.tables().fetchall()
                if not (catalogue and database) or catalogue == database
                if kind.upper() in _KINDS and not re.fullmatch(_SYSTEM_SCHEMAS, schema or "", re.I)
            ]
        is_alone = len({schema for schema, _, _ in tables}) == 1
        return [
            CatalogueEntry(
                schema,
                name,
                "view" if "VIEW" in kind else "table",
                is_alone or schema in (None, default and default.strip()),
            )
            for schema, name, kind in tables
        ]

    def foreign_keys(self, entry: CatalogueEntry) -> list[KeyColumn]:
        """The columns of a table's foreign keys; none if the driver cannot tell."""
        keys, started = [], 0
        with self._cursor() as cursor, suppress(pyodbc.Error):
            for row in cursor.foreignKeys(foreignTable=entry.name, foreignSchema=entry.schema):
                _, to_schema, to_table, to_column, _, _, _, column, place, _, _, name, *_ = row
                started += int(place) == 1  # Tells apart the keys that have no name.
                sides = entry.schema, entry.name, column, to_schema or None, to_table, to_column
                keys.append((int(place), KeyColumn(name or str(started), *sides, enforced=False)))
        return [key for _, key in sorted(keys, key=lambda pair: pair[0])]

    def key_columns(self, entry: CatalogueEntry) -> set[str]:
        names = {key.column for key in self.foreign_keys(entry)}
        with self._cursor() as cursor, suppress(pyodbc.Error):
            names.update(row[3] for row in cursor.primaryKeys(entry.name, schema=entry.schema))
        return names

    def columns(
        self, entry: CatalogueEntry | None = None
    ) -> list[tuple[str | None, str, str, str]]:
        """The schema, table, name and type of a relation's columns, or of all relations'."""
        with self._cursor() as cursor, suppress(pyodbc.Error):
            rows = cursor.columns(entry.name, schema=entry.schema) if entry else cursor.columns()
            described = [(row[1] or None, row[2], row[3], row[5]) for row in rows]
            # The names that were given are patterns, in which "_" is any character.
            return [row for row in described if not entry or row[:2] == (entry.schema, entry.name)]
        return []

    def select_all(self, entry: CatalogueEntry) -> str:
        mark = self._quote
        names = (name for name in (entry.schema, entry.name) if name)
        return "SELECT * FROM " + ".".join(mark + n.replace(mark, 2 * mark) + mark for n in names)

    def rows(self, select: str, declared: Mapping[str, str]) -> Generator[pa.RecordBatch]:
        """At least one batch, under the columns' own names. `declared` has their types."""
        with self._cursor() as cursor:
            if not (description := cursor.execute(select).description):
                raise SourceError("The query gives no rows. FastMapDB only reads: give a SELECT.")
            names = [column[0] for column in description]
            converters = [
                partial(array_of, arrow_type(column, declared.get(column[0], "")), column[1])
                for column in description
            ]
            count, most = 64, 1 + _BATCH_CELLS // len(names)
            while True:
                batch = batch_of_rows(rows := cursor.fetchmany(count), converters)
                yield batch.rename_columns(names)
                if len(rows) < count:
                    return
                count = min(most, 1 + count * _BATCH_BYTES // (batch.nbytes + 1))

    def interrupt(self) -> None:
        with suppress(pyodbc.Error):
            if cursor := self._running:
                cursor.cancel()

    def close(self) -> None:
        self._closed = True
        with suppress(pyodbc.Error):
            self._connection.close()

    @contextmanager
    def _cursor(self) -> Iterator[pyodbc.Cursor]:
        if self._closed:
            raise SourceError(f"{self.url} has been closed. Open it again.")
        if self._connection.closed and not self.snapshots.depth:
            self._connect()
        with (
            self.snapshots.hold(),
            self._errors("Cannot read from"),
            closing(self._connection.cursor()) as cursor,  # Its own `with` would commit.
        ):
            self._running = cursor
            try:
                yield cursor
            finally:
                self._running = None

    def _roll_back(self) -> None:
        try:
            self._connection.rollback()
        except pyodbc.Error:  # It is lost, so the next job makes another.
            with suppress(pyodbc.Error):
                self._connection.close()

    @contextmanager
    def _errors(self, failure: str) -> Iterator[None]:
        """Turn the driver's errors into a `SourceError` that starts with `failure`."""
        try:
            yield
        except (pyodbc.Error, pa.ArrowException, ValueError, ArithmeticError) as error:
            cause = hide_password(_cause(error), self._url) + _advice(error)
            is_mistake = re.match(_MISTAKE, " ".join(map(str, error.args))) is not None
            # From None, so that no traceback shows the driver's message with a password in it.
            raise engine_error(f"{failure} {self.url}: {cause}", cause, is_mistake) from None


def _completed(url: str) -> str:
    """The URL's connection string, with the defaults for its driver."""
    settings = odbc_strings.settings_of(url)
    given = {key.lower(): odbc_strings.unbraced(value) for key, value in settings}
    if not given.keys() & {"dsn", "driver", "filedsn"}:
        raise SourceError(
            "Name a data source or a driver, as in odbc://DSN or odbc:///?connect=Driver=...;"
            f"Server=... {_choices()}"
        )
    sources = {name.lower(): driver for name, driver in pyodbc.dataSources().items()}
    driver = given.get("driver") or sources.get(given.get("dsn", "").lower(), "")
    product = product_named(driver)
    if product.dialect == "postgres":  # Outside braces, it would decode "%" and "+" in a password.
        settings = [
            (
                key,
                f"{{{value}}}"
                if key.lower() in ("pwd", "password") and value[:1] != "{"
                else value,
            )
            for key, value in settings
        ]
    defaults = product.defaults.items()
    return odbc_strings.connection_string(
        [*settings, *((key, value) for key, value in defaults if key.lower() not in given)]
    )


def _cause(error: Exception) -> str:
    """The driver's first message, without its codes and the names of those that passed it on."""
    words = str(error.args[-1] if isinstance(error, pyodbc.Error) else error)
    words = re.split(r";\s*Error while|\s*\(-?\d+\) \(SQL\w+\)|\0", words)[0]
    words = re.sub(r"^(\s*\[[^]]*\])*\s*(ERROR: )?", "", words)
    return one_line(words).rstrip(".") + "."


def _advice(error: Exception) -> str:
    driver_text = " ".join(map(str, error.args))
    if re.search("^IM00[23]|Can't open lib", driver_text):
        return f" {_choices()}"
    if "is not yet supported" in driver_text:
        return " Give a query that casts that column to text, or leaves it out."
    return " Check the user and the password." if re.search(_REFUSED, driver_text) else ""


def _choices() -> str:
    sources, drivers = listed(pyodbc.dataSources(), 10), listed(pyodbc.drivers(), 10)
    return f"Data sources here: {sources or 'none'}. Drivers: {drivers or 'none'}."
