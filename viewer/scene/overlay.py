"""What is drawn over the points: rings around marked rows, and the card of one row."""

from collections.abc import Sequence

from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QFontMetrics, QPainter, QPainterPath, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from viewer import theme
from viewer.scene.picking import Screen

_PADDING = 10
_GAP = 16  # Between a point and its card, and between the card's two columns.
_WIDEST = (170, 260)  # A name, and a value.
_MOST_FIELDS = 20
_JUDGED = 2000  # About so many points decide where a card goes.
_LONGEST = 200  # Characters; far more than fit.


class Rings(QWidget):
    """Labelled rings that cover the scene. Repainting them does not draw the points again."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.rings: list[tuple[QPointF, float, str]] = []

    def reflect(self, rings: list[tuple[QPointF, float, str]]) -> None:
        """Each ring is a centre, a radius and a label."""
        for centre, radius, label in (*self.rings, *rings):
            reach = radius + self.fontMetrics().height()
            around = QRectF(centre, centre).adjusted(-reach, -reach, reach, reach)
            around.setRight(around.right() + self.fontMetrics().horizontalAdvance(label))
            self.update(around.toAlignedRect())
        self.rings = rings

    def paintEvent(self, event: QPaintEvent) -> None:
        ink, ground = self.palette().text(), self.palette().base()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for centre, radius, label in self.rings:
                ring, words = QPainterPath(), QPainterPath()
                ring.addEllipse(centre, radius, radius)
                words.addText(centre + QPointF(radius + 2, -radius + 2), self.font(), label)
                painter.strokePath(ring, QPen(ground, 3))
                painter.strokePath(words, QPen(ground, 3))
                painter.strokePath(ring, QPen(ink, 1.1 if label else 1.8))
                painter.fillPath(words, ink)


class RowCard(QWidget):
    """A row's names and values, painted as plain text beside its point."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.title = ""
        self.fields: list[tuple[str, str]] = []
        self._names_width = 0
        self.hide()

    def room(self) -> int:
        """How many fields fit in the scene."""
        lines = (self._scene().height() - 4 * _PADDING) // self._line()
        return min(max(lines - 2, 1), _MOST_FIELDS)

    def show_row(
        self, title: str, fields: Sequence[tuple[str, str]], beside: QPointF, points: Screen
    ) -> None:
        """Show the card on that side of its point where it hides the fewest of `points`."""
        metrics = self.fontMetrics()

        def fitted(words: str, width: int) -> str:
            line = " ".join(words[:_LONGEST].expandtabs(1).splitlines())
            return metrics.elidedText(line, Qt.TextElideMode.ElideRight, width)

        self.title = title
        self.fields = [
            (fitted(name, _WIDEST[0]), fitted(text, _WIDEST[1])) for name, text in fields
        ]
        self.setAccessibleName(", ".join([title, *map(" ".join, self.fields)]))
        self._names_width, values_width = (
            max((metrics.horizontalAdvance(field[side]) for field in self.fields), default=0)
            for side in (0, 1)
        )
        title_width = QFontMetrics(theme.bold(self.font())).horizontalAdvance(title)
        width = max(self._names_width + _GAP + values_width, title_width) + 2 * _PADDING + 2
        height = (len(fields) + 1) * self._line() + 2 * _PADDING
        scene, x, y = self._scene(), int(beside.x()), int(beside.y())
        places = [
            QRect(
                max(min(left, scene.width() - width - 4), 4),
                max(min(top, scene.height() - height - 4), 4),
                width,
                height,
            )
            for left in (x + _GAP, x - _GAP - width)
            for top in (y - _GAP, y + _GAP - height, y + _GAP, y - _GAP - height)
        ]
        around_point = QRect(x - _GAP // 2, y - _GAP // 2, _GAP, _GAP)
        self.setGeometry(
            min(places, key=lambda at: (at.intersects(around_point), _hidden(points, at)))
        )
        self.show()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        palette = self.palette()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(palette.mid().color())
            painter.setBrush(palette.window())
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 6, 6)
            at = QPoint(_PADDING, _PADDING + self.fontMetrics().ascent())
            painter.setPen(palette.text().color())
            painter.setFont(theme.bold(self.font()))
            painter.drawText(at, self.title)
            painter.setFont(self.font())
            for name, value in self.fields:
                at += QPoint(0, self._line())
                painter.setPen(palette.placeholderText().color())
                painter.drawText(at, name)
                painter.setPen(palette.text().color())
                painter.drawText(at + QPoint(self._names_width + _GAP, 0), value)

    def _scene(self) -> QRect:
        parent = self.parentWidget()
        assert parent is not None
        return parent.rect()

    def _line(self) -> int:
        return self.fontMetrics().height() + 3


def _hidden(points: Screen, area: QRect) -> int:
    step = 1 + len(points.x) // _JUDGED
    x, y = points.x[::step], points.y[::step]
    under = (x >= area.left()) & (x <= area.right()) & (y >= area.top()) & (y <= area.bottom())
    return int(under.sum())
