"""The page that ticks the attributes."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QLineEdit, QPushButton

from fastmapdb.base.formatting import counted, listed
from fastmapdb.spec import Kind
from viewer.state.defaults import default_attributes
from viewer.state.remedies import in_app_words
from viewer.state.session import Session
from viewer.steps.attributes.column_dialog import ColumnDialog
from viewer.steps.attributes.link_tree import LinkTree
from viewer.steps.attributes.model import NAME, ColumnsModel, is_about
from viewer.steps.attributes.table import ColumnsTable
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.labels import Elided, Notice, set_role, text
from viewer.widgets.page import Page
from viewer.widgets.status import TaskStatus

_KEYS = "Space ticks the selected rows. Enter changes the kind."
_MOST_WARNINGS = 3


class AttributesPage(Page):
    title = "Attributes"
    lead = "Tick the columns that decide how alike two rows are."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.columns = ColumnsModel(session)
        self.search = QLineEdit(placeholderText="Search columns", clearButtonEnabled=True)
        self.search.setAccessibleName("Search columns")
        self.all, self.none = QPushButton("&All"), QPushButton("&None")
        self.defaults = QPushButton("&Defaults")
        self.all.setToolTip("Tick every column that is listed")
        self.none.setToolTip("Untick every column that is listed")
        self.defaults.setToolTip("Tick the columns that suit a distance, and no others")
        self.edit_column = QPushButton("Edit &column…")
        self.edit_column.setEnabled(False)
        self.edit_column.setToolTip("Rename the column, mark missing values, or merge spellings")
        self.tally, self.notice = Elided(role="muted"), Notice()
        self.forget = QPushButton("Remove them")
        self.table, self.links = ColumnsTable(self.columns), LinkTree(session)
        opening = session.summarising, session.description, session.sample
        self.status = TaskStatus(
            *opening,
            self.columns.summaries,
            self.columns.filtered,
            self.links.offers.listing,
            self.links.offers.counting,
        )
        self.scope = text(role="muted")
        self.detail = text(_KEYS, "muted", wrap=True)
        self.search.setFixedWidth(260)
        tools = hbox(
            self.search, 4, (self.tally, 1), self.edit_column, 8, self.all, self.none, self.defaults
        )
        # Messages come and go below the table, so that no row moves from under the pointer.
        notices = hbox((self.notice, 1), self.forget)
        vbox(
            tools,
            (self.table, 1),
            notices,
            self.status,
            hbox((self.detail, 1), self.scope),
            self.links,
            on=self,
            spacing=8,
        )
        self.setFocusProxy(self.table)

        self.search.textChanged.connect(self._search)
        self.search.returnPressed.connect(self._enter_table)
        down = QShortcut(QKeySequence(Qt.Key.Key_Down), self.search, self._enter_table)
        down.setContext(Qt.ShortcutContext.WidgetShortcut)
        QShortcut(QKeySequence(QKeySequence.StandardKey.Find), self, self.search.setFocus)
        self.all.clicked.connect(lambda: self.columns.tick(self.columns.listed, True))
        self.none.clicked.connect(lambda: self.columns.tick(self.columns.listed, False))
        self.forget.clicked.connect(lambda: self.columns.tick((), True))
        self.defaults.clicked.connect(self._restore_defaults)
        self.edit_column.clicked.connect(self._edit_column)
        self.table.kind_chosen.connect(self._set_kind)
        self.table.selectionModel().currentRowChanged.connect(self._explain)
        self.table.selectionModel().selectionChanged.connect(self._explain)
        self.columns.dataChanged.connect(self._explain)
        self.columns.columns_added.connect(self._show_row, Qt.ConnectionType.QueuedConnection)
        for signal in (
            session.spec_changed,
            *(task.changed for task in (*opening, self.columns.filtered)),
        ):
            signal.connect(self._reflect)
        session.sample.changed.connect(self.changed)

    def summary(self) -> str:
        description = self.session.description.value
        if description is None:
            return ""
        ticked = len(self.session.spec.attributes or ())
        return f"{ticked:,} of {counted(len(description.columns), 'column')}"

    def is_complete(self) -> bool:
        misread = self.columns.misread()
        return bool(self.session.spec.attributes) and not (self._unknown_attributes() or misread)

    def showEvent(self, event: QShowEvent) -> None:
        self._reflect()

    def hideEvent(self, event: QHideEvent) -> None:
        self.links.offers.want(False)

    def _show_row(self, row: int) -> None:
        self.table.scrollTo(self.columns.index(row, NAME), self.table.ScrollHint.PositionAtTop)

    def _reflect(self) -> None:
        description = self.session.description.value
        if self.session.overview.value is None:
            self.search.clear()
        if not self.isVisible():
            return
        self.columns.follow()
        self.links.offers.want(True)
        self.scope.setText(self.columns.scope)
        for control in (self.search, self.all, self.none, self.defaults):
            control.setEnabled(description is not None)
        matches = f" · {len(self.columns.listed):,} found" if self.search.text().strip() else ""
        self.tally.setText(f"{self.summary()} ticked{matches}" if description else "")
        unknown = self._unknown_attributes()
        self.forget.setVisible(bool(unknown))
        if description is None:
            self.notice.clear()
        elif unknown:
            self.notice.show_message(f"These attributes are not columns here: {listed(unknown)}.")
        elif not any(column.kind for column in description.columns):
            self.notice.show_message("No column can be compared. Choose another table.")
        elif self.session.spec.attributes == {}:
            self.notice.show_message("Tick at least one column to go on.", "warning")
        else:
            names = description.by_name
            general = [w for w in description.warnings if not any(is_about(w, n) for n in names)]
            shown = map(in_app_words, general[:_MOST_WARNINGS])
            self.notice.show_message("\n".join(shown), "warning")
        self._explain()

    def _unknown_attributes(self) -> list[str]:
        """The attributes of an opened spec that this relation lacks."""
        description, names = self.session.description.value, self.session.spec.attributes or ()
        return [name for name in names if name not in description.by_name] if description else []

    def _explain(self) -> None:
        """Give the current row's notes in full, which its cell may cut short."""
        words, role = _KEYS, "muted"
        row = self.table.currentIndex().row()
        is_selected = row >= 0 and self.table.selectionModel().hasSelection()
        self.edit_column.setEnabled(
            is_selected and self.session.description.ready and not self.session.spec.source.per
        )
        if is_selected:
            column = self.columns.listed[row]
            notes, severity = self.columns.notes(column)
            if notes:
                words, role = f"{column.name} – {notes}", severity
        elif self.search.text().strip() and not self.columns.listed:
            words = "No column's name holds those words."
        self.detail.setText(words)
        set_role(self.detail, role)

    def _edit_column(self) -> None:
        ColumnDialog(
            self.session, self.columns.listed[self.table.currentIndex().row()], self
        ).open()

    def _search(self, words: str) -> None:
        self.columns.search(words)
        self._reflect()

    def _enter_table(self) -> None:
        self.table.setFocus()
        self.table.setCurrentIndex(self.columns.index(0, NAME))

    def _set_kind(self, name: str, kind: Kind) -> None:
        self.session.edit_attribute(name, kind=kind)

    def _restore_defaults(self) -> None:
        if description := self.session.description.value:
            self.session.select(default_attributes(description, self.session.spec.class_))
