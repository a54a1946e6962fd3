"""The sortable table of the selected rows. It copies no cell, and sorts off the GUI thread."""

from typing import Any

import numpy as np
from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QKeyEvent, QShowEvent

from distances.columns import Indices
from fastmapdb.analysis.subsets import sorted_by
from fastmapdb.sources.rows import Rows
from viewer.state.selection import Selection
from viewer.state.tasks import Task
from viewer.widgets.indexes import ROOT, Index
from viewer.widgets.rows import RowsModel, RowsView

_DESCENDING = Qt.SortOrder.DescendingOrder


class _RowsAt(RowsModel):
    """The rows at `places`, each under its number in the source."""

    places: Indices = np.empty(0, np.int64)
    numbers: Indices | None = None

    def set_places(self, places: Indices) -> None:
        self.beginResetModel()
        self.places = places
        self.endResetModel()

    def _place(self, row: int) -> int:
        return int(self.places[row])

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.places)

    def headerData(
        self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole
    ) -> Any:
        if orientation == Qt.Orientation.Vertical and 0 <= section < len(self.places):
            place = self.places[section]
            section = int(place if self.numbers is None else self.numbers[place])
        return super().headerData(section, orientation, role)


class SelectedTable(RowsView):
    """A click on a heading, or Enter in its column, sorts up, then down, then not at all."""

    pointed = Signal(int)  # The current row's place in the picture.

    def __init__(self, selection: Selection, sorting: Task[Indices]) -> None:
        super().__init__()
        self._selection, self._sorting = selection, sorting
        self._source: Rows | None = None
        self.rows = self._model = _RowsAt(self)
        self.setModel(self._model)
        self.setAccessibleName("Selected rows")
        self.setAccessibleDescription("Enter sorts by the current column.")
        header = self.horizontalHeader()
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorShown(True)
        header.setSortIndicatorClearable(True)
        header.sortIndicatorChanged.connect(self._sort)
        selection.changed.connect(self._reflect)
        sorting.changed.connect(self._sorted)
        self.selectionModel().currentRowChanged.connect(self._point)

    @property
    def places(self) -> Indices:
        """The selected rows, in the table's order while it shows."""
        return self._model.places if self.isVisible() else self._selection.places

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._reflect()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            super().keyPressEvent(event)
            return
        header, column = self.horizontalHeader(), max(self.currentIndex().column(), 0)
        if header.sortIndicatorSection() != column:
            header.setSortIndicator(column, Qt.SortOrder.AscendingOrder)
        else:
            done = header.sortIndicatorOrder() == _DESCENDING
            header.setSortIndicator(-1 if done else column, _DESCENDING)

    def _reflect(self) -> None:
        result, model = self._selection.result, self._model
        rows = result.rows if result and len(self._selection) and self.isVisible() else None
        self._sorting.clear()
        model.set_places(self._selection.places[:0])
        if result is None or rows is None:
            self._source = None
            model.set_table(None)
            return
        if rows is self._source:
            model.set_places(self._selection.places)
        else:
            self._source, model.numbers = rows, rows.numbers - 1
            model.places = self._selection.places
            self.show_table(rows.table, rows.unparsed, columns=result.frame.columns)
            for column in range(model.columnCount()):  # Room for the arrow.
                self.setColumnWidth(column, self.columnWidth(column) + 12)
        self._sort()

    def _sort(self) -> None:
        header, places = self.horizontalHeader(), self._selection.places
        if self._source is None:
            return
        if 0 <= (column := header.sortIndicatorSection()) < self._model.columnCount():
            cells = self._source.table.column(column)
            descending = header.sortIndicatorOrder() == _DESCENDING
            self._sorting.request(object(), lambda _: sorted_by(cells, places, descending))
        else:
            self._sorting.put(places)

    def _sorted(self) -> None:
        order = self._sorting.value
        if self._sorting.ready and order is not None and order is not self._model.places:
            column, across = self.currentIndex().column(), self.horizontalScrollBar().value()
            self._model.set_places(order)
            self.setCurrentIndex(self._model.index(0, column))
            self.scrollToTop()
            self.horizontalScrollBar().setValue(across)

    def _point(self, current: QModelIndex) -> None:
        if current.isValid():
            self.pointed.emit(int(self._model.places[current.row()]))
