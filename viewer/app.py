"""The main window: its tabs and menus, and opening and saving the spec."""

from pathlib import Path
from typing import cast, get_args

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import (
    QAction,
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QGuiApplication,
    QKeySequence,
)
from PySide6.QtWidgets import QFileDialog, QMainWindow, QMessageBox, QTabWidget

from fastmapdb.base.errors import FastMapDBError
from viewer import theme
from viewer.plots.tab import PlotsTab
from viewer.state.recent import settings
from viewer.state.session import Session
from viewer.steps.database import DatabasePage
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
        cast(DatabasePage, self.wizard.pages[DATABASE]).may_discard = self._may_discard
        self.tabs = QTabWidget()
        # Only the Tab key gives the bar the focus; the tabs would hand it theirs as well.
        self.tabs.setFocusProxy(None)  # type: ignore[arg-type]
        self.tabs.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tabs.tabBar().setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.tabs.addTab(self.wizard, "Map")
        self.tabs.addTab(self.plots, "Plots")
        self.setCentralWidget(self.tabs)
        self.setAcceptDrops(True)
        self.resize(self.screen().availableSize().boundedTo(QSize(1440, 860)))
        session.spec_changed.connect(self._reflect)
        session.plot_changed.connect(self._reflect)
        self._reflect()

    def open_spec(self, path: str | Path | None = None) -> None:
        """Open a spec file, or ask for one, and go to its picture."""
        if not self._may_discard():
            return
        path = path or QFileDialog.getOpenFileName(self, "Open a spec", "", _SPEC_FILTER)[0]
        if not path:
            return
        try:
            self.session.load(path)
        except FastMapDBError as error:
            self._ask(QMessageBox.Icon.Warning, str(error), _Button.Ok)
        else:
            self.tabs.setCurrentWidget(self.wizard)
            self.wizard.head_for(PICTURE)

    def save(self, path: Path | None) -> bool:
        """Save the spec to `path`, or ask where. False if it was not saved."""
        if path is None:
            name = self.session.spec.source.table or "map"
            offered = self.session.path or Path(f"{name.replace('/', '_')}.toml")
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
        self.session.close()
        self.closed.emit()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        urls = event.mimeData().urls()
        if len(urls) == 1 and urls[0].isLocalFile():
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        path = Path(event.mimeData().urls()[0].toLocalFile())
        event.acceptProposedAction()
        if path.suffix.lower() == ".toml":
            self.open_spec(path)
        elif self._may_discard():
            self.tabs.setCurrentWidget(self.wizard)
            self.wizard.go_to(DATABASE)
            self.session.connect_to(path)
            self.wizard.head_for(RELATION)

    def _add_menus(self) -> None:
        keys = QKeySequence.StandardKey
        file = self.menuBar().addMenu("&File")
        file.addAction("&Open spec…", keys.Open, lambda: self.open_spec())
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
