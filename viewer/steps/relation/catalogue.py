"""A source's tables and views, by schema, with a search."""

from collections.abc import Sequence
from itertools import groupby

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from fastmapdb.sources import RelationName
from viewer.widgets.boxes import vbox
from viewer.widgets.entries import EntryList, ListEntry


def bare_name(relation: RelationName) -> str:
    """The name without its schema."""
    return relation.name.removeprefix(f"{relation.schema}.") if relation.schema else relation.name


def _entries(relations: Sequence[RelationName], search: str) -> list[ListEntry]:
    """The relations that hold every word of `search`, under a heading for each schema."""
    words = search.casefold().split()
    matches = relations
    for word in words:
        matches = [r for r in matches if word in f"{r.schema or ''}.{bare_name(r)}".casefold()]
    entries = []
    for schema, group in groupby(matches, lambda relation: relation.schema):
        members = [
            ListEntry(bare_name(r), "" if r.kind == "table" else r.kind, r.name) for r in group
        ]
        entries += [ListEntry(schema, f"{len(members):,}"), *members] if schema else members
    return entries


class Catalogue(QWidget):
    """From the search, Down goes to the list and Enter picks the first match."""

    picked = Signal(str)
    accepted = Signal()  # The user wants to go on with what is picked.

    def __init__(self) -> None:
        super().__init__()
        self._relations: Sequence[RelationName] = ()
        self._table: str | None = None
        self.search = QLineEdit(placeholderText="Search tables and views", clearButtonEnabled=True)
        self.search.setAccessibleName("Search tables and views")
        self.search.setAcceptDrops(False)
        self.search.textChanged.connect(self._list)
        self.search.returnPressed.connect(self._enter)
        self.names = EntryList("")
        self.names.setAccessibleName("Tables and views")
        self.names.picked.connect(self.picked)
        self.names.taken.connect(self._take)
        self.names.doubleClicked.connect(self.accepted)
        self.setFocusProxy(self.search)
        vbox(self.search, (self.names, 1), on=self, spacing=8)

    def show_relations(self, relations: Sequence[RelationName], table: str | None) -> None:
        """List `relations`, with `table` selected."""
        self._table = table
        if relations is not self._relations:
            self._relations = relations
            self.search.clear()
            self._list()
        self.names.mark(table)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Down and self.search.hasFocus():
            self.names.setFocus()
            self._pick_first()
        elif event.key() == Qt.Key.Key_Escape:
            self.search.clear()
        else:
            super().keyPressEvent(event)

    def _list(self) -> None:
        self.names.placeholder = "Nothing matches." if self._relations else "No tables or views."
        self.names.show_entries(_entries(self._relations, self.search.text()))
        self.names.mark(self._table)

    def _pick_first(self) -> None:
        first = next((entry.key for entry in self.names.entries if entry.key), None)
        if self.names.key is None and first is not None:
            self.picked.emit(first)

    def _enter(self) -> None:
        if self.names.key is None and self.search.text():
            self._pick_first()
        else:
            self.accepted.emit()

    def _take(self, name: str) -> None:
        self.picked.emit(name)
        self.accepted.emit()
