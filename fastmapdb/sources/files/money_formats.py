"""Finds the columns of a sheet that are formatted as money. Calamine does not report formats."""

import posixpath
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from xml.etree import ElementTree

_CELLS = 5000
_BUILT_IN = {"5", "6", "7", "8", "42", "44"}
_SYMBOL = re.compile(
    r'[$£¥€₹₽₩₺₪]|"\s*(USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|kr|zł|Kč)\.?\s*"'
)


def money_columns(path: Path, sheet: str, start: int) -> set[int]:
    """The places of the columns whose first numbers, from row `start`, are mostly amounts.

    Only xlsx and ods are looked into; any other workbook has none.
    """
    try:
        with zipfile.ZipFile(path) as book:
            cells = _in_ods if "content.xml" in book.namelist() else _in_xlsx
            counts = Counter(islice(cells(book, sheet, start), _CELLS))
    except (zipfile.BadZipFile, zlib.error, KeyError, ElementTree.ParseError):
        return set()
    return {place for place, _ in counts if counts[place, True] > counts[place, False]}


def _in_xlsx(book: zipfile.ZipFile, sheet: str, start: int) -> Iterator[tuple[int, bool]]:
    def elements(part: str, pattern: str) -> list[dict[str, str]]:
        return [
            _attributes(element)
            for element in ElementTree.fromstring(book.read(part)).findall(pattern)
        ]

    codes = elements("xl/styles.xml", "{*}numFmts/{*}numFmt")
    formats = _BUILT_IN - {code["numFmtId"] for code in codes}
    formats |= {code["numFmtId"] for code in codes if _is_money(code["formatCode"])}
    styles = enumerate(elements("xl/styles.xml", "{*}cellXfs/{*}xf"))
    money = {str(place) for place, style in styles if style.get("numFmtId") in formats}
    ids = {tab["name"]: tab["id"] for tab in elements("xl/workbook.xml", "{*}sheets/{*}sheet")}
    parts = {link["Id"]: link["Target"] for link in elements("xl/_rels/workbook.xml.rels", "*")}
    with book.open(posixpath.join("xl", parts[ids[sheet]]).lstrip("/")) as stream:
        for _, cell in ElementTree.iterparse(stream):
            at = re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))
            if at and int(at[2]) > start and cell.get("t", "n") == "n" and len(cell):
                place = sum((ord(letter) - 64) * 26**i for i, letter in enumerate(at[1][::-1]))
                yield place - 1, cell.get("s") in money
            if cell.tag.endswith("}row"):
                cell.clear()


def _is_money(code: str) -> bool:
    # In [$€-407] the $ only introduces the symbol, and [$-409] has none.
    return bool(re.search(r"\[\$[^-\]]", code) or _SYMBOL.search(re.sub(r"\[.*?\]", "", code)))


def _in_ods(book: zipfile.ZipFile, sheet: str, start: int) -> Iterator[tuple[int, bool]]:
    inside, row, place = False, 0, 0
    with book.open("content.xml") as stream:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            tag, attributes = element.tag.rpartition("}")[2], _attributes(element)
            if event == "start":
                inside = attributes.get("name") == sheet if tag == "table" else inside
            elif tag == "table-row":
                row, place = row + inside * int(attributes.get("number-rows-repeated", 1)), 0
                element.clear()
            elif inside and tag.endswith("table-cell"):
                span, kind = (
                    int(attributes.get("number-columns-repeated", 1)),
                    attributes.get("value-type"),
                )
                if row >= start and kind in ("currency", "float"):
                    yield from ((place + step, kind == "currency") for step in range(span))
                place += span


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
