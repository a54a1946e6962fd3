"""The statistics of numeric, currency and date attributes, as aggregates over every row."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow.compute as pc
from sqlglot import exp

from distances.moments import Moments, moments_of
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.statistics import NumberStatistics
from fastmapdb.attributes.values import numbers_of
from fastmapdb.base.lazy import lazy
from fastmapdb.base.units import DAY
from fastmapdb.execution.streaming.population import COLUMNS_PER_SCAN, Population
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.statement import (
    Sql,
    bound,
    call,
    case,
    constant,
    count_where,
    has_value,
    output,
    select,
)

_LOW_BITS = 1 << 20  # Without these, any 64-bit integer is exact as a double.
_QUANTILE_BINS = 16_384
_ARCS = 4096
# PostgreSQL refuses a product that underflows, so what is too small to matter is left out.
_TINY = 1e-100


@dataclass(frozen=True, eq=False, kw_only=True)
class AggregatedNumbers(NumberStatistics):
    """The statistics of `total` rows, of which `column` is a sample that holds the extremes."""

    whole: Moments
    total: int
    infinite_cells: int = 0
    spread: float = math.nan  # The interquartile range, if the scale needs it.
    circle: tuple[float, float] | None = None  # For a period, `mean` and `rms`.

    @lazy
    def moments(self) -> Moments:
        return self.whole

    @property
    def has_gaps(self) -> bool:
        return self.count < self.total

    @property
    def infinite(self) -> int:
        return self.infinite_cells

    @lazy
    def iqr(self) -> float:
        return self.spread

    @lazy
    def mean(self) -> float:
        return self.circle[0] if self.circle else self.whole.mean

    @lazy
    def rms(self) -> float:
        return self.circle[1] if self.circle else math.sqrt(2) * self.whole.std


def beyond(population: Population, coding: Coding, sample: Frame) -> Sql:
    """The test for the rows whose value is below or above all those of `sample`.

    Where rows have places, it also passes those that hold the sample's ends sooner than it does.
    """
    field, moments = population.field(coding.name), _sample_moments(sample, coding)
    value, cells = field.comparable(population.dialect), sample.values(coding.name)
    number: Callable[[Any], Sql] = population.dialect.double
    if moments.count == 0:
        return has_value(value)
    low, high, slack = moments.low, moments.high, 0.0
    if coding.period is not None:
        value, slack = _encoded(population, coding), 1e-12 * coding.period
    elif coding.type == "date":
        low, high = ((coding.origin + days) * DAY for days in (low, high))
        # Rounding must not let through all the rows that share the sample's first or last date.
        value, slack = population.dialect.seconds(value), 1e-15 * max(abs(low), abs(high)) + 1e-7
    elif field.form == "number":
        numbers = numbers_of(cells)
        numbers = numbers[np.isfinite(numbers)]
        value, low, high = field.value, numbers.min(), numbers.max()
    else:
        low, high = map(int, pc.min_max(cells).as_py().values())
        number, slack = bound, 0
    test = _outside(value, [number(low - slack), number(high + slack)])
    if population.has_places:
        low_place, high_place = map(
            constant, sample.rows.index[list(moments.extreme_rows)].tolist()
        )
        lowest = exp.and_(population.place <= low_place, value <= number(low + slack))
        highest = exp.and_(population.place <= high_place, value >= number(high - slack))
        test = exp.Paren(this=exp.or_(test, lowest, highest))
    if field.form != "number":
        return test
    return exp.And(this=test, expression=has_value(field.comparable(population.dialect)))


def _sample_moments(frame: Frame, coding: Coding) -> Moments:
    return moments_of(np.asarray(frame.encoded(coding)))


def _outside(value: Sql, ends: Sequence[Sql]) -> Sql:
    return exp.not_(exp.Paren(this=exp.Between(this=value.copy(), low=ends[0], high=ends[1])))


def number_statistics(
    population: Population, codings: Sequence[Coding], frame: Frame, needs_iqr: Sequence[str]
) -> dict[str, NumberStatistics]:
    """By name, for the attributes that have values. `frame` holds each one's extremes."""
    with_values = [coding for coding in codings if frame.statistics(coding).count]
    by_name: dict[str, NumberStatistics] = {}
    for start in range(0, len(with_values), COLUMNS_PER_SCAN):
        group = with_values[start : start + COLUMNS_PER_SCAN]
        figures = zip(group, _moments(population, group, frame), strict=True)
        for coding, (moments, infinite) in figures:
            column, value = np.asarray(frame.encoded(coding)), _encoded(population, coding)
            numbers = AggregatedNumbers(
                column,
                coding.period,
                whole=moments,
                total=population.total,
                infinite_cells=infinite,
            )
            if coding.name in needs_iqr:
                numbers = replace(numbers, spread=_iqr(population, value, moments))
            if coding.period is not None:
                numbers = replace(numbers, circle=_circle(population, value, coding.period))
            by_name[coding.name] = numbers
    return by_name


