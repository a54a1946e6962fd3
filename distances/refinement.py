"""Lowering a FastMap picture's stress by majorisation (SMACOF), in time linear in the rows.

A few hundred landmarks are laid out against each other. Every row then moves to where its
distances to those landmarks fit best, by a fixed number of steps that read no other row:

1. `LandmarkFrame` centres the landmarks' points P and divides them by `unit`.
2. The row's nearest landmark n is the first with the least d². If d²/unit² to it is not below
   `FAR`, the row keeps its FastMap place. Otherwise x = (start + moves[n]) / unit and v = 0.
3. In single precision, with a = w·sqrt(d²/unit²) for each landmark, `ROW_STEPS` times:
       pull = Σ (a / sqrt(|x - P|² + TINY) - w)·(x - P)      in the landmarks' order
       v = MOMENTUM·v + STRIDE·pull
       x = x + v
4. The row's place is centre + x·unit.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distances.columns import Encoded, Floats
from distances.fastmap import AXES
from distances.jit import kernel
from distances.metric import Metric
from distances.sweep import sweep
from distances.threads import Tick, in_parallel, no_tick

_Singles = NDArray[np.float32]

_LANDMARK_STEPS = 300
_LANDMARK_TOLERANCE = 1e-5  # The relative gain in a step at which the layout has settled.
ROW_STEPS = 14
MOMENTUM = 0.4
FAR = 1e24  # Beyond single precision, and so far off that only the direction could improve.
# Any factor below 2 on the majorising step still lowers the stress, and gets there sooner.
STRIDE = 1.7
TINY = 1e-24
_LANES = 64  # Rows that move together. A short block is padded, so every row runs the same code.


@dataclass(frozen=True, eq=False)
class Landmarks:
    """Rows with a FastMap place (`starts`), a refined place, and weights that add up to 1."""

    rows: Encoded
    starts: Floats
    points: Floats
    weights: Floats


@dataclass(frozen=True, eq=False)
class LandmarkFrame:
    """Landmarks centred and of unit size, for which single precision is enough."""

    points: _Singles  # Four rows: x, y, z and the weight.
    moves: Floats  # From each landmark's FastMap place to its centred refined place.
    centre: Floats
    unit: float

    @classmethod
    def of(cls, landmarks: Landmarks) -> "LandmarkFrame":
        centre = landmarks.weights @ landmarks.points
        centred = landmarks.points - centre
        unit = float(np.sqrt(2 * landmarks.weights @ np.square(centred).sum(axis=1)))
        points = np.ascontiguousarray(np.c_[centred / unit, landmarks.weights].T, np.float32)
        return cls(points, centred - landmarks.starts, centre, unit)


def lay_out(squares: Floats, starts: Floats, weights: Floats) -> Floats:
    """Refined points for landmarks with these d², turned to lie as close to `starts` as they can.

    The iteration finds a local minimum, so it runs from classical scaling too, and the better
    layout is kept.
    """
    unit = float(np.sqrt(weights @ squares @ weights))
    centre = weights @ starts
    if unit == 0:
        return starts
    distances = np.sqrt(squares) / unit
    first = (starts - centre) / unit
    if _majorise(distances, np.array(first.T, order="C"), weights, 1) < 1e-20:
        return starts
    layouts = [
        np.array(layout.T, order="C") for layout in (first, _classical(distances, weights, first))
    ]
    errors = in_parallel(
        lambda layout: _majorise(distances, layout, weights, _LANDMARK_STEPS), layouts
    )
    points = layouts[int(np.argmin(errors))].T
    points = points - weights @ points
    left, _, right = np.linalg.svd(np.einsum("i,ij,ik->jk", weights, points, first))
    return np.ascontiguousarray(points @ left @ right * unit + centre)


def refine(
    metric: Metric, landmarks: Landmarks, rows: Encoded, starts: Floats, tick: Tick = no_tick
) -> Floats:
    """The refined coordinates of rows whose FastMap coordinates are `starts`."""
    if np.array_equal(landmarks.starts, landmarks.points):
        return starts  # FastMap's picture is already exact.
    frame = LandmarkFrame.of(landmarks)
    coordinates = np.empty_like(starts)

    def consume(start: int, stop: int, squares: Floats) -> None:
        tile_starts, out = starts[start:stop], coordinates[start:stop]
        _refine_tile(squares, frame.points, frame.moves, tile_starts, frame.centre, frame.unit, out)

    sweep(metric, rows, landmarks.rows, consume, tick)
    return coordinates


def _classical(distances: Floats, weights: Floats, guess: Floats) -> Floats:
    """Weighted classical scaling, by subspace iteration. einsum sums in a fixed order."""
    inner = -0.5 * np.square(distances)
    inner -= np.einsum("ij,j->i", inner, weights)[:, None]
    inner -= np.einsum("i,ij->j", weights, inner)
    roots = np.sqrt(weights)[:, None]
    inner *= roots * roots.T
    basis = np.c_[guess * roots, inner[:, :: max(1, len(inner) // 5)]]
    for _ in range(8):
        basis = np.linalg.qr(np.einsum("ij,kj->ik", inner, basis.T.copy()))[0]
    small = np.einsum("ik,il->kl", basis, np.einsum("ij,kj->ik", inner, basis.T.copy()))
    values, vectors = np.linalg.eigh(small)
    leading = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :AXES]
    points = np.zeros_like(guess)
    points[:, : leading.shape[1]] = basis @ leading / roots
    return points


@kernel("reassoc", "contract")
def _majorise(distances: Floats, points: Floats, weights: Floats, steps: int) -> float:
    """Move the (3, n) points one at a time until they settle; give Σ w·w·(d - d̂)²."""
    error = np.inf
    for _ in range(steps):
        before, error = error, 0.0
        for i in range(len(weights)):
            x, y, z = points[0, i], points[1, i], points[2, i]
            pull_x = pull_y = pull_z = point_error = 0.0
            for j in range(len(weights)):
                dx, dy, dz = x - points[0, j], y - points[1, j], z - points[2, j]
                shown = np.sqrt(dx * dx + dy * dy + dz * dz + 1e-60)
                gap = distances[i, j] - shown
                pull = weights[j] * gap / shown
                pull_x, pull_y, pull_z = pull_x + pull * dx, pull_y + pull * dy, pull_z + pull * dz
                point_error += weights[j] * gap * gap
            points[0, i] = x + STRIDE * pull_x
            points[1, i] = y + STRIDE * pull_y
            points[2, i] = z + STRIDE * pull_z
            error += weights[i] * point_error
        if abs(before - error) <= _LANDMARK_TOLERANCE * error:
            break
    return error


@kernel("contract")
def _refine_tile(
    squares: Floats,
    points: _Singles,
    moves: Floats,
    starts: Floats,
    centre: Floats,
    unit: float,
    out: Floats,
) -> None:
    """Place each row of a tile, `_LANES` rows at a time."""
    count, inverse = len(moves), 1 / unit
    wanted = np.zeros((count, _LANES), np.float32)
    least, nearest = np.empty(_LANES), np.zeros(_LANES, np.int64)
    state = np.empty(3 * AXES * _LANES, np.float32)
    for first in range(0, len(out), _LANES):
        size = min(_LANES, len(out) - first)
        least[:] = np.inf
        for j in range(count):
            to_landmark, weight = squares[j, first:], points[3, j]
            for i in range(size):
                nearest[i] = j if to_landmark[i] < least[i] else nearest[i]
                least[i] = min(least[i], to_landmark[i])
            for i in range(size):
                wanted[j, i] = weight * np.sqrt(np.float32(to_landmark[i] * inverse * inverse))
        state[:] = 0
        for i in range(size):
            for axis in range(AXES):
                moved = starts[first + i, axis] + moves[nearest[i], axis]
                state[axis * _LANES + i] = moved * inverse
        _descend(wanted, points, state)
        for i in range(size):
            near = least[i] * inverse * inverse < FAR
            for axis in range(AXES):
                settled = centre[axis] + state[axis * _LANES + i] * unit
                out[first + i, axis] = settled if near else starts[first + i, axis]


@kernel("contract")
def _descend(wanted: _Singles, points: _Singles, state: _Singles) -> None:
    """Take the steps. `state` holds x, v and the pull, each as three runs of `_LANES` numbers.

    One array with constant offsets lets the compiler see that the runs do not overlap.
    """
    run, tiny = AXES * _LANES, np.float32(TINY)
    for _ in range(ROW_STEPS):
        for j in range(len(wanted)):
            x, y, z, weight = points[0, j], points[1, j], points[2, j], points[3, j]
            for i in range(_LANES):
                dx, dy, dz = state[i] - x, state[_LANES + i] - y, state[2 * _LANES + i] - z
                pull = wanted[j, i] * _inverse_root(tiny + dx * dx + dy * dy + dz * dz) - weight
                state[2 * run + i] += pull * dx
                state[2 * run + _LANES + i] += pull * dy
                state[2 * run + 2 * _LANES + i] += pull * dz
        for i in range(run):
            step = np.float32(MOMENTUM) * state[run + i] + np.float32(STRIDE) * state[2 * run + i]
            state[i], state[run + i], state[2 * run + i] = state[i] + step, step, 0


@kernel("contract")
def _inverse_root(square: Any) -> Any:
    """1/sqrt to five digits: a guess from the number's bits, then two of Newton's steps."""
    guess = np.int32(0x5F375A86 - (np.float32(square).view(np.int32) >> 1)).view(np.float32)
    half = np.float32(0.5) * square
    guess *= np.float32(1.5) - half * guess * guess
    return guess * (np.float32(1.5) - half * guess * guess)
