"""The page that chooses the rows, their colours and the projection's settings."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout

from fastmapdb.base.formatting import counted
from viewer.state.session import Session
from viewer.steps.display.colouring import ClassCard
from viewer.steps.display.filters import FiltersCard
from viewer.steps.display.settings import PointsCard, ProjectionCard
from viewer.widgets.page import Page


class DisplayPage(Page):
    title = "Display"
    lead = "Choose which rows to show, and how they look."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.filters, self.colouring = FiltersCard(session), ClassCard(session)
        self.points, self.projection = PointsCard(session), ProjectionCard(session)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(12)
        layout.addWidget(self.filters, 0, 0, 1, 2)
        layout.addWidget(self.colouring, 0, 2, 2, 1)
        layout.addWidget(self.points, 1, 0)
        layout.addWidget(self.projection, 1, 1)
        layout.setRowStretch(0, 1)
        for column in (0, 1):
            layout.setColumnStretch(column, 1)
        self.setFocusProxy(self.filters.add)
        for signal in (session.spec_changed, session.description.changed, session.count.changed):
            signal.connect(self._reflect)
        session.count.changed.connect(self.changed)

    def summary(self) -> str:
        spec = self.session.spec
        parts = [counted(len(spec.filters), "filter")] if spec.filters else []
        size = self.session.forced_sample or spec.sample
        parts += [f"sample of {size:,}"] if size else []
        parts = [*(parts or ["all rows"]), *([f"by {spec.class_}"] if spec.class_ else [])]
        words = ", ".join(parts)
        return words[0].upper() + words[1:]

    def is_complete(self) -> bool:
        count = self.session.count
        return not count.error and not (count.ready and count.value == 0)

    def showEvent(self, event: QShowEvent) -> None:
        self._reflect()

    def _reflect(self) -> None:
        if self.isVisible():  # The cards make queries, which an unseen page does not need.
            for card in (self.filters, self.colouring, self.points, self.projection):
                card.reflect()
