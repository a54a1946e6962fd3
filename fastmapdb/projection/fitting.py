"""Fitting a model: its pivots, and then its layout."""

import numpy as np

from distances.columns import Encoded, Floats, Indices
from distances.fastmap import AXES, Axes
from distances.neighbours_kept import neighbours_kept
from distances.pivots import best_pivots, farthest_pivots
from distances.sweep import squares_between
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import Distance, overflow_explained, ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.layouts import Placing, layout_named
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.sampling import notable_rows, weighted_sample
from fastmapdb.projection.saved_rows import detached
from fastmapdb.spec import with_layout
from fastmapdb.spec.layouts import AUTO

PIVOT_SAMPLE = 400
# The automatic layout is "refined" if that keeps this share of the neighbours among so many rows.
TRUE_ENOUGH, TRIAL_ROWS = 0.8, 2000


def fit_model(
    distance: Distance, frame: Frame, progress: Progress = silent, pivots: Encoded | None = None
) -> FittedModel:
    """Fit a model to `frame`, which holds no row that a `drop` rule names.

    The pivots are chosen here unless `pivots` gives them.
    """
    with overflow_explained():
        pivots = _choose_pivots(distance, frame, progress) if pivots is None else pivots
        axes = Axes.through(distance.metric, detached(pivots, distance))
    return fit_layout(distance, axes, frame, progress)


def fit_layout(
    distance: Distance,
    axes: Axes,
    frame: Frame,
    progress: Progress,
    on_show: FittedModel | None = None,
) -> FittedModel:
    """The model with these `axes`, and with the layout that the distance's spec names or implies.

    If the model `on_show`, which was fitted to the same table, has that layout too, the fit may
    go on from its picture.
    """
    with overflow_explained():
        if distance.spec.layout == AUTO:
            spec = with_layout(distance.spec, _suitable_layout(distance, axes, frame, progress))
            distance = Distance(spec, distance.attributes)
        kind = layout_named(distance.spec.layout)
        if on_show is None or not isinstance(on_show.layout, kind):
            return FittedModel(distance, axes, kind.fit(distance, axes, frame, progress))

        def earlier(places: Indices) -> Floats:
            rows = on_show.distance.encode(frame, progress)[places]
            return on_show.place("cpu", rows, progress).coordinates

        layout = on_show.layout.refit(distance, axes, frame, progress, earlier)
        return FittedModel(distance, axes, layout)


def _suitable_layout(distance: Distance, axes: Axes, frame: Frame, progress: Progress) -> str:
    """ "refined" if that keeps most of the neighbours within a sample, else "neighbours"."""
    seed, rows = distance.spec.seed, distance.encode(frame, progress)
    random = np.random.default_rng([seed, 6])
    sample = rows[random.choice(len(rows), min(len(rows), TRIAL_ROWS), replace=False)]
    refined = layout_named("refined").fit(distance, axes, frame, progress)
    points = refined.place(Placing(distance.metric, axes, sample, "cpu", progress)).coordinates
    tick = ticks(progress, "Choosing a layout")
    kept = neighbours_kept(distance.metric, sample, points, seed, tick)
    return "refined" if kept >= TRUE_ENOUGH else "neighbours"


def _choose_pivots(distance: Distance, frame: Frame, progress: Progress) -> Encoded:
    spec, metric = distance.spec, distance.metric
    rows = distance.encode(frame, progress)
    random = np.random.default_rng(spec.seed)
    tick = ticks(progress, "Choosing pivots")
    pivots = np.empty(0, np.int64)
    if spec.pivots == "best":
        notable = notable_rows(distance, frame)
        places, weights = weighted_sample(frame, PIVOT_SAMPLE, notable, random)
        sample = rows[places]
        pivots = places[best_pivots(squares_between(metric, sample, sample, tick), weights, random)]
    # The sample may span fewer than three axes although the whole table spans them all.
    if spec.pivots == "farthest" or (len(pivots) < 2 * AXES and len(rows) > PIVOT_SAMPLE):
        farthest = farthest_pivots(metric, rows, random, tick)
        pivots = farthest if len(farthest) > len(pivots) else pivots
    return rows[pivots]
