"""The bar that offers unsaved work again after a crash."""

from collections.abc import Callable

from PySide6.QtWidgets import QPushButton, QWidget

from viewer.state.recovery import LostWork, Recovery
from viewer.steps.database.address import name_and_place
from viewer.widgets.boxes import hbox
from viewer.widgets.labels import Notice


class RecoveryBar(QWidget):
    """Offers one relation's work at a time, the latest first. `reopen` is False if declined."""

    def __init__(self, recovery: Recovery, reopen: Callable[[LostWork], bool]) -> None:
        super().__init__()
        self._recovery, self._reopen = recovery, reopen
        self.notice = Notice()
        self.restore, self.discard = QPushButton("Restore"), QPushButton("Discard")
        self.restore.setProperty("primary", True)
        self.restore.clicked.connect(self._restore)
        self.discard.clicked.connect(self._discard)
        later = QPushButton("Later")
        later.setToolTip("Ask again at the next start")
        later.clicked.connect(self.hide)
        parts = (self.notice, 1), self.restore, self.discard, later
        hbox(*parts, on=self, spacing=8, margins=(12, 4, 16, 2))
        self._reflect()

    def _restore(self) -> None:
        if self._reopen(self._recovery.lost[0]):
            self._recovery.write()  # First, so that a copy exists at every moment.
            self._discard()

    def _discard(self) -> None:
        self._recovery.discard(self._recovery.lost[0])
        self._reflect()

    def _reflect(self) -> None:
        lost = self._recovery.lost
        if not lost:
            self.hide()
            return
        source = lost[0].spec.source
        relation = f'"{source.table}"' if source.table else "a query"
        database = name_and_place(source.url or "")[0]
        count = f" (1 of {len(lost)})" * (len(lost) > 1)
        words = f"FastMapDB ended before your work on {relation} in {database} was saved{count}."
        self.notice.show_message(words, "warning")
