"""The window that opens a point of `per` to the rows that it sums up."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QDialog, QWidget

from fastmapdb.base.formatting import counted, format_exact
from fastmapdb.base.progress import Progress
from fastmapdb.sources import Relation
from fastmapdb.sources.rows import Rows, Sample
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.widgets.boxes import vbox
from viewer.widgets.labels import Elided
from viewer.widgets.rows import RowsView
from viewer.widgets.status import TaskStatus

_MOST_ROWS = 10_000


def _read(key: Mapping[str, Any], relation: Relation, progress: Progress) -> tuple[str, Rows]:
    """A heading, and the rows behind the point that has this key."""
    from fastmapdb.sources.related.per import filters_behind  # They load sqlglot.
    from fastmapdb.sources.related.relation import DerivedRelation

    assert isinstance(relation, DerivedRelation)
    filters, table = filters_behind(relation, key), relation.table
    total = table.count(filters, progress)
    rows = table.read(None, filters, Sample(_MOST_ROWS) if total > _MOST_ROWS else None, progress)
    point = ", ".join(f"{name} {format_exact(value) or 'missing'}" for name, value in key.items())
    part = f", of which a sample of {len(rows):,} is shown" if total > len(rows) else ""
    return f"{point}: {counted(total, 'row')}{part}", rows


class RowsBehindDialog(QDialog):
    """While it is open, it follows the selection."""

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session = session
        self._reading: Task[tuple[str, Rows]] = session.new_task("source")
        self.setWindowTitle("The rows behind a point")
        self.resize(900, 420)
        self.heading, self.table = Elided(role="heading"), RowsView()
        self.table.setAccessibleName("Rows behind the point")
        status = TaskStatus(self._reading)
        vbox(self.heading, status, (self.table, 1), on=self, margins=(12, 12, 12, 12))
        session.selection.changed.connect(self._request)
        self._reading.changed.connect(self._reflect)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._request()

    def hideEvent(self, event: QHideEvent) -> None:
        self._reading.clear()

    def _request(self) -> None:
        selection, per = self._session.selection, self._session.spec.source.per
        if self.isVisible() and per and selection.result is not None and len(selection) == 1:
            table, place = selection.result.rows.table, int(selection.places[0])
            key = {name: table[name][place].as_py() for name in per}
            self._session.ask(self._reading, key, partial(_read, key))
        else:
            self._reading.clear()
        self._reflect()

    def _reflect(self) -> None:
        if self._reading.ready and self._reading.value is not None:
            heading, rows = self._reading.value
            self.heading.setText(heading)
            self.table.show_table(rows.table, rows.unparsed)
        else:
            self.heading.setText("" if self._reading.busy else "Select one point.")
            self.table.show_table(None)
