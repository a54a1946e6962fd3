"""What the picture's directions mean: the attributes that change along a straight line of it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from distances.columns import Coded, Column, Floats, present
from distances.metric import Term
from fastmapdb.analysis.phrases import shortened
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.projection import Projection

SAMPLE_ROWS = 4_000
MOST_DIRECTIONS = 5
LEAST_FIT = 0.5
_CHANCE = 0.01  # How often unrelated attributes may give any direction at all.
_MOST_LEVELS = 8  # The commonest levels of a category are tried.
_LEAST_ROWS = 5  # With a level, and without it.
_NEAR_SHARE = 0.9  # The other rows are drawn in to the edge of these, to limit their leverage.
_THIN = 0.05  # The picture is flat along an axis with less than this share of its widest spread.
_RIDGE = 0.02  # Of the widest variance. It keeps an arrow from leaning towards a thin axis.
_AFFIRMATIVE = ("true", "yes", "y", "t", "1")


@dataclass(frozen=True)
class Direction:
    """The unit `vector` along which an attribute grows, or its `level` becomes more common.

    `fit` is R², from 0 to 1, between a row's rank in the attribute and its place along `vector`.
    """

    name: str
    level: str | None
    vector: tuple[float, ...]
    fit: float

    @property
    def label(self) -> str:
        """The attribute and any level, on one short line."""
        name = shortened(self.name)
        return name if self.level is None else f"{name} = {shortened(self.level) or '“”'}"

    def __str__(self) -> str:
        x, y, z = self.vector
        return f"{self.label}: towards ({x:z.2f}, {y:z.2f}, {z:z.2f}), R² {self.fit:.2f}"


def directions_of(projection: Projection, progress: Progress = silent) -> tuple[Direction, ...]:
    """The distance's attributes that a straight direction fits well, the best first, once each."""
    count, terms = len(projection.coordinates), projection.metric.terms
    rng = np.random.default_rng(projection.spec.seed)
    sample = np.sort(rng.choice(count, min(count, SAMPLE_ROWS), replace=False))
    if len(sample) < _LEAST_ROWS:
        return ()
    points = _drawn_in(projection.coordinates[sample])
    candidates: list[tuple[Direction, float]] = []
    for done, (term, column) in enumerate(zip(terms, projection.encoded.columns, strict=True)):
        progress("Finding directions", done, len(terms))
        sampled = column[sample]
        known = present(sampled)
        if known.sum() < max(_LEAST_ROWS, len(sample) / 10):
            continue
        for level, values in _quantities(term, sampled[np.flatnonzero(known)]):
            vector, fit, chance = _fitted(points[known], values)
            candidates.append((Direction(term.name, level, vector, fit), chance))
    best: dict[str, Direction] = {}
    for direction, chance in sorted(candidates, key=lambda candidate: -candidate[0].fit):
        if direction.fit >= LEAST_FIT and chance * len(candidates) <= _CHANCE:
            best.setdefault(direction.name, direction)
    return tuple(best.values())[:MOST_DIRECTIONS]


def _drawn_in(points: Floats) -> Floats:
    """The points around their median, scaled so that most lie in the unit ball, and all kept in."""
    offsets = points - np.median(points, axis=0)
    lengths = np.hypot.reduce(offsets, axis=1)
    radius = np.quantile(lengths, _NEAR_SHARE) or lengths.max() or 1.0
    return np.asarray(offsets / np.maximum(lengths, radius)[:, None])


def _quantities(term: Term, column: Column) -> Iterator[tuple[str | None, Floats]]:
    """The values to fit: an ordered attribute's own, or 0 and 1 for each common level."""
    if not isinstance(column, Coded):
        if term.form == "line":  # Values round a period grow in no direction.
            yield None, column
    elif term.form == "steps":
        yield None, column.codes.astype(np.float64)
    else:
        codes, counts = np.unique(column.codes, return_counts=True)
        levels = [
            (str(column.labels[int(codes[place])].as_py()), codes[place])
            for place in np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
            if _LEAST_ROWS <= counts[place] <= len(column) - _LEAST_ROWS
        ]
        if len(codes) == 2:  # One level says it all: "yes", or else the rarer.
            levels = [level for level in levels if level[0].lower() in _AFFIRMATIVE] or levels[1:]
        for label, code in levels:
            yield label, (column.codes == code).astype(np.float64)


def _fitted(points: Floats, values: Floats) -> tuple[tuple[float, ...], float, float]:
    """The gradient of a ridge regression of the values' ranks on the points, R² and its p-value.

    Places along the gradient count as they are or by rank, whichever fits better: the first
    suits two islands, and the second a long tail.
    """
    ranks, points = _centred_ranks(values), points - points.mean(axis=0)
    # A product of matrices would wake BLAS's threads, which then spin.
    variances, axes = np.linalg.eigh(np.einsum("ij,ik->jk", points, points))
    wide = variances > _THIN**2 * variances[-1]
    axes, variances = axes[:, wide], variances[wide] + _RIDGE * variances[-1]
    gradient = axes @ (np.einsum("i,ij->j", ranks, points) @ axes / variances)
    if not (length := np.hypot.reduce(gradient)):
        return (0.0, 0.0, 0.0), 0.0, 1.0
    vector = gradient / length
    places = np.einsum("ij,j->i", points, vector)
    linear_fit = _r_squared(ranks, places)
    fit = max(linear_fit, _r_squared(ranks, _centred_ranks(places)))
    return tuple(vector.tolist()), fit, _chance_of(linear_fit, len(ranks))


def _centred_ranks(values: Floats) -> Floats:
    """Ranks with a mean of 0. Equal values share their mean rank."""
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - counts / 2 - len(values) / 2)[codes])


def _r_squared(one: Floats, other: Floats) -> float:
    """The squared correlation of two centred series."""
    squares = float(np.square(one).sum() * np.square(other).sum())
    return min(float((one * other).sum()) ** 2 / squares, 1.0) if squares else 0.0


def _chance_of(fit: float, rows: int) -> float:
    """About how often unrelated values fit so well, erring high.

    Their R² on three axes follows Beta(3/2, b). Beta(2, b) lies above it, and has this tail.
    """
    b = (rows - 4) / 2
    return float((1 - fit) ** b * (1 + b * fit))
