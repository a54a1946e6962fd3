"""A filter in the table's own words: "overdrawn", "opened after March 2025", "age 30 to 45"."""

from collections import Counter
from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal

from fastmapdb.analysis import phrases
from fastmapdb.analysis.rules.columns import LevelColumn, NumberColumn, RuleColumn
from fastmapdb.base.formatting import alternatives, format_number, with_minus
from fastmapdb.sources.column import Column
from fastmapdb.spec import Filter, Scalar

_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_BOUNDS = {">": "over {}", ">=": "{} or more", "<": "under {}", "<=": "up to {}", "=": "{}"}
_MOST_LEVELS_SAID, _MOST_LEVELS_COMPARED = 3, 200
# These say nothing without their column's name.
_VAGUE = {
    *("yes", "true", "false", "none", "other", "others", "unknown", "missing", "all", "both"),
    *("low", "medium", "high", "small", "large", "big", "short", "long", "normal", "average"),
    *("good", "bad", "fair", "poor", "one", "two", "three", "first", "second", "third"),
}


def column_words(column: Column) -> str:
    """What a rule calls a column."""
    return phrases.shortened(column.name)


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
        and len(level) > (4 if level.isupper() else 2)
        and level.lower() not in _VAGUE
    }


def condition_words(column: RuleColumn, test: Filter, telling: Collection[str] = ()) -> str:
    """One condition. Levels that are all `telling` go without the column's name."""
    name = column_words(column.column)
    if test.op in ("is-null", "not-null"):
        return f"{name} {phrases.MISSING if test.op == 'is-null' else 'known'}"
    if isinstance(column, NumberColumn):
        is_date = column.column.type == "date"
        return f"{name} {_period(test) if is_date else _range(column, test)}"
    negated = test.op in ("!=", "not-in")
    if column.yes is not None and len(test.values) == 1:
        return name if (test.values[0] == column.yes) != negated else f"not {name}"
    levels = [phrases.shortened(str(level)).strip() or "blank" for level in test.values]
    if len(levels) > _MOST_LEVELS_SAID + 1:
        levels[_MOST_LEVELS_SAID:] = [f"{len(levels) - _MOST_LEVELS_SAID} others"]
    words = f"{'not ' * negated}{alternatives(levels)}"
    return words if all(level in telling for level in test.values) else f"{name} {words}"


def _range(column: NumberColumn, test: Filter) -> str:
    numbers = [_number(column, value) for value in test.values]
    return " to ".join(numbers) if test.op == "between" else _BOUNDS[test.op].format(*numbers)


def _number(column: NumberColumn, value: Scalar) -> str:
    assert isinstance(value, int | float)
    if isinstance(value, int):
        is_year = not column.is_money and 1000 <= value < 2200 and _holds_years(column)
        return with_minus(f"{value}" if is_year else f"{value:,}")
    digits = len(Decimal(repr(value)).normalize().as_tuple().digits)
    return format_number(value, digits, column.is_money)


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
    return f"{start} to {end}" if start != end else f"{'on' if detail == 2 else 'in'} {start}"


def _day(day: date, detail: int) -> str:
    """The year; with a `detail` of 1 also the month, and with 2 the day."""
    return " ".join([str(day.day), _MONTHS[day.month - 1], str(day.year)][2 - detail :])
