"""Splits delimited text into cells, tolerating stray quotes, and guesses the delimiter."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, dropwhile, islice, pairwise

from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.messages import Message, Option
from fastmapdb.sources.files.grid.table_layout import (
    SAMPLE_ROWS,
    TYPED_ROWS,
    has_header,
    is_figure,
    is_value,
    trimmed,
)
from fastmapdb.sources.files.text.fixed_width import column_starts, cut_at
from fastmapdb.spec.reading_options import DELIMITERS, delimiter_named

SPACES, WIDE_SPACES = DELIMITERS["space"], DELIMITERS["spaces"]  # Runs of at least one, and two.
FIXED = DELIMITERS["fixed"]
_WIDTHS = re.compile(rf"{FIXED}(:[1-9][0-9]*(,[1-9][0-9]*)*)?")
_GUESSED = ("\t", ";", "|", ",")  # In a tie, the one that is rarer in prose wins.
_GUESSING_ROWS = SAMPLE_ROWS // 4
_LINE = re.compile(r"([^\r\n]*+)(?:\r*\n|\r|\Z)")
_IN_QUOTES = r'[^"]*+(?:""[^"]*+)*+'
_COMMA_NUMBER = re.compile(r"\W{0,3}\d[\d. ]*(,\d+)*(\.\d+)?\W{0,3}")
_R_CELL = r'(?:"(?:[^"\\]|\\.|"")*+"|[-+\d.,:eE]++|NaN|NA|TRUE|FALSE|-?Inf)'
_R_LINE = re.compile(rf"{_R_CELL}(?: {_R_CELL})*+")  # Words in quotes, as R's write.table has them.
_ESCAPED = re.compile(r"(?:[^\\\r\n]|\\(?:\r\n|.))*+", re.DOTALL)
_STAND_IN = (
    0xF0000  # An escaped character is moved this far, into a private plane, while splitting.
)
_STAND_INS = {_STAND_IN + code: code for code in range(256)}


@dataclass(slots=True)
class Record:
    """A row's cells, and where its text ends. `stray` is for a quote that breaks the rules."""

    cells: list[str]
    end: int
    stray: bool = False
    escaped: bool = False  # It fits the table only if backslashes escape, unlike the first rows.


