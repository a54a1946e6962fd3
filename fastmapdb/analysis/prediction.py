"""Every row's class as its nearest rows see it, and how often they are right."""

import numpy as np
import pyarrow as pa

from distances.buffers import arrow_of
from distances.columns import MISSING, Coded, Encoded, Indices
from fastmapdb.analysis.annotating import Annotation, added_columns, with_added_columns
from fastmapdb.attributes.legend import plain_values
from fastmapdb.attributes.values import coded_of
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import counted
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.annotators.classes import ClassVoter, ClassVotes, Level
from fastmapdb.projection.annotators.requests import predicted_column
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.projection.saved_rows import detached, most_saved_rows

MOST_CLASSES = 1000
_FEWEST_VOTERS_PER_CLASS = 20


def predict_classes(
    projection: Projection, class_: str | None = None, progress: Progress = silent
) -> ClassVotes:
    """The votes on the column `class_`, or the spec's, by the model's voters if it has them."""
    voter = projection.model.annotators.get("predict")
    if isinstance(voter, ClassVoter) and class_ in (None, voter.column):
        added = added_columns(projection, progress)
        return voter.votes_in(_frame_with(projection, voter.column, progress), added)
    name = _class_to_predict(projection, class_)
    frame = _frame_with(projection, name, progress)
    voter = _fit_voter(projection, name, frame, projection.encoded)
    return _votes(voter, frame, projection.encoded, progress)


def fit_prediction(projection: Projection, progress: Progress) -> Annotation:
    """The voter for the spec's class. Of a sample, it takes the `labelled` rows beyond it."""
    name, labelled = _class_to_predict(projection, None), projection.labelled
    if labelled is None:
        frame = _frame_with(projection, name, progress)
        return Annotation(_fit_voter(projection, name, frame, projection.encoded))
    distance = projection.model.distance
    frame = labelled.frame.complete(distance.required)
    rows = distance.encode(frame, progress)
    voter = _fit_voter(projection, name, frame, rows)
    if not labelled.complete:
        return Annotation(voter)
    return Annotation(
        voter, findings=_votes(voter, frame, rows, progress).findings(frame.rows.numbers)
    )


def _class_to_predict(projection: Projection, class_: str | None) -> str:
    name = predicted_column(projection.spec) if class_ is None else class_
    if name is None:
        raise SpecError(
            Message("There is no class to predict; ", Remedy("name one with", Option("class")), ".")
        )
    if name in ClassVoter.adds and projection.spec.predict:
        raise SpecError(
            f'"{name}" is the prediction itself. To use it as the class, name the column to '
            'predict in the spec: predict = "COLUMN".'
        )
    return name


def _frame_with(projection: Projection, name: str, progress: Progress) -> Frame:
    """The rows, with the column `name` even if that is an added one."""
    is_added = name in projection.model.added_names
    return (with_added_columns(projection, progress) if is_added else projection).frame


def _votes(voter: ClassVoter, frame: Frame, rows: Encoded, progress: Progress) -> ClassVotes:
    known = voter.known_labels(frame)
    return ClassVotes(voter, known, *voter.predict(rows, known, progress))


def _fit_voter(projection: Projection, name: str, frame: Frame, rows: Encoded) -> ClassVoter:
    """The voter made of the rows that have a class, or of a sample with some of every class."""
    metric = projection.metric
    frame.column(name)
    if name not in frame.rows.table.column_names:
        raise DataError(f'The column "{name}" was not read. Add it to keep, or make it the class.')
    cells = coded_of(frame.values(name), frame.rows.unparsed.get(name)).compact()
    labelled = np.flatnonzero(cells.codes != MISSING)
    if len(labelled) < 2:
        count = counted(len(labelled), "row")
        raise DataError(f'Predicting "{name}" needs two rows with a class, and it has {count}.')
    if len(cells.labels) > MOST_CLASSES:
        raise DataError(
            f'"{name}" has {len(cells.labels):,} different values, and at most {MOST_CLASSES:,} '
            "classes can be predicted. Choose a column of categories."
        )
    if all(term.name == name for term in metric.terms):
        raise DataError(f'Predicting "{name}" needs another attribute in the distance.')
    order = np.random.default_rng([projection.spec.seed, 9]).permutation(labelled)
    places = _with_every_class(order, cells, most_saved_rows(len(metric.terms)))
    voters = detached(rows[places], projection.model.distance)
    labels = cells.codes[places].astype(np.int64)
    return ClassVoter.of(name, _levels(frame, name, cells), metric, voters, labels)


def _with_every_class(order: Indices, cells: Coded, most: int) -> Indices:
    """The first `most` of `order`, and later rows of the classes that have too few among those."""
    codes = cells.codes[order]
    by_class = np.argsort(codes, kind="stable")
    ranks = np.empty(len(order), np.int64)
    ranks[by_class] = np.arange(len(order)) - np.searchsorted(codes[by_class], codes[by_class])
    return order[(np.arange(len(order)) < most) | (ranks < _FEWEST_VOTERS_PER_CLASS)]


def _levels(frame: Frame, name: str, cells: Coded) -> tuple[Level, ...]:
    """The classes as the column holds them, if that is as booleans or numbers, and else as text."""
    values = plain_values(frame.values(name))
    kinds = pa.types.is_boolean, pa.types.is_integer, pa.types.is_float64
    if name in frame.rows.unparsed or not any(is_kind(values.type) for is_kind in kinds):
        return tuple(cells.labels.to_pylist())
    codes, firsts = np.unique(cells.codes, return_index=True)
    return tuple(values.take(arrow_of(firsts[codes != MISSING])).to_pylist())
