"""Choosing a model's pivots and landmarks."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from distances.columns import Coded, Encoded, Floats, Indices
from distances.extreme_rows import remote_rows
from distances.fastmap import AXES, Axes, place
from distances.pivots import best_pivots, farthest_pivots
from distances.refinement import Landmarks, lay_out
from distances.sweep import squares_between
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import Distance, overflow_explained, ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.model import Model

PIVOT_SAMPLE = 400
LANDMARKS = 384
LARGE_ROWS, LARGE_LANDMARKS = 50_000, 176  # A larger table has fewer landmarks, for speed.
_NOTABLE_SHARE = 4  # At most one row in so many of a sample is there for being unusual.


def fit_model(
    distance: Distance, frame: Frame, progress: Progress = silent, pivots: Encoded | None = None
) -> Model:
    """The model for `frame`, which holds no rows that the distance drops, through any `pivots`."""
    with overflow_explained():
        pivots = _pivots(distance, frame, progress) if pivots is None else pivots
        axes = Axes.through(distance.metric, _detached(pivots, distance))
    landmarks = fit_landmarks(distance, axes, frame, progress) if distance.spec.refine else None
    return Model(distance, axes, landmarks)


def _pivots(distance: Distance, frame: Frame, progress: Progress) -> Encoded:
    spec, metric = distance.spec, distance.metric
    rows = distance.encode(frame, progress)
    random = np.random.default_rng(spec.seed)
    notable = _notable_rows(distance, frame)
    tick = ticks(progress, "Choosing pivots")
    pivots = np.empty(0, np.int64)
    if spec.pivots == "best":
        sample, weights = _sample(frame, PIVOT_SAMPLE, notable, random)
        few = rows[sample]
        pivots = sample[best_pivots(squares_between(metric, few, few, tick), weights, random)]
    # A sample that lies flat does not prove that the table does.
    if spec.pivots == "farthest" or (len(pivots) < 2 * AXES and len(rows) > PIVOT_SAMPLE):
        found = farthest_pivots(metric, rows, random, tick)
        pivots = found if len(found) > len(pivots) else pivots
    return rows[pivots]


def fit_landmarks(
    distance: Distance, axes: Axes, frame: Frame, progress: Progress = silent
) -> Landmarks:
    """The landmarks that refine the picture of `axes`."""
    metric, rows = distance.metric, distance.encode(frame, progress)
    random = np.random.default_rng([distance.spec.seed, 2])
    size = LANDMARKS if (frame.stands_for or len(rows)) <= LARGE_ROWS else LARGE_LANDMARKS
    tick = ticks(progress, "Choosing landmarks")
    with overflow_explained():
        notable = _notable_rows(distance, frame)
        if len(rows) > size:
            notable = _in_turn([remote_rows(metric, rows, random, tick), notable])
        sample, weights = _sample(frame, size, notable, random)
        few = _detached(rows[sample], distance)
        squares = squares_between(metric, few, few, ticks(progress, "Refining"))
        starts = place(metric, axes, few)
        return Landmarks(few, starts, lay_out(squares, starts, weights), weights)


def _notable_rows(distance: Distance, frame: Frame) -> list[int]:
    """Extreme rows and rows of rare levels, taking from each attribute in turn."""
    each = (frame.statistics(own, distance.spec.seed).notable_rows for own in distance.codings)
    return _in_turn(each)


def _in_turn(each: Iterable[Sequence[int]]) -> list[int]:
    in_turn = itertools.chain.from_iterable(itertools.zip_longest(*each))
    return list(dict.fromkeys(row for row in in_turn if row is not None))


def _sample(
    frame: Frame, size: int, notable: list[int], random: np.random.Generator
) -> tuple[Indices, Floats]:
    """`size` rows, and for each the share of the table that it stands for."""
    count, total = len(frame), frame.stands_for or len(frame)
    if count <= size:
        return np.arange(count), np.full(count, 1 / count)
    chosen = np.array(notable[: size // _NOTABLE_SHARE], np.int64)
    drawn = random.choice(count, size, replace=False)
    drawn = drawn[~np.isin(drawn, chosen, assume_unique=True)][: size - len(chosen)]
    weights = np.r_[np.ones(len(chosen)), np.full(len(drawn), (total - len(chosen)) / len(drawn))]
    return np.r_[chosen, drawn], weights / total


def _detached(rows: Encoded, distance: Distance) -> Encoded:
    """`rows` without the other labels of their table, which a model has no need to hold."""
    columns = (
        column.compact() if isinstance(column, Coded) and coding.levels is None else column
        for coding, column in zip(distance.codings, rows.columns, strict=True)
    )
    return Encoded(len(rows), tuple(columns))
