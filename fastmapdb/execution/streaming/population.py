"""The rows that a model is fitted to, left in their database."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from fastmapdb.base.progress import Progress
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import Rows
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Sql, output
from fastmapdb.sources.sql.typed import Field, TypedRows

STAGE = "Measuring"
COLUMNS_PER_SCAN = 100  # A few aggregates each; Oracle allows 1,000 columns in a result.

Figure = tuple[Sql, Form]


@dataclass(frozen=True)
class Population:
    """`total` typed rows, and the questions that fitting asks of them."""

    rows: TypedRows
    total: int
    progress: Progress

    @property
    def dialect(self) -> Dialect:
        return self.rows.dialect

    def field(self, name: str) -> Field:
        return self.rows.fields[name]

    def fetch(self, query: Sql, forms: Sequence[Form]) -> list[list[Any]]:
        """The columns of a small result."""
        return self.rows.fetch(query, forms, self.progress, STAGE)

    def where(self, test: Sql) -> "Population":
        """The rows that pass `test`, counted."""
        width = len(self.rows.subquery.expressions)
        passing = self.rows.select([output(place) for place in range(width)]).where(test)
        rows = replace(self.rows, subquery=passing)
        return replace(self, rows=rows, total=rows.count(self.progress))

    def batches(self, names: Sequence[str], test: Sql | None, stage: str) -> Iterator[Rows]:
        """Some columns of the rows that pass `test`, in order, but without their positions."""
        fields = [self.field(name) for name in names]
        unparsed = ((field.column.name, field.unparsed) for field in fields)
        texts = {name: text for name, text in unparsed if text is not None}
        query = self.rows.select([*(field.value for field in fields), *texts.values()]).where(test)
        forms: list[Form] = [field.form for field in fields]
        forms += ["text"] * len(texts)
        for batch in self.rows.runner.stream(query, forms, self.progress, stage):
            columns = pa.Table.from_batches([batch]).columns
            table = pa.Table.from_arrays(columns[: len(names)], list(names))
            yield Rows(table, None, dict(zip(texts, columns[len(names) :], strict=True)))


def sparing(relation: Relation) -> AbstractContextManager[object]:
    """A block in which an engine inside this process caches little of a table that it scans.

    A view or a query may need its memory to join or sort, and keeps it.
    """
    if isinstance(relation, SqlRelation) and (runner := relation.runner).origin.table:
        return runner.engine.limited_cache(runner.origin.width)
    return nullcontext()
