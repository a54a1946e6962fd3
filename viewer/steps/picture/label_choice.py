"""The list that chooses the column that rows are called by."""

from PySide6.QtWidgets import QWidget

from viewer import theme
from viewer.picture.picture import PicturePane
from viewer.state.session import Session
from viewer.widgets.boxes import hbox
from viewer.widgets.controls import Choice
from viewer.widgets.labels import text


class LabelChoice(QWidget):
    """Its first entry leaves the choice to the data, and tells which column that gives."""

    def __init__(self, session: Session, picture: PicturePane) -> None:
        super().__init__()
        self._session, self._picture = session, picture
        self._offered: list[str] | None = None
        self.choice = Choice("Call rows by")
        self.choice.setToolTip("The column that names outliers, neighbours, pivots and other rows")
        hbox(text("Call rows by", "muted"), (self.choice, 1), on=self, spacing=8)
        theme.guard_wheels(self)
        self.choice.activated.connect(lambda: session.edit(label=self.choice.value))
        for signal in (session.spec_changed, session.description.changed, picture.drawn):
            signal.connect(self._reflect)
        self._reflect()

    def _reflect(self) -> None:
        description, drawing = self._session.description.value, self._picture.drawing
        names = [column.name for column in description.columns] if description else []
        if names != self._offered:
            self._offered = names
            self.choice.offer([(None, ""), ("", "(row number)"), *((name, name) for name in names)])
        automatic = "(automatic)"
        if drawing is not None and drawing.annotated.spec.label is None:
            automatic = f"{drawing.annotated.label or 'row number'} (auto)"
        self.choice.setItemText(0, automatic)
        self.choice.show_value(self._session.spec.label)
