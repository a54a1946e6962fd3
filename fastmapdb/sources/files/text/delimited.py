"""Prepares delimited text for DuckDB: the file itself if it is regular, or else a tidied copy."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

from fastmapdb.base.errors import SourceError
from fastmapdb.base.limits import LONGEST_CELL, check_columns
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.files.decoding import BLOCK, Decoder
from fastmapdb.sources.files.grid.left_out import LeftOut, totals_warnings
from fastmapdb.sources.files.grid.misreading import table_doubts
from fastmapdb.sources.files.grid.stacked_tables import (
    MOST_TABLES,
    first_table_rows,
    later_options,
    may_be_stacked,
)
from fastmapdb.sources.files.grid.table_layout import (
    SAMPLE_ROWS,
    Row,
    TableLayout,
    check_row_options,
    layout_of,
    trimmed,
)
from fastmapdb.sources.files.grid.totals import totals_of
from fastmapdb.sources.files.text.clean_lines import last_lines_if_clean
from fastmapdb.sources.files.text.records import (
    FIXED,
    FixedSplitter,
    Record,
    RowSplitter,
    delimiter_of,
    given_delimiter,
    has_escapes,
)
from fastmapdb.sources.files.text.tidying import (
    LONGEST_RUN,
    NeedsCopy,
    Tidier,
    comment_mark,
    too_long,
    whole_lines,
)
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import SourceSpec

_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)
_LINE_END = re.compile(r"\r\n?|\n")
_CHECKED_ROWS = 300
_CHECKED_CELLS = 30_000


@dataclass(frozen=True)
class RegularText:
    """UTF-8 text with one line ending and proper quotes, whose rows have a cell for each name.

    With `ragged`, rows may lack the last cell. `maybe_empty` lists the unnamed columns whose
    first rows are empty.
    """

    path: Path
    delimiter: str
    header: bool
    names: tuple[str, ...]
    maybe_empty: list[int]
    ragged: bool
    longest_line: int  # In bytes, at most.
    warnings: list[str]
    guesses: list[Guess]
    is_clean: bool  # Each row is one line, so Arrow's quicker parser can read it.
    rows: int  # Not counted if it is clean.
    first_rows: dict[int, Row]  # By their lines in the file.
    left_out: LeftOut

    @property
    def width(self) -> int:
        """The number of columns, without the one for extra cells."""
        return len(self.names) - self.ragged


def regular_texts(
    decoder: Decoder, options: SourceSpec, scratch: Callable[[], Path]
) -> list[RegularText]:
    """Each table of the decoder's file, with every row checked. `scratch` gives a new path."""
    check_row_options(options)
    name = f'"{decoder.path.name}"'
    start = _first_rows(whole_lines(decoder.blocks(), name), _sample_size(options))
    sep_line = _SEP_LINE.match(start)
    splitter, guesses, doubts = _splitter(start, sep_line and sep_line[1], options, name)
    reader = _TableReader(decoder, name, splitter, scratch)
    if sep_line:
        reader.offset, reader.line = sep_line.end(), 2
    tables = [reader.read(start[reader.offset :], options, may_be_stacked(options))]
    if sep_line:
        tables[0].left_out.first = 1
        tables[0].left_out.add(1, "above")
    while tables[-1].left_out.last:
        start = _first_rows(reader.blocks(reader.offset), SAMPLE_ROWS)
        tables.append(reader.read(start, later_options(options), len(tables) + 1 < MOST_TABLES))
    guesses.insert(0, Guess("encoding", decoder.encoding))
    stacked = [Guess("stacked", "split")] * (len(tables) > 1)
    return [
        replace(
            table,
            warnings=[*decoder.warnings, *doubts, *table.warnings],
            guesses=[*guesses, *table.guesses, *stacked],
        )
        for table in tables
    ]


