"""A filter in the table's own words: "overdrawn", "opened after March 2025", "age 30 to 45"."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

import pyarrow.compute as pc

from fastmapdb.analysis import phrases
from fastmapdb.analysis.rules.columns import LevelColumn, NumberColumn, RuleColumn
from fastmapdb.attributes.wording import (
    MOSTLY,
    VAGUE_LEVELS,
    column_title,
    counted_rows,
    level_words,
    summary_of,
)
from fastmapdb.base.formatting import (
    alternatives,
    format_clock,
    format_number,
    with_currency,
    with_minus,
)
from fastmapdb.sources.column import Column, Derivation
from fastmapdb.spec import Filter, Scalar

_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_BOUNDS = {">": "over {}", ">=": "{} or more", "<": "under {}", "<=": "up to {}", "=": "{}"}
_CLOCK_BOUNDS = {">": "after {}", ">=": "from {}", "<": "before {}", "<=": "until {}", "=": "at {}"}
_WITH_UNIT = re.compile(r"(.+?) ?[(\[]([^\s\d()]{1,4})[)\]]")
_MOST_LEVELS_SAID, _MOST_LEVELS_COMPARED, _LONGEST_WHOLE_LEVEL = 3, 200, 24
_LONGEST_LIST = 30  # Characters of the levels that a name lists.


def column_words(column: Column) -> str:
    """What a rule calls a column."""
    return phrases.shortened(column_title(column))


def telling_levels(columns: Iterable[RuleColumn]) -> set[str]:
    """The levels that can stand without their column's name: words that only one column has."""
    holders = Counter(
        level
        for column in columns
        if isinstance(column, LevelColumn) and column.column.type == "text"
        for level in column.levels[:_MOST_LEVELS_COMPARED].to_pylist()
    )
    return {
        level
        for level, count in holders.items()
        if count == 1
        and level[:3].isalpha()
        and len(level) > (3 if level.isupper() else 2)
        and level.lower() not in VAGUE_LEVELS
    }


def condition_words(
    column: RuleColumn, test: Filter, telling: Collection[str] | None = None
) -> str:
    """One condition. Given the `telling` levels, it is put briefly, for a name.

    Those levels then go without their column's name, and a unit in brackets follows its number.
    """
    name = column_words(column.column)
    if test.op in ("is-null", "not-null"):
        return f"{name} {phrases.MISSING if test.op == 'is-null' else 'known'}"
    derived, summary = column.column.derived, summary_of(column.column)
    if (
        derived
        and summary in ("count", "share")
        and (words := _tally(column, derived, test, telling is not None))
    ):
        return words
    if isinstance(column, NumberColumn):
        if column.column.type == "date":
            return f"{name} {_period(test)}"
        if telling is not None and (parts := _WITH_UNIT.fullmatch(name)):
            return f"{parts[1]} {_range(column, test, f' {parts[2]}')}"
        return f"{name} {_range(column, test, '')}"
    negated = test.op in ("!=", "not-in")
    if column.yes is not None and len(test.values) == 1:
        return name if (test.values[0] == column.yes) != negated else f"not {name}"
    levels = [str(level) for level in test.values]
    if telling is not None:
        levels = [_without_aside(level, column) for level in levels]
    levels = [phrases.shortened(level).strip() or "blank" for level in levels]
    if telling is not None and len(levels) > 2 and len("".join(levels)) > _LONGEST_LIST:
        commonest = max(test.values, key=lambda level: _count(column, level))
        others = f"{len(levels) - 1} others"
        return f"{name} {'not ' * negated}{levels[test.values.index(commonest)]} or {others}"
    if len(levels) > _MOST_LEVELS_SAID + 1:
        levels[_MOST_LEVELS_SAID:] = [f"{len(levels) - _MOST_LEVELS_SAID} others"]
    words = f"{'not ' * negated}{alternatives(levels)}"
    is_telling = all(level in (telling or ()) for level in test.values)
    return words if is_telling else f"{name} {words}"


def joined_conditions(conditions: Sequence[str]) -> str:
    """With commas between them, or semicolons where one has commas of its own."""
    return ("; " if any(", " in words for words in conditions) else ", ").join(conditions)


