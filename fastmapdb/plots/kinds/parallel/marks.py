"""Drawing parallel coordinates: upright axes, each with its own scale, and bands or lines."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from fastmapdb.attributes.legend import COLOURS
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.plane import AxisRange
from fastmapdb.plots.drawing.sheet import Sheet
from fastmapdb.plots.drawing.ticks import TickLabels, round_places
from fastmapdb.plots.kinds.parallel.mixture import Floats
from fastmapdb.plots.kinds.parallel.tables import Band, RowLines

_FAINTEST, _STRONGEST = 0.07, 0.55  # The opacity of a band without weight, and of the heaviest.
_MOST_TICKED = 12  # With more axes, only their ends are labelled, and along them.
_MOST_LISTED = 14


def draw_axes(sheet: Sheet, sides: Sequence[AxisRange]) -> None:
    for place, side in enumerate(sides):
        _axis(sheet, place, side, len(sides) > _MOST_TICKED)
    margin = 0.07 * (len(sides) - 1)
    sheet.axes.set(xlim=(-margin, len(sides) - 1 + margin / 2), ylim=(-0.04, 1.04), yticks=[])
    sheet.axes.spines[:].set_visible(False)
    sheet.levels("x", "", [side.quantity.name for side in sides])


def draw_bands(
    sheet: Sheet, sides: Sequence[AxisRange], groups: PlotClasses, bands: Sequence[Band]
) -> None:
    across, classed = np.arange(len(sides)), groups.name is not None
    heaviest = max(band.weight for band in bands)
    entries: list[tuple[Artist, str]] = []
    for place, band in enumerate(bands):
        colour = groups.colours[band.group] if classed else COLOURS[place % len(COLOURS)]
        opacity = _FAINTEST + (_STRONGEST - _FAINTEST) * band.weight / heaviest
        low, middle, high = (
            np.clip(_heights(sides, band.means + n * band.deviations), 0, 1) for n in (-1, 0, 1)
        )
        fill = to_rgba(colour, opacity)
        sheet.axes.fill_between(across, low, high, facecolor=fill, lw=0, zorder=2 - band.weight)
        sheet.axes.plot(across, middle, color=colour, alpha=opacity + 0.4, lw=1.2, marker=".", ms=4)
        share = f"{band.weight:.0%}" if band.weight >= 0.0095 else f"{band.weight:.2%}"
        words = f"{groups.labels[band.group]}: {share}" if classed else f"{place + 1}: {share}"
        entries.append((Patch(facecolor=fill, edgecolor=colour, lw=0.8), words))
    if len(entries) <= _MOST_LISTED:
        sheet.legend(groups.name or "Share of rows", entries)
    else:
        sheet.legend_of(groups)
    sheet.notes.append("A band is a cluster's mean ± 1 standard deviation; stronger has more rows")


def draw_lines(
    sheet: Sheet, sides: Sequence[AxisRange], groups: PlotClasses, lines: RowLines
) -> None:
    heights = _heights(sides, lines.values)
    across = np.broadcast_to(np.arange(len(sides)), heights.shape)
    opacity = float(np.clip(5 / np.sqrt(len(heights)), 0.1, 0.85))
    colours = to_rgba_array(list(groups.colours), opacity)[lines.codes]
    shuffled = np.random.default_rng(0).permutation(len(heights))  # So that no class lies on top.
    paths = list(np.stack([across, heights], -1)[shuffled])
    sheet.axes.add_collection(LineCollection(paths, colors=colours[shuffled], linewidths=0.9))
    absent = np.pad(np.isnan(heights), ((0, 0), (1, 1)), constant_values=True)
    alone = ~absent[:, 1:-1] & absent[:, :-2] & absent[:, 2:]
    sheet.axes.scatter(across[alone], heights[alone], 14, colours[np.nonzero(alone)[0]], lw=0)
    sheet.legend_of(groups)


def _heights(sides: Sequence[AxisRange], values: Floats) -> Floats:
    """Values, with the axes as their last dimension, from 0 to 1."""
    heights = [_height(side, values[..., place]) for place, side in enumerate(sides)]
    return np.stack(heights, -1)


def _height(side: AxisRange, values: Floats) -> Floats:
    if side.low == side.high:
        return values * 0 + 0.5
    return (values - side.low) / (side.high - side.low)


def _axis(sheet: Sheet, place: int, side: AxisRange, crowded: bool) -> None:
    axes, theme, labels = sheet.axes, sheet.theme, TickLabels(side.quantity)
    axes.plot([place, place], [0, 1], color=theme.muted, lw=0.9, zorder=3)
    ticks = round_places(side.quantity, side.low, side.high, 6) if side.low < side.high else []
    if len(ticks) < 2:
        ticks = sorted({side.low, side.high})
        words = [labels(tick) for tick in ticks]
    else:
        ticks = [ticks[0], ticks[-1]] if crowded else ticks
        words = labels.format_ticks(ticks)
    heights = _height(side, np.array(ticks))
    axes.plot([place] * len(ticks), heights, ls="", marker=0, ms=3, color=theme.muted, zorder=3)
    for height, label in zip(heights.tolist(), words, strict=True):
        axes.annotate(
            label.replace("\n", " ") if crowded else label,
            (place, height),
            (-3 if crowded else -5, 0),
            textcoords="offset points",
            rotation=90 * crowded,
            ha="right",
            va=("top" if height > 0.5 else "bottom") if crowded else "center",
            size=7 if crowded else 8,
            path_effects=[withStroke(linewidth=2.2, foreground=theme.ground, alpha=0.85)],
            zorder=4,
        )
