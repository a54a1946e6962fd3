"""Fitting a plot's words around its axes, again whenever the figure changes size."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from fastmapdb.plots.drawing.style import fonts, measuring

# Lengths are in points.
_MARGIN, _LEADING, _TICK_SIZE, _LEAST_SIZE = 16.0, 1.35, 9.0, 6.5


@dataclass(frozen=True)
class Paragraph:
    """Words above or below the axes, and the text that shows as many as fit in `lines`."""

    text: Text
    words: str
    lines: int


@dataclass(frozen=True)
class CategoryLabels:
    """The labels of an axis of categories at 0, 1, 2..."""

    axis: Axis
    labels: list[str]


class TextLayout(ConstrainedLayoutEngine):
    """Wraps the head and the foot, sets the legends at the right, and gives the axes the rest."""

    def __init__(
        self,
        head: list[Paragraph],
        foot: list[Paragraph],
        legends: list[Legend],
        levels: list[CategoryLabels],
    ) -> None:
        super().__init__()
        self._head, self._foot, self._legends, self._levels = head, foot, legends, levels
        self._entries = [
            (text, text.get_text()) for legend in legends for text in legend.get_texts()
        ]

    def execute(self, fig: Figure) -> Any:
        width, height = fig.get_size_inches() * 72
        if (
            not any(paragraph.text in fig.texts for paragraph in self._foot)
            or min(width, height) < 120
        ):
            return None  # It has been cleared, or is not yet shown.
        with measuring():
            top, bottom = height - _MARGIN + 2, _MARGIN - 6
            for paragraph in self._head:
                top -= _place_paragraph(paragraph, width, height, top, "top") + 2
            for paragraph in reversed(self._foot):
                bottom += _place_paragraph(paragraph, width, height, bottom, "bottom") + 2
            top -= 6
            right = width - _MARGIN - self._place_legends(fig, width, height, top)
            left, room = _MARGIN - 4, max(top - bottom - 4, height / 4)
            self.set(
                rect=(left / width, (bottom + 4) / height, (right - left) / width, room / height)
            )
            # Labels take room from the axes, and so from each other: start from a guess.
            for levels in self._levels:
                _fit_labels(levels, 0.85 * (right - left), 0.85 * room, width, height)
            for _ in range(2 if self._levels else 0):
                super().execute(fig)
                for levels in self._levels:
                    box = levels.axis.axes.get_position()
                    _fit_labels(levels, box.width * width, box.height * height, width, height)
            return super().execute(fig)

    def _place_legends(self, fig: Figure, width: float, height: float, top: float) -> float:
        """Set the legends one under another, and return the width that they take."""
        for text, words in self._entries:
            text.set_text(_label(words, 0.25 * width, float(text.get_fontsize()), 1))
        boxes = [legend.get_window_extent() for legend in self._legends]
        sizes = [(box.width * 72 / fig.dpi, box.height * 72 / fig.dpi) for box in boxes]
        widest = min(max((size[0] for size in sizes), default=0.0), width * 0.45)
        for legend, size in zip(self._legends, sizes, strict=True):
            corner = (width - _MARGIN - widest) / width, (top - 3) / height
            legend.set_bbox_to_anchor(corner, fig.transFigure)
            top -= size[1] + 14
        return float(widest and widest + 10)


def _place_paragraph(
    paragraph: Paragraph, width: float, height: float, y: float, side: Any
) -> float:
    """Wrap and place a paragraph, and return its height."""
    text = paragraph.text
    size, bold = float(text.get_fontsize()), text.get_fontweight() == "bold"
    lines = wrapped(paragraph.words, width - 2 * _MARGIN, size, paragraph.lines, bold)
    text.set(text="\n".join(lines), position=(_MARGIN / width, y / height), va=side)
    return len(lines) * size * _LEADING


def _fit_labels(
    levels: CategoryLabels, across: float, up: float, width: float, height: float
) -> None:
    """Wrap, slant, shrink and at last skip the labels, until none touches another."""
    axis, labels = levels.axis, levels.labels
    low, high = axis.get_view_interval()
    upright = axis is axis.axes.yaxis
    pitch = (up if upright else across) / max(abs(high - low), 1)
    size, angle, lines, room = _TICK_SIZE, 0, 3, pitch - 8
    if upright:
        lines, room = 2 if pitch > 2.6 * size else 1, 0.28 * width
    elif any(wrapped(label, room, size, lines) != _by_words(label, room, size) for label in labels):
        angle, lines, room = 40 if pitch > 2 * size else 90, 1, 0.26 * height
        room *= 1.3 if angle == 40 else 1
    stride = 1
    if upright or angle == 90:
        size = min(size, max(_LEAST_SIZE, pitch / 1.25))
        stride = math.ceil(size * 1.2 / pitch)
    axis.set_ticks(
        range(0, len(labels), stride),
        [_label(label, room, size, lines) for label in labels[::stride]],
        size=size,
        rotation=angle,
        ha="right" if upright or angle else "center",
        va="center_baseline" if upright or angle == 90 else "top",
        rotation_mode="anchor",
        parse_math=False,
        usetex=False,
    )


def wrapped(words: str, room: float, size: float, most: int, bold: bool = False) -> list[str]:
    """At most `most` lines no wider than `room`, with an ellipsis for what does not fit."""
    lines: list[str] = []
    while words and len(lines) < most:
        if _width(words, size, bold) <= room:
            return [*lines, words]
        end = min(len(words) - 1, int(len(words) * room / _width(words, size, bold)) + 2)
        last = len(lines) == most - 1
        while end > 1 and _width(words[:end] + "…" * last, size, bold) > room:
            end -= 1
        end = max(end, 1)
        head = words[:end] if last else words[: end + 1].rpartition(" ")[0] or words[:end]
        lines.append(head.rstrip() + "…" * last)
        words = words[len(head) :].lstrip()
    return lines


def _label(words: str, room: float, size: float, most: int) -> str:
    """A label that loses its middle if it must, since long names often differ only at the end."""
    *lines, last = wrapped(words, room, size, most) or [""]
    if last.endswith("…") and len(last) > 8 and not words.endswith(last):
        tail = words[-(len(last) // 3) :].lstrip()
        last = wrapped(last + last, room - _width(tail, size, False), size, 1)[0] + tail
    return "\n".join([*lines, last])


def _by_words(words: str, room: float, size: float) -> list[str] | None:
    """The lines that `words` need, or None if a word would have to be broken."""
    lines = wrapped(words, room, size, 4)
    return lines if " ".join(lines) == words else None


@lru_cache(maxsize=4096)
def _width(words: str, size: float, bold: bool) -> float:
    font = FontProperties(family=list(fonts()), size=size, weight="bold" if bold else "normal")
    return 1.02 * text_to_path.get_text_width_height_descent(words, font, ismath=False)[0]
