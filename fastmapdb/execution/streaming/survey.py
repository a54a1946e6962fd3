"""Fitting a model to a relation of any size, in flat memory."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import pyarrow as pa
from sqlglot import exp

from fastmapdb import spec as specs
from fastmapdb.attributes.selection import declared_kind
from fastmapdb.base.progress import Progress, silent
from fastmapdb.execution.streaming.column_profiles import profiles_of
from fastmapdb.execution.streaming.farthest_pivots import farthest_pivots
from fastmapdb.execution.streaming.fitting_sample import fitting_sample
from fastmapdb.execution.streaming.level_counts import Tallies
from fastmapdb.execution.streaming.population import Population, sparing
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
    announcing,
    choose_attributes,
    fit_distance,
    ticks,
    without_incomplete,
)
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.pipeline import fit_and_place, require_device
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Profile, Rows, Sample
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Sql, has_value
from fastmapdb.spec import Filter, Spec

SAMPLE_ROWS = 20_000
_SAMPLE_BYTES, LEAST_SAMPLE = 100_000_000, 1_000
PROBE_ROWS = 256  # The first rows, which tell how wide a row is.


def fit_relation(
    relation: Relation, spec: Spec, progress: Progress = silent, keep: Collection[str] | None = ()
) -> Projection:
    """The model of all the rows that pass the filters, with a random sample of them placed.

    That is the spec's sample if it has one, and does not change the model. It holds the
    attributes, the class and the columns of `keep` (None: every column).
    """
    require_device(spec)
    return fit_and_place(survey(relation, spec, keep, progress), spec, progress)


def survey(
    relation: Relation, spec: Spec, keep: Collection[str] | None, progress: Progress
) -> Dataset:
    """What `load` gives for a sample, in flat memory and with the statistics of all the rows."""
    if isinstance(relation, SqlRelation):
        with relation.snapshot(), announcing(progress):
            return _surveyed(relation, spec, keep, progress)
    # Its rows are in memory already.
    whole = load(relation, specs.replace(spec, sample=None), (), progress)
    sampled = specs.replace(spec, sample=spec.sample or SAMPLE_ROWS)
    dataset = load(relation, sampled, keep, progress, fitting=False)
    warnings = dataset.warnings if spec.sample else whole.warnings
    return replace(dataset, fitting=whole.fitting, warnings=warnings)


def _surveyed(
    relation: SqlRelation, spec: Spec, keep: Collection[str] | None, progress: Progress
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
        population = Population(relation.cells(compared, spec.filters), total, progress)
        sample = draw((), size)
        tallies = Tallies(population, sample)
        choice = _choose_attributes(population, sample, tallies, spec, compared)

        filters, tests = _drop_rule_tests(population, sample, choice)
        if tests and (complete := population.where(exp.Paren(this=exp.and_(*tests)))).total < total:
            population = complete
            sample = without_incomplete(draw(filters, size), choice.required(sample))
            tallies = Tallies(population, sample)

        frame = fitting_sample(population, sample, tallies, choice, spec.seed)
        pivots = None
        if spec.pivots == "farthest":
            distance, _, _ = fit_distance(frame, spec, progress, choice)
            pivots = farthest_pivots(population, distance, frame)

    if spec.sample not in (None, size):
        sample = without_incomplete(draw(filters, spec.sample or size), choice.required(sample))
    warnings = relation.warnings
    if spec.sample is not None and len(sample) < population.total:
        warnings += (sample_note(len(sample), population.total, spec),)
    dropped = total - population.total
    dataset = Dataset(relation.name, sample, frame, total, dropped, warnings, relation.guesses)
    return replace(dataset, survey=SurveyedChoices(spec, choice, pivots))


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
        field = population.field(coding.name)
        test = has_value(field.comparable(population.dialect))
        if coding.is_number or field.unparsed is None:
            filters.append(Filter(coding.name, "not-null"))
        else:  # As a label, a cell that did not parse is a value.
            test = exp.Paren(this=exp.or_(test, has_value(field.unparsed)))
        tests.append(test)
    return filters, tests


def row_bytes(probe: Rows) -> int:
    """About what a row takes on its way through memory. Encoding text copies it several times."""
    table = probe.table
    cell_bytes = sum(
        cells.nbytes * (2 if pa.types.is_primitive(cells.type) else 5) for cells in table.columns
    )
    return int(cell_bytes // max(len(table), 1) + 8 * table.num_columns + 100)
