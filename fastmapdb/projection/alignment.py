"""Procrustes alignment: turning one picture of some rows to match another of the same rows."""

import math
from dataclasses import dataclass

import numpy as np

from distances.columns import Floats

_TIE_BREAK = 1e-10  # Where several rotations fit a flat picture, the smallest is chosen.


@dataclass(frozen=True, eq=False)
class Alignment:
    """The map `scale * points @ turn + shift`, where `turn` is a rotation that may mirror.

    `residual` is the root mean square gap that remains, as a share of the reference's own
    root mean square radius: 0 for pictures of one shape.
    """

    turn: Floats
    scale: float
    shift: Floats
    residual: float

    def apply(self, points: Floats) -> Floats:
        """Any points of the first picture, in the frame of the reference."""
        return self.scale * (points @ self.turn) + self.shift


def align(points: Floats, reference: Floats, scaling: bool = False) -> Alignment:
    """The alignment that brings each row of `points` nearest to that row of `reference`.

    Distances are kept unless `scaling`. Rows that are not finite in both are ignored.
    """
    if points.ndim != 2 or points.shape != reference.shape:
        raise ValueError(f"Cannot align points of shape {points.shape} with {reference.shape}.")
    identity = np.eye(points.shape[1])
    both = np.isfinite(points).all(axis=1) & np.isfinite(reference).all(axis=1)
    if not both.any():
        return Alignment(identity, 1.0, np.zeros(len(identity)), 0.0)
    source, source_centre, source_size = _standardised(points[both])
    target, target_centre, target_size = _standardised(reference[both])
    left, singular_values, right = np.linalg.svd(source.T @ target + _TIE_BREAK * identity)
    turn = left @ right
    scale = (
        float(singular_values.sum()) * target_size / source_size if scaling and source_size else 1.0
    )
    if target_size:
        residual = float(np.linalg.norm(scale * source_size / target_size * source @ turn - target))
    else:
        residual = math.inf if scale * source_size else 0.0
    return Alignment(turn, scale, target_centre - scale * source_centre @ turn, residual)


def _standardised(points: Floats) -> tuple[Floats, Floats, float]:
    """The points around their mean with a norm of 1, that mean, and the norm that they had."""
    centre = points[0] + (points - points[0]).mean(axis=0)  # Exact where all rows are equal.
    offsets = points - centre
    size = float(np.hypot.reduce(offsets.ravel()))
    return offsets / (size or 1.0), centre, size
