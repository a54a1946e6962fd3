"""What is drawn over the points: rings, a row's card, the compass and a selection's outline."""

from collections.abc import Sequence

from PySide6.QtCore import QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPainterPath, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from viewer import theme
from viewer.scene.camera import Camera
from viewer.scene.picking import Screen

_PADDING = 10
_GAP = 16  # Between a point and its card, and between the card's two columns.
_WIDEST = (170, 260)  # A name, and a value.
_MOST_FIELDS = 20
_SAMPLED_POINTS = 2000  # About so many points decide where a card goes.
_LONGEST = 200  # Characters; far more than fit.
_COMPASS_SIDE, _COMPASS_ARM, _CROSS_ARM = 88, 26, 9
_OUTLINE_KEYS = "Arrows move the cross. Space sets a corner. Enter selects. Esc cancels."


class Overlay(QWidget):
    """A widget over a scene that ignores the mouse. Repainting it does not redraw the points."""

    def __init__(self, scene: QWidget) -> None:
        super().__init__(scene)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._scene = scene


class Rings(Overlay):
    """Labelled rings around marked rows."""

    def __init__(self, scene: QWidget) -> None:
        super().__init__(scene)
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


class RowCard(Overlay):
    """A row's names and values, painted as plain text beside its point."""

    def __init__(self, scene: QWidget) -> None:
        super().__init__(scene)
        self.title = ""
        self.fields: list[tuple[str, str]] = []
        self._names_width = 0
        self.hide()

    def room(self) -> int:
        """How many fields fit in the scene."""
        lines = (self._scene.height() - 4 * _PADDING) // self._line()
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
        scene, x, y = self._scene, int(beside.x()), int(beside.y())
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
        best = min(places, key=lambda at: (at.intersects(around_point), _covered(points, at)))
        self.setGeometry(best)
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

    def _line(self) -> int:
        return self.fontMetrics().height() + 3


class Compass(Overlay):
    """Which way the axes point, and notes on the view, in the scene's lower left corner."""

    def __init__(self, scene: QWidget) -> None:
        super().__init__(scene)
        self.setFixedSize(460, _COMPASS_SIDE)
        self._camera = Camera()
        self.notes: tuple[str, ...] = ()

    def reflect(self, camera: Camera, notes: Sequence[str]) -> None:
        self._camera, self.notes = camera, tuple(notes)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        ink = QColor(self.palette().text().color())
        ink.setAlphaF(0.62)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(ink, 1.3))
            middle = QPointF(_COMPASS_SIDE / 2, _COMPASS_SIDE / 2)
            for name, (right, up, _) in zip("xyz", self._camera.axes.T.tolist(), strict=True):
                if (length := abs(complex(right, up))) > 0.15:
                    way = QPointF(right, -up)
                    painter.drawLine(middle, middle + way * _COMPASS_ARM)
                    label = QRectF(0, 0, 20, 20)
                    label.moveCenter(middle + way * (_COMPASS_ARM + 9 / length))
                    painter.drawText(label, Qt.AlignmentFlag.AlignCenter, name)
            beside = self.rect().adjusted(_COMPASS_SIDE + 4, 0, 0, -10)
            painter.drawText(beside, Qt.AlignmentFlag.AlignBottom, "\n".join(self.notes))


class SelectionOutline(Overlay):
    """The rectangle or lasso that is being drawn. It runs through `corners` to `tip`."""

    def __init__(self, scene: QWidget) -> None:
        super().__init__(scene)
        self.corners: list[QPointF] = []
        self.tip = QPointF()
        self.is_rectangle = self.by_keys = False
        self.hide()

    def begin(self, at: QPointF, is_rectangle: bool, by_keys: bool) -> None:
        """Start at `at`. The mouse sets the first corner there; the keyboard only a cross."""
        self.corners, self.tip = [] if by_keys else [at], at
        self.is_rectangle, self.by_keys = is_rectangle, by_keys
        self.setGeometry(self._scene.rect())
        self.show()

    def move_tip(self, at: QPointF) -> None:
        self.tip = at
        self.update()

    def set_corner(self) -> None:
        self.corners = [self.tip] if self.is_rectangle else [*self.corners, self.tip]
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        palette, line, tip = self.palette(), QPainterPath(), self.tip
        line.setFillRule(Qt.FillRule.WindingFill)
        if self.is_rectangle and self.corners:
            line.addRect(QRectF(self.corners[0], tip).normalized())
        else:
            line.addPolygon(QPolygonF([*self.corners, tip]))
            line.closeSubpath()
        tint = palette.accent().color()
        tint.setAlphaF(0.12)
        with QPainter(self) as painter:
            painter.fillPath(line, tint)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self.by_keys:
                for arm in (QPointF(_CROSS_ARM, 0), QPointF(0, _CROSS_ARM)):
                    line.moveTo(tip - arm)
                    line.lineTo(tip + arm)
                painter.setPen(palette.text().color())
                painter.drawText(
                    self.rect().adjusted(0, 6, 0, 0), Qt.AlignmentFlag.AlignHCenter, _OUTLINE_KEYS
                )
            painter.strokePath(line, QPen(palette.accent(), 1.5))


def _covered(points: Screen, area: QRect) -> int:
    """How many of a sample of `points` lie in `area`."""
    step = 1 + len(points.x) // _SAMPLED_POINTS
    x, y = points.x[::step], points.y[::step]
    under = (x >= area.left()) & (x <= area.right()) & (y >= area.top()) & (y <= area.bottom())
    return int(under.sum())
