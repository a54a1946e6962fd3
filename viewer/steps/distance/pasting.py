"""Reading cells that were copied from a spreadsheet into a symmetric matrix."""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeAlias

from fastmapdb.attributes.values import label_of
from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import suggestion
from viewer.widgets.numbers import number_in

Matrix: TypeAlias = tuple[tuple[float, ...], ...]


def with_entries(matrix: Matrix, entries: dict[tuple[int, int], float]) -> Matrix:
    """`matrix` with these entries and their mirror images."""
    cells = [list(row) for row in matrix]
    for (i, j), value in entries.items():
        cells[i][j] = cells[j][i] = value
    return tuple(map(tuple, cells))


def pasted(words: str, levels: Sequence[str], matrix: Matrix, at: tuple[int, int]) -> Matrix:
    """`matrix` with the cells in `words`. Raises `SpecError` if they do not fit.

    Headers, along the top or the side, may name the levels in any order. Without them a whole
    matrix fills the table and a smaller block starts `at` that cell. Empty cells change nothing,
    so one triangle is enough.
    """
    rows, size = _cells(words), len(levels)
    top, side = _headers(rows, levels)
    body = [row[side:] for row in rows[top:]]
    if not any(map(any, body)):
        raise SpecError("The clipboard holds no numbers.")
    height, width = len(body), max(map(len, body))
    across = [_place(cell, levels) for cell in rows[0][-width:]] if top else None
    down = [_place(row[0], levels) for row in rows[top:]] if side else None
    if height == width:
        across, down = across or down, down or across
    row, column = (0 if height == size else at[0]), (0 if width == size else at[1])
    down = down or list(range(row, row + height))
    across = across or list(range(column, column + width))
    if max(down + across) >= size or len(across) < width:
        raise SpecError(
            f"{height} rows of {width} numbers do not fit here: the matrix is {size} by {size}."
        )
    entries: dict[tuple[int, int], float] = {}
    for i, cells in zip(down, body, strict=True):
        for j, cell in zip(across, cells, strict=False):
            if not cell:
                continue
            value, pair = number_in(cell), f'"{levels[i]}" to "{levels[j]}"'
            if i == j and value != 0:
                raise SpecError(f"{pair} is {value:g}, but the diagonal must be zero.")
            if (mirror := entries.setdefault((min(i, j), max(i, j)), value)) != value:
                raise SpecError(f"{pair} is both {mirror:g} and {value:g}, and must be symmetric.")
    return with_entries(matrix, entries)


def _cells(words: str) -> list[list[str]]:
    delimiter = next((mark for mark in "\t;" if mark in words), None)
    if delimiter is None:  # A lone "1,5" is a number; a whole row of a CSV file is not.
        delimiter = "," if any(line.count(",") > 1 for line in words.splitlines()) else "\t"
    try:
        rows = list(csv.reader(io.StringIO(words, newline=""), delimiter=delimiter))
    except csv.Error:
        raise SpecError("The clipboard holds no table.") from None
    return [[cell.strip() for cell in row] for row in rows if row] or [[""]]


def _headers(rows: list[list[str]], levels: Sequence[str]) -> tuple[bool, bool]:
    """Whether the first row, and whether the first column, name levels."""
    corner, first_row, first_column = rows[0][0], rows[0][1:], [row[0] for row in rows[1:]]

    def named(cells: list[str]) -> bool:
        return bool(cells) and all(_find(cell, levels) is not None for cell in cells)

    # Levels that are numbers look like entries, so only the corner or the size gives them away.
    if not _is_number(corner) and named(first_row) and named(first_column):
        return True, True

    def heads(cells: list[str], count: int) -> bool:
        words = [cell for cell in cells if cell.strip("0123456789.,") and not _is_number(cell)]
        return (bool(cells) and len(words) == len(cells)) or (count > len(levels) and named(cells))

    return heads(first_row, len(rows)), heads(first_column, max(map(len, rows)))


def _is_number(cell: str) -> bool:
    with suppress(SpecError):
        number_in(cell)
        return True
    return False


def _find(cell: str, levels: Sequence[str]) -> int | None:
    label = label_of(cell)
    if label in levels:
        return levels.index(label)
    labels = {label.casefold(), label_of(number_in(cell)) if _is_number(cell) else label}
    return next((i for i, level in enumerate(levels) if level.strip().casefold() in labels), None)


def _place(cell: str, levels: Sequence[str]) -> int:
    if (place := _find(cell, levels)) is None:
        raise SpecError(f'"{cell}" is not a level.{suggestion(cell, levels)}')
    return place
