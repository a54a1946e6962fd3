"""The relation that links and `per` make. It is read like any other, from one statement."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from sqlglot import exp

from fastmapdb.base.limits import check_columns
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.column import Column
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.memory import MemorySource
from fastmapdb.sources.names import display_names, unique_names
from fastmapdb.sources.rows import BATCH_ROWS, Guess, Profile, Rows, Sample, concat_rows
from fastmapdb.sources.sql.engine import Engine, StoredColumn
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Origin, Sql, Statement, select, stored
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Filter, Kind, Related, SourceSpec

_KEPT_CELLS = 20_000_000


@dataclass(frozen=True)
class _KeptRows:
    name: str
    rows: Rows

    @cached_property
    def copy(self) -> Relation:
        """A relation of the rows, to filter and sample them."""
        table = self.rows.table
        as_they_are: dict[str, Kind] = dict.fromkeys(table.column_names, "string")
        return MemorySource({self.name: table}).relation(kinds=as_they_are)


class DerivedRelation(SqlRelation):
    """The rows of `origin`, whose `fields` are typed already.

    Attributes
    ----------
    table : Relation
        The chosen table as it is stored.
    size : int
        The number of rows.
    grouping : SourceSpec
        Its `per`, `summaries`, `constants` and `levels` are those in use.
    applied : tuple of Filter
        The filters that `table`'s rows passed before they were grouped. Reading ignores them.
    related : tuple of Related
        The links, with their paths, summaries and levels spelt out.
    """

    def __init__(
        self,
        table: Relation,
        engine: Engine,
        origin: Origin,
        fields: Sequence[Field],
        size: int,
        warnings: Sequence[str],
        guesses: Sequence[Guess],
        grouping: SourceSpec,
        applied: tuple[Filter, ...],
        related: tuple[Related, ...] = (),
    ) -> None:
        check_columns(len(fields), f'"{table.name}" with its summaries')
        cells = [StoredColumn(f"c{at}", "other", stored(at)) for at in range(origin.width)]
        super().__init__(
            table.name,
            engine,
            origin,
            cells,
            {},
            silent,
            warnings=tuple(dict.fromkeys(warnings)),
            guesses=guesses,
        )
        self._name_fields(fields, unique_names(field.column.name for field in fields))
        self.table, self.grouping, self.applied, self.related = table, grouping, applied, related
        self.size = size
        self._rows: _KeptRows | None = None

    def _name_fields(self, fields: Sequence[Field], names: Sequence[str]) -> None:
        self._fields = {
            name: replace(field, column=_renamed(field.column, name))
            for name, field in zip(names, fields, strict=True)
        }
        self.columns = tuple(field.column for field in self._fields.values())

    def rename(self, options: SourceSpec) -> None:
        """Give the columns their display names, before any row is read."""
        names = dict(zip(self._fields, display_names(list(self._fields), options), strict=True))
        self._name_fields(list(self._fields.values()), list(names.values()))
        self.columns = tuple(
            replace(column, stored_name=old)
            for column, old in zip(self.columns, names, strict=True)
        )
        self.guesses = tuple(
            replace(guess, column=names.get(guess.column or "", guess.column))
            for guess in self.guesses
        )

    def statement(self, filters: Sequence[Filter] = ()) -> Statement:
        """The SELECT of the rows that pass the filters, with the columns under their names."""
        query = select([field.value for field in self._fields.values()])
        for column, name in zip(query.expressions, self._fields, strict=True):
            column.set("alias", exp.to_identifier(name, quoted=True))
        return self.runner.statement(query.where(self.where(filters)))

    def as_stored(self, place: int) -> Sql:
        return self._fields[self.columns[place].name].value

    def where(self, filters: Sequence[Filter]) -> Sql | None:
        return super().where(self._pending(filters))

    def count(self, filters: Sequence[Filter] = (), progress: Progress = silent) -> int:
        if not (filters := self._pending(filters)):
            return self.size
        if kept := self._kept(progress):
            return kept.copy.count(filters, progress)
        return super().count(filters, progress)

    def profile(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        progress: Progress = silent,
    ) -> dict[str, Profile]:
        if kept := self._kept(progress):
            return kept.copy.profile(columns, self._pending(filters), progress)
        return super().profile(columns, filters, progress)

    def batches(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        sample: Sample | None = None,
        progress: Progress = silent,
        limit: int | None = None,
    ) -> Iterator[Rows]:
        if not (kept := self._kept(progress)):
            yield from super().batches(columns, filters, sample, progress, limit)
            return
        rows = kept.rows.select([field.column.name for field in self.fields(columns)])
        if filters := self._pending(filters):
            rows = rows.take(kept.copy.read((), filters, None, progress).index)
            rows = replace(rows, positions=None, source_positions=rows.index)
        if sample:
            drawn = kept.copy.read((), filters, sample, progress).index
            rows = rows.take(np.searchsorted(rows.numbers - 1, drawn))
        rows = rows if limit is None else rows.slice(0, limit)
        for start in range(0, max(len(rows), 1), BATCH_ROWS):
            yield rows.slice(start, BATCH_ROWS)

    def numbered(self, rows: Rows, filters: Sequence[Filter], progress: Progress = silent) -> Rows:
        return rows if self._rows else super().numbered(rows, filters, progress)

    def _kept(self, progress: Progress) -> _KeptRows | None:
        """All the rows, if they are few enough to keep. Each query would sum them up anew."""
        is_small = self.size * len(self.columns) <= _KEPT_CELLS
        if self._rows is None and is_small and not self.on_spark:
            self._rows = _KeptRows(self.name, concat_rows(list(super().batches(progress=progress))))
        return self._rows

    def _pending(self, filters: Sequence[Filter]) -> list[Filter]:
        return [condition for condition in filters if condition not in self.applied]


def _renamed(column: Column, name: str) -> Column:
    """`column` under `name`. A derived one loses the stored name of the column it came from."""
    column = replace(column, name=name)
    return replace(column, stored_name=None) if column.derived else column


def with_display_names(fields: Sequence[Field], options: SourceSpec) -> list[Field]:
    """The fields, with the derived ones under the names that `options.rename` gives them."""
    names = options.rename or {}
    return [
        replace(field, column=replace(field.column, name=names[field.column.name]))
        if field.column.derived and field.column.name in names
        else field
        for field in fields
    ]
