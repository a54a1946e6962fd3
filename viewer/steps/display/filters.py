"""The card of filters, with the count of the rows that pass them."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QPushButton, QScrollArea, QWidget

from fastmapdb.attributes.description import Description
from fastmapdb.base.formatting import counted
from fastmapdb.spec import Filter
from viewer import theme
from viewer.state import derived
from viewer.state.added import FilterOutcome
from viewer.state.derived import source_spec
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.steps.display import lookups
from viewer.steps.display.filter_row import FilterRow
from viewer.widgets.boxes import STRETCH, hbox, vbox
from viewer.widgets.cards import Card, card_layout
from viewer.widgets.labels import Elided, set_role, text
from viewer.widgets.status import TaskStatus

_PAUSE_MILLISECONDS = 350  # Typing makes no query until it pauses.


class FiltersCard(Card):
    """The spec holds the complete rows; the others are drafts, which have no effect."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._description: Description | None = None
        self._added: list[str] = []  # The added columns that the rows offer.
        self._written: tuple[Filter, ...] = ()
        self._suggestions: Task[dict[str, list[str]]] = session.new_task("source")
        self._errors: Task[dict[str, str]] = session.new_task("source")
        self._flat: Task[Description] = session.new_task("source")  # The table that `per` sums up.
        self._flat_names: set[str] = set()
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MILLISECONDS)
        self._wants_added = False
        self.rows: list[FilterRow] = []
        self.count = Elided(role="muted")
        self.add = QPushButton("&Add filter")
        self.status = TaskStatus(session.count)
        self._empty = text("Add filters to show only the rows that pass them all.", "muted")
        self._lay_out()
        self.add.clicked.connect(self._add_draft)
        self._pause.timeout.connect(self._write)
        for task in (self._suggestions, self._errors):
            task.changed.connect(self._show_answers)
        session.added.changed.connect(self._show_answers)
        self._flat.changed.connect(self.reflect)

    def reflect(self) -> None:
        session = self._session
        description, filters = session.description.value, session.spec.filters
        added = session.added.names
        if description and session.table and session.spec.source.per:
            self._flat.request(session.table, session.table.as_task(derived.description))
        else:
            self._flat.clear()
        flat = (
            self._flat.value.by_name.keys() - description.by_name
            if self._flat.value and description
            else set()
        )
        is_stale = (filters, added, flat) != (self._written, self._added, self._flat_names)
        if description is not self._description or is_stale:
            self._pause.stop()
            self._flat_names = flat
            self._description, self._written, self._added = description, filters, added
            self._suggestions.clear()
            for row in list(self.rows):
                self._discard(row)
            for condition in filters if description else ():
                self._append(condition)
        self._empty.setVisible(not self.rows)
        described = (row.described for row in self.rows)
        names = sorted({c.name for c in described if c and self._has_levels(c.name)})
        if names:
            self._suggest(names)
        if session.count.error:
            filters = source_spec(session.spec).filters
            session.ask(self._errors, filters, partial(lookups.filter_errors, filters))
        else:
            self._errors.clear()
        self._want_added(self.isVisible() and any(row.column.value in added for row in self.rows))
        self._show_answers()

    def _suggest(self, names: list[str]) -> None:
        session = self._session
        if self._flat_names.isdisjoint(names) or session.table is None:
            session.ask(self._suggestions, names, partial(lookups.suggestions, names))
            return
        flat = [name for name in names if name in self._flat_names]
        summed = [name for name in names if name not in flat]
        of_flat = session.table.as_task(partial(lookups.suggestions, flat))
        session.ask(
            self._suggestions,
            names,
            lambda rows, report: lookups.suggestions(summed, rows, report) | of_flat(report),
        )

    @property
    def _offered(self) -> Description:
        """The relation's columns, and those of the table that `per` sums up."""
        assert self._description is not None
        columns = self._flat.value.columns if self._flat.value else ()
        flat = (column for column in columns if column.name in self._flat_names)
        return replace(self._description, columns=(*self._description.columns, *flat))

    def hideEvent(self, event: QHideEvent) -> None:
        if self._pause.isActive():
            self._write()
        self._want_added(False)

    def _want_added(self, wanted: bool) -> None:
        """The values of an added column, and its count, come from the picture's rows."""
        if wanted != self._wants_added:
            self._wants_added = wanted
            # Later, so that a picture which is under way passes to step 6 unbroken.
            QTimer.singleShot(0, self, lambda: self._session.want_picture(wanted, "filters"))

    def _has_levels(self, name: str) -> bool:
        if name in self._added:
            return False
        described = self._offered.by_name[name] if self._description else None
        if described is None or described.column.type == "date" or described.kind is None:
            return False
        kind = self._session.settings_of(name).kind
        return described.column.type in ("text", "boolean") or kind == "categorical"

    def _show_answers(self) -> None:
        count, errors = self._session.count, self._errors.value or {}
        added, picture = self._session.added, self._session.fastmap.value
        passing = added.passing(picture) if picture else FilterOutcome(None, {})
        errors = errors | {str(f): lookups.cause_of(f, e) for f, e in passing.errors.items()}
        for row in self.rows:
            name = str(row.column.value)
            stored = (self._suggestions.value or {}).get(name, ())
            row.value.suggest(added.values_of(name) if name in self._added else stored)
            row.notice.show_message(errors.get(str(row.filter), "") if row.filter else "")
        self._status_holder.setVisible(not (self._errors.busy or errors))
        words, role = "Counting…" if count.busy else "", "muted"
        if errors:
            words, role = "Mend or remove the marked filters", "error"
        elif count.ready and count.value is not None and self._description:
            all_rows = counted(self._description.rows, "row")
            words = f"{count.value:,} of {all_rows} pass" if self._written else f"All {all_rows}"
            if count.value == 0:
                words, role = f"None of the {all_rows} pass", "warning"
            elif added.filters:
                words, role = self._count_with_added(passing, all_rows)
        self.count.setText(words)
        set_role(self.count, role)

    def _count_with_added(self, passing: FilterOutcome, all_rows: str) -> tuple[str, str]:
        session = self._session
        picture, tasks = session.fastmap.value, session.added.tasks_for(self._added)
        if session.dataset.busy or session.fastmap.busy or any(task.busy for task in tasks):
            return "Counting…", "muted"
        if passing.mask is None or picture is None or not session.fastmap.ready:
            return "", "muted"
        if picture.is_sample or session.subset.active:
            all_rows = f"the picture's {counted(len(passing.mask), 'row')}"
        passed = int(passing.mask.sum())
        return f"{passed:,} of {all_rows} pass", "muted" if passed else "warning"

    def _write(self) -> None:
        self._pause.stop()
        session = self._session
        if session.description.value is self._description and session.spec.filters == self._written:
            self._written = tuple(row.filter for row in self.rows if row.filter is not None)
            session.edit(filters=self._written)
        self.reflect()

    def _append(self, initial: Filter | None) -> FilterRow:
        row = FilterRow(self._session.added.beside(self._offered), initial)
        last = self.rows[-1].remove if self.rows else self.add
        self.rows.append(row)
        self._list.insertWidget(self._list.count() - 1, row)
        row.show()
        theme.guard_wheels(row)
        for first, second in pairwise((last, *row.controls)):
            QWidget.setTabOrder(first, second)
        row.typed.connect(self._pause.start)
        row.settled.connect(self._write)
        row.remove.clicked.connect(partial(self._remove, row))
        return row

    def _add_draft(self) -> None:
        if self._description is not None:
            self._append(None).column.setFocus()
            self._write()
            QTimer.singleShot(0, self, self._scroll_to_end)

    def _scroll_to_end(self) -> None:
        self._list.activate()
        bar = self._scroller.verticalScrollBar()
        bar.setValue(bar.maximum())

    def _remove(self, row: FilterRow, checked: bool = False) -> None:
        self.add.setFocus()
        self._discard(row)
        self._write()

    def _discard(self, row: FilterRow) -> None:
        self.rows.remove(row)
        row.blockSignals(True)
        row.hide()
        row.deleteLater()

    def _lay_out(self) -> None:
        heading = hbox(text("Filters", "heading"), (self.count, 1), self.add, spacing=12)
        self.add.setToolTip("A row is shown if it passes every filter")
        inner = QWidget()
        self._list = vbox((self._empty, 1), STRETCH, on=inner, spacing=8)
        self._empty.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._scroller = QScrollArea(widgetResizable=True)
        self._scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._scroller.setWidget(inner)
        self._status_holder = QWidget()  # It hides an error that is shown beside its filter.
        vbox(self.status, on=self._status_holder)
        card_layout(self, heading, (self._scroller, 1), self._status_holder)
