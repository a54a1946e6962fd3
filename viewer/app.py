"""The main window: its tabs and menus, and opening and saving the spec."""

import platform
from functools import partial
from pathlib import Path
from typing import cast, get_args

from PySide6.QtCore import QSize, Qt, Signal, qVersion
from PySide6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QGuiApplication,
    QKeySequence,
)
from PySide6.QtWidgets import QFileDialog, QMainWindow, QMessageBox, QTabWidget, QWidget

from fastmapdb.base.errors import FastMapDBError
from fastmapdb.base.file_formats import is_spec_file
from fastmapdb.base.version import __version__
from viewer import manual, theme
from viewer.plots.tab import PlotsTab
from viewer.recovery_bar import RecoveryBar
from viewer.state.recent import last_folder, recent_sources, settings
from viewer.state.recovery import LostWork, Recovery
from viewer.state.session import Session
from viewer.steps.database import DatabasePage
from viewer.steps.database.address import name_and_place
from viewer.steps.database.panels import ask_for_file
from viewer.widgets.boxes import vbox
from viewer.wizard import DATABASE, PICTURE, RELATION, Wizard

_SPEC_FILTER = "FastMapDB specs (*.toml)"
_Button = QMessageBox.StandardButton


class MainWindow(QMainWindow):
    """The app. Closing it closes `session`."""

    closed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._settings = settings()
        self._add_menus()
        self.wizard, self.plots = Wizard(session), PlotsTab(session)
        self._database = cast(DatabasePage, self.wizard.pages[DATABASE])
        self._database.may_discard = self._may_discard
        self._database.spec_chosen.connect(self.open_spec)
        self.manual: manual.Manual | None = None
        self.recovery = Recovery(session, self)
        self.recovery_bar = RecoveryBar(self.recovery, self._reopen)
        self.tabs = QTabWidget()
        # Only the Tab key gives the bar the focus; the tabs would hand it theirs as well.
        self.tabs.setFocusProxy(None)  # type: ignore[arg-type]
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabs.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tabs.addTab(self.wizard, "Picture")
        self.tabs.addTab(self.plots, "Plots")
        self.plots.wanted.connect(lambda: self.tabs.setCurrentWidget(self.plots))
        self.setCentralWidget(body := QWidget())
        vbox(self.recovery_bar, (self.tabs, 1), on=body, spacing=0)
        self.setAcceptDrops(True)
        self.resize(self.screen().availableSize().boundedTo(QSize(1440, 860)))
        session.spec_changed.connect(self._reflect)
        session.plot_changed.connect(self._reflect)
        self._reflect()

    def open_data(self, path: str | None = None) -> None:
        """Open a file, or ask for one, and go to its relations. A spec goes to its picture."""
        path = path or ask_for_file(self)
        if is_spec_file(path):
            self.open_spec(path)
        elif path and self._may_discard():
            self._show_first_step()
            self.session.connect_to(path)
            self.wizard.head_for(RELATION)

    def open_spec(self, path: str | Path | None = None) -> None:
        """Open a spec file, or ask for one, and go to its picture."""
        if not self._may_discard():
            return
        if not path:
            path = QFileDialog.getOpenFileName(self, "Open a spec", last_folder(), _SPEC_FILTER)[0]
        if not path:
            return
        try:
            self.session.load(Path(path).expanduser())
        except FastMapDBError as error:
            self._ask(QMessageBox.Icon.Warning, str(error), _Button.Ok)
        else:
            self.tabs.setCurrentWidget(self.wizard)
            self.wizard.head_for(PICTURE)

    def save(self, path: Path | None) -> bool:
        """Save the spec to `path`, or ask where. False if it was not saved."""
        if path is None:
            name = self.session.spec.source.table or "map"
            offered = self.session.path or Path(last_folder(), f"{name.replace('/', '_')}.toml")
            dialog = QFileDialog(
                self, "Save the spec", str(offered), _SPEC_FILTER, defaultSuffix="toml"
            )
            dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
            if not dialog.exec():
                return False
            path = Path(dialog.selectedFiles()[0])
        try:
            self.session.save(path)
        except FastMapDBError as error:
            self._ask(QMessageBox.Icon.Warning, str(error), _Button.Ok)
            return False
        return True

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_discard():
            event.ignore()
            return
        self.hide()
        self.recovery.close()
        self.session.close()
        self.closed.emit()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        urls = event.mimeData().urls()
        if len(urls) == 1 and urls[0].isLocalFile():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        self.open_data(event.mimeData().urls()[0].toLocalFile())

    def _show_first_step(self) -> None:
        self.tabs.setCurrentWidget(self.wizard)
        self.wizard.go_to(DATABASE)

    def _reopen(self, work: LostWork) -> bool:
        if not self._may_discard():
            return False
        self._show_first_step()
        self.session.adopt(work.spec, work.path, is_saved=False)
        self.wizard.head_for(PICTURE)
        return True

    def _list_recent(self) -> None:
        self.recent.clear()
        for source in recent_sources():
            words = "  –  ".join(filter(None, name_and_place(source.url)))
            words = self.fontMetrics().elidedText(words, Qt.TextElideMode.ElideMiddle, 520)
            self.recent.addAction(words.replace("&", "&&"), partial(self._open_recent, source.url))
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)

    def _open_recent(self, url: str) -> None:
        if not is_spec_file(url):
            self._show_first_step()
        self._database.open_recent(url)

    def _show_manual(self, place: str) -> None:
        self.manual = self.manual or manual.Manual(self)
        self.manual.open_at(place)

    def _show_version(self) -> None:
        under = f"Python {platform.python_version()}, Qt {qVersion()}, {platform.system()}"
        self._ask(QMessageBox.Icon.NoIcon, f"FastMapDB {__version__}\n\n{under}", _Button.Ok)

    def _add_menus(self) -> None:
        keys = QKeySequence.StandardKey
        file = self.menuBar().addMenu("&File")
        file.addAction("Open &data…", QKeySequence("Ctrl+Shift+O"), lambda: self.open_data())
        file.addAction("&Open spec…", keys.Open, lambda: self.open_spec())
        self.recent = file.addMenu("&Recent")
        self.recent.aboutToShow.connect(self._list_recent)
        file.addSeparator()
        self._saving = [
            file.addAction("&Save spec", keys.Save, lambda: self.save(self.session.path)),
            file.addAction("Save spec &as…", QKeySequence("Ctrl+Shift+S"), lambda: self.save(None)),
        ]
        file.addSeparator()
        file.addAction("&Quit", QKeySequence("Ctrl+Q"), self.close)
        edit, history = self.menuBar().addMenu("&Edit"), self.session.history
        self.undo = edit.addAction("&Undo", keys.Undo, history.undo)
        self.redo = edit.addAction("&Redo", history.redo)
        self.redo.setShortcuts([QKeySequence("Ctrl+Shift+Z"), QKeySequence("Ctrl+Y")])
        history.changed.connect(self._reflect_history)
        self._reflect_history()
        view = self.menuBar().addMenu("&View")
        self._themes = QActionGroup(self)
        for name in get_args(theme.Theme):
            action = self._themes.addAction(view.addAction(f"&{name.capitalize()} theme"))
            action.setData(name)
            action.setCheckable(True)
            action.setChecked(name in ("system", self._settings.value("theme")))
        self._themes.triggered.connect(self._choose_theme)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._restyle)
        self._restyle()
        help_ = self.menuBar().addMenu("&Help")
        help_.addAction("&Manual", QKeySequence("F1"), partial(self._show_manual, manual.START))
        help_.addAction("&Keys", QKeySequence("Ctrl+/"), partial(self._show_manual, manual.KEYS))
        help_.addAction("&About FastMapDB", self._show_version)

    def _choose_theme(self, action: QAction) -> None:
        self._settings.setValue("theme", action.data())
        self._restyle()

    def _restyle(self) -> None:
        theme.apply(self._themes.checkedAction().data())

    def _reflect(self) -> None:
        session = self.session
        name = session.path.name if session.path else session.spec.source.table
        self.setWindowTitle(f"{name}[*] – FastMapDB" if name else "FastMapDB[*]")
        self.setWindowModified(session.modified)
        for action in self._saving:
            action.setEnabled(session.spec.source.url is not None)

    def _reflect_history(self) -> None:
        history = self.session.history
        for action, verb, steps in (
            (self.undo, "&Undo", history.past),
            (self.redo, "&Redo", history.future),
        ):
            name = " ".join(steps[-1].name.split()) if steps else ""
            name = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, 260)
            action.setText(f"{verb} {name.replace('&', '&&')}".rstrip())
            action.setEnabled(bool(steps))

    def _may_discard(self) -> bool:
        session = self.session
        current = session.spec.source.table, session.spec.source.query
        others = session.unsaved_elsewhere
        for table, query in [current] * session.modified + others:
            named = f' for "{table}"' if table else " for a query"
            answer = self._ask(
                QMessageBox.Icon.Question,
                f"Your choices{named * bool(others)} are not saved. Save them as a spec first?",
                _Button.Save | _Button.Discard | _Button.Cancel,
            )
            if answer == _Button.Discard:
                continue
            if answer != _Button.Save:
                return False
            if (table, query) != current:
                session.choose_relation(table, query)
            if not self.save(session.path):
                return False
        return True

    def _ask(self, icon: QMessageBox.Icon, words: str, buttons: _Button) -> int:
        box = QMessageBox(icon, "FastMapDB", words, buttons, self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        answer = box.exec()
        box.deleteLater()
        return answer
