"""The page of step 1, which opens what its panels name and shows the outcome beside them."""

import re
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QHideEvent, QKeySequence, QShowEvent
from PySide6.QtWidgets import QPushButton, QTabWidget, QVBoxLayout

from fastmapdb.base.databases import DATABASE_SERVERS
from fastmapdb.base.file_formats import is_spec_file
from fastmapdb.spec import Spec
from viewer.state import recent
from viewer.state.session import Session
from viewer.steps.database.address import Address, address_of, name_and_place
from viewer.steps.database.panels import FilePanel, ServerPanel, SourcePanel, UrlPanel
from viewer.widgets.boxes import STRETCH, hbox, vbox
from viewer.widgets.cards import Card
from viewer.widgets.entries import EntryList, ListEntry
from viewer.widgets.labels import text
from viewer.widgets.page import Page
from viewer.widgets.status import TaskStatus


class DatabasePage(Page):
    title = "Source"
    lead = "Open a file or connect to a server. Your data is only ever read."
    spec_chosen = Signal(str)  # The path of a spec file, which the window opens.

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._origin: QVBoxLayout | None = None  # Where this page's own attempt was made.
        self.may_discard: Callable[[], bool] = lambda: True  # The window asks the user.
        self._discarded_spec: Spec | None = None  # A second attempt does not ask again.
        self._status_layout = QVBoxLayout()
        self.file, self.url = FilePanel(), UrlPanel()
        self.servers = {scheme: ServerPanel(session, scheme) for scheme in DATABASE_SERVERS}
        self._panels: list[SourcePanel] = [self.file, *self.servers.values(), self.url]
        self.tabs = QTabWidget()
        labels = (server.label for server in DATABASE_SERVERS.values())
        for panel, name in zip(self._panels, ("File", *labels, "URL"), strict=True):
            self.tabs.addTab(panel, name)
            panel.chosen.connect(partial(self._open, panel.outcome))
            panel.edited.connect(self._drop_failure)
        for form in self.servers.values():
            form.testing.connect(self._drop_failure)
        self.tabs.currentChanged.connect(self.changed)
        self.recent = EntryList("Sources and specs that you open appear here.", stacked=True)
        self.recent.setAccessibleName("Recent sources")
        self.recent.clicked.connect(self._click_recent)
        self.recent.taken.connect(self.open_recent)
        self.recent.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        forget = self.recent.addAction("Remove from this list", QKeySequence.StandardKey.Delete)
        forget.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        forget.triggered.connect(self._forget)
        self._under_recent, self._under_demo = QVBoxLayout(), QVBoxLayout()
        self.demo = QPushButton("Open the demo")
        self.demo.clicked.connect(self._open_demo)
        self.status = TaskStatus(session.connection)
        self.status.button.pressed.connect(self._advance_when_open)
        self._lay_out()
        self._list_recent()
        session.connection.changed.connect(self._reflect)

    def summary(self) -> str:
        url = self.session.spec.source.url
        return name_and_place(url)[0] if url else ""

    def has_pending(self) -> bool:
        connection = self.session.connection
        untried = self.session.spec.source.url is None and not connection.error
        return connection.busy or self._panel.is_draft or (connection.value is None and untried)

    def complete(self) -> None:
        if self.session.connection.busy:
            self._advance_when_open()
        elif self._panel.is_draft:
            self._panel.submit()
        else:
            self._open_demo()

    def open_recent(self, url: str) -> None:
        """Open a source or a spec of the list. A source that had a password asks for it."""
        address, connection = address_of(url), self.session.connection.value
        if address and connection and connection.source.url == url:
            self.advance.emit()
        elif address and recent.Recent(url, needs_password=True) in recent.recent_sources():
            self._ask_for_password(address)
        else:
            self._open(self._under_recent, url)

    def showEvent(self, event: QShowEvent) -> None:
        self._list_recent()

    def hideEvent(self, event: QHideEvent) -> None:
        # The later steps are about the source that is open, not one that failed to replace it.
        if not event.spontaneous() and self.session.connection.value is not None:
            self._drop_failure()

    @property
    def _panel(self) -> SourcePanel:
        return self._panels[self.tabs.currentIndex()]

    def _open(self, origin: QVBoxLayout, url: str) -> None:
        if is_spec_file(url):
            self.spec_chosen.emit(url)
            return
        spec, is_open = self.session.spec, self.session.connection.value is not None
        is_same = recent.is_same_source(url, spec.source.url, is_open)
        if spec is not self._discarded_spec and not is_same:
            if not self.may_discard():
                return
            self._discarded_spec = spec
        self._origin = origin
        self._show_status_in(origin)
        self.session.connect_to(url)

    def _advance_when_open(self) -> None:
        self._origin = self._status_layout

    def _open_demo(self) -> None:
        self._open(self._under_demo, "demo")

    def _click_recent(self, index: QModelIndex) -> None:
        self.open_recent(self.recent.entries[index.row()].key or "")

    def _forget(self) -> None:
        if self.recent.key is not None:
            recent.forget(self.recent.key)
            self._list_recent()

    def _list_recent(self) -> None:
        urls = [source.url for source in recent.recent_sources()]
        self.recent.show_entries([ListEntry(*name_and_place(url), url) for url in urls])

    def _reflect(self) -> None:
        connection = self.session.connection
        if connection.busy:
            return
        origin, self._origin = self._origin, None
        if connection.error:
            self._show_failure(connection.error, origin)
        elif connection.ready and connection.value:
            url = connection.value.source.url
            if url and url != "demo":
                recent.remember(url, self.session.attempt_had_password)
                if self.session.path is not None:  # The work stays above its data.
                    recent.remember(str(self.session.path.absolute()))
                self._list_recent()
            for panel in self._panels:
                panel.opened()
            if origin is not None:
                self.advance.emit()

    def _show_failure(self, error: str, origin: QVBoxLayout | None) -> None:
        """Put a failure beside its cause, which for a server named elsewhere is the filled form."""
        session = self.session
        address = address_of(session.attempt)
        if address is None:
            if origin is None:
                self.tabs.setCurrentWidget(self.file)
                self._show_status_in(self.file.outcome)
            return
        form = self.servers[address.scheme]
        refusal = DATABASE_SERVERS[address.scheme].login_refused
        refused = refusal and re.search(refusal, error)
        if origin is form.outcome:
            if refused:
                field = form.fields["wallet_password" if "wallet's" in refused[0] else "password"]
                field.setFocus()
                field.selectAll()
        elif not session.attempt_had_password and refused:
            self._ask_for_password(address)
        elif origin is not self.url.outcome:
            self._show_status_in(self._show_form(address).outcome)

    def _show_form(self, address: Address) -> ServerPanel:
        form = self.servers[address.scheme]
        form.fill(address)
        self.tabs.setCurrentWidget(form)
        return form

    def _ask_for_password(self, address: Address) -> None:
        self._drop_failure()  # First, so that an opened spec still heads for its picture.
        self._show_form(address).ask_for_password()
        self.changed.emit()

    def _drop_failure(self) -> None:
        """Forget a failed attempt, whose "Try again" would ignore what was typed since."""
        connection = self.session.connection
        if connection.error or connection.cancelled:
            connection.withdraw()
        self.changed.emit()

    def _show_status_in(self, place: QVBoxLayout) -> None:
        hidden = self.status.isHidden()
        self._status_layout = place
        place.addWidget(self.status)
        self.status.setHidden(hidden)

    def _lay_out(self) -> None:
        sources, demo, latest = Card(), Card(), Card()
        vbox(self.tabs, on=sources, margins=(16, 6, 16, 16))
        about = "Bank customers with groups and outliers to find, their transactions, and penguins."
        blurb = text(f"{about} With nothing else chosen, Next opens it.", "muted", wrap=True)
        fill = partial(vbox, spacing=10, margins=(16, 14, 16, 16))
        fill(text("Demo", "heading"), blurb, hbox(self.demo, STRETCH), self._under_demo, on=demo)
        fill(text("Recent", "heading"), (self.recent, 1), self._under_recent, on=latest)
        hbox((sources, 3), (vbox(demo, (latest, 1)), 2), on=self, spacing=12)
        self._show_status_in(self.file.outcome)
