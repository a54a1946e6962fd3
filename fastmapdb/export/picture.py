"""A page with the 3D view, flat views and a legend, drawn without a display."""

from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from fastmapdb.analysis.directions import Direction
from fastmapdb.attributes.legend import MISSING_COLOUR, Classes, ColourScale, Shape
from fastmapdb.base.formatting import counted
from fastmapdb.export import compass
from fastmapdb.export.framing import Framing, frame_of
from fastmapdb.export.group_names import GroupName
from fastmapdb.export.outlier_rings import rings_note
from fastmapdb.export.points import marks_of, outline
from fastmapdb.export.views import FAINT_INK, INK, draw_compass, draw_flat, draw_space
from fastmapdb.plots.drawing.style import measuring, picture_style, printable, write_figure
from fastmapdb.spec import View

# Places on the page are in inches from its lower left corner.
_WIDTH, _HEIGHT, _MARGIN, _DPI = 12.8, 7.6, 0.4, 150
_TOP, _BOTTOM = 6.55, 0.7
_LEGEND_WIDTH, _FLAT_WIDTH, _LINE = 2.3, 2.25, 0.27
_COMPASS_SIDE, _KEY_LINE = 1.4, 0.2


@dataclass(frozen=True)
class ExportedPicture:
    """What a page shows. Without a `legend` title there is no legend."""

    coordinates: NDArray[np.float64]
    classes: Classes | ColourScale
    legend: str | None = None
    title: str = ""
    subtitle: str = ""
    caption: str = ""
    view: View = View()  # noqa: RUF009 (it is frozen)
    directions: tuple[Direction, ...] = ()
    names: tuple[GroupName, ...] = ()
    ringed: NDArray[np.bool_] | None = None


def write_picture(picture: ExportedPicture, stream: BinaryIO, form: str) -> list[str]:
    """Write `picture` as "png", "svg" or "pdf", and return warnings for the user."""
    with picture_style(), measuring():
        figure = draw(picture)
    return write_figure(figure, stream, form)


def draw(picture: ExportedPicture) -> Figure:
    """The page for `picture`."""
    figure = Figure((_WIDTH, _HEIGHT), _DPI, facecolor="white")
    FigureCanvasAgg(figure)
    frame = frame_of(picture.coordinates)
    points = picture.coordinates.clip(frame.low, frame.high)
    marks = marks_of(picture.classes, frame.outside, picture.view, picture.ringed)

    right, key_left = _WIDTH - _MARGIN, _WIDTH - _MARGIN - _LEGEND_WIDTH
    key_top = _TOP
    if picture.legend is not None:
        # The legend's labels may wrap only as far as leaves room for the directions.
        floor = _BOTTOM + _key_height(picture.directions)
        key_top = _legend(figure, picture.legend, picture.classes, key_left, floor) - 0.1
    if picture.legend is not None or picture.directions:
        right -= _LEGEND_WIDTH + 0.35
    left, pitch = right - _FLAT_WIDTH, (_TOP - _BOTTOM + 0.15) / 3
    space = figure.add_axes(_box(_MARGIN, _BOTTOM - 0.1, left - 0.75, _TOP - _BOTTOM + 0.25))
    camera = draw_space(space, frame, points, marks, picture.names)
    if picture.directions:
        _direction_key(figure, picture.directions, camera, key_left, key_top)
    for row, (across, up) in enumerate(((0, 1), (0, 2), (2, 1)), 1):
        box = _box(left, _TOP - row * pitch + 0.3, _FLAT_WIDTH, pitch - 0.3)
        draw_flat(figure.add_axes(box), frame, points, marks, across, up)

    room = _WIDTH - 2 * _MARGIN
    _write(figure, picture.title, _MARGIN, 7.15, room, size=17, weight="bold")
    _write(figure, picture.subtitle, _MARGIN, 6.83, room, size=10.5, color=FAINT_INK)
    rings = "" if picture.ringed is None else f"{rings_note(int(picture.ringed.sum()))}. "
    notes = filter(None, (picture.caption, rings + _outside_note(frame, picture.coordinates)))
    for line, note in enumerate(notes):
        _write(figure, note, _MARGIN, 0.27 + 0.2 * line, room, size=8.5, color=FAINT_INK)
    return figure


def _outside_note(frame: Framing, coordinates: NDArray[np.float64]) -> str:
    if not (count := int(frame.outside.sum())):
        return ""
    farthest = np.linalg.norm(coordinates[frame.outside] - (frame.low + frame.high) / 2, axis=1)
    return (
        f"Outside the frame: {counted(count, 'far row')}, up to {farthest.max():,.4g} from its "
        "centre. Rings at its edge mark where."
    )


def _key_height(directions: tuple[Direction, ...]) -> float:
    return _COMPASS_SIDE + _KEY_LINE * (len(directions) + 1) if directions else 0.0


