"""Oracle, through oracledb, or through cx_Oracle where only that is installed."""

import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from functools import partial
from typing import Any

import pyarrow as pa

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import one_line
from fastmapdb.base.passwords import hide_password, without_password
from fastmapdb.base.progress import Progress
from fastmapdb.sources.databases.drivers import (
    SharedTransaction,
    array_of,
    batch_of_rows,
    connect_cancellably,
)
from fastmapdb.sources.databases.oracle.columns import stored_columns
from fastmapdb.sources.databases.oracle.login import check_wallet, login_of
from fastmapdb.sources.databases.oracle.sql import ORACLE
from fastmapdb.sources.databases.source import DatabaseSource
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import CatalogueEntry, Engine, KeyColumn, StoredColumn
from fastmapdb.sources.sql.mistakes import engine_error
from fastmapdb.sources.sql.statement import Origin, Sql, Statement, quoted

_CONNECT_SECONDS = 10
_BATCH_CELLS = 250_000
_TRIP_CELLS = 20_000  # For one round trip. Oracle's client allots each its full declared size.
_SESSION = (
    "ALTER SESSION SET TIME_ZONE = '+00:00' NLS_NUMERIC_CHARACTERS = '.,' "
    "NLS_SORT = BINARY NLS_COMP = BINARY NLS_CALENDAR = GREGORIAN"
)
_SCHEMA = "SYS_CONTEXT('USERENV', 'CURRENT_SCHEMA')"
_CATALOGUE = f"""
    SELECT o.owner, o.object_name, o.object_type, {_SCHEMA}
    FROM all_objects o JOIN all_users u ON u.username = o.owner
    WHERE o.object_type IN ('TABLE', 'VIEW', 'MATERIALIZED VIEW')
      AND o.secondary = 'N' AND o.generated = 'N' AND o.object_name NOT LIKE 'BIN$%'
      AND (u.oracle_maintained = 'N' OR o.owner = {_SCHEMA})
    UNION ALL
    SELECT s.owner, s.synonym_name, 'SYNONYM', s.owner
    FROM all_synonyms s
    JOIN all_objects o ON o.owner = s.table_owner AND o.object_name = s.table_name
    WHERE s.owner = {_SCHEMA} AND o.object_type IN ('TABLE', 'VIEW')"""
_KEYS = """
    SELECT c.column_name FROM all_constraints k
    JOIN all_cons_columns c ON c.owner = k.owner AND c.constraint_name = k.constraint_name
    WHERE k.owner = :b0 AND k.table_name = :b1 AND k.constraint_type IN ('P', 'R')"""
_FOREIGN_KEYS = """
    SELECT k.constraint_name, k.owner, k.table_name, c.column_name,
           f.owner, f.table_name, f.column_name,
           CASE WHEN k.status = 'ENABLED' AND k.validated = 'VALIDATED' THEN 1 ELSE 0 END
    FROM all_constraints k
    JOIN all_cons_columns c ON c.owner = k.owner AND c.constraint_name = k.constraint_name
    JOIN all_cons_columns f ON f.owner = k.r_owner AND f.constraint_name = k.r_constraint_name
      AND f.position = c.position
    WHERE k.constraint_type = 'R' ORDER BY k.owner, k.constraint_name, c.position"""
_COLUMNS = f"""
    SELECT c.owner, c.table_name, c.column_name
    FROM all_tab_columns c JOIN all_users u ON u.username = c.owner
    WHERE u.oracle_maintained = 'N' OR c.owner = {_SCHEMA} ORDER BY c.column_id"""
_ADVICE = {
    "ORA-01017|DPY-4001|ORA-01005|ORA-24415": "Check the user name and the password.",
    "DPY-6001|ORA-12514": "Check the service name.",
    "DPY-6003|ORA-12505": "Check the SID.",
    "DPY-2018|ORA-28759": "Set wallet_location to the folder of the unzipped wallet.",
    "ORA-00918": "Put its table before the column, and give columns of one name others with AS.",
    "DPY-4000|DPY-4026|DPY-4027|ORA-12154": (
        "Without a service name, the host is taken for a TNS alias: "
        "set TNS_ADMIN to the folder of tnsnames.ora, or add /service or ?sid= to the URL."
    ),
    "DPY-3001|DPY-3010|DPY-3015": "Install Oracle Instant Client and add ?thick=true to the URL.",
    "DPY-6005|ORA-12170|ORA-12541": "Check the host and the port.",
    "ORA-00942|ORA-01031|ORA-41900": "Check the name, and that this user may SELECT from it.",
    "DPY-4024|DPI-1067": "Raise call_timeout in the URL.",
    "DPY-4011|DPI-1080|ORA-03113|ORA-03135": "The connection was lost; try again.",
}
# Of syntax and names, subqueries, division, numbers, dates, patterns, windows, WITH and JSON.
_MISTAKE = (
    r"ORA-(009\d\d|01008|014(2[678]|56|76)|01[78]\d\d|030\d\d|06553|127[23]\d|25154|"
    r"304\d\d|320[34]\d|404\d\d)|DPY-4010"
)
_BINARY = ("DB_TYPE_BLOB", "DB_TYPE_LONG_RAW")
# Fetched as these types, a LOB comes with its row and needs no round trip of its own.
_INLINE = {
    "DB_TYPE_CLOB": "DB_TYPE_LONG",
    "DB_TYPE_NCLOB": "DB_TYPE_LONG",
    "DB_TYPE_BLOB": "DB_TYPE_LONG_RAW",
}


