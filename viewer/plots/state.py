"""The tab's state: its choices, and the plot that follows from them and from the session."""

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, Qt, Signal

from fastmapdb.api.plot import request_under, table_under
from fastmapdb.base.errors import SpecError, message_of
from fastmapdb.base.formatting import listed
from fastmapdb.base.progress import Progress
from fastmapdb.plots.estimate import estimate_plot
from fastmapdb.plots.kind import Candidate
from fastmapdb.plots.kinds import kind_named
from fastmapdb.plots.offers import candidates_of, first_columns, offers
from fastmapdb.plots.plotting import CountedPlot, columns_read, make_plot
from fastmapdb.projection.annotators.requests import marks_colours
from fastmapdb.sources import Relation
from fastmapdb.spec import Attribute, replace
from fastmapdb.spec.plot_request import Request
from viewer.plots.added_rows import AddedRows
from viewer.plots.choices import PlotChoices
from viewer.state.history import EarlierPlot
from viewer.state.remedies import in_app_words
from viewer.state.session import Session
from viewer.state.tasks import Task


class PlotsState(QObject):
    """The choices and their plot. It follows the session and queries only after `want(True)`."""

    changed = Signal()
    restored = Signal()  # By Undo or Redo.
    message_sent = Signal(
        str, object
    )  # A message for the user, and its role, as `News.tell` takes them.

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self.session = session
        self.choices = PlotChoices()
        self.candidates: dict[str, Candidate] = {}
        self.offers: list[Request] = []
        self.request: Request | None = None  # With its annotations.
        self.counting: Task[CountedPlot] = session.new_task("source")
        self._rows = AddedRows(session, "plot")
        self._wanted = False
        self._class: str | None = None  # The spec's, when it was last followed.
        self._relation: object = None
        self._session_state: object = None
        self._annotated: tuple[object, CountedPlot] | None = None
        for signal in (session.spec_changed, session.description.changed):
            signal.connect(self._follow)
        # Queued, as following may itself ask for the picture.
        for signal in (session.added.changed, session.fastmap.changed, session.dataset.changed):
            signal.connect(self._follow_added, Qt.ConnectionType.QueuedConnection)
        self.counting.changed.connect(self.changed)

    @property
    def plot(self) -> CountedPlot | None:
        """The latest counts with the current annotations, kept while the next are counted."""
        counted, task = self.counting.value, self.counting
        if counted is None or task.error or (task.cancelled and not task.interim):
            return None
        key = counted, self.choices.annotations
        if self._annotated is None or self._annotated[0] != key:
            request = replace(counted.request, **self.choices.annotations)
            self._annotated = key, dataclasses.replace(counted, request=request)
        return self._annotated[1]

    @property
    def current(self) -> bool:
        """Whether `plot` answers the latest request, exactly or as an interim result."""
        return self.counting.ready or self.counting.interim

    def want(self, wanted: bool) -> None:
        self._wanted = wanted
        if self.counting.busy and not wanted:
            self.counting.withdraw()
        if not wanted:
            self._rows.want(False)
        self._follow()

    @property
    def uses_added(self) -> bool:
        """Whether the plot needs a column that comes with the picture, such as the group."""
        added, names = self.session.added, self.request.names if self.request else ()
        return bool(self.request and added.filters) or any(name in added.names for name in names)

    def choose(self, choices: PlotChoices) -> None:
        """Adopt the user's `choices` as a step to undo. After a `SpecError`, the old ones stay."""
        earlier, before = self._snapshot(), self.choices
        ticked, request = (before.columns, before.class_), self.request
        self._adopt(choices)
        if self.request != request or (choices.columns, choices.class_) != ticked:
            self.session.history.record_plot("plot", earlier)

    def _snapshot(self) -> EarlierPlot:
        return EarlierPlot(partial(self._restore, self.choices, self.session.state.plot))

    def _restore(self, choices: PlotChoices, table: dict[str, Any] | None) -> EarlierPlot:
        self.restored.emit()  # The tab shows, and so catches up with the session.
        present, names = self._snapshot(), {*choices.columns, *filter(None, [choices.class_])}
        if self._session_state is self.session.state and names <= self.candidates.keys():
            self._adopt(choices)
        else:  # The relation is still being read: take the plot as a saved one.
            self._relation = None
            self.session.keep_plot(table, True)
            self._follow()
        return present

    def _adopt(self, choices: PlotChoices, by_user: bool = True) -> None:
        candidates = self.candidates
        class_ = None if choices.class_ is None else candidates[choices.class_]
        on_offer = offers([candidates[name] for name in choices.columns], class_)
        if opened := choices.opened:
            on_offer = [opened if offer.kind == opened.kind else offer for offer in on_offer]
            on_offer += [] if opened in on_offer else [opened]
        offered = min(on_offer, key=lambda offer: offer.kind != choices.kind, default=None)
        request = offered and choices.request(offered)
        self.request = request and replace(request, **choices.annotations)
        self.choices, self.offers = choices, on_offer
        self.session.keep_plot(
            table_under(self.session.spec, self.request) if self.request else None, by_user
        )
        if request is None:
            self.counting.clear()
        elif self._wanted:
            self._count(request)
        self.changed.emit()

    def _count(self, request: Request) -> None:
        filters, description = self.session.spec.filters, self.session.description.value
        total, offer = description.rows if description else 0, self.counting.offer
        attributes, added = self.session.spec.attributes or {}, self.session.added
        orders = {name: attribute.order for name, attribute in attributes.items()}
        orders |= {name: added.values_of(name) for name in added.names}
        ordered = {
            name: Attribute(order=orders[name]) for name in request.names if orders.get(name)
        }
        colours = {n: c for n, c in marks_colours(self.session.spec).items() if n in request.names}
        table = description.name if description else ""
        originals = [described.column for described in description.columns] if description else []

        def named(plot: CountedPlot) -> CountedPlot:
            return dataclasses.replace(plot, name=table)  # A copy on disk has a name of its own.

        def show(plot: CountedPlot) -> None:
            offer(named(plot))

        def count(relation: Relation, progress: Progress) -> CountedPlot:
            if estimate := estimate_plot(relation, total, request, filters, progress, ordered):
                show(estimate)
            looks = ordered, colours, originals
            return named(make_plot(relation, request, filters, progress, show, *looks))

        key, is_open = (request, filters, ordered, colours), columns_read(request) is None
        self._rows.ask(self.counting, key, count, request.names, is_open)

    def edit(self, values: Mapping[str, Any]) -> None:
        """Set fields of the request."""
        if self.request is not None:
            self.choose(self.choices.with_values(self.request.kind, values))

    def _follow_added(self) -> None:
        if self.uses_added:
            self._follow()

    def _follow(self) -> None:
        spec, description = self.session.spec, self.session.description.value
        if description is None:
            self.counting.clear()
        if not self._wanted:
            return
        if description is None:
            self.candidates, self.offers, self.request = {}, [], None
            self.changed.emit()
            return
        candidates = self.candidates = candidates_of(
            self.session.added.beside(description), spec.attributes
        )
        choices, class_ = self.choices, spec.class_ if spec.class_ in candidates else None
        state = self.session.state
        relation = spec.source.url, spec.source.table, set(description.by_name)
        if relation != self._relation or (state is not self._session_state and state.plot):
            choices = self._saved(class_) or PlotChoices(first_columns(description, class_), class_)
        elif class_ != self._class:
            choices = choices.with_class(class_)
        if choices.class_ and choices.class_ not in candidates:  # Such as the last mark's column.
            choices = choices.with_class(class_)
        if not candidates.keys() >= set(choices.columns):
            choices = choices.with_columns(tuple(n for n in choices.columns if n in candidates))
        self._relation, self._session_state, self._class = relation, state, class_
        self._adopt(choices, by_user=False)

    def _saved(self, class_: str | None) -> PlotChoices | None:
        """The choices for the plot that goes with the relation, if it has one that suits it."""
        if self.session.state.plot is None:
            return None
        try:
            request = request_under(self.session.whole_spec, None, {})
            if absent := [name for name in request.names if name not in self.candidates]:
                raise SpecError(f"This table has no column {listed(absent)} to plot.")
        except SpecError as error:
            cause = in_app_words(message_of(error))
            self.message_sent.emit(f"The saved plot cannot be shown. {cause}", "warning")
            return None
        return PlotChoices.of(request, None if "by" in kind_named(request.kind).takes else class_)
