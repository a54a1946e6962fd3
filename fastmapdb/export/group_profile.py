"""The groups' profile as a shaded table: a picture, or a page of HTML."""

import os
from html import escape
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from fastmapdb.analysis.groups.profile import GroupProfile
from fastmapdb.attributes.legend import rgb
from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.formatting import counted, percent
from fastmapdb.export.formats import PICTURE_FORMATS, WEB_FORMAT, format_of
from fastmapdb.export.targets import check_files
from fastmapdb.export.views import FAINT_INK, INK
from fastmapdb.plots.drawing.style import measuring, picture_style, printable, write_figure
from fastmapdb.plots.drawing.text_layout import wrapped

PROFILE_FORMATS = (*PICTURE_FORMATS, WEB_FORMAT)
READING = "Orange is higher or commoner than in all rows; blue is lower or rarer."

# Lower, alike and higher. Dark text is legible on all three.
_SHADES = rgb(("#7DB7E0", "#F5F6F7", "#F2A262"))
_MOST_DRAWN = 40
# Lengths are in points, from the top left corner.
_MARGIN, _NAME_WIDTH, _CELL_WIDTH, _CLASS_GAP, _LEAST_WIDTH = 24.0, 210.0, 88.0, 12.0, 560.0
_TITLE_HEIGHT, _LINE_HEIGHT, _PADDING = 66.0, 38.0, 4.0
_SIZE, _SMALL, _LEADING = 9.0, 7.5, 1.25

_STYLE = f"""
body {{ font: 14px system-ui, sans-serif; color: {INK}; background: white; margin: 24px }}
h1 {{ font-size: 22px; margin: 0 }}
p, thead small, tbody th small {{ color: {FAINT_INK} }}
table {{ border-spacing: 2px }}
th, td {{ padding: 6px 10px; min-width: 5em; max-width: 11em; overflow-wrap: break-word }}
td {{ text-align: center; print-color-adjust: exact }}
thead th {{ vertical-align: bottom; position: sticky; top: 0; background: white }}
tr > :first-child {{ text-align: left; min-width: 12em; max-width: 22em; padding-left: 0 }}
tbody tr:last-child > * {{ border-top: 1px solid {INK} }}
small {{ display: block; font-weight: normal }}
"""


def save_profile(
    profile: GroupProfile, path: str | os.PathLike[str], source: str = "", credit: str = ""
) -> list[str]:
    """Write `path` whole or not at all, and return warnings for the user.

    `source` names the table in the title, and `credit` says where its rows come from.
    """
    form = format_of(path, PROFILE_FORMATS)
    check_files([os.fspath(path)])
    with atomic_write(path) as stream:
        if form != WEB_FORMAT:
            return write_figure(profile_figure(profile, source, credit), stream, form)
        stream.write(profile_page(profile, source, credit).encode())
    return []


def shade(lean: float) -> str:
    """The colour behind a cell, as "#RRGGBB"."""
    channels = (np.interp(lean, (-1, 0, 1), channel) for channel in _SHADES.T)
    return "#" + "".join(f"{round(255 * channel):02X}" for channel in channels)


def profile_table(profile: GroupProfile) -> str:
    """The shaded table, in HTML."""
    headings = "".join(
        f'<th scope="col">{_text(column.name, column.measure)}</th>' for column in profile.columns
    )
    lines = []
    for line, name in enumerate(profile.names):
        cells = "".join(
            f'<td style="background: {shade(cell.lean)}">{_text(cell.words, cell.note)}</td>'
            for cell in (column.cells[line] for column in profile.columns)
        )
        lines.append(f'<tr><th scope="row">{_text(name, _size(profile, line))}</th>{cells}</tr>')
    head = f'<thead><tr><th scope="col">Group</th>{headings}</tr></thead>'
    return "\n".join(["<table>", head, "<tbody>", *lines, "</tbody>", "</table>"])


def _text(words: str, note: str = "") -> str:
    return escape(printable(words)) + (f" <small>{_text(note)}</small>" if note else "")


