"""The list of marks: each one's colour, its name, which can be edited in place, and its size."""

from collections.abc import Mapping

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QIcon, QPixmap
from PySide6.QtWidgets import QHeaderView, QSizePolicy, QTreeWidget, QTreeWidgetItem

from fastmapdb.projection.annotators.marks import MarkMatch
from viewer.widgets.labels import tooltip

_MOST_LINES, _SWATCH = 6, 12
_COLOUR = Qt.ItemDataRole.UserRole  # The colour that a line was last given.


class MarkList(QTreeWidget):
    """One mark is always chosen, if there are any. `renamed` carries the name typed for it."""

    chosen = Signal()
    renamed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setColumnCount(2)
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setAccessibleName("Marks")
        self.setStyleSheet("QTreeWidget::item { padding: 3px 0; }")
        self.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        header = self.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.currentItemChanged.connect(self.chosen)
        self.itemChanged.connect(lambda item: self.renamed.emit(item.text(0)))

    @property
    def place(self) -> int:
        """The chosen mark's place, or -1."""
        return self.currentIndex().row()

    def choose(self, place: int) -> None:
        self.setCurrentIndex(self.model().index(place, 0))

    def rename(self) -> None:
        """Let the user type over the chosen mark's name."""
        self.setFocus()
        if item := self.currentItem():
            self.editItem(item, 0)

    def reflect(self, colours: Mapping[str, str], matches: Mapping[str, MarkMatch]) -> None:
        """Both are by the marks' names. A name that is being typed is left alone."""
        with QSignalBlocker(self):
            while self.topLevelItemCount() > len(colours):
                self.takeTopLevelItem(self.topLevelItemCount() - 1)
            for place, (name, colour) in enumerate(colours.items()):
                item = self.topLevelItem(place) or self._new_item()
                if (item.text(0), item.data(1, _COLOUR)) != (name, colour):
                    swatch = QPixmap(_SWATCH, _SWATCH)
                    swatch.fill(QColor(colour))
                    icon = QIcon(swatch)
                    icon.addPixmap(swatch, QIcon.Mode.Selected)
                    item.setIcon(0, icon)
                    item.setText(0, name)
                    item.setToolTip(0, tooltip(name))
                    item.setData(1, _COLOUR, colour)
                if match := matches.get(name):
                    gone = f", {match.gone:,} gone" if match.gone else ""
                    item.setText(1, f"{len(match.places):,}{gone} ")
            if self.place < 0:
                self.choose(0)
        lines = min(len(colours), _MOST_LINES)
        self.setFixedHeight(lines * self.sizeHintForRow(0) + 2 * self.frameWidth() + 2)

    def _new_item(self) -> QTreeWidgetItem:
        item = QTreeWidgetItem(self)
        item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
        item.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return item
