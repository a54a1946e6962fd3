"""The page of step 2: the catalogue or a query, and a preview of what is chosen."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QPushButton, QSplitter, QVBoxLayout, QWidget

from fastmapdb.base.formatting import counted
from fastmapdb.sources.rows import RawLine
from viewer.state.derived import OpenSource, Overview
from viewer.state.remedies import in_app_words
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.steps.relation.catalogue import Catalogue
from viewer.steps.relation.default_table import likely_table
from viewer.steps.relation.per import PerBoxes
from viewer.steps.relation.query import QueryEditor
from viewer.steps.relation.raw_lines import RawLinesView
from viewer.steps.relation.reading import ReadingPanel
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.labels import Elided, Notice, text, tooltip
from viewer.widgets.page import Page
from viewer.widgets.rows import RowsView
from viewer.widgets.status import TaskStatus

_MOST_WARNINGS = 3


class RelationPage(Page):
    title = "Table"
    lead = "Choose the table, view or query whose rows become the points."

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._advance_pending = False  # Go on as soon as the preview is there.
        self._connection: OpenSource | None = None
        self._shown: Overview | None = None
        self._query: str | None = None
        self._default_table: Task[str] = session.new_task("source")
        self._lines: Task[list[RawLine]] = session.new_task("source")
        self.raw, self.show_raw = RawLinesView(), QPushButton("File's lines")
        self.show_raw.setCheckable(True)
        self.show_raw.setToolTip("Show the file's own lines beside the table")
        self.catalogue, self.reading = Catalogue(), ReadingPanel(session)
        self._name, self.counts = Elided(role="heading"), text(role="muted")
        self.write = QPushButton("Write a SELECT")
        self.write.setCheckable(True)
        self.query, self.per = QueryEditor(), PerBoxes(session)
        self.status = TaskStatus(self._default_table, session.summarising, session.overview)
        self.warnings, self._caution = Notice(), Notice()
        self.preview = RowsView()
        self.preview.setAccessibleName("Preview")
        self.hint = text(role="muted", wrap=True)
        self._lay_out()
        self.setFocusProxy(self.catalogue)

        self.catalogue.picked.connect(self._pick)
        self.catalogue.accepted.connect(self.complete)
        self.write.toggled.connect(self._toggle_query)
        self.write.clicked.connect(self._start_query)
        self.query.run.connect(self._run)
        self.query.editor.textChanged.connect(self.changed)
        self.query.editor.textChanged.connect(self._cancel_advance)
        self._default_table.changed.connect(self._take_default_table)
        self._lines.changed.connect(self._offer_lines)
        self.show_raw.toggled.connect(self._show_lines)
        for signal in (session.spec_changed, session.connection.changed, session.overview.changed):
            signal.connect(self._reflect)
        session.summarising.changed.connect(self._reflect)
        self._reflect()

    def summary(self) -> str:
        overview = self.session.overview.value
        per = " and ".join(self.session.spec.source.per)
        title = f"{self._title} per {per}" if per else self._title
        return f"{title} · {counted(overview.rows, 'row')}" if overview else title

    def is_complete(self) -> bool:
        overview = self.session.overview.value
        return overview is not None and overview.rows > 0

    def has_pending(self) -> bool:
        return self._has_draft or self._needs_choice or self._is_opening

    def complete(self) -> None:
        if self._has_draft:
            self._run()
        elif self._needs_choice and self._connection is not None:
            self._default_table.request(object(), partial(likely_table, self._connection))
        self._advance_pending = True
        self._advance_if_ready()

    @property
    def _is_opening(self) -> bool:
        session = self.session
        return session.overview.busy or (session.summarising.busy and not session.overview.ready)

    @property
    def _title(self) -> str:
        source = self.session.spec.source
        return "Your SELECT" if source.query else source.table or ""

    @property
    def _has_draft(self) -> bool:
        query = self.query
        is_new = query.text != (self.session.spec.source.query or "").strip()
        is_meant = query.is_typed or (bool(query.text) and not self._title)
        return self.write.isChecked() and is_new and is_meant

    @property
    def _needs_choice(self) -> bool:
        return not self._title and bool(self._connection and self._connection.relations)

    def _cancel_advance(self) -> None:
        self._advance_pending = False

    def _pick(self, table: str) -> None:
        self._advance_pending = False
        self._default_table.clear()
        self.write.setChecked(False)
        self.session.choose_relation(table)

    def _run(self) -> None:
        if self.query.text:
            self._advance_pending = False
            self._default_table.clear()
            self.session.choose_relation(query=self.query.text)

    def _take_default_table(self) -> None:
        if self._default_table.ready:
            self.session.choose_relation(self._default_table.value)

    def _toggle_query(self, shown: bool) -> None:
        self.query.setVisible(shown)
        self.changed.emit()

    def _start_query(self, shown: bool) -> None:
        if shown and self._connection is not None:
            relations, table = self._connection.relations, self.session.spec.source.table
            if relations:
                self.query.offer(next((r for r in relations if r.name == table), relations[0]))
            self.query.setFocus()

    def _advance_if_ready(self) -> None:
        if self._advance_pending and not (self._is_opening or self._default_table.busy):
            self._advance_pending = False
            if self.is_complete():
                self.advance.emit()

    def _reflect(self) -> None:
        session = self.session
        connection, source = session.connection.value, session.spec.source
        if connection is not self._connection:
            self._connection, self._advance_pending = connection, False
            self._default_table.clear()
            self.write.setChecked(source.query is not None)
        self.catalogue.show_relations(connection.relations if connection else (), source.table)
        if source.query != self._query:
            self._query = source.query
            self.write.setChecked(source.query is not None)
            if source.query is not None and source.query != self.query.text:
                self.query.editor.setPlainText(source.query)
        self._name.setText(self._title or "Preview")
        if session.overview.value is not self._shown:
            self._show(session.overview.value)
        self._request_lines()
        self.hint.setText(self._hint())
        has_others = len(self.catalogue.names.entries) > 1
        at_risk = session.modified and source.query is None and has_others
        caution = "Choosing another table starts the later steps afresh. Undo brings them back."
        self._caution.show_message(caution if at_risk else "", "warning")
        if not self._needs_choice:
            self._advance_if_ready()

    def _request_lines(self) -> None:
        connection, table = self._connection, self.session.spec.source.table
        if connection is None or table is None or self._shown is None:
            self._lines.clear()
        else:
            self._lines.request((connection, table), partial(connection.source.raw_lines, table))
        self._show_lines()

    def _offer_lines(self) -> None:
        """The lines take half the page, so they open unasked only if some were left out."""
        roles = {line.role for line in self._lines.value or ()}
        if self._lines.ready and roles - {"", "header"}:
            self.show_raw.setChecked(True)
        self._show_lines()

    def _show_lines(self) -> None:
        lines = self._lines.value or ()
        self.raw.show_lines(lines)
        self.show_raw.setVisible(bool(lines))
        self.raw.setVisible(bool(lines) and self.show_raw.isChecked())

    def _hint(self) -> str:
        if self._needs_choice:
            return "Choose a table or a view, or press Next to start from a likely one."
        if not self._title:
            return "This database has no table or view that you may read."
        return "It has no rows. Choose another." if self._shown and not self._shown.rows else ""

    def _show(self, overview: Overview | None) -> None:
        self._shown = overview
        warnings = [*map(in_app_words, overview.warnings)] if overview else []
        lines = list(warnings[:_MOST_WARNINGS])
        if more := len(warnings) - len(lines):
            lines.append(f"Point here for {counted(more, 'more warning')}.")
        self.warnings.show_message("\n".join(lines), "warning")
        self.warnings.setToolTip(tooltip("\n".join(warnings[_MOST_WARNINGS:])))
        if overview is None:
            self.counts.clear()
            self.preview.show_table(None)
            return
        head = overview.head
        facts = [counted(overview.rows, "row"), counted(len(overview.columns), "column")]
        facts += [f"first {len(head)} shown"] if len(head) < overview.rows else []
        self.counts.setText(" · ".join(facts))
        columns = {column.name: column for column in overview.columns}
        types = {column.name: column.type for column in overview.columns}
        self.preview.show_table(head.table, head.unparsed, types, columns)

    def _lay_out(self) -> None:
        side = QWidget()
        side.setFixedWidth(280)
        vbox((self.catalogue, 1), (self.reading, 3), on=side, spacing=12)
        heading = hbox(self._name, (self.counts, 1), self.show_raw, self.write, spacing=12)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.hint.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        QVBoxLayout(self.preview).addWidget(self.hint)
        self.query.hide()
        above = heading, self._caution, self.query, self.per, self.status, self.warnings
        both = QSplitter(childrenCollapsible=False, handleWidth=8)
        both.addWidget(self.preview)
        both.addWidget(self.raw)
        both.setSizes([1100, 1000])
        hbox(side, (vbox(*above, (both, 1), spacing=8), 1), on=self, spacing=12)
