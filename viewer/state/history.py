"""The steps that can be undone and redone. One gesture, such as a slider's drag, is one step."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtWidgets import QApplication, QLineEdit

from fastmapdb.analysis.spec_differences import differences
from fastmapdb.attributes.description import Description
from fastmapdb.spec import Attribute, Spec
from viewer.state.selection import EarlierSelection, Selection

_MOST_STEPS = 500
_MOST_SELECTIONS = 100  # So that clicking about does not push out the changes to the spec.
_TYPING_SECONDS = 2.0  # A longer pause in a text field starts another step.


@dataclass(frozen=True)
class Snapshot:
    """A spec, whether it is still all defaults, and the settings of the columns left out."""

    spec: Spec
    fresh: bool
    unticked: dict[str, Attribute]
    carried_from: Description | None = None  # If the spec has yet to follow a change of columns.


@dataclass(frozen=True)
class EarlierPlot:
    """The Plots tab as it was. `restore` brings it back, and returns what it has replaced."""

    restore: Callable[[], "EarlierPlot"]


@dataclass(frozen=True)
class UndoStep:
    """The state that undoing or redoing restores, under its name in the menu."""

    name: str
    snapshot: Snapshot | EarlierSelection | EarlierPlot

    @property
    def is_selection(self) -> bool:
        return isinstance(self.snapshot, EarlierSelection)


class History(QObject):
    """The undo and redo stacks. `present` takes a snapshot, and `restore` applies one.

    A step changes the spec, the `selection` or the plot.
    """

    changed = Signal()

    def __init__(
        self,
        present: Callable[[], Snapshot],
        restore: Callable[[Snapshot], None],
        selection: Selection,
        parent: QObject,
    ) -> None:
        super().__init__(parent)
        self.past: list[UndoStep] = []
        self.future: list[UndoStep] = []
        self._present, self._restore = present, restore
        self._gesture: object = None  # What made the last step, while it may still add to it.
        self._last_edit_time = 0.0
        self._group: object = None
        self._selection = selection
        selection.choosing.connect(self._record_selection)
        selection.outdated.connect(self._forget_selections)

    def record(self, new_spec: Spec, name: str | None = None) -> None:
        """Call this just before the user's change makes `new_spec` the spec."""
        present = self._present()
        if new_spec == present.spec:
            return
        name = name or _name_of(present.spec, new_spec)
        gesture = self._group or self._gesture_at(name)
        last = self.past[-1].snapshot if self.past else None
        if gesture is None or gesture != self._gesture or not isinstance(last, Snapshot):
            self.past = [*self.past[1 - _MOST_STEPS :], UndoStep(name, present)]
        elif new_spec == last.spec:  # The gesture is back where it began.
            self.past.pop()
            gesture = None
        self._gesture, self._last_edit_time, self.future = gesture, time.monotonic(), []
        self.changed.emit()

    def record_plot(self, name: str, earlier: EarlierPlot) -> None:
        """Call this when the user has changed the plot."""
        self.past = [*self.past[1 - _MOST_STEPS :], UndoStep(name, earlier)]
        self._gesture, self.future = None, []
        self.changed.emit()

    @contextmanager
    def one_step(self) -> Iterator[None]:
        """The changes made within are undone together."""
        outer, self._group = self._group, self._group or object()
        try:
            yield
        finally:
            self._group = outer

    def undo(self) -> None:
        self._move(self.past, self.future)

    def redo(self) -> None:
        self._move(self.future, self.past)

    def clear(self) -> None:
        self.past, self.future, self._gesture = [], [], None
        self.changed.emit()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonRelease):
            self._gesture = None
            if running := QApplication.instance():
                running.removeEventFilter(self)
        return False

    def _record_selection(self) -> None:
        """A new selection leaves the changes to the spec that can be redone."""
        gesture = self._gesture_at("selection")
        if gesture is None or gesture != self._gesture:
            selections = [step for step in self.past if step.is_selection]
            if len(selections) >= _MOST_SELECTIONS:
                self.past = [step for step in self.past if step is not selections[0]]
            self.past.append(UndoStep("selection", self._selection.snapshot()))
        self._gesture, self._last_edit_time = gesture, time.monotonic()
        self.future = [step for step in self.future if not step.is_selection]
        self.changed.emit()

    def _forget_selections(self) -> None:
        if self.past and self.past[-1].is_selection:
            self._gesture = None
        for steps in (self.past, self.future):
            steps[:] = [step for step in steps if not step.is_selection]
        self.changed.emit()

    def _gesture_at(self, name: str) -> object:
        if QApplication.mouseButtons() and (running := QApplication.instance()):
            running.installEventFilter(self)  # Only until the release: it sees every event.
            return "drag", name
        field = QApplication.focusWidget()
        if isinstance(field, QLineEdit) and field.isModified():
            if time.monotonic() - self._last_edit_time > _TYPING_SECONDS:
                self._gesture = None
            return id(field), name
        return None

    def _move(self, source: list[UndoStep], target: list[UndoStep]) -> None:
        if source:
            step, self._gesture = source.pop(), None
            if isinstance(step.snapshot, EarlierSelection):
                target.append(UndoStep(step.name, self._selection.snapshot()))
                self._selection.restore(step.snapshot)
            elif isinstance(step.snapshot, EarlierPlot):
                target.append(UndoStep(step.name, step.snapshot.restore()))
            else:
                target.append(UndoStep(step.name, self._present()))
                self._restore(step.snapshot)
            self.changed.emit()


def _name_of(before: Spec, after: Spec) -> str:
    subjects = {difference.subject for difference in differences(before, after)}
    if len(subjects) > 1:
        subjects.discard("colour")  # It follows a new mark or prediction.
    return subjects.pop() if len(subjects) == 1 else "changes"
