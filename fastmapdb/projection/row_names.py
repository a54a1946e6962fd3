"""What a row is called, and which column is its key."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distances.buffers import whole
from distances.columns import Indices
from fastmapdb.attributes.selection import holds_names, may_be_key
from fastmapdb.base.cell_text import column_text
from fastmapdb.base.formatting import one_line
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.column import Column
from fastmapdb.sources.rows import Rows

_JUDGED_ROWS = 5000  # The first rows, by which the default label is chosen.
_DISTINCT_NAMES = 0.5  # The share of the rows that a column of names must tell apart.
_LONGEST = 60


@dataclass(frozen=True)
class RowName:
    """A row's `number` in the source, from 1, and its `label`: its cell in the label column.

    `title` is what to call it: "Ada Kim", "PassengerId 12", or without a label "Row 12".
    """

    number: int
    label: str | None
    title: str

    @property
    def with_number(self) -> str:
        """The title with the number, which tells namesakes apart: "Ada Kim (row 12)"."""
        return self.title if self.label is None else f"{self.title} (row {self.number:,})"


def label_candidates(columns: Iterable[Column], label: str | None) -> list[str]:
    """The columns to read so that rows can be named. `label` is the spec's."""
    if label is not None:
        return [label] if label else []
    columns = list(columns)
    names = [column.name for column in columns if holds_names(column)]
    first_text = [column.name for column in columns[:1] if column.type == "text"]
    return list(dict.fromkeys([*names, *key_candidates(columns), *first_text]))


def key_candidates(columns: Iterable[Column]) -> list[str]:
    """The columns that are keys if no value repeats, the declared keys first."""
    candidates = sorted(filter(may_be_key, columns), key=lambda column: not column.key)
    return [column.name for column in candidates]


def label_column(frame: Frame, label: str | None) -> str | None:
    """The column that rows are called by: the spec's `label`, or else a name or a key."""
    read = set(frame.rows.table.column_names)
    candidates = [name for name in label_candidates(frame.columns.values(), label) if name in read]
    if label is not None:
        return next(iter(candidates), None)
    first = frame.rows.slice(0, _JUDGED_ROWS)
    counts = {name: _distinct(first, name) for name in candidates}
    names = [name for name in candidates if holds_names(frame.column(name))]
    if names and counts[best := max(names, key=counts.__getitem__)] > _DISTINCT_NAMES * len(first):
        return best
    return next((name for name in candidates if counts[name] == len(first)), None)


def key_of(frame: Frame) -> str | None:
    """The key column that has another value in each of these rows, if there is one."""
    read = set(frame.rows.table.column_names)
    candidates = (name for name in key_candidates(frame.columns.values()) if name in read)
    return next((name for name in candidates if _distinct(frame.rows, name) == len(frame)), None)


def row_names(frame: Frame, label: str | None, places: Indices | Iterable[int]) -> list[RowName]:
    """The names of the rows at `places`, by the column that `label_column` gave."""
    chosen = places if isinstance(places, np.ndarray) else np.fromiter(places, np.int64)
    rows = frame.rows.select([] if label is None else [label]).take(chosen)
    cells = [None] * len(rows) if label is None else cell_texts(rows, label).to_pylist()
    is_figure = label is not None and frame.column(label).type != "text"
    names = []
    for number, cell in zip(rows.numbers.tolist(), cells, strict=True):
        if words := one_line(cell or "", _LONGEST):
            names.append(RowName(number, cell, f"{label} {words}" if is_figure else words))
        else:
            names.append(RowName(number, None, f"Row {number:,}"))
    return names


def cell_texts(rows: Rows, name: str) -> pa.Array:
    """A column as text, with the cells that did not fit its type as they were written."""
    texts = column_text(rows.table[name])
    if name in rows.unparsed:
        texts = pc.coalesce(texts, column_text(rows.unparsed[name]))
    return whole(texts)


def _distinct(rows: Rows, name: str) -> int:
    cells = rows.table[name]
    is_plain = pa.types.is_integer(cells.type) and name not in rows.unparsed
    return int(pc.count_distinct(cells if is_plain else cell_texts(rows, name)).as_py())
