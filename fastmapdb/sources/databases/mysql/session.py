"""One connection to MySQL, shared by all statements and streams so that they see one snapshot."""

import socket
import tempfile
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

import pyarrow as pa
import pymysql

from fastmapdb.base.errors import SourceError
from fastmapdb.sources.databases.drivers import SharedTransaction
from fastmapdb.sources.databases.mysql.cursor import StreamingCursor
from fastmapdb.sources.databases.mysql.server import MySQLServer

_BATCH_ROWS, _BATCH_BYTES = 65_536, 4 << 20
LONGEST_SORTED = 16_384  # Bytes.
_FIRST_ROWS = 64  # Of the first fetch, whose size tells how many rows the next may take.
# The modes that say how users' queries are read. Others would change what our own SQL means.
_KEPT_MODES = {"ANSI_QUOTES", "PIPES_AS_CONCAT", "IGNORE_SPACE"}
_SETTINGS = (
    "time_zone = '+00:00'",
    "sql_select_limit = 18446744073709551615",
    "net_write_timeout = 86400",  # A stream waits while its rows are placed.
    f"max_sort_length = {LONGEST_SORTED}",  # Longer text is sorted and grouped by its start.
    "sort_buffer_size = CAST(GREATEST(@@sort_buffer_size, 16777216) AS UNSIGNED)",
)
_MARIADB_SETTINGS = (
    "default_regex_flags = ''",
    "join_cache_level = GREATEST(@@join_cache_level, 4)",  # Allows hash joins.
)

DriverRows = Sequence[Sequence[Any]]
BatchMaker = Callable[[DriverRows, Sequence[str]], pa.RecordBatch]