def _direction_key(
    figure: Figure,
    directions: tuple[Direction, ...],
    camera: NDArray[np.float64],
    left: float,
    top: float,
) -> None:
    """The compass of the 3D view, and what its numbers stand for."""
    edge, faint = left + _LEGEND_WIDTH, {"size": 9, "color": FAINT_INK}
    _write(figure, compass.HEADING, left, top - 0.08, 1.4, size=10.5, weight="bold")
    _write(figure, compass.FIT_HEADING, edge, top - 0.08, 0.9, ha="right", **faint)
    top -= _KEY_LINE + _COMPASS_SIDE
    box = _box((left + edge - _COMPASS_SIDE) / 2, top, _COMPASS_SIDE, _COMPASS_SIDE)
    draw_compass(figure.add_axes(box), compass.arrows_of(directions, camera))
    for number, direction in enumerate(directions, 1):
        y = top - _KEY_LINE * (number - 0.5)
        _write(figure, str(number), left, y, 0.2, **faint)
        _write(figure, direction.label, left + 0.16, y, _LEGEND_WIDTH - 0.5, size=8.5)
        _write(figure, f"{direction.fit:.2f}", edge, y, 0.4, ha="right", **faint)


def _legend(
    figure: Figure, title: str, classes: Classes | ColourScale, left: float, floor: float
) -> float:
    """Write the legend, if possible above `floor`, and return where it ends."""
    _write(figure, title, left, _TOP - 0.08, _LEGEND_WIDTH, size=10.5, weight="bold")
    top = _TOP - 0.42
    if isinstance(classes, Classes):
        entries = zip(classes.labels, classes.counts, classes.colours, classes.shapes, strict=True)
        pitch = min(_LINE, (top - floor) / len(classes.labels))
        for done, (label, count, colour, shape) in enumerate(entries):
            spare = top - floor - pitch * (len(classes.labels) - done)
            most_lines = int(np.clip(1 + spare / 0.15, 1, 3))
            height = _entry(figure, left, top, label, count, colour, shape, most_lines)
            top -= height - (_LINE - pitch)
        return top
    height = 2.6
    ramp = ColourScale(np.linspace(0, 1, 255, dtype=np.float32), (), 0, classes.colours)
    bar = figure.add_axes(_box(left, top - height, 0.18, height))
    bar.imshow(ramp.row_colours()[:, None], origin="lower", aspect="auto")
    bar.set_axis_off()
    for position, label in classes.ticks:
        _write(figure, label, left + 0.28, top - height * (1 - position), 2.0, size=9)
    if classes.missing:
        _entry(figure, left, top - height - 0.35, "missing", classes.missing, MISSING_COLOUR)
    return top - height - (0.55 if classes.missing else 0.2)


def _entry(
    figure: Figure,
    left: float,
    top: float,
    label: str,
    count: int,
    colour: str,
    shape: Shape = "circle",
    most_lines: int = 3,
) -> float:
    """Write an entry of the legend, on up to `most_lines`, and return its height."""
    path = outline(shape)
    size = 16 * np.abs(path.vertices).max()  # A marker is scaled to reach half its size.
    marker = Line2D([left + 0.07], [top], marker=path, markersize=size, color=colour, mew=0)
    marker.set_transform(Affine2D().scale(1 / _WIDTH, 1 / _HEIGHT) + figure.transFigure)
    figure.add_artist(marker)
    edge = left + _LEGEND_WIDTH
    number = _write(figure, f"{count:,}", edge, top, 1.2, size=9, color=FAINT_INK, ha="right")
    room = _LEGEND_WIDTH - 0.34 - _width(number)
    lines = 0
    while label and lines < most_lines:
        text = _write(figure, label, left + 0.24, top - 0.15 * lines, room, size=9)
        lines += 1
        if (shown := text.get_text()) == printable(label) or lines == most_lines:
            break
        head = shown[:-1].rpartition(" ")[0] or shown[:-1]
        text.set_text(head)
        label = label[len(head) :].lstrip()
    return _LINE + 0.15 * (max(lines, 1) - 1)


def _write(figure: Figure, words: str, x: float, y: float, room: float, **style: Any) -> Text:
    """Write one line as it was typed, cut short with an ellipsis where `room` runs out."""
    style = {"color": INK, "va": "center_baseline", "parse_math": False, **style}
    words = printable(words[:400])
    text = figure.text(x / _WIDTH, y / _HEIGHT, words, **style)
    while len(words) > 1 and (width := _width(text)) > room:
        words = words[: max(1, int((len(words) - 1) * room / width))]
        text.set_text(f"{words}…")
    return text


def _width(text: Text) -> float:
    return text.get_window_extent().width / _DPI


def _box(x: float, y: float, width: float, height: float) -> tuple[float, float, float, float]:
    return x / _WIDTH, y / _HEIGHT, width / _WIDTH, height / _HEIGHT
