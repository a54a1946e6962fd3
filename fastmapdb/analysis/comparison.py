"""Comparing two pictures: the rows that they share, and the alignment of one with the other."""

from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.columns import Floats, Indices
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.alignment import Alignment, align
from fastmapdb.sources.rows import Rows
from fastmapdb.spec import Spec

_LEAST_ROWS = 4  # Fewer points leave a turn in three dimensions open.
_MIXER = np.uint64(0x9E3779B97F4A7C15)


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
        return Comparison(kept, current, none, none, None, "They show different relations.")
    in_kept, in_current = _shared_rows(kept, current, progress)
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


def _shared_rows(
    kept: PlacedRows, current: PlacedRows, progress: Progress
) -> tuple[Indices, Indices]:
    """Match rows by their cells, since a row's position depends on the filters and the database."""
    one, other = kept.rows.table, current.rows.table
    if one is other:
        return np.arange(len(one)), np.arange(len(one))
    pairs = [(one[name], other[name]) for name in one.column_names if name in other.column_names]
    pairs = [(a, b) for a, b in pairs if _plain(a.type) == _plain(b.type)]
    pairs = [(a, b) for a, b in pairs if not pa.types.is_nested(a.type)]
    if not pairs:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    keys = np.zeros(len(one) + len(other), np.uint64)
    for done, (a, b) in enumerate(pairs):
        progress("Matching rows", done, len(pairs))
        plain = _plain(a.type)
        cells = pa.chunked_array([*a.cast(plain).chunks, *b.cast(plain).chunks], plain)
        codes = pc.dictionary_encode(cells.combine_chunks(), null_encoding="encode").indices
        keys = _mixed(keys, codes.to_numpy())
    _, in_kept, in_current = np.intersect1d(
        _numbered(keys[: len(one)]), _numbered(keys[len(one) :]), True, return_indices=True
    )
    order = np.argsort(in_kept)
    return in_kept[order], in_current[order]


def _plain(stored: pa.DataType) -> pa.DataType:
    stored = stored.value_type if pa.types.is_dictionary(stored) else stored
    return pa.large_string() if pa.types.is_string(stored) else stored


def _mixed(keys: NDArray[np.uint64], codes: NDArray[Any]) -> NDArray[np.uint64]:
    """A 64-bit hash of each key with its code."""
    keys = (keys + codes.astype(np.uint64) + np.uint64(1)) * _MIXER
    return (keys ^ keys >> np.uint64(32)) * _MIXER


def _numbered(keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Keys that tell equal rows apart by their order, so that the nth matches the nth."""
    order = np.argsort(keys, kind="stable")
    ranked, repeats = keys[order], np.empty(len(keys), np.int64)
    repeats[order] = np.arange(len(keys)) - np.searchsorted(ranked, ranked)
    return _mixed(keys, repeats)
