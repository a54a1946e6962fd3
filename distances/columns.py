"""Encoded rows: the columns that the kernels read."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.buffers import arrow_of, values_of

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]

MISSING = -1
_NO_SUCH_LABEL = -2


@dataclass(frozen=True, eq=False)
class Coded:
    """Text as codes into distinct labels; `MISSING` where there is none."""

    codes: NDArray[np.int32]
    labels: pa.LargeStringArray

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: slice | Indices) -> "Coded":
        return Coded(self.codes[rows], self.labels)

    def counts(self) -> Indices:
        """How many rows hold each label."""
        return np.bincount(self.codes + 1, minlength=len(self.labels) + 1)[1:]

    def compact(self) -> "Coded":
        """The same values, without the labels that no row holds."""
        used, codes = np.unique(self.codes, return_inverse=True)
        has_missing = int(len(used) > 0 and used[0] == MISSING)
        return Coded(
            (codes - has_missing).astype(np.int32), self.labels.take(arrow_of(used[has_missing:]))
        )

    def tolist(self) -> list[str | None]:
        """The values as Python strings."""
        compacted = self.compact()
        labels = [*compacted.labels.to_pylist(), None]
        return [labels[code] for code in compacted.codes]


Column: TypeAlias = Floats | Coded
"""Numbers, where NaN and infinities are missing, or coded text."""


@dataclass(frozen=True, eq=False)
class Encoded:
    """`count` rows, as one column for each term of a metric."""

    count: int
    columns: tuple[Column, ...]

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, rows: slice | Indices) -> "Encoded":
        count = len(range(self.count)[rows]) if isinstance(rows, slice) else len(rows)
        return Encoded(count, tuple(column[rows] for column in self.columns))


def present(column: Column) -> NDArray[np.bool_]:
    """Which rows hold a value."""
    return np.asarray(column.codes != MISSING if isinstance(column, Coded) else np.isfinite(column))


def codes_among(targets: Coded, rows: Coded) -> NDArray[np.int32]:
    """The targets' values as codes of the rows' labels. A label that the rows lack matches none."""
    if targets.labels is rows.labels:
        return targets.codes
    targets = targets.compact()
    among = values_of(pc.index_in(rows.labels, value_set=targets.labels), np.int32, MISSING)
    codes = np.full(len(targets.labels) + 1, _NO_SUCH_LABEL, np.int32)
    codes[among[among != MISSING]] = np.flatnonzero(among != MISSING)
    codes[MISSING] = MISSING
    return codes[targets.codes]


def first_equal_rows(rows: Encoded, targets: Encoded) -> list[int | None]:
    """For each target, the first row with the same values; None if there is none."""
    candidates = [np.arange(len(rows))] * len(targets)
    for column, target_column in zip(rows.columns, targets.columns, strict=True):
        if isinstance(column, Coded) and isinstance(target_column, Coded):
            values, wanted = column.codes, codes_among(target_column, column)
        else:
            values, wanted = np.asarray(column), np.asarray(target_column)
        candidates = [
            matches[
                values[matches] == value if np.isfinite(value) else ~np.isfinite(values[matches])
            ]
            for matches, value in zip(candidates, wanted, strict=True)
        ]
    return [int(matches[0]) if len(matches) else None for matches in candidates]


def distinct_places(rows: Encoded) -> Indices:
    """The place of the first of each set of equal rows, in ascending order."""
    ranks = np.zeros(len(rows), np.int64)
    for column in rows.columns:
        values = (
            column.codes if isinstance(column, Coded) else np.where(present(column), column, np.nan)
        )
        levels, codes = np.unique(values, return_inverse=True)
        kinds, ranks = np.unique(ranks * len(levels) + codes, return_inverse=True)
        if len(kinds) == len(rows):
            break
    return np.sort(np.unique(ranks, return_index=True)[1])
