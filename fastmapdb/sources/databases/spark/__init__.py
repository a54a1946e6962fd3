"""Apache Spark: a DataFrame, a spark:// master or a Spark Connect server, through Spark SQL.

Nothing here sets, caches or registers anything in a session, which may be the user's own.
"""

import uuid
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from itertools import chain
from typing import Any

import pyarrow as pa
from sqlglot import exp

from fastmapdb.base.errors import SourceError
from fastmapdb.base.passwords import without_password
from fastmapdb.base.progress import Progress
from fastmapdb.sources.databases.drivers import conformed, connect_cancellably
from fastmapdb.sources.databases.source import DatabaseSource
from fastmapdb.sources.databases.spark.columns import stored_column
from fastmapdb.sources.databases.spark.positions import distributed
from fastmapdb.sources.databases.spark.sessions import Lease, explained, lease
from fastmapdb.sources.databases.spark.sql import SPARK, SparkStatement, literal
from fastmapdb.sources.databases.spark.versions import arrow_table, check_version, is_connect
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import CatalogueEntry, Engine, StoredColumn
from fastmapdb.sources.sql.statement import Sql, Statement, quoted, stored

_FRAME = "data"


def open_spark(url: str, progress: Progress) -> DatabaseSource:
    """The catalogue of a spark:// master or an sc:// server."""
    leased = connect_cancellably(lambda: lease(url), progress)
    return DatabaseSource(SparkEngine(leased, url), without_password(url))


def open_spark_frame(frame: Any) -> DatabaseSource:
    """A DataFrame, classic or Connect, as a source with the one relation "data"."""
    check_version(is_connect(frame))
    with explained("Cannot read the Spark DataFrame."):
        if frame.isStreaming:
            raise SourceError("A streaming DataFrame has no end. Give one from spark.read.")
        return DatabaseSource(SparkEngine(Lease(frame.sparkSession), frame=frame), None)


class SparkEngine(Engine):
    """A session's current catalogue, or else one DataFrame."""

    dialect = SPARK
    on_spark = True

    def __init__(self, leased: Lease, url: str = "", frame: Any = None) -> None:
        from fastmapdb.sources.databases.spark.transport import transport_of

        self._lease, self._url = leased, url
        self._label = without_password(url) or "the Spark DataFrame"
        self._transport = transport_of(leased.session)
        self._frames = {} if frame is None else {_FRAME: frame}
        self._running = ""
        self._closed = False

    @property
    def session(self) -> Any:
        return self._lease.session

    @property
    def is_remote(self) -> bool:
        """Whether the session is one of Spark Connect."""
        return self._transport.is_remote

    def catalogue(self) -> list[CatalogueEntry]:
        if self._frames:
            return [CatalogueEntry(None, _FRAME, "table")]
        session, entries = self._lease.session, {}
        with self.cancellable():
            current = session.catalog.currentDatabase()
            for (listed,) in session.sql("SHOW NAMESPACES").collect():
                # Spark quotes a name here if it needs that.
                schema = listed[1:-1].replace("``", "`") if listed.startswith("`") else listed
                for kind in ("table", "view"):
                    try:
                        rows = session.sql(f"SHOW {kind}S IN {quoted('spark', schema)}").collect()
                    except Exception:  # A schema may be barred, and a catalogue may lack views.
                        if kind == "table" and schema == current:
                            raise
                        continue
                    for _, name, temporary, *_ in rows:
                        owner = None if temporary else schema
                        entries[owner, name] = CatalogueEntry(
                            owner, name, kind, owner in (None, current)
                        )
        return list(entries.values())

    def select_all(self, entry: CatalogueEntry) -> str:
        return f"SELECT * FROM {quoted('spark', entry.schema, entry.name)}"

    def describe(self, select: str, entry: CatalogueEntry | None) -> list[StoredColumn]:
        with self.cancellable():
            schema = self._sql(select, {}).schema
        return [stored_column(f.name, f.dataType, stored(at)) for at, f in enumerate(schema)]

    def stream(
        self, statement: Statement, forms: Sequence[Form], bulk: bool
    ) -> Generator[pa.RecordBatch]:
        with self.cancellable() as tag:
            frame = self.frame(statement)
            if _takes_first_rows(statement):
                frame = self._transport.first_rows(frame)
            parts = self._transport.parts(frame) if bulk else _in_one_table(frame)
            first = next(parts)  # This starts the jobs, which take the thread's tag.
        with closing(parts), self._errors():
            try:
                for part in chain([first], parts):
                    for batch in conformed(part.to_reader(), forms):
                        self._check_text(batch)
                        yield batch
                        self._running = tag
            except GeneratorExit:
                self._cancel(tag)
                raise

    def frame(self, statement: Statement) -> Any:
        """The lazy DataFrame of a statement."""
        if not isinstance(statement, SparkStatement):
            return self._sql(statement.text(literal), {})

        def frame_of(query: Sql, frames: Mapping[str, Any]) -> Any:
            return self._sql(SPARK.statement(query, statement.origin).text(literal), frames)

        return distributed(statement.query, frame_of)

    @contextmanager
    def cancellable(self) -> Iterator[str]:
        """A block whose jobs `interrupt` cancels, and whose errors are `SourceError`."""
        if self._closed:
            raise SourceError(f"Cannot read from {self._label}: the source has been closed.")
        tag = self._running = f"fastmapdb-{uuid.uuid4()}"
        with self._errors(), self._transport.tagged(tag):
            yield tag

    def keep_session(self) -> None:
        """Leave the session open until the process ends."""
        self._lease = Lease(self._lease.session)

    def interrupt(self) -> None:
        if self._running:
            self._cancel(self._running)

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._lease.release()

    def _check_text(self, batch: pa.RecordBatch) -> None:
        """Spark's strings may hold any bytes."""
        try:
            for cells in batch.columns:
                if pa.types.is_string(cells.type):
                    cells.validate(full=True)
        except pa.ArrowInvalid:
            raise SourceError(
                f"Cannot read from {self._label}: some of its text is not UTF-8. "
                "Mend that column in a query, with decode() or make_valid_utf8()."
            ) from None

    def _cancel(self, tag: str) -> None:
        with suppress(Exception):
            self._transport.cancel(tag)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        with explained(f"Cannot read from {self._label}.", self._url):
            yield

    def _sql(self, text: str, frames: Mapping[str, Any]) -> Any:
        """The DataFrame of a SELECT that may read `frames` by their names."""
        if not (frames := {**self._frames, **frames}):
            return self._lease.session.sql(text)
        clauses = ", ".join(f"{name} AS (SELECT * FROM {{{name}}})" for name in frames)
        text = text.replace("{", "{{").replace("}", "}}")
        text = f", {text.removeprefix('WITH ')}" if text.startswith("WITH ") else f" {text}"
        # Spark makes a view of each and drops it at once, which would uncache the frame itself.
        wrapped = {name: frame.where("true") for name, frame in frames.items()}
        return self._lease.session.sql(f"WITH {clauses}{text}", **wrapped)


def _in_one_table(frame: Any) -> Generator[pa.Table]:
    yield arrow_table(frame)


def _takes_first_rows(statement: Statement) -> bool:
    query = statement.query if isinstance(statement, SparkStatement) else None
    return (
        isinstance(query, exp.Select)
        and bool(query.args.get("limit"))
        and not query.args.get("order")
    )
