"""Checks every row of delimited text, and writes a tidied copy if some are not regular.

A regular row is one line, has a cell for each column, and is quoted as in RFC 4180. Runs of them
are copied whole, and only the other rows are split one by one.
"""

import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import pyarrow as pa

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import counted
from fastmapdb.base.limits import LONGEST_CELL
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.files.decoding import BLOCK
from fastmapdb.sources.files.footer import FOOTER_ROWS, footer_of
from fastmapdb.sources.files.records import RowSplitter
from fastmapdb.sources.files.table_layout import TableLayout, trimmed
from fastmapdb.sources.notations.text_rules import PADDING
from fastmapdb.spec import SourceSpec

LONGEST_RUN = 2 * BLOCK  # Characters. A longer line is split by itself, and measured.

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
}


class NeedsCopy(Exception):
    """The file has a row to mend, so DuckDB must read a tidied copy."""


def fault_warning(name: str, fault: str, first: int, count: int, unit: str = "line") -> str:
    """The warning for `count` rows with one fault."""
    rows = f"{unit} {first:,} has"
    if count > 1:
        rows = f"{counted(count, 'row')}, the first at {unit} {first:,}, have"
    return Message(f"{name}: {rows} ", _FAULTS[fault], ".")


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
    footer: int = 0
    longest: int = 0  # The most bytes in a row beyond LONGEST_RUN.
    _notes: list[str] = field(default_factory=list)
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
        cell = rf'(?:"[^"\r\n]*(?:""[^"\r\n]*)*"|[^"\r\n{gap}]*)'
        self._regular_rows = rf"(?:{cell}(?:{gap}{cell}){{{self._width - 1}}}{self.ending})*"
        self._regular = re.compile(self._regular_rows.replace("]*", "]*+") + "+")
        suspect = rf'[{gap}" \t\xa0]*+[\r\n]'
        if self._names and self._names[0]:
            suspect += rf'|\ufeff?"?{re.escape(self._names[0])}"?{gap}"?{re.escape(self._names[1])}'
        self._suspect = re.compile(suspect)  # A line that may be blank or a repeated header.
        self._next_suspect = re.compile(f"{self.ending[-1]}(?:{suspect})")
        self._cell_bytes = bytes(set(range(256)) - set(f'{self.delimiter}"\r\n'.encode()))

    @property
    def overflows(self) -> bool:
        """Whether some rows of the copy have one more cell than the header."""
        return "long" in self._faults

    @property
    def warnings(self) -> list[str]:
        faults = [fault_warning(self.name, fault, *seen) for fault, seen in self._faults.items()]
        return [*faults, *self._notes]

    def run(self, blocks: Iterator[str]) -> None:
        text = next(blocks, "")
        for following in blocks:
            if len(following) < BLOCK // 2:
                text += following
                continue
            text = text[self._process(text, last=False) :] + following
        self._process(text, last=True)
        while self._pending and not any(trimmed(self._pending[-1].cells)):
            if not self._pending.pop().blank or self._width == 1:
                self._must_copy()
        tail = [trimmed(row.cells) for row in self._pending]
        self.footer, self._notes = footer_of(tail, self.layout, self.options, self.name)
        left = self.footer
        while left or (self._pending and not any(tail[-1])):
            self._must_copy()
            self._pending.pop()
            left -= any(tail.pop())
        self._flush(0)

    def _process(self, text: str, last: bool) -> int:
        """Pass on the rows of `text`, and say where the first unfinished one starts."""
        start, suspect, mark = 0, -1, self.ending[-1]
        # The last lines are always split, since they may be the footer.
        footer_start = len(text.rstrip(f'{self.delimiter}"{PADDING}'))
        for _ in range(self._tail_rows):
            if (footer_start := text.rfind(mark, 0, footer_start)) < 0:
                break
        footer_start += 1
        while start < len(text):
            if start < footer_start and self._verbatim and not self._suspect.match(text, start):
                if suspect <= start:
                    match = self._next_suspect.search(text, start, footer_start + 1000)
                    suspect = min(match.start() + 1, footer_start) if match else footer_start
                end = self._regular_end(text, start, suspect)
                if end > start:
                    self._flush(0)
                    if self.write:
                        self.write(text[start:end])
                    self.line += text.count(mark, start, end)
                    start = end
                    continue
            record = self.splitter.record(text, start, self._width, last)
            if record is None:
                if len(text) - start <= LONGEST_CELL:
                    break
                raise too_long(f"{self.name}: the row at line {self.line:,}")
            self._add_pending(text[start : record.end], record.cells, record.stray)
            start = record.end
        return start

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

    def _add_pending(self, raw: str, cells: list[str], stray: bool) -> None:
        if len(raw) > LONGEST_RUN:
            self.longest = max(self.longest, len(raw.encode()))
            if self.longest > LONGEST_CELL:
                raise too_long(f"{self.name}: the row at line {self.line:,}")
        body, fault, lines = raw.rstrip("\r\n"), "stray" if stray else None, 1
        if "\n" in body or "\r" in body:
            parts = re.split(r"\r\n?|\n", body)
            lines = len(parts)
            if self._width > 1 and {p.count(self.delimiter) for p in parts} == {self._width - 1}:
                fault = "joined"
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
