"""The summaries that a column can have, their names, and the SELECT that computes them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from sqlglot import exp

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import listed, suggestion
from fastmapdb.sources.column import Column, Derivation, ValueType
from fastmapdb.sources.names import unique_names
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.filters import condition
from fastmapdb.sources.sql.statement import (
    Sql,
    call,
    case,
    constant,
    count_rows,
    count_where,
    output,
    select,
    window,
)
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Filter, Related
from fastmapdb.spec.sections import Level

REST = "other"  # What the share of all other values, and of missing ones, is called.
_OF_NUMBERS, _OF_CATEGORIES = ("sum", "mean", "min", "max"), ("mode", "distinct", "share")
_SUMMARIES: dict[ValueType, tuple[str, ...]] = {
    "integer": (*_OF_NUMBERS, *_OF_CATEGORIES),
    "number": _OF_NUMBERS,
    "money": _OF_NUMBERS,
    "date": ("min", "max"),
    "boolean": _OF_CATEGORIES,
    "text": _OF_CATEGORIES,
    "other": (),
}


@dataclass(frozen=True)
class Summary:
    """A function, as `Derivation.summary` names it, of a column of some rows."""

    column: str | None
    function: str

    def __str__(self) -> str:
        parts = self.column, None if self.function == "value" else self.function
        return ".".join(part for part in parts if part is not None)


COUNT = Summary(None, "count")


@dataclass(frozen=True)
class KeyedRows:
    """A SELECT of rows to summarise. Its first `keys` columns say whose rows they are.

    `fields` refer to its other columns, and so do `summands`: the numbers, fit for adding up.
    """

    select: exp.Select
    keys: int
    fields: Mapping[str, Field]
    summands: Mapping[str, Sql]

    def rekeyed(self, query: exp.Select, keys: int) -> "KeyedRows":
        """The rows of a SELECT that has other `keys` before the same columns."""
        names = self.select.named_selects

        def moved(cell: Sql) -> Sql:
            return output(names.index(cell.name) + keys - self.keys)

        fields = {name: replace(f, value=moved(f.value)) for name, f in self.fields.items()}
        summands = {name: moved(cell) for name, cell in self.summands.items()}
        return KeyedRows(query, keys, fields, summands)


def possible_summaries(columns: Sequence[Column], to_one: bool) -> list[Summary]:
    """All that can be asked of rows with these columns. One row also offers its own values."""
    values = [Summary(c.name, "value") for c in columns if to_one and c.type != "other"]
    return [*values, COUNT, *(Summary(c.name, f) for c in columns for f in _SUMMARIES[c.type])]


def mentioned_summaries(names: Iterable[str], possible: Sequence[Summary]) -> list[Summary]:
    """Those summaries that give a column of one of these names, which lack any prefix."""
    wanted = {re.sub(r"(?s)\.share\..*", ".share", name) for name in names}
    return [summary for summary in possible if str(summary) in wanted]


def named_summaries(
    names: Sequence[str], columns: Sequence[Column], to_one: bool, table: str
) -> list[Summary]:
    """The summaries that a spec names. An unknown one is an error that lists the choices."""
    known = {str(summary): summary for summary in possible_summaries(columns, to_one)}
    for name in names:
        if name in known:
            continue
        column = next((c for c in columns if c.name in (name, name.rpartition(".")[0])), None)
        if column is None:
            near = suggestion(name, known)
            advice = (near if "Did you mean" in near else "") + (
                f' Give "count", or one of the columns {listed((c.name for c in columns), 20)} '
                f"and then .{', .'.join(_SUMMARIES['integer'])}."
            )
        elif choices := [text for text, summary in known.items() if summary.column == column.name]:
            several = " A row may have several there." if name == column.name else ""
            advice = f"{several} The choices are {listed(choices, len(choices))}."
        else:
            advice = f" Its type, {column.declared}, has no summary."
        raise SpecError(f'"{table}" has no summary "{name}".{advice}')
    return [known[name] for name in dict.fromkeys(names)]


def summarised(
    dialect: Dialect,
    rows: KeyedRows,
    summaries: Sequence[Summary],
    levels: Mapping[str, Sequence[Level]],
    link: Related | None,
) -> tuple[exp.Select, list[Field]]:
    """One row for each key: the key's columns, and then one column for each of the fields.

    A field's value is its aggregate. Booleans come as 0 and 1.
    """
    keys = [output(place) for place in range(rows.keys)]
    source, is_commonest = _with_modes(dialect, rows, summaries)
    fields = []
    for summary in summaries:
        prefix, table = (link.prefix, link.table) if link else (None, None)
        derived = Derivation(prefix, summary.column, summary.function, table=table)
        name = f"{prefix}.{summary}" if link else str(summary)
        if summary.column is None:
            fields.append(Field(Column(name, "integer", derived=derived), "integer", count_rows()))
        elif summary.function == "share":
            field = rows.fields[summary.column]
            fields += _shares(dialect, field, name, derived, levels[summary.column])
        else:
            fields.append(_aggregate(dialect, rows, name, derived, is_commonest))
    grouped = select([*keys, *(field.value for field in fields)], source)
    return grouped.group_by(*keys), fields


def as_read(field: Field, cell: Sql) -> Field:
    """A field of `summarised`, whose aggregate an outer SELECT sees as `cell`."""
    if field.form == "boolean":
        cell = case((cell.eq(1), exp.true()), (cell.eq(0), exp.false()))
    return replace(field, value=cell)


def _aggregate(
    dialect: Dialect,
    rows: KeyedRows,
    name: str,
    derived: Derivation,
    is_commonest: Mapping[str, Sql],
) -> Field:
    assert derived.column is not None
    field, function = rows.fields[derived.column], derived.summary
    value = field.comparable(dialect)
    if function == "distinct":
        distinct = exp.Count(this=exp.Distinct(expressions=[value]))
        return Field(Column(name, "integer", derived=derived), "integer", distinct)
    if function in ("sum", "mean"):
        total: Sql = (exp.Sum if function == "sum" else exp.Avg)(this=rows.summands[derived.column])
        total = exp.Coalesce(this=total, expressions=[constant(0)]) if function == "sum" else total
        column = Column(name, "money" if field.column.type == "money" else "number")
        column = replace(column, derived=derived, currency=field.column.currency)
        return Field(column, "number", _without_rounding_noise(dialect, total))
    if function == "mode":
        value = case((is_commonest[derived.column], value))  # A tie goes to the least.
    end: Sql = (exp.Max if function == "max" else exp.Min)(this=value)
    column = replace(field.column, name=name, derived=derived)
    return Field(column, field.form, end, single=field.single)


def _without_rounding_noise(dialect: Dialect, total: Sql) -> Sql:
    """A sum rounded, as 49.620000000000005 to 49.62, so that equal amounts compare equal."""
    total, unit = dialect.cast(total, "number"), constant(10_000)
    rounded = exp.Div(this=call("round", total * unit), expression=unit, typed=True)
    is_noise = call("abs", total - rounded) <= call("abs", total) * constant(1e-12)
    return case((is_noise, rounded.copy()), otherwise=total)


def _shares(
    dialect: Dialect, field: Field, name: str, derived: Derivation, levels: Sequence[Level]
) -> list[Field]:
    levels = list(dict.fromkeys(levels))
    tests = [condition(dialect, field, Filter(field.column.name, "=", level)) for level in levels]
    counts, rest = [count_where(test) for test in tests], count_rows()
    for count in counts:
        rest = exp.Sub(this=rest, expression=count.copy())
    spelt = (str(level).lower() if isinstance(level, bool) else str(level) for level in levels)
    names = unique_names(f"{name}.{level}" for level in (*spelt, REST))
    return [
        Field(
            Column(column, "number", derived=replace(derived, level=level)),
            "number",
            exp.Div(this=dialect.cast(count, "number"), expression=count_rows(), typed=True),
        )
        for column, level, count in zip(names, (*levels, None), (*counts, rest), strict=True)
    ]


def _with_modes(
    dialect: Dialect, rows: KeyedRows, summaries: Sequence[Summary]
) -> tuple[exp.Select, dict[str, Sql]]:
    """The rows, and by column the test of whether a row holds its key's commonest value."""
    names = [s.column for s in summaries if s.function == "mode" and s.column is not None]
    if not names:
        return rows.select, {}
    width, keys = len(rows.select.expressions), [output(place) for place in range(rows.keys)]
    values = [rows.fields[name].comparable(dialect) for name in names]
    counts = [window(exp.Count(this=value), [*keys, value.copy()]) for value in values]
    counted = select([*map(output, range(width)), *counts], rows.select)
    places = range(width, width + len(names))
    highest = [window(exp.Max(this=output(place)), keys) for place in places]
    tests = [output(place).eq(output(place + len(names))) for place in places]
    ranked = select([*map(output, range(places.stop)), *highest], counted)
    return ranked, dict(zip(names, tests, strict=True))
