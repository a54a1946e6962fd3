"""Keeping the selection as a mark, and changing marks. Each change is one edit of the spec."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from PySide6.QtCore import QObject, Signal

from distances.columns import Indices
from fastmapdb.analysis.marks import cell_columns, with_rows, without_rows
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators.classes import CLASS, CONFIDENCE
from fastmapdb.projection.annotators.marks import colours_of
from fastmapdb.projection.annotators.requests import columns_of_marks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.row_names import key_candidates
from fastmapdb.spec import Spec, replace
from fastmapdb.spec.marks import MARK, Mark
from viewer.state.added import changes_dropping, with_value_renamed
from viewer.state.pipeline import Pipeline
from viewer.state.tasks import Task


def _columns_from_marks(spec: Spec) -> tuple[str, ...]:
    named = columns_of_marks(spec)
    return (*named, CONFIDENCE) if CLASS in named else named


class Marking(QObject):
    """`changing` works out a mark's rows off the GUI thread."""

    mark_added = Signal(str)  # Its name.

    def __init__(self, session: Pipeline) -> None:
        super().__init__(session)
        self._session = session
        self.changing: Task[Mark] = session.new_task("side")
        self.changing.changed.connect(self._store_result)
        self._pending: tuple[object, Mark | None] = None, None  # The source, and the old mark.

    @property
    def marks(self) -> tuple[Mark, ...]:
        return self._session.spec.marks

    @property
    def can_change(self) -> bool:
        """Whether there is a selection to keep, add or remove."""
        return len(self._session.selection) > 0 and not self.changing.busy

    def keep_selection(self, name: str = "") -> None:
        """Make a mark of the selected rows. A name that is taken raises `SpecError`."""
        result, names = self._session.selection.result, [mark.name for mark in self.marks]
        if result is None or not self.can_change:
            return
        numbered = (f"Mark {number}" for number in count(len(names) + 1))
        name = name.strip() or next(free for free in numbered if free not in names)
        mark = Mark(name, key=self._table_key() or cell_columns(result.frame))
        marks = replace(self._session.spec, marks=(*self.marks, mark)).marks
        self._change(with_rows, replace(mark, colour=colours_of(marks)[name]), None)

    def add_selection(self, mark: Mark) -> None:
        self._change(with_rows, mark, mark)

    def remove_selection(self, mark: Mark) -> None:
        self._change(without_rows, mark, mark)

    def rename(self, mark: Mark, name: str) -> None:
        """A blank name, or one that is taken, raises `SpecError`."""
        self._replace_mark(mark, replace(mark, name=name.strip()))

    def recolour(self, mark: Mark, colour: str) -> None:
        self._replace_mark(mark, replace(mark, colour=colour.upper()))

    def delete(self, mark: Mark) -> None:
        """With the last mark go the other choices that stood on the marks."""
        spec, marks = self._session.spec, tuple(kept for kept in self.marks if kept != mark)
        changes: dict[str, Any] = {"marks": marks}
        if not marks:
            lost = _columns_from_marks(spec)
            changes["predict"] = CLASS not in lost and spec.predict
            changes |= changes_dropping(spec, lost)
        self._session.edit(**changes)

    def _table_key(self) -> str | None:
        """A key that never repeats in the whole table, whatever the filters."""
        description = self._session.description.value
        if description is None:
            return None
        names = key_candidates(described.column for described in description.columns)
        unique = (n for n in names if description.by_name[n].profile.distinct == description.rows)
        return next(unique, None)

    def _change(
        self, change: Callable[[Mark, Frame, Indices, Progress], Mark], mark: Mark, old: Mark | None
    ) -> None:
        selection = self._session.selection
        if selection.result is not None and self.can_change:
            self._pending = self._session.spec.source, old
            work = partial(change, mark, selection.result.frame, selection.places)
            self.changing.request(object(), work)

    def _store_result(self) -> None:
        mark, spec, (source, old) = self.changing.value, self._session.spec, self._pending
        if mark is None or not self.changing.ready:
            return
        self.changing.clear()
        if source != spec.source:
            return
        if old is not None:
            self._replace_mark(old, replace(old, rows=mark.rows, packed=mark.packed))
        elif all(other.name != mark.name for other in self.marks):
            follows_marks = spec.colour in _columns_from_marks(spec)
            view = spec.view if follows_marks else replace(spec.view, colour=MARK)
            self._session.edit(marks=(*self.marks, mark), view=view)
            self.mark_added.emit(mark.name)

    def _replace_mark(self, old: Mark, new: Mark) -> None:
        source, changing = self._pending
        if changing == old:  # It is renamed while its rows are still being worked out.
            self._pending = source, new
        filters = self._session.spec.filters
        for column in columns_of_marks(self._session.spec):
            filters = with_value_renamed(filters, column, old.name, new.name)
        marks = tuple(new if mark == old else mark for mark in self.marks)
        self._session.edit(marks=marks, filters=filters)
