"""Means, spreads and Pearson's r of pairs of columns, over the rows that have both."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from sqlglot import exp

from fastmapdb.plots.scope import Scope
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.statement import Sql, case, constant, count_rows, is_null, output, select

WIDEST = 900  # Aggregates in one query. Oracle allows 1,000, PostgreSQL 1,664 and SQLite 2,000.
_LEAST_KEPT = 1e-4  # The share of a sum of squares that must outlast the subtraction of the mean.
_NUDGE = 1e-100  # Keeps products from underflowing, which is an error in PostgreSQL.

Pair: TypeAlias = tuple[int, int]
# A sum: the columns to multiply (none for a count), and those that must also have a value.
_Term: TypeAlias = tuple[tuple[int, ...], tuple[int, ...]]


@dataclass(frozen=True)
class PairMoments:
    """Spreads are standard deviations of the population. `r` is None if either is 0."""

    count: int
    means: tuple[float, float] = (0.0, 0.0)
    spreads: tuple[float, float] = (0.0, 0.0)
    r: float | None = None
    doubtful: bool = False  # Too many digits cancelled.


@dataclass(frozen=True)
class _Scaling:
    """Taking `centre` from a column and multiplying by `scale` brings it near 0 and 1."""

    centre: float
    scale: float
    varies: bool
    complete: bool


def moments(scope: Scope, values: Sequence[Sql], pairs: Sequence[Pair]) -> list[PairMoments]:
    """The moments of each pair of places in `values`, which are finite doubles or null.

    Columns are centred before they are multiplied, so a large offset costs no digits. A pair
    whose rows lie far from a column's centre is measured again, about the centre of those rows.
    """
    measured = _measured(scope, values, pairs)
    again = [place for place, pair in enumerate(measured) if pair.doubtful]
    paired = [
        case((exp.not_(is_null(values[other])), values[first]))
        for place in again
        for first, other in (pairs[place], pairs[place][::-1])
    ]
    twos = [(place, place + 1) for place in range(0, len(paired), 2)]
    for place, better in zip(again, _measured(scope, paired, twos), strict=True):
        measured[place] = better
    return measured


def _measured(scope: Scope, values: Sequence[Sql], pairs: Sequence[Pair]) -> list[PairMoments]:
    frames, measured = list(_frames(scope, values)), []
    for batch, terms in _batches(pairs, frames):
        places = sorted({place for pair in batch for place in pair})
        centred = scope.rows.select([_centred(scope, values[p], frames[p]) for p in places])
        columns = {place: position for position, place in enumerate(places)}
        query = select([_sum(term, columns) for term in terms], scope.dialect.fenced(centred))
        row = scope.fetch(query, ["number" if factors else "integer" for factors, _ in terms])
        sums = {term: column[0] or 0 for term, column in zip(terms, row, strict=True)}
        for x, y in batch:
            measured.append(
                _from_sums(frames[x], frames[y], [sums[t] for t in _terms(x, y, frames)])
            )
    return measured


def _frames(scope: Scope, values: Sequence[Sql]) -> Iterator[_Scaling]:
    aggregates = (exp.Count, exp.Min, exp.Max, exp.Sum)
    forms: list[Form] = ["integer", "number", "number", "number"]
    step = WIDEST // len(aggregates)
    for start in range(0, len(values), step):
        some = values[start : start + step]
        wanted = [of(this=output(place)) for place in range(len(some)) for of in aggregates]
        query = select([count_rows(), *wanted], scope.rows.select(some))
        row = scope.fetch(query, ["integer", *forms * len(some)])
        rows, *figures = (column[0] or 0 for column in row)
        for place in range(0, len(figures), len(aggregates)):
            count, low, high, total = figures[place : place + len(aggregates)]
            power = max(-1000, math.frexp(high / 2 - low / 2)[1])
            centre = max(low, min(high, total / max(count, 1)))
            yield _Scaling(centre, math.ldexp(1, -power), low < high, count == rows)


def _centred(scope: Scope, value: Sql, frame: _Scaling) -> Sql:
    away = exp.Paren(this=exp.Sub(this=value, expression=scope.double(frame.centre)))
    scaled = exp.Mul(this=away, expression=scope.double(frame.scale))
    return exp.Add(this=scaled, expression=scope.double(_NUDGE))


def _terms(x: int, y: int, frames: Sequence[_Scaling]) -> list[_Term]:
    """n, Σx, Σy, Σx², Σy² and Σxy. Pairs of columns without gaps share all but the last."""
    gaps = [place for place in sorted({x, y}) if not frames[place].complete]
    products = ((), (x,), (y,), (x, x), (y, y), (x, y))
    return [(factors, tuple(gap for gap in gaps if gap not in factors)) for factors in products]


def _batches(
    pairs: Sequence[Pair], frames: Sequence[_Scaling]
) -> Iterator[tuple[list[Pair], list[_Term]]]:
    """A pair's sums all come from one query, and so from the same rows."""
    batch: list[Pair] = []
    terms: dict[_Term, None] = {}
    for pair in pairs:
        pair_terms = dict.fromkeys(_terms(*pair, frames))
        if len(terms) + len(pair_terms) > WIDEST:
            yield batch, list(terms)
            batch, terms = [], {}
        batch.append(pair)
        terms |= pair_terms
    if batch:
        yield batch, list(terms)


def _sum(term: _Term, columns: dict[int, int]) -> Sql:
    factors, needed = ([output(columns[place]) for place in places] for places in term)
    value = factors[0] if factors else constant(1)
    if len(factors) == 2:
        value = exp.Mul(this=value, expression=factors[1])
    for column in needed:
        value = case((is_null(column), exp.Null()), otherwise=value)
    return exp.Sum(this=value) if factors else exp.Count(this=value)


def _from_sums(x: _Scaling, y: _Scaling, sums: Sequence[float]) -> PairMoments:
    count = int(sums[0])
    if not count:
        return PairMoments(0)
    mx, my, xx, yy, xy = (total / count for total in sums[1:])
    sx = math.sqrt(max(xx - mx * mx, 0)) if x.varies and count > 1 else 0.0
    sy = math.sqrt(max(yy - my * my, 0)) if y.varies and count > 1 else 0.0
    cancelled = (x.varies and sx * sx <= _LEAST_KEPT * xx) or (
        y.varies and sy * sy <= _LEAST_KEPT * yy
    )
    return PairMoments(
        count,
        (x.centre + mx / x.scale * x.varies, y.centre + my / y.scale * y.varies),
        (sx / x.scale, sy / y.scale),
        max(-1.0, min(1.0, (xy - mx * my) / sx / sy)) if sx and sy else None,
        cancelled and count > 1,
    )
