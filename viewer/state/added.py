"""The columns that the spec adds to the picture's rows, such as their groups."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Signal

from fastmapdb import spec as specs
from fastmapdb.analysis.annotating import FITTERS, Annotation, with_annotations
from fastmapdb.analysis.row_arguments import mask_of
from fastmapdb.attributes.description import DescribedColumn, Description
from fastmapdb.base.errors import DataError
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators import ANNOTATORS
from fastmapdb.projection.annotators.classes import CONFIDENCE
from fastmapdb.projection.annotators.filtering import passing_rows, split_filters
from fastmapdb.projection.annotators.requests import asked_names
from fastmapdb.projection.annotators.scores import OUTLIER, SCORE
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.column import Column, ValueType
from fastmapdb.sources.rows import Profile
from fastmapdb.spec import Filter, Kind, Spec
from viewer.state.tasks import Task

# These follow from the rows and these keys alone. Others may use the class and earlier columns too.
_SELF_CONTAINED = {"groups": ("groups",), "marks": ("marks",), "scores": ("cutoff",)}
_NOT_TEXT: dict[str, ValueType] = {CONFIDENCE: "number", SCORE: "number", OUTLIER: "boolean"}


@dataclass(frozen=True, eq=False)
class FilterOutcome:
    """Whether each row passes, or None if no filter applies; and why any filter is refused."""

    mask: NDArray[np.bool_] | None
    errors: dict[Filter, DataError]


class AddedColumns(QObject):
    """`tasks` fits the annotators that the spec asks for, each apart, so an error spares the rest.

    They are fitted to the FastMap picture, since the layout changes no distance.
    """

    changed = Signal()

    def __init__(
        self, fastmap: Task[Projection], new_task: Callable[[], Task[Any]], parent: QObject
    ) -> None:
        super().__init__(parent)
        self._fastmap, self._spec = fastmap, Spec()
        self._fitted_to: Projection | None = None
        self._passing: tuple[object, FilterOutcome] = None, FilterOutcome(None, {})
        self.tasks: dict[str, Task[Annotation]] = {key: new_task() for key in FITTERS}
        fastmap.changed.connect(self._request)
        for task in self.tasks.values():
            task.changed.connect(self._advance)

    @property
    def busy(self) -> bool:
        return any(task.busy for task in self.tasks.values())

    @property
    def names(self) -> list[str]:
        """The columns that the spec asks for, whether or not they are computed yet."""
        return asked_names(self._spec)

    @property
    def filters(self) -> tuple[Filter, ...]:
        """The spec's filters on added columns. They hide rows, and move none."""
        return split_filters(self._spec.filters, self.names)[1]

    def tasks_for(self, names: Collection[str]) -> list[Task[Annotation]]:
        """The tasks that compute those of `names` that are added columns."""
        asked = {*names} & {*self.names}
        return [task for key, task in self.tasks.items() if asked & {*ANNOTATORS[key].adds}]

    def values_of(self, name: str) -> tuple[str, ...]:
        """The values of an added column, if they are few and known yet."""
        at_hand = (one.annotator for key in self.tasks if (one := self.annotation(key)))
        return next((one.order_of(name) for one in at_hand if name in one.adds), ())

    def beside(self, description: Description) -> Description:
        """`description` with the added columns last, as far as they are known before any fit."""
        rows, added = description.rows, []
        for name in self.names:
            type_ = _NOT_TEXT.get(name, "text")
            distinct = rows if type_ == "number" else max(len(self.values_of(name)), 2)
            kind: Kind = "numeric" if type_ == "number" else "categorical"
            profile = Profile(rows, 0, distinct)
            added.append(DescribedColumn(Column(name, type_), profile, kind, "added"))
        stored = [column for column in description.columns if column.name not in self.names]
        return replace(description, columns=(*stored, *added))

    def passing(self, result: Projection) -> FilterOutcome:
        """Which rows of `result` pass `filters`. A filter waits until its column is at hand."""
        annotations = self.annotations_of(result).values()
        columns = {
            name: cells
            for annotation in annotations
            for name, cells in zip(
                annotation.annotator.adds, annotation.columns or (), strict=False
            )
        }
        filters = tuple(test for test in self.filters if test.column in columns)
        key = filters, *annotations
        if key != self._passing[0]:
            self._passing = key, _passing(pa.table(columns), filters)
        return self._passing[1]

    def to_filter(self, result: Projection) -> Projection:
        """`onto(result)`, with those of `filters` in its spec whose columns it has."""
        annotated = self.onto(result)
        usable = split_filters(self.filters, annotated.model.added_names)[1]
        spec = specs.replace(annotated.spec, filters=(*result.spec.filters, *usable))
        return annotated.with_same_points(spec=spec)

    def follow(self, spec: Spec) -> None:
        self._spec = spec
        self._request()

    def annotation(self, key: str) -> Annotation | None:
        """The annotator with its columns. An earlier one of the same rows may stand in."""
        task = self.tasks[key]
        return None if task.error or task.cancelled else task.value

    def annotations_of(self, result: Projection) -> dict[str, Annotation]:
        """Those that are at hand, if they are of the rows of `result`."""
        if self._fitted_to is None or self._fitted_to.rows is not result.rows:
            return {}
        return {key: annotation for key in self.tasks if (annotation := self.annotation(key))}

    def onto(self, result: Projection) -> Projection:
        """`result` with the annotators at hand, and with the choices that move no point."""
        return as_chosen(result, self._spec, self.annotations_of(result))

    def _advance(self) -> None:
        self._request()
        self.changed.emit()

    def _request(self) -> None:
        fastmap, spec, former = self._fastmap.value, self._spec, self._fitted_to
        if fastmap is not former:
            self._fitted_to = fastmap
            if fastmap is None or former is None or former.rows is not fastmap.rows:
                for task in self.tasks.values():
                    task.blockSignals(True)  # So that none is fitted to a column of other rows.
                    task.clear()
                    task.blockSignals(False)
                for task in self.tasks.values():
                    task.changed.emit()
        above: dict[str, Annotation] = {}
        waiting = False
        for key, task in self.tasks.items():
            if fastmap is None or not getattr(spec, key):
                task.clear()
                continue
            if key in _SELF_CONTAINED:
                choices = [getattr(spec, name) for name in _SELF_CONTAINED[key]]
                task.request((fastmap, choices), partial(_fit, key, fastmap, spec, {}))
            elif not waiting:
                inputs = fastmap, getattr(spec, key), spec.class_, tuple(above.values())
                task.request(inputs, partial(_fit, key, fastmap, spec, dict(above)))
            waiting |= task.busy
            if annotation := self.annotation(key):
                above[key] = annotation


