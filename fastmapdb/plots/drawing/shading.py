"""Colours that stand for counts, and the bar that explains a scale of colours."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, ListedColormap, LogNorm, to_rgb, to_rgba_array
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from fastmapdb.plots.drawing.sheet import Sheet

_MOST_TICKS = 9


def is_dark(colour: Any) -> bool:
    return bool(np.dot(to_rgb(colour), (0.299, 0.587, 0.114)) < 0.55)


def shades(sheet: Sheet) -> Colormap:
    """From faint to strong on the sheet's ground."""
    name, start, end = ("viridis", 0.2, 1) if is_dark(sheet.theme.ground) else ("YlGnBu", 0.2, 0.95)
    return ListedColormap(colormaps[name](np.linspace(start, end, 256)))


def count_scale(counts: NDArray[np.int64]) -> LogNorm:
    """Logarithmic, so that single rows show beside crowds."""
    return LogNorm(1, int(counts.max(initial=2)))


def class_mix(
    counts: NDArray[np.int64], colours: tuple[str, ...], faintest: float
) -> NDArray[np.float64]:
    """An image of `counts[class, x, y]`: the mean of a cell's rows' colours, solid where many."""
    total = counts.sum(axis=0).T
    divisor = np.maximum(total, 1)
    cells = counts.T @ to_rgba_array(list(colours)) / divisor[..., None]
    cells[..., 3] = (faintest + (1 - faintest) * count_scale(total)(divisor)) * (total > 0)
    return np.asarray(cells.clip(0, 1))


def colour_bar(sheet: Sheet, marks: ScalarMappable, label: str) -> Colorbar:
    bar = sheet.figure.colorbar(marks, ax=sheet.axes, shrink=0.7, aspect=24, pad=0.02)
    bar.set_label(label, color=sheet.theme.muted)
    bar.ax.tick_params(length=0, labelcolor=sheet.theme.muted)
    bar.ax.spines[:].set_visible(False)
    return bar


def count_bar(sheet: Sheet, marks: ScalarMappable, label: str) -> None:
    """The bar of a `count_scale`."""
    most = round(marks.get_clim()[1])
    powers = [10**power for power in range(len(str(most)))]
    ticks = [step * power for power in powers for step in (1, 2, 5) if step * power <= most]
    ticks = ticks if len(ticks) <= _MOST_TICKS else powers
    bar = colour_bar(sheet, marks, label)
    bar.set_ticks(ticks, labels=[f"{tick:,}" for tick in ticks])
    bar.ax.yaxis.set_minor_locator(NullLocator())