class RowSplitter:
    """Reads one row at a time. Quotes that break RFC 4180 are read so as to fit the width.

    `escapes` says whether a backslash escapes what follows; with None, only to mend a row.
    """

    def __init__(self, delimiter: str, escapes: bool | None = False) -> None:
        self.delimiter, self.escapes = delimiter, escapes
        self._escape = re.compile(rf"""\\(\r\n|[\\"',\r\n{re.escape(delimiter[0])}])""")
        self.spaced = delimiter in (SPACES, WIDE_SPACES)
        separator = re.escape(delimiter)
        pad, bare = " *+", rf"[^{separator}\r\n]*+"
        if delimiter == SPACES:
            separator, pad, bare = r"[ \t]++", "", r"[^ \t\r\n]*+"
        elif delimiter == WIDE_SPACES:
            separator, pad, bare = r" [ \t]++|\t[ \t]*+", "", r"(?:[^ \t\r\n]| (?![ \t]))*+"
        self._separator = re.compile(separator)
        stop = rf"{pad}(?:{separator}| *+(?:[\r\n]|\Z))"

        def cells(inside: str) -> re.Pattern[str]:
            return re.compile(rf'(?:\A|{separator})(?:{pad}(")({inside})"(?={stop}){pad}|({bare}))')

        cell = rf'(?:{pad}"{_IN_QUOTES}"{pad}|(?!{pad}"){bare})'
        indent = r"[ \t]*+" if self.spaced else ""
        row = rf"{cell}(?:(?:{separator}){cell})*+"
        self._well_quoted = re.compile(rf"{indent}({row}) *+(?:\r*\n|\r|\Z)")
        self._open_quote = re.compile(rf'{indent}(?:{cell}(?:{separator}))*+{pad}"{_IN_QUOTES}\Z')
        self._cells = cells(_IN_QUOTES)
        self._loose = cells(".*?"), cells(r'(?:[^"]|"[^"]*+")*?')

    def record(self, text: str, start: int, width: int = 0, last: bool = True) -> Record | None:
        """The row at `start`, or None if a quote is still open and this is not the `last` text."""
        if self.escapes:
            return self._escaped_record(text, start, width, last)
        record = self._plain_record(text, start, width, last)
        if (
            self.escapes is None
            and record
            and width
            and (record.stray or len(record.cells) > width)
        ):
            other = self._escaped_record(text, start, width, last)
            if other and not other.stray and len(other.cells) == width:
                return Record(other.cells, other.end, escaped=True)
        return record

    def _escaped_record(self, text: str, start: int, width: int, last: bool) -> Record | None:
        line = _ESCAPED.match(text, start)
        assert line
        if "\\" not in line[0]:
            return self._plain_record(text, start, width, last)
        rest = _LINE.match(text, line.end())
        assert rest
        hidden = self._escape.sub(_hidden, text[start : rest.end()])
        # A quoted cell may go on in the next lines.
        while hidden.count('"') % 2 and self._open_quote.match(hidden) and len(hidden) < 10_000:
            if rest.end() == len(text) and not last:
                return None
            if rest.end() == len(text) or not (rest := _LINE.match(text, rest.end())):
                return self._plain_record(text, start, width, last)
            hidden += self._escape.sub(_hidden, rest[0])
        record = self._plain_record(hidden, 0, width, True)
        if record is None or record.end < len(hidden):
            return self._plain_record(text, start, width, last)
        cells = [cell.translate(_STAND_INS) for cell in record.cells]
        return Record(cells, rest.end(), record.stray)

    def _plain_record(self, text: str, start: int, width: int, last: bool) -> Record | None:
        line_match = _LINE.match(text, start)
        assert line_match
        line = line_match[1].strip(" \t") if self.spaced else line_match[1]
        if '"' not in line:
            cells = self._separator.split(line) if self.spaced else line.split(self.delimiter)
            return Record(cells, line_match.end())
        if well_quoted := self._well_quoted.match(text, start):
            cells = self._split(
                self._cells, well_quoted[1].rstrip(" ") if self.spaced else well_quoted[1]
            )
            whole_line = width > 1 and len(self._separator.split(line)) == width
            if well_quoted.end() == line_match.end() or len(cells) == width or not whole_line:
                return Record(cells, well_quoted.end())
        elif not last and self._open_quote.match(text, start):
            return None
        readings = [self._split(pattern, line) for pattern in (self._cells, *self._loose)]
        best = next((cells for cells in readings if len(cells) == width), readings[0])
        return Record(best, line_match.end(), stray=True)

    def records(self, text: str, start: int = 0) -> Iterator[Record]:
        while start < len(text) and (record := self.record(text, start)):
            start = record.end
            yield record

    def _split(self, pattern: re.Pattern[str], text: str) -> list[str]:
        # An empty first cell would be matched twice at one place, so it is taken off first.
        if not self.spaced and text.startswith(self.delimiter):
            return ["", *self._split(pattern, f"_{text}")[1:]]
        matches = pattern.findall(text)
        return [inside.replace('""', '"') if quote else bare for quote, inside, bare in matches]


class FixedSplitter(RowSplitter):
    """Cuts each line at fixed places: the widths in `delimiter`, or else those of `text`."""

    def __init__(self, delimiter: str, text: str, name: str) -> None:
        super().__init__(WIDE_SPACES)
        widths = [int(width) for width in re.findall("[0-9]+", delimiter)]
        self._is_given = bool(widths)
        self.starts = list(accumulate(widths))[:-1] if widths else column_starts(text)
        if not self.starts and not widths:
            cause = f"No spaces run down the lines of {name}. Give its columns' widths, as in "
            raise SourceError(Message(cause, Option("delimiter", f"{FIXED}:8,12,5"), "."))

    def record(self, text: str, start: int, width: int = 0, last: bool = True) -> Record:
        line = _LINE.match(text, start)
        assert line
        if not line[1].strip():
            return Record([""], line.end())
        if self._is_given:
            return Record([line[1][a:b] for a, b in pairwise([0, *self.starts, None])], line.end())
        return Record(cut_at(line[1], self.starts), line.end())


def _hidden(escape: re.Match[str]) -> str:
    return "".join(chr(_STAND_IN + ord(c)) if ord(c) < 256 else c for c in escape[1])


