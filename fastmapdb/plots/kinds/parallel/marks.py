"""Drawing parallel coordinates: upright axes, each with its own scale, and bands or lines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from fastmapdb.attributes.legend import COLOURS
from fastmapdb.base.formatting import format_share
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.plane import AxisRange
from fastmapdb.plots.drawing.sheet import Sheet
from fastmapdb.plots.drawing.ticks import TickLabels, round_places
from fastmapdb.plots.kinds.parallel.mixture import Floats
from fastmapdb.plots.kinds.parallel.tables import Band, RowLines, heights_of

_FAINTEST, _STRONGEST = 0.07, 0.55  # The opacity of a band without weight, and of the heaviest.
_MOST_TICKED = 12  # With more axes, only their ends are labelled, and along them.
_MOST_LISTED = 14
_MANY_CLASSES, _MANY_LINES = 3, 60
_REACH = 0.04  # How near to a line the pointer must be, as a share of an axis.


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
    """Filled bands; or, where several classes' fills would mix into mud, lines with bars."""
    classed, across = groups.name is not None, np.arange(len(sides), dtype=np.float64)
    as_bars = len({band.group for band in bands}) >= _MANY_CLASSES
    heaviest = max(band.weight for band in bands)
    # Each band's bars stand side by side, right of the axis and so clear of its labels.
    pitch = min(0.011 * (len(sides) - 1), 0.3 / len(bands)) * as_bars
    entries: list[tuple[Artist, str]] = []
    middles = []
    for place, band in enumerate(bands):
        colour = groups.colours[band.group] if classed else COLOURS[place % len(COLOURS)]
        low, middle, high = (
            np.clip(heights_of(sides, band.means + n * band.deviations), 0, 1) for n in (-1, 0, 1)
        )
        x, strength = across + (place + 1) * pitch, band.weight / heaviest
        middles.append(np.column_stack([x, middle]))
        key: Artist
        if as_bars:
            width = 1.2 + 2 * strength
            sheet.axes.vlines(x, low, high, colour, lw=3.5 if len(bands) < 8 else 2.2, alpha=0.5)
            style: dict[str, Any] = {"color": colour, "lw": width, "marker": "o", "ms": width + 2}
            halo = _halo(sheet, width)
            [key] = sheet.axes.plot(
                x, middle, zorder=2.4 - 0.3 * strength, path_effects=halo, **style
            )
        else:
            opacity = _FAINTEST + (_STRONGEST - _FAINTEST) * strength
            fill = to_rgba(colour, opacity)
            sheet.axes.fill_between(x, low, high, facecolor=fill, lw=0, zorder=2 - band.weight)
            sheet.axes.plot(x, middle, color=colour, alpha=opacity + 0.4, lw=1.2, marker=".", ms=4)
            key = Patch(facecolor=fill, edgecolor=colour, lw=0.8)
        entries.append(
            (key, f"{groups.labels[band.group] if classed else place + 1}: {_share(band)}")
        )
    if len(entries) <= _MOST_LISTED:
        sheet.legend(groups.name or "Share of rows", entries)
    else:
        sheet.legend_of(groups)
    sheet.notes.append(
        "A line is a cluster's mean, with bars of ± 1 standard deviation; thicker has more rows"
        if as_bars
        else "A band is a cluster's mean ± 1 standard deviation; stronger has more rows"
    )
    right = len(sides) - 1 + (len(bands) + 1) * pitch
    sheet.axes.set_xlim(right=max(right, sheet.axes.get_xlim()[1]))

    def tip(x: float, y: float) -> list[str]:
        if (place := _nearest_path(np.array(middles), x, y)) is None:
            return []
        band = bands[place]
        name = f"{groups.name}: {groups.labels[band.group]}" if classed else f"Cluster {place + 1}"
        return [name, f"{_share(band)} of the rows, with these means", *_values(sides, band.means)]

    sheet.tip_lines = tip


def draw_lines(
    sheet: Sheet, sides: Sequence[AxisRange], groups: PlotClasses, lines: RowLines
) -> None:
    """A line for each row. Over many rows of several classes, each class's medians stand out."""
    heights, across = heights_of(sides, lines.values), np.arange(len(sides))
    present = np.unique(lines.codes).tolist()
    has_medians = len(present) >= _MANY_CLASSES and len(heights) >= _MANY_LINES
    draw_paths(sheet, groups, lines.codes, heights, fade=0.55 if has_medians else 1)
    if has_medians:
        for code in present:
            known = (axis[~np.isnan(axis)] for axis in heights[lines.codes == code].T)
            medians = [np.median(axis) if len(axis) else np.nan for axis in known]
            style: dict[str, Any] = {"lw": 2.6, "path_effects": _halo(sheet, 2.6), "zorder": 2.4}
            sheet.axes.plot(across, medians, color=groups.colours[code], **style)
        sheet.notes.append("A thick line joins a class's medians")
    sheet.legend_of(groups)

    def tip(x: float, y: float) -> list[str]:
        paths = np.stack(np.broadcast_arrays(across, heights), -1)
        if (row := _nearest_path(paths, x, y)) is None:
            return []
        label = [f"{groups.name}: {groups.labels[lines.codes[row]]}"] * (groups.name is not None)
        return [*label, *_values(sides, lines.values[row])]

    sheet.tip_lines = tip


def draw_paths(
    sheet: Sheet,
    groups: PlotClasses,
    codes: NDArray[np.intp],
    heights: Floats,
    zorder: float = 2,
    fade: float = 1,
) -> None:
    """A line through each row of `heights`, and a dot for a value that has no neighbour."""
    across = np.broadcast_to(np.arange(heights.shape[1]), heights.shape)
    opacity = fade * float(np.clip(5 / np.sqrt(max(len(heights), 1)), 0.1, 0.85))
    colours = to_rgba_array(list(groups.colours), opacity)[codes]
    shuffled = np.random.default_rng(0).permutation(len(heights))  # So that no class lies on top.
    paths = list(np.stack([across, heights], -1)[shuffled])
    marks = LineCollection(paths, colors=colours[shuffled], linewidths=0.9, zorder=zorder)
    sheet.axes.add_collection(marks)
    absent = np.pad(np.isnan(heights), ((0, 0), (1, 1)), constant_values=True)
    alone = ~absent[:, 1:-1] & absent[:, :-2] & absent[:, 2:]
    dots = colours[np.nonzero(alone)[0]]
    sheet.axes.scatter(across[alone], heights[alone], 14, dots, lw=0, zorder=zorder)


def _halo(sheet: Sheet, width: float) -> list[Any]:
    return [withStroke(linewidth=width + 2, foreground=sheet.theme.ground)]


def _share(band: Band) -> str:
    return format_share(band.weight) if band.weight >= 0.0095 else format_share(band.weight, 2)


def _values(sides: Sequence[AxisRange], values: Floats) -> list[str]:
    return [
        f"{side.quantity.name}: {'missing' if np.isnan(value) else side.quantity.words(value)}"
        for side, value in zip(sides, values.tolist(), strict=True)
    ]


def _nearest_path(paths: Floats, x: float, y: float) -> int | None:
    """Which of `paths[path, axis] = (x, y)` passes nearest above or below a place, if any does."""
    away = np.abs([np.interp(x, path[:, 0], path[:, 1]) - y for path in paths])
    return int(np.nanargmin(away)) if (away <= _REACH).any() else None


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
    heights = heights_of([side], np.array(ticks)[:, None])[:, 0]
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
