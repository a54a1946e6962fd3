"""What the live map says of a row under the pointer: its name, and its cells in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow.compute as pc

from distances.columns import Indices
from fastmapdb.attributes.legend import GAP_LABELS
from fastmapdb.attributes.selection import may_be_key
from fastmapdb.base.cell_text import is_number
from fastmapdb.base.formatting import format_cell, format_clock, one_line
from fastmapdb.base.units import DAY
from fastmapdb.projection.projection import Projection
from fastmapdb.projection.row_names import cell_texts, row_names
from fastmapdb.sources.column import TIME_OF_DAY, Column
from fastmapdb.sources.rows import Rows

MOST_COLUMNS = 20
_LONGEST = 60  # The characters of a name or a value.


@dataclass(frozen=True, eq=False)
class Cards:
    """The cards of the rows of `result`, which go by `label`. `left_off` columns had no room."""

    result: Projection
    columns: Sequence[str]
    label: str | None
    left_off: int

    def one(self, place: int) -> dict[str, Any]:
        """One row's card."""
        (_, (title,), _), *columns = self._coded(np.array([place]))
        fields = [[name, values[0]] for name, values, _ in columns]
        return {"place": place, "title": title, "fields": fields}

    def table(self, places: Indices) -> dict[str, Any]:
        """Many rows' cards, as each column's distinct values and codes. The titles come first."""
        columns = []
        for name, values, codes in self._coded(places):
            smallest = np.min_scalar_type(len(values) - 1).newbyteorder("<")
            columns.append(
                {"name": name, "values": values, "codes": codes.astype(smallest).tobytes()}
            )
        return {"columns": columns}

    def _coded(self, places: Indices) -> list[tuple[str, list[str | None], Indices]]:
        frame = self.result.frame
        rows = frame.rows.select(self.columns).take(places)
        titles: list[str | None] = [one.with_number for one in row_names(frame, self.label, places)]
        return [("", titles, np.arange(len(places)))] + [
            (_short(name), *_cells(rows, frame.column(name))) for name in self.columns
        ]


def cards_of(result: Projection, names: Sequence[str], colour: str | None) -> Cards:
    """Cards that show the columns `names`, or of too many, `colour` and the attributes first.

    A column that is not among `names` gives rows their titles only if the spec asks for that.
    """
    label = result.label if result.spec.label or result.label in names else None
    if len(names) > MOST_COLUMNS:
        compared = {attribute.name for attribute in result.model.attributes}
        added = result.model.added_names
        names = sorted(names, key=lambda n: (n != colour, n not in added, n not in compared))
    return Cards(result, names[:MOST_COLUMNS], label, max(0, len(names) - MOST_COLUMNS))


def _short(words: str) -> str:
    """A user's text on one short line."""
    return one_line(words, _LONGEST) or '""'


def _cells(rows: Rows, column: Column) -> tuple[list[str | None], Indices]:
    """The distinct cells in words, with None for a gap, and each row's place among them."""
    coded = pc.dictionary_encode(cell_texts(rows, column.name), null_encoding="encode")
    cell_type = rows.table[column.name].type
    is_figure = is_number(cell_type) and not may_be_key(column)

    def in_words(text: str | None) -> str | None:
        if text is None:
            return GAP_LABELS.get(column.name)
        if column.type == "date":
            text = text.removesuffix(" 00:00:00")
        return figure_words(text, column) if is_figure else _short(text)

    codes = np.asarray(coded.indices.to_numpy(), np.int64)
    return [in_words(text) for text in coded.dictionary.to_pylist()], codes


def figure_words(text: str, column: Column) -> str | None:
    """A number of `column` as people read it, from its digits; None for NaN."""
    try:
        value = int(text) if column.type == "integer" else float(text)
    except ValueError:  # The cell did not parse, and is shown as it was written.
        return _short(text)
    if math.isnan(value):
        return None
    if column.declaration.period == TIME_OF_DAY.period and 0 <= value <= DAY:
        return format_clock(int(value))
    return format_cell(value, column.type == "money" or bool(column.currency), column.currency)
