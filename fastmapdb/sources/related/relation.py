"""The relation that links and `per` make. It is read like any other, from one statement."""

from collections.abc import Sequence
from dataclasses import replace

from sqlglot import exp

from fastmapdb.base.limits import check_columns
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.names import unique_names
from fastmapdb.sources.rows import Guess, Rows, Sample
from fastmapdb.sources.sql.engine import Engine, StoredColumn
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Origin, Sql, Statement, select, stored
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Filter, Related, SourceSpec

_KEPT_CELLS = 8_000_000  # Up to here, a look at the first rows keeps them all.


class DerivedRelation(SqlRelation):
    """The rows of `origin`, whose `fields` are typed already.

    Attributes
    ----------
    table : Relation
        The chosen table as it is stored.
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
            origin.select,
            cells,
            {},
            silent,
            warnings=tuple(dict.fromkeys(warnings)),
            guesses=guesses,
            values=origin.values,
        )
        names = unique_names(field.column.name for field in fields)
        self._fields = {
            name: replace(field, column=replace(field.column, name=name))
            for name, field in zip(names, fields, strict=True)
        }
        self.columns = tuple(field.column for field in self._fields.values())
        self.table, self.grouping, self.applied, self.related = table, grouping, applied, related
        self._kept: Rows | None = None

    def statement(self, filters: Sequence[Filter] = ()) -> Statement:
        """The SELECT of the rows that pass the filters, with the columns under their names."""
        query = select([field.value for field in self._fields.values()])
        for column, name in zip(query.expressions, self._fields, strict=True):
            column.set("alias", exp.to_identifier(name, quoted=True))
        return self.runner.statement(query.where(self.where(filters)))

    def where(self, filters: Sequence[Filter]) -> Sql | None:
        return super().where(self._pending(filters))

    def head(self, rows: int, progress: Progress = silent) -> Rows:
        # The first row takes as long as all of them, since every linked row is summed before it.
        if self._kept is None:
            count = (self if self.grouping.per else self.table).count(progress=progress)
            if count * len(self.columns) > _KEPT_CELLS:
                return super().head(rows, progress)
            self._kept = super().read(progress=progress)
        return self._kept.slice(0, max(rows, 0))

    def read(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        sample: Sample | None = None,
        progress: Progress = silent,
    ) -> Rows:
        if self._kept is None or sample or self._pending(filters):
            return super().read(columns, filters, sample, progress)
        names = [field.column.name for field in self.fields(columns)]
        unparsed = {name: text for name, text in self._kept.unparsed.items() if name in names}
        return Rows(self._kept.table.select(names), None, unparsed)

    def _pending(self, filters: Sequence[Filter]) -> list[Filter]:
        return [condition for condition in filters if condition not in self.applied]
