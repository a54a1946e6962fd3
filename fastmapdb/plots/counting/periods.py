"""Hours, days, ISO weeks, months and years, numbered from the one that holds 1 January 1970."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastmapdb.base.units import DAY
from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql
from fastmapdb.spec.plot_request import Unit

UNITS: tuple[Unit, ...] = ("hour", "day", "week", "month", "year")

# A period's seconds, and the start of the first. 1 January 1970 was a Thursday.
_EVEN = {"hour": (3600, 0), "day": (DAY, 0), "week": (7 * DAY, -3 * DAY)}
_MONTHS = {"month": 1, "year": 12}


@dataclass(frozen=True)
class Periods:
    """`count` periods in a row, in UTC or on the clocks of a zone."""

    unit: Unit
    first: int
    count: int

    @classmethod
    def over(cls, low: float, high: float, unit: Unit) -> "Periods":
        first, last = _period_of(low, unit), _period_of(high, unit)
        return cls(unit, first, last - first + 1)

    @property
    def edges(self) -> NDArray[np.float64]:
        """Where each starts and the last ends, in seconds since 1970."""
        numbers = np.arange(self.first, self.first + self.count + 1)
        if self.unit in _EVEN:
            length, start = _EVEN[self.unit]
            return (numbers * length + start).astype(np.float64)
        months = (numbers * _MONTHS[self.unit]).astype("datetime64[M]")
        return months.astype("datetime64[s]").astype(np.float64)

    def index(self, scope: Scope, name: str) -> Sql:
        """The period, from 0, of a date that is in one of them."""
        if self.unit in _EVEN:
            low, high = self.edges[[0, -1]]
            return Bins(low, high, self.count).index(scope, scope.number(name))
        dialect, length = scope.dialect, _MONTHS[self.unit]
        months = dialect.cast(scope.months(name), "number")
        start = 12 * 1970 + self.first * length + 0.5  # Halfway between two months.
        ends = scope.double(start), scope.double(start + self.count * length)
        return dialect.bucket(months, *ends, self.count)


def _period_of(seconds: float, unit: Unit) -> int:
    whole = math.floor(seconds)
    if unit in _EVEN:
        length, start = _EVEN[unit]
        return (whole - start) // length
    return int(np.datetime64(whole, "s").astype("datetime64[M]").astype(np.int64)) // _MONTHS[unit]
