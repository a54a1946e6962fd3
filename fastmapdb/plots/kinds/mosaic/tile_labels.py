"""Labels in and around tiles of unequal size, fitted again each time they are drawn."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.text import Text
from matplotlib.ticker import Formatter
from numpy.typing import NDArray

from fastmapdb.plots.drawing.sheet import Sheet
from fastmapdb.plots.drawing.text_layout import wrapped

Edge = Literal["bottom", "left", "top", "right"]

MARGIN = 0.026  # Around the tiles, for the lines that lead to labels.
# In points.
_SIZE, _LINE, _LETTER, _USUAL_WIDTH = 8.5, 10.0, 5.0, 400.0


class Inscription(Text):
    """The first of `choices` that fits in a box, or nothing."""

    def __init__(self, sheet: Sheet, box: NDArray[np.float64], choices: Sequence[str]) -> None:
        x, y = box.mean(axis=1)
        super().__init__(x, y, "", size=8, ha="center", va="center", zorder=5, in_layout=False)
        plate = {"fc": sheet.theme.ground, "ec": "none", "alpha": 0.85}
        self.set_bbox({**plate, "boxstyle": "round,pad=0.2"})
        self._box, self._choices = box, choices

    def draw(self, renderer: RendererBase) -> None:
        room = np.ptp(self.get_transform().transform(self._box.T), axis=0)
        room -= renderer.points_to_pixels(5)
        for words in self._choices if room.min() > renderer.points_to_pixels(6) else ():
            self.set_text(words)
            if (self.get_window_extent(renderer).size <= room).all():
                super().draw(renderer)
                return
        self.set_text("")


class _Names(Formatter):
    """Where there is no room for every label, those of the larger tiles stay."""

    def __init__(
        self, axes: Axes, labels: list[str], sizes: NDArray[np.float64], across: bool, flat: bool
    ) -> None:
        self._axes, self._labels, self._sizes = axes, labels, sizes
        self._across, self._flat = across, flat

    def __call__(self, x: float, pos: int | None = None) -> str:
        return ""

    def format_ticks(self, values: Any) -> list[str]:
        length = self._axes.bbox.size[int(not self._across)] * 72 / self._axes.figure.dpi
        places = np.asarray(values) * length
        if self._flat:
            rooms = zip(self._labels, _rooms(np.asarray(values)) * length, strict=True)
            return ["\n".join(wrapped(label, room - 4, _SIZE, 3)) for label, room in rooms]
        kept: list[int] = []
        for tile in np.argsort(-self._sizes, kind="stable"):
            if (abs(places[kept] - places[tile]) >= _LINE * (1.15 if self._across else 0.9)).all():
                kept.append(int(tile))
        return [label if tile in kept else "" for tile, label in enumerate(self._labels)]


def label_side(
    sheet: Sheet, side: Edge, name: str, labels: Sequence[str], spans: NDArray[np.float64]
) -> None:
    """Name the rising `spans` along a side. Crowded labels move apart, and lines lead to them."""
    across, axes = side in ("bottom", "top"), sheet.axes
    shown, middles = [sheet.label(label, 60) for label in labels], spans.mean(axis=1)
    places = _apart(middles, 0.033 if across else 0.044)
    needs = [
        max(len(label) / 2.5, *map(len, label.split() or [""])) * _LETTER + 4 for label in shown
    ]
    flat = across and bool((_rooms(places) * _USUAL_WIDTH >= needs).all())
    shown = shown if flat else [_shortened(label) for label in shown]
    axis: Any = axes.xaxis if across else axes.yaxis
    if side == "top":
        axis = axes.secondary_xaxis("top").xaxis
    elif side == "right":
        axis = axes.secondary_yaxis("right").yaxis
    axis.axes.spines[:].set_visible(False)
    axis.set_tick_params(length=0, pad=5, labelcolor=sheet.theme.muted)
    slant = {"rotation": 45, "rotation_mode": "anchor", "ha": "left" if side == "top" else "right"}
    axis.set_ticks(places, shown, size=_SIZE, **(slant if across and not flat else {}))
    axis.set_major_formatter(_Names(axes, shown, np.diff(spans).ravel(), across, flat))
    axis.set_label_text(sheet.label(name, 80 if across else 48))
    near, far = (-0.003, -MARGIN) if side in ("left", "top") else (1.003, 1 + MARGIN)
    leads = np.array([[(a, near), (b, far)] for a, b in zip(middles, places, strict=True)])
    lines = list(leads if across else leads[..., ::-1])
    axes.add_collection(LineCollection(lines, colors=sheet.theme.muted, linewidths=0.6))


def _shortened(label: str) -> str:
    """Without its middle, since long names often differ only at the end."""
    return label if len(label) <= 26 else f"{label[:17]}…{label[-8:]}"


def _apart(places: NDArray[np.float64], least: float) -> NDArray[np.float64]:
    """The nearest places from 0 to 1 with `least` between them, or as much as there is room for."""
    from scipy.optimize import isotonic_regression

    steps = np.arange(len(places)) * min(least, 1 / len(places))
    return np.asarray(np.clip(isotonic_regression(places - steps).x, 0, 1 - steps[-1]) + steps)


def _rooms(places: NDArray[np.float64]) -> NDArray[np.float64]:
    """The width that a label centred at each place may take."""
    gaps = np.diff(places, prepend=-1, append=2)
    return np.minimum(gaps[:-1], gaps[1:])
