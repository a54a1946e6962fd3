"""Which of the picture's rows are selected, for every view that shows them."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Qt, Signal

from fastmapdb.projection.projection import Projection
from viewer.state.tasks import Task

Mode: TypeAlias = Literal["replace", "add", "subtract"]


def mode_held(modifiers: Qt.KeyboardModifier, usual: Mode = "replace") -> Mode:
    """Shift adds, and Ctrl or Alt subtracts."""
    if modifiers & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier):
        return "subtract"
    return "add" if modifiers & Qt.KeyboardModifier.ShiftModifier else usual


@dataclass(frozen=True, eq=False)
class EarlierSelection:
    """A selection as one bit for each of `count` rows, whose `Rows.positions` are `positions`."""

    bits: NDArray[np.uint8]
    count: int
    positions: NDArray[np.int64] | None

    @property
    def row_index(self) -> NDArray[np.int64]:
        places = np.flatnonzero(np.unpackbits(self.bits, count=self.count))
        return places if self.positions is None else self.positions[places]


class Selection(QObject):
    """`places` index the rows of `result`, in ascending order, and are replaced, never changed.

    The same rows stay selected when the picture is made again from the same reading.
    """

    changed = Signal()
    choosing = Signal()  # The user is about to change it.
    outdated = Signal()  # Other rows were read, to which no earlier selection applies.

    def __init__(self, pictures: Task[Projection], readings: Task[Any], parent: QObject) -> None:
        super().__init__(parent)
        self.result: Projection | None = None
        self.places: NDArray[np.int64] = np.empty(0, np.int64)
        self._pictures, self._readings = pictures, readings
        self._reading: object = None
        pictures.changed.connect(self._follow)

    def __len__(self) -> int:
        return len(self.places)

    @property
    def mask(self) -> NDArray[np.bool_]:
        """For each of the picture's rows, whether it is selected."""
        mask = np.zeros(len(self.result.rows) if self.result else 0, np.bool_)
        mask[self.places] = True
        return mask

    def choose(
        self, rows: NDArray[Any] | list[int], mode: Mode = "replace", undoable: bool = True
    ) -> None:
        """Select rows, given as places or as a mask."""
        mask = self.mask
        if mode == "replace":
            mask[:] = False
        mask[rows] = mode != "subtract"
        if not np.array_equal(places := np.flatnonzero(mask), self.places):
            if undoable:
                self.choosing.emit()
            self.places = places
            self.changed.emit()

    def snapshot(self) -> EarlierSelection:
        mask = self.mask
        positions = self.result.rows.positions if self.result else None
        return EarlierSelection(np.packbits(mask), len(mask), positions)

    def restore(self, earlier: EarlierSelection) -> None:
        if self.result is not None:
            self.choose(np.isin(self.result.row_index, earlier.row_index), undoable=False)

    def invert(self) -> None:
        self.choose(~self.mask)

    def clear(self) -> None:
        self.choose([])

    def _follow(self) -> None:
        former, result = self.result, self._pictures.value
        if result is former:
            return
        if result is None or former is None or self._reading is not self._readings.value:
            self.places = np.empty(0, np.int64)
            self.outdated.emit()
        elif len(self) and result.rows is not former.rows:
            self.places = np.flatnonzero(np.isin(result.row_index, former.row_index[self.places]))
        self.result, self._reading = result, self._readings.value
        self.changed.emit()
