"""Fitting a model to a relation of any size, in flat memory."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
from sqlglot import exp

from fastmapdb import spec as specs
from fastmapdb.attributes.selection import declared_kind
from fastmapdb.base.formatting import listed
from fastmapdb.base.progress import Progress
from fastmapdb.execution.streaming.column_profiles import profiles_of
from fastmapdb.execution.streaming.farthest_pivots import farthest_pivots
from fastmapdb.execution.streaming.fitting_sample import fitting_sample
from fastmapdb.execution.streaming.level_counts import Tallies
from fastmapdb.execution.streaming.population import Population, UnsteadyOrder, sparing
from fastmapdb.execution.streaming.streamed_rows import StreamedRows
from fastmapdb.projection.dataset import (
    Dataset,
    SurveyedChoices,
    columns_for,
    load,
    require_rows,
    sample_note,
)
from fastmapdb.projection.distance import (
    ChosenAttributes,
    Distance,
    announcing,
    choose_attributes,
    fit_distance,
    ticks,
    without_incomplete,
)
from fastmapdb.projection.fitting import fit_model
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.saved_rows import most_saved_rows
from fastmapdb.projection.table_rows import PartOfTable
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Profile, Rows, Sample
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Sql
from fastmapdb.spec import Filter, Spec

SAMPLE_ROWS = 20_000
_SAMPLE_BYTES, LEAST_SAMPLE = 100_000_000, 1_000
PROBE_ROWS = 256  # The first rows, which tell how wide a row is.
MOST_DRAWN_BYTES = 400_000_000  # Of the rows that a layout or the scores draw from the table.
MOST_PASSED_FOR_SAMPLE = 10_000_000  # Rows. Whoever asks for a sample of more wants speed.
MOST_COUNTED_STRINGS = 2_000_000  # Rows. Counting the repeats among more takes long.

_SAMPLED_FIT = "The fit is on a sample, since {}, so a loaded picture differs."
_SAMPLED_LAYOUT = "The layout is fitted on a sample, since {}, so a loaded picture differs."
_UNSTEADY = "the source gives its rows in no steady order"
_ON_SPARK = "the rows stay in Spark"
_UNPARSED = "rows are dropped by a column with cells that do not fit its type"


def survey(
    relation: Relation, spec: Spec, keep: Collection[str] | None, progress: Progress
) -> Dataset:
    """What `load` gives for a sample, in flat memory and with the statistics of all the rows."""
    if isinstance(relation, SqlRelation):
        with relation.snapshot(), announcing(progress):
            with suppress(UnsteadyOrder):
                return _surveyed(relation, spec, keep, progress, not relation.on_spark)
            return _surveyed(relation, spec, keep, progress, False)
    # Its rows are in memory already.
    whole = load(relation, specs.replace(spec, sample=None), (), progress)
    sampled = specs.replace(spec, sample=spec.sample or SAMPLE_ROWS)
    dataset = load(relation, sampled, keep, progress, fitting=False)
    warnings = dataset.warnings if spec.sample else whole.warnings
    return replace(dataset, fitting=whole.fitting, warnings=warnings)


def _surveyed(
    relation: SqlRelation,
    spec: Spec,
    keep: Collection[str] | None,
    progress: Progress,
    has_places: bool,
) -> Dataset:
    columns, compared, names = columns_for(relation, spec, keep)
    total = relation.count(spec.filters, progress)
    require_rows(total, relation, spec)
    width = row_bytes(relation.head(PROBE_ROWS, progress))
    size = min(SAMPLE_ROWS, max(LEAST_SAMPLE, _SAMPLE_BYTES // width))

    def draw(filters: Sequence[Filter], size: int) -> Frame:
        filters = (*spec.filters, *filters)
        rows = relation.read(names, filters, Sample(size, spec.seed), progress)
        return Frame(relation.numbered(rows, filters, progress), columns)

    with sparing(relation):
        population = Population(relation.cells(compared, spec.filters), total, progress, has_places)
        sample = draw((), size)
        tallies = Tallies(population, sample)
        choice = _choose_attributes(population, sample, tallies, spec, compared)

        filters, tests = _drop_rule_tests(population, sample, choice)
        if tests and (complete := population.where(exp.Paren(this=exp.and_(*tests)))).total < total:
            population = complete
            sample = without_incomplete(draw(filters, size), choice.required(sample))
            if len(filters) < len(tests):  # The sample's positions count dropped rows too.
                population = replace(population, has_places=False)
            tallies = Tallies(population, sample)

        frame, choices = _fitted(population, sample, tallies, choice, spec)
        if not population.has_places and len(sample) < population.total:
            cause = _ON_SPARK if relation.on_spark else _UNPARSED if has_places else _UNSTEADY
            choices = replace(choices, unlike_loaded=(_SAMPLED_FIT.format(cause),))

    if spec.sample not in (None, size):
        sample = without_incomplete(draw(filters, spec.sample or size), choice.required(sample))
    warnings = relation.warnings
    if spec.sample is not None and len(sample) < population.total:
        warnings += (sample_note(len(sample), population.total, spec),)
    dropped = total - population.total
    dataset = Dataset(relation.name, sample, frame, total, dropped, warnings, relation.guesses)
    return replace(dataset, survey=choices)


def _fitted(
    population: Population, sample: Frame, tallies: Tallies, choice: ChosenAttributes, spec: Spec
) -> tuple[PartOfTable, SurveyedChoices]:
    """The fitting sample, and what further passes over the rows have chosen."""
    progress, total = population.progress, population.total
    may_pass = population.has_places and (spec.sample is None or total <= MOST_PASSED_FOR_SAMPLE)
    # The forces of the neighbours layout would magnify an estimated scale's slight error.
    counts_strings = population.has_places and (
        total <= MOST_COUNTED_STRINGS or (may_pass and spec.layout not in ("fastmap", "refined"))
    )
    frame = fitting_sample(population, sample, tallies, choice, spec.seed, counts_strings)
    if not (population.has_places or spec.pivots == "farthest"):
        return frame, SurveyedChoices(spec, choice, None)
    distance, _, _ = fit_distance(frame, spec, progress, choice)
    pivots = model = None
    if spec.pivots == "farthest":
        pivots = farthest_pivots(population, distance, frame, np.random.default_rng(spec.seed))
    notes = _estimated_scales(distance, tallies, counts_strings)
    held_bytes = 2 * min(total, most_saved_rows(len(distance.codings))) * row_bytes(frame.rows)
    if spec.layout not in ("fastmap", "refined") and held_bytes > MOST_DRAWN_BYTES:
        notes.append(_SAMPLED_LAYOUT.format("the rows are very wide"))
    elif may_pass:
        whole = partial(StreamedRows, population, frame, extremes={})
        model = fit_model(distance, replace(frame, whole=whole), progress, pivots)
    elif spec.layout != "fastmap":
        notes.append(_SAMPLED_LAYOUT.format("a sample was asked for"))
    return frame, SurveyedChoices(spec, choice, pivots, model, tuple(notes))


def _estimated_scales(distance: Distance, tallies: Tallies, counts_strings: bool) -> list[str]:
    """A note on the attributes whose scales only nearly equal those of a loaded table."""
    names = [
        coding.name
        for coding in distance.codings
        if distance.settings[coding.name].scale == "balanced"
        and (
            coding.period is not None
            or (coding.form == "edit" and not counts_strings and not tallies.get(coding.name))
        )
    ]
    note = f"The scale of {listed(names)} is a close estimate, so a loaded picture can differ."
    return [note] if names else []


def _choose_attributes(
    population: Population, sample: Frame, tallies: Tallies, spec: Spec, compared: list[str]
) -> ChosenAttributes:
    """The attributes and their kinds, asking only about the columns that the spec leaves open."""
    if spec.attributes is None:
        undecided = [name for name in compared if name != spec.class_]
    else:
        undecided = [
            name
            for name, attribute in spec.attributes.items()
            if declared_kind(attribute) is None
            and (sample.column(name).type == "text" or sample.column(name).derived)
        ]
    profiles = profiles_of(population, sample, tallies, undecided)
    blank_profile = Profile(population.total, 0, 0)
    tick = ticks(population.progress, "Measuring")
    return choose_attributes(sample, spec, lambda name: profiles.get(name, blank_profile), tick)


def _drop_rule_tests(
    population: Population, sample: Frame, choice: ChosenAttributes
) -> tuple[list[Filter], list[Sql]]:
    """The tests that the `drop` rules set, and those of them that a filter can express."""
    filters, tests = [], []
    for coding in choice.required(sample):
        if coding.is_number or population.field(coding.name).unparsed is None:
            filters.append(Filter(coding.name, "not-null"))
        tests.append(population.presence(coding))
    return filters, tests


def row_bytes(probe: Rows) -> int:
    """About what a row takes on its way through memory. Encoding text copies it several times."""
    table = probe.table
    cell_bytes = sum(
        cells.nbytes * (2 if pa.types.is_primitive(cells.type) else 5) for cells in table.columns
    )
    return int(cell_bytes // max(len(table), 1) + 8 * table.num_columns + 100)
