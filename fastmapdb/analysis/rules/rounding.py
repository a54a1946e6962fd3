"""The search's conditions as filters, with the roundest bounds that pick out the rows as well."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from fastmapdb.analysis.rules.columns import EPOCH, Mask, NumberColumn
from fastmapdb.analysis.rules.search import BinnedLevels, BinnedNumbers, Condition, SearchSample
from fastmapdb.base.units import DAY
from fastmapdb.spec import Filter, Scalar
from fastmapdb.spec.sections import Operator

_ROUNDING_COST = 0.008  # The F1 that a rounder bound may lose, in `SearchSample.cost_unit`s.
_CLOCK_STEPS = (3600, 1800, 900, 300, 60)
_DATE_UNITS = ("Y", "M", "D", "h", "m", "s", "ms", "us")


def as_filters(conditions: Sequence[Condition], sample: SearchSample) -> list[Filter]:
    """A filter for each condition, in the same order."""
    filters, passing = [], [condition.passing for condition in conditions]
    for place, condition in enumerate(conditions):
        binned = condition.of
        assert isinstance(binned, BinnedNumbers | BinnedLevels)
        name = binned.column.column.name
        if condition.bins[0] or condition.bins[1:].all():
            test = Filter(name, "is-null" if condition.bins[0] else "not-null")
        elif isinstance(binned, BinnedLevels):
            test = _level_filter(binned, condition)
        else:
            others = [np.ones_like(passing[0]), *passing[:place], *passing[place + 1 :]]
            test = _range_filter(binned, condition, np.logical_and.reduce(others), sample)
        passing[place] = binned.column.passes(test)
        filters.append(test)
    return filters


def _level_filter(binned: BinnedLevels, condition: Condition) -> Filter:
    """The levels that pass, or else those that do not, whichever are fewer."""
    column, passed, negated = binned.column, condition.bins[1:-1], condition.negated
    if len(binned.codes) == len(column.levels):
        negated = passed.sum() > (~passed).sum() + 1
    levels = [column.levels[code].as_py() for code in binned.codes[passed != negated].tolist()]
    return level_filter(column.column.name, levels, negated)


def level_filter(name: str, levels: Sequence[Any], negated: bool) -> Filter:
    """The filter that passes these levels of a column, or else all its others."""
    if len(levels) == 1:
        return Filter(name, "!=" if negated else "=", levels[0])
    return Filter(name, "not-in" if negated else "in", tuple(sorted(levels)))


def _range_filter(
    binned: BinnedNumbers, condition: Condition, others: Mask, sample: SearchSample
) -> Filter:
    column, name = binned.column, binned.column.column.name
    values, inside = column.values, column.values[condition.passing]
    if not len(inside):
        return Filter(name, "not-null")
    low, high = float(inside.min()), float(inside.max())
    below, above = values[values < low], values[values > high]
    is_date, both = column.column.type == "date", bool(len(below) and len(above))

    def bound(operators: Sequence[Operator], end: float, beyond: float, rest: Mask) -> Filter:
        def score(test: Filter) -> float:
            return sample.score(rest & column.passes(test))

        least = sample.score(others & condition.passing) - _ROUNDING_COST * sample.cost_unit
        return _roundest(column, operators, end, beyond, score, least)

    lower = upper = None
    if len(below):
        operators: Sequence[Operator] = (">=",) if both or is_date else (">=", ">")
        lower = bound(operators, low, float(below.max()), others & (values <= high))
    if len(above):
        operators = ("<",) if is_date else ("<=",) if both else ("<", "<=")
        rest = others & (column.passes(lower) if lower else True)
        upper = bound(operators, high, float(above.min()), rest)
    if lower and upper:
        last = _moment_before(upper.value) if is_date else upper.value
        test = Filter(name, "between", (lower.value, last))
    elif (one_sided := lower or upper) is None:
        return Filter(name, "not-null")
    else:
        test = one_sided
    passed = values[column.passes(test)]
    is_repeated = len(passed) > 1 and passed.min() == passed.max()
    if is_repeated and not is_date:
        only = _plain(Decimal(repr(float(passed[0]))) + column.origin)
        if len(str(only)) <= 8:
            return Filter(name, "=", only)
    return test


def _roundest(
    column: NumberColumn,
    operators: Sequence[Operator],
    end: float,
    beyond: float,
    score: Callable[[Filter], float],
    least: float,
) -> Filter:
    """The roundest bound near the gap from `end` to `beyond` that scores at least `least`."""
    middle, tried = end / 2 + beyond / 2, []
    is_date = column.column.type == "date"
    for values in _round_dates(middle) if is_date else _round_numbers(column, end, beyond):
        nearest = sorted(
            filter(column.is_safe, values), key=lambda value: abs(column.number(value) - middle)
        )
        tests = [Filter(column.column.name, op, value) for op in operators for value in nearest]
        tried += [(score(test), test) for test in tests]
        if tried and max(scored for scored, _ in tried) >= least:
            break
    no_bound = (0.0, Filter(column.column.name, "not-null"))
    return max(tried, key=lambda option: option[0], default=no_bound)[1]


def _round_numbers(column: NumberColumn, end: float, beyond: float) -> Iterator[list[Scalar]]:
    """The multiples on either side of the gap's middle, of steps such as 100, 50, 10, 5, 1."""
    ends = [Decimal(repr(value)) + column.origin for value in (end, beyond)]
    middle, top = (ends[0] + ends[1]) / 2, max(map(abs, ends)).adjusted()
    for seconds in _CLOCK_STEPS if column.is_clock else ():
        yield [whole(middle / seconds) * seconds for whole in (math.floor, math.ceil)]
    for power in range(0 if column.is_clock else top + 1, top - 20, -1):
        for step in (Decimal(10) ** power, Decimal(10) ** power / 2):
            multiples = (_plain(whole(middle / step) * step) for whole in (math.floor, math.ceil))
            yield [number for number in multiples if math.isfinite(number)]


def _plain(number: Decimal) -> int | float:
    return int(number) if number == int(number) and abs(number) < 2**63 else float(number)


def _round_dates(seconds: float) -> Iterator[list[Scalar]]:
    """The starts of the year on either side of a moment, then of the month, and so on."""
    moment = np.datetime64(round(seconds * 1e6), "us")
    for unit in _DATE_UNITS:
        start = moment.astype(f"datetime64[{unit}]")
        starts = [(start + step).astype("datetime64[us]").item() for step in (0, 1)]
        yield [_written(start) for start in starts if isinstance(start, datetime)]


def _written(moment: datetime) -> str:
    is_midnight = (moment - EPOCH) % timedelta(seconds=DAY) == timedelta()
    return moment.date().isoformat() if is_midnight else moment.isoformat(" ")


def _moment_before(limit: str | None) -> str:
    """The inclusive end for an exclusive one. Among days, that is the day before."""
    with suppress(OverflowError):
        if limit is not None and len(limit) == len("2000-01-01"):
            return _written(datetime.fromisoformat(limit) - timedelta(days=1))
    return limit or "9999-12-31"
