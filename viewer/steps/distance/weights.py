"""The table of attributes, with a weight slider and a share bar painted in each row."""

import bisect
import math
from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QPainter, QPen
from PySide6.QtWidgets import (
    QHeaderView,
    QLineEdit,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import counted, format_exact, format_share
from viewer import theme
from viewer.state.session import Session
from viewer.widgets.indexes import ROOT, Index
from viewer.widgets.labels import tooltip
from viewer.widgets.numbers import TYPED_DIGITS, number_in

NAME, SLIDER, WEIGHT, SHARE = range(4)

_Role = Qt.ItemDataRole
_TITLES = ("Attribute", "Weight", "", "Share of distance")
_KEYS = "Drag, press ← or →, or type a number"
# 0, and then even ratios up to 10, with 1 in the middle.
_STOPS = (0.0, *(float(f"{10 ** (step / 20):.2g}") for step in range(-19, 21)))
_LAST = len(_STOPS) - 1
_INSET, _PADDING = 14, 8
_LEFT = int(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
_RIGHT = int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)


def _stop_of(weight: float) -> int:
    return bisect.bisect_right(_STOPS, weight) - 1 or int(weight > 0)


class WeightModel(QAbstractTableModel):
    """The spec's attributes whose names contain the search.

    A link's attributes lie under one row for the link, whose entry in `names` is None.
    """

    refused = Signal(str)  # Why a typed weight was not taken; empty once one is.

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.names: list[str | None] = []
        self.links: list[str | None] = []  # For each row, the link that it is or belongs to.
        self.opened: set[str] = set()
        self._search = ""
        self._parts: dict[str, list[str]] = {}
        self.shares: Mapping[str, float] = {}
        self.largest = 0.0
        self._weights: list[float] = []
        self.problems: Mapping[str, str] = {}

    def reflect(
        self, search: str, shares: Mapping[str, float], problems: Mapping[str, str]
    ) -> None:
        # Shares come anew with each picture; until then, only a changed weight needs painting.
        stale = shares is not self.shares or problems != self.problems
        self.shares, self.problems = shares, problems
        self._search = search
        names, links = self._rows()
        if (names, links) != (self.names, self.links):
            self.beginResetModel()
            self.names, self.links, self._weights = names, links, []
            self.endResetModel()
        last, self._weights = self._weights, [*map(self.weight, range(len(names)))]
        linked = (sum(shares.get(name, 0) for name in parts) for parts in self._parts.values())
        self.largest = max([*shares.values(), *linked], default=0.0)
        if rows := [row for row, old in enumerate(last) if stale or old != self._weights[row]]:
            self.dataChanged.emit(self.index(rows[0], NAME), self.index(rows[-1], SHARE))

    def _rows(self) -> tuple[list[str | None], list[str | None]]:
        """The new `names` and `links`. A search or a problem opens a link."""
        spec, description = self._session.spec, self._session.description.value
        columns = description.by_name if description else {}
        self._parts = {link.prefix: [] for link in spec.related}
        names: list[str | None] = []
        for name in spec.attributes or ():
            derived = columns[name].column.derived if name in columns else None
            if derived and derived.link is not None and derived.link in self._parts:
                self._parts[derived.link].append(name)
            elif self._search.casefold() in name.casefold():
                names.append(name)
        links: list[str | None] = [None] * len(names)
        for link, parts in self._parts.items():
            if matches := [name for name in parts if self._search.casefold() in name.casefold()]:
                is_open = link in self.opened or self._search or self.problems.keys() & matches
                names += [None, *(matches if is_open else ())]
                links += [link] * (len(names) - len(links))
        return names, links

    def is_link(self, row: int) -> bool:
        return self.names[row] is None

    def toggle(self, row: int) -> None:
        """Open or close a link's row."""
        self.opened ^= {str(self.links[row])}
        self.reflect(self._search, self.shares, self.problems)

    def title(self, row: int) -> str:
        return self.names[row] or self.links[row] or ""

    def share(self, row: int) -> float | None:
        name = self.names[row]
        parts = self._parts[self.title(row)] if name is None else [name]
        shares = [self.shares[part] for part in parts if part in self.shares]
        return sum(shares) if shares else None

    def weight(self, row: int) -> float:
        if (name := self.names[row]) is not None:
            return self._session.settings_of(name).weight
        links = self._session.spec.related
        return next((link.weight for link in links if link.prefix == self.links[row]), 1.0)

    def words(self, row: int, column: int) -> str:
        name, link = self.title(row), self.links[row]
        if column == NAME and self.is_link(row):
            is_open = self.links[row + 1 : row + 2] == [link]
            return f"{'▾' if is_open else '▸'} {name} ({counted(len(self._parts[name]), 'column')})"
        if column == NAME:
            short = name if link is None else name.removeprefix(f"{link}.")
            return f"⚠ {short}" if name in self.problems else short
        if column == SHARE and (share := self.share(row)) is not None:
            return format_share(share, 1)
        return format_exact(self.weight(row), TYPED_DIGITS) if column == WEIGHT else ""

    def set_weight(self, row: int, weight: float) -> None:
        if self.is_link(row):
            self._session.weigh_link(self.title(row), weight)
        else:
            self._session.edit_attribute(self.title(row), weight=weight)
        self.refused.emit("")

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.names)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(_TITLES)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        across = orientation == Qt.Orientation.Horizontal
        return _TITLES[section] if across and role == _Role.DisplayRole else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = super().flags(index)
        return flags | Qt.ItemFlag.ItemIsEditable if index.column() == WEIGHT else flags

    def data(self, index: Index, role: int = 0) -> Any:
        name, column = self.title(index.row()), index.column()
        if role in (_Role.DisplayRole, _Role.EditRole):
            return self.words(index.row(), column)
        if role == _Role.AccessibleTextRole:
            return f"{name}, weight {self.weight(index.row()):g}"
        if role == _Role.ToolTipRole and column != SHARE:
            return tooltip(self.problems.get(name, name) if column == NAME else _KEYS)
        return None

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        try:
            self.set_weight(index.row(), number_in(value))
        except SpecError as error:
            self.refused.emit(f'"{self.title(index.row())}": {error}')
            return False
        return True


