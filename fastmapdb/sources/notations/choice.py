"""Choosing each column's notation from counts of its cells, and from the columns beside it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.notations.rule import Family, Form, Rule

_PARTS = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.](\d+)")
_ORDERS = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}


@dataclass(frozen=True)
class Census:
    """How many of a column's cells fit each rule of a family, and how many fit none.

    `telling` counts the cells whose value depends on the notation.
    """

    family: Family
    counts: Mapping[Rule, int]
    misfits: int
    telling: int

    @property
    def used(self) -> list[Rule]:
        return [rule for rule, count in self.counts.items() if count]

    @property
    def fits(self) -> int:
        return sum(self.counts.values())

    @property
    def is_weak(self) -> bool:
        """Whether nearly all the cells that fit could well be something else."""
        weak = sum(count for rule, count in self.counts.items() if rule.weak)
        return weak > 19 * (self.fits - weak)


@dataclass(frozen=True)
class Contest:
    """A column's first cells, and the censuses of the notations that fit all its cells best."""

    cells: Sequence[str]
    best: Sequence[Census]
    form: Form
    given: bool = False


@dataclass(frozen=True)
class Choice:
    census: Census
    warning: str | None = None


def leaders(censuses: Sequence[Census], asked: bool) -> list[Census]:
    """The censuses with the fewest misfits, all of one type."""
    sound = [counts for counts in censuses if asked or not counts.is_weak] or list(censuses)
    first = min(sound, key=lambda counts: counts.misfits)
    rank = first.misfits, first.family.option
    return [counts for counts in sound if (counts.misfits, counts.family.option) == rank]


def choose(contests: Mapping[str, Contest], semicolons: bool) -> dict[str, Choice]:
    """Each column's notation. One that its cells leave open follows the others, if they agree."""
    left = {name: _plausible(contest) for name, contest in contests.items()}
    proven: dict[tuple[str | None, str], set[str]] = {}
    for name, (first, *rest) in left.items():
        if first.telling and not rest and not contests[name].given:
            proven.setdefault(_style(contests[name]), set()).add(first.family.notation)
    choices = {}
    for name, tied in left.items():
        cells, beside = contests[name].cells, proven.get(_style(contests[name]), set())
        agreeing = [counts for counts in tied if {counts.family.notation} == beside]
        if len(tied) == 1 or not any(counts.telling for counts in tied):
            choices[name] = Choice(tied[0])
        elif agreeing:
            choices[name] = Choice(agreeing[0])
        elif tied[0].family.option == "decimal":
            choices[name] = _doubtful_mark(name, cells, tied, semicolons)
        else:
            choices[name] = _doubtful_order(name, cells, tied)
    return choices


def _dates(cells: Sequence[str]) -> list[re.Match[str]]:
    return [date for cell in cells if (date := _PARTS.match(cell))]


def _variety(cells: Sequence[str], order: str, part: str) -> int:
    """How many values the day, month or year has, if the cells are in `order`."""
    return len({int(date[(1, 3, 4)[order.index(part)]]) for date in _dates(cells)})


def _style(contest: Contest) -> tuple[str | None, str]:
    """Columns of one style vouch for each other; dates with other separators have other authors."""
    option = contest.best[0].family.option
    dates = _dates(contest.cells) if option == "date_order" else []
    return option, dates[0][2] if dates else ""


def _plausible(contest: Contest) -> list[Census]:
    """Most dates with short years also fit year-first, but then have more years than days."""
    if _variety(contest.cells, "ymd", "y") < _variety(contest.cells, "ymd", "d"):
        return list(contest.best)
    return [counts for counts in contest.best if counts.family.notation != "ymd"] or list(
        contest.best
    )


def _doubtful_mark(
    name: str, cells: Sequence[str], tied: Sequence[Census], semicolons: bool
) -> Choice:
    example = next((cell for cell in cells if re.search(r"\d[.,]\d", cell)), "1,234")
    point, comma = tied
    if re.search("[$£].*,", example) and not re.search("[A-Z]", example):
        return Choice(point)
    chosen, other = (comma, point) if semicolons and "," in example else (point, comma)
    marks = {".": "point", ",": "comma"}
    warning = Message(
        f'Column "{name}": "{example}" could have a decimal mark or a thousands separator. It is '
        f"read with a decimal {marks[chosen.family.notation]}; if that is wrong, ",
        Remedy("pass", Option("decimal", other.family.notation)),
        ".",
    )
    return Choice(chosen, warning)


def _doubtful_order(name: str, cells: Sequence[str], tied: Sequence[Census]) -> Choice:
    def likelihood(census: Census) -> tuple[bool, bool]:
        # Monthly figures are dated the first of each month.
        order = census.family.notation
        days = {int(date[(1, 3, 4)[order.index("d")]]) for date in _dates(cells)}
        return days == {1}, order == "ymd" and len(tied) == 2

    chosen = max(tied, key=likelihood)
    orders = [counts.family.notation for counts in tied]
    others = [Option("date_order", order) for order in orders if order != chosen.family.notation]
    dates = _dates(cells)
    example = next(
        (date for date in dates if int(date[1]) != int(date[3])), dates[0] if dates else None
    )
    subject = f'"{example[0]}"' if example else "its dates"
    warning = Message(
        f'Column "{name}": {subject} could be {" or ".join(map(_ORDERS.__getitem__, orders))}. '
        f"It is read {_ORDERS[chosen.family.notation]}; if that is wrong, ",
        Remedy("pass", *others),
        ".",
    )
    return Choice(chosen, warning)