def has_escapes(text: str, delimiter: str) -> bool:
    """Whether backslashes escape quotes and delimiters in the text, unlike those of a path."""
    if '\\"' not in text and f"\\{delimiter}" not in text:
        return False
    plain, escaped = (
        list(islice(RowSplitter(delimiter, escapes).records(text), SAMPLE_ROWS))
        for escapes in (False, True)
    )

    def faults(records: Sequence[Record]) -> int:
        widths = Counter(len(record.cells) for record in records)
        usual = (
            len(records[0].cells)
            if len(records[0].cells) > 1
            else max(widths, key=widths.__getitem__)
        )
        return sum(record.stray or len(record.cells) != usual for record in records)

    if faults(escaped) != faults(plain):
        return faults(escaped) < faults(plain)
    inside = [m for r in plain for cell in r.cells for m in re.findall(r"\\(.?)", cell)]
    return delimiter in inside and set(inside) <= {delimiter, "\\"}


def given_delimiter(text: str) -> str:
    """The delimiter that a user's word or character stands for."""
    delimiter = delimiter_named(text)
    if _WIDTHS.fullmatch(delimiter):
        return delimiter
    if delimiter != WIDE_SPACES and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        allowed = " one character other than a quote, or tab, space, spaces or fixed."
        raise SpecError(
            Message(f'The delimiter cannot be "{text}". Give ', Option("delimiter"), allowed)
        )
    return delimiter


def delimiter_of(text: str) -> tuple[str, bool]:
    """The delimiter that splits the text most evenly, and whether another does as well."""
    splits = {mark: _rows(text, mark) for mark in _GUESSED if mark in text}
    shares = {mark: share for mark, rows in splits.items() if (share := _evenness(rows, mark))}
    if _is_from_r(text):
        return SPACES, False
    if len(shares) > 1:
        shares = {mark: share * _credit(text, mark, shares) for mark, share in shares.items()}
    best = max(shares, key=shares.__getitem__, default=None)
    if best == "\t" and (spaces := _spaces_besides_tabs(text, splits[best])):
        return spaces, False
    if best is None or (best == "," and shares[best] < 1):
        spaced = {spaces: _rows(text, spaces) for spaces in (WIDE_SPACES, SPACES) if spaces in text}
        aligned = [s for s, rows in spaced.items() if _are_aligned(rows, s, best is not None)]
        is_even = bool(aligned) and _is_even(spaced[aligned[0]])
        if not is_even and (best is None or aligned or shares[best] < 0.8) and _is_fixed(text):
            return FIXED, False
        for spaces in aligned:
            # "Room 1" may as well be one cell.
            return spaces, spaces == SPACES and sum(map(is_value, spaced[spaces][-1])) < 2
    if best is None:  # One column: any delimiter that splits nothing will do.
        unused = (mark for mark in ",;\t|" if all(len(row) == 1 for row in splits.get(mark, ())))
        return next(unused, "\x1f"), False
    # Commas also occur in numbers and prose, so a tie with them counts only if they split more.
    rivals = [mark for mark in shares if mark != best and shares[mark] == shares[best]]
    return best, any(
        mark != ","
        or (len(splits[mark][0]) > len(splits[best][0]) and not is_value(splits[best][0][-1]))
        for mark in rivals
    )


def _is_from_r(text: str) -> bool:
    """Whether single spaces part numbers and quoted words, as R's write.table has them."""
    lines = [line.strip() for line in text[:100_000].splitlines()[:_GUESSING_ROWS] if line.strip()]
    lines = lines[:-1] if len(text) > 100_000 else lines  # The last may be cut short.
    if not lines or not all(map(_R_LINE.fullmatch, lines)):
        return False
    has_quotes = all(re.search('" | "', line) for line in lines[1:] or lines)
    return has_quotes and len(_rows(lines[-1], SPACES)[-1]) > 1


