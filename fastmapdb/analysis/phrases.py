"""Cells and encoded values as they read in a short line of an explanation."""

import math
from collections.abc import Sequence

import pyarrow as pa

from distances.buffers import whole
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.kinds import attribute_kind
from fastmapdb.base.cell_text import as_text
from fastmapdb.base.formatting import (
    Precision,
    cut_short,
    format_cell,
    format_exact,
    format_moment,
    format_number,
    with_currency,
    with_minus,
)
from fastmapdb.base.units import DAY
from fastmapdb.projection.frame import Frame

MISSING, NO_PEAK = "missing", "no one peak"
_LONGEST = 40
_PRECISIONS: tuple[Precision, ...] = ("D", "m", "s")


def shortened(label: str) -> str:
    """A label on one short line."""
    return " ".join(cut_short(label, _LONGEST).splitlines())


def quoted(label: str) -> str:
    return f"“{shortened(label)}”"


def cell_words(frame: Frame, name: str, row: int) -> str:
    """One cell, with the text that it held if that did not fit its type."""
    for cells in (frame.values(name), frame.rows.unparsed.get(name)):
        if cells is None or not cells[row].is_valid:
            continue
        words: str | None = as_text(whole(cells.slice(row, 1)))[0].as_py()
        column = frame.column(name)
        if words is not None and column.type in ("number", "money"):
            is_whole = pa.types.is_integer(cells.type)
            try:
                value = int(words) if is_whole else float(words)
            except ValueError:
                return shortened(words)
            if not math.isfinite(value):
                continue
            return format_cell(value, column.type == "money", column.currency)
        if words is not None:
            return shortened(words)
    return MISSING


def values_in_words(
    frame: Frame, coding: Coding, values: Sequence[float], told_apart: float = 1
) -> list[str]:
    """Encoded values, with just enough digits to tell apart that share of those that differ."""
    words: list[str] = []
    years = not attribute_kind(coding.kind).is_money and all(
        1000 <= value < 2200 for value in values
    )
    for detail in range(15):
        words = [_value(coding, value, detail, years) for value in values]
        if len(set(words)) >= told_apart * len(set(values)):
            break
    return [with_currency(figures, frame.column(coding.name).currency) for figures in words]


def place_in_period(coding: Coding, period: float, value: float, from_one: bool) -> str:
    """A place round a period. Where values count `from_one`, as months do, 0 reads 12."""
    digits = 0 if coding.type == "integer" else 2 - math.floor(math.log10(period))
    value = round(value, max(digits, 0)) % period
    return format_exact(float(period if from_one and value == 0 else value), 12)


def _value(coding: Coding, value: float, detail: int, year: bool) -> str:
    if coding.type == "date":
        seconds = coding.origin * DAY + round(value * DAY)
        return format_moment(seconds, "s", _PRECISIONS[min(detail, 2)])
    if coding.origin:
        return with_minus(f"{coding.origin + round(value):,}")
    return format_number(value, 3 + detail, attribute_kind(coding.kind).is_money, not year)
