"""The compass of a picture's directions as one camera sees it: numbered arrows in a circle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fastmapdb.analysis.directions import Direction
from fastmapdb.export.label_places import Pair, place_labels

# In pixels, or in other units of about that size.
SIDE, RADIUS, NUMBER_SIZE = 140.0, 48.0, 14.0
HEADING, FIT_HEADING = "Directions", "fit (R²)"
EXPLANATION = (
    "An attribute grows, or a value gets more common, the way its arrow points. A short arrow "
    "points towards you or, if dashed, away. A fit of 1 is perfect."
)
_AWAY = -0.5  # An arrow is dashed once it points 30° behind the screen.


@dataclass(frozen=True)
class Arrow:
    """From the middle of the compass to `tip`, with y up. `number_at` is where its number goes."""

    tip: Pair
    number_at: Pair
    points_away: bool


def arrows_of(directions: Sequence[Direction], camera: NDArray[np.float64]) -> list[Arrow]:
    """Each direction's arrow. The rows of `camera` are right, up and the way to the eye."""
    seen = [(camera @ direction.vector).tolist() for direction in directions]
    tips, anchors = [], []
    for right, up, _ in seen:
        x, y, angle = SIDE / 2 + RADIUS * right, SIDE / 2 + RADIUS * up, math.atan2(up, right)
        gap = 0.65 * NUMBER_SIZE
        tips.append((x, y))
        anchors.append((x + gap * math.cos(angle), y + gap * math.sin(angle)))
    size = 0.75 * NUMBER_SIZE, NUMBER_SIZE
    places = place_labels(anchors, [size] * len(anchors), (SIDE, SIDE))
    return [
        Arrow(tip, place or anchor, nearness < _AWAY)
        for tip, place, anchor, (_, _, nearness) in zip(tips, places, anchors, seen, strict=True)
    ]
