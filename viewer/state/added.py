"""The columns that the spec adds to the picture's rows, such as their groups."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Signal

from fastmapdb import spec as specs
from fastmapdb.analysis.annotating import FITTERS, Annotation, with_annotations
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators import ANNOTATORS
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Spec
from viewer.state.tasks import Task

# These follow from the rows and their own key. Others may use the class and earlier columns too.
_SELF_CONTAINED = ("groups", "marks")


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
        return [
            name for key in FITTERS if getattr(self._spec, key) for name in ANNOTATORS[key].adds
        ]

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
                task.request((fastmap, getattr(spec, key)), partial(_fit, key, fastmap, spec, {}))
            elif not waiting:
                inputs = fastmap, getattr(spec, key), spec.class_, tuple(above.values())
                task.request(inputs, partial(_fit, key, fastmap, spec, dict(above)))
            waiting |= task.busy
            if annotation := self.annotation(key):
                above[key] = annotation


def annotating_choices(spec: Spec) -> dict[str, Any]:
    """The spec's keys that move no point."""
    return {key: getattr(spec, key) for key in ("class_", "view", *FITTERS)}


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
