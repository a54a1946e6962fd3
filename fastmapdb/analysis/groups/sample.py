"""The sample of a table's rows in which its groups are sought."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from distances.columns import Encoded, Floats, Indices, distinct_places
from distances.metric import Metric
from distances.sweep import squares_between
from distances.threads import Tick, in_parallel
from fastmapdb.analysis.groups.partitions import Geometry, Singles
from fastmapdb.analysis.groups.verdict import verdict_on
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import counted
from fastmapdb.projection.annotators.groups import Verdict

SAMPLE_ROWS = 2000
MOST_GROUPS_FOUND = 20
_FEWEST_ROWS_PER_GROUP = 5  # On average, where the count is to be found.
_FARTHEST = 1e6  # Distances are cut off at this many typical ones, to fit single precision.


def grouped_places(count: int, seed: int) -> Indices:
    """The rows, among so many, in which groups are sought."""
    return np.random.default_rng([seed, 8]).choice(count, min(count, SAMPLE_ROWS), replace=False)


@dataclass(frozen=True, eq=False)
class GroupSample:
    """The `places` of the sample's rows, in random order, and their `geometry`.

    Rows that lie farther than `reach` from the others are left out, because each would take a
    group for itself. The geometry's distances are in units of `typical`, the median distance.
    """

    metric: Metric
    rows: Encoded
    places: Indices
    geometry: Geometry
    typical: float
    reach: float

    @classmethod
    def drawn(cls, metric: Metric, rows: Encoded, places: Indices, seed: int, tick: Tick) -> Self:
        """The sample of `rows` at the `grouped_places`."""
        return cls._at(metric, rows, places, seed, tick, keep_far_rows=False)

    @classmethod
    def _at(
        cls,
        metric: Metric,
        rows: Encoded,
        places: Indices,
        seed: int,
        tick: Tick,
        keep_far_rows: bool,
    ) -> Self:
        distances = np.sqrt(squares_between(metric, rows[places], rows[places], tick))
        apart = distances[:200][distances[:200] > 0]
        typical = float(np.median(apart)) if len(apart) else 1.0
        rank = min(int(np.clip(len(places) // 10, 1, 5)), len(places) - 1)
        isolation = np.partition(distances, rank, axis=1)[:, rank]
        reach = max(typical, 3 * float(np.quantile(isolation, 0.9)))
        distances = _in_units(distances, typical)
        if not keep_far_rows and not (near := isolation <= reach).all():
            places, distances = places[near], distances[near].compress(near, axis=1)
        return cls(
            metric,
            rows[places],
            places,
            Geometry(distances, MOST_GROUPS_FOUND, seed),
            typical,
            reach,
        )

    def best_labels(self, tick: Tick) -> tuple[Indices, Verdict]:
        """The labels of the best count of groups, and the verdict on them."""
        geometry = self.geometry
        most = min(MOST_GROUPS_FOUND, len(self.places) // _FEWEST_ROWS_PER_GROUP)
        if min(most, geometry.distinct_count) < 2:
            return np.zeros(len(self.places), np.int64), "none"
        geometry.prepare()
        counts = range(2, min(most, geometry.distinct_count) + 1)
        options = in_parallel(geometry.partition, counts, tick)
        top = max(options, key=lambda option: option.merit)
        # Merits differ by chance by about the cut. Within that, the seed would pick the count.
        best = next(option for option in options if option.merit >= top.merit * (1 - top.cut))
        whole = geometry.unsliced(top)

        def measure(rows: Encoded) -> Singles:
            return _in_units(np.sqrt(squares_between(self.metric, rows, rows)), self.typical)

        verdict = verdict_on(
            self.rows, measure, (top if whole else best).count, geometry.seed, tick
        )
        return (whole or geometry.reshaped(best)).labels, verdict

    def large_enough_for(self, count: int, every_row: Encoded, tick: Tick) -> Self:
        """This sample, or one with enough different rows for `count` groups if the table has."""
        if count <= self.geometry.distinct_count:
            return self
        distinct = distinct_places(every_row)[:SAMPLE_ROWS]
        places = np.r_[self.places, np.setdiff1d(distinct, self.places)]
        wider = self._at(
            self.metric, every_row, places, self.geometry.seed, tick, keep_far_rows=True
        )
        if count > wider.geometry.distinct_count:
            rows = counted(wider.geometry.distinct_count, "distinct row")
            raise DataError(f"Cannot make {count:,} groups of {rows}. Ask for fewer groups.")
        return wider


def _in_units(distances: Floats, typical: float) -> Singles:
    return np.minimum(distances / typical, _FARTHEST).astype(np.float32)
