"""One row for each key of a flat table, and the way back to the rows behind it."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from sqlglot import exp

from fastmapdb import spec as specs
from fastmapdb.base.formatting import counted, listed
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.column import Column, Derivation
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.names import pick_columns
from fastmapdb.sources.related.composing import Composer, Key, share_levels
from fastmapdb.sources.related.conditions import PerKeyColumn, SummaryColumn
from fastmapdb.sources.related.defaults import default_summaries
from fastmapdb.sources.related.relation import DerivedRelation, with_display_names
from fastmapdb.sources.related.summaries import (
    COUNT,
    KeyedRows,
    Summary,
    as_read,
    mentioned_summaries,
    named_summaries,
    possible_summaries,
    summarised,
)
from fastmapdb.sources.related.tables import SourceTables
from fastmapdb.sources.rows import Rows
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.statement import (
    Sql,
    any_of,
    call,
    case,
    constant,
    count_rows,
    count_where,
    is_null,
    output,
    select,
    stored,
)
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Filter, SourceSpec


def _year(dialect: Dialect, field: Field) -> Sql:
    months = dialect.cast(dialect.months(field.value) - constant(1), "number")
    years = exp.Div(this=months, expression=constant(12), typed=True)
    return dialect.cast(call("floor", years), "integer")


_KEY_VALUES = {
    "key": lambda dialect, field: field.comparable(dialect),
    "month": lambda dialect, field: dialect.month_start(field.value),
    "year": _year,
}


def possible_keys(columns: Sequence[Column]) -> dict[str, Derivation]:
    """What `per` can name: a column, or a date's month or year, such as `Order Date.month`."""
    dates = [column.name for column in columns if column.type == "date"]
    parts = {f"{d}.{part}": Derivation(None, d, part) for d in dates for part in ("month", "year")}
    return {c.name: Derivation(None, c.name, "key") for c in columns if c.type != "other"} | parts


def keys_of(table: Relation, per: Sequence[str]) -> list[Key]:
    """The keys that `per` names."""
    parts = pick_columns(possible_keys(table.columns), per, table.name)
    return [Key(str(part.column), _KEY_VALUES[part.summary]) for part in parts]


def grouped_relation(
    tables: SourceTables,
    table: Relation,
    wanted: SourceSpec,
    filters: Sequence[Filter],
    mentioned: Sequence[str],
) -> DerivedRelation:
    """The relation that `wanted.per` asks for. Filters on `table`'s own columns apply first.

    The summaries that are `mentioned` by their columns' names join the default ones.
    """
    per, progress = tuple(dict.fromkeys(wanted.per)), tables.progress
    keys, columns = keys_of(table, per), {column.name: column for column in table.columns}
    applied = tuple(condition for condition in filters if condition.column in columns)
    size, keyless, constants, warnings = _constants(tables, table, per, wanted.constants, applied)
    if wanted.summaries is None:
        varying = [column for column in table.columns if column.name not in constants]
        summaries = default_summaries(varying, tables.sample(table), [key.column for key in keys])
        summaries += mentioned_summaries(mentioned, possible_summaries(table.columns, False))
    else:
        names = [name for name in wanted.summaries if name not in (*per, *constants)]
        summaries = named_summaries(names, table.columns, False, table.name)
    summaries = list(dict.fromkeys([COUNT, *summaries]))

    def rows_of(column: str) -> tuple[Composer, KeyedRows]:
        counting = Composer(table)
        return counting, counting.rows(table, (), [column], applied)

    levels = share_levels(summaries, wanted.levels, rows_of, progress)
    outputs = [*summaries, *(Summary(name, "value") for name in constants)]
    composer = Composer(table, "flat")
    rows = composer.rows(table, keys, [s.column for s in outputs if s.column], applied)
    grouped, aggregates = summarised(composer.dialect, rows, outputs, levels, None)

    def rows_for(plain: Composer, names: Sequence[str]) -> KeyedRows:
        return plain.rows(table, keys, names, applied)

    for place, field in enumerate(aggregates):
        derived = field.column.derived
        assert derived is not None
        for_rules = SummaryColumn(table, wanted.query, keys, rows_for, derived, levels, keyless)
        aggregates[place] = replace(field, column=replace(field.column, in_database=for_rules))
    fields = [
        *(_key_field(table, name) for name in per),
        *with_display_names(aggregates, tables.source.options),
    ]
    query = select([*map(output, range(len(fields)))], grouped)
    query = query.order_by(*(exp.Ordered(this=output(place)) for place in range(len(per))))
    grouping = specs.replace(
        wanted,
        per=per,
        summaries=tuple(map(str, summaries)),
        constants=tuple(constants),
        levels=levels or None,
    )
    return DerivedRelation(
        table,
        composer.engine,
        replace(composer.origin(composer.dialect.fenced(query)), is_sorted=True),
        [as_read(field, stored(place)) for place, field in enumerate(fields)],
        size,
        (*table.warnings, *warnings),
        table.guesses,
        grouping,
        applied,
    )


