"""Where a picture can be trusted: each row's error, both stresses and the Shepard diagram."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QGridLayout, QWidget

from fastmapdb.attributes.legend import ColourScale
from fastmapdb.base.progress import Progress
from fastmapdb.projection.projection import Projection
from viewer import theme
from viewer.scene.styles import Styles
from viewer.state.tasks import Task
from viewer.widgets.boxes import vbox
from viewer.widgets.labels import text
from viewer.widgets.status import TaskStatus

ERROR = "A row's own stress: how wrong its distances to the other rows are. 0 is perfect."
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
    """Measure each row's error and the Shepard diagram's pairs. It may run on any thread."""
    errors = result.measure_errors(progress)
    true, shown = result.shepard(progress)
    pairs = np.column_stack([true, shown])
    if len(pairs) > _MOST_DOTS:
        pairs = np.random.default_rng(0).choice(pairs, _MOST_DOTS, replace=False)
    scale = _scale(errors)
    return Accuracy(result, errors, scale, Styles.of(scale), pairs)


def _scale(errors: NDArray[np.floating]) -> ColourScale:
    """A colour scale from 0 to a round number that all but the worst few rows are under."""
    most = np.quantile(errors, 0.99)
    top = next((top for top in _SCALE_TOPS if top >= most), _SCALE_TOPS[-1])
    ticks = [(at, f"{at * top:g}") for at in (0, 0.25, 0.5, 0.75)]
    ticks.append((1, f"≥ {top:g}" if errors.max() > top else f"{top:g}"))
    return ColourScale((errors / top).clip(0, 1).astype(np.float32), tuple(ticks), 0)


class AccuracyPage(QWidget):
    """The stress before and after refining, and the Shepard diagram."""

    def __init__(self, measuring: Task[Accuracy]) -> None:
        super().__init__()
        self.stresses = [text(role="title"), text(role="title")]
        self.diagram = Shepard()
        self._heading = text(role="heading")
        figures = QGridLayout()
        figures.setVerticalSpacing(0)
        for column, name in enumerate(("FastMap stress", "Refined stress")):
            figures.addWidget(text(name, "muted"), 0, column)
            figures.addWidget(self.stresses[column], 1, column)
        parts = self._heading, self.diagram, text(_HOW_TO_READ, "muted", wrap=True)
        vbox(figures, 8, *parts, TaskStatus(measuring), on=self)

    def set_stresses(self, shown: Projection, other: Projection | None) -> None:
        forms = [form for form in (other, shown) if form is not None]
        stresses = {form.spec.refine: f"{form.stress:.3f}" for form in forms}
        for refined, label in zip((False, True), self.stresses, strict=True):
            label.setText(stresses.get(refined, "–"))
        self._heading.setText(f"Shepard diagram, {'refined' if shown.spec.refine else 'FastMap'}")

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
