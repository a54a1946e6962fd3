"""The tables of a web page as the sheets of a workbook. Exports named .xls are often such pages.

Excel's XML Spreadsheet 2003 has the same shape under other names, and is read too.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from html.parser import HTMLParser
from pathlib import Path

from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.limits import MOST_COLUMNS, check_columns, check_sheet
from fastmapdb.base.progress import Progress
from fastmapdb.sources.files.decoding import Decoder
from fastmapdb.sources.files.workbooks.merged_cells import Merge
from fastmapdb.sources.files.workbooks.source import WorkbookSource, Worksheet
from fastmapdb.sources.names import unique_names
from fastmapdb.spec import SourceSpec

_CHARSET = re.compile(r"""<(?:meta|\?xml)[^>]*(?:charset|encoding)=["']?([\w-]+)""", re.I)
_UNSEEN = ("script", "style", "comment")
_BREAKS = ("br", "p", "div", "li")


@dataclass
class _PageTable:
    """A table's cells, under the names that Calamine gives a sheet's."""

    name: str
    rows: list[dict[int, list[str]]] = field(default_factory=list)  # Each cell's pieces of text.
    merged_cell_ranges: list[Merge] = field(default_factory=list)
    cell: list[str] | None = None  # The one that is open.
    next_column: int = 0
    covered_until: dict[int, int] = field(default_factory=dict)  # By column, a merge's last row.

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return max((max(row) + 1 for row in self.rows if row), default=0)

    def to_python(self, skip_empty_area: bool = False) -> list[list[str]]:
        places = range(self.width)
        check_sheet(self.name, self.height, len(places), sum(map(len, self.rows)))
        return [[" ".join("".join(row.get(p, ())).split()) for p in places] for row in self.rows]

    def open_row(self) -> None:
        self.rows.append({})
        self.cell, self.next_column = None, 0

    def open_cell(self, down: int, across: int) -> None:
        """Start a cell that covers so many more rows and columns."""
        if not self.rows:
            self.open_row()
        row, column = len(self.rows) - 1, self.next_column
        while self.covered_until.get(column, -1) >= row:
            column += 1
        check_columns(column + 1, "The HTML table")
        self.cell = self.rows[row][column] = []
        self.next_column = column + across + 1
        if down or across:
            self.merged_cell_ranges.append(((row, column), (row + down, column + across)))
            self.covered_until |= dict.fromkeys(range(column, self.next_column), row + down)


class _TableParser(HTMLParser):
    """Collects the `tables`. The end tags of rows and cells may be left out."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_PageTable] = []
        self._open: list[_PageTable] = []
        self._unseen = self._sheet = ""

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {key.removeprefix("ss:"): value or "" for key, value in attrs}
        tag = tag.removeprefix("ss:")

        def number(key: str, default: int) -> int:
            text = given.get(key, "").strip()
            return min(int(text[:9]), MOST_COLUMNS) if text.isdecimal() else default

        if tag == "tr" and not self.tables:  # sqlite3 writes only the rows.
            self.handle_starttag("table", [])
        if tag in _UNSEEN or (tag == "sup" and "reference" in given.get("class", "")):
            self._unseen = tag
        elif tag == "worksheet":
            self._sheet = given.get("name", "")
        elif tag == "table":
            name = given.get("id") or self._sheet or f"table_{len(self.tables) + 1}"
            self._open.append(_PageTable(name))
            self.tables.append(self._open[-1])
        elif not self._open:
            return
        elif tag in ("tr", "row"):
            self._open[-1].open_row()
        elif tag in ("td", "th", "cell"):
            table = self._open[-1]
            table.next_column = max(table.next_column, number("index", 0) - 1)
            down = number("mergedown", max(number("rowspan", 1) - 1, 0))
            table.open_cell(down, number("mergeacross", max(number("colspan", 1) - 1, 0)))
        elif tag in _BREAKS:
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag == self._unseen:
            self._unseen = ""
        elif self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in ("td", "th", "cell", "tr"):
            self._open[-1].cell = None

    def handle_data(self, data: str) -> None:
        if self._open and not self._unseen and (cell := self._open[-1].cell) is not None:
            cell.append(data)


class WebPageSource(WorkbookSource):
    """A page's tables, named by their ids or else as table_1, table_2 and so on."""

    def _open_book(self, path: Path, progress: Progress) -> dict[str, bool]:
        tables = [table for table in _tables(path, self.options, progress) if table.width]
        if not tables:
            raise SourceError(f'"{path}" is a web page (HTML) without a table.')
        self._page = dict(zip(unique_names(table.name for table in tables), tables, strict=True))
        return dict.fromkeys(self._page, True)

    def _sheet(self, name: str) -> Worksheet:
        return self._page[name]


def _tables(path: Path, options: SourceSpec, progress: Progress) -> list[_PageTable]:
    decoder = Decoder(path, options.encoding, progress)
    text = "".join(decoder.blocks())
    # Pages often misname their encoding, so the name counts only where it would be a guess.
    if decoder.warnings and (named := _CHARSET.search(text[:4096])):
        encoding = re.sub("(?i)^(iso-8859-1|latin-?1)$", "cp1252", named[1])
        with suppress(SourceError, SpecError):
            text = "".join(Decoder(path, encoding, progress).blocks())
    parser = _TableParser()
    for start in range(0, len(text), 1 << 18):
        progress("Opening", start, len(text))
        parser.feed(text[start : start + (1 << 18)])
    parser.close()
    return parser.tables
