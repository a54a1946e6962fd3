"""The editor of each option of a plot. A kind of plot shows only those that it takes."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal, get_args

from PySide6.QtCore import Qt, QTimeZone, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QCompleter,
    QGridLayout,
    QLineEdit,
    QPushButton,
    QToolButton,
    QWidget,
)

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import format_exact
from fastmapdb.spec.plot_request import Aggregate, ReferenceLine
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.controls import Choice
from viewer.widgets.labels import Elided, Notice, text
from viewer.widgets.numbers import number_in


class OptionField(QWidget):
    """A labelled control, with its error beneath it."""

    edited = Signal(object)

    def __init__(self, label: str, control: QWidget, stacked: bool = False) -> None:
        super().__init__()
        self.notice = Notice()
        line = vbox() if stacked else hbox()
        if label:
            caption = text(label, "muted")
            caption.setMinimumWidth(72)
            line.addWidget(caption)
            control.setAccessibleName(label)
        line.addWidget(control, 1)
        vbox(line, self.notice, on=self, spacing=4)

    def show_value(self, value: Any) -> None:
        raise NotImplementedError

    def forget(self) -> None:
        """Clear the error, and any text that caused it."""
        self.notice.clear()


class SwitchField(OptionField):
    def __init__(self, label: str) -> None:
        self.control = QCheckBox(label)
        super().__init__("", self.control)
        self.control.clicked.connect(lambda: self.edited.emit(self.control.isChecked()))

    def show_value(self, value: Any) -> None:
        self.control.setChecked(value)


class ChoiceField(OptionField):
    def __init__(self, label: str, values: Iterable[str | None]) -> None:
        self.control = Choice(label)
        super().__init__(label, self.control)
        self.offer(values)
        self.control.activated.connect(lambda: self.edited.emit(self.control.value))

    def offer(self, values: Iterable[str | None]) -> None:
        self.control.offer((value, (value or "automatic").capitalize()) for value in values)

    def show_value(self, value: Any) -> None:
        self.control.show_value(value)


class TextField(OptionField):
    """Text that `read` turns into a value; no text stands for `empty`."""

    def __init__(
        self,
        label: str,
        read: Callable[[str], object],
        hint: str = "Automatic",
        empty: object = None,
        stacked: bool = False,
    ) -> None:
        self.control = QLineEdit(placeholderText=hint)
        super().__init__(label, self.control, stacked)
        self._read, self._empty, self._shown = read, empty, empty
        self.control.editingFinished.connect(self._commit)

    def show_value(self, value: Any) -> None:
        """Show `value`, if it has changed. Until then, typed or invalid text stays."""
        if value != self._shown:
            self._shown = value
            parts = value if isinstance(value, tuple) else () if value is None else (value,)
            self.control.setText(", ".join(map(format_exact, parts)))
            self.control.setCursorPosition(0)
            self.notice.clear()

    def forget(self) -> None:
        if self.notice.text():
            self._shown = object()  # So that the next value replaces the text.

    def _commit(self) -> None:
        words = self.control.text().strip()
        try:
            value = self._read(words) if words else self._empty
        except SpecError as error:
            self.notice.show_message(str(error))
        else:
            self.notice.clear()
            if value != self._shown:
                self.edited.emit(value)


class TimeZoneField(TextField):
    """A zone's name, completed from any part of it, such as the city."""

    def __init__(self) -> None:
        super().__init__("Time zone", str, "UTC")
        names = sorted(bytes(name.data()).decode() for name in QTimeZone.availableTimeZoneIds())
        completer = QCompleter([name for name in names if "/" in name], self)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.control.setCompleter(completer)
        completer.activated.connect(self._commit)


class ReferenceLinesField(OptionField):
    """The list of a plot's labelled reference lines, with a form to add one."""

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
        self._list = vbox()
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
        others = tuple(other for other in self._lines if other != line)
        remove.clicked.connect(lambda: self.edited.emit(others))
        words = f"{line.axis} = {format_exact(line.value)}  {line.label}"
        hbox((Elided(words), 1), remove, on=row)
        self._list.addWidget(row)
        return row

    def _add(self) -> None:
        axis: Literal["x", "y"] = "x" if self.axis.value == "x" else "y"
        if place := self.value.text().strip():
            self.edited.emit((*self._lines, ReferenceLine(axis, place, self.label.text().strip())))
        else:
            self.notice.show_message("Give the number or date at which to draw the line.")


def _number(words: str) -> float:
    if not math.isfinite(number := number_in(words)):
        raise SpecError(f'"{words}" is not a number.')
    return number


def _whole(words: str) -> int:
    if not (number := _number(words)).is_integer():
        raise SpecError(f'"{words}" is not a whole number.')
    return int(number)


def _places(words: str) -> tuple[str, ...]:
    """Numbers or dates. They stay text, which the axis reads as its own type."""
    return tuple(part.strip() for part in words.split(",") if part.strip())


def _range(words: str) -> tuple[str, ...]:
    if len(ends := _places(words)) != 2:
        raise SpecError("Give two values with a comma between them, such as 0, 100.")
    return ends


FIELDS: dict[str, Callable[[], OptionField]] = {
    "aggregate": partial(ChoiceField, "Aggregate", (None, *get_args(Aggregate))),
    "unit": partial(ChoiceField, "Unit", (None,)),
    "time_zone": TimeZoneField,
    "bars": partial(ChoiceField, "Bars", (None, "vertical", "horizontal")),
    "period": partial(TextField, "Period", _number),
    "positive": partial(TextField, "Positive", str, "The greater label"),
    "bins": partial(TextField, "Bins", _whole),
    "budget": partial(TextField, "Budget", _whole, "12 rounds"),
    "style": partial(ChoiceField, "Style", (None, "bands", "lines")),
    "components": partial(TextField, "Components", _whole),
    "edges": partial(TextField, "Edges", _places, "0, 10, 50, …", ()),
    "kernel": partial(ChoiceField, "Kernel", ("gaussian", "boxcar")),
    "bandwidth": partial(TextField, "Bandwidth", _number),
    "rays": partial(ChoiceField, "Rays", ("plain", "log", "normalised")),
    "x_range": partial(TextField, "X range", _range, "From, to"),
    "y_range": partial(TextField, "Y range", _range, "From, to"),
    "density": partial(SwitchField, "Density, with area 1"),
    "log_x": partial(SwitchField, "Logarithmic x axis"),
    "log_y": partial(SwitchField, "Logarithmic y axis"),
    "keep_order": partial(SwitchField, "Keep the columns' order"),
    "shade": partial(ChoiceField, "Shade by", (None, "residual", "class")),
    "keep_missing": partial(SwitchField, "Missing values as a level"),
    "jitter": partial(SwitchField, "Jitter the points"),
    "regression": partial(SwitchField, "Regression line"),
    "marginals": partial(SwitchField, "Marginal histograms"),
    "title": partial(TextField, "Title", str, stacked=True),
    "caption": partial(TextField, "Caption", str, "None", "", stacked=True),
}
