"""A picture as the plain values and binary buffers that map.js draws."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any, TypeAlias

import numpy as np
from matplotlib.transforms import Affine2D
from numpy.typing import NDArray

from distances.columns import Indices
from fastmapdb.attributes.legend import MISSING_COLOUR, Classes, ColourScale, Shape
from fastmapdb.base.formatting import counted
from fastmapdb.export import compass
from fastmapdb.export.framing import frame_of
from fastmapdb.export.outlier_rings import RING_COLOUR, rings_note
from fastmapdb.export.picture import ExportedPicture
from fastmapdb.export.points import outline
from fastmapdb.export.rare_classes import rare_classes
from fastmapdb.export.web.cards import MOST_COLUMNS, Cards

Scene: TypeAlias = dict[str, Any]
Legends: TypeAlias = Mapping[str, Classes | ColourScale]

_RARE = 500  # A sample keeps this many rows of each class, or all that it has.
_ANCHORS = 60  # A name stands on the first of so many rows that is not hidden.
_MISSING_STEP = 255  # On a colour scale, the codes below it are steps.
_FAR, _RINGED = -1, -2  # A sample keeps such rows as it does a class.


def asset(name: str) -> str:
    """The text of a script or a style sheet of this package."""
    return files(__package__).joinpath(name).read_text("utf-8")


def map_script() -> str:
    """The script that defines `LiveMap`."""
    return "\n".join(map(asset, ("points.js", "guides.js", "map.js")))


def shown_rows(picture: ExportedPicture, most: int, needed: Sequence[int] = ()) -> Indices:
    """The places of all rows, or of about `most`, with those `needed` and the names' anchors."""
    classes = picture.classes
    codes = classes.codes if isinstance(classes, Classes) else np.isnan(classes.positions)
    kinds = np.where(frame_of(picture.coordinates).outside, _FAR, codes.astype(int))
    if picture.ringed is not None:
        kinds[picture.ringed] = _RINGED
    anchors = (name.anchors[:_ANCHORS] for name in picture.names)
    return sample_of(kinds, most, np.concatenate([np.array(needed, np.int64), *anchors]))


def sample_of(codes: NDArray[Any], most: int, needed: Indices) -> Indices:
    """The places of up to `most` rows: those `needed`, some of each class, and random ones."""
    if len(codes) <= most:
        return np.arange(len(codes))
    order = np.random.default_rng(0).permutation(len(codes))
    turns, shuffled = np.full(len(codes), 2, np.uint8), codes[order]
    for code in np.unique(codes):
        turns[np.flatnonzero(shuffled == code)[:_RARE]] = 1
    turns[np.isin(order, needed)] = 0
    return np.sort(order[np.argsort(turns, kind="stable")[:most]])


def sample_warnings(picture: ExportedPicture, places: Indices, medium: str) -> list[str]:
    """A warning if `places` are not all the rows. `medium` shows them, such as "page"."""
    if len(places) == (total := len(picture.coordinates)):
        return []
    has_classes = isinstance(picture.classes, Classes) and len(picture.classes.labels) > 1
    rare = ", which keeps rare classes" * has_classes
    return [f"The {medium} shows a sample of {len(places):,} of the {total:,} rows{rare}."]


