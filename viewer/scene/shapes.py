"""The outlines of the classes' shapes, which the points and the legend share."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from fastmapdb.attributes.legend import Shape

SPRITE = 1.4  # Half the side of the square that holds any shape, in radii of the circle.
_TEXELS = 48


def _regular(corners: int, radii: tuple[float, ...], turn: float = 0) -> NDArray[np.float64]:
    angles = np.radians(turn + np.arange(corners) * 360 / corners)
    reach = np.resize(radii, corners)
    return np.column_stack([reach * np.sin(angles), -reach * np.cos(angles)])


def _plus(turn: float) -> NDArray[np.float64]:
    arm = np.array([-0.38 - 0.38j, -0.38 - 1.15j, 0.38 - 1.15j])
    corners = np.concatenate([arm * 1j**quarter for quarter in range(4)]) * 1j ** (turn / 90)
    return np.column_stack([corners.real, corners.imag])


# Corners with y down, sized to look as heavy as the circle of radius 1.
OUTLINES: dict[Shape, NDArray[np.float64]] = {
    "circle": _regular(32, (1,)),
    "square": _regular(4, (1.22,), 45),
    "triangle": _regular(3, (1.36,)),
    "triangle_down": _regular(3, (1.36,), 180),
    "diamond": _regular(4, (1.24,)),
    "plus": _plus(0),
    "cross": _plus(45),
    "star": _regular(10, (1.36, 0.64)),
}


@cache
def atlas() -> NDArray[np.uint8]:
    """The shapes side by side, each texel holding 0.5 + half its depth inside the outline."""
    steps = ((np.arange(_TEXELS) + 0.5) / _TEXELS * 2 - 1) * SPRITE
    texels = (steps[None, :] + 1j * steps[:, None])[..., None]
    fields = []
    for outline in OUTLINES.values():
        starts = outline[:, 0] + 1j * outline[:, 1]
        edges, offsets = np.roll(starts, -1) - starts, texels - starts
        distance = np.abs(offsets - edges * (offsets / edges).real.clip(0, 1)).min(axis=-1)
        winding = np.angle((offsets - edges) * offsets.conj()).sum(axis=-1)
        fields.append(np.where(np.abs(winding) > np.pi, distance, -distance))
    return np.asarray((np.hstack(fields) * 127.5 + 128).clip(0, 255), np.uint8)
