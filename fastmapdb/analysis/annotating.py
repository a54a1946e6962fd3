"""Fitting the annotators that a spec asks for, and the columns that they add to placed rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import pyarrow as pa

from distances.buffers import arrow_of
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import listed
from fastmapdb.base.progress import Progress, silent
from fastmapdb.base.registry import Registry
from fastmapdb.projection.annotators import (
    ANNOTATORS,
    Annotator,
    Findings,
    added_table,
    frame_for,
    frame_with,
)
from fastmapdb.projection.annotators.filtering import passing_rows, split_filters
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Filter


@dataclass(frozen=True, eq=False)
class Annotation:
    """A fitted annotator, with its `columns` for the fitted rows if fitting has yielded them."""

    annotator: Annotator
    columns: list[pa.Array] | None = None
    warnings: tuple[str, ...] = ()
    findings: Findings | None = None  # In place of those that the fitted rows would give.


Fitter: TypeAlias = Callable[[Projection, Progress], Annotation]

FITTERS: Registry[Fitter] = Registry(
    "annotator",
    {
        "groups": "fastmapdb.analysis.groups.annotation:fit_groups",
        "marks": "fastmapdb.analysis.marks:fit_marks",
        "predict": "fastmapdb.analysis.prediction:fit_prediction",
        "scores": "fastmapdb.analysis.outliers.scoring:fit_scores",
    },
)
"""By the keys of `ANNOTATORS`. They are fitted in this order, so each can use those above it."""


def annotated(projection: Projection, progress: Progress = silent) -> Projection:
    """`projection`, with a model that has gained the annotators that its spec asks for.

    Those that the model has already stay as they are.
    """
    for key in FITTERS:
        if key not in projection.model.annotators and getattr(projection.spec, key):
            projection = with_annotations(projection, {key: FITTERS[key](projection, progress)})
    annotators = dict(projection.model.annotators)
    return projection.with_warnings(
        [warning for annotator in annotators.values() for warning in annotator.warnings]
    )


def with_annotations(projection: Projection, annotations: Mapping[str, Annotation]) -> Projection:
    """`projection`, with a model that has gained annotators that were fitted to its rows."""
    for key, annotation in annotations.items():
        if annotation.columns is not None:
            _known_columns(projection)[annotation.annotator] = annotation.columns
        if annotation.findings is not None:
            _known_findings(projection)[annotation.annotator] = annotation.findings
        annotators = {**projection.model.annotators, key: annotation.annotator}
        ordered = {name: annotators[name] for name in ANNOTATORS if name in annotators}
        model = replace(projection.model, annotators=ordered)
        projection = projection.with_same_points(model=model).with_warnings(annotation.warnings)
    return projection


def added_columns(projection: Projection, progress: Progress = silent) -> pa.Table:
    """The columns that the model's annotators add to the placed rows. Each is computed once."""
    known = _known_columns(projection)
    return added_table(
        projection.model.annotators, projection.frame, projection.encoded, progress, known
    )


def findings(projection: Projection, progress: Progress = silent) -> dict[str, Findings]:
    """What each annotator has to say of the placed rows, by its key."""
    added, annotators = added_columns(projection, progress), projection.model.annotators
    known = _known_findings(projection)
    for annotator in annotators.values():
        if annotator not in known:
            frame = frame_for(annotator, projection.frame, added, annotators)
            known[annotator] = annotator.findings(frame, added)
    return {key: part for key in annotators if (part := known[annotators[key]]) is not None}


def full_report(projection: Projection) -> dict[str, Any]:
    """The projection's report, with each annotator's under its key."""
    return projection.report() | {key: part.report for key, part in findings(projection).items()}


def with_added_columns(projection: Projection, progress: Progress = silent) -> Projection:
    """`projection` with the added columns among its rows' columns, to colour or compare by.

    A source's column of the same name is renamed. Export a table from `projection` itself.
    """
    added = added_columns(projection, progress)
    frame = frame_with(projection.frame, added, projection.model.annotators)
    return projection if frame is projection.frame else projection.with_same_points(frame=frame)


def filtered(
    projection: Projection, progress: Progress = silent, or_all: bool = False
) -> Projection:
    """The rows that pass the spec's filters on added columns. They keep their columns' values.

    If none passes, that is an error, or with `or_all` gives `projection` as it is.
    """
    filters = split_filters(projection.spec.filters, projection.model.added_names)[1]
    added = added_columns(projection, progress) if filters else None
    if added is None or len(places := passing_rows(added, filters)) == len(added):
        return projection
    if len(places) == 0:
        if or_all:
            return projection
        raise no_row_passes(projection.name, filters, projection.model)
    total = len(places) + projection.rows_dropped
    kept = replace(
        projection,
        coordinates=projection.coordinates[places],
        frame=projection.frame.take(places),
        encoded=projection.encoded[places],
        drawn=None,
        rows_total=projection.rows_total if projection.is_sample else total,
    )
    findings(projection, progress)
    _known_findings(kept).update(_known_findings(projection))
    for annotator, columns in _known_columns(projection).items():
        _known_columns(kept)[annotator] = [cells.take(arrow_of(places)) for cells in columns]
    return kept


def no_row_passes(name: str, filters: Sequence[Filter], model: FittedModel) -> DataError:
    """The error for filters on added columns that leave no row. It lists the columns' values."""
    message = f'No row of "{name}" passes the filters: {" and ".join(map(str, filters))}.'
    for column in dict.fromkeys(condition.column for condition in filters):
        for annotator in model.annotators.values():
            if column in annotator.adds and (values := annotator.order_of(column)):
                message += f" {column} holds {listed(values, 12)}."
    return DataError(message)


def _known_columns(projection: Projection) -> WeakKeyDictionary[Annotator, list[pa.Array]]:
    return projection.measured("added columns", lambda tick: WeakKeyDictionary(), silent)


def _known_findings(projection: Projection) -> WeakKeyDictionary[Annotator, Findings | None]:
    return projection.measured("findings", lambda tick: WeakKeyDictionary(), silent)