def _tally(column: RuleColumn, derived: Derivation, test: Filter, is_brief: bool) -> str | None:
    """A condition on a count or a share: "over 12 invoices", "no Jazz", "mostly Rock"."""
    is_share = derived.summary == "share"

    def of(amount: str) -> str:
        words = f"{amount} {level_words(derived)}" if is_share else counted_rows(derived, amount)
        return phrases.shortened(words)

    if isinstance(column, LevelColumn):
        if column.yes is None:
            return None
        is_one = (test.values[0] == column.yes) != (test.op in ("!=", "not-in"))
        return of(("only" if is_share else "1") if is_one else "no")
    bound = float(str(test.values[0]))
    if (bound == 0 and test.op in ("<=", "=")) or (not is_share and (test.op, bound) == ("<", 1)):
        return of("no")
    if (test.op, bound) == (">", 0):
        return of("some")
    if not is_share:
        return of(_range(column, test, ""))
    shares = [f"{100 * float(str(value)):.10g}%" for value in test.values]
    amount = " to ".join(shares) if test.op == "between" else _BOUNDS[test.op].format(*shares)
    members = column.values[column.passes(test)]
    if test.op in (">", ">=") and len(members) and members.min() > MOSTLY:
        return of("mostly") if is_brief else f"{of('mostly')} ({amount})"
    return of(amount)


def _count(column: LevelColumn, level: Scalar) -> int:
    return int((column.codes == pc.index(column.levels, level).as_py()).sum())


def _without_aside(level: str, column: LevelColumn) -> str:
    """A long level without its bracketed end, if the rest is like no other level's start."""
    start = level.partition(" (")[0]
    if len(level) <= _LONGEST_WHOLE_LEVEL or start == level:
        return level
    return start if pc.starts_with(column.levels, start).true_count == 1 else level


def _range(column: NumberColumn, test: Filter, unit: str) -> str:
    numbers = [_number(column, value) for value in test.values]
    numbers[-1] += unit
    if test.op == "between":
        return " to ".join(numbers)
    return (_CLOCK_BOUNDS if column.is_clock else _BOUNDS)[test.op].format(*numbers)


def _number(column: NumberColumn, value: Scalar) -> str:
    assert isinstance(value, int | float)
    if column.is_clock:
        return format_clock(value).removesuffix(":00")
    if isinstance(value, int):
        is_year = not column.is_money and 1000 <= value < 2200 and _holds_years(column)
        words = f"{abs(value)}" if is_year else f"{abs(value):,}"
    else:
        digits = len(Decimal(repr(value)).normalize().as_tuple().digits)
        words = format_number(abs(value), digits, column.is_money)
    return with_currency(with_minus("-" * (value < 0)) + words, column.column.currency)


def _holds_years(column: NumberColumn) -> bool:
    return not ((column.values < 1000) | (column.values >= 2200)).any()


def _period(test: Filter) -> str:
    """Dates by the year or the month, where the bounds are those of whole years or months."""
    texts = [str(value) for value in test.values]
    if any(len(text) > len("2000-01-01") for text in texts):
        times = [text.removesuffix(":00") for text in texts]
        return {">=": "from {}", "<": "before {}", "between": "{} to {}"}[test.op].format(*times)
    first, last = (datetime.fromisoformat(texts[end]).date() for end in (0, -1))
    starts = [first]
    if test.op == "between":
        starts.append(date.min if last == date.max else last + timedelta(days=1))
    detail = max(2 if day.day > 1 else 1 if day.month > 1 else 0 for day in starts)
    if test.op == "<":
        return f"before {_day(first, detail)}"
    if test.op == ">=":
        return f"after {_day(date.fromordinal(max(first.toordinal() - 1, 1)), detail)}"
    start, end = _day(first, detail), _day(last, detail)
    if start == end:
        return f"{'on' if detail == 2 else 'in'} {start}"
    return f"{start.removesuffix(f' {last.year}')} to {end}"


def _day(day: date, detail: int) -> str:
    """The year; with a `detail` of 1 also the month, and with 2 the day."""
    return " ".join([str(day.day), _MONTHS[day.month - 1], str(day.year)][2 - detail :])
