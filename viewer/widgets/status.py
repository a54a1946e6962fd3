"""A bar that shows the progress, error or cancellation of some tasks."""

from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QPushButton, QWidget

from viewer.state.tasks import Task
from viewer.widgets.boxes import hbox
from viewer.widgets.labels import Elided, Notice

_DELAY_MILLISECONDS = 250  # Quicker work shows no progress, which would only flicker.
_STEPS = 1000


class TaskStatus(QWidget):
    """Hidden while all is well. It shows the first of `tasks` that is busy or has no answer."""

    def __init__(self, *tasks: Task[Any]) -> None:
        super().__init__()
        self._tasks = tasks
        self._delay = QTimer(self, singleShot=True, interval=_DELAY_MILLISECONDS)
        self._delay.timeout.connect(partial(self.setVisible, True))
        self.stage, self.notice = Elided("", "muted"), Notice()
        self.bar = QProgressBar(textVisible=False)
        self.bar.setMaximumWidth(260)
        self.button = QPushButton()
        self.button.clicked.connect(self._cancel_or_retry)
        self._box = hbox((self.notice, 1), (self.stage, 1), (self.bar, 1), self.button, on=self)
        for task in tasks:
            task.changed.connect(self._reflect)
            task.progressed.connect(self._advance)
        self._busy = False
        self._reflect()

    def stack(self) -> None:
        """Put the parts one under another, for a narrow place."""
        self._box.setDirection(QHBoxLayout.Direction.TopToBottom)

    @property
    def _task(self) -> Task[Any] | None:
        return next((t for t in self._tasks if t.busy or t.error or t.cancelled), None)

    def _reflect(self) -> None:
        task = self._task
        was_busy, self._busy = self._busy, task is not None and task.busy
        self.notice.show_message((task and task.error) or "")
        self.stage.setVisible(task is not None and not task.error)
        self.bar.setVisible(self._busy)
        self.button.setText("Cancel" if self._busy else "Try again")
        if not self._busy:
            self._delay.stop()
            self.stage.setText("Cancelled.")
            self.setVisible(task is not None)
        elif not was_busy:
            self._advance("Working", None)
            self.hide()
            self._delay.start()

    def _advance(self, stage: str, share: float | None) -> None:
        if self._busy:
            self.stage.setText(f"{stage}…")
            self.bar.setRange(0, _STEPS if share else 0)
            self.bar.setValue(int((share or 0) * _STEPS))

    def _cancel_or_retry(self) -> None:
        if self._busy:
            for task in self._tasks:
                task.cancel()
            return
        for task in self._tasks:
            if task.error or task.cancelled:
                task.retry()
