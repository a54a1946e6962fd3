"""Bins of equal width, and the SQL that puts a value in one."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.errors import DataError
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql, call, case, constant, count_rows, output, select

_MOST_SEARCHED = 256  # Beyond this, arithmetic is as fast, and the SQL stays short.


@dataclass(frozen=True)
class Bins:
    """Closed on the left, and the last on both sides, with the edges of `numpy.histogram`."""

    low: float
    high: float
    count: int

    @classmethod
    def over(cls, low: float, high: float, count: int) -> "Bins":
        """`count` bins, or as many as doubles can tell apart. A constant gets one around it."""
        if low == high:
            half = max(0.5, 4 * math.ulp(low))
            low, high, count = low - half, high + half, 1
        if not math.isfinite(2 * (high - low)):
            raise DataError("The values are too far apart to be binned. Filter the largest out.")
        finest = (high - low) / (8 * math.ulp(max(abs(low), abs(high))))
        return cls(low, high, max(1, int(min(count, finest))))

    @property
    def width(self) -> float:
        return (self.high - self.low) / self.count

    @property
    def edges(self) -> NDArray[np.float64]:
        return np.linspace(self.low, self.high, self.count + 1)

    def at(self, steps: NDArray[np.float64]) -> NDArray[np.float64]:
        """The values so many bins above `low`."""
        return self.low + steps * self.width

    def steps(self, scope: Scope, value: Sql) -> Sql:
        """How many bins a double lies above `low`, with the fraction."""
        above = exp.Sub(this=value, expression=scope.double(self.low))
        return exp.Div(this=exp.Paren(this=above), expression=scope.double(self.width), typed=True)

    def holding(self, value: float) -> int | None:
        """The bin of one value, if it has one."""
        inside = self.low <= value <= self.high
        return int(np.searchsorted(self.edges[1:-1], value, "right")) if inside else None

    def index(self, scope: Scope, value: Sql) -> Sql:
        """The bin of a double, from 0; null if it is null or outside.

        Dividing by the width can put a value that lies on an edge on its wrong side. So the
        division only finds the nearest edge, and a comparison with that edge decides.
        """
        low, high, half = scope.double(self.low), scope.double(self.high), self.width / 2
        value = scope.unguarded(value)
        if scope.dialect.searches_arrays and self.count <= _MOST_SEARCHED:
            return scope.dialect.bin_among(value, self.edges.tolist())
        if self.count == 1:
            return case((exp.Between(this=value, low=low, high=high), constant(0)))
        shifted = scope.double(self.low - half), scope.double(self.high + half)
        nearest = exp.Paren(this=scope.dialect.bucket(value, *shifted, self.count + 1))
        step = exp.Mul(this=nearest, expression=scope.double(self.width))
        below = exp.LT(this=value, expression=exp.Add(this=step, expression=low))
        inner = exp.Sub(this=nearest, expression=case((below, constant(1)), otherwise=constant(0)))
        return case(
            (exp.LT(this=value, expression=low), exp.Null()),
            (exp.LT(this=value, expression=high), inner),
            (exp.EQ(this=value, expression=high), constant(self.count - 1)),
        )


class LogBins(Bins):
    """Bins in equal ratios, between positive ends. The `width` is in powers of ten."""

    @classmethod
    def over(cls, low: float, high: float, count: int) -> "LogBins":
        powers = Bins.over(math.log10(low), math.log10(high), count)
        if math.log10(low) == math.log10(high):
            return cls(low / 2, high * 2, 1)
        return cls(low, high, powers.count)

    @property
    def width(self) -> float:
        return (math.log10(self.high) - math.log10(self.low)) / self.count

    @property
    def edges(self) -> NDArray[np.float64]:
        return np.geomspace(self.low, self.high, self.count + 1)

    def at(self, steps: NDArray[np.float64]) -> NDArray[np.float64]:
        powers = math.log10(self.low) + steps * self.width
        return np.asarray(10 ** np.clip(powers, -323, 308))

    def steps(self, scope: Scope, value: Sql) -> Sql:
        # The database's own logarithm of the low end, so that the least value is not below it.
        above = exp.Paren(this=logarithm(value) - call("ln", scope.double(self.low)))
        return exp.Div(this=above, expression=scope.double(self.width * math.log(10)), typed=True)

    def index(self, scope: Scope, value: Sql) -> Sql:
        return scope.dialect.bin_among(scope.unguarded(value), self.edges.tolist())


def logarithm(value: Sql) -> Sql:
    """The natural logarithm of a double, and null unless it is above 0."""
    return case((value > constant(0), call("ln", value)))


def index_among(scope: Scope, value: Sql, edges: NDArray[np.float64]) -> Sql:
    """As `Bins.index`, for any rising edges."""
    even = Bins.over(float(edges[0]), float(edges[-1]), len(edges) - 1)
    if np.array_equal(even.edges, edges):
        return even.index(scope, value)
    return scope.dialect.bin_among(scope.unguarded(value), edges.tolist())


def contingency(scope: Scope, codes: list[Sql], shape: tuple[int, ...]) -> NDArray[np.int64]:
    """The count of rows for each combination of integer codes. Rows with a null code are out."""
    keys = [output(place) for place in range(len(codes))]
    query = select([*keys, count_rows()], scope.rows.select(codes)).group_by(*keys)
    table = np.zeros(shape, np.int64)
    for *cell, count in zip(*scope.fetch(query, ["integer"] * (len(codes) + 1)), strict=True):
        if None not in cell:
            table[tuple(cell)] = count
    return table
