"""The ways to write dates and times, in each order of day, month and year."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from fastmapdb.sources.notations.rule import ALWAYS, Edits, Family, NotationRule

_FOURTH = "(0[48]|[2468][048]|[13579][26])"
_LEAP_YEAR = f"[0-9]{{2}}{_FOURTH}|{_FOURTH}00"
_ISO_YEAR = "[1-9][0-9]{3}|0[1-9][0-9]{2}|00[1-9][0-9]|000[1-9]"
_MONTH_DAY = "(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31"
_ISO_DAY = f"(({_ISO_YEAR})-({_MONTH_DAY})|({_LEAP_YEAR})-02-29)"
_ISO_MINUTE = f"{_ISO_DAY}[ T]([01][0-9]|2[0-3]):[0-5][0-9]"
_ISO_SECONDS = ":[0-5][0-9]([.][0-9]{1,9})?"
_OFFSET = "[+-](0[0-9]|1[0-4])(:?[0-5][0-9])?"
_ISO = (
    NotationRule("date", _ISO_DAY),
    NotationRule("timestamp", f"{_ISO_MINUTE}({_ISO_SECONDS})?"),
    NotationRule("instant", f"{_ISO_MINUTE}{_ISO_SECONDS}(Z|{_OFFSET})"),
)

# The patterns below are for text in lower case.
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH_NAME = (
    "(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|"
    "oct(ober)?|(nov|dec)(ember)?)"
)
_WEEKDAY = "((mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY = "(0?[1-9]|[12][0-9]|3[01])"
_MONTH = "(0?[1-9]|1[0-2])"
_TH = "(st|nd|rd|th)?"
_YEAR = "([1-9][0-9])?[0-9]{2}"
_NOT_FOURTH = "([02468][1235679]|[13579][01345789])"
_COMMON_YEAR = f"(([0-9]{{2}})?{_NOT_FOURTH}|{_NOT_FOURTH}00)"
_S = "[-/.]"
_ZONES = {"cest": 2, "cet": 1, "edt": -4, "est|cdt": -5, "cst|mdt": -6, "mst|pdt": -7, "pst": -8}
_MINUTES = ":[0-5][0-9](:[0-5][0-9]([.,][0-9]{1,9})?)?"
_DOTTED_MINUTES = "[.][0-5][0-9][.][0-5][0-9]([.,][0-9]{1,9})?"
_SPACE = "[ \N{NARROW NO-BREAK SPACE}]"
_TIME = f"(t|:|,? +)(([01]?[0-9]|2[0-3]){_MINUTES}|{_MONTH}{_MINUTES}{_SPACE}?[ap][.]?m[.]?)"
_ZONE = f" ?(z|utc|gmt|[ecmp][sd]t|ces?t|(utc|gmt)?{_OFFSET})"

# Each of these takes the text a step nearer to ISO.
_NUMBERED: Edits = tuple((name, f"{number:02}") for number, name in enumerate(MONTHS, 1))
_PADDED: Edits = (
    ("^([0-4][0-9])-", r"20\1-"),
    ("^([5-9][0-9])-", r"19\1-"),
    ("^([0-9]+)-([0-9])-", r"\1-0\2-"),
    ("^([0-9]+-[0-9]+)-([0-9])($|[^0-9])", r"\1-0\2\3"),
)
_CLOCK: Edits = (
    ("^(.{10})[^0-9]+", r"\1 "),
    (" ([0-9]):", r" 0\1:"),
    ("( [0-9]{2}:[0-9]{2})($|[^:])", r"\1:00\2"),
    (",", "."),
    (f" ([0-9:.]+){_SPACE}?([ap])[.]?m[.]?", r" \2\1"),
    ("a12", "00"),
    *((f"p{hour:02}", str(hour % 12 + 12)) for hour in range(1, 13)),
    (" a", " "),
)
_ZONED: Edits = (
    *((name, f"{hours:+03}") for name, hours in _ZONES.items()),
    ("(z|utc|gmt)$", "+00"),
    (" ?(utc|gmt)?([+-])", r"\2"),
)
_POINT: Edits = ((",", "."),)
_THREE_PARTS = f"^([0-9]+){_S}([0-9]+){_S}([0-9]+)"


def _impossible(layout: str, february: str = "0?2", short: str = "(0?[469]|11)") -> str:
    """Matches the days that no calendar has, where `layout` places {d}, {m} and {y}."""
    days = (("3[01]", february, "[0-9]+"), ("31", short, "[0-9]+"), ("29", february, _COMMON_YEAR))
    return f"({'|'.join(layout.format(d=d, m=m, y=y) for d, m, y in days)})([^0-9].*)?"


def _with_times(
    day: str, edits: Edits, unless: str, notation_dependent: str = ""
) -> Iterator[NotationRule]:
    edits += _PADDED
    yield NotationRule("date", day, edits, unless, notation_dependent, lower=True)
    yield NotationRule(
        "timestamp", day + _TIME, edits + _CLOCK, unless, notation_dependent, lower=True
    )
    yield NotationRule(
        "instant",
        day + _TIME + _ZONE,
        edits + _CLOCK + _ZONED,
        unless,
        notation_dependent,
        lower=True,
    )


_SHORT_NAME = "(apr|jun|sep|nov)"
_ASIAN_MONTH = f"[1-9][0-9]{{3}} ?(年|년) ?{_MONTH} ?(月|월)"
_ASIAN_DAY = f"{_ASIAN_MONTH} ?{_DAY} ?(日|일)( ?[(][^0-9()]+[)])?"
_KOREAN_DAY = f"[1-9][0-9]{{3}}[.] {_MONTH}[.] {_DAY}[.]?"
_AM, _PM = "午前|上午|오전", "午後|下午|오후"
_HOURS, _MINUTES_WORD, _SECONDS = "時|时|시", "分|분", "秒|초"
_IN_WORDS = f" ?({_HOURS})( ?[0-5]?[0-9]({_MINUTES_WORD})( ?[0-5]?[0-9]({_SECONDS}))?)?"
_ASIAN_TIME = (
    f"(([01]?[0-9]|2[0-3]){_IN_WORDS}"
    f"|({_AM}|{_PM}) ?(0?[0-9]|1[0-2])({_IN_WORDS}|(:[0-5][0-9]){{1,2}}))"
)
_FROM_ASIAN_TIME: Edits = (
    ("[(].*[)]", " "),  # The weekday.
    (f"({_AM}) ?([0-9].*)$", r" \2am"),
    (f"({_PM}) ?([0-9].*)$", r" \2pm"),
    ("^([0-9]+)[^0-9]+([0-9]+)[^0-9]+([0-9]+)[^0-9]+", r"\1-\2-\3 "),
    (" 0?0([^0-9].*pm)$", r" 12\1"),
    (f" ?({_HOURS})([ap]?m?)$", r":00\2"),
    (f"({_MINUTES_WORD}|{_SECONDS})([ap]?m?)$", r"\2"),
    (f" ?({_HOURS}|{_MINUTES_WORD}) ?", ":"),
    (":([0-9]):", r":0\1:"),
    (":([0-9][ap]?m?)$", r":0\1"),
)
_DAY_FIRST_NAME: Edits = (
    (f"^[^0-9]*([0-9]+){_TH}[-/. ]*([a-z]{{3}})[^0-9]*([0-9]+)", r"\4-\3-\1"),
    *_NUMBERED,
)
_NO_SUCH_NAMED_DAY = _impossible("[^0-9]*{d}[^0-9]*{m}[^0-9]*{y}", "feb", _SHORT_NAME)
_SERIAL_EPOCH = date(1899, 12, 30)
_SERIAL_THOUSANDS = "[1-7][0-9]"  # From 1927 to 2119.
_SERIAL_MARGIN = 1000  # Days.
_IN_ANY_ORDER = (
    *_with_times(
        f"[1-9][0-9]{{3}}{_S}{_MONTH}{_S}{_DAY}",
        ((_THREE_PARTS, r"\1-\2-\3"),),
        _impossible("{y}[-/.]{m}[-/.]{d}"),
    ),
    *_with_times(
        f"{_WEEKDAY}{_DAY}{_TH}[-/. ]*{MONTH_NAME}[-/., ]*{_YEAR}",
        _DAY_FIRST_NAME,
        _NO_SUCH_NAMED_DAY,
    ),
    NotationRule(  # As Oracle prints it: 31-DEC-24 06.30.05.000000 PM.
        "timestamp",
        f"{_DAY}-{MONTH_NAME}-{_YEAR} "
        f"({_MONTH}{_DOTTED_MINUTES} [ap]m|([01][0-9]|2[0-3]){_DOTTED_MINUTES})",
        ((" ([0-9]+)[.]([0-9]+)[.]", r" \1:\2:"), *_DAY_FIRST_NAME, *_PADDED, *_CLOCK),
        _NO_SUCH_NAMED_DAY,
        lower=True,
    ),
    *_with_times(
        f"{_WEEKDAY}{MONTH_NAME}[-/. ]+{_DAY}{_TH}[-/., ]+{_YEAR}",
        ((f"^{_WEEKDAY}([a-z]{{3}})[a-z]*[-/. ]+([0-9]+)[^0-9]+([0-9]+)", r"\5-\3-\4"), *_NUMBERED),
        _impossible("[^0-9]*{m}[^0-9]+{d}[^0-9]+{y}", "feb", _SHORT_NAME),
    ),
    *_with_times(
        f"({_ASIAN_DAY}|{_KOREAN_DAY})",
        (("^([0-9]+)[^0-9]+([0-9]+)[^0-9]+([0-9]+)[^0-9]*", r"\1-\2-\3 "), (" $", "")),
        _impossible("{y}[^0-9]+{m}[^0-9]+{d}"),
    ),
    NotationRule(
        "timestamp",
        f"({_ASIAN_DAY} ?|{_KOREAN_DAY} |[1-9][0-9]{{3}}{_S}{_MONTH}{_S}{_DAY} ){_ASIAN_TIME}",
        _FROM_ASIAN_TIME + _PADDED + _CLOCK,
        _impossible("{y}[^0-9]+{m}[^0-9]+{d}"),
    ),
    NotationRule("date", _ASIAN_MONTH, (("^([0-9]+)[^0-9]+([0-9]+).*$", r"\1-\2-01"), *_PADDED)),
    NotationRule(
        "date",
        f"{MONTH_NAME}[-/., ]+[1-9][0-9]{{3}}",
        (("^([a-z]{3})[^0-9]+([0-9]+)", r"\2-\1-01"), *_NUMBERED),
        lower=True,
    ),
    NotationRule("date", "[1-9][0-9]{3}-(0[1-9]|1[0-2])", (("^(.+)$", r"\1-01"),), weak=True),
    NotationRule(
        "date",
        "[12][0-9]{3}(0[1-9]|1[0-2])(0[1-9]|[12][0-9]|3[01])",
        (("^(....)(..)(..)$", r"\1-\2-\3"),),
        f"....(023.|(0[469]|11)31)|{_COMMON_YEAR}0229",
        weak=True,
    ),
    NotationRule("date", _SERIAL_THOUSANDS + "[0-9]{3}([.,]0+)?", _POINT, weak=True, serial=True),
    NotationRule(
        "timestamp", _SERIAL_THOUSANDS + "[0-9]{3}[.,][0-9]+", _POINT, weak=True, serial=True
    ),
)


def _family(order: str) -> Family:
    layout = _S.join(f"{{{part}}}" for part in order)
    year = "[0-9]{2}" if order == "ymd" else _YEAR
    edits = ((_THREE_PARTS, "-".join(f"\\{order.index(part) + 1}" for part in "ymd")),)
    day, impossible = layout.format(d=_DAY, m=_MONTH, y=year), _impossible(layout)
    # 1.2.10 may be a version.
    unlike_version = "[^.]*|.*[0-9]{4}|[0-9]{2}[.][0-9]{2}[.][0-9]{2}"
    version = NotationRule(
        "date", day, edits + _PADDED, f"{unlike_version}|{impossible}", ALWAYS, weak=True
    )
    ordered = _with_times(day, edits, impossible, ALWAYS)
    return Family("a date", (*_ISO, version, *ordered, *_IN_ANY_ORDER), "date_order", order)


def with_serials_near(family: Family, first: date, last: date) -> Family:
    """`family`, taking a spreadsheet's count of days only in about the range of these dates."""
    low, high = (day.toordinal() - _SERIAL_EPOCH.toordinal() for day in (first, last))
    margin = max(_SERIAL_MARGIN, (high - low) // 2)
    thousands = range(max((low - margin) // 1000, 10), min((high + margin) // 1000, 79) + 1)
    near = f"({'|'.join(map(str, thousands))})"
    rules = (
        replace(rule, pattern=rule.pattern.replace(_SERIAL_THOUSANDS, near))
        if rule.serial
        else rule
        for rule in family.rules
        if thousands or not rule.serial
    )
    return replace(family, rules=tuple(rules))


DAY_FIRST = _family("dmy")
MONTH_FIRST = _family("mdy")
YEAR_FIRST = _family("ymd")
