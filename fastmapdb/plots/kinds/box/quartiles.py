"""Each class's exact quartiles, whiskers, moments and outliers, by window functions."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from sqlglot import exp

from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import (
    Sql,
    case,
    constant,
    count_rows,
    count_where,
    extremes,
    output,
    select,
    window,
)

# On each side of a box, this many of the farthest outliers are kept, and as many of the rest.
OUTLIERS = 50

_CODE, _VALUE = output(0), output(1)


@dataclass(frozen=True)
class Box:
    """One class. `shift` is its mean less its median, and `squares` is the sum of squares about
    the mean, both in the unit that `boxes` was given."""

    count: int
    q1: float
    median: float
    q3: float
    whisker_low: float = math.nan
    whisker_high: float = math.nan
    min: float = math.nan
    max: float = math.nan
    below: int = 0
    above: int = 0
    shift: float = 0.0
    squares: float = 0.0
    outliers: list[float] = field(default_factory=list)

    @property
    def fence_low(self) -> float:
        return self.q1 - 1.5 * (self.q3 - self.q1)

    @property
    def fence_high(self) -> float:
        return self.q3 + 1.5 * (self.q3 - self.q1)

    @property
    def whiskers(self) -> list[tuple[float, float]]:
        """The two as drawn: from the box outward, even where the last value lies inside it."""
        low, high = min(self.whisker_low, self.q1), max(self.whisker_high, self.q3)
        return [(self.q1, low), (self.q3, high)]


def boxes(scope: Scope, rows: exp.Select, unit: float) -> dict[int, Box]:
    """By class, from `rows` of a class's code and a number. `unit` is about their range."""
    by_class = _quartiles(scope, rows)
    return _with_whiskers(scope, rows, by_class, unit) if by_class else {}


def per_class(scope: Scope, numbers: Mapping[int, float]) -> Sql:
    """The number of a row's class, whose code is the first column; null for any other class."""
    ifs = [
        exp.If(this=constant(code), true=scope.double(number)) for code, number in numbers.items()
    ]
    return exp.Case(this=_CODE.copy(), ifs=ifs)


def _quartiles(scope: Scope, rows: exp.Select) -> dict[int, Box]:
    """From the two rows around each. Not every database has percentile_cont, or rounds it alike."""
    rank, size = output(2), output(3)
    places = window(exp.RowNumber(), partition=[_CODE], order=[_VALUE])
    ranked = select([_CODE, _VALUE, places, window(count_rows(), [_CODE])], rows)
    near = [exp.Abs(this=(rank - 1) * 4 - (size - 1) * quarter) < 4 for quarter in (1, 2, 3)]
    query = select([_CODE, _VALUE, rank, size], ranked).where(exp.or_(*near))
    codes, values, ranks, sizes = scope.fetch(query, ["integer", "number", "integer", "integer"])
    at = dict(zip(zip(codes, ranks, strict=True), values, strict=True))

    def quartile(code: int, count: int, quarter: int) -> float:
        before, rest = divmod((count - 1) * quarter, 4)
        low, high = at[code, before + 1], at[code, before + 1 + (rest > 0)]
        gap = high - low
        return float(low + gap * rest / 4 if rest < 2 else high - gap * (4 - rest) / 4)

    return {
        code: Box(
            count, quartile(code, count, 1), quartile(code, count, 2), quartile(code, count, 3)
        )
        for code, count in sorted(set(zip(codes, sizes, strict=True)))
    }


def _with_sides(scope: Scope, rows: exp.Select, by_class: dict[int, Box]) -> exp.Select:
    """`rows` with their side (-1 below the fences, 0 within, 1 above) and their class's median."""
    low, high, median = (
        per_class(scope, {code: getattr(box, name) for code, box in by_class.items()})
        for name in ("fence_low", "fence_high", "median")
    )
    side = case((low > _VALUE, constant(-1)), (high < _VALUE, constant(1)), otherwise=constant(0))
    return select([_CODE, _VALUE, side, median], rows).where(_CODE.isin(*by_class))


def _with_whiskers(
    scope: Scope, rows: exp.Select, by_class: dict[int, Box], unit: float
) -> dict[int, Box]:
    side, gap = output(2), exp.Paren(this=_VALUE - output(3))
    # About the median, squares cancel little whatever the offset; in `unit`, they cannot overflow.
    # PostgreSQL refuses a product that underflows, so what is too small to matter is left out.
    scaled = exp.Div(this=gap, expression=scope.double(unit), typed=True)
    matters = case((exp.Abs(this=gap) > scope.double(unit * 1e-150), scaled))
    centred = select([_CODE, _VALUE, side, matters], _with_sides(scope, rows, by_class))
    inside, deviation = case((side.eq(0), _VALUE)), output(3)
    counts = [count_rows(), count_where(side < 0), count_where(side > 0)]
    ends = extremes(inside, _VALUE)
    sums = [exp.Sum(this=deviation), exp.Sum(this=deviation * deviation)]
    columns = scope.fetch(
        select([_CODE, *counts, *ends, *sums], scope.dialect.fenced(centred)).group_by(_CODE),
        [*["integer"] * 4, *["number"] * 6],  # type: ignore[list-item]
    )
    whole = {}
    for code, count, below, above, low, high, least, most, first, second in zip(
        *columns, strict=True
    ):
        box, shift = by_class[code], (first or 0.0) / count
        whole[code] = replace(
            box,
            count=count,
            whisker_low=box.q1 if low is None else low,
            whisker_high=box.q3 if high is None else high,
            min=least,
            max=most,
            below=below,
            above=above,
            shift=shift,
            squares=max(0.0, (second or 0.0) - count * shift**2),
        )
    return dict(sorted(whole.items()))


def with_outliers(scope: Scope, rows: exp.Select, by_class: dict[int, Box]) -> dict[int, Box]:
    """The boxes with their farthest outliers, and the rest thinned at even steps of rank."""
    if not any(box.below or box.above for box in by_class.values()):
        return by_class
    side, rank, size = output(2), output(2), output(3)
    keys, farthest = [_CODE, side], exp.Ordered(this=_VALUE * side, desc=True)
    places = [window(exp.RowNumber(), keys, [farthest]), window(count_rows(), keys)]
    ranked = select([_CODE, _VALUE, *places], _with_sides(scope, rows, by_class)).where(side.neq(0))
    stepped = exp.Mod(this=exp.Paren(this=rank * OUTLIERS), expression=size) < OUTLIERS
    kept = exp.or_(rank <= OUTLIERS, size <= 2 * OUTLIERS, stepped)
    query = select([_CODE, _VALUE], ranked).where(kept)
    pairs = sorted(zip(*scope.fetch(query, ["integer", "number"]), strict=True))
    return {
        code: replace(box, outliers=[value for value_code, value in pairs if value_code == code])
        for code, box in by_class.items()
    }