def filters_behind(relation: DerivedRelation, row: Mapping[str, Any]) -> tuple[Filter, ...]:
    """The filters on `relation.table` for the rows behind one `row`, which has the key's values."""
    filters, known = list(relation.applied), possible_keys(relation.table.columns)
    for name in relation.grouping.per:
        column, part, value = str(known[name].column), known[name].summary, row[name]
        if value is None or value != value:
            filters.append(Filter(column, "is-null"))
        elif part == "key":
            filters.append(Filter(column, "=", value))
        elif part == "year":
            ends = date(int(value), 1, 1), date(int(value), 12, 31)
            filters.append(Filter(column, "between", ends))
        else:
            days = 1, calendar.monthrange(value.year, value.month)[1]
            month = tuple(date(value.year, value.month, day) for day in days)
            filters.append(Filter(column, "between", month))
    return tuple(filters)


def rows_behind(
    relation: DerivedRelation, row: Mapping[str, Any], progress: Progress = silent
) -> Rows:
    """The flat table's rows that one `row` of a `per` relation sums up."""
    return relation.table.read(filters=filters_behind(relation, row), progress=progress)


def _key_field(table: Relation, name: str) -> Field:
    derived = possible_keys(table.columns)[name]
    if derived.summary == "month":
        field = Field(Column(name, "date"), "date", exp.Null())
    elif derived.summary == "year":
        field = Field(Column(name, "integer"), "integer", exp.Null())
    else:
        column = next(column for column in table.columns if column.name == name)
        field = replace(table.typed([name]).fields[name], column=replace(column, key=True))
    for_rules = PerKeyColumn(table, keys_of(table, [name])[0], field)
    return replace(field, column=replace(field.column, derived=derived, in_database=for_rules))


def _constants(
    tables: SourceTables,
    table: Relation,
    per: Sequence[str],
    given: Sequence[str] | None,
    filters: Sequence[Filter],
) -> tuple[int, bool, list[str], list[str]]:
    """The number of keys, whether one is missing, the constants, and warnings, from one scan."""
    usable = {c.name: c.name for c in table.columns if c.type != "other" and c.name not in per}
    names = pick_columns(usable, given, table.name)
    if given is None and not filters and set(per) <= set(tables.sample(table).column_names):
        names = _constant_in_sample(tables, table, per, names)
    composer = Composer(table)
    rows = composer.rows(table, keys_of(table, per), names, filters)
    keys, figures = [output(place) for place in range(rows.keys)], []
    for field in rows.fields.values():
        value = field.comparable(composer.dialect)
        differs = exp.Min(this=value).neq(exp.Max(this=value))
        has_gaps = exp.Count(this=value).between(1, count_rows() - 1)
        figures.append(case((any_of(differs, has_gaps), constant(1)), otherwise=constant(0)))
    groups = select([*keys, count_rows(), *figures], rows.select).group_by(*keys)
    keyless = exp.Sum(this=case((any_of(*map(is_null, keys)), output(len(keys)))))
    varied = [count_where(output(len(keys) + 1 + place).eq(1)) for place in range(len(names))]
    totals = select([count_rows(), composer.dialect.cast(keyless, "integer"), *varied], groups)
    answers = composer.fetch(totals, ["integer"] * (len(names) + 2), tables.progress)
    (size,), (missing,), *counts = answers
    varying = [name for name, (count,) in zip(names, counts, strict=True) if count]
    warnings = []
    if missing:
        warnings.append(
            f'"{table.name}" has {counted(missing, "row")} with no value for {listed(per)}. '
            "A missing value counts as a key of its own."
        )
    if given is None:
        return size, bool(missing), [name for name in names if name not in varying], warnings
    if varying:
        warnings.append(
            f"The rows of one key differ in {listed(varying)}, which the spec lists among its "
            "constants. Each key takes its least value."
        )
    return size, bool(missing), names, warnings


def _constant_in_sample(
    tables: SourceTables, table: Relation, per: Sequence[str], names: Sequence[str]
) -> list[str]:
    """Those of the columns that the first rows do not already show to vary within a key."""
    sample = tables.sample(table)
    keys = list(zip(*(_cells(sample[name]) for name in per), strict=True))
    count = len(set(keys))
    return [n for n in names if len(set(zip(keys, _cells(sample[n]), strict=True))) == count]


def _cells(column: Any) -> list[object]:
    return [cell if cell == cell else None for cell in column.to_pylist()]  # NaN is missing.
