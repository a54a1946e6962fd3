"""A row of buttons for the kinds of plot that suit the columns, the best first."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QPushButton, QSizePolicy, QWidget

from fastmapdb.plots.kinds import kind_named
from fastmapdb.spec.plot_kinds import PLOTS
from viewer.widgets.boxes import STRETCH, hbox


class KindBar(QWidget):
    picked = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.offered: Sequence[str] = ()
        self.buttons: dict[str, QPushButton] = {}
        self._row = hbox(STRETCH, on=self)
        for name in PLOTS:
            button = QPushButton(PLOTS[name].label, self)
            button.setCheckable(True)
            button.setToolTip(kind_named(name).summary)
            button.clicked.connect(partial(self._pick, name))
            self.buttons[name] = button
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_kinds(self, offered: Sequence[str], current: str | None) -> None:
        if offered != self.offered:
            self.offered = offered
            for place, name in enumerate(offered):
                self._row.removeWidget(self.buttons[name])
                self._row.insertWidget(place, self.buttons[name])
                if place:
                    self.setTabOrder(self.buttons[offered[place - 1]], self.buttons[name])
        for name, button in self.buttons.items():
            button.setVisible(name in offered)
            button.setChecked(name == current)

    def _pick(self, name: str, checked: bool = False) -> None:
        self.picked.emit(name)