def _passing(added: pa.Table, filters: tuple[Filter, ...]) -> FilterOutcome:
    mask, errors = np.ones(len(added), np.bool_), {}
    for condition in filters:
        try:
            mask &= mask_of(passing_rows(added, [condition]), len(added))
        except DataError as error:
            errors[condition] = error
    return FilterOutcome(mask if len(filters) > len(errors) else None, errors)


def with_value_renamed(
    filters: tuple[Filter, ...], column: str, old: str, new: str
) -> tuple[Filter, ...]:
    """`filters`, still picking the rows of a group or a mark that has got another name."""

    def renamed(condition: Filter) -> Filter:
        values = tuple(new if value == old else value for value in condition.values)
        is_list = isinstance(condition.value, list | tuple)
        return Filter(column, condition.op, values if is_list else values[0])

    return tuple(renamed(f) if f.column == column and old in f.values else f for f in filters)


def changes_dropping(spec: Spec, columns: Collection[str]) -> dict[str, Any]:
    """The edits of `spec` that leave no class, filter or colour on added `columns` that go."""
    return {
        "class_": None if spec.class_ in columns else spec.class_,
        "filters": tuple(test for test in spec.filters if test.column not in columns),
        "view": specs.replace(spec.view, colour=None) if spec.view.colour in columns else spec.view,
    }


def annotating_choices(spec: Spec) -> dict[str, Any]:
    """The spec's keys that move no point."""
    return {key: getattr(spec, key) for key in ("class_", "view", "label", "cutoff", *FITTERS)}


def as_chosen(result: Projection, spec: Spec, annotations: Mapping[str, Annotation]) -> Projection:
    """`result` with `annotations`, and with those choices of `spec` that move no point."""
    chosen = specs.replace(result.spec, **annotating_choices(spec))
    return with_annotations(result.with_same_points(spec=chosen), annotations)


def _fit(
    key: str, fastmap: Projection, spec: Spec, above: Mapping[str, Annotation], progress: Progress
) -> Annotation:
    picture = as_chosen(fastmap, spec, above)
    annotation = FITTERS[key](picture, progress)
    if annotation.columns is not None:
        return annotation
    columns = annotation.annotator.columns(picture.frame, picture.encoded, progress)
    return replace(annotation, columns=columns)
