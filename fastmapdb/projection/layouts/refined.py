"""The layout that lowers FastMap's stress against a few hundred landmarks."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import msgspec
import numpy as np

from distances.columns import Encoded
from distances.extreme_rows import starting_places
from distances.fastmap import Axes, place
from distances.refinement import Landmarks, lay_out
from distances.sweep import squares_between
from fastmapdb.base.progress import Progress
from fastmapdb.projection.distance import Distance, ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.layouts import Layout, Placing
from fastmapdb.projection.layouts.fastmap import place_on_axes
from fastmapdb.projection.sampling import interleaved, notable_rows, weighted_sample
from fastmapdb.projection.saved_rows import Point, SavedRows, detached, require_consistent
from fastmapdb.projection.table_rows import table_rows
from gpu.choice import Placed

LANDMARKS = 384
LARGE_ROWS, LARGE_LANDMARKS = 50_000, 176  # A larger table has fewer landmarks, for speed.


class _SavedLandmarks(msgspec.Struct):
    rows: SavedRows
    starts: list[Point]
    points: list[Point]
    weights: list[float]


@dataclass(frozen=True, eq=False)
class RefinedLayout(Layout):
    """Moves each row from its FastMap place to where its distances to `landmarks` fit best."""

    landmarks: Landmarks

    @classmethod
    def fit(cls, distance: Distance, axes: Axes, frame: Frame, progress: Progress) -> Self:
        metric, rows = distance.metric, table_rows(distance, frame, progress)
        random, total = (
            np.random.default_rng([distance.spec.seed, 2]),
            frame.stands_for or len(rows),
        )
        size = LANDMARKS if total <= LARGE_ROWS else LARGE_LANDMARKS
        notable = rows.places_of(notable_rows(distance, frame))
        if len(rows) > size:
            notable = interleaved([rows.extreme_rows(starting_places(len(rows), random)), notable])
        places, weights = weighted_sample(len(rows), total, size, notable, random)
        sample = detached(rows.take(places), distance)
        squares = squares_between(metric, sample, sample, ticks(progress, "Refining"))
        starts = place(metric, axes, sample)
        return cls(Landmarks(sample, starts, lay_out(squares, starts, weights), weights))

    def place(self, request: Placing) -> Placed:
        return place_on_axes(request, self.landmarks)

    @property
    def kept_rows(self) -> tuple[Encoded, ...]:
        return (self.landmarks.rows,)

    def saved_keys(self, distance: Distance) -> dict[str, Any]:
        landmarks = self.landmarks
        saved = _SavedLandmarks(
            SavedRows.of(landmarks.rows, distance),
            landmarks.starts.tolist(),
            landmarks.points.tolist(),
            landmarks.weights.tolist(),
        )
        return {"landmarks": saved}

    @classmethod
    def from_saved_keys(cls, keys: Mapping[str, Any], distance: Distance) -> Self:
        require_consistent(keys.get("landmarks") is not None, "landmarks")
        saved = msgspec.convert(keys["landmarks"], _SavedLandmarks)
        lists = saved.starts, saved.points, saved.weights
        require_consistent(all(len(values) == saved.rows.count for values in lists), "landmarks")
        require_consistent(math.isclose(sum(saved.weights), 1), "landmarks")
        arrays = (np.array(values, np.float64) for values in lists)
        return cls(Landmarks(saved.rows.encoded(distance), *arrays))
