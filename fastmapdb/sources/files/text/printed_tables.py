"""Opens a query's result as a database's console prints it: psql, SQL*Plus, mysql and the like.

The ruled line below the names says where the columns are.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice, pairwise, takewhile
from pathlib import Path

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress
from fastmapdb.sources.files.converted import open_parts, text_parts
from fastmapdb.sources.files.decoding import Decoder
from fastmapdb.sources.files.file_source import FileSource
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import SourceSpec

_FIRST_LINES = 200
_BOX_DRAWING = str.maketrans("─═│║┆┼╪╬├┤╞╡┌┐└┘┬┴↵", "--|||" + "+" * 14)
_RULE = re.compile(r" ?\+?-+(?:(?:\+| +|[|,;])-+)*\+?")
_COUNT = re.compile(
    r"\((\d{1,18}) (?:[^\W\d]+|rows? affected)\)|(\d{1,18}) rows? (?:selected\.|in set.*)"
)
_PROMPT = re.compile(r"SQL>|mysql>|sqlite>|\w+=[*!]?[#>]( |$)|(Time|Elapsed): \d")
_RECORD = re.compile(r"-\[ RECORD \d+ \]")


def open_printed(path: Path, options: SourceSpec, progress: Progress) -> FileSource | None:
    """Open the first result in the file. None if its lines do not keep to the ruled columns."""
    decoder = Decoder(path, options.encoding, progress)
    lines = (_plain(line) for line in decoder.lines())
    start = list(islice(lines, _FIRST_LINES))
    warnings: list[str] = []
    if any(map(_RECORD.match, start)):
        raise SourceError(
            f'"{path}" is psql\'s expanded output. Turn that off with \\x, or use psql --csv.'
        )
    if (top := _header_place(start)) is None:
        return None
    result = _Result(f'"{path.name}"', start[top], start[top + 1], warnings)
    below = start[top + 2 :]
    if len(below) > 1 and below[0] and _is_rule(below[1]) and " " in result.rule + below[1]:
        raise SourceError(
            f'"{path}" is SQL*Plus output whose rows wrap over several lines. '
            "Spool it again after SET LINESIZE 32767, or SET MARKUP CSV ON."
        )
    is_console = any(_PROMPT.match(line) or _COUNT.fullmatch(line) for line in start)
    # In the boxes of DuckDB and Polars, the types stand between the names and the rule.
    boxed = [*takewhile(lambda line: line.startswith("|"), start[top::-1])]
    names = result.cells(boxed[-1] if boxed else result.header)
    if names is None or not (is_console or result.explains(below)):
        return None
    rows = result.rows(chain(below, lines), top + 3)
    source = open_parts(path, text_parts(names, rows), options, progress)
    guesses = [Guess("encoding", decoder.encoding)]
    return replace(source, is_text=True, warnings=[*decoder.warnings, *warnings], guesses=guesses)


def _plain(line: str) -> str:
    line = line.rstrip().lstrip("\f").expandtabs()
    return line if line.isascii() else line.translate(_BOX_DRAWING)


def _is_rule(line: str) -> bool:
    return "---" in line and bool(_RULE.fullmatch(line))


def _header_place(lines: list[str]) -> int | None:
    """The first line of names. One above an unbroken rule may be a title, so it comes last."""
    places = [
        place
        for place, (names, rule) in enumerate(pairwise(lines))
        if names and _is_rule(rule) and not _is_rule(names) and not _PROMPT.match(names)
        if rule.startswith("+") <= names.startswith("|")
    ]
    divided = (place for place in places if lines[place + 1].strip("-"))
    is_counted = any(map(_COUNT.fullmatch, lines))
    is_indented = places[:1] == [0] and all(line[:1] in " " for line in [lines[0], *lines[2:]])
    return next(divided, places[0] if places and (is_counted or is_indented) else None)


@dataclass
class _Result:
    """The rows below one `header` and its `rule`."""

    name: str
    header: str
    rule: str
    warnings: list[str]
    _spans: list[tuple[int, int]] = field(init=False)

    def __post_init__(self) -> None:
        self._spans = [dashes.span() for dashes in re.finditer("-+", self.rule)]
        self._has_bars = "+" in self.rule

    def explains(self, lines: list[str]) -> bool:
        """Whether the lines keep to columns that bars or spaces divide."""
        rows = [line for line in lines if line and not _is_rule(line)]
        fitting = sum(self.cells(line) is not None for line in rows)
        return not re.search("[|,;]", self.rule) and fitting >= 0.9 * len(rows) > 0

    def cells(self, line: str) -> list[str] | None:
        """A line's cells; None if something stands between the columns."""
        # Consoles pad by width on the screen, by characters or by bytes.
        measures: list[Callable[[str], int]] = [_screen_width, len, lambda c: len(c.encode())]
        for measure in [len] if line.isascii() else measures:
            text = line if measure is len else "".join(c.ljust(measure(c), "\0") for c in line)
            gaps = [text[end : end + 1] for _, end in self._spans[:-1]]
            marks = ("|",) if self._has_bars else ("", " ", *re.findall("[|,;]", self.rule)[:1])
            if all(gap in marks for gap in gaps):
                starts = [0, *(end + 1 for _, end in self._spans[:-1])]
                ends = [*(end for _, end in self._spans[:-1]), None]
                return self._trimmed([text[a:b] for a, b in zip(starts, ends, strict=True)])
        parts = line.removeprefix("|").split("|") if self.rule[0] == "+" else line.split("|")
        fits = self._has_bars and len(parts) == len(self._spans) + (self.rule[0] == "+")
        return [part.strip() for part in parts[: len(self._spans)]] if fits else None

    def rows(self, lines: Iterator[str], first_number: int) -> Iterator[list[str]]:
        """The rows up to the result's end. What else the file holds is added to `warnings`."""
        count, strays, has_ended, unfinished = 0, [], False, None
        for number, (line, following) in enumerate(pairwise(chain(lines, [""])), first_number):
            if not line or _is_rule(line):
                continue
            if stated := _COUNT.fullmatch(line):
                if not has_ended and int(stated[1] or stated[2]) != count:
                    self.warnings.append(
                        f'{self.name} says "{line}", but has {counted(count, "row")}. '
                        "Check for cells that wrap over several lines."
                    )
                has_ended = True
            elif _PROMPT.match(line):
                has_ended = True
            elif line == self.header and following == self.rule and not has_ended:
                continue  # The top of a page.
            elif _is_rule(following) and (has_ended or following != self.rule):
                self.warnings.append(
                    f"{self.name} holds another result from line {number:,}, which is left out."
                )
                break
            elif (cells := None if has_ended else self.cells(line)) is None:
                strays += [number] if not has_ended or (self._has_bars and self.cells(line)) else []
            else:
                row = list(map(_continued, unfinished, cells)) if unfinished else cells
                if self._goes_on(line):
                    unfinished = row
                    continue
                count, unfinished = count + 1, None
                yield row
        if strays:
            self.warnings.append(
                f"{self.name}: left out {counted(len(strays), 'line')} outside the table's "
                f"columns, the first at line {strays[0]:,}."
            )

    def _trimmed(self, cells: list[str]) -> list[str]:
        if self.rule[0] == "+":
            cells[0] = cells[0].removeprefix("|")
            cells[-1] = cells[-1].removesuffix("|")
        return [cell.replace("\0", "").strip() for cell in cells]

    def _goes_on(self, line: str) -> bool:
        """Whether psql's + in a cell's right margin says that the row has another line."""
        return self._has_bars and any(line[end - 1 : end] == "+" for _, end in self._spans)


def _continued(start: str, rest: str) -> str:
    return f"{start[:-1].rstrip()}\n{rest}" if start.endswith("+") else start


def _screen_width(character: str) -> int:
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1
