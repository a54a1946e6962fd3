"""The drawing of a heat map: the class mix as colour, and the rows for each area as strength."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb, to_rgba_array
from matplotlib.patches import Patch
from numpy.typing import NDArray

from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.drawing.sheet import Sheet
from fastmapdb.plots.kinds.heatmap.tiling import Tiling

_FAINTEST = 0.14  # The strength of the thinnest cell that holds a row.
_WASH = 0.45  # The most of a split cell's strength that stays behind its empty parts.
_SPECK = 1 / 400**2  # A cell with no more of the plane than this is too small to see alone.


def draw_cells(sheet: Sheet, tiling: Tiling, groups: PlotClasses) -> None:
    axes = sheet.axes
    x, y = tiling.x.pixels, tiling.y.pixels
    # In rows for the area of a cell of the first grid.
    first_area = tiling.areas[0] / (tiling.x.parts(1) * tiling.y.parts(1))
    densities = tiling.rows / tiling.areas * first_area
    full = _full_density(tiling, densities)
    image = _image(
        tiling, groups, _strength(densities / full), np.array(to_rgb(sheet.theme.ground))
    )
    extent = x.low, x.high, y.low, y.high
    axes.imshow(image, extent=extent, origin="lower", aspect="auto", interpolation="none", zorder=1)
    axes.grid(False)
    _outline(sheet, tiling)
    sheet.legend_of(groups)
    _density_key(sheet, full)


def _image(
    tiling: Tiling, groups: PlotClasses, strengths: NDArray[np.float64], ground: NDArray[np.float64]
) -> NDArray[np.uint8]:
    """The colour of each pixel, as `[y, x, channel]`.

    Most specks along a boundary are empty by chance, and would draw it as a gap. So specks are as
    strong as the cell they were cut from, and an empty one has the mix of the nearest rows.
    """
    colours = to_rgba_array(list(groups.colours))[:, :3]
    empty, specks = tiling.rows == 0, tiling.areas <= _SPECK * tiling.areas[0]
    mixes = tiling.counts @ colours / np.maximum(tiling.rows, 1)[:, None]
    mixes[empty] = mixes[tiling.parents[empty]]
    inherited = (strengths * ~empty)[tiling.parents]
    # The chance that a part would be empty if its cell's rows were spread evenly.
    by_chance = np.exp(-(tiling.rows / tiling.areas)[tiling.parents] * tiling.areas)
    wash = np.maximum(_WASH * by_chance * inherited, np.minimum(inherited, _FAINTEST / 2))
    strengths = np.where(specks, inherited, np.where(empty, wash, strengths))
    if len(gaps := np.flatnonzero(empty & specks & ~tiling.is_split)):
        from scipy.ndimage import distance_transform_edt

        nearest = distance_transform_edt(
            empty[tiling.owners], return_distances=False, return_indices=True
        )
        i, j = nearest[:, tiling.boxes[gaps, 0], tiling.boxes[gaps, 2]]
        mixes[gaps] = mixes[tiling.owners[i, j]]
    shades = np.round(255 * (ground + strengths[:, None] * (mixes - ground))).astype(np.uint8)
    return np.asarray(shades[tiling.owners.T])


def _strength(share: NDArray[np.float64]) -> NDArray[np.float64]:
    return _FAINTEST + (1 - _FAINTEST) * np.sqrt(np.minimum(share, 1))


def _full_density(tiling: Tiling, densities: NDArray[np.float64]) -> float:
    """The density drawn at full strength. The first grid sets it, so that redrawing keeps it."""
    return float(f"{densities[tiling.depths == 1].max(initial=1):.2g}")


def _outline(sheet: Sheet, tiling: Tiling) -> None:
    """The lines of the first grid, and fainter ones within those of its cells that are split."""
    x, y = tiling.x.pixels.edges, tiling.y.pixels.edges
    first = np.flatnonzero(tiling.is_split & (tiling.depths == 1))
    for cells, width, opacity in ((first, 0.3, 0.3), (np.zeros(1, np.intp), 0.7, 0.7)):
        lines = []
        for cell in cells:
            (left, right, bottom, top), depth = tiling.boxes[cell], int(tiling.depths[cell]) + 1
            xs, ys = x[tiling.x.cuts(depth, left, right)], y[tiling.y.cuts(depth, bottom, top)]
            lines += [[(cut, ys[0]), (cut, ys[-1])] for cut in xs[1:-1]]
            lines += [[(xs[0], cut), (xs[-1], cut)] for cut in ys[1:-1]]
        marks = LineCollection(lines, colors=sheet.theme.ground, linewidths=width, alpha=opacity)
        sheet.axes.add_collection(marks, autolim=False)


def _density_key(sheet: Sheet, full: float) -> None:
    steps = {max(1, round(float(f"{full / divisor:.1g}"))) for divisor in (3, 10, 100)}
    shown = [full, *sorted((step for step in steps if step < full), reverse=True)]
    entries: list[tuple[Artist, str]] = [
        (Patch(fc=(sheet.theme.muted, strength), lw=0), f"{rows:,.0f}{' or more' * (rows == full)}")
        for rows, strength in zip(shown, _strength(np.array(shown) / full).tolist(), strict=True)
    ]
    sheet.legend("rows per large cell", entries)
