"""The fitting sample of a large table, with its unusual rows and the statistics of all rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from sqlglot import exp

from distances.buffers import arrow_of
from distances.columns import Coded
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.statistics import LabelStatistics
from fastmapdb.execution.streaming.level_counts import (
    RepeatedLabels,
    Repeats,
    TalliedLabels,
    Tallies,
    first_rows,
)
from fastmapdb.execution.streaming.number_statistics import beyond, number_statistics
from fastmapdb.execution.streaming.population import COLUMNS_PER_SCAN, Population
from fastmapdb.projection.distance import ChosenAttributes
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.rows import Rows, concat_rows
from fastmapdb.sources.sql.filters import condition
from fastmapdb.sources.sql.statement import Sql, constant
from fastmapdb.spec import Filter


def fitting_sample(
    population: Population, sample: Frame, tallies: Tallies, choice: ChosenAttributes, seed: int
) -> Frame:
    """The attributes of `sample`, then of the extreme and the rare rows that it missed.

    The frame's statistics are those of the whole population.
    """
    names = list(choice.settings)
    codings = [choice.coding(sample, name) for name in names]
    labelled = [coding for coding in codings if not coding.is_number]
    for coding in labelled:
        sample.encoded(coding)  # A stray level that the sample holds is refused before any scan.
    listed = [coding.name for coding in labelled if coding.levels or tallies.looks_few(coding.name)]
    tallies.take(listed)

    tallied: dict[str, TalliedLabels] = {}
    repeated: dict[str, Repeats] = {}
    tests = [beyond(population, coding, sample) for coding in codings if coding.is_number]
    for coding in labelled:
        rarest = []
        if tally := tallies.get(coding.name):
            tallied[coding.name] = tally.statistics(coding, seed)
            rarest = [] if coding.form == "edit" else tally.rarest(tallied[coding.name])
        elif coding.form != "edit" or coding.name in listed:
            repeated[coding.name] = tallies.repeats(coding.name)
            rarest = repeated[coding.name].rarest
        tests += _unusual_row_tests(population, coding, sample, rarest, seed)

    unparsed = {name: cells for name, cells in sample.rows.unparsed.items() if name in names}
    drawn = Rows(sample.rows.table.select(names), None, unparsed)
    rare = {
        name: statistics.column.labels.take(arrow_of(statistics.rare_levels)).to_pylist()
        for name, statistics in tallied.items()
        if statistics.form != "edit"
    }
    missed = _missed_rows(population, sample, tests, choice, rare, list(repeated))
    frame = Frame(concat_rows([drawn, *missed]), sample.columns, population.total)

    codings = [choice.coding(frame, name) for name in names]  # The true extremes set the origins.
    iqr = [name for name, attribute in choice.settings.items() if attribute.scale == "iqr"]
    numbers = number_statistics(
        population, [coding for coding in codings if coding.is_number], frame, iqr
    )
    for coding in codings:
        column = frame.encoded(coding)
        if coding.name in numbers:
            frame.adopt(coding, seed, numbers[coding.name])
        elif coding.name in tallied:
            notable = _notable(frame, coding, rare)
            frame.adopt(coding, seed, replace(tallied[coding.name], notable=notable))
        elif coding.name in repeated and isinstance(column, Coded):
            frame.adopt(
                coding, seed, RepeatedLabels(column, coding.form, seed, repeated[coding.name])
            )
    return frame


def _unusual_row_tests(
    population: Population, coding: Coding, sample: Frame, rarest: Sequence[Any], seed: int
) -> list[Sql]:
    """Tests for the rows with a rare level that `sample` lacks, or with a longer string."""
    field, dialect = population.field(coding.name), population.dialect
    tests: list[Sql] = []
    sampled_levels = set(sample.values(coding.name).to_pylist()) if rarest else set()
    if wanted := [level for level in rarest if level not in sampled_levels]:
        values = tuple(level.isoformat() if isinstance(level, date) else level for level in wanted)
        tests.append(condition(dialect, field, Filter(coding.name, "in", values)))
    statistics = sample.statistics(coding, seed)
    if coding.form == "edit" and isinstance(statistics, LabelStatistics):
        longest = constant(int(statistics.lengths.max(initial=-1)))
        text = field.value if field.form == "text" else dialect.cast(field.value, "text")
        texts = [text] if field.unparsed is None else [text, field.unparsed]
        tests += [exp.Length(this=cell.copy()) > longest for cell in texts]
    return tests


def _missed_rows(
    population: Population,
    sample: Frame,
    tests: Sequence[Sql],
    choice: ChosenAttributes,
    rare: Mapping[str, list[str]],
    repeated: Sequence[str],
) -> list[Rows]:
    """The most unusual of the rows that pass a test: about one in as many as the sample holds."""
    names = list(choice.settings)
    kept: list[Rows] = []
    for start in range(0, len(tests), COLUMNS_PER_SCAN):
        test = exp.Paren(this=exp.or_(*tests[start : start + COLUMNS_PER_SCAN]))
        for batch in population.batches(names, test, "Finding unusual rows"):
            candidates = Frame(concat_rows([*kept, batch]), sample.columns)
            places: set[int] = set()
            for coding in (choice.coding(candidates, name) for name in names if len(candidates)):
                places.update(_notable(candidates, coding, rare))
                if coding.name in repeated and isinstance(
                    column := candidates.encoded(coding), Coded
                ):
                    places.update(first_rows(column, column.labels[:2].to_pylist()))
            kept = [candidates.rows.take(np.array(sorted(places), np.int64))]
    return kept


def _notable(frame: Frame, coding: Coding, rare: Mapping[str, list[str]]) -> tuple[int, ...]:
    column = frame.encoded(coding)
    if coding.name in rare and isinstance(column, Coded):
        return first_rows(column, rare[coding.name])
    return frame.statistics(coding).notable_rows
