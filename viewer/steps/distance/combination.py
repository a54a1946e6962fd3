"""The card that sets p and shows the formula."""

import math
from collections.abc import Mapping
from functools import partial

from PySide6.QtWidgets import QPushButton, QTextEdit

from fastmapdb.base.errors import SpecError
from viewer.state.session import Session
from viewer.steps.distance.formula import formula, name_of
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.cards import Card
from viewer.widgets.labels import Notice, text
from viewer.widgets.numbers import NumberField, number_in

_TIPS = {
    1.0: "Add the terms up (p = 1)",
    2.0: "The straight line between two rows (p = 2)",
    math.inf: "Only the largest term counts (p = inf)",
}


class FormulaCard(Card):
    """How the attributes' terms make one distance."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._written = ""
        self._p = session.spec.p
        self.buttons = {p: QPushButton(name_of(p)) for p in _TIPS}
        for p, button in self.buttons.items():
            button.setCheckable(True)
            button.setToolTip(_TIPS[p])
            button.clicked.connect(partial(self._choose, p))
        self.p = NumberField("p")
        self.p.setToolTip("Any number from 1 up, or inf")
        self.p.setFixedWidth(52)
        self.p.entered.connect(self._enter)
        buttons = ((button, 1) for button in self.buttons.values())
        row = hbox(*buttons, 4, text("p", "muted"), self.p, spacing=6)
        self.notice = Notice()
        self.formula = QTextEdit(readOnly=True, tabChangesFocus=True)
        self.formula.setAccessibleName("Formula")
        self.formula.setToolTip(
            "Δ is the difference between two rows. The scales are the sample's."
        )
        self.formula.setFixedHeight(5 * self.fontMetrics().lineSpacing() + 20)
        vbox(row, self.notice, self.formula, on=self, spacing=8, margins=(12, 12, 12, 12))

    def reflect(self, scales: Mapping[str, float], portions: Mapping[str, float]) -> None:
        spec = self._session.spec
        if spec.p != self._p:
            self._p = spec.p
            self.notice.clear()
        self.p.reflect(spec.p)
        for p, button in self.buttons.items():
            button.setChecked(p == spec.p)
        if (words := formula(spec, scales, portions)) != self._written:
            self._written = words
            bar = self.formula.verticalScrollBar()
            place = bar.value()
            self.formula.setHtml(words)
            bar.setValue(place)

    def _choose(self, p: float, checked: bool = False) -> None:
        self._session.edit(p=p)
        self.notice.clear()
        self.p.forget()
        self.p.reflect(p)
        if p in self.buttons:
            self.buttons[p].setChecked(True)

    def _enter(self, words: str) -> None:
        try:
            self._choose(number_in(words))
        except SpecError as error:
            self.notice.show_message(str(error))
