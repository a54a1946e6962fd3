"""A picture as one web page that needs no network: plotly's 3D view, a legend and each row."""

import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from plotly.offline import get_plotlyjs

from fastmapdb.analysis.directions import Direction
from fastmapdb.attributes.legend import MISSING_COLOUR, Classes, ColourScale, Shape
from fastmapdb.base.cell_text import column_text
from fastmapdb.base.formatting import counted, cut_short
from fastmapdb.export import compass
from fastmapdb.export.framing import box_around, frame_of
from fastmapdb.export.picture import ExportedPicture
from fastmapdb.export.rare_classes import rare_rows
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.rows import Rows

MOST_POINTS = 50_000
MOST_COLUMNS = 20
_RARE = 500  # A sample keeps this many rows of each class, or all that it has.
_RARE_SIZE = 18  # Pixels. The glyphs of rare classes grow up to this size.
_LONGEST = 60  # The characters of a name or a value in the hover.
# plotly's 3D markers lack three of the shapes, so the points are drawn as these characters.
GLYPHS: dict[Shape, str] = {
    "circle": "●",
    "square": "■",
    "triangle": "▲",
    "diamond": "◆",
    "plus": "✚",
    "triangle_down": "▼",
    "cross": "✖",
    "star": "★",
}
# What plotly would read as markup, a template or a formula.
_ENTITIES = {ord(mark): f"&#{ord(mark)};" for mark in "&<>%${}"}
_AXES = {"x": 2, "y": 0, "z": 1}  # plotly's z points up, as the picture's y does.


def write_page(
    picture: ExportedPicture, result: Projection, columns: Sequence[str], stream: BinaryIO
) -> list[str]:
    """Write `picture`, whose hover shows `columns` of `result`, and return warnings."""
    rows, seed = result.rows, result.spec.seed
    classes, frame = picture.classes, frame_of(picture.coordinates)
    is_scale = isinstance(classes, ColourScale)
    codes = classes.codes if isinstance(classes, Classes) else np.isnan(classes.positions)
    chosen, warnings = sample_of(np.where(frame.outside, -1, codes.astype(int)), seed), []
    if len(chosen) < len(codes):
        rare = ", which keeps rare classes" if codes.min() < codes.max() else ""
        warnings.append(
            f"The page shows a sample of {len(chosen):,} of the {len(codes):,} rows{rare}."
        )
    notes = [*warnings]
    if len(columns) > MOST_COLUMNS:
        notes.append(f"The hover shows {MOST_COLUMNS} of the {len(columns):,} columns.")
    if outside := int(np.count_nonzero(frame.outside[chosen])):
        notes.append(f"The edge of the box holds {counted(outside, 'row')} from far beyond it.")
    columns = columns[:MOST_COLUMNS]
    points = picture.coordinates[chosen].clip(frame.low, frame.high)
    cells = [[name.with_number.translate(_ENTITIES) for name in result.row_names(chosen)]]
    cells += [_cells(rows, name, chosen) for name in columns]
    hover = "<b>%{customdata[0]}</b>" + "".join(
        f"<br>{_literal(name)}: %{{customdata[{at}]}}" for at, name in enumerate(columns, 1)
    )
    crowd, view = np.log10(max(len(chosen), 1)), picture.view
    size = 1.7 * (view.point_size or float(np.interp(crowd, (2, 4.7), (9, 3))))
    shades = np.rint(classes.row_colours()[chosen] * 255).astype(np.uint8)
    hovered, traces, keys = list(zip(*cells, strict=True)), [], []
    rare_chosen, far_rows = rare_rows(classes)[chosen], []
    for code in np.unique(codes).astype(int).tolist():
        members, total = np.flatnonzero(codes[chosen] == code), int((codes == code).sum())
        colour: Any
        if isinstance(classes, Classes):
            label, colour, shape = classes.labels[code], classes.colours[code], classes.shapes[code]
        elif code:
            label, colour, shape = "missing", MISSING_COLOUR, "circle"
        else:
            label, colour, shape = (
                "",
                [f"#{rgb.tobytes().hex()}" for rgb in shades[members]],
                "circle",
            )
        count = f"{total:,}" if len(members) == total else f"{len(members):,} of {total:,}"
        ink = "inherit" if is_scale and not code else colour
        keys.append(
            f'<button aria-pressed="true"><i style="color:{ink}">{GLYPHS[shape]}</i>'
            f"<span>{escape(label or 'with a value')}</span><small>{count}</small></button>"
        )
        far = np.flatnonzero(frame.outside[chosen[members]])
        far_points = picture.coordinates[chosen[members[far]]]
        far_rows.append(
            {"at": far.tolist(), **{name: far_points[:, i].tolist() for name, i in _AXES.items()}}
        )
        # plotly draws by depth alone, so a rare class stands out by its size.
        is_rare = rare_chosen[members].any()
        glyph_size = max(size, min(1.8 * size, _RARE_SIZE)) if is_rare else size
        traces.append(
            {
                **{name: points[members, axis].tolist() for name, axis in _AXES.items()},
                "type": "scatter3d",
                "mode": "text",
                "textposition": "middle center",
                "text": GLYPHS[shape],
                "textfont": {"size": glyph_size, "color": colour},
                "opacity": view.opacity or 1,
                "customdata": [hovered[at] for at in members],
                "hovertemplate": f"{hover}<extra></extra>",
            }
        )
    whole = box_around(picture.coordinates[chosen]) if outside else (frame.low, frame.high)
    figure = {
        "data": traces,
        "layout": _layout(frame.low, frame.high),
        "far": {"rows": far_rows, "layout": _layout(*whole)},
        "names": [
            {
                "text": "\n".join(name.lines),
                "at": picture.coordinates[name.anchors[0], list(_AXES.values())].tolist(),
                "traces": np.flatnonzero(np.isin(np.unique(codes), codes[name.members])).tolist(),
            }
            for name in picture.names
        ],
        "directions": [
            [direction.vector[axis] for axis in _AXES.values()] for direction in picture.directions
        ],
    }
    figure_json = json.dumps(figure, ensure_ascii=False, separators=(",", ":"))
    page = Template(files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
        title=escape(picture.title),
        facts=escape(picture.subtitle),
        notes=escape(" ".join(filter(None, [*notes, picture.caption]))),
        legend=escape(picture.legend or ""),
        keys=_ramp(classes) + "".join(keys),
        directions=_direction_key(picture.directions),
        names_hidden="" if picture.names else " hidden",
        far_hidden="" if outside else " hidden",
        plotly=get_plotlyjs(),
        figure=figure_json.replace("<", "\\u003c"),
    )
    stream.write(page.encode(errors="replace"))
    return warnings


