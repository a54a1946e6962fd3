"""A column's values as filters see them, and which rows pass a filter."""

import operator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.buffers import values_of, whole
from distances.columns import MISSING, Floats, Indices
from fastmapdb.analysis.yes_no import yes_level
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.kinds import attribute_kind
from fastmapdb.attributes.values import numbers_of, origin_of
from fastmapdb.base.units import DAY
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.column import Column
from fastmapdb.spec import Filter, Scalar

Mask: TypeAlias = NDArray[np.bool_]

EPOCH = datetime(1970, 1, 1)
_MOST_PLACES_ROUND_A_PERIOD = 24
_LARGEST_SINGLE = 3e38
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass(frozen=True, eq=False)
class NumberColumn:
    """Numbers less `origin`, or dates as seconds since 1970, with NaN where they are missing."""

    column: Column
    values: Floats
    origin: int = 0
    is_money: bool = False
    is_clock: bool = False  # The numbers are seconds since midnight.
    singles: Floats | None = None  # All the values, if they may be stored in single precision.

    def take(self, rows: Indices) -> Self:
        return replace(self, values=self.values[rows])

    def passes(self, test: Filter) -> Mask:
        """Which rows pass. A date without a time stands for its whole day."""
        values, bounds = self.values, [self.number(value) for value in test.values]
        if test.op in ("is-null", "not-null"):
            return np.asarray(np.isnan(values) == (test.op == "is-null"))
        if self.column.type == "date" and len(str(test.values[-1])) == len("2000-01-01"):
            values = np.floor(values / DAY) * DAY
        if test.op in _COMPARISONS:
            return np.asarray(_COMPARISONS[test.op](values, bounds[0]))
        if test.op == "!=":
            return np.asarray((values < bounds[0]) | (values > bounds[0]))
        return (values >= bounds[0]) & (values <= bounds[-1])

    def is_safe(self, bound: Scalar) -> bool:
        """Whether a bound parts the rows alike where it is first rounded to single precision."""
        if self.singles is None or isinstance(bound, str):
            return True
        number = self.number(bound)
        rounded = float(np.float32(number)) if abs(number) < _LARGEST_SINGLE else number
        return rounded == number or not (self.singles == rounded).any()

    def number(self, value: Scalar) -> float:
        """A filter's value on the scale of `values`."""
        if isinstance(value, int | float):
            return float(value - self.origin)
        return (datetime.fromisoformat(str(value)) - EPOCH) / timedelta(seconds=1)


@dataclass(frozen=True, eq=False)
class LevelColumn:
    """Categories as `codes` into `levels`, which are as stored. `yes` is a yes/no column's yes."""

    column: Column
    codes: NDArray[np.int32]
    levels: pa.Array
    yes: Scalar | None = None

    def take(self, rows: Indices) -> Self:
        return replace(self, codes=self.codes[rows])

    def passes(self, test: Filter) -> Mask:
        """Which rows pass. A missing value passes only `is-null`."""
        if test.op in ("is-null", "not-null"):
            return np.asarray((self.codes == MISSING) == (test.op == "is-null"))
        wanted = pa.array(test.values, self.levels.type)
        listed = pc.is_in(self.levels, wanted).to_numpy(zero_copy_only=False)
        return np.asarray(np.append(listed == (test.op in ("=", "in")), False)[self.codes])


RuleColumn: TypeAlias = NumberColumn | LevelColumn


def rule_column(frame: Frame, coding: Coding) -> RuleColumn:
    """An attribute's values as they were read, without a transform."""
    column, cells = frame.column(coding.name), frame.values(coding.name)
    if column.type in ("text", "boolean"):
        return _levels(column, cells)
    is_date, numbers = column.type == "date", _numbers(column, cells)
    values, origin = numbers.values, numbers.origin
    is_money = column.type == "money" or attribute_kind(coding.kind).is_money
    if pa.types.is_integer(cells.type) and coding.form in ("equality", "matrix", "circle"):
        levels = _levels(column, cells)
        is_few = len(levels.levels) <= _MOST_PLACES_ROUND_A_PERIOD and coding.period != DAY
        if coding.form != "circle" or is_few:
            return levels
    if not (is_date or is_money or origin) and _is_zero_or_one(values):
        codes = np.nan_to_num(values, nan=MISSING).astype(np.int32)
        return LevelColumn(column, codes, pa.array([0, 1]), 1)
    with np.errstate(over="ignore"):
        is_single = pa.types.is_floating(cells.type) and np.array_equal(
            values.astype(np.float32), values, equal_nan=True
        )
    is_clock = coding.period == DAY and not ((values < 0) | (values > DAY)).any()
    return NumberColumn(column, values, origin, is_money, is_clock, values if is_single else None)


def passing_in(frame: Frame, test: Filter) -> Mask:
    """Which rows pass one of a rule's filters, also if the rule was found in other rows."""
    column, cells = frame.column(test.column), frame.values(test.column)
    lists_codes = pa.types.is_integer(cells.type) and test.op in ("=", "!=", "in", "not-in")
    read = _levels if column.type in ("text", "boolean") or lists_codes else _numbers
    return read(column, cells).passes(test)


def _numbers(column: Column, cells: pa.ChunkedArray) -> NumberColumn:
    origin = 0 if column.type == "date" else origin_of(cells)
    values = numbers_of(cells, origin, in_seconds=True)
    if np.isinf(values).any():
        values = np.where(np.isinf(values), np.nan, values)
    return NumberColumn(column, values, origin)


def _levels(column: Column, cells: pa.ChunkedArray) -> LevelColumn:
    cells = cells.cast(pa.large_string()) if column.type == "text" else cells
    coded = whole(cells).dictionary_encode()
    levels = coded.dictionary
    yes = yes_level(levels.cast(pa.large_string())) if len(levels) == 2 else None
    codes = values_of(coded.indices, np.int32, MISSING)
    return LevelColumn(column, codes, levels, None if yes is None else levels[yes].as_py())


def _is_zero_or_one(values: Floats) -> bool:
    zeros, ones = np.count_nonzero(values == 0), np.count_nonzero(values == 1)
    return bool(zeros and ones and zeros + ones + np.isnan(values).sum() == len(values))
