"""The layout in which like rows gather into islands."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import msgspec
import numpy as np

from distances.columns import Encoded, Floats, Indices
from distances.fastmap import Axes
from distances.nearest import CellIndex
from distances.neighbour_layout import NEIGHBOURS, lay_out_neighbours
from distances.neighbour_placing import Anchors
from fastmapdb.attributes.fitted import Fitted
from fastmapdb.base.progress import Progress
from fastmapdb.projection.distance import Distance, device_explained, ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.layouts import Earlier, Layout, Placing
from fastmapdb.projection.layouts.refined import RefinedLayout
from fastmapdb.projection.sampling import random_order
from fastmapdb.projection.saved_rows import (
    Point,
    SavedRows,
    detached,
    most_saved_rows,
    require_consistent,
)
from fastmapdb.projection.table_rows import table_rows
from gpu.choice import Placed, place_among_on, search_on

_CELLS_SEARCHED = 12
_SCALE_BITS = 24


class _SavedAnchors(msgspec.Struct):
    rows: SavedRows
    points: list[Point]
    reaches: list[float]
    grain: float


@dataclass(frozen=True, eq=False)
class NeighboursLayout(Layout):
    """Places each row among its nearest `anchors`.

    `warnings` say if the GPU failed during the fit. Each placing repeats them; none is saved.
    """

    anchors: Anchors
    warnings: tuple[str, ...] = ()

    @classmethod
    def fit(cls, distance: Distance, axes: Axes, frame: Frame, progress: Progress) -> Layout:
        return _fit(distance, axes, frame, progress, None)

    def refit(
        self, distance: Distance, axes: Axes, frame: Frame, progress: Progress, earlier: Earlier
    ) -> Layout:
        def in_grains(places: Indices) -> Floats:
            return earlier(places) / self.anchors.grain

        return _fit(distance, axes, frame, progress, in_grains)

    def place(self, request: Placing) -> Placed:
        tick = ticks(request.progress, "Placing among neighbours")
        placed = place_among_on(
            request.device, self.anchors, request.rows, tick, request.rows_in_all
        )
        return replace(placed, warnings=self.warnings + placed.warnings)

    @property
    def kept_rows(self) -> tuple[Encoded, ...]:
        return (self.anchors.index.rows,)

    def saved_keys(self, distance: Distance) -> dict[str, Any]:
        anchors = self.anchors
        rows = SavedRows.of(anchors.index.rows, distance)
        points, reaches = anchors.points.tolist(), anchors.reaches.tolist()
        return {"anchors": _SavedAnchors(rows, points, reaches, anchors.grain)}

    @classmethod
    def from_saved_keys(cls, keys: Mapping[str, Any], distance: Distance) -> Self:
        saved = msgspec.convert(keys.get("anchors"), _SavedAnchors)
        sizes_agree = len(saved.points) == len(saved.reaches) == saved.rows.count > 0
        require_consistent(sizes_agree and saved.grain > 0 and min(saved.reaches) >= 0, "anchors")
        index = CellIndex.of(distance.metric, saved.rows.encoded(distance))
        points, reaches = np.array(saved.points, float), np.array(saved.reaches, float)
        return cls(Anchors(index, points, reaches, saved.grain))


def _fit(
    distance: Distance, axes: Axes, frame: Frame, progress: Progress, earlier: Earlier | None
) -> NeighboursLayout:
    exact_metric, distance = distance.metric, _with_rounded_scales(distance)
    metric, every_row = distance.metric, table_rows(distance, frame, progress)
    axes, random = Axes.through(metric, axes.pivots), np.random.default_rng([distance.spec.seed, 7])
    order = random_order(len(every_row), random)
    places, rows = every_row.distinct_rows(order, most_saved_rows(len(metric.terms)))
    rows = detached(rows, distance)
    refined = RefinedLayout.fit(distance, axes, frame, progress)
    starts = refined.place(Placing(metric, axes, rows, "cpu", progress)).coordinates

    tick = ticks(progress, "Finding neighbours")
    index = CellIndex.of(metric, rows, tick)
    with device_explained():
        nearest, warnings = search_on(
            distance.spec.device, index, rows, NEIGHBOURS + 1, _CELLS_SEARCHED, tick
        )
    reaches = np.sqrt(np.where(nearest.places < 0, 0, nearest.squares).max(axis=1))
    neighbours = nearest.without(np.arange(len(rows)))
    tick = ticks(progress, "Gathering neighbours")
    resumed = None if earlier is None else earlier(places)
    picture = lay_out_neighbours(metric, rows, neighbours, starts, random, tick, resumed)
    index = CellIndex.of(exact_metric, rows, tick)  # As a saved model will build it.
    return NeighboursLayout(Anchors(index, picture.points, reaches, picture.grain), warnings)


def _with_rounded_scales(distance: Distance) -> Distance:
    """`distance` without the last digits of its scales and means.

    Those depend on the order in which a database sums, and the forces would magnify them.
    """

    def rounded(attribute: Fitted) -> Fitted:
        step = math.ldexp(1.0, math.frexp(attribute.scale)[1] - _SCALE_BITS)
        scale, fill = attribute.scale, attribute.fill
        fill = None if fill is None else fill - math.remainder(fill, step)
        return msgspec.structs.replace(
            attribute, scale=scale - math.remainder(scale, step), fill=fill
        )

    return Distance(distance.spec, tuple(map(rounded, distance.attributes)))
