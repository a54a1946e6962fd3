"""The typed, filtered rows of a relation: what every aggregate is written over."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlglot import exp

from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.column import Column
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import QueryRunner
from fastmapdb.sources.sql.statement import Sql, count_rows, has_value, output, select


@dataclass(frozen=True)
class Field:
    """A column, and the SQL for its typed values."""

    column: Column
    form: Form
    value: Sql
    unparsed: Sql | None = None  # The text of cells that do not fit, where there are any.
    single: bool = False  # Single precision: a filter's value must be rounded likewise.
    cells: Sequence[str | None] = ()  # The first cells, of text that is read as another type.

    def comparable(self, dialect: Dialect) -> Sql:
        """The value as filters and statistics see it: the same in every database.

        NaN and infinities are null, text is in code-point order, and booleans are 0 and 1.
        """
        match self.form:
            case "number":
                return dialect.finite(self.value)
            case "text":
                return dialect.by_code_point(self.value)
            case "boolean":
                return dialect.cast(exp.cast(self.value, "int"), "integer")
            case "other":
                return dialect.other_as_text(self.value)
        return self.value


@dataclass(frozen=True)
class TypedRows:
    """A subquery of typed, filtered rows. The `fields` refer to its columns.

    For example, `rows.fetch(rows.select([exp.Max(this=rows.fields["age"].value)]), ["integer"])`.
    """

    runner: QueryRunner
    subquery: exp.Select
    fields: Mapping[str, Field]

    @classmethod
    def of(
        cls, runner: QueryRunner, fields: Sequence[Field], where: Sql | None, unparsed: bool = False
    ) -> "TypedRows":
        """With `unparsed`, the fields keep the text of the cells that do not fit."""
        texts = {f.column.name: f.unparsed for f in fields if unparsed and f.unparsed is not None}
        kept = {name: output(place) for place, name in enumerate(texts, len(fields))}
        subquery = select([*(field.value for field in fields), *texts.values()])
        subquery = subquery.where(where, copy=False)
        outer = {
            field.column.name: replace(
                field, value=output(place), unparsed=kept.get(field.column.name)
            )
            for place, field in enumerate(fields)
        }
        if any(field.value.find(exp.Case, exp.Anonymous) for field in fields):
            subquery = runner.dialect.fenced(subquery)  # Parse each cell once.
        return cls(runner, subquery, outer)

    @property
    def dialect(self) -> Dialect:
        return self.runner.dialect

    def select(self, columns: Sequence[Sql]) -> exp.Select:
        """A SELECT from these rows, to be grouped, ordered or nested further."""
        return select(columns, self.subquery)

    def fetch(
        self,
        query: Sql,
        forms: Sequence[Form],
        progress: Progress = silent,
        stage: str = "Counting",
    ) -> list[list[Any]]:
        """The columns of a small result."""
        return self.runner.fetch(query, forms, progress, stage)

    def level_counts(self, name: str, most: int, progress: Progress, stage: str) -> dict[str, int]:
        """How many rows hold each value of a text column, for at `most` so many values."""
        values = self.select([self.fields[name].comparable(self.dialect)])
        query = select([output(0), count_rows()], values).where(has_value(output(0)))
        query = query.group_by(output(0)).limit(most)
        return dict(zip(*self.fetch(query, ["text", "integer"], progress, stage), strict=True))

    def count(self, progress: Progress = silent) -> int:
        query = self.select([count_rows()])
        return int(self.fetch(query, ["integer"], progress)[0][0])
