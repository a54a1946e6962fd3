"""Records the lines of a text file that are not rows of its table, and words the warnings."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from fastmapdb.base.formatting import counted
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.files.grid.table_layout import excerpt, trimmed
from fastmapdb.sources.files.grid.totals import TotalRows
from fastmapdb.sources.rows import RawLine

_MOST_MARKS = 2000
_FIRST_LINES = 200
_LATER_MARKS = 100
_LONGEST_LINE = 500
_LINE_END = re.compile(r"\r*\n|\r")


@dataclass
class LeftOut:
    """The reason for each line that is no row. The table's own lines are `first` to `last`."""

    first: int = 1
    last: int | None = None
    reasons: dict[int, str] = field(default_factory=dict)

    def add(self, line: int, reason: str) -> None:
        if len(self.reasons) < _MOST_MARKS or reason == "foot":
            self.reasons[line] = reason

    def reason(self, line: int) -> str:
        is_inside = self.first <= line <= (self.last or line)
        return self.reasons.get(line, "") if is_inside else "other table"

    def raw_lines(self, blocks: Iterator[str]) -> list[RawLine]:
        """The table's first lines, and those around each later line that is left out."""
        start = max(self.first - 3, 1)
        wanted = set(range(start, start + _FIRST_LINES))
        marks = sorted(self.reasons)
        for mark in (*marks[:_LATER_MARKS], *marks[-_LATER_MARKS:]):
            wanted.update((mark - 1, mark, mark + 1))
        lines, first, last = [], 1, max(wanted)
        for block in blocks:  # Each ends where a line does.
            end = first + (block.count("\n") or block.count("\r")) + (block[-1] not in "\r\n")
            if numbers := sorted(number for number in wanted if first <= number < end):
                texts = _LINE_END.split(block)
                lines += [
                    RawLine(n, texts[n - first][:_LONGEST_LINE], self.reason(n)) for n in numbers
                ]
            if (first := end) > last:
                break
        return lines


def at_lines(lines: Sequence[int], unit: str = "line") -> str:
    """Such as "lines 6, 11 and 16", or "lines 6, 11, 16, 21, 26 and 40 more"."""
    *most, last = [f"{line:,}" for line in lines[:5]] + [f"{len(lines) - 5:,} more"] * (
        len(lines) > 5
    )
    return f"{unit}s {', '.join(most)} and {last}" if most else f"{unit} {last}"


def totals_warnings(name: str, totals: TotalRows, lines: Sequence[int], unit: str) -> list[str]:
    """`lines` are those of the sure totals, and then those of the doubtful ones."""
    warnings: list[str] = []
    if sure := totals.sure:
        guess = (
            f"{name}: left out {counted(len(sure), 'row')} of totals, subtotals or means, at "
            f"{at_lines(lines[: len(sure)], unit)}, starting {excerpt(trimmed(sure[0].cells))}. "
        )
        remedy = Remedy("pass", Option("totals", "keep"))
        warnings.append(Message(guess, "To keep such rows, ", remedy, "."))
    if totals.doubtful:
        doubt = (
            f"{name}: {at_lines(lines[len(sure) :], unit)} may hold subtotals, starting "
            f"{excerpt(trimmed(totals.doubtful[0].cells))}. To leave such rows out, "
        )
        warnings.append(Message(doubt, Remedy("pass", Option("totals", "drop")), "."))
    return warnings
