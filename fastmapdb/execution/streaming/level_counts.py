"""How often each value of a column occurs, counted in the database."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from sqlglot import exp

from distances.buffers import text_array, values_of, whole
from distances.columns import MISSING, Coded, Indices
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.statistics import EXACT_VALUES, LabelStatistics
from fastmapdb.attributes.values import coded_of
from fastmapdb.base.lazy import lazy
from fastmapdb.execution.streaming.population import STAGE, Figure, Population
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import python_values
from fastmapdb.sources.sql.statement import Sql, has_value, output, row_position, select

MOST_LEVELS = 50_000  # Beyond so many, only the counts of counts leave the database.
_COLUMNS_TOGETHER = 12
_RAREST = 8


@dataclass(frozen=True)
class Tally:
    """Every value of a column, with its count of `rows`. A value can come more than once.

    With `first_places`, those of each value's first row, the values are in order of appearance.
    """

    values: pa.ChunkedArray
    unparsed: pa.ChunkedArray | None
    rows: Indices
    first_places: Indices | None

    def statistics(self, coding: Coding, seed: int) -> "TalliedLabels":
        """An error if a value is not among the coding's levels."""
        coded = coding.with_declared_levels(coded_of(self.values, self.unparsed))
        return TalliedLabels(coded, coding.form, seed, self.rows)

    def rarest_places(self, statistics: "TalliedLabels") -> list[int]:
        """The place of the first row of each of the rarest levels, if places are known."""
        codes, firsts = statistics.column.codes, self.first_places
        if firsts is None:
            return []
        return [int(firsts[(codes == level).argmax()]) for level in statistics.rare_levels]

    def rarest(self, statistics: "TalliedLabels") -> list[Any]:
        """A stored value for each of the rarest levels."""
        codes = statistics.column.codes
        places = [int((codes == level).argmax()) for level in statistics.rare_levels]
        values = (python_values(self.values.slice(place, 1))[0] for place in places)
        return [value for value in values if value is not None]


@dataclass(frozen=True, eq=False)
class TalliedLabels(LabelStatistics):
    """Statistics where each entry of `column` stands for so many `rows`."""

    rows: Indices
    notable: tuple[int, ...] = ()  # In the fitting sample.

    @lazy
    def counts(self) -> Indices:
        bins = np.bincount(self.column.codes + 1, self.rows, len(self.column.labels) + 1)
        return bins[1:].astype(np.int64)

    @property
    def has_gaps(self) -> bool:
        return bool((self.column.codes == MISSING).any())

    @lazy
    def notable_rows(self) -> tuple[int, ...]:
        return self.notable

    def _random_codes(self, random: np.random.Generator) -> NDArray[np.integer]:
        return random.choice(len(self.counts), EXACT_VALUES, p=self.counts / self.count)


@dataclass(frozen=True)
class Repeats:
    """A column of very many values: the share of pairs that differ, and some of the rarest."""

    unequal: float
    rarest: list[Any]


@dataclass(frozen=True, eq=False)
class RepeatedLabels(LabelStatistics):
    """A sample's statistics, with the share of unequal pairs taken from all the rows."""

    repeats: Repeats
    notable: tuple[int, ...] | None = None  # In the fitting sample, where they are known.

    @lazy
    def unequal(self) -> float:
        return self.repeats.unequal

    @lazy
    def notable_rows(self) -> tuple[int, ...]:
        return self.notable or LabelStatistics(self.column, self.form, self.seed).notable_rows


