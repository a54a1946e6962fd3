"""The fonts and matplotlib settings of every picture, and how a figure is saved."""

import logging
import threading
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any, BinaryIO

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

# Fonts that Linux, macOS and Windows have for the scripts that DejaVu lacks.
_FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("Arial Unicode MS", "Hiragino Sans", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Nirmala UI", "Segoe UI Emoji"),
)
_METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}

# matplotlib's settings are global: two threads that overlapped would restore each other's.
_SETTINGS = threading.RLock()


@cache
def fonts() -> tuple[str, ...]:
    """The installed families to try for each character, in order."""
    installed = set(fontManager.get_font_names())
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    return ("DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed), "sans-serif")


@contextmanager
def picture_style(extra: Mapping[str, Any] | None = None) -> Iterator[None]:
    """Put our settings in place of the user's, for this block only."""
    style = {
        "font.family": list(fonts()),
        "text.parse_math": False,  # "$5 and $6" is not a formula.
        "svg.fonttype": "none",
        "svg.hashsalt": "fastmapdb",  # The same picture gives the same bytes.
        **(extra or {}),
    }
    with _SETTINGS, matplotlib.style.context(["default", style]):
        yield


def printable(words: str) -> str:
    """`words` with a space for each control character, which has no glyph and breaks an SVG."""
    return "".join(
        " " if unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" else c for c in words
    )


@contextmanager
def measuring() -> Iterator[None]:
    """Keep quiet about missing glyphs while text is only measured."""
    with _SETTINGS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def write_figure(figure: Figure, stream: BinaryIO, form: str) -> list[str]:
    """Write `figure` as "png", "svg" or "pdf", and return warnings for the user."""
    with picture_style(), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        figure.savefig(stream, format=form, metadata=_METADATA.get(form))
    if form != "svg" and any(str(warning.message).startswith("Glyph") for warning in caught):
        return ["No installed font has some of the picture's characters; an .svg keeps them."]
    return []
