"""The row of buttons that chooses the picture's layout."""

from functools import partial

from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QCheckBox, QToolButton, QWidget

from fastmapdb.spec.layouts import AUTO, LAYOUTS
from viewer.state.session import Session
from viewer.widgets.boxes import hbox
from viewer.widgets.controls import tool_button
from viewer.widgets.labels import Elided, text, tooltip

_AFRESH = (
    "This picture went on from the one before the weights moved. "
    "Lay it out from the start, as the command and a saved spec do."
)


def _summary(layout: str) -> str:
    summary = LAYOUTS[layout].summary
    return f"{summary[0].upper()}{summary[1:]}."


class LayoutSwitch(QWidget):
    """A button for each layout. While `automatic` is ticked, the pressed one is its choice."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.buttons: dict[str, QToolButton] = {}
        for name in LAYOUTS:
            if name != AUTO:
                tip = tooltip(f"{_summary(name)} In a spec it is {name}. Ctrl+R takes the next.")
                button = self.buttons[name] = tool_button(LAYOUTS[name].label, tip)
                button.setCheckable(True)
                button.clicked.connect(partial(self._choose, name))
        self.automatic = QCheckBox(LAYOUTS[AUTO].label)
        self.automatic.setToolTip(tooltip(_summary(AUTO)))
        self.automatic.clicked.connect(self._toggle_automatic)
        self.caption = Elided(role="muted")
        self.afresh = tool_button("Start afresh", tooltip(_AFRESH))
        self.afresh.clicked.connect(session.lay_out_afresh)
        self.controls = *self.buttons.values(), self.automatic, self.afresh
        choices = hbox(*self.buttons.values(), spacing=2)
        parts = text("Layout", "muted"), choices, self.automatic, (self.caption, 1), self.afresh
        hbox(*parts, on=self, spacing=8, margins=(8, 0, 4, 0))
        QShortcut(QKeySequence("Ctrl+R"), self).activated.connect(self._choose_next)
        for signal in (session.spec_changed, session.layout.changed, session.result.changed):
            signal.connect(self._reflect)
        self._reflect()

    def _reflect(self) -> None:
        session, chosen = self._session, self._session.chosen_layout
        for name, button in self.buttons.items():
            button.setChecked(name == chosen)
        self.automatic.setChecked(session.spec.layout == AUTO)
        if chosen is None:
            self.caption.setText("Choosing a layout…" if session.layout.busy else "")
        else:
            self.caption.setText(_summary(chosen))
        self.afresh.setVisible(session.is_resumed)

    def _choose(self, name: str, checked: bool = False) -> None:
        self._session.edit(layout=name)
        self._reflect()  # A click on the pressed button changes nothing, but has released it.

    def _toggle_automatic(self, ticked: bool) -> None:
        self._choose(AUTO if ticked else self._session.chosen_layout or "fastmap")

    def _choose_next(self) -> None:
        names = list(self.buttons)
        place = names.index(self._session.chosen_layout or "fastmap")
        self._choose(names[(place + 1) % len(names)])
