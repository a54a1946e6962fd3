"""The tab's state: its choices, and the plot that follows from them and from the session."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from PySide6.QtCore import QObject, Signal

from fastmapdb.api.plot import request_under, table_under
from fastmapdb.base.errors import SpecError, message_of
from fastmapdb.base.formatting import listed
from fastmapdb.base.progress import Progress
from fastmapdb.plots.estimate import estimate_plot
from fastmapdb.plots.kind import Candidate
from fastmapdb.plots.kinds import kind_named
from fastmapdb.plots.offers import candidates_of, first_columns, offers
from fastmapdb.plots.plotting import CountedPlot, make_plot
from fastmapdb.sources import Relation
from fastmapdb.spec import Attribute, replace
from fastmapdb.spec.plot_request import Request
from viewer.plots.choices import Choices
from viewer.state.remedies import in_app_words
from viewer.state.session import Session
from viewer.state.tasks import Task


class Plotting(QObject):
    """It follows the session, and makes queries, only while it is `wanted`."""

    changed = Signal()
    said = Signal(str, object)

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self.session = session
        self.choices = Choices()
        self.candidates: dict[str, Candidate] = {}
        self.offers: list[Request] = []
        self.request: Request | None = None  # With its wording.
        self.counting: Task[CountedPlot] = session.new_task("source")
        self._wanted = False
        self._class: str | None = None  # The spec's, when it was last followed.
        self._relation: object = None
        self._work: object = None
        self._worded: tuple[object, CountedPlot] | None = None
        for signal in (session.spec_changed, session.description.changed):
            signal.connect(self._follow)
        self.counting.changed.connect(self.changed)

    @property
    def plot(self) -> CountedPlot | None:
        """The latest counts, under the wording of now. It stays while the next is counted."""
        counted, task = self.counting.value, self.counting
        if counted is None or task.error or (task.cancelled and not task.interim):
            return None
        key = counted, self.choices.wording
        if self._worded is None or self._worded[0] != key:
            request = replace(counted.request, **self.choices.wording)
            self._worded = key, dataclasses.replace(counted, request=request)
        return self._worded[1]

    @property
    def current(self) -> bool:
        """Whether `plot` answers the latest request, if only for now."""
        return self.counting.ready or self.counting.interim

    def want(self, wanted: bool) -> None:
        self._wanted = wanted
        if self.counting.busy and not wanted:
            self.counting.withdraw()
        self._follow()

    def choose(self, choices: Choices, by_user: bool = True) -> None:
        """Take `choices`. A `SpecError` leaves the old ones."""
        known = self.candidates
        class_ = None if choices.class_ is None else known[choices.class_]
        on_offer = offers([known[name] for name in choices.columns], class_)
        if opened := choices.opened:
            on_offer = [opened if offer.kind == opened.kind else offer for offer in on_offer]
            on_offer += [] if opened in on_offer else [opened]
        offered = min(on_offer, key=lambda offer: offer.kind != choices.kind, default=None)
        request = offered and choices.request(offered)
        self.request = request and replace(request, **choices.wording)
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
        attributes = (self.session.spec.attributes or {}).items()
        ordered = {
            name: Attribute(order=attribute.order)
            for name, attribute in attributes
            if attribute.order and name in request.names
        }

        def count(relation: Relation, progress: Progress) -> CountedPlot:
            if estimate := estimate_plot(relation, total, request, filters, progress, ordered):
                offer(estimate)
            return make_plot(relation, request, filters, progress, offer, ordered)

        self.session.ask(self.counting, (request, filters, ordered), count)

    def edit(self, values: Mapping[str, Any]) -> None:
        """Set fields of the request."""
        if self.request is not None:
            self.choose(self.choices.with_values(self.request.kind, values))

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
        known = self.candidates = candidates_of(description, spec.attributes)
        choices, class_ = self.choices, spec.class_ if spec.class_ in known else None
        work = self.session.state
        relation = spec.source.url, spec.source.table, set(known)
        if relation != self._relation or (work is not self._work and work.plot):
            choices = self._saved(class_) or Choices(first_columns(description, class_), class_)
        elif class_ != self._class:
            choices = choices.with_class(class_)
        self._relation, self._work, self._class = relation, work, class_
        self.choose(choices, by_user=False)

    def _saved(self, class_: str | None) -> Choices | None:
        """The choices for the plot that goes with the relation, if it has one that suits it."""
        if self.session.state.plot is None:
            return None
        try:
            request = request_under(self.session.whole_spec, None, {})
            if absent := [name for name in request.names if name not in self.candidates]:
                raise SpecError(f"This table has no column {listed(absent)} to plot.")
        except SpecError as error:
            cause = in_app_words(message_of(error))
            self.said.emit(f"The saved plot cannot be shown. {cause}", "warning")
            return None
        return Choices.of(request, None if "by" in kind_named(request.kind).takes else class_)
