"""The tab, which loads the plots when it first shows, so that the app starts without them."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from viewer.state.session import Session
from viewer.widgets.boxes import vbox

if TYPE_CHECKING:
    from viewer.plots.page import PlotsPage


class PlotsTab(QWidget):
    wanted = Signal()  # Undo or Redo has changed the plot, which should be seen.

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.page: PlotsPage | None = None

    def showEvent(self, event: QShowEvent) -> None:
        if self.page is None:
            from viewer.plots.page import PlotsPage

            self.page = PlotsPage(self._session)
            self.page.state.restored.connect(self.wanted)
            vbox(self.page, on=self, margins=(12,) * 4)
            self.page.show()