class MySQLSession:
    """Read-only statements on one connection, which is made again if it is lost between jobs.

    The protocol allows one result at a time. If a statement comes while a stream is open, the
    stream's other rows first go to a temporary file.
    """

    def __init__(self, server: MySQLServer) -> None:
        self._server = server
        self._closed = self._in_snapshot = self._is_waiting = False
        self._set_aside: Callable[[], None] | None = None  # Of the stream that has the connection.
        self._interrupting = threading.Lock()
        self.snapshots = SharedTransaction(self._end_snapshot)
        self._connect()

    def _connect(self) -> None:
        self._connection, self._socket = self._server.connect()
        with ExitStack() as undo, self._server.errors("Cannot connect to"):
            undo.callback(self._disconnect)
            ((self.version, modes),) = self._run("SELECT VERSION(), @@sql_mode")
            self.is_mariadb = "mariadb" in self.version.lower()
            numbers = [int(part) for part in self.version.partition("-")[0].split(".")[:3]]
            if numbers < ([10, 6] if self.is_mariadb else [8, 0, 17]):
                raise SourceError(
                    f"{self._server.url} has version {self.version}. FastMapDB needs MySQL 8.0.17 "
                    "or MariaDB 10.6; an older server can be read through odbc://."
                )
            modes = ",".join([*_KEPT_MODES & set(modes.split(",")), "NO_UNSIGNED_SUBTRACTION"])
            settings = [f"sql_mode = '{modes}'", *_SETTINGS, *_MARIADB_SETTINGS * self.is_mariadb]
            settings += [f"{n} = {v:.15g}" for n, v in self._server.login.time_limits.items()]
            self._run(f"SET {', '.join(settings)}")
            self._run("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            undo.pop_all()

    @contextmanager
    def cursor(self) -> Iterator[Any]:
        """A cursor for statements with small results, whose cells are text or bytes."""
        with self._waiting():
            self._prepare()
            with self._connection.cursor(StreamingCursor) as cursor:
                yield cursor

    def fetch(self, statement: str, *values: object) -> DriverRows:
        with self.cursor() as cursor:
            cursor.execute(statement, values or None)
            return list(cursor.fetchall())

    def stream(self, statement: str, batch_of: BatchMaker) -> Generator[pa.RecordBatch]:
        """At least one batch, each made by `batch_of` from rows and their columns' types."""
        with ExitStack() as stack:
            live = stack.enter_context(closing(self._batches(statement, batch_of)))
            batches: Iterator[pa.RecordBatch] = live

            def set_aside() -> None:
                nonlocal batches
                batches = _failing(f"Reading from {self._server.url} was cut short. Try again.")
                with closing(live):
                    batches = _spooled(live, stack.enter_context(tempfile.TemporaryFile()))

            batch: pa.RecordBatch | None = next(live)
            self._set_aside = set_aside
            try:
                while batch is not None:
                    yield batch
                    batch = next(batches, None)
            finally:
                if self._set_aside is set_aside:
                    self._set_aside = None

    def _batches(self, statement: str, batch_of: BatchMaker) -> Generator[pa.RecordBatch]:
        with self._waiting():
            self._prepare()
            connection, cursor = self._connection, self._connection.cursor(StreamingCursor)
            cursor.execute(statement)
        count, types = _FIRST_ROWS, cursor.types()
        try:
            while cursor.has_more:
                with self._waiting():
                    if not connection.open:
                        raise pymysql.InterfaceError(0, "")
                    batch = batch_of(cursor.fetchmany(count), types)
                count = min(_BATCH_ROWS, 32 * count, 1 + count * _BATCH_BYTES // (batch.nbytes + 1))
                yield batch
        finally:
            if cursor.has_more and connection.open:
                self._kill_query()  # Or the server would send every other row.
            cursor.close()

    def interrupt(self) -> None:
        with self._interrupting:
            if self._is_waiting:
                self._kill_query()

    def close(self) -> None:
        self._closed = True
        self._disconnect()

    def _prepare(self) -> None:
        """Make the connection free for a statement, and start the snapshot if one is wanted."""
        if self._closed:
            raise SourceError(f"{self._server.url} has been closed. Open it again.")
        if set_aside := self._set_aside:
            self._set_aside = None
            set_aside()
            self._is_waiting = True
        if self._in_snapshot:
            return  # A lost connection is not replaced, since a new one would see other rows.
        wanted = bool(self.snapshots.depth)
        begin = "START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY" if wanted else "ROLLBACK"
        try:
            self._run(begin)
        except pymysql.Error:
            self._disconnect()
            self._connect()
            self._run(begin)
        self._in_snapshot = wanted

    def _end_snapshot(self) -> None:
        was_begun, self._in_snapshot = self._in_snapshot, False
        if was_begun and self._set_aside:  # A stream must not keep the transaction open.
            self._set_aside = None
            self._disconnect()
        elif was_begun:
            with suppress(pymysql.Error):
                self._run("ROLLBACK")

    @contextmanager
    def _waiting(self) -> Iterator[None]:
        """A block during which `interrupt` kills the running statement."""
        self._is_waiting = True
        try:
            with self._server.errors("Cannot read from"):
                yield
        finally:
            with self._interrupting:
                self._is_waiting = False

    def _kill_query(self) -> None:
        """End the running statement from a second connection, or failing that, cut the first."""
        try:
            other, sock = self._server.connect()
            with sock, other, other.cursor() as cursor:
                cursor.execute(f"KILL QUERY {self._connection.thread_id():d}")
        except (SourceError, pymysql.Error):
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def _run(self, statement: str) -> DriverRows:
        with self._connection.cursor() as cursor:
            cursor.execute(statement)
            return list(cursor.fetchall())

    def _disconnect(self) -> None:
        with suppress(pymysql.Error):
            self._connection.close()
        self._socket.close()


def _spooled(batches: Iterator[pa.RecordBatch], file: Any) -> Iterator[pa.RecordBatch]:
    """The same batches, read back from `file`."""
    if (first := next(batches, None)) is None:
        return iter(())
    with pa.ipc.new_stream(file, first.schema) as writer:
        writer.write_batch(first)
        for batch in batches:
            writer.write_batch(batch)
    file.seek(0)
    return (batch for batch in pa.ipc.open_stream(file))


def _failing(message: str) -> Iterator[pa.RecordBatch]:
    yield from ()
    raise SourceError(message)