def _encoded(population: Population, coding: Coding) -> Sql:
    """What `coding.encode` gives, as a double."""
    dialect, double, period = population.dialect, population.dialect.double, coding.period
    field = population.field(coding.name)
    stored = field.comparable(dialect)
    value = stored if field.form == "number" else dialect.cast(stored, "number")
    if coding.type == "date":
        return _divided(_minus(dialect.seconds(stored), double(coding.origin * DAY)), double(DAY))
    if coding.logged:
        value = _signed_log(value, double)
    elif field.form == "integer" and period and period.is_integer() and period < 2**62:
        value = dialect.cast(exp.Mod(this=stored, expression=constant(int(period))), "number")
    elif coding.origin and period is None:
        low = exp.Paren(this=exp.Mod(this=stored, expression=constant(_LOW_BITS)))
        rest = coding.origin % _LOW_BITS
        high = _minus(dialect.cast(_minus(stored, low), "number"), double(coding.origin - rest))
        return exp.Paren(this=high + _minus(dialect.cast(low, "number"), double(rest)))
    if period is None:
        return value
    turns = dialect.cast(call("floor", _divided(value, double(period))), "number")
    return _minus(value, turns * double(period))


def _signed_log(value: Sql, double: Callable[[float], Sql]) -> Sql:
    """sign(x)·ln(1 + |x|). Near 0 it is a series, since 1 + |x| would lose the digits."""
    size = exp.Abs(this=value)
    series = value * exp.Paren(this=double(1) - size * _minus(double(0.5), size * double(1 / 3)))
    sign = case((value < double(0), double(-1)), otherwise=double(1))
    return case(
        (size >= double(1e-4), sign * call("ln", double(1) + size)),
        (size >= double(_TINY), series),
        otherwise=value,
    )


def _moments(
    population: Population, codings: Sequence[Coding], frame: Frame
) -> list[tuple[Moments, int]]:
    """Each attribute's moments, and its count of infinite cells.

    The sums are about the sample's median and in units of the span, so they cancel little.
    """
    double, gaps, units = population.dialect.double, [], []
    for coding in codings:
        column, sampled = np.asarray(frame.encoded(coding)), _sample_moments(frame, coding)
        centre = float(np.quantile(column[np.isfinite(column)], 0.5, method="lower"))
        unit = sampled.high - sampled.low
        # A constant needs no sums, and a span that overflows is refused later.
        unit = unit if 1e-300 < unit < math.inf else 0.0
        units.append((sampled, centre, unit))
        gaps.append(_minus(_encoded(population, coding), double(centre if unit else 0)))
    scaled: list[Sql] = []
    for place, (_, _, unit) in enumerate(units):
        gap, zero = output(place), output(place) * double(0)
        small = exp.Abs(this=gap) < double(unit * _TINY)
        scaled.append(case((small, zero), otherwise=_divided(gap, double(unit))) if unit else zero)
    fenced = population.dialect.fenced
    for field in (population.field(coding.name) for coding in codings):
        scaled.append(output(len(gaps)))
        test = population.dialect.is_infinite(field.value) if field.form == "number" else None
        gaps.append(
            constant(0) if test is None else case((test, constant(1)), otherwise=constant(0))
        )
    rows = fenced(select(scaled, fenced(population.rows.select(gaps))))
    aggregates: list[Sql] = []
    for place, gap in enumerate(map(output, range(len(codings)))):
        aggregates.append(count_where(output(len(codings) + place).eq(1)))
        aggregates += [exp.Count(this=gap), exp.Sum(this=gap), exp.Sum(this=gap * gap)]
    forms: list[Form] = ["integer", "integer", "number", "number"]
    results = (
        column[0] for column in population.fetch(select(aggregates, rows), forms * len(codings))
    )
    moments = []
    for sampled, centre, unit in units:
        infinite, count = next(results), next(results)
        shift, square = (next(results) / count for _ in range(2))
        mean = min(max(centre + shift * unit, sampled.low), sampled.high)
        std = unit * math.sqrt(max(0.0, square - shift**2)) if unit else sampled.std
        moments.append((replace(sampled, count=count, mean=mean, std=std), infinite))
    return moments


