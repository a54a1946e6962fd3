"""The Shepard diagram: distances in the picture against the true ones."""

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from distances.columns import Floats
from fastmapdb.base.formatting import counted
from fastmapdb.export.views import FAINT_INK, INK
from fastmapdb.plots.drawing.style import picture_style

_DOTS = "#0072b2"


def shepard_figure(true: Floats, shown: Floats, subtitle: str) -> Figure:
    """A page with the diagram."""
    with picture_style():
        figure = Figure((6.4, 6.8), 150, facecolor="white")
        FigureCanvasAgg(figure)
        draw_shepard(figure.add_axes((0.14, 0.09, 0.8, 0.76)), true, shown)
        figure.text(0.14, 0.94, "Shepard diagram", size=15, weight="bold", color=INK)
        figure.text(0.14, 0.905, subtitle, size=10, color=FAINT_INK)
        pairs = counted(len(true), "pair")
        reading = f"{pairs} of rows. Those below the line look closer than they are."
        figure.text(0.14, 0.875, reading, size=10, color=FAINT_INK)
    return figure


def draw_shepard(axes: Axes, true: Floats, shown: Floats) -> None:
    """Draw the pairs, and the line that a perfect picture would follow, on equal scales from 0."""
    top = 1.03 * max(true.max(initial=0), shown.max(initial=0)) or 1.0
    size, alpha = (4, 0.25) if len(true) > 500 else (14, 0.7)
    axes.scatter(true, shown, size, _DOTS, alpha=alpha, linewidths=0, rasterized=True)
    axes.plot((0, top), (0, top), color=INK, linewidth=0.8)
    axes.set(xlim=(0, top), ylim=(0, top), aspect="equal")
    axes.set_xlabel("True distance", color=INK)
    axes.set_ylabel("Distance in the picture", color=INK)
    axes.tick_params(colors=FAINT_INK, labelsize=9)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(FAINT_INK)
