"""Drawing the rows on flat axes: as markers, or as a shaded image where they are many."""

from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, IdentityTransform
from numpy.typing import NDArray

from fastmapdb.attributes.legend import Classes, ColourScale, Shape
from fastmapdb.export.outlier_rings import RING_COLOUR
from fastmapdb.export.rare_classes import rare_rows
from fastmapdb.plots.drawing.markers import MARKERS
from fastmapdb.spec import View

MOST_MARKERS = 25_000  # The sample of a streamed relation, with its rare classes.
_MOST_VECTORS = 2_000  # More markers than this make a slow SVG or PDF, so they become an image.
_MOST_RINGS = 300
_RARE_SIZE = 5.0  # In a crowd, the markers of rare classes grow up to this size.
_MOST_RARE = 5_000  # More markers than this would bury the common classes in their turn.


@dataclass(frozen=True)
class Marks:
    """How each row looks. Its shape is `outlines[codes[i]]`, and `size` is in points."""

    colours: NDArray[np.float32]
    codes: NDArray[np.uint8]
    outlines: tuple[Path, ...]
    outside: NDArray[np.bool_]
    rare: NDArray[np.bool_]
    size: float
    opacity: float
    ringed: NDArray[np.bool_] | None = None


def outline(shape: Shape) -> Path:
    """The shape's outline, about one unit across."""
    name, factor = MARKERS[shape]
    style = MarkerStyle(name)
    return style.get_path().transformed(style.get_transform() + Affine2D().scale(factor))


def marks_of(
    classes: Classes | ColourScale,
    outside: NDArray[np.bool_],
    view: View,
    ringed: NDArray[np.bool_] | None = None,
) -> Marks:
    """Marks that shrink and fade as the rows grow in number, unless `view` says otherwise."""
    rows = len(outside)
    shapes: tuple[Shape, ...] = ("circle",)
    codes = np.zeros(rows, np.uint8)
    if isinstance(classes, Classes):
        shapes, codes = classes.shapes, classes.codes
    # The view's size is in screen pixels, of 3/4 point each.
    size = 0.75 * view.point_size if view.point_size else _size_among(rows)
    opacity = view.opacity or (0.9 if rows <= 2_000 else 0.75)
    outlines = tuple(map(outline, shapes))
    colours, rare = classes.row_colours(), rare_rows(classes)
    return Marks(colours, codes, outlines, outside, rare, size, opacity, ringed)


def _size_among(rows: int) -> float:
    return float(np.clip(30 / rows**0.26, 2.4, 9))


