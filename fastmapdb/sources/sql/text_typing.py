"""Infers the types of text columns inside the database, giving an SQL expression for each."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

from sqlglot import exp

from fastmapdb.base.progress import Progress
from fastmapdb.sources.column import TIME_OF_DAY, Column, ValueType
from fastmapdb.sources.notations import text_rules as rules
from fastmapdb.sources.notations import times
from fastmapdb.sources.notations.choice import (
    NotationCandidates,
    TypeCounts,
    choose_notations,
)
from fastmapdb.sources.notations.lookalikes import lookalike
from fastmapdb.sources.notations.numbers import AROUND_CURRENCY, BARE_DASH
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import Guess
from fastmapdb.sources.sql import typing_warnings as warn
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import QueryRunner, StoredColumn
from fastmapdb.sources.sql.statement import Sql, case, select
from fastmapdb.sources.sql.text_candidates import TextColumn, count_candidates
from fastmapdb.sources.sql.type_counts import STAGE, fits, is_marker, value_of
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Kind, SourceSpec

_SMALL_CELLS = 20_000  # Fewer are checked in Python sooner than the scan could be planned.


@dataclass(frozen=True)
class TypedColumns:
    """The field for each column, what to tell the user, and the notations that were used."""

    fields: list[Field]
    warnings: list[str]
    guesses: list[Guess]


def type_columns(
    runner: QueryRunner,
    columns: Sequence[StoredColumn],
    kinds: Mapping[str, Kind],
    options: SourceSpec,
    progress: Progress,
    from_file: bool = False,
    semicolons: bool = False,
) -> TypedColumns:
    """Type the text among `columns`. `from_file` also trims it and finds missing markers.

    `semicolons` says that they delimit the file, which suggests decimal commas.
    """
    texts = [column for column in columns if column.form == "text"]
    if not from_file:
        texts = [c for c in texts if kinds.get(c.name) not in ("string", "categorical")]
    limit = max(rules.PROBE_ROWS, _SMALL_CELLS // max(len(texts), 1))
    fetched = _first_cells(runner, texts, limit, progress)
    probe = {name: cells[: rules.PROBE_ROWS] for name, cells in fetched.items()}
    candidates, doubts = [], {}
    for column in texts:
        name, kind = column.name, kinds.get(column.name)
        allowed = [
            family
            for family in rules.families(kind, from_file)
            if family.given(options, name) in (None, family.notation)
        ]
        present = rules.present(probe[name])
        doubt = None if kind or column.mixed else lookalike(name, present, semicolons)
        if doubt and not (doubt.warning and options.notation(doubt.option, name)):
            doubts[name] = doubt.warning
            allowed = [f for f in allowed if not (doubt.ruled_out and f.option == doubt.option)]
        candidates.append(TextColumn(column, present, allowed, kind is not None))
    whole = fetched if all(len(cells) < limit for cells in fetched.values()) else None
    notations, notes = {}, {}
    counted = count_candidates(runner, candidates, whole, progress)
    for name, (text, best) in counted.items():
        if text.column.mixed and best[0].family.option == "decimal":
            best = best[:1]  # Stored numbers are spelt with a point.
        given = best[0].family.given(options, name) is not None
        if form := rules.column_form(best[0], text.asked, text.column.mixed):
            notations[name] = NotationCandidates(text.cells, best, form, given)
        elif best[0].notation_dependent and (given or best[0].family.option == "date_order"):
            notes[name] = warn.text_warning(name, best[0])
    for name in (column.name for column in columns if column.had_decimal_point):
        given = rules.NUMBERS.given(options, name) is not None
        notations[name] = NotationCandidates(
            (), [TypeCounts(rules.NUMBERS, {}, 0, notation_dependent=1)], "number", given
        )
    choices = choose_notations(notations, semicolons)
    typing, amounts = TypedColumns([], [*filter(None, doubts.values())], []), {}
    for column in columns:
        name, kind = column.name, kinds.get(column.name)
        field = _plain(_with_period(runner.dialect, column), column.form, column.value)
        if choice := choices.get(name):
            tally = choice.type_counts
            if not column.had_decimal_point:
                field = _parsed(runner.dialect, counted[name][0], tally, kind)
            typing.warnings.extend(warn.reading_warnings(name, tally, kind is not None))
            if tally.misfits:
                candidate = notations[name]
                better = warn.better_notation(tally, candidate.cells) if candidate.given else None
                misfit = warn.misfit_warning(runner, field, tally, kind, better, progress)
                typing.warnings.append(misfit)
            if choice.warning:
                typing.warnings.append(choice.warning)
            if tally.notation_dependent and tally.family.option:
                typing.guesses.append(Guess(tally.family.option, tally.family.notation, name))
            if any(rule.money for rule in tally.used):
                if warn.may_mix_currencies(column, tally):
                    amounts[name] = warn.currency(runner.dialect, column, tally)
                symbol = _currency(probe[name], tally)
                field = replace(field, column=replace(field.column, currency=symbol))
            field = field if from_file else replace(field, cells=fetched.get(name, ()))
        elif name in probe:
            notes.setdefault(name, warn.given_notation_warning(options, name, probe[name], kind))
            if from_file:
                field = _file_text(runner.dialect, column, probe[name])
            elif column.mixed:
                typing.warnings.append(warn.mixed_warning(runner, column, progress))
            if notes.get(name):
                typing.warnings.append(notes[name])
        typing.fields.append(field)
    typing.warnings.extend(warn.currency_warnings(runner, amounts, progress))
    if from_file:
        unasked = [field for field in typing.fields if field.column.name not in kinds]
        typing.warnings.extend(warn.serial_warnings(runner, unasked, progress))
    return typing


def _first_cells(
    runner: QueryRunner, texts: Sequence[StoredColumn], limit: int, progress: Progress
) -> dict[str, list[str | None]]:
    if not texts:
        return {}
    query = select([column.value for column in texts]).limit(limit, copy=False)
    cells = runner.fetch(query, ["text"] * len(texts), progress, STAGE)
    return {column.name: first for column, first in zip(texts, cells, strict=True)}


def _parsed(dialect: Dialect, text: TextColumn, tally: TypeCounts, kind: Kind | None) -> Field:
    column, used = text.column, tally.used or [tally.family.rules[0]]
    if times.has_short_minutes(column.name, used):
        used = times.with_short_minutes(used)
    form = rules.widest([rule.form for rule in used])
    money = column.money or any(rule.money for rule in used)
    if form in ("integer", "number") and (kind == "currency" or any(r.money for r in used)):
        used.append(replace(BARE_DASH, form=form))
    as_written = dialect.trim(column.value)
    trimmed = text.value(dialect) if text.translation else as_written
    tests = [fits(dialect, trimmed, rule) for rule in used]
    values = [value_of(dialect, trimmed, rule, form) for rule in used]
    value, unparsed = case(*zip(tests, values, strict=True)), None
    if tally.misfits:
        unparsed = case((exp.not_(exp.or_(*tests, is_marker(as_written))), as_written))
    elif not any(rule.edits or rule.terms or rule.missing for rule in used):
        value = dialect.parse_or_null(trimmed, form) or value
    # Levels name the text, and not the values that are parsed from it.
    declaration = replace(column.declaration, kind=None, levels=(), ordered=False)
    if times.wraps_at_midnight(column.name, used):
        declaration = replace(declaration, period=TIME_OF_DAY.period)
    value_type = _value_type(form, money)
    described = Column(
        column.name, value_type, column.declared, column.key, declaration=declaration
    )
    return Field(replace(described, currency=column.currency), form, value, unparsed)


def _with_period(dialect: Dialect, column: StoredColumn) -> StoredColumn:
    """The column, which wraps at midnight if the database stores it as a time of day."""
    if column.form != "number" or column.declared.lower() not in dialect.clock_types:
        return column
    return replace(column, declaration=replace(column.declaration, period=TIME_OF_DAY.period))


def _currency(first_cells: Sequence[str | None], tally: TypeCounts) -> str:
    """The symbol or code of the first amounts, if they have just one."""
    marked = (rule for rule in tally.used if rule.money)
    amounts = [cell for rule in marked for cell in rules.present(first_cells) if rule.fits(cell)]
    symbols = {re.sub(AROUND_CURRENCY, "", amount) for amount in amounts}
    return symbols.pop() if len(symbols) == 1 else ""


def _file_text(dialect: Dialect, column: StoredColumn, first_cells: Sequence[str | None]) -> Field:
    trimmed = dialect.trim(column.value)
    markers = rules.MISSING if rules.na_is_a_value(first_cells) else (*rules.MISSING, "NA")
    return _plain(column, "text", case((exp.not_(is_marker(trimmed, markers)), trimmed)))


def _plain(column: StoredColumn, form: Form, value: Sql) -> Field:
    kind = _value_type(form, column.money)
    order = column.order or column.declaration.levels
    described = Column(column.name, kind, column.declared, column.key, order, column.declaration)
    return Field(replace(described, currency=column.currency), form, value, single=column.single)


def _value_type(form: Form, money: bool) -> ValueType:
    if money and form in ("integer", "number"):
        return "money"
    return "date" if form in ("timestamp", "instant") else cast(ValueType, form)