class Tallies:
    """Counts the values of a population's columns in the database, each column once."""

    def __init__(self, population: Population, sample: Frame) -> None:
        self._population, self._sample = population, sample
        self._taken: dict[str, Tally | None] = {}
        self._seen: dict[str, Indices] = {}

    def seen(self, name: str) -> Indices:
        """The count of each value in the sample."""
        if name not in self._seen:
            rows = self._sample.rows
            self._seen[name] = coded_of(rows.table[name], rows.unparsed.get(name)).counts()
        return self._seen[name]

    def looks_few(self, name: str) -> bool:
        return self._most_values(name) <= MOST_LEVELS

    def get(self, name: str) -> Tally | None:
        """None for a column that was not taken, or that has too many values."""
        return self._taken.get(name)

    def take(self, names: Iterable[str]) -> None:
        """Count these columns' values, those of several columns in one scan where they are few."""
        for group in self._groups(name for name in names if name not in self._taken):
            if not self._take_together(group) and len(group) > 1:
                for name in group:
                    self._take_together([name])

    def repeats(self, name: str) -> Repeats:
        """From the number of values that occur once, twice and so on: at most √(2·rows) rows."""
        population, keys = self._population, self._keys(name)
        count, times, form = exp.Count(this=exp.Star()), output(len(keys)), keys[0][1]
        is_present = exp.or_(*(has_value(output(place)) for place in range(len(keys))))
        # Not every database has a least boolean, and no boolean is rare among so many values.
        example = exp.Min(this=times if form == "boolean" else output(0))
        query = (
            select([times, count, example], self._grouped(keys)).where(is_present).group_by(times)
        )
        with population.rows.runner.engine.limited_memory():
            columns = population.fetch(
                query, ["integer", "integer", "integer" if form == "boolean" else form]
            )
        groups = sorted(zip(*columns, strict=True), key=lambda group: group[0])
        present = sum(rows * values for rows, values, _ in groups)
        equal = sum(rows * rows * values for rows, values, _ in groups)
        rarest = [value for rows, _, value in groups[:_RAREST] if value is not None]
        return Repeats(1 - equal / max(present, 1) ** 2, [] if form == "boolean" else rarest)

    def rarest_places(self, name: str) -> list[int]:
        """For a column of very many values, the first rows of the rarest, as in a `Tally`."""
        population, keys = self._population, self._keys(name)
        times, first = output(len(keys)), output(len(keys) + 1)
        is_present = exp.or_(*(has_value(output(place)) for place in range(len(keys))))
        query = select([first], self._grouped(keys, True)).where(is_present).order_by(times, first)
        with population.rows.runner.engine.limited_memory():
            return list(self._table(query.limit(_RAREST), ["integer"]).columns[0].to_pylist())

    def _table(self, query: Sql, forms: list[Form]) -> pa.Table:
        # Only a bulk query reads the rows in the same order each time.
        population = self._population
        runner, bulk = population.rows.runner, population.has_places
        return pa.Table.from_batches(
            list(runner.stream(query, forms, population.progress, STAGE, bulk))
        )

    def _most_values(self, name: str) -> float:
        """About the most values that there can be: each one seen once may stand for many."""
        seen = self.seen(name)
        once = np.count_nonzero(seen == 1)
        return float(len(seen) + 1 + once * (self._population.total / len(self._sample) - 1))

    def _groups(self, names: Iterable[str]) -> Iterator[list[str]]:
        group: list[str] = []
        for name in sorted(names, key=self._most_values):
            combinations = math.prod(map(self._most_values, [*group, name]))
            if group and (combinations > MOST_LEVELS or len(group) == _COLUMNS_TOGETHER):
                yield group
                group = []
            group.append(name)
        if group:
            yield group

    def _keys(self, name: str) -> list[Figure]:
        field = self._population.field(name)
        value = field.comparable(self._population.dialect)
        keys: list[Figure] = [(field.value if field.form == "boolean" else value, field.form)]
        if field.form == "other":
            keys = [(value, "text")]
        if field.unparsed is not None:
            keys.append((self._population.dialect.by_code_point(field.unparsed), "text"))
        return keys

    def _grouped(self, keys: list[Figure], with_first_place: bool = False) -> exp.Select:
        places: list[Sql] = [output(place) for place in range(len(keys))]
        values = [value for value, _ in keys]
        aggregates: list[Sql] = [exp.Count(this=exp.Star())]
        if with_first_place:
            values.append(row_position())
            aggregates.append(exp.Min(this=output(len(keys))))
        rows = self._population.rows.select(values)
        return select([*places, *aggregates], rows).group_by(*places)

    def _take_together(self, names: list[str]) -> bool:
        keys = {name: self._keys(name) for name in names}
        all_keys = [key for column_keys in keys.values() for key in column_keys]
        has_places = self._population.has_places
        query = self._grouped(all_keys, has_places).limit(MOST_LEVELS + 1)
        forms: list[Form] = [form for _, form in all_keys]
        forms += ["integer"] * (1 + has_places)
        table = self._table(query, forms)
        if len(table) > MOST_LEVELS:
            self._taken |= dict.fromkeys(names)
            return False
        # Groups come in any order, and a seed must give one model.
        table = table.rename_columns([str(place) for place in range(table.num_columns)])
        order = table.column_names[-1:] if has_places else table.column_names
        table = table.sort_by([(place, "ascending") for place in order])
        rows, *firsts = (
            values_of(whole(cells), np.int64) for cells in table.columns[len(all_keys) :]
        )
        columns = iter(table.columns)
        for name, column_keys in keys.items():
            self._taken[name] = Tally(
                next(columns),
                next(columns) if column_keys[1:] else None,
                rows,
                firsts[0] if firsts else None,
            )
        return True


def first_rows(column: Coded, labels: Iterable[str]) -> tuple[int, ...]:
    """The first row with each of these labels, for those that any row has."""
    codes = values_of(pc.index_in(text_array(labels), value_set=column.labels), np.int32, MISSING)
    rows_by_label = (np.flatnonzero(column.codes == code) for code in codes[codes != MISSING])
    return tuple(int(rows[0]) for rows in rows_by_label if len(rows))
