"""Fitting a model: its pivots, and then its layout."""

import numpy as np

from distances.columns import Encoded, Floats, Indices
from distances.fastmap import AXES, Axes
from distances.metric import Metric
from distances.neighbours_kept import neighbours_kept
from distances.pivots import best_pivots
from distances.sweep import squares_between
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import Distance, overflow_explained, ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.layouts import Placing, layout_named
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.sampling import notable_rows, weighted_sample
from fastmapdb.projection.saved_rows import detached
from fastmapdb.projection.table_rows import PartOfTable, table_rows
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
    seed, rows = distance.spec.seed, table_rows(distance, frame, progress)
    random = np.random.default_rng([seed, 6])
    sample = rows.take(random.choice(len(rows), min(len(rows), TRIAL_ROWS), replace=False))
    refined = layout_named("refined").fit(distance, axes, frame, progress)
    points = refined.place(Placing(distance.metric, axes, sample, "cpu", progress)).coordinates
    tick = ticks(progress, "Choosing a layout")
    kept = neighbours_kept(distance.metric, sample, points, seed, tick)
    return "refined" if kept >= TRUE_ENOUGH else "neighbours"


def pivot_draw(total: int, seed: int) -> Indices:
    """The places of the random rows among which the pivots of a table of `total` are sought."""
    return weighted_sample(total, total, PIVOT_SAMPLE, [], np.random.default_rng(seed))[0]


def _choose_pivots(distance: Distance, frame: Frame, progress: Progress) -> Encoded:
    spec, metric = distance.spec, distance.metric
    random = np.random.default_rng(spec.seed)
    if spec.pivots == "farthest":
        return table_rows(distance, frame, progress).farthest_pivots(random)
    places, weights = _pivot_sample(distance, frame, random)
    sample = distance.encode(frame, progress)[places]
    squares = squares_between(metric, sample, sample, ticks(progress, "Choosing pivots"))
    pivots = sample[best_pivots(squares, weights, random)]
    # The sample may span fewer axes than the whole table does.
    axes = _most_axes(metric) if isinstance(frame, PartOfTable) else AXES  # It saves passes.
    if len(pivots) < 2 * axes and (frame.stands_for or len(frame)) > PIVOT_SAMPLE:
        farthest = table_rows(distance, frame, progress).farthest_pivots(random)
        return farthest if len(farthest) > len(pivots) else pivots
    return pivots


def _pivot_sample(
    distance: Distance, frame: Frame, random: np.random.Generator
) -> tuple[Indices, Floats]:
    """A weighted sample of `frame`. Of a table's part, it is the table's own if that is held."""
    total, notable = frame.stands_for or len(frame), notable_rows(distance, frame)
    if isinstance(frame, PartOfTable) and frame.places is not None:
        in_table = frame.places[notable].tolist()
        places, weights = weighted_sample(total, total, PIVOT_SAMPLE, in_table, random)
        if (held := frame.find(places)) is not None:
            return held, weights
    return weighted_sample(len(frame), total, PIVOT_SAMPLE, notable, random)


def _most_axes(metric: Metric) -> int:
    """How many axes any rows can span: plain numbers at p = 2 span one each."""
    is_euclidean = (metric.p == 2 or len(metric.terms) < 2) and all(
        term.form == "line" and term.modifier == "linear" and term.fill is not None
        for term in metric.terms
    )
    return min(AXES, len(metric.terms)) if is_euclidean else AXES