def _iqr(population: Population, value: Sql, moments: Moments) -> float:
    """Exact without sorting: each scan counts in fine bins, within the bin that holds a rank."""
    if not 0 < moments.high - moments.low < math.inf:
        return 0.0
    rows, number = population.dialect.fenced(population.rows.select([value])), output(0)

    @cache
    def bins(low: float, high: float, whole: bool) -> list[tuple[float, float, int]]:
        first, last = population.dialect.double(low), population.dialect.double(high)
        inner = population.dialect.bucket(number, first, last, _QUANTILE_BINS)
        key = case((number <= first, constant(-1)), (number < last, inner))
        # The ends of the whole range were rounded here, not by the database.
        inside = has_value(number) if whole else exp.Between(this=number, low=first, high=last)
        aggregates: list[Sql] = [exp.Min(this=number), exp.Max(this=number), exp.Count(this=number)]
        query = select(aggregates, select([number, key], rows).where(inside)).group_by(output(1))
        return sorted(zip(*population.fetch(query, ["number", "number", "integer"]), strict=True))

    def ranked(rank: int) -> float:
        low, high, whole = moments.low, moments.high, True
        while low < high:
            counted_bins, whole = bins(low, high, whole), False
            passed = np.cumsum([count for _, _, count in counted_bins])
            place = min(int(np.searchsorted(passed, rank, side="right")), len(counted_bins) - 1)
            low, high, count = counted_bins[place]
            rank -= int(passed[place]) - count
        return low

    def quartile(quarter: int) -> float:
        before, rest = divmod((moments.count - 1) * quarter, 4)
        low = ranked(before)
        return low + (ranked(before + 1) - low) * rest / 4 if rest else low

    return quartile(3) - quartile(1)


def _circle(population: Population, value: Sql, period: float) -> tuple[float, float]:
    """The mean direction, and the RMS difference from the moments of each short arc.

    The second is exact but for the pairs in arcs that lie opposite each other.
    """
    double, fenced, turn = population.dialect.double, population.dialect.fenced, output(0)
    turns = fenced(population.rows.select([_divided(value, double(period))]))
    arc = population.dialect.cast(call("floor", turn * double(_ARCS)), "number")
    rows = select([turn, arc, _minus(turn * double(_ARCS), arc)], turns).where(has_value(turn))
    within, angle = case((output(2) > double(_TINY), output(2))), turn * double(math.tau)
    sums = (within, within * within, call("sin", angle), call("cos", angle))
    aggregates = [output(1), exp.Count(this=turn), *(exp.Sum(this=term) for term in sums)]
    forms: list[Form] = ["number", "integer", "number", "number", "number", "number"]
    columns = population.fetch(select(aggregates, rows).group_by(output(1)), forms)
    table = np.nan_to_num(np.array(columns, np.float64))
    arcs, counts, first, second, sines, cosines = table[:, table[0].argsort()]
    shares, centres = counts / counts.sum(), (arcs + first / counts) / _ARCS
    square = 2 * max(0.0, float(shares @ (second / counts - (first / counts) ** 2))) / _ARCS**2
    for share, centre in zip(shares, centres, strict=True):
        gaps = np.abs(centres - centre)
        square += share * float(shares @ np.minimum(gaps, 1 - gaps) ** 2)
    direction = math.atan2(sines.sum(), cosines.sum()) / math.tau % 1
    return direction * period, math.sqrt(square) * period


def _minus(value: Sql, other: Sql) -> Sql:
    return exp.Paren(this=exp.Sub(this=value.copy(), expression=other.copy()))


def _divided(value: Sql, other: Sql) -> Sql:
    return exp.Paren(this=exp.Div(this=value.copy(), expression=other.copy(), typed=True))
