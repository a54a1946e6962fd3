"""The ways to write times of day and durations. Both are read as seconds."""

import re
from collections.abc import Sequence
from dataclasses import replace

from fastmapdb.base.units import DAY, HOUR, MINUTE
from fastmapdb.sources.notations.rule import Edits, Family, NotationRule, Terms

_HOUR_OF_DAY = "([01]?[0-9]|2[0-3])"
_SIXTY = "[0-5][0-9]"
_FRACTION = "([.,][0-9]{1,9})?"
_SPACE = "[ \N{NARROW NO-BREAK SPACE}]"
_POINT: Edits = ((",", "."),)
_DURATION_NAME = re.compile(
    r"dura[tczç]|dur[eé]e|dauer|elapsed|length|spent|taken|wait|delay|(run|down|up|over) ?_?time"
    r"|(\b|_)(lap|pace|split|total)(\b|_)",
    re.IGNORECASE,
)

# These take apart text such as -1:02:03.5, and each part keeps the sign.
_FIRST: Edits = ((":.*$", ""),)
_SECOND: Edits = (("^(-?)[0-9]+:([0-9.]+).*$", r"\1\2"),)
_THIRD: Edits = (("^(-?)[0-9]+:[0-9]+:", r"\1"),)
_TO_MINUTES: Terms = ((_FIRST, HOUR), (_SECOND, MINUTE))
_TO_SECONDS: Terms = (*_TO_MINUTES, (_THIRD, 1))
_FROM_MINUTES: Terms = ((_FIRST, MINUTE), (_SECOND, 1))
_WITH_DAYS: Terms = (
    (((" .*$", ""),), DAY),
    *(((("^.* [+]?", ""), *edits), seconds) for edits, seconds in _TO_SECONDS),
)
# These take apart 8p, 8:15p or 8:15:30p.
_TWELVE_HOURS: Terms = (
    ((("^12[^0-9].*$", "0"), ("[^0-9].*$", "")), HOUR),
    ((("^.*a$", "0"), ("^.*p$", "12")), HOUR),
    ((("^[0-9]+[ap]$", "0"), ("^[0-9]+:([0-9]+).*$", r"\1")), MINUTE),
    ((("^[0-9]+(:[0-9]+)?[ap]$", "0"), ("^.*:([0-9]+)[ap]$", r"\1")), 1),
)
_BY_UNIT: Terms = tuple(
    (((f"^(.*[^0-9.])?([0-9.]+) ?{unit}.*$", r"\2"), ("^.*[a-z].*$", "0")), seconds)
    for unit, seconds in (("d", DAY), ("h", HOUR), ("m", MINUTE), ("s", 1))
)
_AMOUNT = "[0-9]{1,9}([.][0-9]{1,9})?"
_UNITS = ("d(ays?)?", "h(rs?|ours?)?", "m(ins?|inutes?)?", "s(ecs?|econds?)?")
_COLONS: Edits = (("[^0-9]+$", ""), ("[^0-9]+", ":"))


def _clock(pattern: str, edits: Edits, terms: Terms, weak: bool = False) -> NotationRule:
    lower = bool(re.search("[a-z]", pattern))
    return NotationRule("number", pattern, edits, lower=lower, weak=weak, terms=terms, wraps=True)


_SHORT_CLOCK = _clock(f"{_HOUR_OF_DAY}:{_SIXTY}|24:00", (), _TO_MINUTES)
_SHORT_DURATION = NotationRule("number", f"-?[0-9]{{1,9}}:{_SIXTY}", terms=_TO_MINUTES)
_LAP = NotationRule(
    "number", f"-?[0-9]{{1,9}}:{_SIXTY}[.,][0-9]{{1,9}}", _POINT, terms=_FROM_MINUTES
)
DOTTED = _clock(f"([01][0-9]|2[0-3])[.]{_SIXTY}[.]{_SIXTY}", _COLONS, _TO_SECONDS)
"""As in Finland and Denmark. Some such times could be dates."""

