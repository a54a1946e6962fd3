"""Fitting a model: its pivots, and then its layout."""

import numpy as np

from distances.columns import Encoded
from distances.fastmap import AXES, Axes
from distances.pivots import best_pivots, farthest_pivots
from distances.sweep import squares_between
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import Distance, overflow_explained, ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.layouts import layout_named
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.sampling import notable_rows, weighted_sample
from fastmapdb.projection.saved_rows import detached

PIVOT_SAMPLE = 400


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


def fit_layout(distance: Distance, axes: Axes, frame: Frame, progress: Progress) -> FittedModel:
    """The model with these `axes`, and with the layout that the distance's spec names."""
    with overflow_explained():
        layout = layout_named(distance.spec.layout).fit(distance, axes, frame, progress)
    return FittedModel(distance, axes, layout)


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
