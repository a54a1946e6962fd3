"""Rows and columns of widgets, each laid out in one call."""

from typing import TypeAlias, TypeVar

from PySide6.QtWidgets import QBoxLayout, QHBoxLayout, QLayout, QVBoxLayout, QWidget

Box = TypeVar("Box", bound=QBoxLayout)

STRETCH = None
BoxItem: TypeAlias = QWidget | QLayout | tuple[QWidget | QLayout, int] | int | None
"""A widget or a layout, alone or with its stretch factor; a gap in pixels; or `STRETCH`."""
Margins: TypeAlias = tuple[int, int, int, int]
_NO_MARGINS = 0, 0, 0, 0


def hbox(
    *items: BoxItem, on: QWidget | None = None, spacing: int = -1, margins: Margins = _NO_MARGINS
) -> QHBoxLayout:
    """`items` side by side, as the layout of `on` if given. A `spacing` of -1 is inherited."""
    return _filled(QHBoxLayout(on) if on else QHBoxLayout(), items, spacing, margins)


def vbox(
    *items: BoxItem, on: QWidget | None = None, spacing: int = -1, margins: Margins = _NO_MARGINS
) -> QVBoxLayout:
    """`items` from top to bottom. See `hbox`."""
    return _filled(QVBoxLayout(on) if on else QVBoxLayout(), items, spacing, margins)


def _filled(box: Box, items: tuple[BoxItem, ...], spacing: int, margins: Margins) -> Box:
    box.setContentsMargins(*margins)
    box.setSpacing(spacing)
    for item in items:
        part, stretch = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            box.addStretch()
        elif isinstance(part, int):
            box.addSpacing(part)
        elif isinstance(part, QLayout):
            box.addLayout(part, stretch)
        else:
            box.addWidget(part, stretch)
    return box
