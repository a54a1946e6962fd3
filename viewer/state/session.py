"""The session: the one spec that the wizard edits, its history and its file."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from fastmapdb.attributes.description import Description, describe_relation
from fastmapdb.attributes.rules import as_kind
from fastmapdb.base.errors import SpecError
from fastmapdb.base.passwords import without_password
from fastmapdb.export.targets import protect
from fastmapdb.spec import Attribute, Related, SourceSpec, Spec, replace
from fastmapdb.spec.column_settings import settings_from, with_column_renamed, with_column_settings
from fastmapdb.spec.layouts import AUTO
from fastmapdb.spec.sections import GroupsSpec
from viewer.state import defaults, derived, recent
from viewer.state.history import History, Snapshot
from viewer.state.marking import Marking
from viewer.state.pipeline import Pipeline
from viewer.state.relation_state import RelationState, choices_in
from viewer.state.summaries import grouping_from, summarising, with_summaries_of

TableOrQuery = tuple[str | None, str | None]


class Session(Pipeline):
    """Everything that the widgets show. They change it through its methods only.

    Once the relation is described, `spec.attributes` names every attribute with its kind.
    New work starts in `first_layout`, and with its groups unless `finds_groups` is false.
    """

    spec_changed = Signal()
    plot_changed = Signal()
    restoring = Signal()  # Earlier choices are about to come back.

    def __init__(
        self, parent: QObject | None = None, first_layout: str = AUTO, finds_groups: bool = True
    ) -> None:
        super().__init__(parent)
        self._first_layout = first_layout
        self._first_groups = GroupsSpec() if finds_groups else None
        self._states: defaultdict[TableOrQuery, RelationState] = defaultdict(RelationState)
        self._url: str | None = None  # The one place that holds a password.
        self._fresh = True  # No choice has been made for this relation yet.
        self._attempt = "", SourceSpec()
        self._unticked: dict[str, Attribute] = {}
        self._carried_from: Description | None = None  # The columns that the choices were made for.
        self.history = History(self._snapshot, self._restore, self.selection, self)
        self.marking = Marking(self)
        self.connection.changed.connect(self._connected)

    @property
    def state(self) -> RelationState:
        return self._states[self.spec.source.table, self.spec.source.query]

    @property
    def path(self) -> Path | None:
        return self.state.path

    @property
    def whole_spec(self) -> Spec:
        """The spec with the plot."""
        return replace(self.spec, plot=self.state.plot)

    @property
    def modified(self) -> bool:
        """Whether closing now would lose choices."""
        untouched = self._fresh and self.spec.source.query is None
        return self.state.plot_unsaved or (self.spec != self.state.saved and not untouched)

    @property
    def unsaved_elsewhere(self) -> list[TableOrQuery]:
        """The table or query of each other relation whose choices closing would lose."""
        states = self._states.items()
        return [key for key, s in states if s is not self.state and s.has_unsaved_choices]

    @property
    def unsaved_work(self) -> list[tuple[Spec, Path | None]]:
        """What closing would lose: each such relation's spec as it would be saved, and its file."""
        others = (self._states[key] for key in self.unsaved_elsewhere)
        work = [(state, state.last_choices.spec) for state in others if state.last_choices]
        work += [(self.state, self.spec)] * self.modified
        return [(state.as_file(spec), state.path) for state, spec in work]

    @property
    def attempt(self) -> str:
        """The path or URL that `connection` was last asked to open, without its password."""
        return without_password(self._attempt[0])

    @property
    def attempt_had_password(self) -> bool:
        return self.attempt != self._attempt[0]

    def connect_to(self, url: str | os.PathLike[str]) -> None:
        """Open a database. Once that has worked, another one's choices are discarded."""
        url = os.fspath(url)
        again = recent.is_same_source(url, self.spec.source.url, self.connection.value is not None)
        self._open(url, self.spec.source if again else SourceSpec())

    def set_reading(self, **overrides: Any) -> None:
        """Read the file again with these `SourceSpec` overrides."""
        spec = replace(self.spec, source=replace(self.spec.source, **overrides))
        self.history.record(spec)
        self._set(spec)
        if self._url is not None:
            self._open(self._url, self.spec.source)

    def choose_relation(self, table: str | None = None, query: str | None = None) -> None:
        """Take a table or a SELECT. The later steps start afresh, or as they were left.

        An edited SELECT keeps the choices for the columns that it still has.
        """
        source = replace(self.spec.source, table=table, query=query)
        if source != self.spec.source and query and self.spec.source.query and not self._fresh:
            source = grouping_from(SourceSpec(per=source.per), source)
            self._states[table, query].plot, self.state.last_choices = self.state.plot, None
            self._change_columns(replace(self.spec, source=source), "SELECT")
        elif source != self.spec.source:
            if self.spec.source.table or self.spec.source.query:
                self.history.record(Spec(source=source), "relation")
            self.state.last_choices = self._snapshot()
            earlier = self._states[table, query].last_choices
            as_left = earlier.spec.source if earlier else SourceSpec()
            source = grouping_from(as_left, settings_from(as_left, source))
            if earlier is None or earlier.fresh or earlier.spec.source != source:
                self._start_over(source)
            else:
                self._fresh, self._unticked = False, dict(earlier.unticked)
                self._carried_from = None
                self._set(earlier.spec)
        elif not self.overview.ready and not self.overview.busy:
            self.overview.retry()

    def group_by(self, keys: Sequence[str]) -> None:
        """Make one point for each key, or with none for each row. The later steps start afresh."""
        if tuple(keys) != self.spec.source.per:
            source = grouping_from(SourceSpec(per=tuple(keys)), self.spec.source)
            self.history.record(Spec(source=source), "one point per")
            self._start_over(source)

    def link(self, related: Related) -> None:
        """Add a linked table, and tick its columns as in new work."""
        spec = replace(self.spec, related=(*self.spec.related, related))
        self._change_columns(spec, f"link to {related.prefix}")

    def summarise(self, link: Related | None, summaries: Iterable[str]) -> None:
        """Take exactly these summaries of a linked table, or for None of the rows of `per`."""
        name = "summaries" if link is None else f"link to {link.prefix}"
        self._change_columns(summarising(self.spec, link, summaries), name)

    def weigh_link(self, prefix: str, weight: float) -> None:
        """Set the weight that a link's attributes share."""
        links = self.spec.related
        self.edit(
            related=tuple(replace(r, weight=weight) if r.prefix == prefix else r for r in links)
        )

    def _change_columns(self, spec: Spec, name: str) -> None:
        """Take a spec whose relation has other columns. The choices follow once it is described."""
        if spec != self.spec:
            self.history.record(spec, name)
            self._fresh, self._carried_from = False, self._described or self._carried_from
            self._set(spec)

    def edit(self, **changes: Any) -> None:
        """Change fields of the spec. A `SpecError` leaves it as it was."""
        if "layout" in changes:
            changes["refine"] = changes["layout"] == "refined"
        if changes.get("class_", self.spec.class_) != self.spec.class_:  # A new class colours.
            changes.setdefault("view", replace(self.spec.view, colour=None))
        spec = replace(self.spec, **changes)
        if spec != self.spec:
            self.history.record(spec)
            self._fresh = False
            self._set(spec)

    def amend(self, **changes: Any) -> None:
        """Change fields as a consequence of the last edit, so that one Undo takes back both."""
        self._set(replace(self.spec, **changes))

    def keep_plot(self, plot: dict[str, Any] | None, chosen: bool) -> None:
        """Take the Plots tab's plot. It is unsaved work if the user has `chosen` it."""
        if plot != self.state.plot:
            self.state.plot = plot
            self.state.plot_unsaved |= chosen
            self.plot_changed.emit()

    def return_to(self, spec: Spec) -> None:
        """Take an earlier spec of this database, in a step that can be undone."""
        self.history.record(spec)
        self._restore(Snapshot(spec, False, {}))

    def edit_attribute(self, name: str, **changes: Any) -> None:
        """Change an attribute's settings, ticked or not. A new kind drops the unsuitable ones."""
        settings = replace(self.settings_of(name), **changes)
        if changes.get("kind") is not None:
            settings = as_kind(settings, changes["kind"])
        if name in (attributes := self.spec.attributes or {}):
            self.edit(attributes={**attributes, name: settings})
        else:
            self._unticked[name] = settings
            self.spec_changed.emit()

    def edit_column(self, name: str, new_name: str, markers: Sequence[str], merged: bool) -> None:
        """Set a column's display name, its missing markers, and whether its levels are merged."""
        described = self.description.value.by_name if self.description.value else {}
        if new_name != name and new_name in described:
            raise SpecError(f'There is a column "{new_name}" already.')
        before = self.spec.source
        source = with_column_settings(before, name, markers, merged)
        spec = replace(self.whole_spec, source=source)
        is_detected = name in described and self.settings_of(name).kind == described[name].kind
        if source.markers(name) != before.markers(name) and is_detected:
            # Without its markers, text may turn out to be numbers.
            self._unticked.pop(name, None)
            if spec.attributes and (settings := spec.attributes.get(name)):
                undecided = {name: replace(settings, kind=None)}
                spec = replace(spec, attributes=spec.attributes | undecided)
        spec = with_column_renamed(spec, name, new_name)
        if spec.source == before:
            return
        plot, spec = spec.plot, replace(spec, plot=None)
        self.history.record(spec)
        if name in self._unticked:
            self._unticked[new_name] = self._unticked.pop(name)
        self._fresh, self.state.plot = False, plot
        self._set(spec)
        if self._url and settings_from(before, spec.source) != before:  # A notation names it.
            self._open(self._url, spec.source)

    def settings_of(self, name: str) -> Attribute:
        """A column's settings: those it has as an attribute, or would have if ticked."""
        settings = (self.spec.attributes or {}).get(name) or self._unticked.get(name)
        described = self.description.value.by_name.get(name) if self.description.value else None
        return settings or (described.completed(Attribute()) if described else Attribute())

    def select(self, names: Iterable[str]) -> None:
        """Make exactly these columns the attributes."""
        self._unticked |= self.spec.attributes or {}
        self.edit(attributes={name: self.settings_of(name) for name in names})

    def weigh(self, weights: dict[str, float]) -> None:
        """Make exactly these columns the attributes, with these weights, in one edit."""
        self._unticked |= self.spec.attributes or {}
        self.edit(attributes={n: replace(self.settings_of(n), weight=weights[n]) for n in weights})

    def load(self, path: str | os.PathLike[str]) -> None:
        """Open a spec file. One without a source applies to the current relation."""
        self.adopt(Spec.load(path), Path(path))

    def adopt(self, spec: Spec, path: Path | None = None, is_saved: bool = True) -> None:
        """Take `spec` in place of all choices, and open its source."""
        url = spec.source.url
        if url is None:
            spec = replace(spec, source=self.spec.source)
        else:
            spec = replace(spec, source=replace(spec.source, url=without_password(url)))
            if self._url is not None and without_password(self._url) == url:
                url = self._url
            self.connection.clear()
        self._carried_from = None
        file, spec, self._unticked = spec, choices_in(spec), {}
        state = RelationState(path, spec if is_saved else None, file.plot, camera=file.view.camera)
        self._states.clear()
        self._states[spec.source.table, spec.source.query] = state
        self.history.clear()
        if path is not None:
            recent.remember(str(path.absolute()))
        self._fresh = spec == Spec(source=spec.source) and path is None
        self._set(spec)
        if url is not None:
            self._open(url, spec.source)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the spec file, which the command reads too."""
        files = self.connection.value.source.files if self.connection.value else ()
        protect(files, "the source", [os.fspath(path)])
        self.state.as_file(self.spec).save(path)
        state, self._fresh = self.state, False
        state.path, state.saved, state.plot_unsaved = Path(path), self.spec, False
        recent.remember(str(Path(path).absolute()))
        self.spec_changed.emit()

    def _open(self, url: str, options: SourceSpec) -> None:
        self._attempt = url, options
        self.connection.request(object(), partial(derived.connect, url, options))

    def _connected(self) -> None:
        connection = self.connection.value
        if connection is None or not self.connection.ready:
            self._refresh()
            return
        self._url, options = self._attempt
        source = replace(options, url=connection.source.url)
        if source.table is None and source.query is None:
            only = len(connection.relations) == 1 or source.url == "demo"
            source = replace(source, table=connection.relations[0].name if only else None)
        if options.url is None:
            self._states.clear()
            self.history.clear()
            self._start_over(source)
        else:
            self._set_as_saved(replace(self.spec, source=source))

    def _start_over(self, source: SourceSpec) -> None:
        self._fresh, self._unticked, self._carried_from = True, {}, None
        self._set(Spec(source=source, layout=self._first_layout, groups=self._first_groups))

    def _snapshot(self) -> Snapshot:
        return Snapshot(self.spec, self._fresh, dict(self._unticked), self._carried_from)

    def _restore(self, snapshot: Snapshot) -> None:
        self.restoring.emit()
        old, new = self.spec.source, snapshot.spec.source
        self.state.last_choices = self._snapshot()
        self._fresh = snapshot.fresh and self._states[new.table, new.query].path is None
        if new != old:
            self._unticked = dict(snapshot.unticked)
        self._carried_from = snapshot.carried_from
        self._set(snapshot.spec)
        moved = replace(old, table=new.table, query=new.query)
        reread = derived.reading_options(moved) != derived.reading_options(new)
        if self._url is not None and (reread or (new != old and self.connection.busy)):
            self._open(self._url, new)

    def _set_as_saved(self, spec: Spec) -> None:
        """Take a spec with filled-in defaults, without counting it as an unsaved change."""
        state = self._states[spec.source.table, spec.source.query] = self.state
        if state.saved == self.spec:
            state.saved = spec
        self._set(spec)

    def _set(self, spec: Spec) -> None:
        self.spec = spec
        self._refresh()
        self.added.follow(self.spec)
        self.spec_changed.emit()

    def _spell_out(self, summaries: Spec) -> None:
        self._set_as_saved(with_summaries_of(summaries, self.spec))

    def _fill_defaults(self, description: Description, new: bool) -> bool:
        """Give the spec its default attributes; False while that is under way."""
        spec = self.spec
        names = set(spec.attributes or ())
        renamed = self.path is None and bool(names) and names.isdisjoint(description.by_name)
        earlier, self._carried_from = self._carried_from, None
        if earlier is not None and not (renamed and spec.source.query):
            self._set(defaults.carried_over(spec, earlier, description))
            return False
        if new and (self._fresh or renamed):
            class_ = defaults.likely_class(description)
            layout = self._first_layout if self._fresh else spec.layout
            groups = self._first_groups if self._fresh else spec.groups and GroupsSpec()
            ticked = dict.fromkeys(defaults.default_attributes(description, class_), Attribute())
            spec = Spec(
                source=spec.source,
                class_=class_,
                layout=layout,
                groups=groups,
                related=spec.related,
                attributes=ticked,
            )
        elif new and (asking := defaults.with_columns_asked_for(spec, description)) != spec:
            self._set_as_saved(asking)
            return False
        elif defaults.is_explicit(spec):
            return True
        elif (read := derived.source_spec(spec)).filters or spec.attributes:
            # As in the command, defaults follow from the rows that pass the filters.
            self.ask(
                self._filtered,
                read,
                lambda relation, progress: describe_relation(relation, read, progress),
            )
            if self._filtered.busy:
                return False
            description = (self._filtered.value if self._filtered.ready else None) or description
        self._set_as_saved(defaults.with_defaults(spec, description))
        return False
