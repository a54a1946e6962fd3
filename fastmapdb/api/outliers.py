"""The library's `Outliers`, which `Result.outliers` returns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, overload

import pyarrow as pa

from fastmapdb.analysis.outliers import Clump, Outlier, OutlierRanking, outliers_at
from fastmapdb.export.files import outlier_table, save_table

R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class Outliers(Sequence[Outlier], Generic[R]):
    """A sequence of the oddest rows, the oddest first.

    Attributes
    ----------
    result : Result
        The rows that were searched.
    ranked : tuple of Outlier
        Each row's `place`, `row`, `title`, `score` and `reasons`.
    neighbours, reference : int
        A score is the distance to the farthest of a row's `neighbours` nearest rows, among
        `reference` ordinary rows.
    typical : float
        The median score of a sample.
    rows : int
        How many rows were ranked.
    """

    result: R
    ranked: tuple[Outlier, ...]
    neighbours: int
    reference: int
    typical: float
    rows: int
    _ranking: OutlierRanking

    def __repr__(self) -> str:
        return f"Outliers(rows={[outlier.row for outlier in self]})"

    def __len__(self) -> int:
        return len(self.ranked)

    @overload
    def __getitem__(self, index: int) -> Outlier: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Outlier]: ...
    def __getitem__(self, index: int | slice) -> Outlier | Sequence[Outlier]:
        return self.ranked[index]

    @property
    def places(self) -> list[int]:
        """The rows' places in `result`."""
        return self._ranking.places

    @property
    def cutoff(self) -> float:
        """The score above which a row stands out."""
        return self._ranking.cutoff

    @property
    def flagged(self) -> int:
        """How many of all the rows stand out."""
        return self._ranking.flagged

    @property
    def clumps(self) -> tuple[Clump, ...]:
        """The same number of entries, with rows that are like one another folded into one."""
        return self._ranking.clumps

    def members(self, clump: Clump) -> list[Outlier]:
        """Open a clump.

        Parameters
        ----------
        clump : Clump
            One of `clumps`.

        Returns
        -------
        list of Outlier
            Its rows, the oddest first.
        """
        return outliers_at(self._ranking.result, clump.places)

    @property
    def table(self) -> pa.Table:
        """The rows with their coordinates, then each one's number, score and reasons."""
        return outlier_table(self._ranking)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `table`, whole or not at all.

        Parameters
        ----------
        path : path
            A file that ends in .csv, .tsv or .parquet.
        """
        save_table(self.table, path)

    def to_json(self) -> dict[str, Any]:
        """Return what ``fastmapdb outliers --json`` prints."""
        return self._ranking.to_json()


def outliers_of(result: R, ranking: OutlierRanking) -> Outliers[R]:
    """The ranking of a result's rows, as users get it."""
    figures = ranking.neighbours, ranking.reference, ranking.typical, ranking.rows
    return Outliers(result, ranking.ranked, *figures, ranking)
