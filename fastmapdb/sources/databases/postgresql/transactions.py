"""PostgreSQL's transactions: one for each statement, or one for all those of a snapshot."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from typing import Any

import psycopg2

from fastmapdb.base.errors import SourceError
from fastmapdb.sources.databases.drivers import SharedTransaction
from fastmapdb.sources.databases.postgresql.server import PostgreSQLServer


class Transactions:
    """Read-only, repeatable-read transactions, each rolled back as soon as nothing needs it."""

    def __init__(self, server: PostgreSQLServer, connection: Any) -> None:
        self._server = server
        self._idle = [connection]
        self._closed = self._hung_up = False
        self._shared: Any = None
        self._users: list[None] = []  # One for each open block that has `_shared`.
        self._cancel: Callable[[], object] | None = None
        self._cancelling = threading.Lock()
        self.snapshots = SharedTransaction(self._end_snapshot)
        self.exported: str | None = None  # The name by which another connection joins `_shared`.

    @contextmanager
    def transaction(self) -> Iterator[Any]:
        """A connection in the snapshot's transaction, or else in one of its own."""
        if self._closed:
            raise SourceError(f"{self._server.url} has been closed. Open it again.")
        # A pooler may have one connection for all our blocks, so those that overlap must share it.
        sharing = self.snapshots.hold() if self._server.is_pooled else nullcontext()
        with sharing, self._server.errors("Cannot read from"):
            if self.snapshots.depth:
                # A lost one is not replaced, since a new one would see other rows.
                if self._shared is None:
                    self._shared = self._begin()
                    self.exported = self._export(self._shared)
                users = self._users
                users.append(None)
                try:
                    yield self._shared
                finally:
                    users.pop()
                return
            connection = self._begin()
            try:
                yield connection
            finally:
                self._end(connection)

    @contextmanager
    def statement(self, connection: Any, in_order: bool = False) -> Iterator[Any]:
        """A cursor that `interrupt` reaches, and whose failure leaves the transaction usable."""
        with connection.cursor() as cursor:
            cursor.execute("; ".join(["SAVEPOINT fastmapdb", *self._server.settings(in_order)]))
            try:
                with self.cancelled_by(connection.cancel):
                    yield cursor
            except BaseException:
                with suppress(psycopg2.Error):
                    cursor.execute("ROLLBACK TO fastmapdb; RELEASE fastmapdb")
                raise
            # Unlike a rollback this keeps the locks, without which TRUNCATE would empty a snapshot.
            cursor.execute("RELEASE fastmapdb")

    @contextmanager
    def cancelled_by(self, cancel: Callable[[], object]) -> Iterator[None]:
        """A block that `interrupt` ends by calling `cancel`, but never once it is over."""
        self._cancel = cancel
        try:
            yield
        finally:
            with self._cancelling:
                self._cancel = None

    def cancel_process(self, process: int) -> None:
        """Cancel the statement of another of our connections."""
        with self.transaction() as connection, connection.cursor() as cursor:
            cursor.execute("SAVEPOINT cancelling")
            try:
                cursor.execute("SELECT pg_cancel_backend(%s)", [process])
            finally:
                cursor.execute("ROLLBACK TO cancelling; RELEASE cancelling")

    def interrupt(self) -> None:
        with self._cancelling, suppress(psycopg2.Error, SourceError):
            if self._cancel:
                self._cancel()

    def close(self) -> None:
        self._closed = True
        self._end_snapshot()
        while self._idle:
            self._idle.pop().close()

    def _begin(self) -> Any:
        """A connection in a new transaction: the idle one, unless it has been lost."""
        while True:
            reused = bool(self._idle)
            connection = self._idle.pop() if reused else self._server.connect()
            self._hung_up = False
            hang_up = partial(self._hang_up, connection)
            try:
                # Here a pooler keeps us waiting for a free connection, and ignores a cancel.
                with self.cancelled_by(hang_up) if self._server.is_pooled else nullcontext():
                    self._set_up(connection)
            except psycopg2.Error:
                connection.close()
                if not reused or self._hung_up:
                    raise
            else:
                return connection

    def _hang_up(self, connection: Any) -> None:
        self._hung_up = True
        with (
            suppress(OSError),
            socket.fromfd(connection.fileno(), socket.AF_INET, socket.SOCK_STREAM) as line,
        ):
            line.shutdown(socket.SHUT_RDWR)

    def _set_up(self, connection: Any) -> None:
        with connection.cursor() as cursor:
            cursor.execute("; ".join(self._server.settings(in_order=False)))

    def _export(self, connection: Any) -> str | None:
        if self._server.is_pooled:
            return None
        try:
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_export_snapshot()")
                return str(cursor.fetchone()[0])
        except psycopg2.Error:  # Not every server can, and not every role may.
            connection.rollback()
            self._set_up(connection)
            return None

    def _end_snapshot(self) -> None:
        connection, self._shared, self.exported = self._shared, None, None
        users, self._users = self._users, []
        if users:  # A stream that outlives its snapshot must not go on in another transaction.
            connection.close()
        elif connection is not None:
            self._end(connection)

    def _end(self, connection: Any) -> None:
        with suppress(psycopg2.Error):
            connection.rollback()
        if self._closed or self._idle:
            connection.close()
        else:
            self._idle.append(connection)
