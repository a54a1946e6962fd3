"""The card that chooses the columns and the class."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QToolButton

from fastmapdb.base.formatting import counted, one_line
from fastmapdb.plots.kind import Candidate
from viewer import theme
from viewer.widgets.boxes import hbox
from viewer.widgets.cards import Card, card_layout
from viewer.widgets.controls import Choice
from viewer.widgets.labels import Elided, text, tooltip

_NAME = Qt.ItemDataRole.UserRole


class ColumnsCard(Card):
    chosen = Signal(tuple)  # The columns, in the order of ticking.
    class_chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.items: dict[str, QListWidgetItem] = {}
        self._columns: tuple[str, ...] = ()
        self.search = QLineEdit(placeholderText="Find a column", clearButtonEnabled=True)
        self.list = QListWidget()
        self.list.setAccessibleName("Columns")
        self.list.setUniformItemSizes(True)
        self.list.setStyleSheet("QListWidget::item { padding: 4px; }")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.clear, self.summary = QToolButton(), Elided("", "muted")
        self.clear.setText("Clear")
        self.hint = Elided("Double-click to plot one alone", "muted")
        self.class_ = Choice("Class")
        self.unused = text("This plot does not use the class.", "muted", wrap=True)
        heading = hbox((text("Columns", "heading"), 1), self.clear)
        parts = heading, self.search, self.list, self.summary, self.hint
        card_layout(self, *parts, text("Class", "heading"), self.class_, self.unused)
        theme.guard_wheels(self)

        self.search.textChanged.connect(self._narrow)
        self.search.returnPressed.connect(self._toggle_current)
        self.list.itemClicked.connect(self._toggle)
        self.list.itemDoubleClicked.connect(lambda item: self.chosen.emit((item.data(_NAME),)))
        self.clear.clicked.connect(lambda: self.chosen.emit(()))
        self.class_.activated.connect(lambda: self.class_chosen.emit(self.class_.value))
        QShortcut(QKeySequence(QKeySequence.StandardKey.Find), self, self.search.setFocus)
        ticking = [(key, self.list, self._toggle_current) for key in ("Space", "Return", "Enter")]
        for key, owner, act in (("Down", self.search, self.list.setFocus), *ticking):
            shortcut = QShortcut(QKeySequence(key), owner, act)
            shortcut.setContext(Qt.ShortcutContext.WidgetShortcut)

    def offer(self, candidates: Mapping[str, Candidate]) -> None:
        self.list.clear()
        self.items, self._columns = {}, ()
        for name, column in candidates.items():
            item = self.items[name] = QListWidgetItem(one_line(name), self.list)
            # The whole line ticks, so the box must not tick itself as well.
            item.setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable)
            item.setData(_NAME, name)
            item.setCheckState(Qt.CheckState.Unchecked)
            values = counted(column.distinct, "value")
            item.setToolTip(tooltip(f"{name}\nA {column.shape} with {values}"))
        self.class_.offer([(None, "None"), *((name, name) for name in candidates)])
        self._narrow()

    def show_choices(self, columns: tuple[str, ...], class_: str | None, unused: bool) -> None:
        for name in {*self._columns, *columns}:
            state = Qt.CheckState.Checked if name in columns else Qt.CheckState.Unchecked
            self.items[name].setCheckState(state)
        self._columns = columns
        self.summary.setText(", ".join(columns) or "None ticked")
        self.clear.setEnabled(bool(columns))
        self.hint.setVisible(len(columns) > 1)
        self.class_.show_value(class_)
        self.unused.setVisible(unused)

    def _narrow(self) -> None:
        wanted = self.search.text().strip().casefold()
        matches = {name: item for name, item in self.items.items() if wanted in name.casefold()}
        for name, item in self.items.items():
            item.setHidden(name not in matches)
        if wanted and matches:
            best = min(matches, key=lambda name: name.casefold() != wanted)
            self.list.setCurrentItem(matches[best])

    def _toggle_current(self) -> None:
        if self.list.currentRow() >= 0 and not self.list.currentItem().isHidden():
            self._toggle(self.list.currentItem())

    def _toggle(self, item: QListWidgetItem) -> None:
        name = item.data(_NAME)
        others = tuple(column for column in self._columns if column != name)
        self.chosen.emit(others if name in self._columns else (*others, name))
