"""The rows that are hidden, and those that are projected alone. Neither is part of the spec."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Signal

from fastmapdb.analysis.subsets import alone
from fastmapdb.projection.dataset import Dataset
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.rows import Rows
from viewer.state.selection import Selection
from viewer.state.tasks import Task

_NONE = np.empty(0, np.int64)


class Subset(QObject):
    """`hidden` and `only` hold values of `row_index`, and last until other rows are read."""

    changed = Signal()

    def __init__(
        self, selection: Selection, whole: Task[Dataset], part: Task[Dataset], parent: QObject
    ) -> None:
        super().__init__(parent)
        self.hidden = self.only = _NONE
        self.part = part
        self._selection, self._whole = selection, whole
        self._reading: Dataset | None = None
        self._to_reselect = _NONE  # To be selected once the whole picture is back.
        whole.changed.connect(self._follow)
        selection.changed.connect(self._reselect)

    @property
    def active(self) -> bool:
        """Whether the picture is of a subset."""
        return len(self.only) > 0

    @property
    def dataset(self) -> Dataset | None:
        """The rows that the picture is to be made of; None while they are not at hand."""
        task = self.part if self.active else self._whole
        return task.value if task.ready and self._whole.ready else None

    @property
    def whole(self) -> Rows | None:
        """The rows that the picture is a subset of, if it is one."""
        return self._reading.shown.rows if self.active and self._reading else None

    def hidden_in(self, result: Projection) -> NDArray[np.bool_] | None:
        """For each row of `result`, whether it is hidden; None if no row is."""
        return np.isin(result.row_index, self.hidden) if len(self.hidden) else None

    def hide_selected(self) -> None:
        self.hidden = np.concatenate([self.hidden, self._selected()])
        self._selection.choose([], undoable=False)
        self.changed.emit()

    def show_hidden(self) -> None:
        self.hidden = _NONE
        self.changed.emit()

    def project_selected(self) -> None:
        if len(rows := self._selected()) and (whole := self._reading) is not None:
            self.only, self._to_reselect = rows, _NONE
            self.part.request(object(), lambda _: alone(whole, rows))
            self._selection.choose([], undoable=False)
            self.changed.emit()

    def come_back(self) -> None:
        """Project every row again. The selection stays; without one, the subset is selected."""
        self._to_reselect, self.only = _NONE if len(self._selection) else self.only, _NONE
        self.part.clear()
        self._reselect()
        self.changed.emit()

    def _selected(self) -> NDArray[np.int64]:
        result = self._selection.result
        return _NONE if result is None else result.row_index[self._selection.places]

    def _reselect(self) -> None:
        result, rows = self._selection.result, self._to_reselect
        if len(rows) and result is not None and len(result.rows) > len(rows):
            self._to_reselect = _NONE
            self._selection.choose(np.isin(result.row_index, rows), undoable=False)

    def _follow(self) -> None:
        former, self._reading = self._reading, self._whole.value
        in_use = self.active or len(self.hidden) or len(self._to_reselect)
        if former is not self._reading and in_use:
            self.hidden = self.only = self._to_reselect = _NONE
            self.part.clear()
            self.changed.emit()
