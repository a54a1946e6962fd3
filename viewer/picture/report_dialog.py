"""The window that asks which columns a report may show."""

from collections.abc import Collection, Sequence
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QWidget,
)

from fastmapdb.base.formatting import one_line
from viewer.widgets.boxes import STRETCH, hbox, vbox
from viewer.widgets.labels import text

_LEAD = (
    "The report holds the rows' cells. Tick the columns that its readers may see. The others are "
    "neither named nor shown, though they still shape the picture and the groups."
)
_TICKS = {True: Qt.CheckState.Checked, False: Qt.CheckState.Unchecked}


class ReportDialog(QDialog):
    """A tick for each of `names`, which starts off for those `withheld`."""

    def __init__(self, names: Sequence[str], withheld: Collection[str], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export a report")
        self.resize(460, 480)
        self._names = names
        self.columns = QListWidget()
        self.columns.setSpacing(3)
        self.columns.setAccessibleName("Columns that the report may show")
        for name in names:
            item = QListWidgetItem(one_line(name), self.columns)
            item.setCheckState(_TICKS[name not in withheld])
        self.every, self.none = (QPushButton(w, autoDefault=False) for w in ("&All", "&None"))
        self.every.clicked.connect(partial(self._tick_all, True))
        self.none.clicked.connect(partial(self._tick_all, False))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.save = buttons.addButton("&Save…", QDialogButtonBox.ButtonRole.AcceptRole)
        self.save.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        (lead := text(_LEAD)).setWordWrap(True)
        foot = hbox(self.every, self.none, STRETCH, buttons)
        vbox(lead, (self.columns, 1), foot, on=self, spacing=12, margins=(16, 16, 16, 16))

    @property
    def allowed(self) -> list[str]:
        states = (self.columns.item(place).checkState() for place in range(len(self._names)))
        return [
            name for name, state in zip(self._names, states, strict=True) if state == _TICKS[True]
        ]

    def _tick_all(self, ticked: bool, *_: object) -> None:
        for place in range(len(self._names)):
            self.columns.item(place).setCheckState(_TICKS[ticked])
