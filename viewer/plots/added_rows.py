"""The relation that the tab queries: the source's, or a copy with the picture's added columns."""

import weakref
from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack
from functools import partial
from typing import Any, TypeVar

import pyarrow as pa

from fastmapdb.analysis.annotating import with_added_columns
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import listed
from fastmapdb.base.progress import Progress
from fastmapdb.execution.annotated_relation import annotated_tables, relation_over
from fastmapdb.projection.projection import Projection
from fastmapdb.sources import Relation
from viewer.state.session import Session
from viewer.state.tasks import Task

T = TypeVar("T")


class AddedRows:
    """Keeps one copy, for the source's thread. `user` names it to `Session.want_picture`.

    The copy is the picture's own rows if those are all; else the relation goes through its model.
    """

    def __init__(self, session: Session, user: str) -> None:
        self._session, self._user = session, user
        self._wanted = False
        self._copy: tuple[object, Relation] | None = None
        self._closing = ExitStack()
        weakref.finalize(self, self._closing.close)

    def ask(
        self,
        task: Task[T],
        key: object,
        work: Callable[[Relation, Progress], T],
        names: Collection[str],
        every_column: bool,
    ) -> None:
        """`Session.ask`, for work on the columns `names`, or on `every_column` besides.

        While added ones among them are being computed, `task` has no request: ask again then.
        """
        session = self._session
        names = {*names, *(condition.column for condition in session.spec.filters)}
        wanted = [name for name in session.added.names if name in names]
        self.want(bool(wanted))
        if not wanted:
            session.ask(task, key, work)
            return
        picture, inputs = session.fastmap.value, session.added.tasks_for(wanted)
        needed: list[Task[Any]] = [session.dataset, session.fastmap, *inputs]
        if error := next((t.error for t in needed if t.error), None):
            session.ask(
                task, error, partial(_fail, f"{listed(wanted)} could not be computed. {error}")
            )
            return
        if picture is None or not all(t.ready for t in needed):
            task.withdraw()
            return
        annotated = session.added.onto(picture)
        is_whole = not (picture.is_sample or session.subset.active)
        keep = None if every_column or is_whole else sorted(names.difference(wanted))
        copy_key = picture, wanted, keep, [t.value for t in inputs]

        def on_copy(relation: Relation, progress: Progress) -> T:
            if self._copy is None or self._copy[0] != copy_key:
                self._copy = None
                self._closing.close()
                tables = _tables(annotated, is_whole, relation, keep, wanted, progress)
                copy = relation_over(tables, relation, annotated.model, is_whole, progress)
                self._copy = copy_key, self._closing.enter_context(copy)
            return work(self._copy[1], progress)

        session.ask(task, (key, copy_key), on_copy)

    def want(self, wanted: bool) -> None:
        if wanted != self._wanted:
            self._wanted = wanted
            self._session.want_picture(wanted, self._user)


def _tables(
    annotated: Projection,
    is_whole: bool,
    relation: Relation,
    keep: list[str] | None,
    wanted: list[str],
    progress: Progress,
) -> Iterable[pa.Table]:
    if is_whole:
        return [with_added_columns(annotated, progress).rows.table]
    filters = annotated.spec.filters
    return annotated_tables(annotated.model, relation, filters, keep, wanted, progress)


def _fail(message: str, relation: Relation, progress: Progress) -> Any:
    raise DataError(message)
