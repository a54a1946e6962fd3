"""A small histogram of the outlier scores, on which the cut-off slides."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen, QWheelEvent
from PySide6.QtWidgets import QAbstractSlider, QSizePolicy

from distances.columns import Floats, Indices
from fastmapdb.base.formatting import format_distance
from fastmapdb.export.outlier_rings import RING_COLOUR
from viewer import theme
from viewer.widgets.labels import tooltip

_BARS, _STEPS = 60, 120
_BARS_HEIGHT, _HANDLE = 50, 5
_HEADROOM = 1.04  # So that the cut-off can pass the highest score.
_MOST_UNITS = 100  # Scores farther along the axis share its last bar.
_HELP = (
    "How many rows have each score; rare and high scores are given more room. Drag the cut-off, "
    "or use the arrow keys. Delete returns it to the dotted line, where the data puts it."
)


@dataclass(frozen=True, eq=False)
class ScoreHistogram:
    """The `counts` of the ascending `scores` in equal bars along an axis from 0 to 1.

    The axis is linear for about a `unit` above `low` and logarithmic beyond, so that one very far
    row does not squeeze the rest into a single bar. `span` is its length in those terms.
    """

    scores: Floats
    automatic: float  # The cut-off that the data decides.
    low: float
    unit: float
    span: float
    counts: Indices

    @classmethod
    def of(cls, scores: Floats, automatic: float) -> Self:
        ascending = np.sort(scores)
        finite = ascending[np.isfinite(ascending)]
        low, high = float(finite.min(initial=automatic)), float(finite.max(initial=automatic))
        unit = (automatic - low) or (high - low) or 1.0
        span = _HEADROOM * math.log1p(min(max((high - low) / unit, 1), _MOST_UNITS))
        edges = low + unit * np.expm1(span * np.arange(1, _BARS) / _BARS)
        counts = np.diff(np.searchsorted(ascending, edges, "right"), prepend=0, append=len(scores))
        return cls(ascending, automatic, low, unit, span, counts)

    def share_of(self, score: float) -> float:
        """How far along the axis a score lies."""
        return min(math.log1p(max(score - self.low, 0) / self.unit) / self.span, 1)

    def score_at(self, step: int) -> float:
        """The score at a step of the axis, with just enough digits to tell it from the next."""
        score, following = (
            self.low + self.unit * math.expm1(self.span * at / _STEPS) for at in (step, step + 1)
        )
        gap = following - score
        return round(score, math.ceil(-math.log10(gap / 2))) if gap > 0 else score

    def count_above(self, cutoff: float) -> int:
        return len(self.scores) - int(np.searchsorted(self.scores, cutoff, "right"))


class ScorePlot(QAbstractSlider):
    """`chosen` carries a new cut-off at the end of a drag, or None for the automatic one."""

    chosen = Signal(object)
    dragged = Signal()  # `cutoff` has changed, but is not yet chosen.

    def __init__(self) -> None:
        super().__init__()
        self.histogram: ScoreHistogram | None = None
        self.cutoff = 0.0
        self.setOrientation(Qt.Orientation.Horizontal)
        self.setRange(0, _STEPS)
        self.setTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.SizeHorCursor)
        self.setAccessibleName("Cut-off of the outlier scores")
        self.setToolTip(tooltip(_HELP))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFixedHeight(_BARS_HEIGHT + 2 * _HANDLE + self.fontMetrics().height())
        self.sliderMoved.connect(self._drag_to)
        self.valueChanged.connect(self._choose)

    def reflect(self, histogram: ScoreHistogram, cutoff: float) -> None:
        if self.isSliderDown() and histogram is self.histogram:
            return
        self.histogram, self.cutoff = histogram, cutoff
        with QSignalBlocker(self):
            self.setValue(round(histogram.share_of(cutoff) * _STEPS))
        self.setAccessibleDescription(f"It is {format_distance(cutoff)}.")
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.setSliderDown(True)
            self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            share = (event.position().x() - self._area.left()) / self._area.width()
            self.setSliderPosition(round(share * _STEPS))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.chosen.emit(None)
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if (histogram := self.histogram) is None:
            return
        area = self._area
        cut, automatic = (
            area.left() + area.width() * histogram.share_of(score)
            for score in (self.cutoff, histogram.automatic)
        )
        with QPainter(self) as painter:
            for side, colour in (
                (QRectF(0, 0, cut, self.height()), theme.colour("faint")),
                (QRectF(cut, 0, self.width(), self.height()), QColor(RING_COLOUR)),
            ):
                painter.setClipRect(side)
                self._paint_bars(painter, histogram.counts, colour)
            painter.setClipping(False)
            painter.setPen(theme.colour("border"))
            painter.drawLine(area.bottomLeft(), area.bottomRight())
            painter.setPen(QPen(theme.colour("muted"), 1, Qt.PenStyle.DotLine))
            painter.drawLine(QPointF(automatic, area.top()), QPointF(automatic, area.bottom()))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.colour("accent"), 2))
            painter.drawLine(QPointF(cut, _HANDLE), QPointF(cut, area.bottom() + 2))
            painter.setBrush(theme.colour("accent" if self.hasFocus() else "card"))
            painter.drawEllipse(QPointF(cut, _HANDLE), _HANDLE - 1, _HANDLE - 1)
            self._paint_labels(painter, histogram, cut)

    @property
    def _area(self) -> QRectF:
        return QRectF(_HANDLE, _HANDLE + 2, max(self.width() - 2 * _HANDLE, 1), _BARS_HEIGHT)

    def _paint_bars(self, painter: QPainter, counts: Indices, colour: QColor) -> None:
        area = self._area
        width, heights = area.width() / _BARS, np.log1p(counts) / np.log1p(max(counts.max(), 1))
        for bar, height in enumerate((heights * area.height()).tolist()):
            left = area.left() + bar * width
            painter.fillRect(QRectF(left, area.bottom() - height, width - 1, height), colour)

    def _paint_labels(self, painter: QPainter, histogram: ScoreHistogram, cut: float) -> None:
        """The cut-off under its line, and the least and the greatest score where there is room."""
        metrics, baseline = self.fontMetrics(), self.height() - self.fontMetrics().descent()
        words = f"Cut-off {format_distance(self.cutoff)}"
        width = metrics.horizontalAdvance(words)
        left = min(max(cut - width / 2, 0), self.width() - width)
        painter.drawText(QPointF(left, baseline), words)
        painter.setPen(theme.colour("muted"))
        least, most = map(format_distance, (histogram.low, histogram.score_at(_STEPS)))
        most += "+" * (histogram.count_above(histogram.score_at(_STEPS)) > 0)
        if metrics.horizontalAdvance(f"{least}  ") < left:
            painter.drawText(QPointF(0, baseline), least)
        if (start := self.width() - metrics.horizontalAdvance(f"  {most}")) > left + width:
            painter.drawText(QPointF(start, baseline), f"  {most}")

    def _drag_to(self, step: int) -> None:
        if self.histogram is not None:
            self.cutoff = self.histogram.score_at(step)
            self.update()
            self.dragged.emit()

    def _choose(self, step: int) -> None:
        if self.histogram is not None:
            self.chosen.emit(self.histogram.score_at(step))