def sample_of(codes: NDArray[Any], seed: int) -> NDArray[np.int64]:
    """The places of at most `MOST_POINTS` rows: some of every class, and the rest at random."""
    if len(codes) <= MOST_POINTS:
        return np.arange(len(codes))
    order = np.random.default_rng(seed).permutation(len(codes))
    later, shuffled = np.ones(len(codes), np.bool_), codes[order]
    for code in np.unique(codes):
        later[np.flatnonzero(shuffled == code)[:_RARE]] = False
    return np.sort(order[np.argsort(later, kind="stable")[:MOST_POINTS]])


def _cells(rows: Rows, name: str, chosen: NDArray[np.int64]) -> list[str]:
    def texts(column: pa.ChunkedArray) -> list[str | None]:
        return list(column_text(column.take(chosen)).to_pylist())

    cells = texts(rows.table[name])
    if name in rows.unparsed:
        cells = [text or raw for text, raw in zip(cells, texts(rows.unparsed[name]), strict=True)]
    shown = {text: "<i>missing</i>" if text is None else _literal(text) for text in set(cells)}
    return [shown[text] for text in cells]


def _literal(words: str) -> str:
    """A user's text on one line, as plotly must be given it to show it unchanged."""
    words = " ".join(words[: 10 * _LONGEST].split()) or '""'
    return cut_short(words, _LONGEST).translate(_ENTITIES)


def _direction_key(directions: Sequence[Direction]) -> str:
    """An empty compass, which the page's script fills in, and what its numbers stand for."""
    if not directions:
        return ""
    lines = "".join(
        f"<li><small>{number}</small><span>{escape(direction.label)}</span>"
        f"<small>{direction.fit:.2f}</small></li>"
        for number, direction in enumerate(directions, 1)
    )
    return (
        f'<section title="{compass.EXPLANATION}">'
        f"<h2>{compass.HEADING}<small>{compass.FIT_HEADING}</small></h2>"
        f'<canvas id="compass" aria-hidden="true"></canvas><ol>{lines}</ol></section>'
    )


def _ramp(classes: Classes | ColourScale) -> str:
    if isinstance(classes, Classes):
        return ""
    ticks = "".join(f"<span>{escape(label)}</span>" for _, label in reversed(classes.ticks))
    colours = ",".join(classes.colours)
    return f'<p class="ramp" style="--ramp:linear-gradient(to top,{colours})">{ticks}</p>'


def _layout(low: NDArray[np.float64], high: NDArray[np.float64]) -> dict[str, Any]:
    """A unit is equally long on every axis, so that distances are true to the picture."""
    shares = (high - low) / (high - low).max()
    scene: dict[str, Any] = {
        f"{name}axis": {
            "title": {"text": "xyz"[axis]},
            "range": [low[axis], high[axis]],
            "showspikes": False,
            "zeroline": False,
            "gridcolor": "#d8dee6",
            "nticks": 6,
        }
        for name, axis in _AXES.items()
    }
    scene["aspectratio"] = {name: 1.1 * shares[axis] for name, axis in _AXES.items()}
    scene["camera"] = {"eye": {"x": 1.8, "y": 0.9, "z": 0.7}, "center": {"z": -0.17}}
    return {
        "scene": scene,
        "showlegend": False,
        "margin": dict.fromkeys("lrtb", 0),
        "font": {"family": "system-ui, sans-serif", "color": "#5b6675"},
        "hoverlabel": {"bgcolor": "#ffffff", "align": "left", "font": {"color": "#1c2430"}},
    }
