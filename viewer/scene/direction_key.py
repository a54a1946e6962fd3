"""The key to the picture's directions: a compass that turns with the camera, and a list."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from fastmapdb.analysis.directions import Direction
from fastmapdb.export import compass
from viewer import theme
from viewer.scene.camera import Camera
from viewer.widgets.labels import tooltip

_HEAD = 7.0  # The length of an arrow's head, in pixels.
_INDENT = 16  # Of a label, after its number.
_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class DirectionKey(QWidget):
    """Stands beside the scene, so that it covers no point. It hides without directions."""

    def __init__(self) -> None:
        super().__init__()
        self.directions: tuple[Direction, ...] = ()
        self._camera = Camera()
        self.setAccessibleName(compass.HEADING)
        self.hide()

    @property
    def arrows(self) -> list[compass.Arrow]:
        return compass.arrows_of(self.directions, self._camera.axes)

    def set_directions(self, directions: Sequence[Direction]) -> None:
        self.directions = tuple(directions)
        lines = "\n".join(map(str, directions))
        self.setAccessibleDescription(lines)
        self.setToolTip(tooltip(f"{compass.EXPLANATION}\n\n{lines}"))
        self.setFixedHeight(int(compass.SIDE) + (len(directions) + 1) * self._line())
        self.setVisible(bool(directions))
        self.update()

    def set_camera(self, camera: Camera) -> None:
        self._camera = camera
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._paint_list(painter)
            painter.translate((self.width() - compass.SIDE) / 2, self._line())
            self._paint_compass(painter)

    def _paint_list(self, painter: QPainter) -> None:
        ink, faint = self.palette().text().color(), self.palette().placeholderText().color()
        metrics, line = self.fontMetrics(), QRectF(0, 0, self.width(), self._line())
        painter.setPen(ink)
        painter.setFont(theme.bold(self.font()))
        painter.drawText(line, _LEFT, compass.HEADING)
        painter.setFont(self.font())
        painter.setPen(faint)
        painter.drawText(line, _RIGHT, compass.FIT_HEADING)
        line.translate(0, compass.SIDE)
        room = self.width() - _INDENT - metrics.horizontalAdvance("  0.00")
        for number, direction in enumerate(self.directions, 1):
            line.translate(0, self._line())
            painter.setPen(faint)
            painter.drawText(line, _LEFT, str(number))
            painter.drawText(line, _RIGHT, f"{direction.fit:.2f}")
            painter.setPen(ink)
            label = metrics.elidedText(direction.label, Qt.TextElideMode.ElideMiddle, room)
            painter.drawText(line.adjusted(_INDENT, 0, 0, 0), _LEFT, label)

    def _paint_compass(self, painter: QPainter) -> None:
        ink, middle = self.palette().text(), QPointF(compass.SIDE / 2, compass.SIDE / 2)
        painter.setPen(self.palette().mid().color())
        painter.drawEllipse(middle, compass.RADIUS, compass.RADIUS)
        painter.setBrush(ink)
        for number, arrow in enumerate(self.arrows, 1):
            tip, number_at = (QPointF(x, compass.SIDE - y) for x, y in (arrow.tip, arrow.number_at))
            shaft = tip - middle
            back = shaft * (_HEAD / max(math.hypot(shaft.x(), shaft.y()), _HEAD))
            wing = QPointF(back.y(), -back.x()) * 0.4
            style = Qt.PenStyle.DashLine if arrow.points_away else Qt.PenStyle.SolidLine
            painter.setPen(QPen(ink, 1.3, style))
            painter.drawLine(middle, tip - back)
            box = QRectF(0, 0, 2 * compass.NUMBER_SIZE, 2 * compass.NUMBER_SIZE)
            box.moveCenter(number_at)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(number))
            painter.setPen(Qt.PenStyle.NoPen)
            painter.drawPolygon(QPolygonF([tip, tip - back + wing, tip - back - wing]))

    def _line(self) -> int:
        return self.fontMetrics().height() + 3
