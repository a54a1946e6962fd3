"""Fitting the annotators that a spec asks for, and the columns that they add to placed rows."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import pyarrow as pa

from fastmapdb.base.progress import Progress, silent
from fastmapdb.base.registry import Registry
from fastmapdb.projection.annotators import ANNOTATORS, Annotator, Findings, table_of
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.column import Column, ValueType
from fastmapdb.sources.names import renamed_beside


@dataclass(frozen=True, eq=False)
class Annotation:
    """A fitted annotator, with its `columns` for the fitted rows if fitting has yielded them."""

    annotator: Annotator
    columns: list[pa.Array] | None = None
    warnings: tuple[str, ...] = ()


Fitter: TypeAlias = Callable[[Projection, Progress], Annotation]

FITTERS: Registry[Fitter] = Registry(
    "annotator",
    {
        "groups": "fastmapdb.analysis.groups.annotation:fit_groups",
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
        annotators = {**projection.model.annotators, key: annotation.annotator}
        in_order = {name: annotators[name] for name in ANNOTATORS if name in annotators}
        model = replace(projection.model, annotators=in_order)
        projection = projection.with_same_points(model=model).with_warnings(annotation.warnings)
    return projection


def added_columns(projection: Projection, progress: Progress = silent) -> pa.Table:
    """The columns that the model's annotators add to the placed rows. Each is computed once."""
    known = _known_columns(projection)
    return table_of(
        projection.model.annotators, projection.frame, projection.encoded, progress, known
    )


def findings(projection: Projection, progress: Progress = silent) -> dict[str, Findings]:
    """What each annotator has to say of the placed rows, by its key."""
    added, frame = added_columns(projection, progress), projection.frame
    reports = {
        key: annotator.findings(frame, added)
        for key, annotator in projection.model.annotators.items()
    }
    return {key: report for key, report in reports.items() if report is not None}


def full_report(projection: Projection) -> dict[str, Any]:
    """The projection's report, with each annotator's under its key."""
    return projection.report() | {key: part.report for key, part in findings(projection).items()}


def with_added_columns(projection: Projection, progress: Progress = silent) -> Projection:
    """`projection` with the added columns among its rows' columns, to colour or compare by.

    A source's column of the same name is renamed. Export a table from `projection` itself.
    """
    added, frame = added_columns(projection, progress), projection.frame
    if not added.num_columns:
        return projection
    new_names = renamed_beside(list(frame.columns), added.column_names)
    names = [new_names.get(name, name) for name in frame.rows.table.column_names]
    table = pa.table([*frame.rows.table.columns, *added.columns], [*names, *added.column_names])
    unparsed = {new_names.get(name, name): cells for name, cells in frame.rows.unparsed.items()}
    columns = [
        replace(column, name=new_names.get(name, name)) for name, column in frame.columns.items()
    ]
    for annotator in projection.model.annotators.values():
        columns += [
            Column(field.name, _value_type(field.type), order=annotator.order_of(field.name))
            for field in annotator.fields
        ]
    by_name = {column.name: column for column in columns}
    return projection.with_same_points(
        frame=Frame(replace(frame.rows, table=table, unparsed=unparsed), by_name)
    )


def _value_type(arrow_type: pa.DataType) -> ValueType:
    if pa.types.is_boolean(arrow_type):
        return "boolean"
    if pa.types.is_integer(arrow_type):
        return "integer"
    return "number" if pa.types.is_floating(arrow_type) else "text"


def _known_columns(projection: Projection) -> WeakKeyDictionary[Annotator, list[pa.Array]]:
    return projection.measured("added columns", lambda tick: WeakKeyDictionary(), silent)
