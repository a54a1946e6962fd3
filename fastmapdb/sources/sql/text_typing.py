"""Infers the types of text columns inside the database, giving an SQL expression for each.

The first rows suggest a family of rules, such as day-first dates, and one scan counts the cells
that fit it. If that is not conclusive, a second scan counts the other families.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

from sqlglot import exp

from fastmapdb.base.progress import Progress
from fastmapdb.sources.column import Column, ValueType
from fastmapdb.sources.notations import text_rules as rules
from fastmapdb.sources.notations.choice import (
    NotationCandidates,
    TypeCounts,
    best_fitting,
    choose_notations,
)
from fastmapdb.sources.notations.numbers import BARE_DASH
from fastmapdb.sources.notations.text_rules import Family, Form
from fastmapdb.sources.rows import Guess
from fastmapdb.sources.sql import typing_warnings as warn
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import Runner, StoredColumn
from fastmapdb.sources.sql.statement import Sql, case, select
from fastmapdb.sources.sql.type_counts import STAGE, count_types_in_sql, fits, is_marker, value_of
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Kind, SourceSpec

_SMALL_CELLS = 20_000  # Fewer are checked in Python sooner than the scan could be planned.


@dataclass(frozen=True)
class TypedColumns:
    """The field for each column, what to tell the user, and the notations that were used."""

    fields: list[Field]
    warnings: list[str]
    guesses: list[Guess]


@dataclass(frozen=True)
class _TextColumn:
    """A column of text, its first `present` cells, and the families that it may be written in."""

    column: StoredColumn
    cells: Sequence[str]
    families: Sequence[Family]
    asked: bool


def type_columns(
    runner: Runner,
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
    candidates = []
    for column in texts:
        kind = kinds.get(column.name)
        allowed = [
            family
            for family in rules.families(kind, from_file)
            if family.given(options, column.name) in (None, family.notation)
        ]
        present = rules.present(probe[column.name])
        candidates.append(_TextColumn(column, present, allowed, kind is not None))
    whole = fetched if all(len(cells) < limit for cells in fetched.values()) else None
    notations, notes = {}, {}
    for text, taken in _count_candidates(runner, candidates, whole, progress):
        name, best = text.column.name, best_fitting(taken, text.asked)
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
    typing, amounts = TypedColumns([], [], []), {}
    for column in columns:
        name, kind = column.name, kinds.get(column.name)
        field = _plain(column, column.form, column.value)
        if choice := choices.get(name):
            tally = choice.type_counts
            field = (
                field if column.had_decimal_point else _parsed(runner.dialect, column, tally, kind)
            )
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
                amounts[name] = warn.currency(runner.dialect, column, tally)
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


def _count_candidates(
    runner: Runner,
    candidates: Sequence[_TextColumn],
    whole: Mapping[str, Sequence[str | None]] | None,
    progress: Progress,
) -> list[tuple[_TextColumn, list[TypeCounts]]]:
    """For each column that may not be text, the counts of all the families that could win."""

    def take(pairs: Sequence[tuple[_TextColumn, Family]]) -> list[TypeCounts]:
        if whole is None:
            return count_types_in_sql(runner, [(t.column.value, f) for t, f in pairs], progress)
        return [
            rules.count_types(f, Counter(rules.present(whole[t.column.name]))) for t, f in pairs
        ]

    nominated = [
        (t, fit) for t in candidates if (fit := rules.best_families(t.cells, t.families, t.asked))
    ]
    firsts = take([(text, nominees[0]) for text, nominees in nominated])
    rivals = []
    for (text, nominees), first in zip(nominated, firsts, strict=True):
        option = first.family.option
        if first.misfits:
            # Another type could win only with many misfits; serials make few enough for dates.
            share = 19 if option == "decimal" else 1
            doubted = first.is_weak or share * first.misfits >= first.fits
            others = (family for family in text.families if family is not first.family)
            rivals += [(text, family) for family in others if doubted or family.option == option]
        elif first.notation_dependent:
            rivals += [(text, family) for family in nominees[1:] if family.option == option]
    taken = {text.column.name: [first] for (text, _), first in zip(nominated, firsts, strict=True)}
    for (text, _), tally in zip(rivals, take(rivals), strict=True):
        taken[text.column.name].append(tally)
    for counted in taken.values():
        counted.sort(key=lambda tally: rules.FAMILIES.index(tally.family))
    return [(text, taken[text.column.name]) for text, _ in nominated]


def _first_cells(
    runner: Runner, texts: Sequence[StoredColumn], limit: int, progress: Progress
) -> dict[str, list[str | None]]:
    if not texts:
        return {}
    query = select([column.value for column in texts]).limit(limit, copy=False)
    cells = runner.fetch(query, ["text"] * len(texts), progress, STAGE)
    return {column.name: first for column, first in zip(texts, cells, strict=True)}


def _parsed(dialect: Dialect, column: StoredColumn, tally: TypeCounts, kind: Kind | None) -> Field:
    used = tally.used or [tally.family.rules[0]]
    form = rules.widest([rule.form for rule in used])
    money = column.money or any(rule.money for rule in used)
    if form in ("integer", "number") and (kind == "currency" or any(r.money for r in used)):
        used.append(replace(BARE_DASH, form=form))
    trimmed = dialect.trim(column.value)
    tests = [fits(dialect, trimmed, rule) for rule in used]
    values = [value_of(dialect, trimmed, rule, form) for rule in used]
    value, unparsed = case(*zip(tests, values, strict=True)), None
    if tally.misfits:
        unparsed = case((exp.not_(exp.or_(*tests, is_marker(trimmed))), trimmed))
    elif not any(rule.edits for rule in used):
        value = dialect.parse_or_null(trimmed, form) or value
    # Levels name the text, and not the values that are parsed from it.
    said = replace(column.declaration, kind=None, levels=(), ordered=False)
    value_type = _value_type(form, money)
    described = Column(column.name, value_type, column.declared, column.key, declaration=said)
    return Field(described, form, value, unparsed)


def _file_text(dialect: Dialect, column: StoredColumn, first_cells: Sequence[str | None]) -> Field:
    trimmed = dialect.trim(column.value)
    markers = rules.MISSING if rules.na_is_a_value(first_cells) else (*rules.MISSING, "NA")
    return _plain(column, "text", case((exp.not_(is_marker(trimmed, markers)), trimmed)))


def _plain(column: StoredColumn, form: Form, value: Sql) -> Field:
    kind = _value_type(form, column.money)
    order = column.order or column.declaration.levels
    described = Column(column.name, kind, column.declared, column.key, order, column.declaration)
    return Field(described, form, value, single=column.single)


def _value_type(form: Form, money: bool) -> ValueType:
    if money and form in ("integer", "number"):
        return "money"
    return "date" if form in ("timestamp", "instant") else cast(ValueType, form)