class _WeightDelegate(QStyledItemDelegate):
    """Paints whole cells, text included: Qt's painting asks for seven roles in each cell."""

    def __init__(self, table: "WeightTable") -> None:
        super().__init__(table)
        self._table = table

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        """Keep what is being typed when a new preview refreshes the rows."""
        if not (isinstance(editor, QLineEdit) and editor.isModified()):
            super().setEditorData(editor, index)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        row, column, cell = index.row(), index.column(), option.rect
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(cell, theme.colour("selection"))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        if column == SLIDER:
            self._slider(painter, cell, row)
        else:
            if column == SHARE:
                self._share(painter, cell, row)
            self._text(painter, cell.adjusted(_PADDING, 0, -_PADDING, 0), row, column)
        painter.restore()

    def _text(self, painter: QPainter, area: QRect, row: int, column: int) -> None:
        model = self._table.weights
        faulty = column == NAME and model.names[row] in model.problems
        if column == NAME and model.links[row] is not None and not model.is_link(row):
            area = area.adjusted(_INSET + _PADDING, 0, 0, 0)
        colour = "error" if faulty else "text" if model.weight(row) else "muted"
        painter.setPen(theme.colour(colour))
        words = model.words(row, column)
        words = painter.fontMetrics().elidedText(words, Qt.TextElideMode.ElideRight, area.width())
        painter.drawText(area, _RIGHT if column == SHARE else _LEFT, words)

    def _slider(self, painter: QPainter, cell: QRect, row: int) -> None:
        table = self._table
        groove = QRectF(cell.left() + _INSET, cell.center().y() - 1, cell.width() - 2 * _INSET, 4)
        filled = groove.width() * _stop_of(table.weights.weight(row)) / _LAST
        for width, colour in ((groove.width(), "border"), (filled, "accent")):
            painter.setBrush(theme.colour(colour))
            painter.drawRoundedRect(QRectF(groove.left(), groove.top(), width, 4), 2, 2)
        focused = table.hasFocus() and row == table.currentIndex().row()
        painter.setPen(QPen(theme.colour("accent"), 2))
        painter.setBrush(theme.colour("accent" if focused else "card"))
        painter.drawEllipse(QPointF(groove.left() + filled, groove.center().y()), 6.5, 6.5)

    def _share(self, painter: QPainter, cell: QRect, row: int) -> None:
        model = self._table.weights
        if share := model.share(row):
            label_width = self._table.fontMetrics().horizontalAdvance("100.0%")
            longest = cell.width() - 2 * _PADDING - label_width
            # The axis doubles at a time, so that the other bars move when one share grows.
            full = min(1, 2 ** math.ceil(math.log2(model.largest * 1.05)))
            painter.setBrush(theme.colour("faint"))
            width = max(longest * share / full, 1)
            bar = QRectF(cell.left() + _PADDING, cell.center().y() - 4, width, 10)
            painter.drawRoundedRect(bar, 2, 2)


