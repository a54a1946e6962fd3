"""The rows that a plot is drawn from, and the queries that every kind starts with."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.errors import DataError
from fastmapdb.base.progress import Progress
from fastmapdb.base.units import DAY
from fastmapdb.plots.counts import Counts, Usage
from fastmapdb.plots.quantity import Quantity
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.statement import (
    Sql,
    Statement,
    call,
    case,
    constant,
    count_rows,
    count_where,
    extremes,
    is_null,
)
from fastmapdb.sources.sql.typed import TypedRows

_SERIAL_1970 = 25_569  # A spreadsheet's number for 1 January 1970.

LevelColours: TypeAlias = Mapping[str, Mapping[str, str]]
"""By column and then by value, the colours that the user has chosen."""


@dataclass(frozen=True)
class Extent:
    """The least and greatest of each of some columns, over the rows that have them all."""

    usage: Usage
    ranges: tuple[tuple[float, float], ...]


@dataclass(eq=False)
class Scope:
    """The rows that a plot counts. Every query goes through `fetch`, which keeps its SQL."""

    rows: TypedRows
    progress: Progress
    statements: list[Statement] = field(default_factory=list)
    fetched: int = 0  # Rows that have left the database.
    warnings: list[str] = field(default_factory=list)
    watch: Callable[[Counts], None] | None = None
    colours: LevelColours = field(default_factory=dict)
    local_seconds: dict[str, Sql] = field(default_factory=dict)  # Of times taken in another zone.

    @property
    def dialect(self) -> Dialect:
        return self.rows.dialect

    def fetch(self, query: Sql, forms: Sequence[Form]) -> list[list[Any]]:
        """The columns of a small result."""
        self.statements.append(statement := self.rows.runner.statement(query))
        columns = self.rows.runner.fetch(statement, forms, self.progress, "Counting")
        self.fetched += len(columns[0])
        return columns

    def fetch_integers(self, query: Sql, width: int) -> NDArray[np.int64]:
        """`[column, row]` of a long result of integers without nulls."""
        self.statements.append(statement := self.rows.runner.statement(query))
        batches = self.rows.runner.stream(statement, ["integer"] * width, self.progress, "Counting")
        parts = [np.array([cells.to_numpy() for cells in batch.columns]) for batch in batches]
        columns = np.hstack([np.empty((width, 0), np.int64), *parts])
        self.fetched += columns.shape[1]
        return columns

    def fetch_row(self, query: Sql, forms: Sequence[Form]) -> list[Any]:
        """The values of a result that has one row."""
        return [column[0] for column in self.fetch(query, forms)]

    def show(self, counts: Counts) -> None:
        """Pass interim counts to `watch`. They must not be changed afterwards."""
        if self.watch is not None:
            self.watch(counts)

    def double(self, number: float) -> Sql:
        return self.dialect.double(number)

    def quantity(self, name: str) -> Quantity:
        """How a number, an amount, a date or a boolean is shown. Other columns are refused."""
        source = self.rows.fields[name]
        if source.form in ("text", "other"):
            what = "text" if source.form == "text" else source.column.declared or "another type"
            raise DataError(f'Column "{name}" holds {what}, and this plot needs numbers or dates.')
        whole = source.form in ("integer", "boolean", "date")
        if source.column.type == "date":
            return Quantity(name, "date", whole)
        if source.column.type == "money":
            return Quantity(name, "money", whole, source.column.currency)
        return Quantity(name, "number", whole)

    def number(self, name: str) -> Sql:
        """A quantity as a double, and null where it is missing, NaN or infinite."""
        source, dialect = self.rows.fields[name], self.dialect
        if self.quantity(name).type == "date":
            return self.local_seconds.get(name) or dialect.seconds(source.value)
        value = source.comparable(dialect)
        return value if source.form == "number" else dialect.cast(value, "number")

    def months(self, name: str) -> Sql:
        """12 × year + month of a date."""
        if name not in self.local_seconds:
            return self.dialect.months(self.rows.fields[name].value)
        whole = call("floor", self.local_seconds[name])
        days = exp.Div(this=whole, expression=self.double(DAY), typed=True) + constant(_SERIAL_1970)
        months = self.dialect.months(self.dialect.serial_date(exp.paren(days), "timestamp"))
        return case((exp.not_(is_null(self.local_seconds[name])), months))

    def unguarded(self, number: Sql) -> Sql:
        """`number` without its test for NaN and infinities, for SQL that tests a range anyway."""
        if isinstance(number, exp.Case):
            inner: Sql = number.args["ifs"][0].args["true"]
            if number == self.dialect.finite(inner):
                return inner
        return number

    def only_within(self, number: Sql, low: float, high: float, result: Sql) -> Sql:
        """`result` where `number` is from `low` to `high`, and null elsewhere."""
        inside = exp.Between(this=number, low=self.double(low), high=self.double(high))
        return case((inside, result))

    def least_positive(self, name: str) -> float | None:
        """Where a log axis starts."""
        number = self.number(name)
        positive = case((exp.GT(this=number, expression=constant(0)), number))
        [least] = self.fetch_row(self.rows.select([exp.Min(this=positive)]), ["number"])
        return None if least is None else float(least)

    def usage(self, names: Sequence[str], usable: Sql, *tests: Sql) -> tuple[Usage, list[int]]:
        """The usage of a plot of the `usable` rows, and how many of those pass each test.

        It refuses columns with nothing to plot.
        """
        usable = exp.paren(usable)
        absent = exp.or_(*(is_null(self.rows.fields[name].value) for name in names))
        wanted: list[Sql] = [usable, exp.paren(exp.and_(exp.not_(usable), absent))]
        wanted += [exp.paren(exp.and_(usable, test)) for test in tests]
        query = self.rows.select([count_rows(), *map(count_where, wanted)])
        total, used, missing, *passing = self.fetch_row(query, ["integer"] * (1 + len(wanted)))
        if not used:
            raise nothing_to_plot(names, total)
        return Usage(used, missing, total - used - missing), passing

    def extent(self, *names: str) -> Extent:
        """The usage and the ranges. It refuses columns with nothing to plot.

        It takes one scan, and a second, slower one only if the first meets NaN or an infinity.
        """
        numbers = [self.number(name) for name in names]
        quick = self._extent(names, [self.unguarded(number) for number in numbers])
        if all(math.isfinite(end) for ends in quick.ranges for end in ends):
            return quick
        return self._extent(names, numbers)

    def _extent(self, names: Sequence[str], numbers: list[Sql]) -> Extent:
        usable = exp.and_(*(exp.not_(is_null(number)) for number in numbers))
        absent = exp.or_(*(is_null(self.rows.fields[name].value) for name in names))
        if len(names) > 1:
            numbers = [exp.Case(ifs=[exp.If(this=usable, true=number)]) for number in numbers]
        counts = [count_rows(), exp.Count(this=numbers[0]), count_where(exp.paren(absent))]
        forms: list[Form] = ["integer"] * 3
        forms += ["number"] * (2 * len(numbers))
        query = self.rows.select([*counts, *extremes(*numbers)])
        total, used, missing, *limits = self.fetch_row(query, forms)
        if not used:
            raise nothing_to_plot(names, total)
        usage = Usage(used, missing, total - used - missing)
        return Extent(usage, tuple(zip(limits[::2], limits[1::2], strict=True)))


def nothing_to_plot(names: Sequence[str], rows: int) -> DataError:
    if not rows:
        return DataError("There are no rows to plot.")
    columns = " and ".join(f'"{name}"' for name in names)
    return DataError(f"Nothing to plot: none of the {rows:,} rows has a value in {columns}.")
