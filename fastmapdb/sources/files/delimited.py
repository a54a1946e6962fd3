"""Prepares delimited text for DuckDB: the file itself if it is regular, or else a tidied copy."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from fastmapdb.base.errors import SourceError
from fastmapdb.base.limits import LONGEST_CELL, check_columns
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.sources.files.clean_lines import last_lines_if_clean
from fastmapdb.sources.files.decoding import BLOCK, Decoder
from fastmapdb.sources.files.records import RowSplitter, delimiter_of, given_delimiter
from fastmapdb.sources.files.table_layout import SAMPLE_ROWS, check_row_options, layout_of, trimmed
from fastmapdb.sources.files.tidying import LONGEST_RUN, NeedsCopy, Tidier, too_long, whole_lines
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import SourceSpec

_SEP_LINE = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*(?:\r\n?|\n)', re.IGNORECASE)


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
    unquoted: bool = False  # The file has no quotes, so Arrow's quicker parser can read it.


def regular_text(decoder: Decoder, options: SourceSpec, scratch: Callable[[], Path]) -> RegularText:
    """The decoder's file with every row checked. `scratch` gives a path for a copy."""
    check_row_options(options)
    name = f'"{decoder.path.name}"'
    wanted = SAMPLE_ROWS + (options.skip or 0) + (options.header_rows or 0)
    start = _first_rows(whole_lines(decoder.blocks(), name), wanted)
    sep_line = _SEP_LINE.match(start)
    offset, doubts = sep_line.end() if sep_line else 0, []
    if options.delimiter is not None:
        delimiter = given_delimiter(options.delimiter)
    elif sep_line:
        delimiter = sep_line[1]
    else:
        skipped = re.match(rf"(?:[^\r\n]*+(?:\r\n?|\n)){{0,{options.skip or 0}}}", start)
        delimiter, tied = delimiter_of(start[skipped.end() if skipped else 0 :] or start)
        if tied:
            doubt = f"{name} was split at {delimiter!r}, but could be split otherwise. "
            remedy = Remedy("pass", Option("delimiter"))
            doubts.append(Message(doubt, "If the columns are wrong, ", remedy, "."))
    splitter = RowSplitter(delimiter)
    records = list(islice(splitter.records(start[offset:]), wanted))
    check_columns(min((len(record.cells) for record in records[-3:]), default=0), name)
    layout = layout_of([trimmed(record.cells) for record in records], options, name)
    if above := layout.skip + layout.header_rows:
        offset += records[above - 1].end
    if offset > LONGEST_CELL:
        raise too_long(f"The header of {name}")
    endings = re.findall(r"\r\n?|\n", start[: offset + 100_000])
    ending = max(("\n", "\r\n", "\r"), key=endings.count)
    header_endings = re.findall(r"\r\n?|\n", start[:offset])

    def tidied(write: Callable[[str], object] | None, last_lines: str | None = None) -> Tidier:
        tidier = Tidier(name, splitter, ending, layout, options, write, len(header_endings) + 1)
        if write:  # DuckDB takes the line ending from the first line.
            write(tidier.delimiter.join("c" * len(layout.names)) + ending)
        blocks = whole_lines(decoder.blocks(), name)
        tidier.run(_from_offset(blocks, offset) if last_lines is None else iter([last_lines]))
        return tidier

    path, tidier, last_lines = decoder.path, None, None
    simple_top = above == layout.header_rows <= 1 and header_endings == [ending] * above
    duckdb_can_split = delimiter.isascii() and not splitter.spaced
    if decoder.is_plain_utf8 and duckdb_can_split and simple_top and offset < BLOCK:
        header = records[0]
        if not header.stray and len(header.cells) == len(layout.names):
            if not options.footer:
                last_lines = last_lines_if_clean(path, layout, delimiter, ending, decoder.progress)
            with suppress(NeedsCopy):
                tidier = tidied(None, last_lines)
    if tidier is None or not decoder.is_plain_utf8:
        path = scratch()
        try:
            with path.open("w", encoding="utf-8", newline="") as out:
                tidier = tidied(out.write)
        except OSError as error:
            raise SourceError(f"Cannot write a working copy of {name}: {error}.") from error
    return RegularText(
        path,
        tidier.delimiter,
        header=path != decoder.path or layout.header_rows > 0,
        names=(*layout.names, *[""] * tidier.overflows),
        maybe_empty=layout.maybe_empty(),
        unquoted=last_lines is not None and path == decoder.path,
        ragged=tidier.overflows,
        longest_line=max(2 * tidier.longest, 4 * LONGEST_RUN),
        warnings=[*decoder.warnings, *doubts, *layout.warnings, *tidier.warnings],
        guesses=[
            Guess("encoding", decoder.encoding),
            Guess("delimiter", delimiter),
            *layout.guesses(tidier.footer),
        ],
    )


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
