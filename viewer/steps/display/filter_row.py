"""One filter: a column, an operator and its values, which may still be incomplete."""

from collections.abc import Sequence
from importlib import resources
from typing import cast

from PySide6.QtCore import QStringListModel, Qt, Signal
from PySide6.QtGui import QIcon, QKeyEvent
from PySide6.QtWidgets import QCompleter, QLineEdit, QToolButton, QWidget

from fastmapdb.attributes.description import DescribedColumn, Description
from fastmapdb.base.comma_lists import join, split
from fastmapdb.base.formatting import format_exact
from fastmapdb.spec import OPERATORS, Filter, Operator
from viewer.widgets.boxes import STRETCH, hbox, vbox
from viewer.widgets.controls import Choice
from viewer.widgets.indexes import Index
from viewer.widgets.labels import Notice, text

_WORDS: dict[Operator, str] = {
    "!=": "≠",
    "<=": "≤",
    ">=": "≥",
    "in": "is one of",
    "not-in": "is none of",
    "is-null": "is missing",
    "not-null": "is not missing",
}
_NULL_TESTS: tuple[Operator, ...] = ("is-null", "not-null")
_LISTS = ("in", "not-in")


class FilterRow(QWidget):
    """`filter` is None until the row is complete. `typed` precedes `settled` while typing."""

    typed = Signal()
    settled = Signal()

    def __init__(self, description: Description, initial: Filter | None) -> None:
        super().__init__()
        self._description = description
        self.filter = initial
        self.column = Choice("Column", ((name, name) for name in description.by_name))
        self.operator = Choice("Operator")
        self.value, self._and, self.high = ValueEdit(), text("and", "muted"), ValueEdit()
        self.value.setAccessibleName("Value")
        self.high.setAccessibleName("Highest value")
        self.remove = QToolButton()
        self.remove.setText("×")
        self.remove.setToolTip("Remove this filter")
        self.remove.setAccessibleName("Remove this filter")
        self.notice = Notice()
        self.controls = (self.column, self.operator, self.value, self.high, self.remove)
        self.column.setFixedWidth(190)
        self.operator.setFixedWidth(130)
        values = (self.value, 1), self._and, (self.high, 1)
        line = hbox(self.column, self.operator, *values, STRETCH, self.remove, spacing=8)
        vbox(line, self.notice, on=self, spacing=4)

        first = next((c for c in description.columns if not c.left_out), description.columns[0])
        self.column.show_value(initial.column if initial else first.name)
        self._offer_operators()
        if initial is not None:
            self.operator.show_value(initial.op)
            texts = [str(v).lower() if isinstance(v, bool) else str(v) for v in initial.values]
            self.value.setText(join(texts) if initial.op in _LISTS else "".join(texts[:1]))
            self.high.setText(texts[1] if initial.op == "between" else "")
        self._arrange()
        self.column.activated.connect(self._change_column)
        self.operator.activated.connect(self._change_operator)
        for edit in (self.value, self.high):
            edit.textChanged.connect(self._read)
            edit.editingFinished.connect(self.settled)

    @property
    def described(self) -> DescribedColumn | None:
        return self._description.by_name.get(str(self.column.value))

    def _change_column(self) -> None:
        if self.column.value != self._name:
            before = self._op
            if before in self._offer_operators():
                self.operator.show_value(before)
            self.filter = None
            self.value.suggest(())
            for edit in (self.value, self.high):
                edit.clear()
            self._change_operator()

    def _change_operator(self) -> None:
        was_list, words = self.value.many, self.value.text()
        self._arrange()
        if words and was_list != self.value.many:
            self.value.setText("".join(split(words)[:1]) if was_list else join([words]))
        self._read()
        self.settled.emit()

    @property
    def _op(self) -> Operator:
        return cast(Operator, self.operator.value)

    def _offer_operators(self) -> Sequence[Operator]:
        self._name = self.column.value
        stored = self.described.column.type if self.described else "text"
        offered: Sequence[Operator] = [o for o in OPERATORS if o != "contains" or stored == "text"]
        if stored in ("boolean", "other"):
            offered = _NULL_TESTS if stored == "other" else ("=", "!=", *_NULL_TESTS)
        self.operator.offer((op, _WORDS.get(op, op)) for op in offered)
        return offered

    def _arrange(self) -> None:
        op, described = self._op, self.described
        self.value.many = op in _LISTS
        self.value.setVisible(op not in _NULL_TESTS)
        for widget in (self._and, self.high):
            widget.setVisible(op == "between")
        low, high = "Value", "Value"
        if described and described.column.type not in ("text", "boolean"):
            ends = described.profile.min, described.profile.max
            if None not in ends:
                low, high = (format_exact(end, 10)[:19] for end in ends)
        hint = low if op == "between" or low == high else f"{low} to {high}"
        self.value.setPlaceholderText("Values, with commas between" if self.value.many else hint)
        self.high.setPlaceholderText(high)

    def _read(self) -> None:
        name, op = str(self.column.value), self._op
        low, high = self.value.typed_value(), self.high.typed_value()
        value: object = (self.value.text() if op == "contains" else low) if low else None
        if op == "between":
            value = (low, high) if low and high else None
        elif op in _LISTS:
            value = tuple(split(low)) or None
        if op in _NULL_TESTS:
            self.filter = Filter(name, op)
        else:
            self.filter = None if value is None else Filter(name, op, value)
        self.typed.emit()


class ValueEdit(QLineEdit):
    """A value, or `many` with commas between. Down opens the suggestions."""

    def __init__(self) -> None:
        super().__init__()
        self.many = False
        self.suggestions = QStringListModel(self)
        self._completer = _Completer(self.suggestions, self)
        self._completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self._completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self._completer.setMaxVisibleItems(12)
        self.setMaxLength(2**31 - 1)
        self.setCompleter(self._completer)
        arrow = QIcon(str(resources.files("viewer") / "look" / "down.svg"))
        self._opener = self.addAction(arrow, QLineEdit.ActionPosition.TrailingPosition)
        self._opener.setText("Suggest values")
        self._opener.setVisible(False)
        self._opener.triggered.connect(self._open)

    def suggest(self, values: Sequence[str]) -> None:
        if list(values) != self.suggestions.stringList():
            self.suggestions.setStringList(list(values))
            self._opener.setVisible(bool(values))

    def typed_value(self) -> str:
        """The text without spaces around it, unless the column holds it with them."""
        words = self.text()
        return words if words in self.suggestions.stringList() else words.strip()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        popup = self._completer.popup()
        if event.key() == Qt.Key.Key_Down and not (popup and popup.isVisible()):
            self._open()
        else:
            super().keyPressEvent(event)

    def _open(self) -> None:
        if self._opener.isVisible():
            self.setFocus()
            if self.many and _items(self.text())[1]:
                self.setText(f"{self.text()}, ")
            self._completer.setCompletionPrefix("")
            self._completer.complete()


class _Completer(QCompleter):
    """In a list, it completes the last item and keeps the others."""

    def splitPath(self, path: str) -> list[str]:
        return [_items(path)[1] if cast(ValueEdit, self.parent()).many else path]

    def pathFromIndex(self, index: Index) -> str:
        edit, value = cast(ValueEdit, self.parent()), str(index.data())
        return join([*_items(edit.text())[0], value]) if edit.many else value


def _items(words: str) -> tuple[list[str], str]:
    """The finished items of a list, and the one that is being typed."""
    items = split(words)
    return (items, "") if not items or words.rstrip().endswith(",") else (items[:-1], items[-1])
