"""Finds the columns of a sheet that are formatted as money. Calamine does not report formats."""

import re
import zipfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from fastmapdb.sources.files.workbooks import workbook_xml as xml

_CELLS = 5000
_BUILT_IN = ("5", "6", "7", "8", "42", "44")
_SYMBOL = re.compile(
    r'((?:R|[A-Z]{2})?\$|[£¥€₹₽₩₺₪])|"\s*(USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|kr|zł|Kč)\.?\s*"'
)
_SAME = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "PLN": "zł", "INR": "₹"}
_STYLE = re.compile(rb"""\bs=["'](\d{1,18})""")
_NOT_A_NUMBER = re.compile(rb"""\bt=["'](?!n["'])""")


def money_columns(path: Path, sheet: str, rows: range) -> dict[int, list[str]]:
    """By place, the currencies of the columns whose numbers in these `rows` are mostly amounts.

    Only xlsx and ods are looked into, and beyond their first cells only if they name several
    currencies.
    """
    columns: dict[int, Counter[str]] = defaultdict(Counter)
    with suppress(*xml.NOT_XML), zipfile.ZipFile(path) as book:
        cells = _in_ods if xml.ODS_CONTENT in book.namelist() else _in_xlsx
        for place, currency in cells(book, sheet, rows):
            columns[place][_SAME.get(currency, currency)] += 1
    return {
        place: sorted(filter(None, counts))
        for place, counts in columns.items()
        if 2 * counts[""] < counts.total()
    }


def _in_xlsx(book: zipfile.ZipFile, sheet: str, rows: range) -> Iterator[tuple[int, str]]:
    codes = xml.elements(book, "xl/styles.xml", "{*}numFmts/{*}numFmt")
    formats = dict.fromkeys(_BUILT_IN, "$")
    formats |= {code["numFmtId"]: _currency(code["formatCode"]) for code in codes}
    styles = enumerate(xml.elements(book, "xl/styles.xml", "{*}cellXfs/{*}xf"))
    currencies = {at: formats.get(style.get("numFmtId", ""), "") for at, style in styles}
    if not (named := set(currencies.values()) - {""}):
        return iter(())
    numbers = (
        (place[1], currencies.get(int(style[1]), "") if (style := _STYLE.search(tag)) else "")
        for block in xml.xlsx_blocks(book, xml.xlsx_parts(book)[sheet])
        for tag, _ in xml.XLSX_CELL.findall(block)
        if not _NOT_A_NUMBER.search(tag) and (place := xml.xlsx_place(tag)) and place[0] in rows
    )
    return islice(numbers, _CELLS if len(named) == 1 else None)


def _currency(code: str) -> str:
    """The currency that a number format shows; "" for none."""
    # In [$€-407] the $ only introduces the symbol, and [$-409] has none.
    if bracketed := re.search(r"\[\$([^-\]]+)", code):
        return bracketed[1].strip()
    match = _SYMBOL.search(re.sub(r"\[.*?\]", "", code))
    return match[1] or match[2] if match else ""


def _in_ods(book: zipfile.ZipFile, sheet: str, rows: range) -> Iterator[tuple[int, str]]:
    content = book.read(xml.ODS_CONTENT)
    if b'value-type="currency"' not in content:
        return iter(())
    numbers = (
        (cell.column, (xml.attribute(cell.attributes, "currency") or "¤") * (kind == "currency"))
        for cell in xml.ods_cells(content)
        if cell.sheet == sheet and cell.row in rows
        if (kind := xml.attribute(cell.attributes, "value-type")) in ("currency", "float")
    )
    several = len(set(re.findall(rb':currency="(\w+)"', content))) > 1
    return islice(numbers, None if several else _CELLS)
