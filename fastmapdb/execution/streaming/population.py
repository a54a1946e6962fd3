"""The rows that a model is fitted to, left in their database."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from sqlglot import exp

from distances.buffers import values_of
from distances.columns import Indices
from distances.threads import ranges
from fastmapdb.attributes.coding import Coding
from fastmapdb.base.progress import Progress
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import Rows, concat_rows
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Sql, among, constant, has_value, output, row_position
from fastmapdb.sources.sql.typed import Field, TypedRows

STAGE = "Measuring"
COLUMNS_PER_SCAN = 100  # A few aggregates each; Oracle allows 1,000 columns in a result.
_LONGEST_LIST = 1000  # That Oracle allows after IN.

Figure = tuple[Sql, Form]


@dataclass(frozen=True)
class Population:
    """`total` typed rows, and the questions that fitting asks of them.

    It `has_places` if rows may be asked for by their places, as they can be in a loaded table.
    """

    rows: TypedRows
    total: int
    progress: Progress
    has_places: bool = False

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

    def presence(self, coding: Coding) -> Sql:
        """The test for a value of an attribute. As a label, a cell that did not parse is one."""
        field = self.field(coding.name)
        test = has_value(field.comparable(self.dialect))
        if coding.is_number or field.unparsed is None:
            return test
        return exp.Paren(this=exp.or_(test, has_value(field.unparsed)))

    @property
    def place(self) -> Sql:
        """A row's place, for the test of `numbered_batches`."""
        return output(len(self.rows.subquery.expressions))

    def at(self, places: Indices) -> Sql:
        """The test for the rows at `places`."""
        parts = ranges(len(places), _LONGEST_LIST)
        lists = (map(constant, places[start:stop].tolist()) for start, stop in parts)
        return exp.Paren(this=exp.or_(*(among(self.place, list(one)) for one in lists), copy=False))

    def numbered_batches(self, names: Sequence[str], test: Sql, stage: str) -> Iterator[Rows]:
        """`batches` in any order, with the rows' places as their positions."""
        columns = [output(place) for place in range(len(self.rows.subquery.expressions))]
        numbered = replace(self.rows, subquery=self.rows.select([*columns, row_position()]))
        return self._batches(numbered, names, test, stage, [self.place])

    def batches(self, names: Sequence[str], test: Sql | None, stage: str) -> Iterator[Rows]:
        """Some columns of the rows that pass `test`, in order, but without their positions."""
        return self._batches(self.rows, names, test, stage, [])

    def _batches(
        self, rows: TypedRows, names: Sequence[str], test: Sql | None, stage: str, place: list[Sql]
    ) -> Iterator[Rows]:
        fields = [self.field(name) for name in names]
        unparsed = ((field.column.name, field.unparsed) for field in fields)
        texts = {name: text for name, text in unparsed if text is not None}
        query = rows.select([*(field.value for field in fields), *texts.values(), *place])
        forms: list[Form] = [field.form for field in fields]
        forms += ["text"] * len(texts)
        forms += ["integer"] * len(place)
        for batch in rows.runner.stream(query.where(test, copy=False), forms, self.progress, stage):
            columns = pa.Table.from_batches([batch]).columns
            table = pa.Table.from_arrays(columns[: len(names)], list(names))
            places = values_of(batch.column(len(forms) - 1), np.int64) if place else None
            yield Rows(table, places, dict(zip(texts, columns[len(names) :], strict=False)))

    def rows_at(self, names: Sequence[str], places: Indices, stage: str) -> Rows:
        """The rows at a few thousand different `places`, in that order."""
        rows = concat_rows(
            list(self.numbered_batches(names, self.at(places), stage)), positions=True
        )
        if len(rows) != len(places):
            raise UnsteadyOrder
        return rows.take(np.argsort(rows.index)[np.argsort(np.argsort(places))])


class UnsteadyOrder(Exception):
    """Two scans of a relation gave different rows at the same places."""


def sparing(relation: Relation) -> AbstractContextManager[object]:
    """A block in which an engine inside this process caches little of a table that it scans.

    A view or a query may need its memory to join or sort, and keeps it.
    """
    if isinstance(relation, SqlRelation) and (runner := relation.runner).origin.table:
        return runner.engine.limited_cache(runner.origin.width)
    return nullcontext()
