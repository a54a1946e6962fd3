"""Comparing two pictures: the rows that they share, and the alignment of one with the other."""

from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from distances.columns import Floats, Indices
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.alignment import Alignment, align
from fastmapdb.sources.matching import shared_rows
from fastmapdb.sources.rows import Rows
from fastmapdb.spec import Spec

_LEAST_ROWS = 4  # Fewer points leave a turn in three dimensions open.


class PlacedRows(Protocol):
    """What is compared: a `Projection`, or the library's `Result`."""

    @property
    def name(self) -> str: ...
    @property
    def spec(self) -> Spec: ...
    @property
    def rows(self) -> Rows: ...
    @property
    def coordinates(self) -> Floats: ...


P = TypeVar("P", bound=PlacedRows)


@dataclass(frozen=True, eq=False)
class Comparison(Generic[P]):
    """Row `kept_places[i]` of `kept` is row `current_places[i]` of `current`.

    `alignment` turns, shifts and scales `kept` onto `current`. Without one, `obstacle` says why.
    """

    kept: P
    current: P
    kept_places: Indices
    current_places: Indices
    alignment: Alignment | None
    obstacle: str | None

    @property
    def coordinates(self) -> Floats:
        """Every row of `kept`, in the frame of `current` if the two are aligned."""
        points = self.kept.coordinates
        return points if self.alignment is None else self.alignment.apply(points)

    def in_kept(self, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """A mask of the current rows, as one of the kept rows."""
        mask = np.zeros(len(self.kept.rows), np.bool_)
        mask[self.kept_places] = marked[self.current_places]
        return mask

    def in_current(self, marked: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """A mask of the kept rows, as one of the current rows."""
        mask = np.zeros(len(self.current.rows), np.bool_)
        mask[self.current_places] = marked[self.kept_places]
        return mask


def compare(kept: P, current: P, progress: Progress = silent) -> Comparison[P]:
    """Match the rows of two pictures of one relation, and align `kept` by those they share."""
    progress("Matching rows", 0, None)
    if _relation(kept) != _relation(current):
        none = np.empty(0, np.int64)
        return Comparison(kept, current, none, none, None, "They show different tables.")
    in_kept, in_current = shared_rows(kept.rows.table, current.rows.table, progress)
    if len(in_kept) < min(_LEAST_ROWS, max(len(kept.rows), len(current.rows))):
        shared = f"only {counted(len(in_kept), 'row')}" if len(in_kept) else "no row"
        return Comparison(
            kept, current, in_kept, in_current, None, f"They have {shared} in common."
        )
    progress("Aligning", 0, None)
    alignment = align(kept.coordinates[in_kept], current.coordinates[in_current], scaling=True)
    if not alignment.scale > 1e-300 or np.ptp(current.coordinates[in_current], axis=0).max() == 0:
        return Comparison(
            kept, current, in_kept, in_current, None, "Their shared rows lie at one point."
        )
    return Comparison(kept, current, in_kept, in_current, alignment, None)


def _relation(result: PlacedRows) -> object:
    return result.name, result.spec.source.url, result.spec.source.query
