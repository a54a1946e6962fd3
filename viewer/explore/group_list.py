"""The list of the groups, each with its colour, its name and its size."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import (
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QSizePolicy,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QWidget,
)

from fastmapdb.analysis.groups.description import Group
from viewer import theme
from viewer.widgets.indexes import Index
from viewer.widgets.labels import tooltip

_PADDING, _SWATCH, _NAME_WIDTH = 4, 16, 164
_TALLEST = 176
_SIZE, _COLOUR = Qt.ItemDataRole.UserRole, Qt.ItemDataRole.UserRole + 1
_HELP = "Click to select its rows, Ctrl-click for several groups, and double-click to rename it."


class GroupList(QListWidget):
    """`renamed` carries a group's place and the name that was typed."""

    renamed = Signal(int, str)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Groups")
        self.setItemDelegate(_GroupDelegate(self))
        self.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    @property
    def chosen(self) -> list[int]:
        return sorted(index.row() for index in self.selectedIndexes())

    def reflect(self, groups: Sequence[Group]) -> None:
        self.clear()
        for group in groups:
            item = QListWidgetItem(group.name, self)
            item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
            item.setData(_SIZE, f"{group.size:,}")
            item.setToolTip(tooltip(f"{group.name}\n{_HELP}"))
        heights = sum(map(self.sizeHintForRow, range(min(len(groups), 10))))
        self.setFixedHeight(min(heights + 2 * self.frameWidth() + 2, _TALLEST))
        self.setVisible(bool(groups))

    def set_colours(self, colours: Mapping[str, str]) -> None:
        """Give the groups these colours, by name. The others get none."""
        for item in map(self.item, range(self.count())):
            item.setData(_COLOUR, colours.get(item.text()))

    def choose(self, places: Sequence[int]) -> None:
        for place in range(self.count()):
            self.item(place).setSelected(place in places)
        if places:
            self.scrollToItem(self.item(places[0]))


class _GroupDelegate(QStyledItemDelegate):
    """Wraps a name to at most three lines. An edit is reported, and the spec then changes it."""

    def __init__(self, groups: GroupList) -> None:
        super().__init__(groups)
        self._list = groups

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        metrics, room = option.fontMetrics, QRect(0, 0, _NAME_WIDTH, 0)
        height = metrics.boundingRect(room, Qt.TextFlag.TextWordWrap, index.data()).height()
        return QSize(0, min(height, 3 * metrics.lineSpacing()) + 2 * _PADDING)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, theme.colour("selection"))
        area = option.rect.adjusted(6, _PADDING, -6, -_PADDING)
        painter.setPen(theme.colour("muted"))
        painter.drawText(area, Qt.AlignmentFlag.AlignRight, index.data(_SIZE))
        painter.setPen(theme.colour("text"))
        indent = _SWATCH if index.data(_COLOUR) else 0
        name = QRect(area.left() + indent, area.top(), _NAME_WIDTH, area.height())
        painter.drawText(name, Qt.TextFlag.TextWordWrap, index.data())
        if indent:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(index.data(_COLOUR)))
            top = area.top() + option.fontMetrics.height() / 2 - 5
            painter.drawRoundedRect(QRectF(area.left(), top, 10, 10), 2, 2)
        painter.restore()

    def setModelData(self, editor: QWidget, model: object, index: Index) -> None:
        assert isinstance(editor, QLineEdit)
        self._list.renamed.emit(index.row(), editor.text())
