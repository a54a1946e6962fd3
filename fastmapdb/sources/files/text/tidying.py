"""Checks every row of delimited text, and writes a tidied copy if some are not regular.

A regular row is one line, has a cell for each column, and is quoted as in RFC 4180. Runs of them
are copied whole, and only the other rows are split one by one.
"""

import re
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import counted
from fastmapdb.base.limits import LONGEST_CELL
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.files.decoding import BLOCK
from fastmapdb.sources.files.grid.footer import FOOTER_ROWS, footer_of
from fastmapdb.sources.files.grid.left_out import LeftOut
from fastmapdb.sources.files.grid.stacked_tables import starts_table
from fastmapdb.sources.files.grid.table_layout import Row, TableLayout, to_width, trimmed
from fastmapdb.sources.files.text.records import Record, RowSplitter
from fastmapdb.sources.notations.text_rules import PADDING
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import SourceSpec

LONGEST_RUN = 2 * BLOCK  # Characters. A longer line is split by itself, and measured.
_LOOK_AHEAD = BLOCK // 8  # Characters after a blank row that tell whether a table starts there.

_FAULTS = {
    "short": "too few cells; the last columns count as missing there",
    "long": Message(
        "too many cells; the extra ones are in a last column, and others may be out of place. "
        "Put quotes around a cell that holds the delimiter, or ",
        Remedy("pass", Option("delimiter")),
    ),
    "stray": "a stray quote, which was read as part of its cell",
    "joined": "a quoted cell that holds what looks like whole rows; check for a stray quote",
    "empty": "only empty cells; left out",
    "header": "the header again; left out",
    "comment": Message(
        "a comment; left out. To keep it, ", Remedy("pass", Option("comment", "none"))
    ),
    "hash": Message(
        "a # in front, and may be a comment. To leave it out, ",
        Remedy("pass", Option("comment", "'#'")),
    ),
    "escaped": Message(
        "what looks like backslash escapes, and was read so. To read every row so, ",
        Remedy("pass", Option("escape", "backslash")),
    ),
}
_LEFT_OUT = {"empty": "empty", "header": "header again", "comment": "comment"}


class NeedsCopy(Exception):
    """The file has a row to mend, so DuckDB must read a tidied copy."""


def fault_warning(name: str, fault: str, first: int, count: int, unit: str = "line") -> str:
    """The warning for `count` rows with one fault."""
    rows = f"{unit} {first:,} has"
    if count > 1:
        rows = f"{counted(count, 'row')}, the first at {unit} {first:,}, have"
    return Message(f"{name}: {rows} ", _FAULTS[fault], ".")


def comment_mark(layout: TableLayout, options: SourceSpec) -> str:
    """What the lines start with that may be comments; empty if none is."""
    mark = options.comment or ("none" if layout.has_hash_labels else "#")
    return "" if mark == "none" else mark


def too_long(what: str) -> SourceError:
    return SourceError(
        f"{what} is longer than the limit of {LONGEST_CELL:,} bytes for a row or a cell. "
        "Shorten it, or look for a quote that is never closed."
    )


def whole_lines(blocks: Iterator[str], name: str) -> Iterator[str]:
    """The same text, in blocks that end where a line does."""
    rest = ""
    for block in blocks:
        rest += block
        if end := rest.rfind("\n") + 1 or len(rest[: rest.rstrip("\r").rfind("\r") + 1]):
            yield rest[:end]
            rest = rest[end:]
        elif len(rest) > LONGEST_CELL:
            raise too_long(f"A line of {name}")
    if rest:
        yield rest


@dataclass(slots=True)
class _PendingRow:
    """A row that is kept back, since it may belong to the footer."""

    line: int
    cells: list[str]
    regular: bool
    blank: bool  # Nothing but the usual line ending.
    fault: str | None