def scene_of(
    picture: ExportedPicture,
    places: Indices,
    cards: Cards,
    notes: Sequence[str] = (),
    other_legends: Legends | None = None,
    with_cells: bool = True,
) -> Scene:
    """The rows at `places`, which ascend. The reader may colour them by `other_legends` too.

    Without its cells, the map must ask for each row's card.
    """
    frame, view, notes = frame_of(picture.coordinates), picture.view, [*notes]
    longest = (frame.high - frame.low).max()
    # Within a box of side 1 about the origin, single precision is enough whatever the units.
    points = (picture.coordinates[places] - (frame.low + frame.high) / 2) / longest
    ringed = np.flatnonzero([] if picture.ringed is None else picture.ringed[places])
    if len(ringed):
        notes.append(f"{rings_note(len(ringed))}.")
    if far := int(np.count_nonzero(frame.outside[places])):
        notes.append(f"The edge of the box holds {counted(far, 'row')} from far beyond it.")
    if cards.left_off:
        total = MOST_COLUMNS + cards.left_off
        notes.append(f"The hover shows {MOST_COLUMNS} of the {total:,} columns.")
    legends = {picture.legend or "": picture.classes} | dict(other_legends or {})
    crowd = np.log10(max(len(places), 1))
    return {
        "points": points.clip(-1e15, 1e15).astype("<f4").tobytes(),
        "places": places.astype("<u4").tobytes(),
        "half": ((frame.high - frame.low) / (2 * longest)).tolist(),
        "far": far,
        "angles": view.camera and np.radians([view.camera.yaw, view.camera.pitch]).tolist(),
        "size": view.point_size or round(float(np.interp(crowd, (2, 3.7, 5.3), (10, 4.8, 2))), 1),
        "opacity": view.opacity or (1 if len(places) <= 2_000 else 0.85),
        "colourings": [_colouring(title, legend, places) for title, legend in legends.items()],
        "ringed": ringed.astype("<u4").tobytes(),
        "ringColour": RING_COLOUR,
        "names": [
            {"text": "\n".join(name.lines), "anchors": _among(places, name.anchors[:_ANCHORS])}
            for name in picture.names
        ],
        "compass": {
            "heading": compass.HEADING,
            "fitHeading": compass.FIT_HEADING,
            "explanation": compass.EXPLANATION,
            "arrows": [
                {"label": arrow.label, "fit": arrow.fit, "vector": list(arrow.vector)}
                for arrow in picture.directions
            ],
        },
        "cards": cards.table(places) if with_cells else None,
        "notes": notes,
    }


@cache
def svg_outline(shape: Shape) -> str:
    """The shape as pictures draw it, as an SVG path about one unit across."""
    # Curves are flattened to the nearest unit, so the shape is enlarged for that.
    corners = np.array(outline(shape).to_polygons(Affine2D().scale(100, -100))[0])[:-1] / 100
    return "M" + "L".join(f"{x:z.2f} {y:z.2f}" for x, y in corners.tolist()) + "Z"


def _among(places: Indices, rows: Indices) -> list[int]:
    """Where those of `rows` that are shown stand among `places`."""
    return list(map(int, np.searchsorted(places, rows[np.isin(rows, places)])))


def _colouring(title: str, legend: Classes | ColourScale, places: Indices) -> dict[str, Any]:
    """Each row's code, and the legend's keys. On a scale, a code is a step of its `ramp`."""
    ramp = None
    if isinstance(legend, Classes):
        classes, codes, rare = legend, legend.codes[places], rare_classes(legend).tolist()
    else:
        classes, rare = _known_and_missing(legend), [False, False]
        steps = legend.positions[places] * (_MISSING_STEP - 1) + 0.5
        codes = np.nan_to_num(steps, nan=_MISSING_STEP).astype(np.uint8)
        every_step = np.append(np.linspace(0, 1, _MISSING_STEP), np.nan)
        shades = np.rint(255 * replace(legend, positions=every_step).row_colours()).astype(np.uint8)
        ramp = {
            "steps": [f"#{shade.tobytes().hex()}" for shade in shades],
            "colours": list(legend.colours),
            "ticks": [label for _, label in reversed(legend.ticks)],
        }
    shown = np.bincount(classes.codes[places], minlength=len(classes.labels)).tolist()
    keys = [
        {
            "label": classes.labels[code],
            "count": f"{total:,}" if shown[code] == total else f"{shown[code]:,} of {total:,}",
            "colour": classes.colours[code],
            "outline": svg_outline(classes.shapes[code]),
            "rare": rare[code],
        }
        for code, total in enumerate(classes.counts)
    ]
    return {"title": title, "codes": codes.tobytes(), "keys": keys, "ramp": ramp}


def _known_and_missing(scale: ColourScale) -> Classes:
    counts = (len(scale.positions) - scale.missing, *filter(None, [scale.missing]))
    colours = scale.colours[len(scale.colours) // 2], MISSING_COLOUR
    codes = np.isnan(scale.positions).astype(np.uint8)
    return Classes(("with a value", "missing"), counts, colours, ("circle", "circle"), codes)