class WeightTable(QTableView):
    """No row has widgets of its own, so hundreds of attributes cost no more than ten."""

    def __init__(self, session: Session) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setTabKeyNavigation(False)
        self.weights = WeightModel(session)
        self._dragged: int | None = None
        self.setModel(self.weights)
        self.setItemDelegate(_WeightDelegate(self))
        self.setAccessibleName("Attributes and their weights")
        self.setAccessibleDescription(_KEYS)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setEditTriggers(QTableView.EditTrigger.DoubleClicked)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 13)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setSectionsClickable(False)
        header.setHighlightSections(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        for column, width in ((WEIGHT, 60), (SHARE, 168)):
            header.setSectionResizeMode(column, QHeaderView.ResizeMode.Fixed)
            header.resizeSection(column, width)

    @property
    def current_name(self) -> str | None:
        row = self.currentIndex().row()
        return self.weights.names[row] if row >= 0 else None

    def choose(self, name: str | None) -> None:
        """Select that attribute, or else the first row, unless a row is selected."""
        if (names := self.weights.names) and (name is not None or self.currentIndex().row() < 0):
            row = names.index(name) if name is not None and name in names else 0
            self.setCurrentIndex(self.weights.index(row, NAME))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self.indexAt(event.position().toPoint())
        if index.column() == NAME and self.weights.is_link(index.row()):
            self._toggle(index.row())
            return
        if index.column() != SLIDER or event.button() != Qt.MouseButton.LeftButton:
            super().mousePressEvent(event)
            return
        self._dragged = index.row()
        self.setCurrentIndex(index)
        # Taking hold of the handle does not round a typed weight.
        if abs(self._stop_at(event) - _stop_of(self.weights.weight(index.row()))) > 1:
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged is None:
            super().mouseMoveEvent(event)
        else:
            self.weights.set_weight(self._dragged, _STOPS[self._stop_at(event)])

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._dragged = None
        super().mouseReleaseEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        row, key, typed = self.currentIndex().row(), event.key(), event.text()
        modifiers = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        editing = self.state() == QTableView.State.EditingState
        if row < 0 or editing or modifiers & ~Qt.KeyboardModifier.ShiftModifier:
            super().keyPressEvent(event)
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            self._step(row, key == Qt.Key.Key_Right, 5 if modifiers else 1)
        elif key == Qt.Key.Key_Space and self.weights.is_link(row):
            self._toggle(row)
        elif key in (Qt.Key.Key_F2, Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self._type(row, None)
        elif typed and typed in "0123456789.,":
            self._type(row, event)
        else:
            super().keyPressEvent(event)

    def _toggle(self, row: int) -> None:
        self.weights.toggle(row)
        self.setCurrentIndex(self.weights.index(row, NAME))
        parts = self.weights.links.count(self.weights.links[row]) - 1
        for shown in (row + parts, row):
            self.scrollTo(self.weights.index(shown, NAME))

    def _type(self, row: int, first: QKeyEvent | None) -> None:
        index = self.weights.index(row, WEIGHT)
        self.setCurrentIndex(index)
        self.edit(index)
        if first is not None and (editor := self.indexWidget(index)):
            editor.event(first)

    def _step(self, row: int, up: bool, steps: int) -> None:
        weight = self.weights.weight(row)
        ahead = [stop for stop in _STOPS if stop != weight and (stop > weight) == up]
        if ahead:
            self.weights.set_weight(row, ahead[:steps][-1] if up else ahead[-steps:][0])

    def _stop_at(self, event: QMouseEvent) -> int:
        along = event.position().x() - self.columnViewportPosition(SLIDER) - _INSET
        share = along / max(self.columnWidth(SLIDER) - 2 * _INSET, 1)
        return min(max(round(share * _LAST), 0), _LAST)