def _credit(text: str, mark: str, shares: Mapping[str, float]) -> float:
    """Less than 1 for a delimiter that breaks quoted cells, or that is only ever a decimal mark."""
    records = list(islice(RowSplitter(mark).records(text), _GUESSING_ROWS))
    lower_half = text[records[len(records) // 2].end : records[-1].end] or ","
    has_rival = max(share for other, share in shares.items() if other != mark) >= 0.5
    if mark == "," and has_rival and not re.search(r"(?<!\d),|,(?!\d)", lower_half):
        return 0.5
    return 1 - sum(record.stray for record in records) / len(records) / 2


def _is_even(rows: Sequence[list[str]]) -> bool:
    """Whether the rows are equally long, from a header that may lack a cell for their labels."""
    width = len(rows[-1])
    table = list(dropwhile(lambda row: len(row) == 1, rows))
    return (
        bool(table)
        and len(table[0]) in (width - 1, width)
        and all(len(row) == width for row in table[1:])
    )


def _is_fixed(text: str) -> bool:
    """Whether the text has columns at fixed places, most of whose cells are filled."""
    if not (starts := column_starts(text)):
        return False
    rows = [cut_at(line, starts) for line in text[:100_000].splitlines()[:_GUESSING_ROWS] if line]
    full = [row for row in rows if len(row) > len(starts)]
    cells = [cell for row in full for cell in row]
    are_joined = sum(bool(re.search(r"\d {2,}-?\d|\d\.\d+ -?\d", cell)) for cell in cells)
    return len(full) > 2 and sum(map(bool, cells)) > 0.7 * len(cells) and not are_joined


def _spaces_besides_tabs(text: str, rows: Sequence[list[str]]) -> str | None:
    """The spaces that part the cells, if the tabs do only some of that or come in runs."""
    body = rows[1:TYPED_ROWS] or rows
    pairs = re.compile(r"[\d.?] {2,}[-\d.?]|\d\.\d+ -?\d+\.\d")
    has_runs = all(any(pairs.search(cell) for cell in row) for row in body)
    is_ragged = len(set(map(len, rows))) > 1 and all(
        is_figure(cell) for row in body for cell in trimmed(row) if cell
    )
    for spaces in (SPACES, WIDE_SPACES) if has_runs or is_ragged else ():
        if len(set(map(len, split := _rows(text, spaces)))) == 1 and len(split[0]) > 1:
            return spaces
    return None


def _rows(text: str, delimiter: str) -> list[list[str]]:
    records = islice(RowSplitter(delimiter).records(text), _GUESSING_ROWS)
    rows = [r.cells for r in records if len(r.cells) > 1 or r.cells[0].strip()]
    return [row for row in rows if not row[0].startswith(("#", "```"))] or rows


def _evenness(rows: Sequence[list[str]], delimiter: str) -> float:
    """The share of rows split to the commonest width, or 0 if this is no delimiter."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if not widths:
        return 0
    width, count = widths.most_common(1)[0]
    if delimiter == "," and len(rows[0]) == 1:
        lines = [",".join(row).strip() for row in rows[1:]]
        grouped = all(re.fullmatch(r"\D*\d{1,3}(,\d{3})*(\.\d+)?\D*", line) for line in lines)
        if (width == 2 or grouped) and sum(not _COMMA_NUMBER.fullmatch(n) for n in lines) <= (
            len(lines) // 10
        ):
            return 0  # One named column of numbers with commas.
    if len(rows[0]) == 1:
        first, *body = (trimmed(row) for row in rows if len(row) == width)
        named = has_header(first, body) and any(map(is_value, body[0] if body else ()))
        prose = all(row[1].startswith(" ") for row in rows if len(row) > 1)
        if not named and (prose or count < 0.6 * len(rows)):
            return 0
    return count / len(rows)


def _are_aligned(rows: Sequence[list[str]], spaces: str, commas_fit: bool) -> bool:
    """Whether spaces separate columns, rather than the words of one column."""
    if not rows:
        return False
    width = len(rows[-1])
    table = [row for row in rows if len(row) == width]
    if width < 2 or (len(table) < len(rows) and (len(table) < 0.8 * len(rows) or len(rows[0]) < 2)):
        return False
    if commas_fit and any("," in c and not _COMMA_NUMBER.fullmatch(c) for r in table for c in r):
        return False
    if spaces == WIDE_SPACES:  # Unless single spaces separate numbers too.
        return not any(re.search(r"\d\.\d+ -?\d", cell) for row in table for cell in row)
    if re.search(r"\d:\d\d|^\d+ [^\W\d]+ \d{4}$", " ".join(table[-1])) and width <= 3:
        return False  # A date in several words.
    body = table[1:] or table
    values = sum(all(is_value(row[place]) for row in body[:50]) for place in range(width))
    is_whole = len(rows) > 2 and len(rows[0]) > 1 and _is_even(rows)
    return values > 1 or (values == 1 and is_whole and is_value(body[0][-1]))
