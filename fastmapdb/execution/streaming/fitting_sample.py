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
from fastmapdb.projection.distance import Choice
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.interface import Rows, joined
from fastmapdb.sources.sql.filters import condition
from fastmapdb.sources.sql.statement import Sql, constant
from fastmapdb.spec import Filter


def fitting_sample(
    population: Population, sample: Frame, tallies: Tallies, choice: Choice, seed: int
) -> Frame:
    """The attributes of `sample`, then of the extreme and the rare rows that it missed.

    The frame's statistics are those of the whole population.
    """
    names = list(choice.settings)
    codings = [choice.coding(sample, name) for name in names]
    labelled = [own for own in codings if not own.is_number]
    for own in labelled:
        sample.encoded(own)  # A stray level that the sample holds is refused before any scan.
    listed = [own.name for own in labelled if own.levels or tallies.looks_few(own.name)]
    tallies.take(listed)

    tallied: dict[str, TalliedLabels] = {}
    repeated: dict[str, Repeats] = {}
    tests = [beyond(population, own, sample) for own in codings if own.is_number]
    for own in labelled:
        rarest = []
        if tally := tallies.get(own.name):
            tallied[own.name] = tally.statistics(own, seed)
            rarest = [] if own.form == "edit" else tally.rarest(tallied[own.name])
        elif own.form != "edit" or own.name in listed:
            repeated[own.name] = tallies.repeats(own.name)
            rarest = repeated[own.name].rarest
        tests += _unusual(population, own, sample, rarest, seed)

    unparsed = {name: cells for name, cells in sample.rows.unparsed.items() if name in names}
    drawn = Rows(sample.rows.table.select(names), None, unparsed)
    rare = {
        name: own.column.labels.take(arrow_of(own.rare_levels)).to_pylist()
        for name, own in tallied.items()
        if own.form != "edit"
    }
    missed = _missed(population, sample, tests, choice, rare, list(repeated))
    frame = Frame(joined([drawn, *missed]), sample.columns, population.total)

    codings = [choice.coding(frame, name) for name in names]  # The true extremes set the origins.
    iqr = [name for name, own in choice.settings.items() if own.scale == "iqr"]
    numbers = number_statistics(population, [own for own in codings if own.is_number], frame, iqr)
    for own in codings:
        column = frame.encoded(own)
        if own.name in numbers:
            frame.adopt(own, seed, numbers[own.name])
        elif own.name in tallied:
            notable = _notable(frame, own, rare)
            frame.adopt(own, seed, replace(tallied[own.name], notable=notable))
        elif own.name in repeated and isinstance(column, Coded):
            frame.adopt(own, seed, RepeatedLabels(column, own.form, seed, repeated[own.name]))
    return frame


def _unusual(
    population: Population, coding: Coding, sample: Frame, rarest: Sequence[Any], seed: int
) -> list[Sql]:
    """Tests for the rows with a rare level that `sample` lacks, or with a longer string."""
    field, dialect = population.field(coding.name), population.dialect
    tests: list[Sql] = []
    held = set(sample.values(coding.name).to_pylist()) if rarest else set()
    if wanted := [own for own in rarest if own not in held]:
        values = tuple(own.isoformat() if isinstance(own, date) else own for own in wanted)
        tests.append(condition(dialect, field, Filter(coding.name, "in", values)))
    seen = sample.statistics(coding, seed)
    if coding.form == "edit" and isinstance(seen, LabelStatistics):
        longest = constant(int(seen.lengths.max(initial=-1)))
        text = field.value if field.form == "text" else dialect.cast(field.value, "text")
        texts = [text] if field.unparsed is None else [text, field.unparsed]
        tests += [exp.Length(this=own.copy()) > longest for own in texts]
    return tests


def _missed(
    population: Population,
    sample: Frame,
    tests: Sequence[Sql],
    choice: Choice,
    rare: Mapping[str, list[str]],
    repeated: Sequence[str],
) -> list[Rows]:
    """The most unusual of the rows that pass a test: about one in as many as the sample holds."""
    names = list(choice.settings)
    kept: list[Rows] = []
    for start in range(0, len(tests), COLUMNS_PER_SCAN):
        test = exp.Paren(this=exp.or_(*tests[start : start + COLUMNS_PER_SCAN]))
        for batch in population.batches(names, test, "Finding unusual rows"):
            found = Frame(joined([*kept, batch]), sample.columns)
            places: set[int] = set()
            for coding in (choice.coding(found, name) for name in names if len(found)):
                places.update(_notable(found, coding, rare))
                if coding.name in repeated and isinstance(column := found.encoded(coding), Coded):
                    places.update(first_rows(column, column.labels[:2].to_pylist()))
            kept = [found.rows.take(np.array(sorted(places), np.int64))]
    return kept


def _notable(frame: Frame, coding: Coding, rare: Mapping[str, list[str]]) -> tuple[int, ...]:
    column = frame.encoded(coding)
    if coding.name in rare and isinstance(column, Coded):
        return first_rows(column, rare[coding.name])
    return frame.statistics(coding).notable_rows