ON_DAY_ZERO = _clock(
    "(1899[-/]12[-/]3[01]|190[04][-/]01[-/]01|(12/3[01]|3[01][-/.]12)[-/.]1899|0?1[/.]0?1[/.]1900)"
    f"[ t]{_HOUR_OF_DAY}:{_SIXTY}:{_SIXTY}{_FRACTION}",
    (("^[^ t]+[ t]", ""), *_POINT),
    _TO_SECONDS,
)
"""Spreadsheets, Access, SQL Server and strptime put a bare time on the first day that they know."""

_ONE_UNIT = f"{_AMOUNT} ?({'|'.join(_UNITS)})"
TIMES = Family(
    "a time",
    (
        _SHORT_CLOCK,
        _clock(f"{_HOUR_OF_DAY}:{_SIXTY}:{_SIXTY}{_FRACTION}|24:00:00", _POINT, _TO_SECONDS),
        _clock(
            f"(0?[0-9]|1[0-2])([:.]{_SIXTY}){{0,2}}{_SPACE}?[ap][.]? ?m[.]?",
            (("[^0-9ap]*([ap]).*$", r"\1"), ("[.]", ":")),
            _TWELVE_HOURS,
        ),
        DOTTED,
        ON_DAY_ZERO,
        _clock(f"[0-9][.]{_SIXTY}[.]{_SIXTY}", _COLONS, _TO_SECONDS, weak=True),  # Or a version.
        _clock(
            f"{_HOUR_OF_DAY}( ?h ?{_SIXTY}|[:.]{_SIXTY} ?(uhr|h)|(時|时|시) ?[0-5]?[0-9](分|분))",
            _COLONS,
            _TO_MINUTES,
        ),
        _clock(
            f"{_HOUR_OF_DAY}(時|时|시) ?[0-5]?[0-9](分|분) ?[0-5]?[0-9](秒|초)",
            _COLONS,
            _TO_SECONDS,
        ),
        _SHORT_DURATION,
        _LAP,
        NotationRule(
            "number", f"-?[0-9]{{1,9}}:{_SIXTY}:{_SIXTY}{_FRACTION}", _POINT, terms=_TO_SECONDS
        ),
        NotationRule(
            "number",
            f"-?[0-9]{{1,9}} days?,? [+]?{_HOUR_OF_DAY}:{_SIXTY}:{_SIXTY}([.][0-9]{{1,9}})?",
            terms=_WITH_DAYS,
        ),
        # 5m may be metres, and 30s an age.
        NotationRule("number", _ONE_UNIT, lower=True, weak=True, terms=_BY_UNIT),
        NotationRule(
            "number",
            "".join(f"({_AMOUNT} ?{unit},? ?)?" for unit in _UNITS),
            unless="[^0-9]*",
            lower=True,
            terms=_BY_UNIT,
        ),
        NotationRule(  # ISO 8601.
            "number",
            f"p({_AMOUNT}d)?(t({_AMOUNT}h)?({_AMOUNT}m)?({_AMOUNT}s)?)?",
            unless="[^0-9]*",
            lower=True,
            terms=_BY_UNIT,
        ),
    ),
)


def are_on_day_zero(cells: Sequence[str]) -> bool:
    """Whether the cells are times of day with a stand-in for a date. One value may be a default."""
    times = (re.split("[ tT]", cell)[-1] for cell in cells)
    return all(map(ON_DAY_ZERO.fits, cells)) and len(set(times)) > 1


def wraps_at_midnight(name: str, used: Sequence[NotationRule]) -> bool:
    """Whether a column whose cells fit the rules `used` holds times of day."""
    return all(rule.wraps for rule in used) and not _DURATION_NAME.search(name)


def has_short_minutes(name: str, used: Sequence[NotationRule]) -> bool:
    """Whether 59:30 is minutes and seconds, as it is among durations such as 1:02:10."""
    short = _SHORT_CLOCK in used or _SHORT_DURATION in used
    longer = any(rule.terms in (_TO_SECONDS, _FROM_MINUTES) for rule in used)
    return short and longer and not wraps_at_midnight(name, used)


def with_short_minutes(used: Sequence[NotationRule]) -> list[NotationRule]:
    """`used`, reading 59:30 as minutes and seconds."""
    short = (_SHORT_CLOCK, _SHORT_DURATION)
    return [replace(rule, terms=_FROM_MINUTES) if rule in short else rule for rule in used]
