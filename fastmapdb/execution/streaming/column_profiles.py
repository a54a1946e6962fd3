"""What the default selection asks of a large table's columns, mostly answered from a sample."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sqlglot import exp

from distances.columns import Indices
from fastmapdb.attributes.values import coded_of
from fastmapdb.execution.streaming.level_counts import Tallies
from fastmapdb.execution.streaming.population import COLUMNS_PER_SCAN, Population
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import Profile


def profiles_of(
    population: Population, sample: Frame, tallies: Tallies, names: Sequence[str]
) -> dict[str, Profile]:
    """Each column's profile. Where values are many, the number of distinct ones is an estimate.

    The database is asked where a sample could mislead: a column may look constant or empty and
    not be, and only a column's true ends tell a row counter.
    """
    texts = [name for name in names if sample.column(name).type == "text"]
    tallies.take(filter(tallies.looks_few, texts))
    profiles = {name: _estimated(population.total, sample, tallies, name) for name in names}
    doubtful = [
        name
        for name, profile in profiles.items()
        if profile.min == profile.max
        or (sample.column(name).type == "integer" and profile.distinct == profile.rows)
    ]
    for start in range(0, len(doubtful), COLUMNS_PER_SCAN):
        group = doubtful[start : start + COLUMNS_PER_SCAN]
        for name, (present, low, high) in zip(group, _ends(population, group), strict=True):
            profile = profiles[name]
            profiles[name] = replace(profile, missing=profile.rows - present, min=low, max=high)
    return profiles


def _estimated(total: int, sample: Frame, tallies: Tallies, name: str) -> Profile:
    evidence = sample.evidence(name)
    sampled_values = evidence.rows - evidence.missing
    present = round(sampled_values * total / evidence.rows)
    if tally := tallies.get(name):
        coded = coded_of(tally.values)
        present, distinct = int(tally.rows[coded.codes >= 0].sum()), len(coded.labels)
    elif sample.column(name).type in ("text", "integer", "number"):
        distinct = min(present, _distinct(tallies.seen(name), evidence.rows / total))
    else:
        distinct = 0  # No rule asks.
    if not sampled_values:
        return Profile(total, total - present, distinct)
    low, high, mean, length = evidence.min, evidence.max, evidence.mean, evidence.mean_length
    return Profile(total, total - present, distinct, low, high, mean, length)  # type: ignore[arg-type]


def _distinct(counts: Indices, share: float) -> int:
    """How many values a table holds, from their counts in a `share` of it (Chao and Lin, 2012)."""
    once, twice = (int(np.count_nonzero(counts == times)) for times in (1, 2))
    if once == 0 or share >= 1:
        return len(counts)
    return round(len(counts) + once**2 / (2 * twice + once * share / (1 - share)))


def _ends(population: Population, names: Sequence[str]) -> list[tuple[int, str, str]]:
    """Each column's count of values, and its least and greatest."""
    aggregates: list[exp.Expression] = []
    forms: list[Form] = []
    for field in map(population.field, names):
        value = field.comparable(population.dialect)
        form: Form = "integer" if field.form == "boolean" else field.form
        aggregates += [exp.Count(this=value), exp.Min(this=value), exp.Max(this=value)]
        forms += ["integer", form, form]
    row = [column[0] for column in population.fetch(population.rows.select(aggregates), forms)]
    return list(zip(row[::3], row[1::3], row[2::3], strict=True))
