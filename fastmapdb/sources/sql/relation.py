"""A relation in any SQL engine: reading, filtering and sampling where the data is."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np
import pyarrow as pa
from sqlglot import exp

from distances.buffers import values_of
from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.limits import check_cells, check_columns
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.column import with_declared_kinds
from fastmapdb.sources.names import check_notations, display_names, pick_columns, unique_names
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import GUESS_ALL, Guess, Profile, Rows, Sample, concat_rows
from fastmapdb.sources.sql.cleaning import (
    marked_values,
    with_merged_levels,
    without_marked_text,
    without_values,
)
from fastmapdb.sources.sql.engine import Engine, QueryRunner, StoredColumn, run_cancellable
from fastmapdb.sources.sql.far_dates import FarDates
from fastmapdb.sources.sql.filters import condition
from fastmapdb.sources.sql.mistakes import StatementError, blaming_query
from fastmapdb.sources.sql.profile import profiles
from fastmapdb.sources.sql.sampling import sampled, sampled_by_class
from fastmapdb.sources.sql.statement import (
    Origin,
    Sampleable,
    Sql,
    case,
    constant,
    output,
    row_position,
    select,
    single_select,
    stored,
)
from fastmapdb.sources.sql.text_typing import type_columns
from fastmapdb.sources.sql.typed import Field, TypedRows
from fastmapdb.sources.sql.where_text import SqlColumn
from fastmapdb.spec import Filter, Kind, SourceSpec


class SqlRelation:
    """The rows of a SELECT whose columns are `stored`, with its text typed.

    With `shared_options`, `options` may name columns of other relations, such as other sheets.
    It is `in_database` if users' own SQL sees the columns as they are stored, and not as typed.
    """

    def __init__(
        self,
        name: str,
        engine: Engine,
        origin: str | Origin,
        stored: Sequence[StoredColumn],
        kinds: Mapping[str, Kind],
        progress: Progress,
        *,
        from_file: bool = False,
        warnings: Sequence[str] = (),
        guesses: Sequence[Guess] = (),
        options: SourceSpec = GUESS_ALL,
        shared_options: bool = False,
        table: Sampleable | None = None,
        in_database: bool = False,
    ) -> None:
        if not stored:
            raise SourceError(f'"{name}" has no columns.')
        check_columns(len(stored), f'"{name}"')
        self.stored_names = unique_names(column.name for column in stored)  # For a query to use.
        names = display_names(self.stored_names, options)
        stored = [replace(c, name=unique) for c, unique in zip(stored, names, strict=True)]
        origin = Origin(origin, len(stored), table) if isinstance(origin, str) else origin
        self.runner = QueryRunner(engine, origin)
        if not shared_options:
            check_notations(options, names, name)
        kinds = with_declared_kinds(kinds, ((c.name, c.declaration) for c in stored))
        semicolons = Guess("delimiter", ";") in guesses
        texts = [without_marked_text(engine.dialect, column, options) for column in stored]
        typing = type_columns(self.runner, texts, kinds, options, progress, from_file, semicolons)
        self._fields: dict[str, Field] = {}
        columns = []
        for stored_column, stored_name, field in zip(
            stored, self.stored_names, typing.fields, strict=True
        ):
            field = with_merged_levels(self.runner, field, options, typing.warnings, progress)
            gaps = marked_values(field, options)
            self._fields[stored_column.name] = without_values(engine.dialect, field, gaps)
            column = field.column
            if stored_name != stored_column.name:
                column, stored_column = (
                    replace(column, stored_name=stored_name),
                    replace(stored_column, name=stored_name),
                )
            if in_database:
                column = replace(
                    column, in_database=SqlColumn(engine.dialect, stored_column, field, gaps)
                )
            columns.append(column)
        self.name, self.on_spark, self.columns = name, engine.on_spark, tuple(columns)
        cell_warnings = (column.warning for column in stored if column.warning)
        self._warnings = (*warnings, *cell_warnings, *typing.warnings)
        self._far = FarDates(self.runner, stored, progress)
        self.guesses = (*guesses, *typing.guesses)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._warnings, *self._far.warnings)

    def warn_first(self, warnings: Sequence[str]) -> None:
        self._warnings = (*warnings, *self._warnings)

    def warn_last(self, warnings: Iterable[str]) -> None:
        self._warnings = (*self._warnings, *filter(None, warnings))

    def typed(
        self, columns: Sequence[str] | None = None, filters: Sequence[Filter] = ()
    ) -> TypedRows:
        return TypedRows.of(self.runner, self.fields(columns), self.where(filters))

    def snapshot(self) -> AbstractContextManager[None]:
        return self.runner.engine.snapshot()

    def cells(self, columns: Sequence[str], filters: Sequence[Filter] = ()) -> TypedRows:
        """`typed`, with the text of the cells that do not fit their types."""
        return TypedRows.of(self.runner, self.fields(columns), self.where(filters), unparsed=True)

    def count(self, filters: Sequence[Filter] = (), progress: Progress = silent) -> int:
        return self.typed((), filters).count(progress)

    def profile(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        progress: Progress = silent,
    ) -> dict[str, Profile]:
        names = [field.column.name for field in self.fields(columns)]
        far = self._far.fields(names)
        extra = {field.column.name: field for field in far.values()}

        def typed(group: Sequence[str]) -> TypedRows:
            if extra.keys().isdisjoint(group):
                return self.typed(group, filters)
            fields = [extra.get(name) or self._fields[name] for name in group]
            return TypedRows.of(self.runner, fields, self.where(filters))

        by_column = profiles(typed, [*names, *extra], progress)
        for name, field in far.items():
            self._far.note_profile(name, by_column.pop(field.column.name), whole=not filters)
        return by_column

    def head(self, rows: int, progress: Progress = silent) -> Rows:
        return concat_rows(list(self.batches(progress=progress, limit=max(rows, 0))))

    def read(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        sample: Sample | None = None,
        progress: Progress = silent,
    ) -> Rows:
        return concat_rows(
            list(self.batches(columns, filters, sample, progress)), sample is not None
        )

    def batches(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        sample: Sample | None = None,
        progress: Progress = silent,
        limit: int | None = None,
    ) -> Iterator[Rows]:
        fields = self.fields(columns)
        names = [field.column.name for field in fields]
        misfits = {f.column.name: f.unparsed for f in fields if f.unparsed is not None}
        values = [*(field.value for field in fields), *misfits.values()]
        forms: list[Form] = [field.form for field in fields]
        far = unchecked = self._far.fields(names)
        if self.runner.origin.table and sample is None and limit is None:
            far = {}
        with_nulls: set[str] = set()
        values += [field.value for field in far.values()]
        forms += ["text"] * (len(misfits) + len(far))
        if sample or not values:
            values.append(row_position())
            forms.append("integer")
        class_columns = self._class_columns(sample) if sample else []
        query = select([*values, *class_columns]).where(self.where(filters), copy=False)
        if sample:
            query = (sampled_by_class if class_columns else sampled)(query, sample)
        if limit is not None:
            query = query.limit(limit, copy=False)
        done, far_counts = 0, dict.fromkeys(far, 0)
        for batch in self.runner.stream(query, forms, progress, "Reading"):
            table = pa.Table.from_batches([batch])
            cells = table.select(range(len(names)))
            # Arrow's renaming loses the length of a table without columns.
            cells = cells.rename_columns(names) if names else cells
            check_cells(cells)
            for name, texts in zip(far, table.columns[len(names) + len(misfits) :], strict=False):
                far_counts[name] = self._far.note_batch(name, texts, far_counts[name])
            with_nulls.update(n for n in unchecked if n not in far and cells[n].null_count)
            positions = np.arange(done, done + len(table), dtype=np.int64) if done else None
            yield Rows(
                cells,
                values_of(batch.column(len(forms) - 1), np.int64) if sample else positions,
                dict(zip(misfits, table.columns[len(names) :], strict=False)),
            )
            done += len(table)
        self._far.count(sorted(with_nulls), self.where(filters), progress)
        for name in unchecked if not filters and sample is None and limit is None else ():
            self._far.note(name, 0, None, whole=True)

    def numbered(self, rows: Rows, filters: Sequence[Filter], progress: Progress = silent) -> Rows:
        test, origin = self.where(filters), self.runner.origin
        # A view or a query may join or group, and so give its rows in another order each time.
        has_order = self.runner.engine.has_order and (origin.kind == "table" or origin.is_sorted)
        if test is None or not len(rows) or not has_order:
            return rows
        # A query of its own reads only the filters' columns, and lets the main one skip blocks.
        tested = select([row_position(), case((test, constant(1)))])
        passing = select([output(0)], tested).where(output(1).eq(1), copy=False)
        wanted, positions, done = rows.index, np.empty(len(rows), np.int64), 0
        for batch in self.runner.stream(passing, ["integer"], progress, "Numbering the rows"):
            first, last = np.searchsorted(wanted, (done, done + len(batch)))
            positions[first:last] = values_of(batch.column(0), np.int64)[wanted[first:last] - done]
            done += len(batch)
        # The file may have been changed meanwhile.
        return replace(rows, source_positions=positions) if done > wanted[-1] else rows

    def _class_columns(self, sample: Sample) -> list[Sql]:
        """A row's class, and whether it may be drawn; nothing for a plain sample."""
        if sample.per is None:
            return []
        tests = self._conditions(sample.among)
        eligible = case(*((test, constant(1)) for test in tests)) if tests else constant(1)
        return [self.fields([sample.per])[0].comparable(self.runner.dialect), eligible]

    def fields(self, columns: Sequence[str] | None) -> list[Field]:
        """The SQL for the columns' typed values, over the `runner`'s origin."""
        return pick_columns(self._fields, columns, self.name)

    def as_stored(self, place: int) -> Sql:
        """The SQL for the cells of the column at `place`, before any is parsed."""
        return stored(place)

    def where(self, filters: Sequence[Filter]) -> Sql | None:
        """The test for all of `filters`, over the `runner`'s origin."""
        tests = self._conditions(filters)
        return exp.Paren(this=exp.and_(*tests, copy=False)) if tests else None

    def _conditions(self, filters: Sequence[Filter]) -> list[Sql]:
        return [condition(self.runner.dialect, self.fields([f.column])[0], f) for f in filters]


def query_relation(
    engine: Engine,
    table: str | None,
    query: str,
    kinds: Mapping[str, Kind],
    progress: Progress,
    prelude: str = "",
    warnings: Sequence[str] = (),
    options: SourceSpec = GUESS_ALL,
    guesses: Sequence[Guess] = (),
    in_database: bool = False,
) -> SqlRelation:
    """The relation for a user's SELECT. `prelude` is a WITH clause for it to select from."""
    if table is not None:
        raise SpecError("Give a table or a query, not both.")
    text = single_select(query, engine.dialect.name)
    wrapped = prelude + engine.dialect.query_origin(text)

    def describe() -> list[StoredColumn]:
        try:
            return engine.describe(wrapped, None)
        except StatementError:
            engine.check_syntax(text)  # So that the error does not quote what we wrap it in.
            raise

    with blaming_query():
        stored = run_cancellable(engine, describe, progress, "Opening")
    return SqlRelation(
        "query",
        engine,
        Origin(wrapped, len(stored), kind="query"),
        stored,
        kinds,
        progress,
        warnings=warnings,
        guesses=guesses,
        options=options,
        shared_options=bool(prelude),
        in_database=in_database,
    )
