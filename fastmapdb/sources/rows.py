"""Rows as Arrow data, and the values that go with reading them: samples, profiles and guesses."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from distances.buffers import arrow_of
from fastmapdb.spec import Filter, SourceSpec

BATCH_ROWS = 65_536
GUESS_ALL = SourceSpec()  # No reading option is given, so each is guessed.


@dataclass(frozen=True)
class Guess:
    """How something was read, and the key of `SourceSpec` that overrides it."""

    option: str
    value: str | int | bool  # As the spec would hold it.
    column: str | None = None  # None for the whole relation.


@dataclass(frozen=True)
class RawLine:
    """A line of a text file as it is written. Lines count from 1."""

    number: int
    text: str
    role: str  # "" for a row or a blank, "header", or why the line was left out.


@dataclass(frozen=True)
class Profile:
    """A column's statistics. NaN and infinities count as missing and enter no other figure."""

    rows: int
    missing: int
    distinct: int
    min: int | float | date | str | bool | None = None
    max: int | float | date | str | bool | None = None
    mean: float | date | None = None  # For numbers, money and dates.
    mean_length: float | None = None  # In characters, for text.
    infinite: int = field(default=0, compare=False)  # Of the missing cells.


@dataclass(frozen=True)
class Sample:
    """At most `size` rows, drawn at random. A seed draws the same rows from every source.

    With `per`, `size` rows are drawn for each value of that column. `among` then limits the draw
    to rows that pass at least one of its filters, and leaves the rows' positions unchanged.
    """

    size: int
    seed: int = 0
    per: str | None = None
    among: tuple[Filter, ...] = ()


@dataclass(frozen=True)
class Rows:
    """Rows of a relation, in its order, with missing values as nulls (or NaN).

    `positions` counts from 0. It is each row's place in an in-memory source before filtering,
    and elsewhere its place among the rows that pass the filters. None stands for 0, 1, 2, ...
    `source_positions`, where known, holds the places before filtering that `positions` does not.
    `unparsed` has an entry for each column with cells that do not fit its type: those cells'
    text, and null in the other rows. Such a cell is null in `table`.

    Numbers and money are Arrow integers or floats, dates are date32 or timestamps, and text is
    string, large_string or a dictionary of those. Intervals and times of day are seconds.
    """

    table: pa.Table
    positions: NDArray[np.int64] | None = None
    unparsed: Mapping[str, pa.ChunkedArray] = field(default_factory=dict)
    source_positions: NDArray[np.int64] | None = None

    def __len__(self) -> int:
        return int(self.table.num_rows)

    @property
    def index(self) -> NDArray[np.int64]:
        """`positions` as an array, also where it is None."""
        return np.arange(len(self), dtype=np.int64) if self.positions is None else self.positions

    @property
    def numbers(self) -> NDArray[np.int64]:
        """Each row's number from 1: in the source if that has an order, else as in `index`."""
        return (self.index if self.source_positions is None else self.source_positions) + 1

    def select(self, names: Sequence[str]) -> "Rows":
        """The same rows with only these columns."""
        unparsed = {name: self.unparsed[name] for name in names if name in self.unparsed}
        return replace(self, table=self.table.select(names), unparsed=unparsed)

    def take(self, chosen: NDArray[np.int64]) -> "Rows":
        """The rows at the places `chosen`, which keep their positions."""
        table, places = self.table, arrow_of(np.asarray(chosen, np.int64))
        return Rows(
            # Arrow's take loses the length of a table without columns.
            table.take(places) if table.num_columns else _no_columns(len(chosen)),
            chosen if self.positions is None else self.positions[chosen],
            {name: cells.take(places) for name, cells in self.unparsed.items()},
            None if self.source_positions is None else self.source_positions[chosen],
        )

    def slice(self, start: int, size: int) -> "Rows":
        """At most `size` rows from the place `start`, without a copy. They keep their positions."""
        size = min(size, len(self) - start)
        positions = np.arange(start, start + size, dtype=np.int64) if start else None
        return Rows(
            self.table.slice(start, size),
            positions if self.positions is None else self.positions[start : start + size],
            {name: cells.slice(start, size) for name, cells in self.unparsed.items()},
            None if self.source_positions is None else self.source_positions[start : start + size],
        )


def concat_rows(parts: Sequence[Rows], positions: bool = False) -> Rows:
    """Concatenate rows that have the same columns. Unless `positions`, they are numbered anew."""
    unparsed = {
        name: pa.chunked_array(
            [chunk for part in parts for chunk in part.unparsed[name].chunks], cells.type
        )
        for name, cells in parts[0].unparsed.items()
    }
    batches = [batch for part in parts for batch in part.table.to_batches()]
    known = [part.source_positions for part in parts if part.source_positions is not None]
    return Rows(
        pa.Table.from_batches(batches, parts[0].table.schema),
        np.concatenate([part.index for part in parts]) if positions else None,
        unparsed,
        np.concatenate(known) if len(known) == len(parts) else None,
    )


def merged(one: Rows, other: Rows) -> Rows:
    """Combine two disjoint sets of rows that have the same columns, in the relation's order."""
    both = concat_rows([one, other], positions=True)
    return both.take(np.argsort(both.index, kind="stable"))


def _no_columns(rows: int) -> pa.Table:
    return pa.Table.from_arrays([pa.nulls(rows)], ["none"]).select([])
