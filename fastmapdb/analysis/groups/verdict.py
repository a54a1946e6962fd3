"""Whether a table falls into groups at all: its groups beside those of tables that have none.

Any table can be cut into pieces. So the same cut is tried on two kinds of table without groups: the
table with each column shuffled and its gaps closed, and one Gaussian cloud of the table's shape.
"""

from collections.abc import Callable

import numpy as np

from distances.columns import Coded, Column, Encoded, Floats
from distances.threads import Tick, in_parallel
from fastmapdb.analysis.groups.partitions import Geometry, Partition, Singles
from fastmapdb.projection.annotators.groups import Verdict

TRIAL_ROWS = 1000
_FEW_VALUES = 12  # The gaps between so few values are those of categories, and are no evidence.
_CLEAR_SILHOUETTE, _CLEAR_CUT, _WEAK_CUT = 1.2, 0.4, 0.7  # As multiples of those without groups.
_ISLAND_SILHOUETTE, _ISLAND_CUT = 1.5, 0.5  # As multiples of the cloud's.


def verdict_on(
    sample: Encoded, measure: Callable[[Encoded], Singles], count: int, seed: int, tick: Tick
) -> Verdict:
    """The verdict on `count` groups in a `sample` that is in random order.

    `measure` gives the distances among any rows.
    """
    rows = sample[:TRIAL_ROWS]
    table = Geometry(measure(rows), count, seed)
    trials = int(np.clip(TRIAL_ROWS / len(rows), 2, 6))  # Few rows vary more, and cost less.

    def without_groups(trial: int) -> tuple[float, float, float]:
        random = np.random.default_rng([seed, trial])
        if trial < trials:
            columns = tuple(_shuffled(column, random) for column in rows.columns)
            distances = measure(Encoded(len(rows), columns))
        else:
            distances = _gaussian_like(table, random)
        partition = _plain_cut(Geometry(distances, count, seed), count)
        return partition.silhouette, partition.cut, _spacing(distances)

    real = _plain_cut(table, count)
    figures = np.reshape(in_parallel(without_groups, range(2 * trials), tick), (2, trials, 3))
    shuffled_silhouette, shuffled_cut, shuffled_spacing = figures[0].mean(axis=0)
    cloud_silhouette, cloud_cut, _ = figures[1].mean(axis=0)
    by_chance = max(shuffled_silhouette, cloud_silhouette, 0.0)
    margin = 1.05 + 1.5 / np.sqrt(len(rows))
    if real.silhouette <= margin * by_chance or real.cut > _WEAK_CUT * cloud_cut:
        # Categories make islands even when shuffled. They count if the columns go together.
        has_islands = (
            real.silhouette > _ISLAND_SILHOUETTE * max(cloud_silhouette, 0.0)
            and real.cut < _ISLAND_CUT * cloud_cut
        )
        go_together = margin * _spacing(table.distances) < shuffled_spacing
        return "weak" if has_islands and go_together else "none"
    apart = real.cut <= _CLEAR_CUT * min(shuffled_cut, cloud_cut)
    return "clear" if apart and real.silhouette >= _CLEAR_SILHOUETTE * by_chance else "weak"


def _plain_cut(geometry: Geometry, count: int) -> Partition:
    """The better candidate as k-means leaves it. Groups that no link joins count treble."""
    options = map(geometry.judged, geometry.candidates(count))
    return max(options, key=lambda cut: (cut.count, cut.merit * (3 if cut.cut == 0 else 1)))


def _spacing(distances: Singles) -> float:
    """The mean distance from a row to its fifth nearest."""
    rank = min(5, len(distances) - 1)
    return float(np.partition(distances[:300], rank, axis=1)[:, rank].mean())


def _shuffled(column: Column, random: np.random.Generator) -> Column:
    column = column[random.permutation(len(column))]
    return column if isinstance(column, Coded) else _without_gaps(column)


def _without_gaps(numbers: Floats) -> Floats:
    """The numbers with any sparse stretch between two dense ones closed up, at the same spread."""
    values = numbers[np.isfinite(numbers)]
    if len(np.unique(values)) <= _FEW_VALUES:
        return numbers
    knots = np.quantile(values, np.linspace(0, 1, int(np.clip(len(values) // 12, 3, 40))))
    steps = np.diff(knots)
    densest_beside = np.maximum(
        np.minimum.accumulate(steps), np.minimum.accumulate(steps[::-1])[::-1]
    )
    usual = np.maximum(densest_beside, np.median(steps[steps > 0]))
    closed_knots = np.r_[0, np.where(steps > 3 * usual, usual, steps).cumsum()]
    closed = np.interp(values, knots, closed_knots)
    shifted = numbers.copy()
    shifted[np.isfinite(numbers)] = values.min() + closed * (values.std() / closed.std())
    return shifted


def _gaussian_like(table: Geometry, random: np.random.Generator) -> Singles:
    """The distances within a Gaussian cloud that spreads along each axis as the table does."""
    spreads = table.scaling.std(axis=0)
    points = (random.normal(size=table.scaling.shape) * spreads).astype(np.float32)
    lengths = np.square(points).sum(axis=1)
    # The axes that the scaling left out add about the same to every distance.
    rest = max(0.0, float(np.square(table.distances).mean() - 2 * np.square(spreads).sum()))
    squares = lengths[:, None] + lengths - 2 * points @ points.T + rest
    np.fill_diagonal(squares, 0)
    return np.asarray(np.sqrt(np.maximum(squares, 0)), np.float32)
