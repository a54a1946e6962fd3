"""The card that switches to another table of the database."""

from viewer import theme
from viewer.state.derived import OpenSource
from viewer.state.session import Session
from viewer.widgets.cards import Card, card_layout
from viewer.widgets.controls import Choice
from viewer.widgets.labels import text


class TableCard(Card):
    """A list of the tables, hidden unless there are several."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._listed: tuple[OpenSource | None, bool] | None = None
        self.choice = Choice("Table")
        card_layout(self, text("Table", "heading"), self.choice)
        theme.guard_wheels(self)
        self.choice.activated.connect(self._choose)
        session.spec_changed.connect(self.reflect)
        session.connection.changed.connect(self.reflect)

    def reflect(self) -> None:
        connection, source = self._session.connection.value, self._session.spec.source
        names = [relation.name for relation in connection.relations] if connection else []
        if (listed := (connection, source.table is None)) != self._listed:
            self._listed = listed
            unnamed = [(None, "Your query" if source.query else "Choose one")] * listed[1]
            self.choice.offer([*unnamed, *((name, name) for name in names)])
        self.choice.show_value(source.table)
        self.setVisible(len(names) > 1)

    def _choose(self) -> None:
        if self.choice.value is not None:
            self._session.choose_relation(str(self.choice.value))
