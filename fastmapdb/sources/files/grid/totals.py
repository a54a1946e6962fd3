"""Finds the rows that add up other rows: subtotals, totals and means.

The sums decide. A word such as "Total", or a gap where other rows have a label, only lowers the
number of digits that must agree.
"""

import math
import re
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from fastmapdb.sources.files.grid.table_layout import (
    SAMPLE_ROWS,
    TYPED_ROWS,
    Row,
    first_values,
    trimmed,
)
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import SourceSpec

TOTAL_WORDS = (
    r"totals?|totale|totaal|totalt|sum|summe|summa|suma|somme|gesamt(summe|ergebnis)?|insgesamt"
    r"|razem|celkem|toplam|итого|всего|合計|合计|总计|総計|합계"
)
_TOTAL = re.compile(
    rf"\b(sub|sous|zwischen)?({TOTAL_WORDS}|ergebnis|yhteensä)\b|[合小総总][計计]|[합소]계"
)
_STATISTIC = re.compile(
    r"\b(average|avg|mean|median|min(imum)?|max(imum)?|st\.? ?d(ev)?|sd|count|mittel(wert)?"
    r"|durchschnitt|moyenne|media|média|promedio|gemiddelde?|среднее)\b|平均"
)
_AMOUNT = re.compile(r"[^\w]{0,4}(?:[A-Z]{1,3}\W{0,3})?\d[\d.,'’\s]*\W{0,3}(?:[^\W\d]{1,3}\W?)?")
_DATE = re.compile(r"\d+\.\d\d?\.\d+\.?")
_MOST_COLUMNS = 16
_BATCH_ROWS = 20_000
_SAMPLE_CELLS = 100_000
_MOST_REVERSED_CELLS = 2_000_000
_NEAR = 0.01  # Rounded parts may miss their sum by this share of it, at most.

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class TotalRow:
    """A row that adds up others. `row` counts the table's rows from 0."""

    row: int
    cells: Row
    digits: int  # How many digits agree with the sums; 0 if it is only labelled as a total.
    has_word: bool
    has_gap: bool


@dataclass
class TotalRows:
    """The rows that surely are totals, and those that may be."""

    sure: list[TotalRow] = field(default_factory=list)
    doubtful: list[TotalRow] = field(default_factory=list)

    @property
    def guesses(self) -> list[Guess]:
        return [Guess("totals", "drop" if self.sure else "keep")] * bool(self.sure or self.doubtful)


