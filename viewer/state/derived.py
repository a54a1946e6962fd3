"""The values that follow from a source and a spec, each recomputed only when its inputs change."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from fastmapdb.attributes.description import Description, describe_relation
from fastmapdb.attributes.selection import reading_kinds
from fastmapdb.base.errors import SourceError
from fastmapdb.base.progress import Progress
from fastmapdb.execution.display_limit import room_for
from fastmapdb.execution.display_sample import load_sample
from fastmapdb.execution.job import Job
from fastmapdb.execution.runners import memory_runner
from fastmapdb.projection.annotators.filtering import split_filters
from fastmapdb.projection.annotators.requests import asked_names
from fastmapdb.projection.dataset import Dataset, load
from fastmapdb.projection.pipeline import fit_and_place
from fastmapdb.projection.projection import Projection
from fastmapdb.sources import Column, Relation, RelationName, Rows, Source, open_source
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import Attribute, Filter, Kind, SourceSpec, Spec, replace, with_layout
from fastmapdb.spec.column_settings import settings_from
from viewer.state.added import annotating_choices
from viewer.state.summaries import grouping_from, summaries_part, with_summaries_of

T = TypeVar("T")

PREVIEW_ROWS = 100
SAMPLE_ROWS = 1500
_MOST_OPENED = 6  # A relation with summaries keeps its rows.


@dataclass(frozen=True, eq=False)
class OpenSource:
    """An open source, and its tables and views."""

    source: Source
    relations: tuple[RelationName, ...]


@dataclass(frozen=True, eq=False)
class Overview:
    """A relation's columns, row count and first rows, and how it was read."""

    name: str
    columns: tuple[Column, ...]
    rows: int
    head: Rows
    warnings: tuple[str, ...]
    guesses: tuple[Guess, ...]


def reading_options(source: SourceSpec) -> SourceSpec:
    """`source` without what belongs to one relation's columns."""
    return grouping_from(SourceSpec(), settings_from(SourceSpec(), source))


def connect(url: str, options: SourceSpec, progress: Progress) -> OpenSource:
    source = open_source(url, reading_options(options), progress)
    try:
        return OpenSource(source, tuple(source.relations(progress)))
    except BaseException:
        source.close()
        raise


def changed_kinds(spec: Spec, description: Description) -> dict[str, Kind]:
    """The attributes' kinds that may change how the relation's text is read."""
    detected = description.by_name
    return {
        name: kind
        for name, kind in reading_kinds(spec.attributes).items()
        if name in detected
        and kind != detected[name].kind
        and (kind, detected[name].column.type) != ("string", "text")
    }


@dataclass(frozen=True)
class ChosenRelation:
    """A table or a query in a connection, with the kinds that change how its text is read.

    It is equal to another that gives the same rows, and so serves as a task's key. `summaries` is
    a spec's `summaries_part`, and `flat_filters` apply before `per` sums the rows up.
    """

    connection: OpenSource
    table: str | None
    query: str | None
    column_settings: SourceSpec = field(default_factory=SourceSpec)
    kinds: tuple[tuple[str, Kind], ...] = ()
    summaries: Spec = field(default_factory=Spec)
    flat_filters: tuple[Filter, ...] = ()
    _opened: list[tuple["ChosenRelation", Relation]] = field(
        default_factory=list, compare=False, repr=False
    )

    @property
    def source(self) -> Source:
        return self.connection.source.with_notations(self.column_settings)

    def with_summaries(self, spec: Spec) -> "ChosenRelation":
        """The same table or query, with the `per` and the links of `spec`."""
        return dataclasses.replace(self, summaries=summaries_part(spec))

    def as_needed(self, spec: Spec, description: Description) -> "ChosenRelation":
        """The same relation, read as the spec's attributes and filters need."""
        kinds = tuple(changed_kinds(spec, description).items())
        filters = source_spec(spec).filters if spec.source.per else ()
        flat = tuple(test for test in filters if test.column not in description.by_name)
        return dataclasses.replace(self, kinds=kinds, flat_filters=flat)

    def as_task(self, work: Callable[[Relation, Progress], T]) -> Callable[[Progress], T]:
        """`work` as a task for the source's thread. The opened relation is cached."""

        def run(progress: Progress) -> T:
            with self.connection.source.snapshot():
                relation = self._cached()
                if relation is None:
                    relation = self._open(Spec(filters=self.flat_filters), progress)
                    self._keep(relation)
                return work(relation, progress)

        return run

    def spelt_out(self, spec: Spec, progress: Progress) -> Spec:
        """`summaries` with the paths, summaries and levels that the command would give `spec`."""
        from fastmapdb.sources.related.deriving import resolved_spec  # It loads sqlglot.

        known = self._cached()
        if known is not None and resolved_spec(self.summaries, known) == self.summaries:
            return self.summaries
        with self.connection.source.snapshot():
            relation = self._open(spec, progress)
        resolved = self.with_summaries(resolved_spec(self.summaries, relation))
        if not (spec.source.per and spec.filters):
            resolved._keep(relation)
        return resolved.summaries

    def _open(self, spec: Spec, progress: Progress) -> Relation:
        kinds = dict(self.kinds)
        if self.summaries == Spec():
            return self.source.relation(self.table, self.query, kinds, progress)
        from fastmapdb.sources.related.deriving import derived_relation  # It loads sqlglot.

        named = replace(self.column_settings, table=self.table, query=self.query)
        spec = replace(spec, source=named, related=self.summaries.related)
        spec = with_summaries_of(self.summaries, spec)
        return derived_relation(self.source, spec, kinds, progress)

    def _cached(self) -> Relation | None:
        relation = next((relation for key, relation in self._opened if key == self), None)
        if relation is not None:
            self._keep(relation)
        return relation

    def _keep(self, relation: Relation) -> None:
        others = [entry for entry in self._opened if entry[0] != self]
        self._opened[:] = [*others[1 - _MOST_OPENED :], (self, relation)]


