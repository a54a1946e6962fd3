"""A list of names with a muted detail each, under headings, that stays quick with thousands."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from PySide6.QtCore import QAbstractListModel, QModelIndex, QSize, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QListView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from viewer import theme
from viewer.widgets.indexes import ROOT, Index
from viewer.widgets.labels import tooltip

_Role, _Align = Qt.ItemDataRole, Qt.AlignmentFlag
_CHOOSABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable


class ListEntry(NamedTuple):
    """One line. `key` is what it stands for; a heading has none."""

    name: str
    detail: str = ""
    key: str | None = None


class _EntryModel(QAbstractListModel):
    entries: Sequence[ListEntry] = ()

    def rowCount(self, parent: Index = ROOT) -> int:
        return len(self.entries)

    def flags(self, index: Index) -> Qt.ItemFlag:
        choosable = index.isValid() and self.entries[index.row()].key is not None
        return _CHOOSABLE if choosable else Qt.ItemFlag.NoItemFlags

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        entry = self.entries[index.row()]
        if role == _Role.ToolTipRole:
            return tooltip(entry.key or entry.name)
        return entry.name if role == _Role.DisplayRole else None


class _EntryDelegate(QStyledItemDelegate):
    def __init__(self, view: "EntryList", stacked: bool) -> None:
        super().__init__(view)
        self._view, self._stacked = view, stacked

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(0, self._view.fontMetrics().height() * (2 if self._stacked else 1) + 13)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        entry, state = self._view.entries[index.row()], QStyle.StateFlag
        heading, area = entry.key is None, option.rect.adjusted(3, 1, -3, -1)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if not heading and option.state & (state.State_Selected | state.State_MouseOver):
            painter.setPen(Qt.PenStyle.NoPen)
            selected = option.state & state.State_Selected
            painter.setBrush(theme.colour("selection" if selected else "hover"))
            painter.drawRoundedRect(area, 5, 5)
        area.adjust(8, 5, -8, -5)
        metrics, middle = painter.fontMetrics(), Qt.TextElideMode.ElideMiddle
        detail = metrics.elidedText(entry.detail, middle, area.width() // (2 - self._stacked))
        painter.setPen(theme.colour("muted"))
        side = _Align.AlignLeft if self._stacked else _Align.AlignRight
        painter.drawText(area, int(side | _Align.AlignBottom | Qt.TextFlag.TextSingleLine), detail)
        if detail and not self._stacked:
            area.adjust(0, 0, -metrics.horizontalAdvance(detail) - 8, 0)
        if heading:
            painter.setFont(theme.bold(painter.font()))
        else:
            painter.setPen(theme.colour("text"))
        name = painter.fontMetrics().elidedText(entry.name, middle, area.width())
        painter.drawText(area, int(_Align.AlignTop | Qt.TextFlag.TextSingleLine), name)
        painter.restore()


class EntryList(QListView):
    """`stacked` puts each detail under its name. `placeholder` shows while the list is empty."""

    picked = Signal(str)  # The user has selected this key.
    taken = Signal(str)  # The user has pressed Enter on it.

    def __init__(self, placeholder: str, stacked: bool = False) -> None:
        super().__init__(uniformItemSizes=True)
        self.placeholder = placeholder
        self._model = _EntryModel(self)
        self.setModel(self._model)
        self.setItemDelegate(_EntryDelegate(self, stacked))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setViewportMargins(0, 3, 0, 3)
        self.viewport().setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.selectionModel().selectionChanged.connect(self._pick)

    @property
    def entries(self) -> Sequence[ListEntry]:
        return self._model.entries

    @property
    def key(self) -> str | None:
        """The selected entry's key."""
        return next((self.entries[index.row()].key for index in self.selectedIndexes()), None)

    def show_entries(self, entries: Sequence[ListEntry]) -> None:
        self._model.beginResetModel()
        self._model.entries = entries
        self._model.endResetModel()

    def index_of(self, key: str | None) -> QModelIndex:
        """An invalid index if `key` is None or is not in the list."""
        rows = (row for row, entry in enumerate(self.entries) if key and entry.key == key)
        return self._model.index(next(rows, -1))

    def mark(self, key: str | None) -> None:
        """Select an entry or none, without `picked`."""
        if key != self.key:
            self.blockSignals(True)
            self.clearSelection()
            self.setCurrentIndex(self.index_of(key))
            self.blockSignals(False)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index = self.currentIndex()
        key = self.entries[index.row()].key if index.isValid() else None
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and key is not None:
            self.taken.emit(key)
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.entries:
            with QPainter(self.viewport()) as painter:
                painter.setPen(theme.colour("muted"))
                flags = int(_Align.AlignCenter | Qt.TextFlag.TextWordWrap)
                painter.drawText(self.viewport().rect(), flags, self.placeholder)

    def _pick(self) -> None:
        if self.key is not None:
            self.picked.emit(self.key)
