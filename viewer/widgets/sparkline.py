"""Distributions small enough for a table's cell, alone or laid over one another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

_BINS = 24
_LEVELS = 12
_WIDEST_BAR = 22
_OVERLAID_OPACITY = 0.6


@dataclass(frozen=True)
class Sparkline:
    """The share of a sample in each bar. Bars stand `apart` for levels, and touch for numbers."""

    shares: tuple[float, ...]
    apart: bool = False


def histogram(sample: NDArray[np.float64]) -> Sparkline:
    """The sparkline of a sample's finite numbers."""
    finite = sample[np.isfinite(sample)]
    if not len(finite):
        return Sparkline(())
    low, high = finite.min(), finite.max()
    half_span = high / 2 - low / 2  # Halving keeps the span of the largest floats finite.
    bins, apart = _BINS, False
    if half_span == 0 or (half_span < _BINS and (finite % 1 == 0).all()):
        # Whole numbers get a bar each; other bins would show a comb that is not in the data.
        bins = int(2 * half_span) + 1
        apart = bins <= _LEVELS
    places = ((finite / 2 - low / 2) / (half_span or 1) * bins).astype(np.intp)
    counts = np.bincount(places.clip(0, bins - 1), minlength=bins)
    return Sparkline(tuple((counts / len(finite)).tolist()), apart)


def tally(counts: NDArray[np.int64]) -> Sparkline:
    """The sparkline of the commonest levels."""
    return Sparkline(tuple((np.sort(counts)[::-1][:_LEVELS] / max(counts.sum(), 1)).tolist()), True)


def paint_sparklines(
    painter: QPainter, area: QRectF, layers: Sequence[tuple[Sparkline, QColor]]
) -> None:
    """Paint sparklines on one scale. Several are drawn translucent, over one another."""
    tallest = max((share for line, _ in layers for share in line.shares), default=0)
    if tallest == 0:
        return
    painter.save()
    painter.setOpacity(1 if len(layers) == 1 else _OVERLAID_OPACITY)
    for line, colour in layers:
        step = area.width() / max(len(line.shares), 1)
        step, gap = (min(step, _WIDEST_BAR), 2) if line.apart else (step, 0)
        for place, share in enumerate(line.shares):
            if share > 0:  # A rare value still shows.
                height = max(share / tallest * area.height(), 1.5)
                left = area.left() + place * step
                painter.fillRect(QRectF(left, area.bottom() - height, step - gap, height), colour)
    painter.restore()
