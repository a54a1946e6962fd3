"""The editor for a matrix of differences between levels."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent, QKeySequence, QPainter, QPen
from PySide6.QtWidgets import QStyledItemDelegate, QStyleOptionViewItem, QTableView

from fastmapdb.attributes.rules import matrix_faults
from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import format_exact
from viewer import theme
from viewer.steps.distance.pasting import Matrix, pasted, with_entries
from viewer.widgets.indexes import ROOT, Index
from viewer.widgets.labels import tooltip
from viewer.widgets.numbers import TYPED_DIGITS, number_in

_Role = Qt.ItemDataRole


class MatrixModel(QAbstractTableModel):
    """`faults` gives the reason for each cell that keeps the matrix from being a metric."""

    edited = Signal()
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.levels: tuple[str, ...] = ()
        self.matrix: Matrix = ()
        self.faults: dict[tuple[int, int], str] = {}

    def reflect(self, levels: tuple[str, ...], matrix: Matrix) -> None:
        if (levels, matrix) == (self.levels, self.matrix):
            return
        if new_levels := levels != self.levels:
            self.beginResetModel()
        self.levels, self.matrix = levels, matrix
        self.faults = {(f.row, f.column): f.reason for f in matrix_faults(levels, matrix)}
        if new_levels:
            self.endResetModel()
        else:
            self.dataChanged.emit(self.index(0, 0), self.index(len(levels) - 1, len(levels) - 1))

    def take(self, matrix: Matrix) -> None:
        """Accept the user's change."""
        self.reflect(self.levels, matrix)
        self.edited.emit()

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.levels)

    def columnCount(self, parent: Index = ROOT) -> int:
        return self.rowCount(parent)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if role not in (_Role.DisplayRole, _Role.ToolTipRole) or section >= len(self.levels):
            return None
        level = self.levels[section]
        return tooltip(level) if role == _Role.ToolTipRole else " ".join(level.splitlines())

    def flags(self, index: Index) -> Qt.ItemFlag:
        fixed = index.row() == index.column() and (index.row(), index.row()) not in self.faults
        return super().flags(index) if fixed else super().flags(index) | Qt.ItemFlag.ItemIsEditable

    def data(self, index: Index, role: int = 0) -> Any:
        i, j = index.row(), index.column()
        if role in (_Role.DisplayRole, _Role.EditRole):
            return format_exact(self.matrix[i][j], TYPED_DIGITS)
        if role == _Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        if reason := self.faults.get((i, j)):
            if role in (_Role.ToolTipRole, _Role.AccessibleDescriptionRole):
                return tooltip(f"{reason}.") if role == _Role.ToolTipRole else reason
            if role in (_Role.BackgroundRole, _Role.ForegroundRole):
                return theme.colour("error_ground" if role == _Role.BackgroundRole else "error")
        return theme.colour("faint") if i == j and role == _Role.ForegroundRole else None

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        try:
            self.take(with_entries(self.matrix, {(index.row(), index.column()): number_in(value)}))
        except SpecError as error:
            self.refused.emit(str(error))
            return False
        return True


class _FaultDelegate(QStyledItemDelegate):
    """A faulty cell has an outline too, which shows under the selection and without colour."""

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        if index.data(_Role.AccessibleDescriptionRole):
            painter.save()
            painter.setPen(QPen(theme.colour("error"), 1))
            painter.drawRect(option.rect.adjusted(0, 0, -1, -1))
            painter.restore()


class MatrixEditor(QTableView):
    """Typing in a cell sets its mirror image too."""

    def __init__(self) -> None:
        super().__init__(wordWrap=False, cornerButtonEnabled=False)
        self.setTabKeyNavigation(False)
        self.cells = MatrixModel()
        self.setModel(self.cells)
        self.setItemDelegate(_FaultDelegate(self))
        self.setAccessibleName("Differences between levels")
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.horizontalHeader().setDefaultSectionSize(84)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 9)
        self.verticalHeader().setMaximumWidth(140)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setTextElideMode(Qt.TextElideMode.ElideRight)
            header.setHighlightSections(False)

    def paste(self) -> None:
        """Take the clipboard's cells."""
        cells, index = self.cells, self.currentIndex()
        at = max(index.row(), 0), max(index.column(), 0)
        try:
            cells.take(pasted(QGuiApplication.clipboard().text(), cells.levels, cells.matrix, at))
        except SpecError as error:
            cells.refused.emit(f"Nothing was pasted. {error}")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste()
        else:
            super().keyPressEvent(event)