@dataclass
class Tidier:
    """One pass over the rows of data. Without `write`, it raises `NeedsCopy` at a row to mend."""

    name: str
    splitter: RowSplitter
    ending: str
    layout: TableLayout
    options: SourceSpec
    write: Callable[[str], object] | None
    line: int  # The number of the next line.
    ends_at_table: bool = False  # Whether to stop where another table starts.
    totals: Sequence[int] = ()  # The lines to leave out, in order.
    footer: int = 0
    rows: int = 0
    length: int | None = None  # The characters above the next table, if there is one.
    left_out: LeftOut = field(default_factory=LeftOut)
    notes: list[str] = field(default_factory=list)  # The warnings about the foot.
    tail: list[Row] = field(default_factory=list)  # The last rows that were kept.
    longest: int = 0  # The most bytes in a row beyond LONGEST_RUN.
    _faults: dict[str, tuple[int, int]] = field(default_factory=dict)  # A first line, and a count.
    _pending: deque[_PendingRow] = field(default_factory=deque)

    def __post_init__(self) -> None:
        self._width = len(self.layout.names)
        self._tail_rows = FOOTER_ROWS + 3 * (self.options.footer or 0)
        self._names = list(self.layout.names) if self._width > 1 else None
        self._names = self._names if self.layout.header_rows == 1 else None
        original = self.splitter.delimiter
        self.delimiter = original if original.isascii() and not self.splitter.spaced else "\t"
        self._verbatim = self.delimiter == original
        gap = f"\\x{ord(self.delimiter):02x}"
        special = '"\r\n' + "\\" * bool(self.splitter.escapes)
        marks = "".join(f"\\x{ord(mark):02x}" for mark in special)
        cell = rf'(?:"[^{marks}]*(?:""[^{marks}]*)*"|[^{marks}{gap}]*)'
        self._regular_rows = rf"(?:{cell}(?:{gap}{cell}){{{self._width - 1}}}{self.ending})*"
        self._regular = re.compile(self._regular_rows.replace("]*", "]*+") + "+")
        suspect = rf'[{gap}" \t\xa0]*+[\r\n]'
        if self._names and self._names[0]:
            suspect += rf'|\ufeff?"?{re.escape(self._names[0])}"?{gap}"?{re.escape(self._names[1])}'
        self.comment = comment_mark(self.layout, self.options)
        if self.comment:
            suspect += f"|{re.escape(self.comment)}"
        self._suspect = re.compile(suspect)  # A line that may be blank, a header or a comment.
        self._gaps, self._is_in_gap = 0, True
        self._row_marks, self._line_marks = (
            [0],
            [self.line],
        )  # Where rows and lines fall out of step.
        self._next_suspect = re.compile(f"{self.ending[-1]}(?:{suspect})")
        self._cell_bytes = bytes(set(range(256)) - set((self.delimiter + special).encode()))

    @property
    def overflows(self) -> bool:
        """Whether some rows of the copy have one more cell than the header."""
        return "long" in self._faults

    @property
    def warnings(self) -> list[str]:
        return [fault_warning(self.name, fault, *seen) for fault, seen in self._faults.items()]

    @property
    def guesses(self) -> list[Guess]:
        """The options that its warnings name, as it took them."""
        comment = self.comment if "comment" in self._faults else "none"
        return [
            *[Guess("comment", comment)] * ("comment" in self._faults or "hash" in self._faults),
            *[Guess("escape", "none")] * ("escaped" in self._faults),
        ]

    def line_of(self, row: int) -> int:
        """The line at which a row of the table starts. Rows count from 0."""
        mark = bisect_right(self._row_marks, row) - 1
        return self._line_marks[mark] + row - self._row_marks[mark]

    def run(self, blocks: Iterator[str]) -> None:
        text, done = next(blocks, ""), 0
        for following in blocks:
            if len(following) < BLOCK // 2:
                text += following
                continue
            end = self._process(text, done, last=False)
            if self.length is not None:
                break
            text, done = text[end:] + following, done + end
        else:
            self._process(text, done, last=True)
        while self._pending and not any(trimmed(self._pending[-1].cells)):
            if not self._pending.pop().blank or self._width == 1:
                self._must_copy()
        tail = [trimmed(row.cells) for row in self._pending]
        lines = [row.line for row in self._pending]
        self.footer, self.notes = footer_of(tail, lines, self.layout, self.options, self.name)
        if not self.footer and lines and lines[-1] in self.totals[-1:]:
            self.notes = []  # No longer in doubt.
        left = self.footer
        while left or (self._pending and not any(tail[-1])):
            self._must_copy()
            line = self._pending.pop().line
            if any(tail.pop()):
                self.left_out.add(line, "foot")
                left -= 1
        self.tail = [to_width(row, self._width) for row in tail if any(row)]
        self._flush(0)

    def _process(self, text: str, done: int, last: bool) -> int:
        """Pass on the rows of `text`, and say where the first unfinished one starts.

        `done` characters came before it.
        """
        start, suspect = 0, -1
        # The last lines are always split, since they may be the footer.
        footer_start = self._lines_back(text, 0, len(text.rstrip(f'{self.delimiter}"{PADDING}')))
        split_to = 0
        while start < len(text):
            may_run = self._verbatim and not (self._is_in_gap and self._pending)
            if (
                split_to <= start < footer_start
                and may_run
                and not self._suspect.match(text, start)
            ):
                if suspect <= start:
                    match = self._next_suspect.search(text, start, footer_start + 1000)
                    suspect = min(match.start() + 1, footer_start) if match else footer_start
                end = self._regular_end(text, start, suspect)
                if end < footer_start:  # The table may end here, below a footer.
                    split_to, end = end, self._lines_back(text, start, end, 8)
                if end > start:
                    self._flush(0)
                    self._pass_on(text[start:end])
                    start = end
                    continue
            record = self.splitter.record(text, start, self._width, last)
            if record is None:
                if len(text) - start <= LONGEST_CELL:
                    break
                raise too_long(f"{self.name}: the row at line {self.line:,}")
            is_blank = not "".join(record.cells).strip(PADDING)
            if (
                self.ends_at_table
                and self._is_in_gap
                and not is_blank
                and (self.rows or self._pending)
            ):
                if not last and len(text) - start < _LOOK_AHEAD:
                    break
                if self._starts_table(text, start):
                    self._must_copy()
                    self.length = done + start
                    break
            self._is_in_gap = is_blank
            self._add_pending(text[start : record.end], record)
            start = record.end
        return start

    def _lines_back(self, text: str, start: int, end: int, lines: int = 0) -> int:
        """The start of the last `lines` lines before `end`; by default, of a footer's."""
        for _ in range(lines or self._tail_rows):
            if (end := text.rfind(self.ending[-1], start, end)) < 0:
                return start
        return end + 1

    def _starts_table(self, text: str, start: int) -> bool:
        if not self.rows and all(row.blank for row in self._pending):
            return False
        self._gaps += 1
        following = (trimmed(record.cells) for record in self.splitter.records(text, start))
        return starts_table(following, self.layout.names, self.layout.typed, self._gaps == 1)

    def _pass_on(self, run: str) -> None:
        """Write a run of regular rows, less any totals."""
        mark, first = self.ending[-1], self.line
        count = run.count(mark)
        low, high = (bisect_left(self.totals, line) for line in (first, first + count))
        if totals := set(self.totals[low:high]):
            lines = enumerate(run.split(mark), first)
            run = mark.join(text for line, text in lines if line not in totals)
        if self.write:
            self.write(run)
        start = first
        for end in (*sorted(totals), first + count):
            self._count_rows(start, end - start)
            start = end + 1
        self.line, self._is_in_gap = first + count, False

    def _count_rows(self, line: int, count: int) -> None:
        if line - self.rows != self._line_marks[-1] - self._row_marks[-1]:
            self._row_marks.append(self.rows)
            self._line_marks.append(line)
        self.rows += count

    def _regular_end(self, text: str, start: int, stop: int) -> int:
        """Where the run of regular rows from `start` ends."""
        stop = text.rfind(self.ending[-1], start, min(stop, start + LONGEST_RUN)) + 1
        if stop <= start:
            return start
        if start == 0 and stop > BLOCK // 2 and self._all_regular(text[:stop].encode()):
            return stop
        match = self._regular.match(text, start, stop)
        return match.end() if match else start

    def _all_regular(self, block: bytes) -> bool:
        if b'"' not in block:
            marks = block.translate(None, self._cell_bytes)
            row = (self.delimiter * (self._width - 1) + self.ending).encode()
            return marks == row * (len(marks) // len(row))
        if self._width > 200:  # Too many states for RE2 to be quick.
            return False
        import pyarrow.compute

        ends = pa.py_buffer(memoryview(bytes(4) + len(block).to_bytes(4, "little")))
        cell = pa.Array.from_buffers(pa.binary(), 1, [None, ends, pa.py_buffer(block)])
        pattern = rf"\A{self._regular_rows}\z"
        return bool(pyarrow.compute.match_substring_regex(cell, pattern)[0].as_py())

    def _add_pending(self, raw: str, record: Record) -> None:
        cells = record.cells
        if len(raw) > LONGEST_RUN:
            self.longest = max(self.longest, len(raw.encode()))
            if self.longest > LONGEST_CELL:
                raise too_long(f"{self.name}: the row at line {self.line:,}")
        body, lines = raw.rstrip("\r\n"), 1
        fault = "stray" if record.stray else "escaped" if record.escaped else None
        if "\n" in body or "\r" in body:
            parts = re.split(r"\r\n?|\n", body)
            lines = len(parts)
            if self._width > 1 and {p.count(self.delimiter) for p in parts} == {self._width - 1}:
                fault = "joined"
        if self.comment and raw.startswith(self.comment):
            if self.options.comment or self.layout.is_comment(cells):
                self._must_copy()
                self._count_fault("comment", self.line)
                self.line += lines
                return
            fault = "hash" if raw.startswith("# ") else fault
        regular = self.write is None and bool(
            self._regular.fullmatch(raw if raw != body else raw + self.ending)
        )
        self._pending.append(_PendingRow(self.line, cells, regular, raw == self.ending, fault))
        self.line += lines
        if len(self._pending) > 4 * self._tail_rows and any(cells):
            self._flush(2 * self._tail_rows)

    def _flush(self, keep: int) -> None:
        """Pass on all pending rows but the last `keep`."""
        width, gap = self._width, self.delimiter
        while len(self._pending) > keep:
            row = self._pending.popleft()
            cells, fault = row.cells, row.fault
            if width > 1 and not "".join(cells).strip(PADDING):
                self._must_copy()
                if len(cells) > 1:
                    self._count_fault("empty", row.line)
                continue
            if self.totals and self.totals[bisect_right(self.totals, row.line) - 1] == row.line:
                continue
            if self._names and self._names[-1] in cells[-1] and self._is_header(cells):
                self._must_copy()
                self._count_fault("header", row.line)
                continue
            if not row.regular:
                self._must_copy()
            if len(cells) < width:
                fault = (
                    "short" if any(self.layout.names[len(cells) :]) or not self._names else fault
                )
                cells = cells + [""] * (width - len(cells))
            elif len(cells) > width:
                extra = gap.join(cells[width:]).rstrip(gap + PADDING)
                cells, fault = (
                    ([*cells[:width], extra], "long") if extra else (cells[:width], fault)
                )
            if fault:
                self._count_fault(fault, row.line)
            self._count_rows(row.line, 1)
            if self.write:
                quoted = "\0".join(cells).replace('"', '""').replace("\0", f'"{gap}"')
                self.write(f'"{quoted}"{self.ending}')

    def _is_header(self, cells: list[str]) -> bool:
        return trimmed([cells[0].lstrip("\ufeff"), *cells[1:]]) == self._names

    def _must_copy(self) -> None:
        if self.write is None:
            raise NeedsCopy

    def _count_fault(self, fault: str, line: int) -> None:
        first, count = self._faults.get(fault, (line, 0))
        self._faults[fault] = first, count + 1
        if fault in _LEFT_OUT:
            self.left_out.add(line, _LEFT_OUT[fault])
