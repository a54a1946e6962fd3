"""Places labels near their anchors so that none covers another, in any flat units."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

Pair: TypeAlias = tuple[float, float]

_RINGS, _SPOKES = 4, 12
_STEP = 0.55  # Between rings, in the label's heights.


def place_labels(
    anchors: Sequence[Pair],
    sizes: Sequence[Pair],
    area: Pair,
    spared: Sequence[tuple[Pair, Pair]] = (),
) -> list[Pair | None]:
    """The centre of each label, or None where there is no room near its anchor.

    `sizes` are widths and heights. Labels stay between (0, 0) and `area`, and earlier ones get
    the better places. `spared` holds the centres and sizes of boxes to leave uncovered if possible.
    """
    centres: list[Pair | None] = []

    def is_free(centre: Pair, size: Pair, avoided: Sequence[tuple[Pair, Pair]]) -> bool:
        inside = all(size[i] / 2 <= centre[i] <= area[i] - size[i] / 2 for i in (0, 1))
        return inside and all(
            any(abs(centre[i] - other[i]) >= (size[i] + other_size[i]) / 2 for i in (0, 1))
            for other, other_size in (*zip(centres, sizes, strict=False), *avoided)
            if other is not None
        )

    for anchor, size in zip(anchors, sizes, strict=True):
        free = (
            place
            for avoided in (spared, ())
            for place in _around(anchor, _STEP * size[1], area)
            if is_free(place, size, avoided)
        )
        centres.append(next(free, None))
    return centres


def _around(anchor: Pair, step: float, area: Pair) -> Iterator[Pair]:
    """The anchor, then rings around it, each starting on the side away from the middle."""
    x, y = anchor
    yield anchor
    outward = math.atan2(y - area[1] / 2, x - area[0] / 2)
    for ring in range(1, _RINGS + 1):
        for spoke in sorted(range(-_SPOKES // 2, _SPOKES // 2), key=abs):
            angle = outward + spoke * math.tau / _SPOKES
            yield x + ring * step * math.cos(angle), y + ring * step * math.sin(angle)
