"""Rows of an Arrow table on screen. Only the cells in view are ever turned into text."""

from collections.abc import Mapping
from typing import Any

import pyarrow as pa
from PySide6.QtCore import QAbstractTableModel, QObject, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QHeaderView, QTableView

from fastmapdb.base.cell_text import as_text, is_number
from fastmapdb.base.formatting import cut_short, format_cell, format_exact
from fastmapdb.sources.column import Column
from viewer import theme
from viewer.widgets.indexes import ROOT, Index
from viewer.widgets.labels import tooltip

_Role = Qt.ItemDataRole
_LONGEST = 1000  # Characters that a cell or its tooltip shows.
_LONGEST_HEADING = 30
_MEASURED_CELLS = 2000
_NARROWEST, _WIDEST, _PADDING = 56, 280, 26


def _text_at(cells: pa.ChunkedArray, row: int) -> str:
    kind = cells.type
    if pa.types.is_float64(kind) or pa.types.is_dictionary(kind):
        return format_exact(cells[row].as_py())
    # Arrow spells out what Python cannot hold, such as the year 10000 or a nanosecond.
    words = as_text(cells.slice(row, 1).combine_chunks())[0].as_py()
    return "" if pa.types.is_floating(kind) and words == "nan" else format_exact(words)


class RowsModel(QAbstractTableModel):
    """A read-only model of `table`, whose cost does not depend on the number of rows."""

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.set_table(None)

    def set_table(
        self,
        table: pa.Table | None,
        unparsed: Mapping[str, pa.ChunkedArray] | None = None,
        notes: Mapping[str, str] | None = None,
        columns: Mapping[str, Column] | None = None,
    ) -> None:
        """Show `table`. `unparsed` is as in `Rows`; `notes` are second lines for the headings.

        `columns` tell which numbers are money, and in what currency.
        """
        self.beginResetModel()
        self.table = pa.table({}) if table is None else table
        self._names: list[str] = self.table.column_names
        self._columns: list[pa.ChunkedArray] = self.table.columns
        self._unparsed, self._notes = unparsed or {}, notes or {}
        self._money = {n: c.currency for n, c in (columns or {}).items() if c.type == "money"}
        self.endResetModel()

    def text(self, row: int, column: int) -> str:
        """A cell as people read it: a number is rounded, and an amount has its currency."""
        cells, currency = self._columns[column], self._money.get(self._names[column])
        words = self.exact_text(row, column)
        if not words or not is_number(cells.type) or not cells[self._place(row)].is_valid:
            return words
        number = int(words) if pa.types.is_integer(cells.type) else float(words)
        return format_cell(number, currency is not None, currency or "")

    def exact_text(self, row: int, column: int) -> str:
        """The whole text of a cell, as it would be typed."""
        return self._unparsed_text(row, column) or _text_at(self._columns[column], self._place(row))

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else int(self.table.num_rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self._names)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.DisplayRole:
            return " ".join(self.text(index.row(), index.column())[:_LONGEST].splitlines())
        if role == _Role.ToolTipRole:
            return tooltip(self.exact_text(index.row(), index.column())[:_LONGEST])
        if role == _Role.TextAlignmentRole:
            return self._alignment(index.column())
        if role == _Role.ForegroundRole and self._unparsed_text(index.row(), index.column()):
            return theme.colour("error")
        return None

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole
    ) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return f"{section + 1:,}" if role == _Role.DisplayRole else None
        if not 0 <= section < len(self._names):
            return None
        if role == _Role.TextAlignmentRole:
            return self._alignment(section)
        name = self._names[section]
        if role == _Role.ToolTipRole:
            return tooltip(name)
        # Cut here, as Qt's own eliding takes the two lines for one.
        cut = cut_short(name, _LONGEST_HEADING)
        words = "\n".join(filter(None, (" ".join(cut.splitlines()), self._notes.get(name))))
        return words if role == _Role.DisplayRole else None

    def _place(self, row: int) -> int:
        """Where in the table a row of the model is."""
        return row

    def _unparsed_text(self, row: int, column: int) -> str:
        cells = self._unparsed.get(self._names[column])
        return "" if cells is None else format_exact(cells[self._place(row)].as_py())

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        flag = Qt.AlignmentFlag
        side = flag.AlignRight if is_number(self._columns[column].type) else flag.AlignLeft
        return side | flag.AlignVCenter


class RowsView(QTableView):
    """A table of rows, filled with `show_table`. Ctrl+C copies the current cell whole."""

    def __init__(self) -> None:
        super().__init__(showGrid=False, wordWrap=False)
        self.setAlternatingRowColors(True)
        self.rows = RowsModel(self)
        self.setModel(self.rows)
        self.setTabKeyNavigation(False)
        self.setCornerButtonEnabled(False)
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.horizontalHeader().setHighlightSections(False)
        numbers = self.verticalHeader()
        numbers.setHighlightSections(False)
        numbers.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        numbers.setDefaultSectionSize(self.fontMetrics().height() + 10)
        numbers.setDefaultAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def show_table(
        self,
        table: pa.Table | None,
        unparsed: Mapping[str, pa.ChunkedArray] | None = None,
        notes: Mapping[str, str] | None = None,
        columns: Mapping[str, Column] | None = None,
    ) -> None:
        """As `RowsModel.set_table`, with each column as wide as its first cells need."""
        rows, width_of = self.rows, self.fontMetrics().horizontalAdvance
        rows.set_table(table, unparsed, notes, columns)
        measured = min(rows.rowCount(), 30, _MEASURED_CELLS // max(rows.columnCount(), 1))
        for column in range(rows.columnCount()):
            lines = rows.headerData(column, Qt.Orientation.Horizontal).split("\n")
            lines += [rows.text(row, column)[:80] for row in range(measured)]
            width = max(map(width_of, lines)) + _PADDING
            self.setColumnWidth(column, min(max(width, _NARROWEST), _WIDEST))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index = self.currentIndex()
        if event.matches(QKeySequence.StandardKey.Copy) and index.isValid():
            QApplication.clipboard().setText(self.rows.exact_text(index.row(), index.column()))
        else:
            super().keyPressEvent(event)
