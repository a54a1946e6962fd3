"""Tells codes and lists from the numbers, and times from the dates, that they look like."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fastmapdb.base.messages import AttributeSetting, Message
from fastmapdb.sources.notations import dates, numbers, times
from fastmapdb.sources.notations.rule import Family, NotationKey

_LIST = re.compile(r"[1-9][0-9]?(,[1-9][0-9]?)*")
_TIME_NAME = re.compile(r"time|zeit|uhr|aika|klo|\btid|heure|hora|\bora\b|clock", re.IGNORECASE)
_DATE_NAME = re.compile(r"dat[eoua]|day|birth|born|dob|geb|fecha|pvm|päivä", re.IGNORECASE)
_ENOUGH = 8  # Distinct cells, before a pattern among them counts as evidence.
_SECONDS_SPREAD = 30


@dataclass(frozen=True)
class Lookalike:
    """A doubt about the notations that `option` chooses among, and whether it rules them out."""

    option: NotationKey
    ruled_out: bool
    warning: str


def lookalike(name: str, cells: Sequence[str], semicolons: bool) -> Lookalike | None:
    """The doubt, if any, about a column that starts with these present cells."""
    values = list(dict.fromkeys(cells))
    if not values:
        return None
    if times.are_on_day_zero(values):
        return Lookalike("date_order", ruled_out=True, warning="")
    return _codes(name, values) or _lists(name, values, semicolons) or _dotted_times(name, values)


def _codes(name: str, values: Sequence[str]) -> Lookalike | None:
    """For 2E11, which is also a well, a seat or a part."""
    if not all(value.isdigit() or numbers.LIKE_A_CODE.fits(value) for value in values):
        return None
    codes = [value for value in values if not value.isdigit()]
    if not codes or any(value.startswith("0") and value != "0" for value in values):
        return None
    doubt = f'Column "{name}": "{codes[0]}" could be a code or a number with an exponent. '
    as_text = len(codes) == len(values)
    return Lookalike("decimal", as_text, doubt + _reading(as_text))


def _lists(name: str, values: Sequence[str], semicolons: bool) -> Lookalike | None:
    """For 1,3 as the options that were ticked. A list repeats no item, and seldom descends."""
    if not all(map(_LIST.fullmatch, values)):
        return None
    lists = [[int(item) for item in value.split(",")] for value in values if "," in value]
    if not lists or any(len(set(items)) < len(items) for items in lists):
        return None
    longer = sum(len(items) > 2 for items in lists)
    ascending = all(items == sorted(items) for items in lists)
    as_text = longer > (0 if ascending else 1)
    suspect = ascending and not semicolons and 3 <= len(lists) < len(values)
    if not (as_text or suspect):
        return None
    example = min((value for value in values if "," in value), key=len)
    doubt = f'Column "{name}": "{example}" could be a list or a number with a decimal comma. '
    return Lookalike("decimal", as_text, doubt + _reading(as_text))


def _dotted_times(name: str, values: Sequence[str]) -> Lookalike | None:
    """For 08.11.30, where every cell is both a time and a date."""

    def all_fit(family: Family) -> bool:
        return all(map(family.rule_for, values))

    if not all(map(times.DOTTED.fits, values)):
        return None
    usual_order = all_fit(dates.DAY_FIRST) or all_fit(dates.YEAR_FIRST)
    if not (usual_order or all_fit(dates.MONTH_FIRST)) or _DATE_NAME.search(name):
        return None
    lasts = [int(value[-2:]) for value in values]
    # Seconds fill their range, which years seldom do.
    spread = len(values) >= _ENOUGH and max(lasts) - min(lasts) > _SECONDS_SPREAD
    named = bool(_TIME_NAME.search(name))
    if not (spread or named):
        return None
    as_time = spread or not usual_order
    reading, other = ("a time", "date") if as_time else ("a date", "numeric")
    warning = Message(
        f'Column "{name}": "{values[0]}" could be a date or a time of day. ',
        f"It is read as {reading}; if that is wrong, ",
        AttributeSetting("kind", other, "set"),
        ".",
    )
    return Lookalike("date_order", as_time, warning)


def _reading(as_text: bool) -> Message:
    reading, other = ("text", "numeric") if as_text else ("a number", "string")
    remedy = AttributeSetting("kind", other, "set")
    return Message(f"It is read as {reading}; if that is wrong, ", remedy, ".")
