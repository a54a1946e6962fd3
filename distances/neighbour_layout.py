"""Laying out rows so that neighbours stay together and islands keep their true arrangement.

Each row is tied to its nearest rows, and more loosely to its nearest in a small sample. The loose
ties hold a class together, which would otherwise break into confetti. The points then follow
`distances.forces` by gradient descent, and are scaled back to the distance's units.
"""

from dataclasses import dataclass

import numpy as np

from distances.columns import Encoded, Floats, Indices
from distances.forces import Graph, Singles, forces_on, tree_order
from distances.metric import Metric
from distances.nearest import Nearest, nearest_exactly
from distances.sweep import squares_between
from distances.threads import Tick, no_tick

NEIGHBOURS = 12
LANDMARKS = 128
_SAMPLE_NEIGHBOURS, _SAMPLE_ROWS, _SAMPLE_SHARE = 6, 400, 0.2
_SAMPLE_WEIGHT = 0.33  # The share of a row's ties that goes to the sample.
_LONELY = 1.5  # A row's ties weaken once they are this many times as long as its neighbours' are.
_REMOTE = 30.0  # A row that is this many times the table's size away stays where it starts.

# Each pair is for rows that are one smooth cloud, and for rows in clumps. The second setting parts
# islands well, but would tear a smooth cloud into threads.
_SIZES = (1.1, 2.0)  # The distances are scaled to a root mean square of this times rows^(1/3).
_SETTLING_ATTRACTIONS = (1.15, 1.5)
_CLUMPING_ROWS, _CLUMPING_RANKS = 400, slice(1, 8)
_CLUMPING_RATIOS = (0.88, 0.97)  # Wholly clumped below the first, and smooth above the second.

_STARTING_SIZE = 6.0
_STRESS_WEIGHT = 2.0
_GATHERING_STEPS, _GATHERING_ATTRACTION = 70, 4.0
_SETTLING_STEPS, _RESUMED_STEPS = 180, 50
_MOMENTUM = 0.8
_STEPS_PER_TREE = 8


@dataclass(frozen=True, eq=False)
class NeighbourPicture:
    """The rows' `points`, and the `grain`: the length below which two points count as together."""

    points: Floats
    grain: float


def lay_out_neighbours(
    metric: Metric,
    rows: Encoded,
    neighbours: Nearest,
    starts: Floats,
    random: np.random.Generator,
    tick: Tick = no_tick,
    earlier: Floats | None = None,
) -> NeighbourPicture:
    """Move distinct rows, which are in random order, from `starts` to their islands.

    `neighbours` holds each row's `NEIGHBOURS` nearest other rows. Given their points in an
    `earlier` picture of this kind, in its grains, they go on from there.
    """
    distances = np.sqrt(squares_between(metric, rows, rows[:LANDMARKS], _still(tick))).T
    size = _typical_size(distances)
    if len(rows) <= NEIGHBOURS or size == 0:
        return NeighbourPicture(starts, size or 1.0)
    moving = np.flatnonzero(np.median(distances, axis=1) < _REMOTE * size)
    landmarks = np.flatnonzero(moving < LANDMARKS)
    graph = _graph(metric, rows, neighbours, moving, _still(tick))

    clumping = _clumping(metric, rows[moving[:_CLUMPING_ROWS]], random, _still(tick))
    radius = float(np.interp(clumping, (0, 1), _SIZES)) * len(moving) ** (1 / 3)
    scale, centre = radius / size, starts[moving].mean(axis=0)
    wanted = np.ascontiguousarray(distances[moving][:, moving[landmarks]] * scale, np.float32)
    first = _shrunk((starts[moving] - centre) * scale, radius)
    if earlier is not None:
        first = earlier[moving] - earlier[moving].mean(axis=0)
    # Rows that start at one point would never part without the jitter.
    points = (first + random.normal(0, 0.01, first.shape)).astype(np.float32)
    settling = float(np.interp(clumping, (0, 1), _SETTLING_ATTRACTIONS))
    schedule = [_GATHERING_ATTRACTION] * _GATHERING_STEPS + [settling] * _SETTLING_STEPS
    if earlier is not None:
        schedule = schedule[-_RESUMED_STEPS:]
    _descend(points, graph, landmarks, wanted, _STRESS_WEIGHT / radius**2, schedule, tick)

    grain = _best_scale(points, landmarks, wanted) / scale
    placed = starts.copy()
    placed[moving] = centre + (points - points.mean(axis=0, dtype=np.float64)) * grain
    return NeighbourPicture(placed, grain)


def _still(tick: Tick) -> Tick:
    """A tick that lets the work be cancelled, and reports no progress."""
    return lambda done, total: tick(0, 1)


def _typical_size(distances: Floats) -> float:
    """The root mean square of the distances, with the few enormous ones cut down."""
    sample = distances[:2000]
    bound = 3 * np.quantile(sample, 0.8)
    return float(np.sqrt(np.square(np.minimum(sample, bound)).mean()))