def _splitter(
    start: str, declared: str | None, options: SourceSpec, name: str
) -> tuple[RowSplitter, list[Guess], list[str]]:
    """What splits the text that begins with `start`, the guesses behind it, and warnings."""
    above = (options.skip or 0) + bool(declared)
    skipped = re.match(rf"(?:[^\r\n]*+(?:\r\n?|\n)){{0,{above}}}", start)
    start = start[skipped.end() if skipped else 0 :] or start
    if options.comment not in (None, "none"):
        start = re.sub(rf"(?m)^{re.escape(options.comment or '')}.*\n", "", start) or start
    delimiter = declared if options.delimiter is None else given_delimiter(options.delimiter)
    doubts: list[str] = []
    if delimiter is None:
        delimiter, tied = delimiter_of(start)
        if tied or delimiter == FIXED:
            how = f"split at {delimiter!r}, but could be split otherwise"
            doubt = f"{name} was {how if tied else 'cut into columns at fixed places'}. "
            remedy = Remedy("pass", Option("delimiter"))
            doubts.append(Message(doubt, "If the columns are wrong, ", remedy, "."))
    guesses = [Guess("delimiter", delimiter)]
    if delimiter.startswith(FIXED):
        return FixedSplitter(delimiter, start, name), guesses, doubts
    escapes = None if options.escape is None else options.escape == "backslash"
    if escapes is None and has_escapes(start, delimiter):
        escapes, remedy = True, Remedy("pass", Option("escape", "none"))
        guess = f"{name}: backslashes were read as escapes. If they are text, "
        doubts.append(Message(guess, remedy, "."))
    guesses += [Guess("escape", "backslash")] * bool(escapes)
    return RowSplitter(delimiter, escapes), guesses, doubts


