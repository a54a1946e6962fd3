"""The tasks that follow from a spec: connection → description → rows → picture."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, Literal, TypeAlias, TypeVar

from PySide6.QtCore import QObject

from fastmapdb.attributes.description import Description
from fastmapdb.base.progress import Progress
from fastmapdb.execution.display_limit import forced_sample
from fastmapdb.projection.dataset import Dataset
from fastmapdb.projection.projection import Projection
from fastmapdb.sources import Relation
from fastmapdb.spec import SourceSpec, Spec
from fastmapdb.spec.column_settings import settings_from
from fastmapdb.spec.layouts import AUTO
from viewer.state import derived, layouts
from viewer.state.added import AddedColumns
from viewer.state.derived import ChosenRelation, OpenSource, Overview
from viewer.state.layouts import LaidOut, RecentLayouts
from viewer.state.selection import Selection
from viewer.state.subset import Subset
from viewer.state.tasks import Task

T = TypeVar("T")

Pool: TypeAlias = Literal["source", "compute", "adding", "side"]
"""Only "source" may touch the source. "compute" makes the picture, "adding" its added columns, and
"side" does the rest."""
_THREADS: dict[Pool, int] = {"source": 1, "compute": 1, "adding": 2, "side": 2}


class Pipeline(QObject):
    """The half of a session that computes. `Session` adds the choices, and calls `_refresh`.

    `result` is the picture to show: that of `layout` once it is wanted and ready. Until then it is
    `fastmap`, or the layout on show if only the choice of layout or the weights have changed.
    """

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.spec = Spec()
        self.table: ChosenRelation | None = None  # As it is stored, without any summaries.
        self._chosen: ChosenRelation | None = None
        self._described: Description | None = None
        self._is_forgetting = False
        self._displayable_rows = 0  # Measured once per description, so the sample is stable.
        self._picture_users: set[str] = set()
        self._pools = {p: ThreadPoolExecutor(n, f"fastmapdb-{p}") for p, n in _THREADS.items()}
        self.tasks: list[Task[Any]] = []
        self.connection: Task[OpenSource] = self.new_task("source")
        self.overview: Task[Overview] = self.new_task("source")
        self.summarising: Task[Spec] = self.new_task("source")
        self.description: Task[Description] = self.new_task("source")
        self.count: Task[int] = self.new_task("source")
        self.sample: Task[Dataset] = self.new_task("source")
        self.dataset: Task[Dataset] = self.new_task("source")
        self.fastmap: Task[Projection] = self.new_task("compute")
        self.layout: Task[LaidOut] = self.new_task("compute")
        self.layout_on_show: LaidOut | None = None
        self.recent_layouts = RecentLayouts()
        self.result: Task[Projection] = self.new_task("compute")
        self._filtered: Task[Description] = self.new_task("source")
        self._surveyed: Task[bool] = self.new_task("source")
        self.added = AddedColumns(self.fastmap, partial(self.new_task, "adding"), self)
        self.selection = Selection(self.result, self.dataset, self)
        self.subset = Subset(self.selection, self.dataset, self.new_task("compute"), self)
        self.connection.release = self._close_source
        descriptions = (self.overview, self.summarising, self.description, self._filtered)
        for task in (*descriptions, self.count, self._surveyed, self.dataset):
            task.changed.connect(self._refresh)
        for signal in (self.subset.changed, self.subset.part.changed):
            signal.connect(self._refresh)
        for picture in (self.fastmap, self.layout):
            picture.changed.connect(self._refresh_result)

    @property
    def whole_spec(self) -> Spec:
        """The spec with the plot."""
        raise NotImplementedError

    def edit(self, **changes: Any) -> None:
        """Change fields of the spec."""
        raise NotImplementedError

    def _fill_defaults(self, description: Description, new: bool) -> bool:
        """Whether the spec is complete for `description`, which is `new` when first seen."""
        raise NotImplementedError

    def _spell_out(self, summaries: Spec) -> None:
        """Write the summaries that were found for the spec into it."""
        raise NotImplementedError

    @property
    def forced_sample(self) -> int | None:
        """The size of the sample that is drawn because the rows are too many to show."""
        if self._described is None:
            return None
        return forced_sample(self._rows, self.spec.sample, self._displayable_rows)

    @property
    def chosen_layout(self) -> str | None:
        """The layout that the spec names or that "auto" has chosen; None until it has."""
        if self.spec.layout != AUTO:
            return self.spec.layout
        on_show = self.layout_on_show
        return on_show.picture.spec.layout if on_show and on_show.choice == AUTO else None

    @property
    def is_resumed(self) -> bool:
        """Whether the picture went on from an earlier one, so that its spec may give another."""
        return self.layout.ready and self.layout_on_show is not None and self.layout_on_show.resumed

    def lay_out_afresh(self) -> None:
        """Replace a resumed picture by the one that its spec gives."""
        self.recent_layouts.clear()
        self.layout.clear()

    @property
    def _rows(self) -> int:
        """The rows that pass the filters; all of them until those are counted."""
        described = self._described.rows if self._described else 0
        return (self.count.value if self.count.ready else described) or 0

    def new_task(self, pool: Pool) -> Task[Any]:
        """A task that ends with the session. Only the "source" pool may touch the source."""
        self.tasks.append(Task(self._pools[pool], self))
        return self.tasks[-1]

    def ask(self, task: Task[T], key: object, work: Callable[[Relation, Progress], T]) -> None:
        """Run `work` on the current relation, in a task of the "source" pool."""
        if self._chosen is None or self.description.value is None:
            task.clear()
        else:
            chosen = self._chosen.as_needed(self.spec, self.description.value)
            task.request((chosen, key), chosen.as_task(work))

    def want_picture(self, wanted: bool, user: str = "wizard") -> None:
        """Read and project the rows only while some `user`, such as a tab, needs them."""
        (self._picture_users.add if wanted else self._picture_users.discard)(user)
        self._refresh()

    def close(self) -> None:
        """Stop every task, close the source, and wait for the threads."""
        for task in self.tasks:
            task.blockSignals(True)
            task.cancel()
        self.connection.clear()
        for pool in self._pools.values():
            pool.shutdown()

    def _close_source(self, connection: OpenSource) -> None:
        with suppress(RuntimeError):  # The pool has shut down.
            self._pools["source"].submit(connection.source.close)

    def _refresh(self) -> None:
        """Request each value that its inputs allow. A request that nothing changed is ignored."""
        if self._is_forgetting:
            return
        connection, names = self.connection.value, self.spec.source
        table = None
        if connection is not None and (names.table or names.query):
            settings = settings_from(names, SourceSpec())
            table = ChosenRelation(connection, names.table, names.query, settings)
        table = self.table if table == self.table else table  # It keeps what it has opened.
        chosen, last = table and table.with_summaries(self.spec), self._chosen
        if chosen != last:
            per = last.summaries.source.per if last else ()
            has_other_rows = table is not self.table or names.per != per
            self.table, self._chosen = table, chosen
            self._forget(has_other_rows)
        if self._chosen is None or not self._has_summaries(self._chosen):
            return
        if self.overview.ready:
            self.description.request(self._chosen, self._chosen.as_task(derived.description))
        if (description := self.description.value) is None:
            return
        new, self._described = self._described is not description, description
        if new and self.overview.value is not None:
            self._displayable_rows = derived.displayable_rows(self.overview.value, description)
        if self._fill_defaults(description, new):
            self._refresh_rows()

    def _forget(self, with_overview: bool) -> None:
        """Drop what followed from the last relation. Other summaries leave the overview."""
        self._is_forgetting, self._described, self.layout_on_show = True, None, None
        self.recent_layouts.clear()
        pictures = (self.fastmap, self.layout, self.result)
        rows = (self.dataset, self.sample, self.count, self._filtered, self._surveyed)
        for task in (*pictures, *rows, self.description, self.summarising):
            task.clear()
        if with_overview:
            self.overview.clear()
        self._is_forgetting = False

    def _has_summaries(self, chosen: ChosenRelation) -> bool:
        """Request the summaries and the overview. False until the spec spells out the first."""
        if not self.spec.source.per:  # A link that fails must leave step 3 in reach.
            self._request_overview(chosen)
        if chosen.summaries != Spec():
            self.summarising.request(chosen, partial(chosen.spelt_out, self.whole_spec))
            if self.summarising.error and self.spec.related:
                self._request_overview(chosen)
            if not self.summarising.ready or self.summarising.value is None:
                return False
            if self.summarising.value != chosen.summaries:
                self._spell_out(self.summarising.value)
                return False
            self._request_overview(chosen)
        return True

    def _request_overview(self, chosen: ChosenRelation) -> None:
        unlinked = chosen.with_summaries(Spec(source=self.spec.source))
        self.overview.request(unlinked, unlinked.as_task(derived.overview))

    def _refresh_rows(self) -> None:
        spec = derived.source_spec(self.spec)
        self.ask(self.count, spec.filters, lambda rows, report: rows.count(spec.filters, report))
        small = derived.sample_spec(spec)
        self.ask(self.sample, small, partial(derived.load_small_sample, small))
        if not self._picture_users:
            for task in (self.fastmap, self.layout, self.dataset):
                if not task.ready:
                    task.withdraw()
            return
        maybe_surveyed = False
        if spec.sample is not None:
            self.ask(self._surveyed, spec.filters, partial(derived.is_surveyed, spec))
            maybe_surveyed = not self._surveyed.ready or bool(self._surveyed.value)
        self.ask(self.dataset, *derived.reading(spec, self.forced_sample, maybe_surveyed))
        if (dataset := self.subset.dataset) is not None:
            key = dataset, derived.fitting_key(spec)
            self.fastmap.request(key, partial(derived.project, dataset, spec))
        else:
            self.fastmap.withdraw()
        self._refresh_result()

    def _refresh_result(self) -> None:
        fastmap, dataset, task = self.fastmap.value, self.subset.dataset, self.layout
        if fastmap is None or dataset is None or not self.fastmap.ready:
            task.clear()
            self.result.withdraw()
            return
        choice, on_show = self.spec.layout, self.layout_on_show
        standing = on_show if on_show and on_show.lays_out(fastmap, dataset) else None
        if task.cancelled:  # The spec always describes the picture that stays.
            if standing is not None:
                self.recent_layouts.remember(standing)
            if choice != (staying := standing.choice if standing else "fastmap"):
                self.edit(layout=staying)
            else:
                task.withdraw()
            return
        if choice != "fastmap" and self._picture_users:
            known = self.recent_layouts.find(fastmap, dataset, choice)
            work = partial(layouts.lay_out, fastmap, dataset, choice, on_show, known)
            task.request((fastmap, choice), work)
        elif not task.ready:
            task.withdraw()
        if choice == "fastmap" or task.error:
            self._show(None, fastmap)
        elif task.ready and task.value is not None:
            self.recent_layouts.remember(task.value)
            self._show(task.value, fastmap)
        elif on_show is not None and on_show.leads_to(fastmap, dataset, choice):
            self.result.withdraw()  # Its picture stays, instead of a flash of FastMap.
        else:
            self._show(standing, fastmap)

    def _show(self, layout: LaidOut | None, fastmap: Projection) -> None:
        self.layout_on_show = layout
        self.result.put(fastmap if layout is None else layout.picture)
