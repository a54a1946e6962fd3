"""Finds a sheet's formulas that were saved without a result, as programs write them."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path

from fastmapdb.base.formatting import counted, listed
from fastmapdb.sources.files.workbooks import workbook_xml as xml

_FORMULA = re.compile(rb"<(?:\w+:)?f[ />]")
_RESULT = re.compile(rb"<(?:\w+:)?(?:v|t)\b[^>]*>([^<]+)")


def formula_warnings(path: Path, sheet: str) -> list[str]:
    """The warning for a sheet of an xlsx or ods file that has such formulas."""
    places: list[tuple[int, int]] = []
    with suppress(*xml.NOT_XML), zipfile.ZipFile(path) as book:
        places = (_in_ods if xml.ODS_CONTENT in book.namelist() else _in_xlsx)(book, sheet)
    if not places:
        return []
    first_rows = {column: row for row, column in reversed(places)}
    cells = [xml.cell_name(row, column) for column, row in sorted(first_rows.items())]
    return [
        f'Sheet "{sheet}" has {counted(len(places), "formula")} with no saved result, as in '
        f"{listed(cells)}, so those cells are missing or 0. Open the workbook in a spreadsheet "
        "program, recalculate it, and save it."
    ]


def _in_xlsx(book: zipfile.ZipFile, sheet: str) -> list[tuple[int, int]]:
    # XlsxWriter saves 0 as every result, and asks for a calculation on loading.
    may_be_zeros = b'fullCalcOnLoad="1"' in book.read("xl/workbook.xml")
    empty, zeros = [], []
    for block in xml.xlsx_blocks(book, xml.xlsx_parts(book)[sheet]):
        has_formulas = any(tag in block for tag in (b"f>", b"<f ", b":f "))
        for attributes, content in xml.XLSX_CELL.findall(block) if has_formulas else ():
            if not _FORMULA.search(content):
                continue
            if result := _RESULT.search(content):
                if may_be_zeros := may_be_zeros and result[1] == b"0":
                    zeros.append(attributes)
            elif b't="str"' not in attributes or b"v" not in content[-12:]:  # Else it gave "".
                empty.append(attributes)
    return sorted(filter(None, map(xml.xlsx_place, empty + zeros * may_be_zeros)))


def _in_ods(book: zipfile.ZipFile, sheet: str) -> list[tuple[int, int]]:
    content = book.read(xml.ODS_CONTENT)
    return [
        (cell.row, cell.column)
        for cell in (xml.ods_cells(content) if b"formula=" in content else ())
        if cell.sheet == sheet and b"value-type=" not in cell.attributes
        if content.find(b"<text:p", *cell.span) < 0
    ]