@dataclass
class _TableReader:
    """Reads a file's tables in turn. The next starts at the character `offset`, on `line`."""

    decoder: Decoder
    name: str
    splitter: RowSplitter
    scratch: Callable[[], Path]
    offset: int = 0
    line: int = 1

    def blocks(self, offset: int) -> Iterator[str]:
        return _from_offset(whole_lines(self.decoder.blocks(), self.name), offset)

    def read(self, start: str, options: SourceSpec, may_end: bool) -> RegularText:
        """The next table, whose text begins with `start`. With `may_end`, another may follow."""
        records, layout = self._layout(start, options, may_end)
        above = layout.skip + layout.header_rows
        top = start[: records[above - 1].end if above else 0]
        if len(top) > LONGEST_CELL:
            raise too_long(f"The header of {self.name}")
        endings = _LINE_END.findall(start[: len(top) + 100_000])
        ending = max(("\n", "\r\n", "\r"), key=endings.count)
        offset, line = self.offset + len(top), self.line + len(_LINE_END.findall(top))
        new_tidier = partial(
            Tidier,
            self.name,
            self.splitter,
            ending,
            layout,
            options,
            line=line,
            ends_at_table=may_end,
        )
        path, tidier, last_lines = self.decoder.path, None, None
        if self._has_plain_top(records[0], layout, top, ending):
            if not options.footer and not self.splitter.escapes:
                comment, progress = comment_mark(layout, options), self.decoder.progress
                last_lines = last_lines_if_clean(
                    path, layout, self.splitter.delimiter, ending, comment, progress
                )
            with suppress(NeedsCopy):
                checker = new_tidier(None)
                checker.run(self.blocks(offset) if last_lines is None else iter([last_lines]))
                tidier = checker
        if tidier is None or not self.decoder.is_plain_utf8:
            path, tidier = self._copy(new_tidier, offset)

        def rows() -> Iterator[Row]:
            assert tidier
            return self._rows(path, tidier, path != self.decoder.path or above > 0)

        totals = totals_of(rows, tidier.tail, options)
        lines = [tidier.line_of(total.row) for total in (*totals.sure, *totals.doubtful)]
        if dropped := lines[: len(totals.sure)]:
            path, tidier = self._copy(partial(new_tidier, totals=dropped), offset, path)
        checked = islice(rows(), min(_CHECKED_ROWS, _CHECKED_CELLS // len(layout.names)))
        first_rows: dict[int, Row] = {
            tidier.line_of(place): trimmed(row) for place, row in enumerate(checked)
        }
        left_out = self._left_out(tidier, start, records[:above], dropped)
        if tidier.length is not None:
            self.offset, self.line = offset + tidier.length, tidier.line
            left_out.last = tidier.line - 1
        return RegularText(
            path,
            tidier.delimiter,
            header=path != self.decoder.path or above > 0,
            names=(*layout.names, *[""] * tidier.overflows),
            maybe_empty=layout.maybe_empty(),
            is_clean=last_lines is not None and path == self.decoder.path,
            ragged=tidier.overflows,
            longest_line=max(2 * tidier.longest, 4 * LONGEST_RUN),
            warnings=[
                *layout.warnings,
                *tidier.warnings,
                *totals_warnings(self.name, totals, lines, "line"),
                *tidier.notes,
                *table_doubts(self.name, layout.names, first_rows, options),
            ],
            guesses=[
                *layout.guesses(tidier.footer),
                *tidier.guesses,
                *totals.guesses,
            ],
            rows=tidier.rows,
            first_rows=first_rows,
            left_out=left_out,
        )

    def _layout(
        self, start: str, options: SourceSpec, may_end: bool
    ) -> tuple[list[Record], TableLayout]:
        records = list(islice(self.splitter.records(start), _sample_size(options)))
        check_columns(min((len(record.cells) for record in records[-3:]), default=0), self.name)
        rows = [trimmed(record.cells) for record in records]
        if may_end:
            del rows[first_table_rows(rows, options.skip or 0) :]
        return records, layout_of(rows, options, self.name)

    def _has_plain_top(self, first: Record, layout: TableLayout, top: str, ending: str) -> bool:
        """Whether DuckDB could read the file itself, going by `top`, the text above the rows."""
        return (
            self.decoder.is_plain_utf8
            and self.splitter.delimiter.isascii()
            and not (self.splitter.spaced or self.offset or layout.skip or first.stray)
            and layout.header_rows <= 1
            and _LINE_END.findall(top) == [ending] * layout.header_rows
            and len(top) < BLOCK
            and len(first.cells) == len(layout.names)
            and not (self.splitter.escapes and "\\" in top)
        )

    def _copy(
        self, new_tidier: Callable[..., Tidier], offset: int, earlier: Path | None = None
    ) -> tuple[Path, Tidier]:
        """Write a tidied copy of the rows from `offset`, over any `earlier` copy."""
        path = earlier if earlier and earlier != self.decoder.path else self.scratch()
        try:
            with path.open("w", encoding="utf-8", newline="") as out:
                tidier = new_tidier(out.write)
                # DuckDB takes the line ending from the first line.
                out.write(tidier.delimiter.join("c" * len(tidier.layout.names)) + tidier.ending)
                tidier.run(self.blocks(offset))
        except OSError as error:
            raise SourceError(f"Cannot write a working copy of {self.name}: {error}.") from error
        return path, tidier

    def _rows(self, path: Path, tidier: Tidier, header: bool) -> Iterator[Row]:
        """The rows of the regular text that `tidier` has checked or written."""
        width = len(tidier.layout.names)
        splitter, text, done = RowSplitter(tidier.delimiter), "", 0
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
            while block := "".join(stream.readlines(BLOCK // 16)):
                self.decoder.progress("Opening", done := done + len(block), None)
                text, start = text + block, 0
                while start < len(text) and (record := splitter.record(text, start, last=False)):
                    if not header and len(record.cells) >= width:
                        yield record.cells[:width]
                    start, header = record.end, False
                text = text[start:]

    def _left_out(
        self, tidier: Tidier, start: str, top: Sequence[Record], totals: Sequence[int]
    ) -> LeftOut:
        """The tidier's marks, with those of the `top` rows and the lines of `totals`."""
        left_out, line, begin = tidier.left_out, self.line, 0
        left_out.first = line
        for place, record in enumerate(top):
            text, begin = start[begin : record.end], record.end
            for _ in _LINE_END.findall(text) or [""]:
                if text.strip():
                    left_out.add(line, "above" if place < tidier.layout.skip else "header")
                line += 1
        for line in totals:
            left_out.add(line, "total")
        return left_out


def _sample_size(options: SourceSpec) -> int:
    return SAMPLE_ROWS + (options.skip or 0) + (options.header_rows or 0)


def _first_rows(blocks: Iterator[str], rows: int) -> str:
    """Enough of the text to hold `rows` rows, unless they are very long."""
    text = ""
    for block in blocks:
        text += block
        lines = max(text.count("\n"), text.count("\r"))
        if lines > rows or (len(text) > LONGEST_RUN and lines > rows - SAMPLE_ROWS + 3):
            break
    return text


def _from_offset(blocks: Iterator[str], offset: int) -> Iterator[str]:
    for block in blocks:
        if offset < len(block):
            return chain([block[offset:]], blocks)
        offset -= len(block)
    return blocks
