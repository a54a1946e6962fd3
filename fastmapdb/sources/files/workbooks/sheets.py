"""Turns a sheet's cells into typed columns. Header and footer are found as in delimited text."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

import pyarrow as pa

from fastmapdb.sources.files.grid.footer import FOOTER_ROWS, footer_of
from fastmapdb.sources.files.grid.left_out import totals_warnings
from fastmapdb.sources.files.grid.misreading import table_doubts
from fastmapdb.sources.files.grid.stacked_tables import (
    MOST_TABLES,
    first_table_rows,
    later_options,
    may_be_stacked,
    starts_table,
)
from fastmapdb.sources.files.grid.table_layout import SAMPLE_ROWS, TableLayout, layout_of, trimmed
from fastmapdb.sources.files.grid.totals import totals_of
from fastmapdb.sources.files.text.tidying import fault_warning
from fastmapdb.sources.notations.times import ON_DAY_ZERO
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import SourceSpec

_CHECKED_ROWS = 300


@dataclass(frozen=True)
class SheetTable:
    """The table in a sheet. `places` and `start` are its columns and first row in the sheet."""

    names: list[str]
    columns: list[pa.Array]
    places: list[int]
    start: int
    warnings: list[str]
    guesses: list[Guess]
    span: range  # Its rows in the sheet, with titles and notes.

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.columns[0]) if self.columns else 0, len(self.columns)


def find_tables(rows: Sequence[Sequence[Any]], options: SourceSpec, name: str) -> list[SheetTable]:
    """The tables among rows of equal length, which start at A1 and have "" for an empty cell."""
    tables = [_table_from(0, rows, options, name, may_be_stacked(options))]
    while (top := tables[-1].span.stop) < len(rows):
        may_end = len(tables) + 1 < MOST_TABLES
        tables.append(_table_from(top, rows, later_options(options), name, may_end))
    return tables


def _table_from(
    top: int, rows: Sequence[Sequence[Any]], options: SourceSpec, name: str, may_end: bool
) -> SheetTable:
    """The first table from the row `top` on. With `may_end`, another may follow it."""
    wanted = SAMPLE_ROWS + (options.skip or 0) + (options.header_rows or 0)
    first = [_texts(row) for row in rows[top : top + wanted]]
    if may_end:
        del first[first_table_rows(first, options.skip or 0) :]
    layout = layout_of(first, options, name)
    start = top + layout.skip + layout.header_rows
    filled = [place for place in range(start, len(rows)) if not _is_blank(rows[place])]
    end = _next_table(rows, filled, layout) if may_end else len(rows)
    filled = filled[: bisect_left(filled, end)]
    last = filled[-(FOOTER_ROWS + (options.footer or 0)) :]
    tail = range(last[0], last[-1] + 1) if last else range(0)
    numbers = [place + 1 for place in tail]
    footer, notes = footer_of(
        [_texts(rows[p]) for p in tail], numbers, layout, options, name, "row"
    )
    filled = filled[: len(filled) - footer]
    warnings = [*layout.warnings]
    if filled and (empty := sorted(set(range(filled[0], filled[-1])).difference(filled))):
        warnings.append(fault_warning(name, "empty", empty[0] + 1, len(empty), "row"))
    totals = totals_of(
        lambda: (_rounded(rows[place]) for place in filled),
        [_rounded(rows[place]) for place in filled[-FOOTER_ROWS:]],
        options,
    )
    numbers = [filled[total.row] + 1 for total in (*totals.sure, *totals.doubtful)]
    warnings += totals_warnings(name, totals, numbers, "row")
    dropped = {total.row for total in totals.sure}
    warnings += notes if footer or len(filled) - 1 not in dropped else []
    filled = [place for row, place in enumerate(filled) if row not in dropped]
    checked = {place + 1: _texts(rows[place]) for place in filled[:_CHECKED_ROWS]}
    warnings += table_doubts(name, layout.names, checked, options, "row")
    columns = list(zip(*(rows[place] for place in filled), strict=True)) or [()] * len(layout.names)
    unused = {place for place in layout.maybe_empty() if _is_blank(columns[place])}
    places = [place for place in range(len(columns)) if place not in unused]
    return SheetTable(
        [layout.names[place] for place in places],
        [_column(columns[place]) for place in places],
        places,
        start,
        warnings,
        [*layout.guesses(footer), *totals.guesses],
        range(top, end),
    )


def _next_table(rows: Sequence[Sequence[Any]], filled: Sequence[int], layout: TableLayout) -> int:
    """The row at which another table starts, among those that are `filled`; or else the end."""
    after_gaps = (place for before, place in pairwise(filled) if place > before + 1)
    for gaps, place in enumerate(after_gaps):
        following = (_texts(rows[later]) for later in range(place, len(rows)))
        if starts_table(following, layout.names, layout.typed, gaps == 0):
            return place
    return len(rows)


def _rounded(cells: Sequence[Any]) -> list[str]:
    """The cells as text, without the last digits of floats, in which sums differ."""
    return [f"{cell:.12g}" if isinstance(cell, float) else _text(cell).strip() for cell in cells]


def _is_blank(cells: Sequence[Any]) -> bool:
    return all(isinstance(cell, str) and not cell.strip() for cell in cells)


def _texts(cells: Sequence[Any]) -> list[str]:
    return trimmed([_text(cell) for cell in cells])


def _text(cell: Any) -> str:
    if isinstance(cell, time | timedelta):
        cell = _seconds(cell)
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return str(cell)


def _seconds(cell: time | timedelta) -> float:
    span = datetime.combine(date.min, cell) - datetime.min if isinstance(cell, time) else cell
    return span.total_seconds()


def _column(cells: Sequence[Any]) -> pa.Array:
    """Cells of one type as that type. Any others become text, to be typed like a text file's."""
    values = [None if cell == "" else cell for cell in cells]
    types = set(map(type, values)) - {type(None)}
    if types and types <= {time, date, datetime} and (clock := _times_of_day(values)):
        return pa.array(clock, pa.string())
    if types and types <= {time, timedelta}:
        return pa.array([None if cell is None else _seconds(cell) for cell in values], pa.float64())
    if types and types <= {int, float}:
        numbers = pa.array(values, None if types == {int} else pa.float64())
        whole = all(cell is None or (cell % 1 == 0 and abs(cell) < 2**53) for cell in values)
        return numbers.cast(pa.int64()) if whole else numbers
    if types == {date, datetime}:
        values = [datetime.combine(cell, time()) if type(cell) is date else cell for cell in values]
    elif len(types) != 1:
        return pa.array([None if cell is None else _mixed(cell) for cell in values], pa.string())
    return pa.array(values)


def _times_of_day(values: Sequence[Any]) -> list[str | None]:
    """The cells as text that the rules read as times of day; none unless they all are such."""
    texts = []
    for cell in values:
        moment = datetime.combine(cell, time()) if type(cell) is date else cell
        texts.append(None if cell is None else str(moment))
        if isinstance(moment, datetime) and not ON_DAY_ZERO.fits(str(moment)):
            return []
    return texts


def _mixed(cell: Any) -> str:
    text = _text(cell)
    # A stored 1.234 must not pass for 1,234 written with a thousands point.
    return (
        f"{text}0" if isinstance(cell, float) and text[-4:-3] == "." and "e" not in text else text
    )
