"""The first tab: the list of steps, the current step's page, and the Back and Next buttons."""

from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QPushButton, QStackedWidget, QWidget

from viewer import theme
from viewer.rail import Rail
from viewer.state.session import Session
from viewer.steps.attributes import AttributesPage
from viewer.steps.database import DatabasePage
from viewer.steps.display import DisplayPage
from viewer.steps.distance import DistancePage
from viewer.steps.picture import PicturePage
from viewer.steps.relation import RelationPage
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.labels import Elided, text
from viewer.widgets.page import Page

_PAGES = (DatabasePage, RelationPage, AttributesPage, DistancePage, DisplayPage, PicturePage)
DATABASE, RELATION, ATTRIBUTES, DISTANCE, DISPLAY, PICTURE = range(len(_PAGES))


class Wizard(QWidget):
    """Any step whose inputs exist can be visited, in any order."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._heading_for: int | None = None
        self._opening = (
            session.connection,
            session.overview,
            session.summarising,
            session.description,
        )
        self.pages: list[Page] = [page(session) for page in _PAGES]
        # Tab skips what comes before a focus proxy, so the pages give theirs up.
        self._first_focus = [page.focusProxy() for page in self.pages]
        for page in self.pages:
            page.setFocusProxy(None)  # type: ignore[arg-type]
        self.rail = Rail([page.title for page in self.pages])
        self._stack = QStackedWidget()
        self._title, self._lead = text(role="title"), Elided(role="muted")
        self.back, self.next = QPushButton("Back"), QPushButton("Next")
        self.next.setProperty("primary", True)
        heading = hbox(
            self._title, (self._lead, 1), hbox(self.back, self.next, spacing=8), spacing=16
        )
        body = vbox(heading, (self._stack, 1), spacing=12, margins=(16, 12, 16, 14))
        hbox(self.rail, (body, 1), on=self, spacing=0)

        self.rail.chosen.connect(self.go_to)
        for button, keys, step in ((self.back, "Alt+Left", -1), (self.next, "Alt+Right", 1)):
            button.setShortcut(QKeySequence(keys))
            button.setToolTip(keys)
            button.setMinimumWidth(84)
            button.clicked.connect(partial(self._move, step))
        for index, page in enumerate(self.pages):
            self._stack.addWidget(page)
            page.changed.connect(self._reflect)
            page.advance.connect(partial(self._advance_from, index))
            jump = self.addAction(page.title, QKeySequence(f"Ctrl+{index + 1}"))
            jump.triggered.connect(partial(self._jump, index))
        session.spec_changed.connect(self._reflect)
        session.restoring.connect(self._return_after_restore)
        for task in self._opening:
            task.changed.connect(self._reflect)
        self.go_to(DATABASE)

    @property
    def current(self) -> int:
        return self._stack.currentIndex()

    def go_to(self, index: int) -> None:
        """Show a step, if the earlier ones allow it."""
        self._heading_for = None
        if index <= self._last_reachable():
            self._show(index)
        self._reflect()

    def head_for(self, index: int) -> None:
        """Advance to a step as the source's answers arrive, but stop where a choice is needed."""
        self._heading_for = index
        self._reflect()

    def _return_after_restore(self) -> None:
        """Return to this step once the relation of the restored choices has been read."""
        goal = self.current if self._heading_for is None else self._heading_for
        QTimer.singleShot(0, self, partial(self.head_for, goal))

    def _jump(self, index: int, checked: bool = False) -> None:
        self.go_to(index)

    def _move(self, step: int, checked: bool = False) -> None:
        page = self.pages[self.current]
        if step > 0 and page.has_pending():
            page.complete()
        else:
            self.go_to(self.current + step)

    def _advance_from(self, index: int) -> None:
        if index == self.current and self._heading_for is None:
            move = self.go_to if index < self._last_reachable() else self.head_for
            move(index + 1)

    def _last_reachable(self) -> int:
        session = self._session
        if session.connection.value is None:
            return DATABASE
        if session.overview.value is None:
            return RELATION
        return PICTURE if session.description.value and session.spec.attributes else ATTRIBUTES

    def _show(self, index: int) -> None:
        page = self.pages[index]
        self._stack.setCurrentIndex(index)
        self._title.setText(page.title)
        self._lead.setText(page.lead)
        theme.guard_wheels(page)
        self._session.want_picture(index == PICTURE)
        if (first := self._first_focus[index]) is not None:
            first.setFocus()

    def _reflect(self) -> None:
        session, last = self._session, self._last_reachable()
        if (goal := self._heading_for) is not None:
            tasks = self._opening
            stuck = any(task.error or task.cancelled for task in tasks)
            if session.connection.ready and self.current != min(goal, last):
                self._show(min(goal, last))
            arrived = session.connection.ready and last >= goal
            needs_choice = last == RELATION and not any(task.busy for task in tasks)
            if stuck or arrived or needs_choice:
                self._heading_for = None
        elif self.current > last:
            self._show(last)
        for index, (step, page) in enumerate(zip(self.rail.steps, self.pages, strict=True)):
            step.setEnabled(index <= last)
            step.set_summary(page.summary() if index <= last else "")
        self.rail.steps[self.current].setChecked(True)
        self.back.setEnabled(self.current > DATABASE)
        page = self.pages[self.current]
        self.next.setEnabled(page.has_pending() or (self.current < last and page.is_complete()))
