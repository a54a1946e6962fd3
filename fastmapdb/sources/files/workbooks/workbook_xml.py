"""The cells in the XML of xlsx and ods files, for what Calamine does not report.

They are found by patterns, which is several times quicker than parsing the XML.
"""

import html
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from fastmapdb.base.limits import check_columns, check_sheet
from fastmapdb.sources.files.decoding import BLOCK

# What reading a workbook of another format raises, or a damaged one, which Calamine reports.
NOT_XML = (
    *(zipfile.BadZipFile, zlib.error, EOFError, KeyError, ElementTree.ParseError),
    *(NotImplementedError, UnicodeDecodeError),  # From a damaged directory of the archive.
)
ODS_CONTENT = "content.xml"
# A cell that is not empty: its attributes, and its content.
XLSX_CELL = re.compile(rb"<(?:\w+:)?c( [^>]*+)(?<!/)>(.*?)</(?:\w+:)?c>", re.S)

_ODS_PART = re.compile(
    rb"<table:table( [^>]*)>|<table:table-row\b([^>]*)>"
    rb"|<table:((?:covered-)?table-cell)\b([^>]*?)(?:/>|>.*?</table:\3>)",
    re.S,
)
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{1,9})(\d{1,18})""")


class OdsCell(NamedTuple):
    """A cell with a value or a formula. Places count from 0, and `span` is its XML's."""

    sheet: str
    row: int
    column: int
    attributes: bytes
    span: tuple[int, int]


def cell_name(row: int, column: int) -> str:
    """The name, such as B3, for places that count from 0."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def column_place(letters: bytes) -> int:
    return sum((letter - 64) * int(26**power) for power, letter in enumerate(letters[::-1])) - 1


def xlsx_place(attributes: bytes) -> tuple[int, int] | None:
    """A cell's row and column, counted from 0, if it names them."""
    match = _REFERENCE.search(attributes)
    return (int(match[2]) - 1, column_place(match[1])) if match else None


def attribute(attributes: bytes, name: str) -> str:
    """The value of an XML attribute with any prefix; "" if there is none."""
    match = re.search(rb"""[\s:]%b=(["'])(.*?)\1""" % name.encode(), attributes)
    return html.unescape(match[2].decode(errors="replace")) if match else ""


def elements(book: zipfile.ZipFile, part: str, pattern: str) -> list[dict[str, str]]:
    """The attributes of the elements in a small part of the workbook."""
    return [
        {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
        for element in ElementTree.fromstring(book.read(part)).findall(pattern)
    ]


def xlsx_parts(book: zipfile.ZipFile) -> dict[str, str]:
    """The part of the archive that holds each sheet."""
    links = elements(book, "xl/_rels/workbook.xml.rels", "*")
    parts = {link["Id"]: posixpath.join("xl", link["Target"]).lstrip("/") for link in links}
    tabs = elements(book, "xl/workbook.xml", "{*}sheets/{*}sheet")
    return {tab["name"]: parts[tab["id"]] for tab in tabs if tab.get("id") in parts}


def xlsx_blocks(book: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A sheet's XML, in blocks that end where a row does."""
    rest = b""
    with book.open(part) as stream:
        while block := stream.read(BLOCK):
            whole, end, rest = (rest + block).rpartition(b"row>")
            yield whole + end
    yield rest


def ods_cells(content: bytes) -> Iterator[OdsCell]:
    """The cells of every sheet. One that is repeated is given at its first place in each column."""
    sheet, row, next_row, column = "", 0, 0, 0
    for match in _ODS_PART.finditer(content):
        table, row_attributes, _, attributes = match.groups()
        if table is not None:
            sheet, next_row = attribute(table, "name"), 0
        elif row_attributes is not None:
            row, column = next_row, 0
            next_row += _repeats(row_attributes)
        else:
            repeats = _repeats(attributes)
            if b"value-type=" in attributes or b"formula=" in attributes:
                if repeats > 1 or next_row > row + 1:
                    check_columns(repeats, f'Sheet "{sheet}"')
                    check_sheet(sheet, next_row - row, column + repeats, 1)
                for place in range(column, column + repeats):
                    yield OdsCell(sheet, row, place, attributes, match.span())
            column += repeats


def _repeats(attributes: bytes) -> int:
    match = b"-repeated=" in attributes and re.search(rb'-repeated="(\d{1,18})', attributes)
    return int(match[1]) if match else 1