def profile_page(profile: GroupProfile, source: str = "", credit: str = "") -> str:
    """A page that needs no script and no other file."""
    title = _text(_title(profile, source))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p>{_subtitle(profile)}</p>
{profile_table(profile)}
<p>{_text(credit)}</p>
</body>
</html>
"""


def profile_figure(profile: GroupProfile, source: str = "", credit: str = "") -> Figure:
    """A page that grows with the table, so that its text keeps one size."""
    hidden = range(_MOST_DRAWN, profile.group_count)
    lines = [line for line in range(len(profile.names)) if line not in hidden]
    lefts = [
        _MARGIN + _NAME_WIDTH + place * _CELL_WIDTH + _CLASS_GAP * column.is_class
        for place, column in enumerate(profile.columns)
    ]
    right = max(lefts, default=_MARGIN + _NAME_WIDTH) + _CELL_WIDTH
    width = max(right + _MARGIN, _LEAST_WIDTH)
    room, cell_room = width - 2 * _MARGIN, _CELL_WIDTH - 2 * _PADDING
    left_out = f"Not drawn: {counted(len(hidden), 'smaller group')}. An .html file has them all."
    with picture_style(), measuring():
        headings = [
            _block(column.name, column.measure, cell_room, bold=True, lines=(3, 3))
            for column in profile.columns
        ]
        foot = _block("", f"{left_out if hidden else ''} {credit}".strip(), room, lines=(0, 4))
        top = _TITLE_HEIGHT + max(map(_height, headings), default=0) + 2 * _PADDING
        bottom = top + len(lines) * _LINE_HEIGHT + 2 * _PADDING
        sheet = _Sheet(width, bottom + _height(foot) + _MARGIN)
        title = wrapped(printable(_title(profile, source)[:400]), room, 15, 1, True)
        sheet.write([(title[0], 15, True)], _MARGIN, 20)
        sheet.write([(_subtitle(profile), _SIZE, False)], _MARGIN, 43, color=FAINT_INK)
        sheet.write(foot, _MARGIN, bottom + _PADDING)
        for left, heading in zip(lefts, headings, strict=True):
            sheet.write(heading, left + _CELL_WIDTH / 2, top - _PADDING - _height(heading), True)
        for line in lines:
            if line == lines[-1]:
                sheet.fill(_MARGIN, top + _PADDING - 0.4, right - _MARGIN, 0.8, FAINT_INK)
                top += 2 * _PADDING
            name = _block(profile.names[line], _size(profile, line), _NAME_WIDTH - 10, bold=True)
            sheet.write(name, _MARGIN, top + (_LINE_HEIGHT - _height(name)) / 2)
            for left, column in zip(lefts, profile.columns, strict=True):
                cell = column.cells[line]
                sheet.fill(left + 1, top + 1, _CELL_WIDTH - 2, _LINE_HEIGHT - 2, shade(cell.lean))
                block = _block(cell.words, cell.note, cell_room)
                block_top = top + (_LINE_HEIGHT - _height(block)) / 2
                sheet.write(block, left + _CELL_WIDTH / 2, block_top, True, color=INK)
            top += _LINE_HEIGHT
    return sheet.figure


def _title(profile: GroupProfile, source: str) -> str:
    groups = counted(profile.group_count, "group") if profile.group_count else "No groups"
    return f"{groups} in {source}" if source else groups


def _subtitle(profile: GroupProfile) -> str:
    if profile.group_count < 2:
        return "There are no groups to compare, so these are the typical values."
    return f"The most telling attributes first. {READING}"


def _size(profile: GroupProfile, line: int) -> str:
    rows = counted(profile.sizes[line], "row")
    if line == len(profile.sizes) - 1:
        return rows
    return f"{rows}, {percent(profile.sizes[line] / profile.sizes[-1])}"


# Lines of text, each with its size and whether it is bold.
_Block = list[tuple[str, float, bool]]


def _block(
    words: str, note: str, room: float, bold: bool = False, lines: tuple[int, int] = (2, 1)
) -> _Block:
    """`words` over a smaller `note`, each wrapped to at most so many `lines`."""
    return [
        (line, size, heavy)
        for text, size, heavy, most in (
            (words, _SIZE, bold, lines[0]),
            (note, _SMALL, False, lines[1]),
        )
        for line in wrapped(printable(text[:1000]), room, size, most, heavy)
    ]


def _height(block: _Block) -> float:
    return _LEADING * sum(size for _, size, _ in block)


class _Sheet:
    """A white figure to draw on, in points from its top left corner."""

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure((width / 72, height / 72), 150, facecolor="white")
        FigureCanvasAgg(self.figure)
        self._axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
        self._axes.set_axis_off()

    def fill(self, left: float, top: float, width: float, height: float, colour: str) -> None:
        self._axes.add_artist(Rectangle((left, top), width, height, color=colour, linewidth=0))

    def write(
        self, block: _Block, x: float, top: float, centred: bool = False, **style: Any
    ) -> None:
        for words, size, bold in block:
            settings = {"color": FAINT_INK if size == _SMALL else INK, **style}
            self._axes.text(
                x,
                top + size,
                words,
                size=size,
                weight="bold" if bold else "normal",
                ha="center" if centred else "left",
                parse_math=False,
                **settings,
            )
            top += size * _LEADING
