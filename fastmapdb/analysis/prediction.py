"""Every row's class as its nearest rows see it, and how often they are right."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from distances.buffers import arrow_of
from distances.columns import MISSING, Coded, Floats, Indices
from fastmapdb.analysis.annotating import Annotation
from fastmapdb.attributes.legend import plain_values
from fastmapdb.attributes.values import coded_of
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import counted
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.annotators.classes import ClassVoter, Level
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.projection.saved_rows import detached, most_saved_rows

MOST_CLASSES = 1000
MISTAKE_CONFIDENCE = 0.75  # The share of the vote against a row's class that casts doubt on it.
_FEWEST_VOTERS_PER_CLASS = 20


@dataclass(frozen=True, eq=False)
class ClassVotes:
    """For each row its `known` label, and the `predicted` one with its `confidence`.

    Labels are places among the levels of `voter`, and negative where there is none.
    """

    voter: ClassVoter
    known: Indices
    predicted: Indices
    confidence: Floats

    @property
    def accuracy(self) -> float | None:
        """The share of the rows with a class that the other rows get right; None without any."""
        labelled = self.known >= 0
        return float((self.predicted == self.known)[labelled].mean()) if labelled.any() else None

    @property
    def baseline(self) -> float | None:
        """The accuracy of always answering with the commonest class."""
        counts = np.bincount(self.known[self.known >= 0])
        return float(counts.max() / counts.sum()) if len(counts) else None

    @property
    def likely_mistakes(self) -> Indices:
        """The places of rows whose nearest rows agree on another class, the surest first."""
        differs = (self.known >= 0) & (self.predicted >= 0) & (self.predicted != self.known)
        places = np.flatnonzero(differs & (self.confidence >= MISTAKE_CONFIDENCE))
        return places[np.argsort(-self.confidence[places], kind="stable")]


def predict_classes(
    projection: Projection, class_: str | None = None, progress: Progress = silent
) -> ClassVotes:
    """The votes on the column `class_`, or the spec's, by the model's voters if it has them."""
    voter = projection.model.annotators.get("predict")
    if not isinstance(voter, ClassVoter) or class_ not in (None, voter.column):
        voter = fit_voter(projection, class_)
    known = voter.known_labels(projection.frame)
    return ClassVotes(voter, known, *voter.predict(projection.encoded, known, progress))


def fit_prediction(projection: Projection, progress: Progress) -> Annotation:
    return Annotation(fit_voter(projection))


def fit_voter(projection: Projection, class_: str | None = None) -> ClassVoter:
    """The voter made of the rows that have a class, or of a sample with some of every class."""
    name = projection.spec.class_ if class_ is None else class_
    if name is None:
        raise SpecError(
            Message("There is no class to predict; ", Remedy("name one with", Option("class")), ".")
        )
    frame, metric = projection.frame, projection.metric
    frame.column(name)
    if name not in frame.rows.table.column_names:
        raise DataError(f'The column "{name}" was not read. Add it to keep, or make it the class.')
    cells = coded_of(frame.values(name), frame.rows.unparsed.get(name)).compact()
    labelled = np.flatnonzero(cells.codes != MISSING)
    if len(labelled) < 2:
        rows = counted(len(labelled), "row")
        raise DataError(f'Predicting "{name}" needs two rows with a class, and it has {rows}.')
    if len(cells.labels) > MOST_CLASSES:
        raise DataError(
            f'"{name}" has {len(cells.labels):,} different values, and at most {MOST_CLASSES:,} '
            "classes can be predicted. Choose a column of categories."
        )
    if all(term.name == name for term in metric.terms):
        raise DataError(f'Predicting "{name}" needs another attribute in the distance.')
    order = np.random.default_rng([projection.spec.seed, 9]).permutation(labelled)
    places = _with_every_class(order, cells, most_saved_rows(len(metric.terms)))
    voters = detached(projection.encoded[places], projection.model.distance)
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
