"""The 3D view of a picture and its three flat views, each with one unit on every axis."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from fastmapdb.export.compass import RADIUS, SIDE, Arrow
from fastmapdb.export.framing import Framing
from fastmapdb.export.group_names import GroupName, place_names
from fastmapdb.export.points import Marks, draw_marks
from fastmapdb.plots.drawing.style import printable

INK, FAINT_INK = "#1F2933", "#66707C"
_WALL, _FLOOR, _GRID, _EDGE = "#F8F9FB", "#F0F2F6", "#E0E4EA", "#BCC3CD"
_NAME_SIZE = 9

# x, the longest axis, runs across and y up, so that the least is lost to depth. The camera is
# to the right of the z axis and above it. The rows are its right, up and backward directions.
_TURN, _TILT = np.radians(24), np.radians(17)
_CAMERA = np.array(
    [
        [np.cos(_TURN), 0, -np.sin(_TURN)],
        [-np.sin(_TURN) * np.sin(_TILT), np.cos(_TILT), -np.cos(_TURN) * np.sin(_TILT)],
        [np.sin(_TURN) * np.cos(_TILT), np.sin(_TILT), np.cos(_TURN) * np.cos(_TILT)],
    ]
)
# For each axis: the corner at which its numbered edge starts (0 back, 1 front), and the
# direction on the page in which the numbers stand off from it.
_RULERS = (((0, 0, 1), (-0.25, -1.0)), ((0, 0, 1), (-1.3, 0.0)), ((1, 0, 0), (1.2, -0.7)))


def draw_space(
    axes: Axes,
    frame: Framing,
    points: NDArray[np.float64],
    marks: Marks,
    names: Sequence[GroupName] = (),
) -> NDArray[np.float64]:
    """The points, which lie within `frame`, in parallel projection before its three far walls.

    Returns the camera's right, up and backward directions as rows.
    """
    ends = np.array([frame.low, frame.high])
    centre, longest = ends.mean(axis=0), np.ptp(ends, axis=0).max()
    # Where z grows with x, a camera on the right would look along the cloud, so it moves left.
    x, _, z = (points - points.mean(axis=0)).T / longest
    side = -1 if x @ z > 0 else 1
    camera = _CAMERA * [side, 1, 1] * [[side], [1], [1]]
    ends[:, 0] = ends[::side, 0].copy()
    back, front = ends

    def to_view(places: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray((places - centre) / longest @ camera.T)

    def corner(sides: tuple[int, ...]) -> NDArray[np.float64]:
        return np.asarray(ends[sides, range(3)])

    def moved(place: NDArray[np.float64], axis: int, value: float) -> NDArray[np.float64]:
        return np.where(np.arange(3) == axis, value, place)

    corners = to_view(np.array([corner(sides) for sides in product((0, 1), repeat=3)]))
    _set_limits(axes, np.zeros(2), np.ptp(corners[:, :2], axis=0) * 1.15)
    axes.set_axis_off()

    ticks = _ticks(frame, 10)
    walls, grid = [], []
    for normal in range(3):
        one, other = (axis for axis in range(3) if axis != normal)
        tips = [moved(back, axis, front[axis]) for axis in (one, other)]
        far_tip = moved(tips[0], other, front[other])
        walls.append(to_view(np.array([back, tips[0], far_tip, tips[1]]))[:, :2])
        for along, across in ((one, other), (other, one)):
            for value, _ in ticks[along]:
                start = moved(back, along, value)
                grid.append(to_view(np.array([start, moved(start, across, front[across])]))[:, :2])
    shades = [_WALL, _FLOOR, _WALL]
    axes.add_collection(PolyCollection(walls, facecolors=shades, linewidths=0), autolim=False)
    axes.add_collection(LineCollection(grid, colors=_GRID, linewidths=0.6), autolim=False)
    edges = PolyCollection(walls, facecolors="none", edgecolors=_EDGE, linewidths=0.7, zorder=2)
    axes.add_collection(edges, autolim=False)

    for axis, (sides, away) in enumerate(_RULERS):
        labels = [(value, text, 11.0, 8.0) for value, text in ticks[axis]]
        for value, text, gap, size in [*labels, (centre[axis], "xyz"[axis], 29.0, 11.0)]:
            across_page, up_page, _ = to_view(moved(corner(sides), axis, value))
            axes.annotate(
                text,
                (across_page, up_page),
                (side * away[0] * gap, away[1] * gap),
                textcoords="offset points",
                ha="center",
                va="center",
                size=size,
                color=FAINT_INK,
            )
    draw_marks(axes, marks, to_view(points), haze=0.22)
    _draw_names(axes, names, to_view(points[[name.anchors[0] for name in names]])[:, :2])
    return np.asarray(camera)


def _draw_names(axes: Axes, names: Sequence[GroupName], anchors: NDArray[np.float64]) -> None:
    """Write each name near its anchor, with a line to it. Places are worked out in pixels."""
    style = {"size": _NAME_SIZE, "color": INK, "ha": "center", "va": "center", "zorder": 6}
    box = {"boxstyle": "round,pad=0.3", "fc": (1, 1, 1, 0.88), "ec": _EDGE, "lw": 0.6}
    texts = [
        axes.text(0, 0, "\n".join(map(printable, name.lines)), parse_math=False, bbox=box, **style)  # type: ignore[arg-type]
        for name in names
    ]
    line = _NAME_SIZE * axes.figure.dpi / 72
    corner, down = np.array([axes.bbox.x0, axes.bbox.y1]), np.array([1, -1])
    centres = place_names(
        [tuple(place) for place in (axes.transData.transform(anchors) - corner) * down],
        [(box.width + line, box.height + line) for box in (t.get_window_extent() for t in texts)],
        (axes.bbox.width, axes.bbox.height),
        line,
    )
    for text, anchor, centre in zip(texts, anchors, centres, strict=True):
        if centre is None:
            text.remove()
            continue
        x, y = axes.transData.inverted().transform(corner + down * centre)
        text.set_position((x, y))
        # The line ends at the box's nearest edge, since it would show through the box.
        reach = (np.array(text.get_window_extent().size) + 0.6 * line) / 2
        middle = corner + down * centre
        edge = axes.transData.transform(anchor).clip(middle - reach, middle + reach)
        ends = np.array([anchor, axes.transData.inverted().transform(edge)])
        axes.plot(*ends.T, color=INK, lw=0.6, marker="o", markevery=[0], ms=2, zorder=5)


def draw_compass(axes: Axes, arrows: Sequence[Arrow]) -> None:
    """Numbered arrows in a circle, on square axes."""
    middle = SIDE / 2, SIDE / 2
    axes.set(xlim=(0, SIDE), ylim=(0, SIDE))
    axes.set_axis_off()
    axes.add_patch(Circle(middle, RADIUS, facecolor=_WALL, edgecolor=_EDGE, linewidth=0.7))
    for number, arrow in enumerate(arrows, 1):
        across, up = np.subtract(arrow.tip, middle)
        axes.arrow(
            *middle, across, up, head_width=5, length_includes_head=True, color=INK, linewidth=0
        )
        dashes = "--" if arrow.points_away else "-"
        shaft = np.array([middle, middle + 0.9 * np.array([across, up])])
        axes.plot(*shaft.T, color=INK, linewidth=1, linestyle=dashes)
        axes.text(*arrow.number_at, str(number), color=INK, size=9, ha="center", va="center")


def draw_flat(
    axes: Axes, frame: Framing, points: NDArray[np.float64], marks: Marks, across: int, up: int
) -> None:
    """The points seen along one axis. Flat views of one size share their scale."""
    centre, sides = (frame.low + frame.high) / 2, frame.high - frame.low
    # x and z are the ones that run across; y and z the ones that run up.
    _set_limits(axes, centre[[across, up]], np.array([sides[[0, 2]].max(), sides[1:].max()]))
    axes.set(facecolor=_WALL, xticks=[], yticks=[])
    axes.spines[:].set(color=_EDGE, linewidth=0.7)
    axes.set_xlabel("xyz"[across], color=FAINT_INK, size=9, labelpad=2)
    axes.set_ylabel("xyz"[up], color=FAINT_INK, size=9, labelpad=7, rotation=0, va="center")
    draw_marks(axes, marks, points[:, [across, up, 3 - across - up]], scale=0.5)


def _set_limits(axes: Axes, centre: NDArray[np.float64], sides: NDArray[np.float64]) -> None:
    """Show at least `sides` around `centre`, with a unit as long across as up."""
    half = axes.bbox.size * (sides / axes.bbox.size).max() / 2
    axes.set_xlim(centre[0] - half[0], centre[0] + half[0])
    axes.set_ylim(centre[1] - half[1], centre[1] + half[1])


def _ticks(frame: Framing, most: int) -> list[list[tuple[float, str]]]:
    """Each axis's ticks and their labels. They share one step, so the grid's cells are cubes."""
    longest = (frame.high - frame.low).max()
    round_values = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(0, longest)
    step = round_values[1] - round_values[0]
    return [
        [(n * step, f"{n * step:z,.7g}") for n in range(int(np.ceil(low)), int(np.floor(high)) + 1)]
        for low, high in zip(frame.low / step, frame.high / step, strict=True)
    ]
