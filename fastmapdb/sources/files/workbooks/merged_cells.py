"""Spreads the value of a merged cell over the rows and columns that it covers."""

import zipfile
from collections.abc import Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

from fastmapdb.sources.files.grid.table_layout import SAMPLE_ROWS, names_the_index
from fastmapdb.sources.files.workbooks import workbook_xml as xml

Merge: TypeAlias = tuple[tuple[int, int], tuple[int, int]]  # Its first and last row and column.

_SHORT_NAME = 20


def ods_merges(path: Path, sheet: str) -> list[Merge]:
    """The merged cells of an ods file's sheet, which Calamine does not report."""
    merges = []
    with suppress(*xml.NOT_XML, ValueError), zipfile.ZipFile(path) as book:
        content = book.read(xml.ODS_CONTENT)
        for cell in xml.ods_cells(content) if b"-spanned=" in content else ():
            if cell.sheet == sheet and b"-spanned=" in cell.attributes:
                down, across = (
                    int(xml.attribute(cell.attributes, f"number-{way}-spanned") or 1) - 1
                    for way in ("rows", "columns")
                )
                merges.append(((cell.row, cell.column), (cell.row + down, cell.column + across)))
    return merges


def header_span(rows: Sequence[Sequence[Any]], merges: Sequence[Merge]) -> range:
    """The rows of a header whose merged cells name groups of columns; else its first row alone."""
    wide = (place for place, row in enumerate(rows) if len(_filled(row)) > 1)
    first = last = next(wide, 0)
    while first and _names_groups(rows, merges, first - 1):
        first -= 1
    while _names_groups(rows, merges, last):
        last += 1
    if last > first:
        top, *below = ([*map(str, row)] for row in (rows[first], *rows[last + 1 :][:SAMPLE_ROWS]))
        last += names_the_index(top, below)
    return range(first, last + 1)


def fill_merges(rows: list[list[Any]], merges: Sequence[Merge], header: range) -> None:
    """Fill the merged cells below the `header`. A title or a note, alone in its row, is left."""
    filled = []
    for (top, left), (bottom, right) in merges:
        in_header = top < header.stop and bottom <= header.stop
        if in_header or top >= len(rows) or left >= len(rows[top]):
            continue
        columns = range(left, min(right + 1, len(rows[top])))
        lines = [
            row for row in rows[top : bottom + 1] if any(p not in columns for p in _filled(row))
        ]
        filled += [(*place, rows[top][left]) for place in product(lines, columns)]
    for row, column, value in filled:
        row[column] = value


def _names_groups(rows: Sequence[Sequence[Any]], merges: Sequence[Merge], place: int) -> bool:
    """Whether a row's merged cells stand above several names, and its others above none."""
    if place + 2 >= len(rows):
        return False
    top, below = _filled(rows[place]), _filled(rows[place + 1])
    groups = [
        left
        for (first, left), (last, right) in merges
        if first == last == place and left in top and sum(left <= p <= right for p in below) > 1
    ]
    if not groups:
        return False
    if len(top) == 1:  # It may be a title.
        return top[0] > below[0] and len(str(rows[place][top[0]])) < _SHORT_NAME
    return set(top).difference(groups).isdisjoint(below)


def _filled(row: Sequence[Any]) -> list[int]:
    return [place for place, cell in enumerate(row) if cell != ""]
