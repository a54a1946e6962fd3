"""The sheet on which a kind of plot draws its marks, axes and legends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from fastmapdb.base.formatting import cut_short, one_line
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.drawing.style import printable
from fastmapdb.plots.drawing.text_layout import CategoryLabels
from fastmapdb.plots.drawing.ticks import tick
from fastmapdb.plots.quantity import Quantity
from fastmapdb.spec.plot_request import Request


@dataclass(frozen=True)
class PlotTheme:
    """The colours of everything but the marks."""

    ground: str = "#ffffff"
    ink: str = "#1c2430"
    muted: str = "#5b6675"
    grid: str = "#e3e8ee"
    caution: str = "#a85400"

    def plate(self, pad: float = 1.5) -> dict[str, Any]:
        """The box that keeps words readable over marks."""
        return {"fc": self.ground, "ec": "none", "alpha": 0.8, "pad": pad}


LIGHT = PlotTheme()


@dataclass(eq=False)
class Sheet:
    """A kind draws its marks on `axes`, and sets the title, labels and legends through this.

    Put users' text on a sheet only through its methods, or through `label`.
    """

    figure: Figure
    request: Request
    theme: PlotTheme = LIGHT
    title: str = ""  # The default, which a title in the request replaces.
    notes: list[str] = field(default_factory=list)  # Figures for under the title, such as a test.
    quantities: dict[str, Quantity] = field(default_factory=dict)
    drew_lines: bool = False  # The kind has drawn the reference lines itself.
    tip_lines: Callable[[float, float], list[str]] | None = None  # What lies at an x and a y.
    turned: bool = False  # The request's x runs up the sheet, and its y across.
    _axes: Axes | None = None
    category_axes: dict[str, CategoryLabels] = field(default_factory=dict)

    @property
    def axes(self) -> Axes:
        """The main axes, made on first use."""
        if self._axes is None:
            self._axes = self.figure.add_subplot()
        return self._axes

    def label(self, words: str, most: int = 40) -> str:
        """A user's text, printable and cut to `most` characters."""
        words = one_line(printable(words))
        return cut_short(words, most)

    def measure(self, axis: Literal["x", "y"], quantity: Quantity, log: bool = False) -> None:
        """Label an axis, and tick it with real numbers, amounts or dates."""
        self.quantities[axis] = quantity
        if log:
            self.axes.set(**{f"{self.drawn_as(axis)}scale": "log"})
        self._name(axis, quantity.name)
        tick(self.axis(axis), quantity)

    def levels(self, axis: Literal["x", "y"], name: str, labels: list[str]) -> None:
        """Label an axis of categories at 0, 1, 2..., so that the labels do not collide."""
        category_axis, shown = self.axis(axis), [self.label(words, 200) for words in labels]
        category_axis.set_ticks(range(len(labels)), shown)
        self._name(axis, name)
        category_axis.grid(False)
        self.category_axes[axis] = CategoryLabels(category_axis, shown)

    def legend(self, title: str | None, entries: list[tuple[Artist, str]]) -> None:
        """A legend beside the axes, under any that is there already."""
        legend = self.figure.legend(
            [handle for handle, _ in entries],
            ["-"] * len(entries),  # matplotlib would leave out a label that starts with "_".
            title=title and self.label(title, 28),
            title_fontproperties={"weight": "bold", "size": 9},
            loc="upper left",
            alignment="left",
            borderpad=0,
            borderaxespad=0,
        )
        legend.set_in_layout(False)
        for text, (_, words) in zip(legend.get_texts(), entries, strict=True):
            text.set_text(self.label(words, 200))

    def legend_of(self, groups: PlotClasses) -> None:
        """The legend of the classes, if there is a class column."""
        if groups.name is not None:
            patches: list[Artist] = [Patch(color=colour) for colour in groups.colours]
            self.legend(groups.name, list(zip(patches, groups.labels, strict=True)))

    def axis(self, axis: str) -> Axis:
        """The axis that shows the request's x or y."""
        return self.axes.xaxis if self.drawn_as(axis) == "x" else self.axes.yaxis

    def drawn_as(self, axis: str) -> str:
        """matplotlib's name for the request's x or y."""
        return "x" if (axis == "x") != self.turned else "y"

    def tip(self, x: float, y: float) -> str:
        """The tooltip at a place on the axes; "" for none."""
        lines = self.tip_lines(x, y) if self.tip_lines else []
        return "\n".join(cut_short(line, 240) for line in lines)

    def nearest_mark(self, x: float, y: float, marks: ArrayLike, reach: float = 8) -> int | None:
        """Which of the places `marks[i] = (x, y)` is nearest, if any is within `reach` points."""
        to_pixels = self.axes.transData.transform
        away = np.hypot(*(to_pixels(np.reshape(marks, (-1, 2))) - to_pixels((x, y))).T)
        is_near = away <= reach * self.figure.dpi / 72
        return int(np.nanargmin(away)) if is_near.any() else None

    def _name(self, axis: str, name: str) -> None:
        self.axis(axis).set_label_text(self.label(name, 80 if self.drawn_as(axis) == "x" else 48))