def overview(relation: Relation, progress: Progress) -> Overview:
    head = relation.head(PREVIEW_ROWS, progress)
    rows = len(head) if len(head) < PREVIEW_ROWS else relation.count((), progress)
    return Overview(
        relation.name, relation.columns, rows, head, relation.warnings, relation.guesses
    )


def description(relation: Relation, progress: Progress) -> Description:
    described = describe_relation(relation, Spec(), progress)
    if described.rows == 0:
        raise SourceError(f'"{relation.name}" has no rows.')
    return described


def source_spec(spec: Spec) -> Spec:
    """`spec` without its class and filters where these name added columns, which come later."""
    added = asked_names(spec)
    class_ = None if spec.class_ in added else spec.class_
    return replace(spec, class_=class_, filters=split_filters(spec.filters, added)[0])


def sample_spec(spec: Spec) -> Spec:
    """The part of `spec` that decides the rows of the small sample."""
    return Spec(filters=spec.filters, sample=SAMPLE_ROWS)


def reading_spec(spec: Spec) -> Spec:
    """The part of `spec` that decides which rows and columns are read."""
    if spec.sample is None:
        return Spec(filters=spec.filters)
    dropping = {
        name: Attribute(missing="drop" if settings.missing == "drop" else None)
        for name, settings in (spec.attributes or {}).items()
    }
    return Spec(filters=spec.filters, sample=spec.sample, seed=spec.seed, attributes=dropping)


def survey_spec(spec: Spec) -> Spec:
    """The part of `spec` that decides a survey. Weights matter only in a search of every row."""
    part = Spec(filters=spec.filters, sample=spec.sample, seed=spec.seed)
    if spec.pivots == "farthest":
        part = replace(part, related=spec.related)
        return replace(part, attributes=spec.attributes, p=spec.p, pivots=spec.pivots)
    unweighted = {
        name: replace(settings, weight=1.0, modifier="linear")
        for name, settings in (spec.attributes or {}).items()
    }
    return replace(part, attributes=unweighted)


def load_small_sample(spec: Spec, relation: Relation, progress: Progress) -> Dataset:
    return load(relation, spec, None, progress, fitting=False)


def is_surveyed(spec: Spec, relation: Relation, progress: Progress) -> bool:
    """Whether the scales of the spec's sample come from a survey of all the rows."""
    return memory_runner(Job(relation, spec, None), progress).surveyed


def _load_by_runner(spec: Spec, relation: Relation, progress: Progress) -> Dataset:
    return memory_runner(Job(relation, spec, None), progress).load(None, progress)


def displayable_rows(overview: Overview, description: Description) -> int:
    """How many of the relation's rows fit in the memory that is free now."""
    lengths = {column.name: column.profile.mean_length or 0 for column in description.columns}
    return room_for(overview.head, lengths)


def reading(
    spec: Spec, forced: int | None, maybe_surveyed: bool
) -> tuple[object, Callable[[Relation, Progress], Dataset]]:
    """The key and the work of reading the picture's rows, or a `forced` sample of them.

    The runner chooses how to read them, as it does for the command. `maybe_surveyed` only widens
    the key, because a survey depends on more of the spec than the rows do.
    """
    if forced is None:
        part = reading_spec(spec) if spec.sample is None else survey_spec(spec)
        key = (part, list(part.attributes or ())) if maybe_surveyed else reading_spec(spec)
        return key, partial(_load_by_runner, part)
    dropping = {
        name: Attribute(missing="drop")
        for name, settings in (spec.attributes or {}).items()
        if settings.missing == "drop"
    }
    part = Spec(filters=spec.filters, seed=spec.seed, class_=spec.class_, attributes=dropping)
    return (part, forced), lambda relation, progress: load_sample(relation, part, forced, progress)


def fitting_key(spec: Spec) -> object:
    """What decides the FastMap coordinates of rows that are already read."""
    fitted = replace(with_layout(source_spec(spec), "fastmap"), **annotating_choices(Spec()))
    return fitted, list(spec.attributes or ())


def project(dataset: Dataset, spec: Spec, progress: Progress) -> Projection:
    """The FastMap picture, whichever layout `spec` asks for."""
    return measured(fit_and_place(dataset, with_layout(spec, "fastmap"), progress), progress)


def measured(result: Projection, progress: Progress) -> Projection:
    """`result`, with its stress and its pivots' rows cached."""
    result.measure_stress(progress)
    _ = result.pivot_rows  # Cached now, so that the GUI thread does not search every row.
    return result
