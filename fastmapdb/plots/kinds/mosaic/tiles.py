"""Drawing a crosstab's cells as tiles: their colours, their figures and the test."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from numpy.typing import NDArray

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import counted, format_share, p_words, with_minus
from fastmapdb.plots.drawing.shading import is_dark
from fastmapdb.plots.drawing.sheet import Sheet
from fastmapdb.plots.kinds.mosaic.crosstab import FEW_EXPECTED, Crosstab
from fastmapdb.plots.kinds.mosaic.tile_labels import MARGIN, Inscription

Boxes = NDArray[np.float64]
"""In the last two axes, x and y by start and end. The picture runs from 0 to 1, y downward."""

_MOST_INSCRIBED = 150
_REACH = 0.006  # How near to a thin tile the pointer must be.
# From far fewer rows than expected to far more.
_ON_LIGHT = ("#8E2410", "#D2603A", "#F4B896", "#DDE2E8", "#A5CCE8", "#4A90C4", "#0B4F8A")
_ON_DARK = ("#FFB184", "#D96F3F", "#84432B", "#39424F", "#2B5A82", "#4A94CC", "#9AD2F7")


def shades_by_class(sheet: Sheet, table: Crosstab) -> bool:
    return table.groups.name is not None and sheet.request.shade != "residual"


def residual_colours(sheet: Sheet, table: Crosstab) -> NDArray[np.str_]:
    """Each cell's colour, with the legend. The steps are 2, 4 and about half of the greatest."""
    palette = _ON_DARK if is_dark(sheet.theme.ground) else _ON_LIGHT
    sizes = np.abs(table.residuals)
    steps = [2, 4, max(8, int(float(f"{sizes.max() / 2:.1g}")))]
    grades = np.searchsorted(steps, sizes, "right")
    shown = max(2, int(grades.max()))
    words = {0: "\N{MINUS SIGN}2 to 2"}
    for grade in range(1, shown + 1):
        near, far = f"{steps[grade - 1]:,}", f"{steps[min(grade, 2)]:,}"
        words[grade] = f"above {near}" if grade == shown else f"{near} to {far}"
        words[-grade] = with_minus(f"below -{near}" if grade == shown else f"-{far} to -{near}")
    entries: list[tuple[Artist, str]] = [
        (Patch(color=palette[3 + grade]), words[grade]) for grade in sorted(words, reverse=True)
    ]
    sheet.legend("Pearson residual", entries)
    return np.asarray(np.array(palette)[3 + grades * np.sign(table.residuals).astype(int)])


def fill(sheet: Sheet, boxes: Boxes, colours: Any, **style: Any) -> None:
    flat = boxes.reshape(-1, 2, 2)
    corners = np.stack([flat[:, 0, [0, 1, 1, 0]], flat[:, 1, [0, 0, 1, 1]]], axis=-1)
    tiles = PolyCollection(list(corners), facecolors=colours, **{"linewidths": 0, **style})
    sheet.axes.add_collection(tiles)


def split(boxes: Boxes, counts: NDArray[Any], axis: int) -> Boxes:
    """Each box cut along x (0) or y (1) in proportion to the last axis of `counts`."""
    shares = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1e-300)
    parts = np.repeat(boxes[..., None, :, :], counts.shape[-1], axis=-3)
    start, length = parts[..., axis, 0], parts[..., axis, 1] - parts[..., axis, 0]
    ends = start + length * shares.cumsum(axis=-1)
    parts[..., axis, :] = np.stack([ends - length * shares, ends], axis=-1)
    return parts


def fill_by_class(sheet: Sheet, table: Crosstab, boxes: Boxes) -> None:
    occupied = table.by_class > 0
    colours = np.array(table.groups.colours)[np.nonzero(occupied)[-1]]
    fill(sheet, split(boxes, table.by_class, table.class_axis)[occupied], colours.tolist())
    sheet.legend_of(table.groups)


def describe(sheet: Sheet, table: Crosstab, boxes: Boxes, named: bool) -> None:
    """The title, the test, and each tile's figures; `named` tiles also say their inner levels."""
    if sheet.request.lines:
        raise SpecError(f"The {sheet.request.kind} plot has no axis for a line.")
    axes, names = sheet.axes, table.names
    axes.set(xlim=(-MARGIN, 1 + MARGIN), ylim=(1 + MARGIN, -MARGIN))
    axes.grid(False)
    axes.spines[:].set_visible(False)
    sheet.title = f"{', '.join(names[:-1])} and {names[-1]}"
    sheet.notes += _notes(sheet, table)
    areas = np.diff(boxes).prod(axis=(-1, -2))
    for place in np.argsort(-areas, axis=None)[:_MOST_INSCRIBED]:
        cell = tuple(map(int, np.unravel_index(place, areas.shape)))
        seen, due = f"{table.observed[cell]:,}", f"({_rounded(table.expected[cell])})"
        choices = [f"{seen} {due}", f"{seen}\n{due}", seen]
        if named:
            inner = zip(table.attributes[1:], cell[1:], strict=True)
            name = ", ".join(sheet.label(attribute.labels[level], 24) for attribute, level in inner)
            choices[:0] = [f"{name}\n{choices[0]}", f"{name}: {choices[0]}"]
        axes.add_artist(Inscription(sheet, boxes[cell], choices))

    def tip(x: float, y: float) -> list[str]:
        away = np.maximum(boxes[..., 0] - (x, y), (x, y) - boxes[..., 1]).max(axis=-1)
        cell = tuple(map(int, np.unravel_index(away.argmin(), away.shape)))
        return _tip(table, cell) if away[cell] <= _REACH else []

    sheet.tip_lines = tip


def _notes(sheet: Sheet, table: Crosstab) -> list[str]:
    notes = [_test(table), "rows observed (and expected if independent)"]
    if table.degrees_of_freedom and (few := int((table.expected < FEW_EXPECTED).sum())):
        notes.append(f"{few:,} of {table.expected.size:,} cells expect under {FEW_EXPECTED}")
    return notes + [
        f"“other” holds {attribute.folded:,} values of {sheet.label(attribute.name)}"
        for attribute in table.attributes
        if attribute.folded
    ]


def _test(table: Crosstab) -> str:
    if not (freedom := table.degrees_of_freedom):
        return "No chi-square test: it needs two attributes that vary"
    degrees = f"{counted(freedom, 'degree')} of freedom"
    return f"χ² = {table.chi_square:,.2f}, {degrees}, {p_words(table.p_value)}"


def _tip(table: Crosstab, cell: tuple[int, ...]) -> list[str]:
    levels = zip(table.attributes, cell, strict=True)
    lines = [f"{attribute.name}: {attribute.labels[level][:200]}" for attribute, level in levels]
    lines.append(f"{table.observed[cell]:,} observed, {_rounded(table.expected[cell])} expected")
    lines.append(with_minus(f"Pearson residual {table.residuals[cell]:+z,.2f}"))
    if table.groups.name not in (None, *table.names):
        lines += [
            f"{table.groups.name} {label[:200]}: {rows:,} "
            f"({format_share(rows / table.observed[cell])})"
            for label, rows in zip(table.groups.labels, table.by_class[cell], strict=True)
            if rows
        ]
    return [*lines, _test(table)]


def _rounded(expected: float) -> str:
    return f"{expected:.2g}" if expected < 1 else f"{expected:,.{int(expected < 100)}f}"