def _shrunk(points: Floats, radius: float) -> Floats:
    """The bulk of the points drawn together, and the outliers left where they are.

    Ties are weak at a distance, so a class that starts spread over a large picture never gathers.
    """
    remoteness = np.linalg.norm(points, axis=1, keepdims=True) / radius
    factors: Floats = np.interp(remoteness, (1.2, 2.5), (min(1, _STARTING_SIZE / radius), 1))
    return points * factors


def _clumping(metric: Metric, sample: Encoded, random: np.random.Generator, tick: Tick) -> float:
    """From 0 to 1: how much nearer rows are to their neighbours than in a Gaussian cloud.

    The cloud has the rows' variance along each axis of their classical scaling.
    """
    squares = squares_between(metric, sample, sample, tick)
    squares = squares / (squares.max() or 1.0)
    centred = squares - squares.mean(axis=0)
    variances = np.linalg.eigvalsh((centred.mean(axis=1, keepdims=True) - centred) / 2)
    cloud = random.normal(size=squares.shape) * np.sqrt(variances.clip(0))
    lengths = np.square(cloud).sum(axis=1)
    cloud_squares = lengths[:, None] + lengths - 2 * cloud @ cloud.T

    def nearness(pairs: Floats) -> float:
        near = np.median(np.sort(pairs, axis=1)[:, _CLUMPING_RANKS].mean(axis=1))
        return float(np.sqrt(near / (np.median(pairs) or 1.0)))

    ratio = nearness(squares) / (nearness(cloud_squares) or 1.0)
    # Rounding hides the last digits, which depend on the number of BLAS threads.
    return round(float(np.interp(ratio, _CLUMPING_RATIOS, (1, 0))), 1)


def _graph(
    metric: Metric, rows: Encoded, neighbours: Nearest, moving: Indices, tick: Tick
) -> Graph:
    """The ties among the `moving` rows, which are numbered in that order."""
    count = len(rows)
    sample_size = int(np.clip(_SAMPLE_SHARE * count, _SAMPLE_NEIGHBOURS + 1, _SAMPLE_ROWS))
    in_sample = nearest_exactly(metric, rows[:sample_size], rows, _SAMPLE_NEIGHBOURS + 1, tick)
    ends = np.c_[neighbours.places, in_sample.without(np.arange(count)).places]
    by_rank = np.arange(1, NEIGHBOURS + 1) ** -0.25
    shares = np.r_[
        by_rank / by_rank.sum() * (1 - _SAMPLE_WEIGHT),
        np.full(_SAMPLE_NEIGHBOURS, _SAMPLE_WEIGHT / _SAMPLE_NEIGHBOURS),
    ]
    # An outlier's ties are weak, so that its true distances keep it outside.
    usual = _LONELY**2 * np.median(neighbours.squares[neighbours.places, -1], axis=1)
    lengths = np.median(neighbours.squares, axis=1)
    strengths = np.divide(usual, lengths, out=np.ones(count), where=lengths > usual)

    numbers = np.full(count + 1, -1)
    numbers[moving] = np.arange(len(moving))
    ends, weights = numbers[ends[moving]], strengths[moving, None] * shares / 2
    begins, tied = np.indices(ends.shape)[0], ends >= 0
    # A tie pulls on both of its rows.
    begins, ends = np.r_[begins[tied], ends[tied]], np.r_[ends[tied], begins[tied]]
    order = np.argsort(begins, kind="stable")
    return Graph(
        np.r_[0, np.bincount(begins, minlength=len(moving)).cumsum()],
        ends[order].astype(np.int32),
        np.tile(weights[tied], 2)[order].astype(np.float32),
    )


def _descend(
    points: Singles,
    graph: Graph,
    landmarks: Indices,
    wanted: Singles,
    stress_weight: float,
    schedule: list[float],
    tick: Tick,
) -> None:
    """Take one step for each strength of attraction in `schedule`, with momentum and gains."""
    velocity, gains = np.zeros_like(points), np.ones_like(points)
    for step, attraction in enumerate(schedule):
        tick(step, len(schedule))
        if step % _STEPS_PER_TREE == 0:
            order = tree_order(points)
        forces = forces_on(points, order, graph, landmarks, wanted)
        force = forces.attraction + (forces.repulsion + stress_weight * forces.stress) / attraction
        gains = np.where(force * velocity > 0, gains + 0.2, gains * 0.8 + 0.01)
        velocity = _MOMENTUM * velocity + gains * force
        points += velocity


def _best_scale(points: Singles, landmarks: Indices, wanted: Singles) -> float:
    """The factor on the points that gives them the least stress against the landmarks."""
    sample = points[:5000].astype(np.float64)
    shown = np.sqrt(sum(np.square(axis[:, None] - axis[landmarks]) for axis in sample.T))
    return float((shown * wanted[:5000]).sum() / (np.square(shown).sum() or 1.0))
