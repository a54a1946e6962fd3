"""The rows that are least like any others by the true distance, and the attributes responsible."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from distances.columns import Indices
from distances.isolation import most_isolated, nearest_in
from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import running_kernels, ticks
from fastmapdb.projection.distance_parts import terms_between
from fastmapdb.projection.outlier_reasons import Reason, reasons_for
from fastmapdb.projection.projection import Projection

REFERENCE_ROWS = 5000
NEIGHBOURS = 10
_TYPICAL_ROWS = 200


@dataclass(frozen=True)
class Outlier:
    """`place` indexes the result's rows, and `row` is its `row_index` counted from 1."""

    place: int
    row: int
    score: float
    reasons: tuple[Reason, ...]

    @property
    def text(self) -> str:
        return "; ".join(reason.text for reason in self.reasons)


@dataclass(frozen=True, eq=False)
class OutlierRanking:
    """The oddest rows of `result`, the oddest first.

    A score is the distance to the farthest of a row's `neighbours` nearest rows, among `reference`
    seeded rows. `typical` is the median score of a sample, and `rows` counts the rows that were
    ranked, which may be more than `result` holds.
    """

    result: Projection
    ranked: tuple[Outlier, ...]
    neighbours: int
    reference: int
    typical: float
    rows: int

    def __len__(self) -> int:
        return len(self.ranked)

    @property
    def places(self) -> list[int]:
        return [outlier.place for outlier in self.ranked]

    def to_json(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "neighbours": self.neighbours,
            "reference": self.reference,
            "typical_score": self.typical,
            "outliers": [
                {
                    "row": outlier.row,
                    "score": outlier.score,
                    "reasons": [reason.to_json() for reason in outlier.reasons],
                }
                for outlier in self.ranked
            ],
        }


def reference_of(rows: int, seed: int) -> tuple[Indices, int]:
    """The places of the reference among so many rows, and how many neighbours a score takes in."""
    size = min(rows, REFERENCE_ROWS)
    return np.random.default_rng(seed).choice(rows, size, replace=False), _neighbours(size)


def _neighbours(size: int) -> int:
    # In a small table, the tenth nearest row would belong to another cluster.
    return max(1, min(NEIGHBOURS, size // 5))


def find_outliers(
    result: Projection, top: int = 10, progress: Progress = silent, reference: Indices | None = None
) -> OutlierRanking:
    """The `top` oddest rows, without any whose score is 0. `reference` is in random order."""
    if isinstance(top, bool) or not isinstance(top, Integral) or top < 1:
        raise SpecError(f"top must be a whole number of 1 or more, not {top!r}.")
    metric, rows = result.metric, result.encoded
    if reference is None:
        reference = reference_of(len(rows), result.spec.seed)[0]
    size, k = len(reference), _neighbours(len(reference))
    if size < 2 or not metric.terms:
        return OutlierRanking(result, (), 0, size, 0.0, len(rows))
    with running_kernels(progress, "Finding outliers") as tick:
        places, squares = most_isolated(metric, rows, reference, k, int(top), tick)
        places, scores = places[squares > 0], np.sqrt(squares[squares > 0])
        tick = ticks(progress, "Explaining outliers")
        sample = reference[:_TYPICAL_ROWS]
        around, typical = nearest_in(metric, rows, sample, reference, k, tick)
        nearest, gaps = nearest_in(metric, rows, places, reference, k, tick)
    usual = terms_between(metric, rows[sample.repeat(k)], rows[around.ravel()], tick).mean(axis=1)
    reasons = reasons_for(result, places, nearest, gaps, usual, tick)
    numbers = result.row_index[places] + 1
    ranked = tuple(map(Outlier, places.tolist(), numbers.tolist(), scores.tolist(), reasons))
    median = float(np.median(np.sqrt(typical.max(axis=1))))
    return OutlierRanking(result, ranked, k, size, median, len(rows))
