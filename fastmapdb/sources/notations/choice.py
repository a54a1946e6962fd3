"""Chooses each column's notation from counts of its cells, and from the other columns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.notations.rule import Family, Form, NotationRule

_DATE_PARTS = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.](\d+)")
_ORDERS = {"dmy": "day-first", "mdy": "month-first", "ymd": "year-first"}


@dataclass(frozen=True)
class TypeCounts:
    """How many of a column's cells fit each rule of a family, and how many fit none.

    `notation_dependent` counts the cells whose value depends on the notation.
    """

    family: Family
    counts: Mapping[NotationRule, int]
    misfits: int
    notation_dependent: int

    @property
    def used(self) -> list[NotationRule]:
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
class NotationCandidates:
    """A column's first cells, and the counts of the notations that fit all its cells best."""

    cells: Sequence[str]
    best: Sequence[TypeCounts]
    form: Form
    given: bool = False  # Whether the user gave the notation.


@dataclass(frozen=True)
class NotationChoice:
    """The counts of the chosen notation, and a warning if another would fit as well."""

    type_counts: TypeCounts
    warning: str | None = None


def best_fitting(candidates: Sequence[TypeCounts], asked: bool) -> list[TypeCounts]:
    """Those with the fewest misfits, all of one type. Weak fits lose, unless a kind was `asked`."""
    strong = [counts for counts in candidates if asked or not counts.is_weak] or list(candidates)
    first = min(strong, key=lambda counts: counts.misfits)
    rank = first.misfits, first.family.option
    return [counts for counts in strong if (counts.misfits, counts.family.option) == rank]


def choose_notations(
    columns: Mapping[str, NotationCandidates], semicolons: bool
) -> dict[str, NotationChoice]:
    """Each column's notation. An ambiguous column follows the others, if they agree."""
    plausible = {name: _plausible(column) for name, column in columns.items()}
    proven: dict[tuple[str | None, str], set[str]] = {}
    for name, (first, *rest) in plausible.items():
        if first.notation_dependent and not rest and not columns[name].given:
            proven.setdefault(_style(columns[name]), set()).add(first.family.notation)
    choices = {}
    for name, tied in plausible.items():
        cells, others_use = columns[name].cells, proven.get(_style(columns[name]), set())
        agreeing = [counts for counts in tied if {counts.family.notation} == others_use]
        if len(tied) == 1 or not any(counts.notation_dependent for counts in tied):
            choices[name] = NotationChoice(tied[0])
        elif agreeing:
            choices[name] = NotationChoice(agreeing[0])
        elif tied[0].family.option == "decimal":
            choices[name] = _guess_decimal_mark(name, cells, tied, semicolons)
        else:
            choices[name] = _guess_date_order(name, cells, tied)
    return choices


def _dates(cells: Sequence[str]) -> list[re.Match[str]]:
    return [date for cell in cells if (date := _DATE_PARTS.match(cell))]


def _distinct_count(cells: Sequence[str], order: str, part: str) -> int:
    """How many values the day, month or year has, if the cells are in `order`."""
    return len({int(date[(1, 3, 4)[order.index(part)]]) for date in _dates(cells)})


def _style(column: NotationCandidates) -> tuple[str | None, str]:
    """The column's type and date separator. Only columns that share both follow each other."""
    option = column.best[0].family.option
    dates = _dates(column.cells) if option == "date_order" else []
    return option, dates[0][2] if dates else ""


def _plausible(column: NotationCandidates) -> list[TypeCounts]:
    """The best notations, less year-first if that would give the dates more years than days."""
    if _distinct_count(column.cells, "ymd", "y") < _distinct_count(column.cells, "ymd", "d"):
        return list(column.best)
    return [counts for counts in column.best if counts.family.notation != "ymd"] or list(
        column.best
    )


def _guess_decimal_mark(
    name: str, cells: Sequence[str], tied: Sequence[TypeCounts], semicolons: bool
) -> NotationChoice:
    example = next((cell for cell in cells if re.search(r"\d[.,]\d", cell)), "1,234")
    point, comma = tied
    if re.search("[$£].*,", example) and not re.search("[A-Z]", example):
        return NotationChoice(point)
    chosen, other = (comma, point) if semicolons and "," in example else (point, comma)
    marks = {".": "point", ",": "comma"}
    warning = Message(
        f'Column "{name}": "{example}" could have a decimal mark or a thousands separator. It is '
        f"read with a decimal {marks[chosen.family.notation]}; if that is wrong, ",
        Remedy("pass", Option("decimal", other.family.notation)),
        ".",
    )
    return NotationChoice(chosen, warning)


def _guess_date_order(
    name: str, cells: Sequence[str], tied: Sequence[TypeCounts]
) -> NotationChoice:
    def likelihood(counts: TypeCounts) -> tuple[bool, bool]:
        # Monthly figures are dated the first of each month.
        order = counts.family.notation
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
    return NotationChoice(chosen, warning)
