"""The source for Arrow tables in memory. DuckDB starts only when a query needs it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
import pyarrow as pa

from distances.buffers import arrow_of, values_of, whole
from fastmapdb import spec as specs
from fastmapdb.base.limits import check_cells
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.column import Column, with_declared_kinds
from fastmapdb.sources.frames import plain_table
from fastmapdb.sources.interface import Relation, RelationName, Source
from fastmapdb.sources.names import (
    check_notations,
    display_names,
    pick_columns,
    pick_relation,
    unique_names,
)
from fastmapdb.sources.notations.month_names import may_name_months
from fastmapdb.sources.notations.text_rules import PROBE_ROWS, candidates, present
from fastmapdb.sources.rows import BATCH_ROWS, GUESS_ALL, Guess, Profile, Rows, Sample
from fastmapdb.spec import Filter, Kind, SourceSpec

if TYPE_CHECKING:
    from fastmapdb.sources.databases.duckdb import DuckDBEngine
    from fastmapdb.sources.sql.relation import SqlRelation
    from fastmapdb.sources.sql.typed import TypedRows


class MemorySource(Source):
    """Named Arrow tables."""

    def __init__(
        self,
        tables: Mapping[str, pa.Table],
        url: str | None = None,
        default: str | None = None,
        options: SourceSpec = GUESS_ALL,
    ) -> None:
        self.url, self.files, self.options = url, (), options
        self._tables, self._default = tables, default
        self._label = "The demo" if url else "The data"

    @classmethod
    def from_file(cls, path: Path, tables: Mapping[str, pa.Table], options: SourceSpec) -> Self:
        """The source for a file whose tables have been read whole."""
        source = cls(tables, str(path.absolute()), options=options)
        source.files, source._label = (path.absolute(),), f'"{path}"'
        return source

    @cached_property
    def engine(self) -> "DuckDBEngine":
        from fastmapdb.sources.databases.duckdb import DuckDBEngine

        return DuckDBEngine(self._label)

    def relations(self, progress: Progress = silent) -> list[RelationName]:
        return [RelationName(name, "table") for name in self._tables]

    def relation(
        self,
        table: str | None = None,
        query: str | None = None,
        kinds: Mapping[str, Kind] | None = None,
        progress: Progress = silent,
    ) -> Relation:
        kinds = kinds or {}
        if query is not None:
            tables = self._tables.items()
            views = [ArrowRelation(*named, self, kinds, progress).view() for named in tables]
            return self.engine.query_over(views, table, query, kinds, progress, self.options)
        wanted = self._default if table is None else table
        name = pick_relation(list(self._tables), wanted, self._label)
        relation = ArrowRelation(name, self._tables[name], self, kinds, progress)
        check_notations(self.options, [column.name for column in relation.columns], name)
        return relation

    def close(self) -> None:
        if "engine" in vars(self):
            self.engine.close()


class ArrowRelation:
    """An Arrow table. SQL parses its text and picks its rows; other values are never converted."""

    on_spark = False

    def __init__(
        self,
        name: str,
        table: pa.Table,
        source: MemorySource,
        kinds: Mapping[str, Kind],
        progress: Progress,
    ) -> None:
        self.name = name
        self.warnings: tuple[str, ...] = ()
        self.guesses: tuple[Guess, ...] = ()
        self._source = source
        self._table, self.columns = plain_table(table)
        self._stored_names = self._table.column_names
        if source.options.rename:
            names = display_names(self._stored_names, source.options)
            self._table = self._table.rename_columns(names)
            renamed = zip(self.columns, names, strict=True)
            self.columns = tuple(replace(c, name=name, stored_name=c.name) for c, name in renamed)
        self._unparsed: Mapping[str, pa.ChunkedArray] = {}
        kinds = with_declared_kinds(kinds, ((c.name, c.declaration) for c in self.columns))
        if parseable := [c for c in self.columns if self._may_parse(c, kinds.get(c.name))]:
            self._parse(parseable, kinds, progress)

    def _is_cleaned(self, column: Column) -> bool:
        options = self._source.options
        if column.type == "text":
            return options.changes_cells(column.name)
        return column.type != "other" and bool(options.markers(column.name))

    def _may_parse(self, column: Column, kind: Kind | None) -> bool:
        if self._is_cleaned(column):
            return True
        if column.type != "text":
            return False
        cells = self._table[column.name]
        if kind is None and cells.null_count == len(cells):
            return False
        first = cells.slice(0, PROBE_ROWS).to_pylist()
        return bool(candidates(first, kind)) or may_name_months(present(first))

    def _parse(self, texts: list[Column], kinds: Mapping[str, Kind], progress: Progress) -> None:
        cells = self._table.select([column.name for column in texts])
        engine, options = self._source.engine, specs.replace(self._source.options, rename=None)
        typed = engine.arrow_relation(self.name, cells, texts, kinds, progress, options)
        parsed = {
            column.name: column
            for column in typed.columns
            if column.type != "text" or self._is_cleaned(column)
        }
        self.warnings, self.guesses = typed.warnings, typed.guesses
        if not parsed:
            return
        rows = typed.read(list(parsed), progress=progress)
        names = self._table.column_names
        arrays = [(rows.table if name in parsed else self._table)[name] for name in names]
        self._table = pa.Table.from_arrays(arrays, names)
        self._unparsed = rows.unparsed
        self.columns = tuple(
            replace(parsed.get(c.name, c), stored_name=c.stored_name) for c in self.columns
        )

    @cached_property
    def _position(self) -> str:
        return unique_names([*self._table.column_names, "position"])[-1]

    @cached_property
    def _numbered_sql(self) -> "SqlRelation":
        """The table inside DuckDB, with each row's position as one more column."""
        places = arrow_of(np.arange(len(self._table), dtype=np.int64))
        return self._as_sql(
            self._table.append_column(self._position, places),
            [*self.columns, Column(self._position, "integer")],
        )

    def view(self) -> "SqlRelation":
        """The table inside DuckDB, for a user's query to select from."""
        view = self._as_sql(self._table, self.columns)
        view.warn_first(self.warnings)
        view.guesses, view.stored_names = self.guesses, self._stored_names
        return view

    def _as_sql(self, table: pa.Table, columns: Sequence[Column]) -> "SqlRelation":
        keep: dict[str, Kind] = {column.name: "string" for column in columns}
        return self._source.engine.arrow_relation(self.name, table, columns, keep, silent)

    def _names(self, columns: Sequence[str] | None, filters: Sequence[Filter] = ()) -> list[str]:
        known = {column.name: column.name for column in self.columns}
        pick_columns(known, [condition.column for condition in filters], self.name)
        return pick_columns(known, columns, self.name)

    def snapshot(self) -> AbstractContextManager[None]:
        return nullcontext()

    def typed(
        self, columns: Sequence[str] | None = None, filters: Sequence[Filter] = ()
    ) -> "TypedRows":
        names = self._names(columns, filters)
        return self._numbered_sql.typed(names, filters)

    def count(self, filters: Sequence[Filter] = (), progress: Progress = silent) -> int:
        return self.typed((), filters).count(progress) if filters else len(self._table)

    def profile(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        progress: Progress = silent,
    ) -> dict[str, Profile]:
        names = self._names(columns, filters)
        return self._numbered_sql.profile(names, filters, progress)

    def numbered(self, rows: Rows, filters: Sequence[Filter], progress: Progress = silent) -> Rows:
        return rows

    def head(self, rows: int, progress: Progress = silent) -> Rows:
        return self.read().slice(0, max(rows, 0))

    def batches(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        sample: Sample | None = None,
        progress: Progress = silent,
    ) -> Iterator[Rows]:
        rows = self.read(columns, filters, sample, progress)
        for start in range(0, max(len(rows), 1), BATCH_ROWS):
            progress("Reading", start, len(rows))
            yield rows.slice(start, BATCH_ROWS)

    def read(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        sample: Sample | None = None,
        progress: Progress = silent,
    ) -> Rows:
        names = self._names(columns, filters)
        unparsed = {name: self._unparsed[name] for name in names if name in self._unparsed}
        rows = Rows(self._table.select(names), None, unparsed)
        check_cells(rows.table)
        if not filters and (sample is None or sample.size >= len(rows)):
            return rows
        chosen = self._numbered_sql.read([self._position], filters, sample, progress)
        return rows.take(values_of(whole(chosen.table.column(0)), np.int64).copy())
