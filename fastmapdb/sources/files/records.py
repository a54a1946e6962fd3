"""Splits delimited text into cells, tolerating stray quotes, and guesses the delimiter."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from fastmapdb.base.errors import SpecError
from fastmapdb.base.messages import Message, Option
from fastmapdb.sources.files.table_layout import SAMPLE_ROWS, has_header, is_value, trimmed
from fastmapdb.spec.reading_options import DELIMITERS, delimiter_named

SPACES, WIDE_SPACES = DELIMITERS["space"], DELIMITERS["spaces"]  # Runs of at least one, and two.
_GUESSED = ("\t", ";", "|", ",")  # In a tie, the one that is rarer in prose wins.
_LINE = re.compile(r"([^\r\n]*+)(?:\r*\n|\r|\Z)")
_IN_QUOTES = r'[^"]*+(?:""[^"]*+)*+'
_COMMA_NUMBER = re.compile(r"\W{0,3}\d[\d. ]*(,\d+)*(\.\d+)?\W{0,3}")


@dataclass(slots=True)
class Record:
    """A row's cells, and where its text ends. `stray` is for a quote that breaks the rules."""

    cells: list[str]
    end: int
    stray: bool = False


class RowSplitter:
    """Reads one row at a time. Quotes that break RFC 4180 are read so as to fit the width."""

    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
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
        self._escaped = cells(r'(?:[^"\\]|\\.)*+')
        self._loose = cells(".*?"), cells(r'(?:[^"]|"[^"]*+")*?')

    def record(self, text: str, start: int, width: int = 0, last: bool = True) -> Record | None:
        """The row at `start`, or None if a quote is still open and this is not the `last` text."""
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
        if '\\"' in line:
            readings.insert(0, [c.replace('\\"', '"') for c in self._split(self._escaped, line)])
        best = next((cells for cells in readings if len(cells) == width), readings[0])
        return Record(best, line_match.end(), stray=True)

    def records(self, text: str) -> Iterator[Record]:
        start = 0
        while start < len(text) and (record := self.record(text, start)):
            start = record.end
            yield record

    def _split(self, pattern: re.Pattern[str], text: str) -> list[str]:
        # An empty first cell would be matched twice at one place, so it is taken off first.
        if not self.spaced and text.startswith(self.delimiter):
            return ["", *self._split(pattern, f"_{text}")[1:]]
        matches = pattern.findall(text)
        return [inside.replace('""', '"') if quote else bare for quote, inside, bare in matches]


def given_delimiter(text: str) -> str:
    """The delimiter that a user's word or character stands for."""
    delimiter = delimiter_named(text)
    if delimiter != WIDE_SPACES and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        allowed = " one character other than a quote, or tab, space or spaces."
        raise SpecError(
            Message(f'The delimiter cannot be "{text}". Give ', Option("delimiter"), allowed)
        )
    return delimiter


def delimiter_of(text: str) -> tuple[str, bool]:
    """The delimiter that splits the text most evenly, and whether another does as well."""
    splits = {mark: _rows(text, mark) for mark in _GUESSED if mark in text}
    shares = {mark: share for mark, rows in splits.items() if (share := _evenness(rows, mark))}
    best = max(shares, key=shares.__getitem__, default=None)
    if best is None or (best == "," and shares[best] < 1):
        for spaces in (WIDE_SPACES, SPACES):
            rows = _rows(text, spaces) if spaces in text else []
            if _are_aligned(rows, spaces, best is not None):
                # "Room 1" may as well be one cell.
                return spaces, spaces == SPACES and sum(map(is_value, rows[-1])) < 2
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


def _rows(text: str, delimiter: str) -> list[list[str]]:
    records = islice(RowSplitter(delimiter).records(text), SAMPLE_ROWS // 4)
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
    return values > 1 or (values == 1 and len(table) == len(rows) > 2 and is_value(body[0][-1]))
