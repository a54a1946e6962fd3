"""A filter on a summary, as a condition on the chosen table that needs nothing of ours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from sqlglot import exp

from fastmapdb.sources.column import Derivation
from fastmapdb.sources.databases.literals import sql_literal
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.names import pick_columns
from fastmapdb.sources.related.composing import Composer, Key, column_of
from fastmapdb.sources.related.summaries import KeyedRows, Summary, as_read, summarised
from fastmapdb.sources.sql.filters import condition
from fastmapdb.sources.sql.statement import (
    Sql,
    any_of,
    constant,
    is_null,
    output,
    quoted,
    render,
    select,
    single_select,
)
from fastmapdb.sources.sql.typed import Field
from fastmapdb.sources.sql.where_text import SqlColumn
from fastmapdb.spec import Filter
from fastmapdb.spec.sections import Level

_ALIAS = "summary"
_EXACT_DIGITS = 15  # Every database turns a decimal this short into the nearest double.


class PlainComposer(Composer):
    """Reads tables and columns by their names, as the user's own SQL does.

    The chosen `table` may be the rows of a `query`.
    """

    def __init__(self, table: Relation, query: str | None) -> None:
        super().__init__(table)
        self._table, self._query = table, query

    def field(self, relation: Relation, name: str) -> Field:
        (column,) = pick_columns({c.name: c for c in relation.columns}, [name], relation.name)
        if isinstance(column.in_database, SqlColumn):
            return replace(column.in_database.by_name(), column=column)
        value = exp.var(quoted(self.dialect.name, column.stored_name or column.name))
        return replace(relation.typed([name]).fields[column.name], column=column, value=value)

    def key(self, relation: Relation, key: Key) -> Sql:
        return key.value(self.dialect, self.field(relation, key.column))

    def rows(
        self,
        relation: Relation,
        keys: Sequence[Key],
        columns: Sequence[str] = (),
        filters: Sequence[Filter] = (),
    ) -> KeyedRows:
        values, fields, summands = [self.key(relation, key) for key in keys], {}, {}
        for name in dict.fromkeys(columns):
            field = self.field(relation, name)
            fields[name] = replace(field, value=output(len(values)))
            values.append(field.value)
            if field.form in ("integer", "number"):
                summands[name] = output(len(values))
                values.append(self.dialect.summand(field.value.copy(), ""))
        query = select(values).from_(exp.var(self._name_of(relation)))
        for test in filters:
            query = query.where(condition(self.dialect, self.field(relation, test.column), test))
        return KeyedRows(query, len(keys), fields, summands)

    def text(self, sql: Sql) -> str:
        """`sql` with its values written in."""
        dialect = self.dialect
        # In a tuple, since only a node with a parent can be replaced.
        held = dialect.for_any_client(dialect.rewritten(exp.Tuple(expressions=[sql])))
        return render(held, dialect.name).text(self._literal)[1:-1]

    def _literal(self, value: object) -> str:
        if isinstance(value, float) and len(repr(value)) <= _EXACT_DIGITS:
            value = Decimal(repr(value))
        return sql_literal(value, self.dialect.name)

    def _name_of(self, relation: Relation) -> str:
        if relation is self._table and self._query is not None:
            return f"({single_select(self._query, self.dialect.name)}\n) chosen"
        if not any(isinstance(column.in_database, SqlColumn) for column in relation.columns):
            return quoted(self.dialect.name, relation.name)
        origin = relation.typed(()).runner.origin
        return origin.table.name if origin.table else f"({origin.select}) chosen"


@dataclass(frozen=True, eq=False)
class SummaryColumn:
    """A summary of the `rows` that match the `keys` of `table`. See `sources.column.Queryable`.

    `rows` gives them for a composer and some columns. Under `per`, the condition passes all the
    rows of each key that passes; there, missing keys match if the table `has_missing_keys`.
    """

    table: Relation
    query: str | None
    keys: Sequence[Key]
    rows: Callable[[Composer, Sequence[str]], KeyedRows]
    derived: Derivation
    levels: Mapping[str, Sequence[Level]]
    has_missing_keys: bool = False

    def condition(self, test: Filter, has_gaps: bool, has_traps: bool) -> str:
        composer = PlainComposer(self.table, self.query)
        dialect, derived = composer.dialect, self.derived
        grouped, field = self._grouped(composer)
        passes = condition(dialect, field, test)
        # A row that has no linked rows has no summary to match, so the others are ruled out.
        is_negated = derived.link is not None and _passes_without_rows(derived, test)
        if is_negated:
            passes = exp.Not(this=exp.Paren(this=passes))
        matches = []
        for place, key in enumerate(self.keys):
            ours, theirs = composer.key(self.table, key), column_of(_ALIAS, output(place))
            neither = exp.And(this=is_null(theirs), expression=is_null(ours))
            matches.append(
                any_of(theirs.eq(ours), neither) if self.has_missing_keys else theirs.eq(ours)
            )
        query = exp.select(constant(1)).from_(grouped.subquery(_ALIAS)).where(*matches, passes)
        return "NOT " * is_negated + composer.text(exp.Exists(this=query))

    def _grouped(self, composer: PlainComposer) -> tuple[exp.Select, Field]:
        """A SELECT of each key with this one summary, and the field that reads the summary."""
        derived = self.derived
        rows = self.rows(composer, [] if derived.column is None else [derived.column])
        levels = self.levels if derived.level is None else {str(derived.column): [derived.level]}
        summary = Summary(derived.column, derived.summary)
        grouped, fields = summarised(composer.dialect, rows, [summary], levels, None)
        field = fields[-1 if derived.level is None else 0]  # A share comes before that of the rest.
        keys = [*map(output, range(rows.keys))]
        grouped.set("expressions", select([*keys, field.value]).expressions)
        return grouped, as_read(field, column_of(_ALIAS, output(rows.keys)))


@dataclass(frozen=True, eq=False)
class PerKeyColumn:
    """A key of `per`, such as a date's month, which `key` takes from each row of `table`."""

    table: Relation
    key: Key
    field: Field

    def condition(self, test: Filter, has_gaps: bool, has_traps: bool) -> str:
        composer = PlainComposer(self.table, None)
        field = as_read(self.field, composer.key(self.table, self.key))
        return composer.text(exp.Paren(this=condition(composer.dialect, field, test)))


def _passes_without_rows(derived: Derivation, test: Filter) -> bool:
    """Whether a row with no linked rows passes: its count and sums are 0, and the rest missing."""
    if not derived.is_total or test.op in ("is-null", "not-null"):
        return test.op == ("not-null" if derived.is_total else "is-null")
    values = [float(str(value)) for value in test.values]
    low, high = values[0], values[-1]
    verdicts = {
        "<": low > 0,
        "<=": low >= 0,
        ">": low < 0,
        ">=": low <= 0,
        "between": low <= 0 <= high,
    }
    return verdicts.get(test.op, (0 in values) == (test.op in ("=", "in")))
