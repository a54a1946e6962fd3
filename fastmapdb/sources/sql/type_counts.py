"""The rules for text as SQL: which one each cell fits, how many do, and the values they give."""

import operator
from collections.abc import Iterator, Sequence
from functools import reduce

from sqlglot import exp

from fastmapdb.base.progress import Progress
from fastmapdb.sources.notations.choice import TypeCounts
from fastmapdb.sources.notations.rule import ALWAYS, Family, Form, NotationRule
from fastmapdb.sources.notations.text_rules import MISSING_AMONG_VALUES
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import QueryRunner
from fastmapdb.sources.sql.statement import (
    Sql,
    among,
    any_of,
    case,
    constant,
    count_where,
    is_null,
    output,
    select,
)

STAGE = "Checking types"
_TESTS_PER_SCAN = 28  # Up to 35 counts each; Oracle allows 1,000 columns in a result.
_MISFIT, _MISSING = -1, -2
_COMMON_RULES = 3  # Most cells fit one of the first few, and need no test for a missing marker.
_DEPENDENT = 100  # Added to a rule's number for a cell whose value depends on the notation.


def count_types_in_sql(
    runner: QueryRunner, texts: Sequence[tuple[Sql, Family]], progress: Progress
) -> list[TypeCounts]:
    """Count the cells of each text that fit each rule of its family, over all the rows."""
    groups: dict[Family | None, list[int]] = {}
    for place, (_, family) in enumerate(texts):
        groups.setdefault(family if runner.dialect.few_patterns else None, []).append(place)
    by_place: dict[int, TypeCounts] = {}
    for places in groups.values():
        taken = _scanned(runner, [texts[place] for place in places], progress)
        by_place.update(zip(places, taken, strict=True))
    return [by_place[place] for place in range(len(texts))]


def _scanned(
    runner: QueryRunner, texts: Sequence[tuple[Sql, Family]], progress: Progress
) -> Iterator[TypeCounts]:
    for start in range(0, len(texts), _TESTS_PER_SCAN):
        group = texts[start : start + _TESTS_PER_SCAN]
        dialect = runner.dialect
        trimmed = dialect.fenced(select([dialect.trim(text) for text, _ in group]))
        numbers = [_rule_number(dialect, output(at), f) for at, (_, f) in enumerate(group)]
        marks = select(numbers, trimmed)
        counts: list[Sql] = []
        for place, (_, family) in enumerate(group):
            tests = [
                among(output(place), [constant(number), constant(number + _DEPENDENT)])
                for number in range(len(family.rules))
            ]
            tests.append(exp.EQ(this=output(place), expression=constant(_MISFIT)))
            tests.append(exp.GTE(this=output(place), expression=constant(_DEPENDENT)))
            counts += map(count_where, tests)
        query = select(counts, dialect.fenced(marks))
        totals = iter(runner.first_row(query, ["integer"] * len(counts), progress, STAGE))
        for _, family in group:
            by_rule = {rule: next(totals) for rule in family.rules}
            yield TypeCounts(family, by_rule, next(totals), next(totals))


def fits(dialect: Dialect, trimmed: Sql, rule: NotationRule) -> Sql:
    """Whether a cell fits the rule."""
    text = exp.Lower(this=trimmed) if rule.lower else trimmed
    test = dialect.matches(text, rule.pattern)
    if not rule.unless:
        return test
    return exp.And(this=test, expression=exp.not_(dialect.matches(text, rule.unless), copy=False))


def value_of(dialect: Dialect, trimmed: Sql, rule: NotationRule, form: Form) -> Sql:
    """The value, as `form`, of a cell that fits the rule."""
    text = exp.Lower(this=trimmed) if rule.lower else trimmed
    if rule.missing:
        return dialect.cast(exp.Null(), form)
    if rule.terms:
        terms = (
            dialect.parse(dialect.edited(text, rule.edits + edits), "number") * constant(factor)
            for edits, factor in rule.terms
        )
        return exp.Paren(this=reduce(operator.add, terms))
    plain = dialect.edited(text, rule.edits) if rule.edits else trimmed
    if rule.serial:
        return dialect.serial_date(dialect.parse(plain, "number"), form)
    return dialect.parse(plain, form)


def is_marker(trimmed: Sql, markers: Sequence[str] = MISSING_AMONG_VALUES) -> Sql:
    """Whether a cell says that its value is missing."""
    return among(trimmed, [constant(marker) for marker in markers])


def _rule_number(dialect: Dialect, trimmed: Sql, family: Family) -> Sql:
    """The number of the first rule that a cell fits, or `_MISSING`, or `_MISFIT`."""
    branches = []
    for number, rule in enumerate(family.rules):
        mark = constant(number + _DEPENDENT * bool(rule.notation_dependent))
        if rule.notation_dependent not in ("", ALWAYS):
            mark = case(
                (dialect.matches(trimmed, rule.notation_dependent), mark),
                otherwise=constant(number),
            )
        branches.append((fits(dialect, trimmed, rule), mark))
    branches.insert(
        _COMMON_RULES, (any_of(is_null(trimmed), is_marker(trimmed)), constant(_MISSING))
    )
    return case(*branches, otherwise=constant(_MISFIT))
