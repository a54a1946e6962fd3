"""How numbers, money, dates and lists of names are written for people to read."""

import datetime
import math
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from itertools import pairwise
from typing import Literal, TypeAlias

Precision: TypeAlias = Literal["D", "m", "s", "ms"]  # Days, minutes, seconds or milliseconds.


def cut_short(words: str, most: int) -> str:
    """At most `most` characters, the last an ellipsis where some are left out."""
    return words if len(words) <= most else f"{words[: most - 1]}…"


def one_line(words: str, most: int | None = None) -> str:
    """`words` with one space for each run of white space, and cut short at `most` characters."""
    if most is None:
        return " ".join(words.split())
    return cut_short(one_line(words[: 10 * most]), most)


def with_minus(words: str) -> str:
    """Figures with the true minus sign in place of the hyphen."""
    return words.replace("-", "\N{MINUS SIGN}")


def p_words(p: float) -> str:
    """A p-value, which may have underflowed."""
    return "p < 1e-300" if p < 1e-300 else f"p = {p:.2g}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the known name nearest to `name`.

    Where none is near, it lists the first few.
    """
    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    if near := get_close_matches(str(name).casefold(), by_folded, n=1):
        return f' Did you mean "{by_folded[near[0]]}"?'
    return f" Choose from {listed(names, 12)}." if names else ""


def listed(names: Iterable[str], most: int = 5) -> str:
    """The first `most` names in quotes, and how many more there are."""
    every = list(names)
    shown = ", ".join(f'"{name}"' for name in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def alternatives(words: Iterable[str]) -> str:
    """`a`, `a or b`, `a, b or c`."""
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def counted(count: int, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    """A share for a sentence, which reads 0% or 100% only if it is: "under 1%", "over 99%"."""
    return short_percent(share).replace("<", "under").replace(">", "over")


def short_percent(share: float) -> str:
    """`percent` for a table's cell: "< 1%", "> 99%"."""
    if 0 < share < 0.01:
        return "< 1%"
    return "> 99%" if 0.99 < share < 1 else format_share(share)


def format_share(share: float, decimals: int = 0) -> str:
    """A measured share, such as an accuracy, as a percentage that is simply rounded."""
    return f"{share:.{decimals}%}"


def format_stress(stress: float) -> str:
    return f"{stress:.3f}"


def format_clock(seconds: float) -> str:
    """Seconds since midnight as a time of day, such as 09:30:00."""
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:02g}"


def format_ticks(values: Sequence[float], money: bool, grouped: bool = False) -> list[str]:
    """Labels for an axis, with the fewest digits that are true to every value."""
    top = max(map(abs, values))
    steps = (high - low for low, high in pairwise(sorted(values)))
    slack = max(min(steps, default=top * 1e-6) * 1e-6, 2 * math.ulp(top))

    def written(form: str, unit: float = 1, most: int = 17) -> list[str] | None:
        for digits in range(most):
            texts = [format(value / unit, form.format(digits)) for value in values]
            read = [float(text.replace(",", "")) * unit for text in texts]
            if all(abs(one - other) <= slack for one, other in zip(read, values, strict=True)):
                return texts
        return None

    texts = None
    if top >= 1e15 or 0 < top < 1e-4:
        texts = [text.replace("e+", "e") for text in written(".{}e") or ()]
    elif top >= 1e6:
        suffixes = (1e12, "T"), (1e9, "B"), (1e6, "M")
        unit, suffix = next(pair for pair in suffixes if top >= pair[0])
        texts = [text + suffix for text in written(".{}f", unit, 3) or ()]
    if texts:
        texts = [t if abs(v) > slack else "0" for t, v in zip(texts, values, strict=True)]
    else:
        comma = "," if money or grouped or top >= 1e4 else ""  # A year takes no comma.
        texts = written(f"z{comma}.{{}}f") or [repr(value) for value in values]
        if money and len(texts[0].partition(".")[2]) == 1:
            texts = [f"{text}0" for text in texts]
    return [with_minus(text) for text in texts]


