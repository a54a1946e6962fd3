"""Each point's colour and shape, packed for the shaders."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fastmapdb.attributes.legend import Classes, ColourScale
from fastmapdb.export.rare_classes import rare_rows
from viewer.scene.shapes import OUTLINES


@dataclass(frozen=True, eq=False)
class Styles:
    """Like a `Cloud`, these can be made on any thread."""

    vertices: NDArray[np.float32]  # (rows, 2): the colour, and the shape's place in the atlas.
    groups: NDArray[np.uint8]  # Each group keeps some of its rows while the camera moves.
    rare: NDArray[np.bool_] | None = None  # The rows that are drawn in front, if there are any.

    @classmethod
    def of(cls, classes: Classes | ColourScale) -> Self:
        colours = classes.row_colours()
        vertices = np.zeros((len(colours), 2), np.float32)
        # A float32 holds 24 bits exactly: one byte each of red, green and blue.
        vertices[:, 0] = np.rint(colours * 255) @ np.array([65536, 256, 1], np.float32)
        if isinstance(classes, ColourScale):
            return cls(vertices, np.isnan(classes.positions).view(np.uint8))
        places = np.array([list(OUTLINES).index(shape) for shape in classes.shapes])
        vertices[:, 1] = places[classes.codes]
        rare = rare_rows(classes)
        return cls(vertices, classes.codes, rare if rare.any() else None)
