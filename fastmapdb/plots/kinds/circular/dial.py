"""Drawing a circular plot: rays outward from a circle of radius 1, clockwise from the top."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from fastmapdb.base.errors import SpecError
from fastmapdb.plots.drawing.sheet import Sheet
from fastmapdb.plots.quantity import Quantity

if TYPE_CHECKING:
    from fastmapdb.plots.kinds.circular import Circular, Cycle

_LONGEST = 1.5
_RIM = 1 + _LONGEST


def draw_dial(sheet: Sheet, plot: "Circular") -> None:
    axes, look, cycle, groups = sheet.axes, sheet.look, plot.cycle, plot.groups
    frame = (-_RIM - 0.3, _RIM + 0.3)
    axes.set(xlim=frame, ylim=frame, aspect="equal")
    axes.set_axis_off()
    lengths, rings = _scaled(plot.counts, sheet.request.rays)
    marks = _marks(cycle)
    for value in marks:
        angle = cycle.angle(value)
        axes.plot(*_at(angle, np.array([1, _RIM])).T, color=look.grid, linewidth=0.7, zorder=0)
        x, y = _at(angle, _RIM + 0.15 + 0.1 * abs(math.sin(angle)))
        axes.text(x, y, cycle.shown(value), ha="center", va="center")
    starts, ends = cycle.angle(plot.edges[:-1]), cycle.angle(plot.edges[1:])
    if cycle.whole and not (plot.edges % 1).any():  # A whole number's ray points at that number.
        starts, ends = (own - math.pi / cycle.period for own in (starts, ends))
    quiet = _quietest((starts + ends) / 2, lengths.max(axis=0))
    for length, words in rings:
        axes.add_patch(Circle((0, 0), 1 + length, fill=False, color=look.grid, lw=0.7, zorder=0))
        style: dict[str, Any] = {"ha": "center", "va": "center", "size": 8, "bbox": look.plate(1)}
        x, y = _at(quiet, 1 + length)
        axes.text(x, y, words, color=look.muted, zorder=5, **style)
    axes.add_patch(Circle((0, 0), 1, fill=False, color=look.muted, linewidth=1, zorder=3))
    for code, colour in enumerate(groups.colours):
        shares = 0.1 + 0.8 * (code + np.linspace(0, 1, 3 + 120 // len(starts))) / len(groups)
        arcs = starts[:, None] + (ends - starts)[:, None] * shares
        rays = np.hstack([_at(arcs, 1), _at(arcs[:, ::-1], 1 + lengths[code][:, None])])
        axes.add_collection(PolyCollection(list(rays[lengths[code] > 0]), fc=colour, ec="none"))
        direction, length = plot.mean(code)
        if direction is not None:
            own = colour if len(groups) > 1 else look.ink
            arrow = {"arrowstyle": "-|>", "color": own, "lw": 1.6, "shrinkA": 0, "shrinkB": 0}
            arrow["mutation_scale"] = min(12, 80 * length)
            axes.annotate("", tuple(_at(cycle.angle(direction), length)), (0, 0), arrowprops=arrow)
    axes.plot(0, 0, "o", color=look.muted, markersize=3)
    _draw_spokes(sheet, plot)
    _describe(sheet, plot)


def _draw_spokes(sheet: Sheet, plot: "Circular") -> None:
    """Reference lines, from the circle to the rim."""
    look, sheet.drew_lines = sheet.look, True
    for line in sheet.request.lines:
        if line.axis != "x":
            raise SpecError("The circular plot has no y axis for a line.")
        angle = plot.cycle.angle(Quantity(plot.cycle.unit or plot.name).number_of(line.value))
        sheet.axes.plot(*_at(angle, np.array([1, _RIM])).T, color=look.ink, lw=1, ls=(0, (4, 3)))
        x, y = _at(angle, 0.85 * _RIM)
        words = sheet.label(line.label or str(line.value))
        sheet.axes.text(
            x, y, words, ha="center", va="center", size=8.5, bbox=look.plate(), zorder=9
        )


def _describe(sheet: Sheet, plot: "Circular") -> None:
    cycle, groups = plot.cycle, plot.groups
    direction, length = plot.mean()
    mean = "No mean direction" if direction is None else f"Mean direction {cycle.shown(direction)}"
    scale = {
        "plain": "rays count rows",
        "log": "rays count rows, on a log scale",
        "normalised": f"rays are shares of {'each class' if groups.name else 'the rows'}",
    }
    sheet.notes += [mean, f"resultant length {length:.3f}", scale[sheet.request.rays]]
    around = f"by {cycle.unit}" if cycle.unit else f"around a period of {cycle.period:,.6g}"
    around += " of day" * (plot.cycle.unit == "hour") + " (UTC)" * plot.zoned
    sheet.title = f"{plot.name} {around}" + (f", for each {groups.name}" if groups.name else "")
    sheet.legend_of(groups)


def _at(angle: Any, radius: Any) -> NDArray[np.float64]:
    return np.stack([radius * np.sin(angle), radius * np.cos(angle)], axis=-1)


def _scaled(counts: NDArray[np.int64], rays: str) -> tuple[Any, list[tuple[float, str]]]:
    """The rays' lengths, and the rings' lengths and labels. The last ring holds every ray."""
    if rays == "log":  # Of 1 + count, so that one row shows, and none is no ray.
        top = int(counts.max())
        powers = [
            10**own for own in range(len(str(top))) if math.log1p(10**own) < 0.87 * math.log1p(top)
        ]
        unit = _LONGEST / math.log1p(top)
        rings = [(math.log1p(own) * unit, f"{own:,}") for own in (*powers, top)]
        return np.log1p(counts) * unit, rings
    plain = rays == "plain"
    sizes = counts if plain else 100 * counts / np.maximum(1, counts.sum(axis=1, keepdims=True))
    locator = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=plain, min_n_ticks=1)
    ticks = [own for own in locator.tick_values(0, sizes.max()) if own > 0]
    unit = _LONGEST / max(ticks[-1], sizes.max())
    return sizes * unit, [(own * unit, f"{own:,.12g}{'' if plain else '%'}") for own in ticks]


def _marks(cycle: "Cycle") -> NDArray[np.float64]:
    """The values that are written around the rim."""
    period = cycle.period
    step = next((period / own for own in (12, 8, 10, 7) if period % own == 0), None)
    if step is None and period > 12:
        step = float(np.diff(MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(0, period))[0])
    step = step or (1 if cycle.whole else period / 8)
    return cycle.start + np.arange(0, period - step / 2, step, dtype=np.float64)


def _quietest(angles: NDArray[np.float64], lengths: NDArray[np.float64]) -> float:
    """Where the rings' labels cover the least: off the spokes, and near enough to upright."""
    options = np.radians([15, 345, 165, 195, 45, 135, 225, 315])
    nearness = np.exp(8 * np.cos(options[:, None] - angles))
    return float(options[np.argmin(np.round(nearness @ lengths / nearness.sum(axis=1), 1))])
