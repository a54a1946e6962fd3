"""Takes cells that lie far from a sheet's table out of a workbook, before Calamine reads it.

Calamine holds every cell between a sheet's corners, so one in the last row can take gigabytes.
"""

import io
import re
import shutil
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from fastmapdb.base.limits import check_sheet
from fastmapdb.sources.files.workbooks import workbook_xml as xml

_FAR_ROWS, _FAR_COLUMNS = 1_000, 100  # So many empty ones set a cell apart.
_MOST_STRAYS = 100
_MOST_ROWS = 1 << 20
_SMALL_SHEET = 1 << 17  # Bytes of XML. It is searched whatever size it claims to be.
_DIMENSION = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]{1,9})(\d{1,18})"')


def without_strays(path: Path) -> tuple[io.BytesIO | None, dict[str, list[str]]]:
    """A copy of an xlsx or ods file without its stray cells, if it has any; and theirs by sheet."""
    strays: dict[str, list[str]] = {}
    with suppress(*xml.NOT_XML), zipfile.ZipFile(path) as book:
        cleaner = _cleaned_ods if xml.ODS_CONTENT in book.namelist() else _cleaned_xlsx
        if cleaned := dict(cleaner(book, strays)):
            copy = io.BytesIO()
            with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out:
                for part in book.namelist():
                    with out.open(part, "w") as target, book.open(part) as original:
                        if part in cleaned:
                            target.writelines(cleaned[part])
                        else:
                            shutil.copyfileobj(original, target)
            copy.seek(0)
            return copy, strays
    return None, {}


def _cleaned_xlsx(
    book: zipfile.ZipFile, strays: dict[str, list[str]]
) -> Iterator[tuple[str, Iterable[bytes]]]:
    for sheet, part in xml.xlsx_parts(book).items():
        size = book.getinfo(part).file_size
        if size > _SMALL_SHEET and size > 4 * _area(book, part):
            continue  # It is too full to have a wide gap.
        cells = (
            cell for block in xml.xlsx_blocks(book, part) for cell in xml.XLSX_CELL.findall(block)
        )
        if corner := _corner(sheet, filter(None, (xml.xlsx_place(cell[0]) for cell in cells))):
            yield part, _xlsx_within(book, part, corner, strays.setdefault(sheet, []))


def _area(book: zipfile.ZipFile, part: str) -> int:
    """The number of cells between a sheet's corners, as it claims them or else as it names them."""
    with book.open(part) as stream:
        claim = _DIMENSION.search(stream.read(4096))
    if claim:
        return int(claim[2]) * (xml.column_place(claim[1]) + 1)
    letters, last_row = {b"A"}, 0
    for block in xml.xlsx_blocks(book, part):
        letters.update(re.findall(rb' r="([A-Z]{1,9})', block))
        last_row = max(last_row, *map(int, re.findall(rb'row r="(\d{1,18})', block)), 0)
    return (last_row or _MOST_ROWS) * (max(map(xml.column_place, letters)) + 1)


def _xlsx_within(
    book: zipfile.ZipFile, part: str, corner: tuple[int, int], names: list[str]
) -> Iterator[bytes]:
    def kept(cell: re.Match[bytes]) -> bytes:
        row, column = xml.xlsx_place(cell[1]) or corner
        if row <= corner[0] and column <= corner[1]:
            return cell[0]
        names.append(xml.cell_name(row, column))
        return b""

    for block in xml.xlsx_blocks(book, part):
        # Calamine reserves room for the size that a sheet claims.
        yield xml.XLSX_CELL.sub(kept, _DIMENSION.sub(b'dimension ref="A1"', block))


def _cleaned_ods(
    book: zipfile.ZipFile, strays: dict[str, list[str]]
) -> Iterator[tuple[str, Iterable[bytes]]]:
    content = book.read(xml.ODS_CONTENT)
    # Only a gap with a value after it, in its sheet or its row, can set a cell apart.
    gaps = {rb'rows-repeated="\d{4}': b"</table:table>", rb'columns-repeated="\d{3}': b"-row>"}
    if not any(
        content.find(b"value-type=", gap.end(), content.find(end, gap.end())) >= 0
        for pattern, end in gaps.items()
        for gap in re.finditer(pattern, content)
    ):
        return
    sheets: dict[str, list[xml.OdsCell]] = {}
    for cell in xml.ods_cells(content):
        sheets.setdefault(cell.sheet, []).append(cell)
    kept, start = [], 0
    for sheet, cells in sheets.items():
        corner = _corner(sheet, ((cell.row, cell.column) for cell in cells))
        for cell in cells:
            if corner and (cell.row > corner[0] or cell.column > corner[1]):
                strays.setdefault(sheet, []).append(xml.cell_name(cell.row, cell.column))
                kept += [content[start : cell.span[0]], b"<table:table-cell/>"]
                start = cell.span[1]
    if kept:
        yield xml.ODS_CONTENT, [*kept, content[start:]]


def _corner(sheet: str, places: Iterable[tuple[int, int]]) -> tuple[int, int] | None:
    """The last row and column of all but the stray cells; None if there are none."""
    rows: Counter[int] = Counter()
    columns: Counter[int] = Counter()
    for row, column in places:
        rows[row] += 1
        columns[column] += 1
    if not rows:
        return None
    corner = _last_near(rows, _FAR_ROWS), _last_near(columns, _FAR_COLUMNS)
    check_sheet(sheet, corner[0] + 1, corner[1] + 1, rows.total())
    return None if corner == (max(rows), max(columns)) else corner


def _last_near(counts: Counter[int], far: int) -> int:
    """The place before the first wide gap that has only a few cells beyond it."""
    total = beyond = counts.total()
    for place, following in pairwise(sorted(counts)):
        beyond -= counts[place]
        if following - place > far and beyond <= min(_MOST_STRAYS, total // 3):
            return place
    return max(counts)
