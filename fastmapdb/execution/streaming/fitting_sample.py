"""The fitting sample of a large table, with its unusual rows and the statistics of all rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
from sqlglot import exp

from distances.buffers import arrow_of
from distances.columns import Coded, Indices
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.statistics import EXACT_VALUES, LabelStatistics, string_places
from fastmapdb.attributes.values import coded_of
from fastmapdb.execution.streaming.level_counts import (
    RepeatedLabels,
    Repeats,
    TalliedLabels,
    Tallies,
    first_rows,
)
from fastmapdb.execution.streaming.number_statistics import beyond, number_statistics
from fastmapdb.execution.streaming.population import (
    COLUMNS_PER_SCAN,
    STAGE,
    Population,
    UnsteadyOrder,
)
from fastmapdb.projection.distance import ChosenAttributes
from fastmapdb.projection.fitting import pivot_draw
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.table_rows import UNKNOWN, PartOfTable
from fastmapdb.sources.rows import Rows, concat_rows
from fastmapdb.sources.sql.filters import condition
from fastmapdb.sources.sql.statement import Sql, constant
from fastmapdb.spec import Filter

_CHECKED_ROWS = 200  # Of the sample, which are read again to see that their places hold.


def fitting_sample(
    population: Population,
    sample: Frame,
    tallies: Tallies,
    choice: ChosenAttributes,
    seed: int,
    counts_strings: bool,
) -> PartOfTable:
    """The attributes of `sample`, and of the extreme and the rare rows that it missed.

    The frame's statistics are those of the whole population; for very many distinct strings, only
    if it `counts_strings`. Where rows have places, the frame starts with the very rows that a
    loaded table's pivots are sought among, and `UnsteadyOrder` is raised if the places shift.
    """
    names = list(choice.settings)
    codings = [choice.coding(sample, name) for name in names]
    labelled = [coding for coding in codings if not coding.is_number]
    for coding in labelled:
        sample.encoded(coding)  # A stray level that the sample holds is refused before any scan.
    listed = [
        coding.name
        for coding in labelled
        if coding.levels
        or tallies.looks_few(coding.name)
        or len(tallies.seen(coding.name)) <= EXACT_VALUES
    ]
    tallies.take(listed)

    tallied: dict[str, TalliedLabels] = {}
    repeated: dict[str, Repeats] = {}
    rare_places: dict[str, list[int]] = {}
    tests = [beyond(population, coding, sample) for coding in codings if coding.is_number]
    for coding in labelled:
        name, rarest = coding.name, []
        if tally := tallies.get(name):
            tallied[name] = tally.statistics(coding, seed)
            if coding.form != "edit":
                rarest, rare_places[name] = (
                    tally.rarest(tallied[name]),
                    tally.rarest_places(tallied[name]),
                )
        elif coding.form != "edit" or name in listed or counts_strings:
            repeated[name] = tallies.repeats(name)
            rarest = repeated[name].rarest
            if coding.form != "edit" and population.has_places:
                rare_places[name] = tallies.rarest_places(name)
        tests += _unusual_row_tests(
            population, coding, sample, [] if population.has_places else rarest, seed
        )

    rare = {
        name: statistics.column.labels.take(arrow_of(statistics.rare_levels)).to_pylist()
        for name, statistics in tallied.items()
        if statistics.form != "edit"
    }
    drawn = sample.rows.select(names)
    if population.has_places:
        wanted = np.array([place for places in rare_places.values() for place in places], np.int64)
        wanted = np.union1d(
            np.r_[wanted, pivot_draw(population.total, seed)], _checked(drawn).index
        )
        missed = _missed_rows(
            population, sample, [population.at(wanted), *tests], choice, rare, [], wanted
        )
        frame = _with_places(missed, drawn, sample, population.total)
    else:
        missed = _missed_rows(population, sample, tests, choice, rare, list(repeated), None)
        frame = PartOfTable(concat_rows([drawn, *missed]), sample.columns, population.total)

    codings = [choice.coding(frame, name) for name in names]  # The true extremes set the origins.
    iqr = [name for name, attribute in choice.settings.items() if attribute.scale == "iqr"]
    numbers = number_statistics(
        population, [coding for coding in codings if coding.is_number], frame, iqr
    )
    for coding in codings:
        name, column = coding.name, frame.encoded(coding)
        if name in numbers:
            frame.adopt(coding, seed, numbers[name])
        if not isinstance(column, Coded):
            continue
        rare_rows = frame.find(np.array(rare_places.get(name, []), np.int64))
        first_rare = None if rare_rows is None else tuple(rare_rows.tolist())
        if name in tallied:
            statistics: LabelStatistics = replace(
                tallied[name], notable=_notable(frame, coding, rare)
            )
            if name in rare and population.has_places and first_rare != statistics.notable_rows:
                raise UnsteadyOrder
        elif name in repeated:
            statistics = RepeatedLabels(column, coding.form, seed, repeated[name], first_rare)
        else:
            estimate = Repeats(
                _unequal_share(tallies.seen(name), len(sample), population.total), []
            )
            statistics = RepeatedLabels(column, coding.form, seed, estimate)
        has_many = name not in tallied or len(statistics.counts) > EXACT_VALUES
        is_balanced = choice.settings[name].scale == "balanced"
        if coding.form == "edit" and has_many and is_balanced and population.has_places:
            statistics = replace(statistics, drawn=_drawn_strings(population, coding, frame, seed))
        frame.adopt(coding, seed, statistics)
    notable = [row for coding in codings for row in frame.statistics(coding, seed).notable_rows]
    if frame.places is not None and UNKNOWN in frame.places[notable]:
        raise UnsteadyOrder
    return frame


def _checked(drawn: Rows) -> Rows:
    return drawn.take(np.arange(0, len(drawn), max(1, len(drawn) // _CHECKED_ROWS)))


def _with_places(missed: list[Rows], drawn: Rows, sample: Frame, total: int) -> PartOfTable:
    """The `missed` rows, whose places are known, and then the others that were `drawn`."""
    rows, checked = missed[0], _checked(drawn)
    others = drawn.take(np.flatnonzero(~np.isin(drawn.index, rows.index)))
    places = np.r_[rows.index, np.full(len(others), UNKNOWN)]
    frame = PartOfTable(concat_rows([rows, others]), sample.columns, total, places=places)
    again = frame.find(checked.index)
    if again is None:
        raise UnsteadyOrder
    for first, second in zip(checked.table.columns, rows.take(again).table.columns, strict=True):
        if not first.equals(second) and coded_of(first).tolist() != coded_of(second).tolist():
            raise UnsteadyOrder  # Labels are compared too, since NaN equals nothing.
    return frame


def _unequal_share(seen: Indices, sampled: int, total: int) -> float:
    """An estimate of the share of all pairs that differ, which is exact if no value repeats."""
    count = float(seen.sum())
    equal = float(seen @ (seen - 1)) / max(1.0, count * (count - 1))
    return (1 - equal) * (1 - sampled / max(1.0, count * total))


def _drawn_strings(population: Population, coding: Coding, frame: Frame, seed: int) -> Coded | None:
    """The strings that decide a loaded table's scale."""
    present = population.where(population.presence(coding))
    if present.total <= EXACT_VALUES:
        return None
    # In a database, a narrower query might read an index, and so in another order.
    has_order = population.rows.runner.engine.has_order
    names = [coding.name] if has_order else frame.rows.table.column_names
    rows = present.rows_at(names, string_places(present.total, seed), STAGE)
    return coded_of(rows.table[coding.name], rows.unparsed.get(coding.name))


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
        lengths = [exp.Length(this=cell.copy()) for cell in texts]
        tests += [length > longest for length in lengths]
        for row in statistics.notable_rows if population.has_places else ():
            sooner = population.place <= constant(int(sample.rows.index[row]))
            tests += [exp.Paren(this=exp.and_(sooner, length >= longest)) for length in lengths]
    return tests


def _missed_rows(
    population: Population,
    sample: Frame,
    tests: Sequence[Sql],
    choice: ChosenAttributes,
    rare: Mapping[str, list[str]],
    repeated: Sequence[str],
    wanted: Indices | None,
) -> list[Rows]:
    """The most unusual of the rows that pass a test: about one in as many as the sample holds.

    With `wanted`, the rows at those places are kept too, and all are in the order of their places.
    """
    names = list(choice.settings)
    batches = population.batches if wanted is None else population.numbered_batches
    kept: list[Rows] = []
    for start in range(0, len(tests), COLUMNS_PER_SCAN):
        test = exp.Paren(this=exp.or_(*tests[start : start + COLUMNS_PER_SCAN]))
        for batch in batches(names, test, "Finding unusual rows"):
            rows = concat_rows([*kept, batch], positions=wanted is not None)
            places: set[int] = set()
            if wanted is not None:
                rows = rows.take(np.unique(rows.index, return_index=True)[1])
                places.update(np.flatnonzero(np.isin(rows.index, wanted)).tolist())
            candidates = Frame(rows, sample.columns)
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
