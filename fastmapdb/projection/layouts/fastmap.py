"""The layout that is FastMap alone."""

from collections.abc import Mapping
from typing import Any

from distances.fastmap import Axes
from distances.refinement import Landmarks
from fastmapdb.base.progress import Progress
from fastmapdb.projection.distance import Distance, ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.layouts import Layout, Placing
from gpu.choice import Placed, place_on


class FastMapLayout(Layout):
    """Places each row by its distances to the pivots."""

    @classmethod
    def fit(cls, distance: Distance, axes: Axes, frame: Frame, progress: Progress) -> Layout:
        return cls()

    def place(self, request: Placing) -> Placed:
        return place_on_axes(request)

    def saved_keys(self, distance: Distance) -> dict[str, Any]:
        return {"landmarks": None}

    @classmethod
    def from_saved_keys(cls, keys: Mapping[str, Any], distance: Distance) -> Layout:
        return cls()


def place_on_axes(request: Placing, landmarks: Landmarks | None = None) -> Placed:
    """The rows' FastMap coordinates, refined against any `landmarks`."""
    return place_on(
        request.device,
        request.metric,
        request.axes,
        landmarks,
        request.rows,
        ticks(request.progress, "Placing"),
        ticks(request.progress, "Refining"),
        request.starts,
        request.rows_in_all,
    )
