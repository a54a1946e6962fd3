"""The rows that a fit draws from: alike whether a table is loaded or left in its source."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distances.columns import Encoded, Indices, distinct_places
from distances.extreme_rows import extreme_rows
from distances.metric import Metric
from distances.pivots import farthest_pivots
from fastmapdb.base.progress import Progress
from fastmapdb.projection.distance import Distance, ticks
from fastmapdb.projection.frame import Frame

UNKNOWN = -1


class TableRows(Protocol):
    """A table's encoded rows, by their places in it."""

    def __len__(self) -> int: ...

    def take(self, places: Indices) -> Encoded:
        """The rows at these different places."""

    def places_of(self, held: list[int]) -> list[int]:
        """The places in the table of some rows of the frame that is being fitted."""

    def extreme_rows(self, starting: Indices) -> list[int]:
        """As `distances.extreme_rows.extreme_rows`."""

    def farthest_pivots(self, random: np.random.Generator) -> Encoded:
        """The rows that `distances.pivots.farthest_pivots` finds."""

    def distinct_rows(self, order: Indices, most: int) -> tuple[Indices, Encoded]:
        """The first `most` rows, taken in this `order` of places, that equal no earlier one."""


@dataclass(frozen=True, eq=False)
class PartOfTable(Frame):
    """Some of the `stands_for` rows of a table.

    `places` has each one's place there, or `UNKNOWN`; the known ones come first and ascend.
    `whole` reads the table's other rows, and is only given while the source is open.
    """

    places: Indices | None = None
    whole: Callable[[Distance], TableRows] | None = None

    def find(self, places: Indices) -> Indices | None:
        """Where the table's rows at `places` are among these; None unless all are here."""
        if self.places is None:
            return None
        known = self.places[self.places != UNKNOWN]
        return np.searchsorted(known, places) if np.isin(places, known).all() else None


@dataclass(frozen=True, eq=False)
class LoadedRows:
    """`TableRows` that are in memory."""

    metric: Metric
    rows: Encoded
    progress: Progress

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, places: Indices) -> Encoded:
        return self.rows[places]

    def places_of(self, held: list[int]) -> list[int]:
        return held

    def extreme_rows(self, starting: Indices) -> list[int]:
        tick = ticks(self.progress, "Choosing landmarks")
        return extreme_rows(self.metric, self.rows, starting, tick)

    def farthest_pivots(self, random: np.random.Generator) -> Encoded:
        tick = ticks(self.progress, "Choosing pivots")
        return self.rows[farthest_pivots(self.metric, self.rows, random, tick)]

    def distinct_rows(self, order: Indices, most: int) -> tuple[Indices, Encoded]:
        drawn = most
        while True:  # Draw more only where duplicates leave too few.
            drawn *= 2
            distinct = order[distinct_places(self.rows[order[:drawn]])]
            if len(distinct) >= most or drawn >= len(order):
                return distinct[:most], self.rows[distinct[:most]]


def table_rows(distance: Distance, frame: Frame, progress: Progress) -> TableRows:
    """The whole table that `frame` is a part of, if that can be read; else the frame's rows."""
    if isinstance(frame, PartOfTable) and frame.whole is not None:
        return frame.whole(distance)
    return LoadedRows(distance.metric, distance.encode(frame, progress), progress)
