"""How a category's levels differ: all alike, by an order, or by a matrix."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QPushButton, QWidget

from fastmapdb.attributes.coding import level_label
from fastmapdb.attributes.rules import matrix_faults
from fastmapdb.base.formatting import listed
from fastmapdb.spec import Attribute
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.steps.distance.levels import read_levels
from viewer.steps.distance.matrix import MatrixEditor
from viewer.steps.distance.order import OrderEditor
from viewer.steps.distance.pasting import Matrix
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.labels import Elided, Notice
from viewer.widgets.status import TaskStatus

EQUAL, ORDER, MATRIX = range(3)
_MOST_IN_MATRIX = 100
_HINTS = ("", "Drag a level, or press Ctrl+↑ or Ctrl+↓.", "Type, or paste from a spreadsheet.")


@dataclass(frozen=True)
class _Draft:
    """A matrix that is not yet a metric, and the one in the spec that it would replace."""

    levels: tuple[str, ...]
    matrix: Matrix
    replaces: Matrix | None
    fault: str


def _mode_of(settings: Attribute) -> int:
    return ORDER if settings.order else EQUAL if settings.matrix is None else MATRIX


def _grown(matrix: Matrix, size: int) -> Matrix:
    """`matrix` as `size` by `size`. New levels lie as far off as any, which keeps it a metric."""
    far = max((value for row in matrix for value in row), default=0.0) or 1.0

    def entry(i: int, j: int) -> float:
        return matrix[i][j] if i < len(matrix) and j < len(matrix[i]) else far * (i != j)

    return tuple(tuple(entry(i, j) for j in range(size)) for i in range(size))


class CategoryEditor(QWidget):
    """The editors for one attribute at a time. Its owner places `mode`, which picks among them."""

    changed = Signal()  # `problems` may differ now.

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._name: str | None = None
        self._source = session.spec.source
        self._pending_mode: int | None = None  # The mode that waits for the levels.
        self._refusal = ""
        self._shown: object = None
        self._drafts: dict[str, _Draft] = {}
        self._settings_by_mode: dict[tuple[str, int], Attribute] = {}  # Kept across modes.
        self._levels: Task[tuple[str, tuple[str, ...]]] = session.new_task("source")
        self.mode = QComboBox()
        self.mode.addItems(["Equal or not", "In order", "By matrix"])
        self.order, self.matrix = OrderEditor(), MatrixEditor()
        self.notice, self._hint = Notice(), Elided(role="muted")
        self.up, self.down = QPushButton("Move up"), QPushButton("Move down")
        self.paste, self.add = QPushButton("Paste"), QPushButton("Add levels")
        self.revert = QPushButton("Revert")
        self.revert.setToolTip("Go back to the last valid matrix")
        for editor in (self.order, self.matrix):
            editor.setMinimumHeight(90)
        tools = hbox((self._hint, 1), self.add, self.revert, self.up, self.down, self.paste)
        editors = (self.order, 1), (self.matrix, 1)
        vbox(TaskStatus(self._levels), *editors, self.notice, tools, on=self, spacing=6)

        self.mode.activated.connect(self._choose)
        self.order.edited.connect(lambda: self._edit(order=self.order.levels))
        cells = self.matrix.cells
        cells.edited.connect(lambda: self._submit_matrix(cells.levels, cells.matrix))
        cells.refused.connect(self._refuse)
        self.up.clicked.connect(lambda: self.order.shift(-1))
        self.down.clicked.connect(lambda: self.order.shift(1))
        self.paste.clicked.connect(self.matrix.paste)
        self.add.clicked.connect(self._add_absent)
        self.revert.clicked.connect(self.discard_draft)
        self._levels.changed.connect(self._apply_pending_mode)

    @property
    def has_editor(self) -> bool:
        return self._name is not None and _mode_of(self._settings) != EQUAL

    def problems(self) -> dict[str, str]:
        """The attributes whose matrix in the editor is not the one in use, and why."""
        spec = self._session.spec
        if spec.source != self._source:
            self._source, self._drafts, self._settings_by_mode = spec.source, {}, {}
        attributes = spec.attributes or {}
        return {
            name: draft.fault
            for name, draft in self._drafts.items()
            if name in attributes and attributes[name].matrix == draft.replaces
        }

    def reflect(self, name: str | None) -> None:
        """Show this categorical attribute, or none."""
        if name != self._name:
            self._name, self._pending_mode, self._refusal = name, None, ""
        if name is not None and (self._pending_mode or self.has_editor):
            work = partial(read_levels, name)
            self._session.ask(self._levels, name, lambda *arguments: (name, work(*arguments)))
        elif not self._levels.ready:
            self._levels.withdraw()
        self._show()

    def discard_draft(self) -> None:
        self._drafts.pop(self._name or "", None)
        self._refuse("")
        self.changed.emit()

    @property
    def _settings(self) -> Attribute:
        return Attribute() if self._name is None else self._session.settings_of(self._name)

    @property
    def _present_levels(self) -> tuple[str, ...]:
        """The levels in the relation; none while they are not known."""
        value = self._levels.value
        return value[1] if value and self._levels.ready and value[0] == self._name else ()

    @property
    def _draft(self) -> _Draft | None:
        return self._drafts[self._name] if self._name in self.problems() and self._name else None

    def _declared(self, settings: Attribute) -> tuple[str, ...]:
        described = self._session.description.value
        column = described.by_name.get(self._name or "") if described else None
        stored = column.column.type if column else "text"
        levels = settings.order or settings.levels or ()
        return tuple(level_label(level, stored) for level in levels)

    def _show(self) -> None:
        settings, draft, present = self._settings, self._draft, self._present_levels
        mode = _mode_of(settings)
        self.mode.setCurrentIndex(self._pending_mode or mode)
        inputs = settings.order, settings.levels, settings.matrix, draft, present
        if (shown := (self._name, self._pending_mode, self._refusal, inputs)) == self._shown:
            return
        self._shown = shown
        levels = draft.levels if draft else self._declared(settings)
        if mode == ORDER:
            self.order.reflect(levels)
        elif mode == MATRIX:
            matrix = draft.matrix if draft else _grown(settings.matrix or (), len(levels))
            self.matrix.cells.reflect(levels, matrix)
        absent = sorted(set(present) - set(levels)) if mode != EQUAL else []
        if message := self._refusal or (draft and draft.fault):
            self.notice.show_message(message)
        else:
            self.notice.show_message(f"Not listed: {listed(absent)}." * bool(absent), "warning")
        self._hint.setText(_HINTS[mode])
        for widgets, visible in (
            ((self.order, self.up, self.down), mode == ORDER),
            ((self.matrix, self.paste), mode == MATRIX),
            ((self._hint,), mode != EQUAL),
            ((self.add,), bool(absent)),
            ((self.revert,), draft is not None),
        ):
            for widget in widgets:
                widget.setVisible(visible)
        self.setVisible(bool(mode != EQUAL or self._pending_mode or self._refusal))

    def _choose(self, mode: int) -> None:
        name, settings = self._name, self._settings
        if name is None:
            return
        self._pending_mode, self._refusal = None, ""
        self._settings_by_mode[name, _mode_of(settings)] = settings
        if mode == EQUAL or (name, mode) in self._settings_by_mode:
            earlier = self._settings_by_mode.get((name, mode), Attribute())
            self._edit(order=earlier.order, levels=earlier.levels, matrix=earlier.matrix)
        else:
            self._pending_mode = mode
        self.reflect(name)
        self._apply_pending_mode()

    def _apply_pending_mode(self) -> None:
        if self._pending_mode and (present := self._present_levels):
            mode, self._pending_mode = self._pending_mode, None
            levels = tuple(dict.fromkeys(self._declared(self._settings) + present))
            if mode == ORDER:
                self._edit(order=levels)
            elif len(levels) <= _MOST_IN_MATRIX:
                self._submit_matrix(levels, _grown((), len(levels)))
            else:
                self._refusal = (
                    f"The matrix editor takes up to {_MOST_IN_MATRIX} levels, and this attribute "
                    f"has {len(levels):,}. Put them in order, or write the matrix in a spec file."
                )
        self._show()

    def _add_absent(self) -> None:
        if self._settings.order:
            self._edit(order=tuple(dict.fromkeys(self.order.levels + self._present_levels)))
        else:
            levels = tuple(dict.fromkeys(self.matrix.cells.levels + self._present_levels))
            self._submit_matrix(levels, _grown(self.matrix.cells.matrix, len(levels)))

    def _submit_matrix(self, levels: tuple[str, ...], matrix: Matrix) -> None:
        """Put a metric in the spec, and keep anything else as a draft."""
        if self._name is None:
            return
        if fault := next(matrix_faults(levels, matrix), None):
            words = f"Not applied yet: {fault.reason}. Mend it or Revert to go on."
            self._drafts[self._name] = _Draft(levels, matrix, self._settings.matrix, words)
        else:
            self._drafts.pop(self._name, None)
            self._edit(levels=levels, matrix=matrix)
        self._refuse("")
        self.changed.emit()

    def _edit(self, **changes: object) -> None:
        if self._name is not None:
            self._refusal = ""
            cleared = dict.fromkeys(("order", "levels", "matrix"))
            self._session.edit_attribute(self._name, **cleared | changes)

    def _refuse(self, words: str) -> None:
        self._refusal = words
        self._show()
