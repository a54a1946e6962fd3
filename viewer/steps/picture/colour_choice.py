"""The list that chooses what colours the points: any column, or one that the spec adds."""

from typing import cast

from PySide6.QtWidgets import QWidget

from fastmapdb.projection.annotators.scores import SCORE
from fastmapdb.spec import replace
from viewer import theme
from viewer.state.session import Session
from viewer.widgets.boxes import hbox
from viewer.widgets.controls import Choice
from viewer.widgets.labels import text


class ColourChoice(QWidget):
    """The class stays as it is, so another colour changes no prediction and no sample."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._offered: list[str] | None = None
        self._columns: list[str] = []
        self.choice = Choice("Colour by")
        hbox(text("Colour by", "muted"), (self.choice, 1), on=self, spacing=8)
        theme.guard_wheels(self)
        self.choice.activated.connect(self._choose)
        for signal in (session.spec_changed, session.description.changed):
            signal.connect(self._reflect)
        self._reflect()

    def _reflect(self) -> None:
        session, description = self._session, self._session.description.value
        self._columns = [c.name for c in description.columns if c.kind] if description else []
        names = [*dict.fromkeys([*session.added.names, SCORE, *self._columns])]
        if names != self._offered:
            self._offered = names
            self.choice.offer([(None, "(none)"), *((name, name) for name in names)])
        self.choice.show_value(session.spec.colour)

    def _choose(self) -> None:
        spec, name = self._session.spec, cast(str | None, self.choice.value)
        colour = None if name == spec.class_ else name or ""
        scores = spec.scores or (name == SCORE and name not in self._columns)
        self._session.edit(scores=scores, view=replace(spec.view, colour=colour))
