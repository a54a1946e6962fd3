"""The table of columns: its look, and its clicks and keys."""

from functools import partial

from PySide6.QtCore import QModelIndex, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import (
    QFocusEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPalette,
    QPen,
    QResizeEvent,
)
from PySide6.QtWidgets import QMenu, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from fastmapdb.attributes.description import DescribedColumn
from fastmapdb.spec import Kind
from viewer import theme
from viewer.steps.attributes.model import (
    DISTRIBUTION,
    KIND,
    NAME,
    NOTES,
    ColumnsModel,
)
from viewer.widgets.indexes import Index
from viewer.widgets.sparkline import paint_sparklines

_WIDTHS = (0.22, 0.115, 0.075, 0.08, 0.11, 0.17)  # Shares of the table; the notes take the rest.
_TICK_WIDTH = 34
_PADDING = 5
_Key = Qt.Key


class ColumnsTable(QTableView):
    """Space ticks the selected rows, and Enter opens the menu of kinds."""

    kind_chosen = Signal(str, str)

    def __init__(self, columns: ColumnsModel) -> None:
        super().__init__()
        self.columns = columns
        self.setModel(columns)
        self.setItemDelegate(_ColumnsDelegate(columns, self))
        self.setAccessibleName("Attributes")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setStyleSheet(f"QTableView::item {{ padding: 0 {_PADDING}px; }}")
        self.setTabKeyNavigation(False)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(2 * self.fontMetrics().height() + 6)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionsClickable(False)
        self.kind_menu = QMenu(self)
        self.clicked.connect(self._click)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if event.size().width() != event.oldSize().width():
            for part, share in enumerate(_WIDTHS):
                self.setColumnWidth(part, int(share * self.viewport().width()))

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        reasons = Qt.FocusReason
        by_key = event.reason() in (reasons.TabFocusReason, reasons.BacktabFocusReason)
        if by_key and not self.selectionModel().hasSelection():
            self.selectRow(self.currentIndex().row())

    def keyPressEvent(self, event: QKeyEvent) -> None:
        row = max(self.currentIndex().row(), 0)
        if self.columns.listed and not self.selectionModel().hasSelection():
            self.selectRow(row)  # Keys act on a row that can be seen to be the current one.
        if self.columns.listed and event.key() == _Key.Key_Space:
            self._toggle(row)
        elif self.columns.listed and event.key() in (_Key.Key_Return, _Key.Key_Enter, _Key.Key_F2):
            self._offer_kinds(row)
        else:
            super().keyPressEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if not self._toggle_at(event, _TICK_WIDTH):
            super().mousePressEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if not self._toggle_at(event, self.columnWidth(NAME)):
            super().mouseDoubleClickEvent(event)

    def _toggle_at(self, event: QMouseEvent, reach: int) -> bool:
        at = event.position().toPoint()
        index = self.indexAt(at)
        hit = index.isValid() and at.x() - self.columnViewportPosition(NAME) < reach
        if not hit or event.button() != Qt.MouseButton.LeftButton:
            return False
        if not self.selectionModel().isSelected(index):
            self.setCurrentIndex(index)
        self._toggle(index.row())
        return True

    def _toggle(self, row: int) -> None:
        chosen = self._columns_to_toggle(row)
        ticked = [self.columns.is_ticked(column) for column in chosen if column.kind]
        self.columns.tick(chosen, not all(ticked))

    def _columns_to_toggle(self, row: int) -> list[DescribedColumn]:
        """The selected rows if `row` is among them, or else that row."""
        spans = self.selectionModel().selection().toList()
        rows = {line for span in spans for line in range(span.top(), span.bottom() + 1)}
        return [self.columns.listed[line] for line in (sorted(rows) if row in rows else [row])]

    def _click(self, index: QModelIndex) -> None:
        if index.column() == KIND:
            self._offer_kinds(index.row())

    def _offer_kinds(self, row: int) -> None:
        column, menu = self.columns.listed[row], self.kind_menu
        if column.kind is None:
            return
        menu.clear()
        for kind in self.columns.kinds(column):
            action = menu.addAction(kind.capitalize() + "\tdetected" * (kind == column.kind))
            action.setCheckable(True)
            action.triggered.connect(partial(self._choose, column.name, kind))
            if kind == self.columns.kind(column):
                action.setChecked(True)
                menu.setActiveAction(action)
        cell = self.visualRect(self.columns.index(row, KIND))
        menu.popup(self.viewport().mapToGlobal(cell.bottomLeft()))

    def _choose(self, name: str, kind: Kind, checked: bool = False) -> None:
        self.kind_chosen.emit(name, kind)


class _ColumnsDelegate(QStyledItemDelegate):
    def __init__(self, columns: ColumnsModel, parent: QTableView) -> None:
        super().__init__(parent)
        self._columns = columns

    def initStyleOption(self, option: QStyleOptionViewItem, index: Index) -> None:
        super().initStyleOption(option, index)
        option.state &= ~QStyle.StateFlag.State_HasFocus
        ink = option.palette.color(QPalette.ColorRole.Text)
        option.palette.setColor(QPalette.ColorRole.HighlightedText, ink)
        if index.column() != NOTES:
            option.features &= ~QStyleOptionViewItem.ViewItemFeature.WrapText
        if index.column() == NAME and self._columns.listed[index.row()].kind is None:
            option.state &= ~QStyle.StateFlag.State_Enabled

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        column, cell = self._columns.listed[index.row()], QRectF(option.rect)
        if index.column() == DISTRIBUTION and (summary := self._columns.summary(column)):
            ink = theme.colour("accent" if self._columns.is_ticked(column) else "faint")
            paint_sparklines(painter, cell.adjusted(8, 7, -10, -7), [(summary.sparkline, ink)])
        elif index.column() == KIND and column.kind:
            tip = QPointF(cell.right() - 12, cell.center().y() + 2)
            painter.save()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.colour("faint"), 1.4))
            painter.drawPolyline([tip + QPointF(-3.5, -3.5), tip, tip + QPointF(3.5, -3.5)])
            painter.restore()
