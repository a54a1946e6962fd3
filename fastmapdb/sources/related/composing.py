"""Puts the typed rows of several tables into one statement."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from sqlglot import exp

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import listed
from fastmapdb.base.progress import Progress
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.related.summaries import KeyedRows, Summary
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import Engine, QueryRunner
from fastmapdb.sources.sql.statement import (
    Origin,
    Sql,
    composed,
    count_rows,
    has_value,
    output,
    select,
    stored,
)
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Filter
from fastmapdb.spec.sections import Level

_MOST_SHARED_LEVELS = 8  # The commonest levels get a share each, unless the spec lists levels.
STAGE = "Summarising"


@dataclass(frozen=True)
class Key:
    """A column that rows are joined or grouped by, and the SQL that makes a key of its field."""

    column: str
    value: Callable[[Dialect, Field], Sql]


class Composer:
    """Builds one SELECT over relations of one source. `label` keeps nested ones' names apart."""

    def __init__(self, relation: Relation, label: str = "table") -> None:
        self.engine: Engine = relation.typed(()).runner.engine
        self.dialect, self._label = self.engine.dialect, label
        self._origins: dict[str, Origin] = {}

    def rows(
        self,
        relation: Relation,
        keys: Sequence[Key],
        columns: Sequence[str] = (),
        filters: Sequence[Filter] = (),
    ) -> KeyedRows:
        """The keys and the columns of the rows that pass the filters."""
        typed = relation.typed([*(key.column for key in keys), *columns], filters)
        described = {column.name: column for column in relation.columns}
        inner = self.adopted(typed.subquery, typed.runner.origin)
        values = [key.value(self.dialect, typed.fields[key.column]) for key in keys]
        fields, summands = {}, {}
        for name in dict.fromkeys(columns):
            field = typed.fields[name]
            fields[name] = replace(field, column=described[name], value=output(len(values)))
            values.append(field.value)
            if field.form in ("integer", "number"):
                summands[name] = output(len(values))
                values.append(self._summand(inner, field))
        return KeyedRows(select(values, inner), len(keys), fields, summands)

    def _summand(self, inner: exp.Select, field: Field) -> Sql:
        """A number fit for adding up. It may add a column to `inner`, the SELECT of `field`."""
        value = inner.expressions[inner.named_selects.index(field.value.name)].unalias()
        if value.find(exp.Case, exp.Anonymous):  # Parsed text, which is to be parsed only once.
            return self.dialect.summand(field.value, "")
        place = output(len(inner.expressions))
        summand = self.dialect.summand(value.copy(), field.column.declared)
        inner.append("expressions", exp.Alias(this=summand, alias=place.this.copy()))
        return place

    def adopted(self, query: exp.Select, origin: Origin) -> exp.Select:
        """A copy of a SELECT from `origin`, for use in this statement.

        Each use gets a name of its own, or a database would store the table to share it.
        """
        name = f"fastmapdb_stored_{self._label}{len(self._origins) + 1}"
        self._origins[name] = origin
        query = query.copy()
        for table in query.find_all(exp.Table):
            table.set("this", exp.to_identifier(name))
        if not query.find(exp.Anonymous):  # Without text to parse, a fence only slows it.
            for fence in ("limit", "offset", "hint"):
                query.set(fence, None)
        return query

    def origin(self, query: exp.Select) -> Origin:
        """The origin for a SELECT over what `rows` and `adopted` gave."""
        parts = {name: self.dialect.split_with(o.select) for name, o in self._origins.items()}
        origins = {name: replace(o, select=parts[name][1]) for name, o in self._origins.items()}
        rewritten = cast(exp.Select, self.dialect.rewritten(query))
        return composed(rewritten, self.dialect.name, origins, [part[0] for part in parts.values()])

    def fetch(
        self, query: exp.Select, forms: Sequence[Form], progress: Progress
    ) -> list[list[Any]]:
        """The columns of a small result."""
        runner = QueryRunner(self.engine, self.origin(query))
        return runner.fetch(select([*map(stored, range(len(forms)))]), forms, progress, STAGE)


def column_of(subquery: str, cell: Sql) -> Sql:
    """A column of the subquery that has this alias."""
    return exp.column(cell.name, subquery)


def keys_match(left: str, right: str, count: int, start: int = 0) -> Sql:
    """The test that `count` columns of `left`, from `start`, equal the first ones of `right`."""
    pairs = ((output(start + place), output(place)) for place in range(count))
    tests = (column_of(left, a).eq(column_of(right, b)) for a, b in pairs)
    return exp.Paren(this=exp.and_(*tests))


def aliased(values: Sequence[Sql]) -> exp.Select:
    """A SELECT without a FROM yet, whose columns are named as those of `select` are."""
    return exp.Select(expressions=select(values).expressions)


def share_levels(
    summaries: Sequence[Summary],
    given: Mapping[str, Sequence[Level]] | None,
    rows_of: Callable[[str], tuple[Composer, KeyedRows]],
    progress: Progress,
) -> dict[str, tuple[Level, ...]]:
    """For each column with shares, the levels that are given, or else its commonest values."""
    given, levels = given or {}, {}
    columns = [s.column for s in summaries if s.function == "share" and s.column is not None]
    if unused := [name for name in given if name not in columns]:
        raise SpecError(f'levels names {listed(unused)}, but "{unused[0]}.share" is no summary.')
    for name in columns:
        levels[name] = tuple(given[name] if name in given else _commonest(*rows_of(name), progress))
    return levels


def _commonest(composer: Composer, rows: KeyedRows, progress: Progress) -> list[Level]:
    (field,) = rows.fields.values()
    values = select([field.comparable(composer.dialect)], rows.select)
    counts = select([output(0), count_rows()], values).where(has_value(output(0)))
    ranked = select([output(0), output(1)], counts.group_by(output(0)))
    ranked = ranked.order_by(output(1).desc(), output(0)).limit(_MOST_SHARED_LEVELS)
    forms: list[Form] = ["integer" if field.form == "boolean" else field.form, "integer"]
    pairs = zip(*composer.fetch(ranked, forms, progress), strict=True)
    commonest = [value for value, _ in sorted(pairs, key=lambda pair: (-pair[1], pair[0]))]
    return [bool(value) for value in commonest] if field.form == "boolean" else commonest
