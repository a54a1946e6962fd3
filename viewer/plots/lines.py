"""The editor of a plot's labelled reference lines."""

from typing import Any, Literal

from PySide6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from fastmapdb.spec.plot_request import ReferenceLine
from viewer.plots.fields import Field, spelt
from viewer.widgets.controls import Choice
from viewer.widgets.labels import Elided


class Lines(Field):
    def __init__(self) -> None:
        body = QWidget()
        super().__init__("Reference lines", body, stacked=True)
        self._lines: tuple[ReferenceLine, ...] = ()
        self._rows: list[QWidget] = []
        self.axis = Choice("Axis of the line", [("x", "At x"), ("y", "At y")])
        self.axis.setMinimumContentsLength(2)
        self.value = QLineEdit(placeholderText="Number or date")
        self.value.setAccessibleName("Place of the line")
        self.label = QLineEdit(placeholderText="Label")
        self.label.setAccessibleName("Label of the line")
        self.add = QPushButton("Add")
        self._list = QVBoxLayout()
        grid = QGridLayout(body)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.addWidget(self.axis, 0, 0)
        grid.addWidget(self.value, 0, 1, 1, 2)
        grid.addWidget(self.label, 1, 0, 1, 2)
        grid.addWidget(self.add, 1, 2)
        grid.addLayout(self._list, 2, 0, 1, 3)
        for signal in (self.add.clicked, self.value.returnPressed, self.label.returnPressed):
            signal.connect(self._add)

    def show_value(self, value: Any) -> None:
        if value == self._lines:
            return
        if len(value) > len(self._lines):
            self.value.clear()
            self.label.clear()
        self._lines = value
        self.notice.clear()
        for row in self._rows:
            row.hide()
            row.deleteLater()
        self._rows = [self._row(line) for line in self._lines]

    def _row(self, line: ReferenceLine) -> QWidget:
        row, remove = QWidget(), QToolButton()
        remove.setText("Remove")
        remove.clicked.connect(
            lambda: self.edited.emit(tuple(other for other in self._lines if other != line))
        )
        layout = QHBoxLayout(row)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(Elided(f"{line.axis} = {spelt(line.value)}  {line.label}"), 1)
        layout.addWidget(remove)
        self._list.addWidget(row)
        return row

    def _add(self) -> None:
        axis: Literal["x", "y"] = "x" if self.axis.value == "x" else "y"
        if place := self.value.text().strip():
            self.edited.emit((*self._lines, ReferenceLine(axis, place, self.label.text().strip())))
        else:
            self.notice.show_message("Give the number or date at which to draw the line.")
