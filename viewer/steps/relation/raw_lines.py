"""A text file's lines as they are written, with those that are no rows of the table marked."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QObject, Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QHeaderView, QTableView

from fastmapdb.sources.rows import RawLine
from viewer import theme
from viewer.widgets.indexes import ROOT, Index
from viewer.widgets.labels import tooltip

_Role = Qt.ItemDataRole
_HEADINGS = ("Left out", "Line in the file")
_REASONS = {"above": "above table", "foot": "at foot"}
_GAP = RawLine(0, "⋯", "")  # Stands for the lines that are not shown.
_PADDING = 20


class RawLinesModel(QAbstractTableModel):
    """For each line, why it was left out and its text."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.lines: list[RawLine] = []
        self.font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)

    def set_lines(self, lines: Sequence[RawLine]) -> None:
        self.beginResetModel()
        self.lines, last = [], 0
        for line in lines:
            self.lines += [line] if line.number == last + 1 else [_GAP, line]
            last = line.number
        self.endResetModel()

    def text(self, row: int, column: int) -> str:
        line = self.lines[row]
        if column:
            return line.text.replace("\t", "→")
        return "" if line.role == "header" else _REASONS.get(line.role, line.role)

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.lines)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(_HEADINGS)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        row, column = index.row(), index.column()
        if role == _Role.DisplayRole:
            return self.text(row, column)
        if role == _Role.ToolTipRole:
            return tooltip(self.text(row, column))
        if role == _Role.FontRole and column:
            return theme.bold(self.font) if self.lines[row].role == "header" else self.font
        if role == _Role.ForegroundRole and self.text(row, 0):
            return theme.colour("warning")
        if role == _Role.BackgroundRole and self.text(row, 0):
            return theme.colour("warning_ground")
        return None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if role != _Role.DisplayRole:
            return None
        if orientation == Qt.Orientation.Horizontal:
            return _HEADINGS[section]
        return f"{number:,}" if (number := self.lines[section].number) else ""


class RawLinesView(QTableView):
    """The lines given to `show_lines`, under their numbers in the file."""

    def __init__(self) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.lines = RawLinesModel(self)
        self._given: Sequence[RawLine] = ()
        self.setModel(self.lines)
        self.setAccessibleName("Lines in the file")
        self.setTabKeyNavigation(False)
        self.setCornerButtonEnabled(False)
        self.setSelectionMode(QTableView.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        headings, numbers = self.horizontalHeader(), self.verticalHeader()
        headings.setStretchLastSection(True)
        headings.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        numbers.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        numbers.setDefaultSectionSize(self.fontMetrics().height() + 10)
        numbers.setDefaultAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def show_lines(self, lines: Sequence[RawLine]) -> None:
        if lines is self._given:
            return
        self._given, model = lines, self.lines
        model.set_lines(lines)
        reasons = {model.text(row, 0) for row in range(model.rowCount())} - {""}
        self.setColumnHidden(0, not reasons)
        widest = max(map(self.fontMetrics().horizontalAdvance, (_HEADINGS[0], *reasons)))
        self.setColumnWidth(0, widest + _PADDING)
        self.resizeColumnToContents(1)