def draw_marks(
    axes: Axes,
    marks: Marks,
    view_points: NDArray[np.float64],
    scale: float = 1.0,
    haze: float = 0.0,
) -> None:
    """Draw each row at `seen`: across, up, and nearness from 0 to 1. The axes' limits are set.

    `scale` multiplies the size. The farthest rows are smaller and paler by the share `haze`.
    """
    inside = np.flatnonzero(~marks.outside)
    rare = inside[marks.rare[inside]]
    sizes = np.bincount(marks.codes)[marks.codes[rare]]
    if len(rare) > _MOST_RARE:
        rare = rare[sizes < np.sort(sizes)[_MOST_RARE]]
    if len(inside) > MOST_MARKERS:
        _shade(axes, marks, view_points, inside, scale)
    elif len(common := np.setdiff1d(inside, rare)):
        _scatter(axes, marks, view_points, common, scale, haze)
    if len(rare):
        size = max(marks.size, min(_size_among(len(rare)), _RARE_SIZE))
        _scatter(axes, replace(marks, size=size), view_points, rare, scale, 0.0)
    if len(beyond := np.flatnonzero(marks.outside)):
        beyond = beyond[:: -(-len(beyond) // _MOST_RINGS)]
        size = (max(marks.size, 6) * scale) ** 2
        rings = axes.scatter(
            view_points[beyond, 0], view_points[beyond, 1], size, zorder=4, clip_on=False
        )
        rings.set(facecolor="none", edgecolor=marks.colours[beyond].tolist(), linewidth=scale)
    if marks.ringed is not None:
        _ring_outliers(axes, marks, view_points, np.flatnonzero(marks.ringed), scale)


def _ring_outliers(
    axes: Axes, marks: Marks, view_points: NDArray[np.float64], rows: NDArray[np.intp], scale: float
) -> None:
    """Ring `rows`, or an even sample of very many. Their markers go over the rings."""
    rows = rows[:: 1 + len(rows) // MOST_MARKERS]
    line = scale * (0.9 if len(rows) <= _MOST_RINGS else 0.45)
    size = (max(marks.size, 4) * scale + 4 * line) ** 2
    rings = axes.scatter(view_points[rows, 0], view_points[rows, 1], size, zorder=3, clip_on=False)
    rings.set(facecolor="none", edgecolor=RING_COLOUR, linewidth=line)
    rings.set_rasterized(len(rows) > _MOST_VECTORS)
    _scatter(axes, marks, view_points, rows, scale, 0.0)


def _scatter(
    axes: Axes,
    marks: Marks,
    view_points: NDArray[np.float64],
    rows: NDArray[np.intp],
    scale: float,
    haze: float,
) -> None:
    # One collection, drawn back to front, so that no class covers another by being drawn last.
    rows = np.random.default_rng(0).permutation(rows)
    rows = rows[np.argsort(view_points[rows, 2], kind="stable")]
    nearness = view_points[rows, 2]
    faded = haze * (nearness[-1] - nearness) / (np.ptp(nearness) or 1.0)
    colours = marks.colours[rows] + (1 - marks.colours[rows]) * faded[:, None]
    size = marks.size * scale
    points = PathCollection(
        [marks.outlines[code] for code in marks.codes[rows].tolist()],
        sizes=(size * (1 + haze / 2 - faded)) ** 2,
        offsets=view_points[rows, :2],
        offset_transform=axes.transData,
        transform=IdentityTransform(),
        facecolors=colours.clip(0, 1),
        edgecolors="white" if size >= 4 else "none",
        linewidths=0.35 if size >= 4 else 0,
        alpha=marks.opacity,
        rasterized=len(rows) > _MOST_VECTORS,
        zorder=3,
    )
    axes.add_collection(points, autolim=False)


def _shade(
    axes: Axes, marks: Marks, view_points: NDArray[np.float64], rows: NDArray[np.intp], scale: float
) -> None:
    """Every row counts: a pixel has its rows' mean colour, and is the more solid the more it has.

    A row weighs 1 / sqrt(its class's size), so that a small class shows through a large one.
    """
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    width, height = (max(1, int(side)) for side in axes.bbox.size)
    across = ((view_points[rows, 0] - left) * (width / (right - left))).astype(np.intp)
    up = ((view_points[rows, 1] - bottom) * (height / (top - bottom))).astype(np.intp)
    pixels = up.clip(0, height - 1) * width + across.clip(0, width - 1)
    weights = (np.bincount(marks.codes).clip(1) ** -0.5)[marks.codes[rows]]
    radius = max(1, round(marks.size * scale * 0.7))

    def total(values: NDArray[np.float64] | None) -> NDArray[np.float32]:
        grid = np.bincount(pixels, values, width * height).reshape(height, width)
        return _spread(grid.astype(np.float32), radius)

    counts, weight = total(None), total(weights).clip(1e-30)
    image = np.empty((height, width, 4), np.float32)
    for channel in range(3):
        image[..., channel] = total(weights * marks.colours[rows, channel]) / weight
    crowding = np.log(counts.clip(1)) / np.log(max(2, counts.max()))
    lone = marks.opacity / 2
    image[..., :3] *= 1 - 0.35 * crowding[..., None] ** 3
    image[..., 3] = np.where(counts > 0, lone + (1 - lone) * np.minimum(1, 1.3 * crowding), 0)
    axes.imshow(
        (image.clip(0, 1) * 255).astype(np.uint8),
        extent=(left, right, bottom, top),
        origin="lower",
        interpolation="nearest",
        aspect="auto",
        zorder=3,
    )


def _spread(grid: NDArray[np.float32], radius: int) -> NDArray[np.float32]:
    """Each pixel's sum over a disc around it."""
    padded, (height, width) = np.pad(grid, radius), grid.shape
    sums = np.zeros_like(grid)
    for row, column in np.ndindex(2 * radius + 1, 2 * radius + 1):
        if (row - radius) ** 2 + (column - radius) ** 2 <= radius**2 + radius // 2:
            sums += padded[row : row + height, column : column + width]
    return sums
