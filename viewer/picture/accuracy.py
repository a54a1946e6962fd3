"""Where a picture can be trusted: each row's error, the figures and the Shepard diagram."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QGridLayout, QWidget

from fastmapdb.attributes.legend import ColourScale
from fastmapdb.base.formatting import format_share, format_stress
from fastmapdb.base.progress import Progress
from fastmapdb.projection.projection import Projection
from fastmapdb.spec.layouts import LAYOUTS
from viewer import theme
from viewer.scene.styles import Styles
from viewer.state.tasks import Task
from viewer.widgets.boxes import vbox
from viewer.widgets.labels import text
from viewer.widgets.status import TaskStatus

ERROR = "A row's own stress: how wrong its distances to the other rows are. 0 is perfect."
NEIGHBOURS_KEPT = (
    "Of the ten rows nearest to a row in the picture, the share that are truly that near. "
    "100% is perfect."
)
_HOW_TO_READ = "Each dot is a pair of rows. Under the line, they look too close."
_MOST_DOTS = 3000
_SCALE_TOPS = (0.01, 0.02, 0.04, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)  # Each has round quarters.


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Each row's error, as colours too. `pairs` holds the true distance and the picture's."""

    result: Projection
    errors: NDArray[np.floating]
    classes: ColourScale
    styles: Styles
    pairs: NDArray[np.float64]


def accuracy_of(result: Projection, progress: Progress) -> Accuracy:
    """Measure the neighbours kept, each row's error and the Shepard diagram, on any thread."""
    result.measure_neighbours_kept(progress)
    errors = result.measure_errors(progress)
    true, shown = result.shepard(progress)
    pairs = np.column_stack([true, shown])
    if len(pairs) > _MOST_DOTS:
        pairs = np.random.default_rng(0).choice(pairs, _MOST_DOTS, replace=False)
    scale = _scale(errors)
    return Accuracy(result, errors, scale, Styles.of(scale), pairs)


def kept_text(shown: Projection, other: Projection | None, measuring: Task[Accuracy]) -> str:
    """The neighbours kept by `shown`, or a placeholder: this never measures them.

    They are known once it has an `other` layout, since laying out measures both pictures.
    """
    if other is not None or (measuring.value is not None and measuring.value.result is shown):
        return format_share(shown.neighbours_kept)
    return "–" if measuring.error or measuring.cancelled else "…"


def _scale(errors: NDArray[np.floating]) -> ColourScale:
    """A colour scale from 0 to a round number that all but the worst few rows are under."""
    most = np.quantile(errors, 0.99)
    top = next((top for top in _SCALE_TOPS if top >= most), _SCALE_TOPS[-1])
    ticks = [(at, f"{at * top:g}") for at in (0, 0.25, 0.5, 0.75)]
    ticks.append((1, f"≥ {top:g}" if errors.max() > top else f"{top:g}"))
    return ColourScale((errors / top).clip(0, 1).astype(np.float32), tuple(ticks), 0)


class AccuracyPage(QWidget):
    """The figures of FastMap and of the chosen layout, and the Shepard diagram."""

    def __init__(self, measuring: Task[Accuracy]) -> None:
        super().__init__()
        self._measuring = measuring
        self._pictures: tuple[Projection, Projection | None] | None = None
        self.names, self.stresses, self.kept = (
            [text(role=role), text(role=role)] for role in ("muted", "heading", "heading")
        )
        self.diagram = Shepard()
        self._heading = text(role="heading", wrap=True)
        figures = QGridLayout()
        figures.setVerticalSpacing(2)
        figures.addWidget(text("Stress", "muted"), 0, 1, Qt.AlignmentFlag.AlignBottom)
        figures.addWidget(text("Neighbours\nkept", "muted"), 0, 2)
        for column, labels in enumerate((self.names, self.stresses, self.kept)):
            for row, label in enumerate(labels, 1):
                figures.addWidget(label, row, column)
        parts = self._heading, self.diagram, text(_HOW_TO_READ, "muted", wrap=True)
        vbox(figures, 8, *parts, TaskStatus(measuring), on=self)
        measuring.changed.connect(self._show_figures)

    def set_stresses(self, shown: Projection, other: Projection | None) -> None:
        self._pictures = shown, other
        self._heading.setText(f"Shepard diagram: {LAYOUTS[shown.spec.layout].label}")
        self._show_figures()

    def _show_figures(self) -> None:
        if self._pictures is None:
            return
        shown, other = self._pictures
        lines = [(shown, kept_text(shown, other, self._measuring))]
        if other is not None:
            place = int(other.spec.layout != "fastmap")
            lines.insert(place, (other, kept_text(other, shown, self._measuring)))
        for label in (self.names[1], self.stresses[1], self.kept[1]):
            label.setVisible(other is not None)
        for row, (picture, kept) in enumerate(lines):
            self.names[row].setText(LAYOUTS[picture.spec.layout].label)
            self.stresses[row].setText(format_stress(picture.stress))
            self.kept[row].setText(kept)

    def set_accuracy(self, accuracy: Accuracy | None) -> None:
        self.diagram.pairs = np.zeros((0, 2)) if accuracy is None else accuracy.pairs
        self.diagram.update()


class Shepard(QWidget):
    """The picture's distances against the true ones, on equal axes from 0."""

    def __init__(self) -> None:
        super().__init__()
        self.pairs = np.zeros((0, 2))
        self.setAccessibleName("Shepard diagram")
        self.setFixedHeight(226)

    def paintEvent(self, event: QPaintEvent) -> None:
        line = self.fontMetrics().height() + 4
        side = min(self.width(), self.height()) - line - 2
        box = QRectF(line, 1, side, side)
        top = float(self.pairs.max(initial=0)) * 1.03 or 1.0
        ink = theme.colour("accent")
        ink.setAlphaF(0.25 if len(self.pairs) > 500 else 0.7)
        with QPainter(self) as painter:
            painter.setPen(theme.colour("border"))
            painter.drawRect(box)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(ink, 2.5, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap))
            for x, y in (self.pairs / top * side).tolist():
                painter.drawPoint(box.bottomLeft() + QPointF(x, -y))
            painter.setPen(theme.colour("muted"))
            painter.drawLine(box.bottomLeft(), box.topRight())
            below = QRectF(box.left(), box.bottom(), side, line)
            painter.drawText(below, Qt.AlignmentFlag.AlignCenter, "True distance")
            if len(self.pairs):
                for align, words in (
                    (Qt.AlignmentFlag.AlignLeft, "0"),
                    (Qt.AlignmentFlag.AlignRight, f"{top:.3g}"),
                ):
                    painter.drawText(below, align | Qt.AlignmentFlag.AlignVCenter, words)
            painter.rotate(-90)
            beside = QRectF(-box.bottom(), 0, side, line)
            painter.drawText(beside, Qt.AlignmentFlag.AlignCenter, "Distance in the picture")
