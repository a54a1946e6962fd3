"""The editor of each field of a request. A kind gets those of the fields that it takes."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, get_args

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from fastmapdb.base.errors import SpecError
from fastmapdb.spec.plot_request import Aggregate
from fastmapdb.spec.sections import Scalar
from viewer.widgets.controls import Choice
from viewer.widgets.labels import Notice, text
from viewer.widgets.numbers import number_in


class Field(QWidget):
    """A labelled control, with its error beneath it."""

    edited = Signal(object)

    def __init__(self, label: str, control: QWidget, stacked: bool = False) -> None:
        super().__init__()
        self.notice = Notice()
        line = QVBoxLayout() if stacked else QHBoxLayout()
        if label:
            caption = text(label, "muted")
            caption.setMinimumWidth(72)
            line.addWidget(caption)
            control.setAccessibleName(label)
        line.addWidget(control, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addLayout(line)
        layout.addWidget(self.notice)

    def show_value(self, value: Any) -> None:
        raise NotImplementedError

    def forget(self) -> None:
        """Drop what was refused."""
        self.notice.clear()


class Switch(Field):
    def __init__(self, label: str) -> None:
        self.control = QCheckBox(label)
        super().__init__("", self.control)
        self.control.clicked.connect(lambda: self.edited.emit(self.control.isChecked()))

    def show_value(self, value: Any) -> None:
        self.control.setChecked(value)


class OneOf(Field):
    def __init__(self, label: str, values: Iterable[str | None]) -> None:
        self.control = Choice(label)
        super().__init__(label, self.control)
        self.offer(values)
        self.control.activated.connect(lambda: self.edited.emit(self.control.value))

    def offer(self, values: Iterable[str | None]) -> None:
        self.control.offer((value, (value or "automatic").capitalize()) for value in values)

    def show_value(self, value: Any) -> None:
        self.control.show_value(value)


class Typed(Field):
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
        """What is being typed, or was refused, stays until the value itself changes."""
        if value != self._shown:
            self._shown = value
            parts = value if isinstance(value, tuple) else () if value is None else (value,)
            self.control.setText(", ".join(map(spelt, parts)))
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


def spelt(value: Scalar) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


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


FIELDS: dict[str, Callable[[], Field]] = {
    "aggregate": partial(OneOf, "Aggregate", (None, *get_args(Aggregate))),
    "unit": partial(OneOf, "Unit", (None,)),
    "period": partial(Typed, "Period", _number),
    "positive": partial(Typed, "Positive", str, "The greater label"),
    "bins": partial(Typed, "Bins", _whole),
    "budget": partial(Typed, "Budget", _whole, "12 queries"),
    "style": partial(OneOf, "Style", (None, "bands", "lines")),
    "components": partial(Typed, "Components", _whole),
    "edges": partial(Typed, "Edges", _places, "0, 10, 50, …", ()),
    "kernel": partial(OneOf, "Kernel", ("gaussian", "boxcar")),
    "bandwidth": partial(Typed, "Bandwidth", _number),
    "rays": partial(OneOf, "Rays", ("plain", "log", "normalised")),
    "x_range": partial(Typed, "X range", _range, "From, to"),
    "y_range": partial(Typed, "Y range", _range, "From, to"),
    "density": partial(Switch, "Density, with area 1"),
    "log_x": partial(Switch, "Logarithmic x axis"),
    "log_y": partial(Switch, "Logarithmic y axis"),
    "keep_order": partial(Switch, "Keep the columns' order"),
    "shade": partial(OneOf, "Shade by", (None, "residual", "class")),
    "keep_missing": partial(Switch, "Missing values as a level"),
    "jitter": partial(Switch, "Jitter the points"),
    "regression": partial(Switch, "Regression line"),
    "marginals": partial(Switch, "Marginal histograms"),
    "title": partial(Typed, "Title", str, stacked=True),
    "caption": partial(Typed, "Caption", str, "None", "", stacked=True),
}
