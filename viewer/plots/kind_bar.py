"""A row of buttons for the kinds of plot that suit the columns, the best first."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from fastmapdb.plots.kinds import kind_named
from fastmapdb.spec.plot_kinds import PLOTS

_GAP = 5


class KindBar(QWidget):
    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.offered: Sequence[str] = ()
        self.buttons: dict[str, QPushButton] = {}
        for name in PLOTS:
            button = QPushButton(PLOTS[name].label, self)
            button.setCheckable(True)
            button.setStyleSheet("QPushButton { padding-left: 9px; padding-right: 9px; }")
            button.setToolTip(kind_named(name).summary)
            button.clicked.connect(partial(self._pick, name))
            self.buttons[name] = button
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_kinds(self, offered: Sequence[str], current: str | None) -> None:
        if offered != self.offered:
            self.offered = offered
            for earlier, later in pairwise(offered):
                self.setTabOrder(self.buttons[earlier], self.buttons[later])
        for name, button in self.buttons.items():
            button.setVisible(name in offered)
            button.setChecked(name == current)
        self._place_buttons()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_buttons()

    def _place_buttons(self) -> None:
        """Each at its full width, on as many lines as that takes."""
        x, y, height = 0, 0, self.buttons["bar"].sizeHint().height()
        for name in self.offered:
            width = self.buttons[name].sizeHint().width()
            if x and x + width > self.width():
                x, y = 0, y + height + _GAP
            self.buttons[name].setGeometry(x, y, width, height)
            x += width + _GAP
        self.setFixedHeight(y + height)

    def _pick(self, name: str, checked: bool = False) -> None:
        self.picked.emit(name)