class Amounts:
    """Reads the numbers in the rows of a table that starts with `body`, in any notation."""

    def __init__(self, body: Sequence[Row]) -> None:
        self.places: list[int] = []
        self.labels: list[int] = []  # The columns of words or dates that most rows fill.
        self._marks: list[str] = []
        for place, cells in enumerate(zip(*body[:TYPED_ROWS], strict=True)):
            values = first_values(cells) or first_values(cells[: len(cells) // 2])
            if not values or not _AMOUNT.fullmatch(values[0]) or _DATE.fullmatch(values[0]):
                self.labels += [place] * (sum(map(bool, cells)) >= 0.6 * len(cells))
            elif len(self.places) < _MOST_COLUMNS:
                self.places.append(place)
                self._marks.append(_decimal_mark(values))

    def of(self, rows: Sequence[Row]) -> Floats:
        """A row of numbers for each row, with 0 for a cell that holds none."""
        numbers = np.zeros((len(rows), len(self.places)))
        for column, (place, mark) in enumerate(zip(self.places, self._marks, strict=True)):
            numbers[:, column] = [_number(row[place], mark) for row in rows]
        return np.nan_to_num(numbers, posinf=0, neginf=0)

    def digits_that_agree(self, row: Row, expected: Floats, rounding: float) -> tuple[int, bool]:
        """The digits of the cells that equal `expected`, and whether half of the cells do.

        `rounding` is by how many units of its last digit a cell may differ.
        """
        digits, agreeing, filled = 0, 0, 0
        for place, mark, wanted in zip(self.places, self._marks, expected.tolist(), strict=True):
            if value := _number(row[place], mark):
                filled += 1
                unit = 10.0 ** -len(re.sub(r"\D", "", row[place].partition(mark)[2]))
                slack = min(rounding * unit, _NEAR * abs(value)) + 1e-9 * abs(value)
                if abs(value - wanted) <= slack:
                    agreeing += 1
                    digits += max(len(re.sub(r"\D", "", row[place]).strip("0")), 1)
        return digits, 2 * agreeing >= filled > 0


def totals_of(
    rows: Callable[[], Iterable[Row]], tail: Sequence[Row], options: SourceSpec
) -> TotalRows:
    """The totals of a table, as the options would have them. `tail` is its last rows.

    All of `rows` are added up only if the first or the last ones give a reason to.
    """
    if options.totals == "keep" or (options.footer == 0 and options.totals is None):
        return TotalRows()
    body = [trimmed(row) for row in islice(rows(), TYPED_ROWS)]
    if len(body) < 3 or not (amounts := Amounts(body)).places:
        return TotalRows()
    most = max(min(SAMPLE_ROWS, _SAMPLE_CELLS // len(body[0])), TYPED_ROWS)
    head = list(islice(rows(), most + 1))
    totals = _without_chance_sums(lambda: head, amounts)
    is_likely = options.totals or totals.sure or totals.doubtful
    if len(head) > most and (is_likely or _ends_stand_out(head, tail, amounts)):
        totals = _without_chance_sums(rows, amounts)
    if _heads_a_group(head, amounts):
        all_rows = list(islice(rows(), room := _MOST_REVERSED_CELLS // len(body[0])))
        above = _totals_above(all_rows, amounts) if len(all_rows) < room else TotalRows()
        totals = above if len(above.sure) > max(len(totals.sure), 1) else totals
    if options.totals == "drop":
        return TotalRows(sorted([*totals.sure, *totals.doubtful], key=lambda total: total.row))
    return totals


def _ends_stand_out(head: Sequence[Row], tail: Sequence[Row], amounts: Amounts) -> bool:
    """Whether the first row or one of the last is named as a total, or is large enough for one."""
    ends = [head[0], *tail[-5:]]
    # The last of a running number is large too, but no larger than those just above it.
    usual = np.median(np.abs(amounts.of(tail or head)), 0)
    if (np.abs(amounts.of(ends)) > np.abs(amounts.of(head[1:])).sum(0) + 10 * usual).any():
        return True
    return any(map(_has_word, ends)) and not any(map(_has_word, head[1:]))


def _heads_a_group(head: Sequence[Row], amounts: Amounts) -> bool:
    """Whether the first row adds up the next few, as in a pivot table."""
    numbers = amounts.of(head)
    agree = np.isclose(numbers[1:].cumsum(0), numbers[0], 1e-4, 0) & (numbers[0] != 0)
    return bool((2 * agree[1:].sum(1) >= len(amounts.places)).any())


def _totals_above(rows: Sequence[Row], amounts: Amounts) -> TotalRows:
    """The totals that stand above their parts, and a named one at the foot."""
    last = len(rows) - 1
    foot = [TotalRow(last, rows[last], 0, True, False)] * _has_word(rows[last])
    upwards = _added_up(rows[last - len(foot) :: -1], amounts).sure
    sure = [replace(total, row=last - len(foot) - total.row) for total in reversed(upwards)]
    return TotalRows([*sure, *foot] if sure else [])


def _without_chance_sums(rows: Callable[[], Iterable[Row]], amounts: Amounts) -> TotalRows:
    """The totals. A row that equals a sum by chance must not hide the true ones below it."""
    totals = _added_up(rows(), amounts)
    if unmarked := {t.row for t in totals.doubtful if not (t.has_word or t.has_gap)}:
        others = _added_up(rows(), amounts, unmarked)
        return others if len(others.sure) > len(totals.sure) else totals
    return totals


def _added_up(rows: Iterable[Row], amounts: Amounts, ordinary: Container[int] = ()) -> TotalRows:
    adder, remaining, first = _Adder(amounts, ordinary), iter(rows), None
    with np.errstate(all="ignore"):
        while batch := list(islice(remaining, _BATCH_ROWS)):
            first = first or batch[0]
            adder.add(batch)
        return adder.verdict(first) if first else TotalRows()


class _Adder:
    """Keeps the sums of the ordinary rows, and tests each row against those since a total."""

    def __init__(self, amounts: Amounts, ordinary: Container[int]) -> None:
        self.amounts = amounts
        self._ordinary = ordinary  # The rows that are no totals, whatever they add up.
        self._sums, self._count = np.zeros(len(amounts.places)), 0  # Of the ordinary rows.
        self._marks = [(self._sums, 0)]  # The sums and the count where each open group began.
        self._rows = 0
        self._totals: list[TotalRow] = []
        self._last_rows: list[Row] = []

    def add(self, rows: Sequence[Row]) -> None:
        numbers, labelled = self.amounts.of(rows), _labelled(rows, self.amounts.labels)
        start, window = 0, 64
        while start < len(rows):
            part = numbers[start : start + window]
            before = part.cumsum(0) - part + (self._sums - self._marks[-1][0])
            near = ((np.abs(part - before) <= _NEAR * np.abs(part)) & (part != 0)).any(1)
            near |= labelled[start : start + window]
            near[0] |= self._follows_total(self._rows + start)
            ordinary = int(near.argmax()) if near.any() else len(part)
            self._count_in(part[:ordinary])
            start, window = start + ordinary, 2 * ordinary + 16
            if ordinary < len(part):
                if not self._take(self._rows + start, rows[start]):
                    self._count_in(numbers[start : start + 1])
                start += 1
        self._rows += len(rows)
        self._last_rows = [*self._last_rows, *rows[-8:]][-8:]

    def verdict(self, first: Row) -> TotalRows:
        self._take_statistics()
        added = [total for total in self._totals if total.digits]
        verdict = TotalRows()
        for total in self._totals:
            is_last = total.row + len(self._totals) >= self._rows
            needed = 1 if total.has_word else 3 if total.has_gap else 4
            is_marked = total.has_word or total.has_gap
            is_one_of_many = len(added) > 1 and (is_marked or added[-1].row + 1 == self._rows)
            stands_alone = is_last or (total.has_word and total.digits > 2)
            if (total.digits and is_one_of_many) or (total.digits >= needed and stands_alone):
                verdict.sure.append(total)
            elif total.digits > 3 or (not total.digits and added):
                verdict.doubtful.append(total)
        others = self._sums - self.amounts.of([first])[0]
        if self._count > 3 and (top := self._tested(0, first, others, self._count - 1)):
            is_new = all(total.row for total in self._totals)
            verdict.sure[:0] = [top] * (is_new and (top.has_word or top.digits > 3))
        return verdict

    def _count_in(self, numbers: Floats) -> None:
        self._sums, self._count = self._sums + numbers.sum(0), self._count + len(numbers)

    def _follows_total(self, row: int) -> bool:
        return bool(self._totals) and self._totals[-1].row == row - 1

    def _take(self, row: int, cells: Row) -> bool:
        """Note the row if it adds up its group, or several groups that have just ended."""
        if row in self._ordinary:
            return False
        follows = self._follows_total(row)
        for level in reversed(range(len(self._marks)) if follows else [len(self._marks) - 1]):
            sums, count = self._marks[level]
            if not (parts := self._count - count):
                continue
            total = self._tested(row, cells, self._sums - sums, parts)
            if total is None and follows and parts > 2:
                total = self._mean(row, cells, (self._sums - sums) / parts)
            if total:
                self._totals.append(total)
                if not follows:
                    del self._marks[1:-200]
                    self._marks.append((self._sums, self._count))
                return True
        if not any(total.has_word for total in self._totals[-1:]) or not _has_word(cells):
            return False
        # One wrong subtotal must not hide those below it.
        self._totals.append(TotalRow(row, cells, 0, True, False))
        self._marks.append((self._sums, self._count))
        return True

    def _tested(self, row: int, cells: Row, sums: Floats, parts: int) -> TotalRow | None:
        has_word = _has_word(cells)
        has_gap = any(not cells[place].strip() for place in self.amounts.labels)
        is_marked = has_word or has_gap
        rounding = 0.5 + math.sqrt(parts) if is_marked else 0.51
        digits, most = self.amounts.digits_that_agree(cells, sums, rounding)
        if has_word:
            is_total = digits > 2 or (most and (parts > 1 or digits > 1))
        elif has_gap:
            is_total = most and (parts > 1 or digits > 3 or bool(self._totals))
        else:
            is_total = most and parts > 2 and digits > 3
        return TotalRow(row, cells, digits, has_word, has_gap) if is_total else None

    def _mean(self, row: int, cells: Row, means: Floats) -> TotalRow | None:
        digits, most = self.amounts.digits_that_agree(cells, means, 0.51)
        has_word = bool(_STATISTIC.search(" ".join(cells).lower()))
        is_mean = most and (has_word or digits > 5)
        return TotalRow(row, cells, digits, has_word, False) if is_mean else None

    def _take_statistics(self) -> None:
        """Note the last rows if they are named as statistics, and one is a sum or a mean."""
        taken = {total.row for total in self._totals}
        foot: dict[int, Row] = {}
        for row, cells in zip(range(self._rows - 1, 2, -1), self._last_rows[::-1], strict=False):
            is_named = _has_word(cells) or _STATISTIC.search(" ".join(cells).lower())
            if row not in taken and not is_named:
                break
            foot[row] = cells
        fresh = {row: cells for row, cells in foot.items() if row not in taken}
        sums = self._sums - self.amounts.of(list(fresh.values())).sum(0)
        parts = max(self._count - len(fresh), 1)
        if len(fresh) < len(foot) or any(
            self._mean(row, cells, sums / parts) or self._tested(row, cells, sums, parts)
            for row, cells in fresh.items()
        ):
            self._totals += [TotalRow(row, cells, 1, True, False) for row, cells in fresh.items()]
            self._totals.sort(key=lambda total: total.row)


def _has_word(cells: Row) -> bool:
    return bool(_TOTAL.search(" ".join(cells).lower()))


def _labelled(rows: Sequence[Row], places: Sequence[int]) -> NDArray[np.bool_]:
    """Which rows have a word such as "Total" in one of their first labels."""
    labelled = np.zeros(len(rows), bool)
    for place in places[:3]:
        if labels := set(filter(lambda s: _TOTAL.search(s.lower()), {row[place] for row in rows})):
            labelled |= [row[place] in labels for row in rows]
    return labelled


def _decimal_mark(values: Sequence[str]) -> str:
    if any(re.search(r",(\d{1,2}|\d{4,})\D*$|^\D*0,", value) for value in values):
        return ","
    dotted = [value for value in values if "." in value]
    in_threes = all(re.fullmatch(r"\D*[1-9]\d{0,2}(\.\d{3})+\D*", value) for value in dotted)
    return "," if in_threes and 0 < len(dotted) < len(values) else "."


def _number(cell: str, mark: str) -> float:
    if mark == ".":
        try:
            return float(cell or 0)
        except ValueError:
            pass
    if not _AMOUNT.fullmatch(cell := cell.strip()):
        return 0
    try:
        size = float(re.sub(rf"[^\d{mark}]", "", cell).replace(",", "."))
    except ValueError:
        return 0
    return -size if re.search("[-−(]", cell) else size