def open_oracle(url: str, progress: Progress) -> DatabaseSource:
    """The database at an oracle:// URL."""
    engine = connect_cancellably(lambda: OracleEngine(url), progress)
    return DatabaseSource(engine, without_password(url))


def _driver() -> Any:
    with suppress(ImportError):
        import oracledb

        return oracledb
    with suppress(ImportError):
        import cx_Oracle

        return cx_Oracle
    raise SourceError('Oracle needs a driver. Install it with: pip install "fastmapdb[oracle]"')


class OracleEngine(Engine):
    """Every statement runs in a read-only transaction, which open streams and a snapshot share."""

    dialect = ORACLE

    def __init__(self, url: str) -> None:
        self._url, self._login, self._driver = url, login_of(url), _driver()
        self._transaction = SharedTransaction(self._end)
        self._begun = self._stale = self._closed = False
        self._connection = self._connect()

    def _connect(self) -> Any:
        login, driver = self._login, self._driver
        with self._errors("Cannot connect to"):
            settings: dict[str, object] = {"encoding": "UTF-8", "threaded": True}
            if driver.__name__ == "oracledb":
                # expire_time, in minutes, probes a silent connection to see if it is lost.
                settings = {"tcp_connect_timeout": _CONNECT_SECONDS, "expire_time": 1}
                settings |= login.wallet_settings()
                if login.thick:
                    driver.init_oracle_client(config_dir=login.config_dir or None)
                elif login.wallet_location:
                    check_wallet(login)
            elif login.config_dir or login.wallet_password:
                raise SourceError(
                    "cx_Oracle takes its wallet and its aliases from the folder in TNS_ADMIN. "
                    'Set that, or install oracledb with: pip install "fastmapdb[oracle]"'
                )
            if login.user or login.password:
                # An empty password would be tried, and count towards locking the account.
                settings |= {"user": login.user, "password": login.password or None}
            connection = driver.connect(dsn=login.dsn, **settings)
            connection.outputtypehandler = self._fetch_as_stored
            if login.call_seconds:
                connection.call_timeout = max(round(login.call_seconds * 1000), 1)
            with closing(connection.cursor()) as cursor:
                cursor.execute(_SESSION)
            return connection

    def _fetch_as_stored(self, cursor: Any, *column: Any) -> Any:
        # oracledb 1.4 and later describe the column in one argument, older drivers in five.
        kind = column[0].type_code if len(column) == 1 else column[1]
        if inline := _INLINE.get(kind.name):
            return cursor.var(getattr(self._driver, inline), arraysize=cursor.arraysize)
        # Left to itself, oracledb parses text that has an IS JSON constraint.
        if getattr(column[0], "is_json", False) and "CHAR" in kind.name:
            return cursor.var(kind, column[0].internal_size, arraysize=cursor.arraysize)
        return None

    def catalogue(self) -> list[CatalogueEntry]:
        with self._cursor() as cursor:
            cursor.execute(_CATALOGUE)
            rows = cursor.fetchall()
        # A materialised view is also listed as the table that holds it.
        rows.sort(key=lambda row: row[2] == "MATERIALIZED VIEW")
        entries = {
            (schema, name): CatalogueEntry(
                schema, name, kind.lower().replace("z", "s"), schema == current
            )
            for schema, name, kind, current in rows
        }
        return list(entries.values())

    def foreign_keys(self) -> list[KeyColumn]:
        with self._cursor() as cursor:
            cursor.execute(_FOREIGN_KEYS)
            return [KeyColumn(*row) for row in cursor.fetchall()]

    def column_names(self) -> list[tuple[str | None, str, str]]:
        with self._cursor() as cursor:
            cursor.execute(_COLUMNS)
            return list(cursor.fetchall())

    def select_all(self, entry: CatalogueEntry) -> str:
        # An index or a parallel scan would give the rows in an order of its own.
        plan = "NO_MERGE(t)" if entry.kind == "view" else "FULL(t)"
        name = quoted("oracle", entry.schema, entry.name)
        return f"SELECT /*+ {plan} NO_PARALLEL(t) */ * FROM {name} t"

    def describe(self, select: str, entry: CatalogueEntry | None) -> list[StoredColumn]:
        with self._cursor() as cursor:
            cursor.parse(select)  # As it is: SELECT * around it would refuse a repeated name.
            description, keys = list(cursor.description), set()
            if entry:
                cursor.execute(_KEYS, {"b0": entry.schema, "b1": entry.name})
                keys = {name for (name,) in cursor.fetchall()}

            def first_row(query: Sql) -> Any:
                self._execute(cursor, ORACLE.statement(query, Origin(select, len(description))))
                return cursor.fetchall()[0]

            return stored_columns(description, keys, first_row)

    def stream(
        self, statement: Statement, forms: Sequence[Form], bulk: bool
    ) -> Generator[pa.RecordBatch]:
        with self._cursor() as cursor:
            cursor.arraysize, size = _TRIP_CELLS // len(forms), _BATCH_CELLS // len(forms)
            self._execute(cursor, statement)
            converters = [
                partial(_array, form, binary=column[1].name in _BINARY)
                for form, column in zip(forms, cursor.description, strict=True)
            ]
            while True:
                rows = cursor.fetchmany(size)
                yield batch_of_rows(rows, converters)
                if len(rows) < size:
                    return

    def _execute(self, cursor: Any, statement: Statement) -> None:
        # One name for each value, or Oracle would not match an expression with its GROUP BY.
        values = {repr(value): value for value in statement.values}
        names = {key: f"b{place}" for place, key in enumerate(values)}
        bound = {names[key]: value for key, value in values.items()}
        # A float is otherwise bound as a NUMBER, which ends at 1e126.
        if floats := [name for name, value in bound.items() if isinstance(value, float)]:
            cursor.setinputsizes(**dict.fromkeys(floats, self._driver.DB_TYPE_BINARY_DOUBLE))
        cursor.execute(statement.text(lambda value: f":{names[repr(value)]}"), bound)

    def snapshot(self) -> AbstractContextManager[None]:
        return self._transaction.hold()

    def interrupt(self) -> None:
        self._stale = True  # A late cancel could strike the next statement instead.
        with suppress(self._driver.Error):
            self._connection.cancel()

    def close(self) -> None:
        self._closed = True
        self._disconnect()

    def _disconnect(self) -> None:
        with suppress(self._driver.Error):
            self._connection.close()

    @contextmanager
    def _cursor(self) -> Iterator[Any]:
        if self._stale and not (self._begun or self._closed):
            self._disconnect()
            self._connection, self._stale = self._connect(), False
        cursor = None
        with self._transaction.hold():
            try:
                with self._errors("Cannot read from"):
                    cursor = self._connection.cursor()
                    cursor.arraysize = 1000
                    if not self._begun:
                        cursor.execute("SET TRANSACTION READ ONLY")
                        self._begun = True
                    yield cursor
            finally:
                try:
                    if cursor is not None:
                        cursor.close()
                except self._driver.Error:
                    self._stale = True

    def _end(self) -> None:
        self._begun = False
        try:
            self._connection.rollback()
        except self._driver.Error:
            self._stale = True

    @contextmanager
    def _errors(self, failure: str) -> Iterator[None]:
        try:
            yield
        # ValueError is for a date before the year 1, and for text that cannot be decoded.
        except (self._driver.Error, pa.ArrowException, OSError, OverflowError, ValueError) as error:
            reported = re.sub(r"Help: https?://\S+| \(CONNECTION_ID=[^)]*\)", "", str(error))
            advice = next((tip for codes, tip in _ADVICE.items() if re.search(codes, reported)), "")
            # The code stays whole even if the password is part of it.
            parts = re.split(r"\b((?:ORA|DPY|DPI)-\d+)", reported)
            parts[::2] = [hide_password(part, self._url) for part in parts[::2]]
            cause = one_line("".join(parts)).rstrip(".")
            # From None, so that no traceback shows the driver's message with a password in it.
            words = f"{cause}. {advice}".rstrip()
            message = f"{failure} {without_password(self._url)}: {words}"
            raise engine_error(message, words, bool(re.match(_MISTAKE, reported))) from None


def _array(form: Form, cells: Sequence[Any], binary: bool) -> pa.Array:
    if form == "number":  # A whole NUMBER comes as an int, which Arrow will not round.
        cells = [float(cell) if type(cell) is int else cell for cell in cells]
    return array_of(form, cells, binary)
