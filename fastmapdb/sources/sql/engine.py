"""`Engine`, which wraps a database's driver, and `QueryRunner`, which runs queries through it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from datetime import UTC
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa

from fastmapdb.base.cancellable import wait_for
from fastmapdb.base.errors import SourceError
from fastmapdb.base.progress import Progress
from fastmapdb.sources.column import UNDECLARED, Declaration
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.mistakes import blaming_query
from fastmapdb.sources.sql.statement import Origin, Sql, Statement

T = TypeVar("T")

ARROW_TYPES: dict[Form, pa.DataType | None] = {
    "integer": pa.int64(),
    "number": pa.float64(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
    "instant": pa.timestamp("us", "UTC"),
    "boolean": pa.bool_(),
    "text": pa.string(),
    "other": None,  # As the engine gives it.
}


@dataclass(frozen=True)
class CatalogueEntry:
    """A relation in a database's catalogue. It is `local` if in the default schema."""

    schema: str | None
    name: str
    kind: str
    local: bool = True
    columns: tuple[str, ...] = ()  # The readable ones, if the user may not read them all.
    warnings: tuple[str, ...] = ()


class KeyColumn(NamedTuple):
    """One column of a declared foreign key, and the column that it refers to."""

    key: str  # Tells the keys of one table apart.
    schema: str | None
    table: str
    column: str
    to_schema: str | None
    to_table: str
    to_column: str
    enforced: bool  # The database sees to it that every value has its one row.


@dataclass(frozen=True)
class StoredColumn:
    """A column as the database holds it. `value` reads `stored(place)` as `form`'s SQL type."""

    name: str
    form: Form
    value: Sql
    declared: str = ""
    key: bool = False
    money: bool = False
    single: bool = False  # Single precision: a filter's value must be rounded likewise.
    mixed: bool = False  # Text, some of whose cells are stored as numbers.
    had_decimal_point: bool = False  # Numbers already cast from text such as "1.5".
    warning: str = ""  # About cells that cannot be read as they are stored.
    far: Sql | None = None  # The text of a date that `value` leaves out as too early or too late.
    order: tuple[str, ...] = ()  # An enum's labels.
    declaration: Declaration = UNDECLARED
    # Where known, stand-ins that the rules for numbers treat as they do the cells, with counts.
    patterns: Mapping[str, int] | None = None
    currency: str = ""  # The symbol or code that the cells are formatted with.


class Engine(ABC):
    """A read-only connection. Its calls block, and raise `engine_error` for the driver's errors."""

    dialect: Dialect
    in_process = False  # It runs in this process, so fetching rows is cheap but takes our memory.
    on_spark = False
    has_order = False  # Every statement reads a table's rows in one order, as in a file.

    @abstractmethod
    def catalogue(self) -> list[CatalogueEntry]: ...

    @abstractmethod
    def select_all(self, entry: CatalogueEntry) -> str:
        """A SELECT of the whole relation."""

    @abstractmethod
    def describe(self, select: str, entry: CatalogueEntry | None) -> list[StoredColumn]:
        """The columns of a SELECT; `entry`, where it reads one relation, tells the keys."""

    @abstractmethod
    def stream(
        self, statement: Statement, forms: Sequence[Form], bulk: bool
    ) -> Generator[pa.RecordBatch]:
        """At least one batch, with a column for each of `forms`, of its type in `ARROW_TYPES`.

        `bulk` asks for many rows, in the same order each time if the database can; nothing may
        rely on that without `has_order`. Other statements may run while a stream is open.
        """

    @abstractmethod
    def interrupt(self) -> None:
        """From another thread, make the call that is running fail soon."""

    @abstractmethod
    def close(self) -> None: ...

    def check_syntax(self, query: str) -> None:  # noqa: B027
        """Raise if a user's query, as it is written, cannot be parsed. It is not run."""

    def foreign_keys(self) -> list[KeyColumn]:
        """The columns of every declared foreign key, each key's in order, from one query."""
        return []

    def column_names(self) -> list[tuple[str | None, str, str]]:
        """The schema, table and name of every column, in order, if one query can tell them."""
        return []

    def snapshot(self) -> AbstractContextManager[None]:
        """`Source.snapshot`. An engine overrides this only if others can write meanwhile."""
        return nullcontext()

    def limited_memory(self) -> AbstractContextManager[None]:
        """A block in which a large grouping spills to disk rather than fill this process."""
        return nullcontext()

    def limited_cache(self, width: int) -> AbstractContextManager[None]:
        """A block in which scans of so many columns leave little cached in this process."""
        return nullcontext()


def run_cancellable(engine: Engine, call: Callable[[], T], progress: Progress, stage: str) -> T:
    """Run one of the engine's calls, and interrupt it if `progress` cancels."""
    return wait_for(call, lambda: progress(stage, 0, None), engine.interrupt)


@dataclass(frozen=True)
class QueryRunner:
    """Runs queries over one origin, reporting progress and stopping when asked."""

    engine: Engine
    origin: Origin

    @property
    def dialect(self) -> Dialect:
        return self.engine.dialect

    def statement(self, query: Sql | Statement) -> Statement:
        return query if isinstance(query, Statement) else self.dialect.statement(query, self.origin)

    def stream(
        self,
        query: Sql | Statement,
        forms: Sequence[Form],
        progress: Progress,
        stage: str,
        bulk: bool = True,
    ) -> Iterator[pa.RecordBatch]:
        done = 0

        def tick() -> None:
            progress(stage, done, None)

        batches = self.engine.stream(self.statement(query), forms, bulk)
        with blaming_query(self.origin.kind == "query"), closing(batches):
            step, interrupt = lambda: next(batches, None), self.engine.interrupt
            while (batch := wait_for(step, tick, interrupt)) is not None:
                done += batch.num_rows
                yield batch

    def table(
        self, query: Sql | Statement, forms: Sequence[Form], progress: Progress, stage: str
    ) -> pa.Table:
        """A bounded result, as Arrow data."""
        return pa.Table.from_batches(list(self.stream(query, forms, progress, stage, bulk=False)))

    def fetch(
        self, query: Sql | Statement, forms: Sequence[Form], progress: Progress, stage: str
    ) -> list[list[Any]]:
        """The columns of a small result, as Python values."""
        columns = self.table(query, forms, progress, stage).columns
        try:
            return list(map(python_values, columns))
        except OverflowError as error:
            raise SourceError(
                "The source gave a date outside the years 1 to 9999. It may be damaged."
            ) from error

    def first_row(
        self, query: Sql, forms: Sequence[Form], progress: Progress, stage: str
    ) -> list[Any]:
        """The values of a query that gives one row, such as aggregates."""
        return [column[0] for column in self.fetch(query, forms, progress, stage)]


def python_values(cells: pa.ChunkedArray) -> list[Any]:
    """A column of one of `ARROW_TYPES` as Python values."""
    if cells.type != ARROW_TYPES["instant"]:
        return list(cells.to_pylist())
    # Arrow would import pandas to attach the zone.
    naive = cells.cast(ARROW_TYPES["timestamp"]).to_pylist()
    return [moment and moment.replace(tzinfo=UTC) for moment in naive]
