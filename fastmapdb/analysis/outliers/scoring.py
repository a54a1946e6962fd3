"""Fitting the outlier score and its cut-off to a table, and scoring all its rows."""

from dataclasses import replace
from functools import partial

import numpy as np

from distances.columns import Floats, Indices
from distances.cutoff import cutoff_of
from distances.isolation import kth_distances, ordinary_rows
from distances.sweep import distance_matrix
from distances.threads import Tick
from fastmapdb.analysis.annotating import Annotation
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.annotators.scores import OutlierScorer
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.outlier_reasons import usual_values
from fastmapdb.projection.projection import Projection
from fastmapdb.projection.saved_rows import detached

SAMPLE_ROWS, NEIGHBOURS = 2000, 10
_CUTOFF_ROWS = 20_000


def scorer_of(projection: Projection, progress: Progress = silent) -> OutlierScorer:
    """The model's scorer, or else one fitted to these rows, with any cut-off of the spec."""
    scorer = projection.model.annotators.get("scores")
    if not isinstance(scorer, OutlierScorer):
        scorer, _ = projection.measured("a reference", partial(_fit, projection), progress)
    cutoff = projection.spec.cutoff
    return scorer if cutoff in (None, scorer.cutoff) else replace(scorer, cutoff=cutoff)


def with_cutoff(model: FittedModel, cutoff: float | None) -> FittedModel:
    """`model` with another cut-off, if one is given and the model scores rows."""
    scorer = model.annotators.get("scores")
    if cutoff is None or not isinstance(scorer, OutlierScorer):
        return model
    return replace(model, annotators={**model.annotators, "scores": replace(scorer, cutoff=cutoff)})


def scores_of(projection: Projection, progress: Progress = silent) -> Floats:
    """Every row's score. The array is shared, and so is read-only."""

    def measure(tick: Tick) -> Floats:
        scores = np.empty(0)
        if "scores" not in projection.model.annotators:
            _, scores = projection.measured("a reference", partial(_fit, projection), progress)
        if len(scores) < len(projection.encoded):
            scores = scorer_of(projection, progress).scores(projection.encoded, progress)
        scores.flags.writeable = False
        return scores

    return projection.measured("scores", measure, progress)


def fit_scores(projection: Projection, progress: Progress) -> Annotation:
    """The scorer as an annotator of the model."""
    scorer, scores = scorer_of(projection, progress), scores_of(projection, progress)
    columns = scorer.columns_for(scores, projection.frame, projection.encoded, progress)
    return Annotation(scorer, columns)


def scored_places(count: int, seed: int) -> Indices:
    """The rows, among so many, that decide the cut-off. The first give the reference."""
    return np.random.default_rng(seed).choice(count, min(count, _CUTOFF_ROWS), replace=False)


def _fit(projection: Projection, tick: Tick) -> tuple[OutlierScorer, Floats]:
    """A scorer, and the scores of the sample of rows that decided its cut-off, in their order."""
    metric, rows = projection.metric, projection.encoded
    if len(rows) < 2 or not metric.terms:
        return OutlierScorer(metric, rows[:0], 0, 0.0, 0.0, ()), np.zeros(len(rows))
    frame, rows, drawn = projection.draw(scored_places)
    sample = drawn[:SAMPLE_ROWS]
    # In a small table, the tenth nearest row would belong to another cluster.
    k = max(1, min(NEIGHBOURS, len(sample) // 5))
    distance = projection.model.distance
    chosen = sample[
        ordinary_rows(distance_matrix(metric, detached(rows[sample], distance), tick), k)
    ]
    reference = detached(rows[chosen], distance)
    scores = kth_distances(metric, reference, rows[np.sort(drawn)], k, tick)
    currencies = {name: column.currency for name, column in projection.frame.columns.items()}
    usual = usual_values(metric, frame.rows, rows, chosen, k, currencies, tick)
    typical = float(np.median(scores))
    scorer = OutlierScorer(metric, reference, k, cutoff_of(scores), typical, usual)
    return scorer, scores if frame is projection.frame else scores[:0]