def format_number(value: float, digits: int = 3, money: bool = False, grouped: bool = True) -> str:
    """A number for a sentence, to so many significant digits. Cents keep both digits."""
    size = abs(value)
    if size >= 1e15 or 0 < size < 1e-4:
        return with_minus(f"{value:.{digits}g}".replace("e+", "e"))
    decimals = max(0, digits - 1 - math.floor(math.log10(size or 1)))
    if money and size >= 0.01 and round(value, 2) == value:
        decimals = min(decimals, 2)
    comma = "," if grouped else ""
    decimals = max(decimals, 2) if money and decimals else decimals
    units, _, fraction = f"{value:z{comma}.{decimals}f}".partition(".")
    if fraction := fraction.rstrip("0"):
        units += f".{fraction.ljust(2 if money else 1, '0')}"
    return with_minus(units)


def with_currency(figures: str, currency: str) -> str:
    """An amount's figures with its sign in front, as in −$5, or its code behind, as in 5 CHF."""
    if not currency:
        return figures
    if currency[-1].isalpha() or currency[-1] == ".":
        return f"{figures} {currency}"
    unsigned = figures.lstrip("-\N{MINUS SIGN}")
    return "\N{MINUS SIGN}" * (unsigned != figures) + currency + unsigned


def format_cell(value: float, money: bool = False, currency: str = "") -> str:
    """One row's number, to be read and not copied: six digits, or an amount with its cents."""
    if not math.isfinite(value):
        return format_exact(value)
    if not money:
        return str(value) if isinstance(value, int) else format_value(value, grouped=False)
    if isinstance(value, int):
        figures = f"{value:,}"
    elif value == 0 or (abs(value) < 1e15 and (abs(value) >= 10 or round(value, 2) == value)):
        figures = f"{value:z,.2f}"
    else:  # A price such as 1.459 or 0.0025.
        figures = format_number(value, 4, money=True)
    return with_currency(with_minus(figures), currency)


def format_exact(value: object, digits: int = 15) -> str:
    """A value as it would be typed, with no separators. None and NaN are blank."""
    match value:
        case float():
            return "" if math.isnan(value) else f"{value:.{digits}g}"
        case bytes():
            return f"\\x{value.hex()}"
        case None | bool():
            return format_value(value)
    return str(value)


def format_bound(value: object) -> str:
    """One end of a column's range, briefly: a date without its time, an amount without cents."""
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if isinstance(value, int | float) and 10_000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return format_exact(value, 5).lower()


def format_distance(distance: float) -> str:
    """Three digits with their trailing zeros, so that a list lines up; six from 1,000 up."""
    return f"{distance:#.3g}".rstrip(".") if 0 < distance < 1000 else f"{distance:,.6g}"


def format_value(value: object, cents_from: float = 10_000, grouped: bool = True) -> str:
    """Any cell for a listing: six digits, or two decimals from `cents_from` up. None is blank."""
    comma = "," if grouped else ""
    match value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() if abs(value) >= 10_000:  # A year has no comma.
            return f"{value:{comma}}"
        case float() if cents_from <= abs(value) < 1e15:
            return f"{value:{comma}.2f}".removesuffix(".00")
        case float():
            return f"{value:.6g}"
        case datetime.datetime():
            return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value)


def format_moment(count: int, unit: Literal["s", "ms"], precision: Precision) -> str:
    """The time `count` units after 1970 began, in any year, down to the `precision`."""
    import numpy as np

    return str(np.datetime_as_string(np.datetime64(count, unit), precision)).replace("T", " ")


def tick_labels(marks: Iterable[float], dates: bool = False) -> list[str]:
    """Labels just precise enough to tell evenly spaced numbers, or seconds since 1970, apart."""
    import numpy as np

    values = np.array(list(marks))
    step, largest = values[1] - values[0], np.abs(values).max()
    if dates:
        unit: Precision
        unit = "D" if step >= 86400 else "m" if step >= 60 else "s" if step >= 1 else "ms"
        moments = np.clip(np.round(values * 1e3), -9e18, 9e18).astype(np.int64)
        return [format_moment(moment, "ms", unit) for moment in moments.tolist()]
    if step < 1e-5 or largest >= 1e15:
        digits = 3 + int(np.log10(largest / step)) if step > 0 else 17
        return [f"{value:.{min(digits, 17)}g}" for value in values]
    decimals = max(0, 1 - int(np.floor(np.log10(step))))
    comma = "," if largest >= 10_000 else ""  # A year has no comma.
    return [f"{value:z{comma}.{decimals}f}" for value in values]
