"""A database whose SQL we do not know: each relation streams to a file, which DuckDB queries."""

import tempfile
from collections.abc import Mapping
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from sqlglot import tokenize

from fastmapdb.base.cancellable import wait_for
from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.limits import check_columns
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.databases.duckdb import DuckDBEngine, only_file
from fastmapdb.sources.databases.odbc.server import ODBCServer
from fastmapdb.sources.databases.source import DatabaseSource
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.sql.engine import CatalogueEntry, KeyColumn, StoredColumn, run_cancellable
from fastmapdb.sources.sql.mistakes import blaming_query
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Sampleable, single_select
from fastmapdb.spec import Kind

# Not every database has read-only transactions, and SQL Server needs no ";" between statements.
_WRITING = {"INTO", "INSERT", "UPDATE", "DELETE", "MERGE", "TRUNCATE", "CREATE", "ALTER", "DROP"}
_WRITING |= {"GRANT", "REVOKE", "COMMIT", "EXEC", "EXECUTE"}
_ALSO_FUNCTIONS = ("INSERT", "TRUNCATE")


class CopyingEngine(DuckDBEngine):
    """DuckDB over copies of a server's relations, which last until it closes."""

    has_order = False

    def __init__(self, server: ODBCServer) -> None:
        super().__init__(f"The copy of {server.url}")
        self.server = server
        self._folder = tempfile.TemporaryDirectory(prefix="fastmapdb-", ignore_cleanup_errors=True)
        self._copies: dict[str, tuple[str, list[StoredColumn]]] = {}

    def catalogue(self) -> list[CatalogueEntry]:
        return self.server.catalogue()

    def foreign_keys(self) -> list[KeyColumn]:
        tables = (entry for entry in self.catalogue() if entry.kind == "table")
        return [key for entry in tables for key in self.server.foreign_keys(entry)]

    def column_names(self) -> list[tuple[str | None, str, str]]:
        return [column[:3] for column in self.server.columns()]

    def copy(
        self, select: str, entry: CatalogueEntry | None, progress: Progress
    ) -> tuple[str, list[StoredColumn]]:
        """DuckDB's SELECT of the copy of the server's `select`, and its columns."""
        if select in self._copies:
            return self._copies[select]
        declared, keys = {}, set()
        if entry:
            columns = run_cancellable(self, lambda: self.server.columns(entry), progress, "Opening")
            keys = run_cancellable(
                self, lambda: self.server.key_columns(entry), progress, "Opening"
            )
            declared = {name: type_ for _, _, name, type_ in columns}
        path = Path(self._folder.name, f"fastmapdb_copy_{len(self._copies)}.parquet")
        try:
            names = self._write(select, declared, path, progress)
        except BaseException as error:
            path.unlink(missing_ok=True)
            if isinstance(error, OSError):
                advice = "Set TMPDIR to a folder with more room, or give a query for fewer rows."
                raise SourceError(f"Cannot keep a copy of the rows: {error}. {advice}") from error
            raise
        origin = f"SELECT * FROM read_parquet({only_file(path)})"
        described = zip(self.describe(origin, None), names, strict=True)
        stored = [
            _as_declared(c, name, declared.get(name, ""), name in keys) for c, name in described
        ]
        self._copies[select] = origin, stored
        return origin, stored

    def _write(
        self, select: str, declared: Mapping[str, str], path: Path, progress: Progress
    ) -> list[str]:
        """Stream the rows to a Parquet file, and return the columns' names."""
        done = 0

        def next_batch() -> pa.RecordBatch | None:
            return wait_for(
                lambda: next(batches, None), lambda: progress("Copying", done, None), self.interrupt
            )

        with ExitStack() as stack:
            batches = stack.enter_context(closing(self.server.rows(select, declared)))
            writer, names = None, []
            while (batch := next_batch()) is not None:
                names = batch.schema.names
                check_columns(len(names), "The relation")
                # By place, since a query's names may be empty or repeated.
                batch = batch.rename_columns([f"a{place}" for place in range(len(names))])
                writer = writer or stack.enter_context(pq.ParquetWriter(path, batch.schema))
                writer.write_batch(batch)
                done += len(batch)
        return names

    def snapshot(self) -> AbstractContextManager[None]:
        return self.server.snapshots.hold()

    def interrupt(self) -> None:
        self.server.interrupt()
        super().interrupt()

    def close(self) -> None:
        super().close()
        self.server.close()
        self._folder.cleanup()


@dataclass(frozen=True)
class ODBCSource(DatabaseSource):
    """The relations that a driver lists. A user's query runs on the server, as it is written."""

    engine: CopyingEngine

    def relation(
        self,
        table: str | None = None,
        query: str | None = None,
        kinds: Mapping[str, Kind] | None = None,
        progress: Progress = silent,
    ) -> Relation:
        if query is None or table is not None:
            return super().relation(table, query, kinds, progress)
        select = _reading_select(query, self.engine.server.product.dialect)
        return self._copied("query", select, None, kinds, progress)

    def open_entry(
        self, name: str, entry: CatalogueEntry, kinds: Mapping[str, Kind] | None, progress: Progress
    ) -> Relation:
        return self._copied(name, self.engine.server.select_all(entry), entry, kinds, progress)

    def _copied(
        self,
        name: str,
        select: str,
        entry: CatalogueEntry | None,
        kinds: Mapping[str, Kind] | None,
        progress: Progress,
    ) -> Relation:
        server = self.engine.server
        with blaming_query(entry is None):
            origin, stored = self.engine.copy(select, entry, progress)
        other_way = server.product.without_odbc
        warning = (
            f"Through ODBC, the rows are copied from {server.name} to this computer, and are "
            "filtered and counted here, in DuckDB. "
            + (f"To avoid that, give {other_way}." if other_way else "A query can fetch fewer.")
        )
        return SqlRelation(
            name,
            self.engine,
            origin,
            stored,
            kinds or {},
            progress,
            warnings=[warning],
            options=self.options,
            table=Sampleable(f"({origin})"),
        )


def _as_declared(column: StoredColumn, name: str, declared: str, key: bool) -> StoredColumn:
    """A column of a copy, with what the server says of it."""
    base = declared.lower()
    return replace(
        column,
        name=name,
        form="other" if base in ("json", "jsonb", "xml", "geometry", "geography") else column.form,
        declared=column.declared if column.declared == "TIME" else declared or column.declared,
        key=key or base in ("uuid", "uniqueidentifier"),
        money=base in ("money", "smallmoney"),
    )


def _reading_select(query: str, dialect: str) -> str:
    """A user's query, unless it holds a word that writes."""
    select = single_select(query, dialect)
    written = (select[token.start : token.end + 1].upper() for token in tokenize(select, dialect))
    for word, following in pairwise([*written, ""]):
        if word in _WRITING and not (word in _ALSO_FUNCTIONS and following == "("):
            raise SpecError(
                f"The query has {word}. FastMapDB only reads: give a plain SELECT. "
                "If that word is a name, quote it."
            )
    return select
