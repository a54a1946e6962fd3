"""The plot on screen. A gesture moves its pixels at once, and then asks for the new ranges."""

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QHelpEvent, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QToolTip, QWidget

from fastmapdb.plots.linking.links import LINKS
from viewer import theme
from viewer.plots.brushing import Stroke
from viewer.plots.rendering import Rendering, Span
from viewer.scene.gestures import ARROWS
from viewer.state.selection import Mode, mode_held
from viewer.widgets.labels import tooltip

_Key = Qt.Key
_ZOOM_STEP = 0.8  # What is left of a span after one notch of the wheel.
_REST_MILLISECONDS = 180
_ZOOMS = {_Key.Key_Plus: _ZOOM_STEP, _Key.Key_Equal: _ZOOM_STEP, _Key.Key_Minus: 1 / _ZOOM_STEP}
_RESTYLING = (QEvent.Type.Resize, QEvent.Type.PaletteChange, QEvent.Type.DevicePixelRatioChange)


class Canvas(QWidget):
    """Shows `rendering`, or else `hint`, and turns drags into zooms, pans and selections."""

    zoomed = Signal(object)  # The request's new ranges, by field.
    reset = Signal()
    brushed = Signal(object)  # A stroke.
    cleared = Signal()
    outdated = Signal()  # The size, the theme or the screen has changed.

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Plot")
        self.setMinimumSize(320, 240)
        self.rendering: Rendering | None = None
        self.hint = ""
        self._selecting = False
        self._brush: tuple[QPointF, QPointF, Mode] | None = None
        self._spans: dict[str, Span] = {}  # Where gestures have moved the axes, until it is drawn.
        self._drag_from: QPointF | None = None
        self._rest = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._rest.timeout.connect(self._emit_zoom)

    @property
    def moving(self) -> bool:
        """Whether a gesture has yet to emit `zoomed`."""
        return self._drag_from is not None or self._rest.isActive()

    @property
    def linked(self) -> bool:
        """Whether rows can be selected in the plot."""
        return self.rendering is not None and self.rendering.plot.request.kind in LINKS

    @property
    def brushes(self) -> bool:
        """Whether a plain drag selects, as it does where there is nothing to pan."""
        return self.linked and (self._selecting or not (self.rendering and self.rendering.scales))

    def set_selecting(self, selecting: bool) -> None:
        self._selecting = selecting
        self._show_cursor()

    def show_rendering(self, rendering: Rendering | None, current: bool, hint: str = "") -> None:
        """Show `rendering`. `current` says that it was drawn for the latest ranges."""
        self.rendering, self.hint = rendering, hint
        scales = rendering.scales if rendering else {}
        if not scales or (current and not self.moving):
            self.stop()
        self._spans = {axis: span for axis, span in self._spans.items() if axis in scales}
        self._show_cursor()
        self.update()

    def stop(self) -> None:
        """Forget the gestures that are not drawn yet."""
        self._rest.stop()
        self._spans, self._drag_from = {}, None
        self.update()

    def event(self, event: QEvent) -> bool:
        if event.type() in _RESTYLING:
            self.outdated.emit()
        if isinstance(event, QHelpEvent) and (shown := self.rendering):
            words = "" if self._spans else shown.tip_at(*_shares(shown.frame, QPointF(event.pos())))
            QToolTip.showText(event.globalPos(), words and tooltip(words), self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            if (shown := self.rendering) is None:
                painter.setPen(theme.colour("muted"))
                flags = int(Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap)
                painter.drawText(self.rect().adjusted(40, 0, -40, 0), flags, self.hint)
            else:
                painter.drawImage(0, 0, shown.image)
                if self._spans:
                    self._paint_moved(painter, shown)
                self._paint_brush(painter, shown)
            if self.hasFocus():
                painter.setPen(theme.colour("selection"))
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.rendering is not None and (notches := event.angleDelta().y() / 120):
            x, y = _shares(self.rendering.frame, event.position())
            about = {"x": x} if y < 0 <= x else {"y": y} if x < 0 <= y else {"x": x, "y": y}
            self._zoom(about, _ZOOM_STEP**notches)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        mode, place = mode_held(event.modifiers()), event.position()
        if not self.brushes and not (self.linked and mode != "replace"):
            self._drag_from = place
        elif not self._spans:  # Moved pixels no longer lie on the rendering's scales.
            self._brush = place, place, mode

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._brush is not None:
            self._brush = self._brush[0], event.position(), self._brush[2]
            self.update()
        elif self._drag_from is not None and self.rendering is not None:
            frame, way = self.rendering.frame, event.position() - self._drag_from
            if self._spans or way.manhattanLength() > 3:  # A click may tremble.
                self._drag_from = event.position()
                self._pan(-way.x() / frame.width(), way.y() / frame.height())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._end_brush()
        self._drag_from = None
        self._rest.stop()
        self._emit_zoom()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self.brushes or event.modifiers():
            self.mousePressEvent(event)
        else:
            self.reset.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = _Key(event.key())
        if key in ARROWS:
            right, down = ARROWS[key]
            self._pan(right / 10, -down / 10)
        elif key in _ZOOMS:
            self._zoom({"x": 0.5, "y": 0.5}, _ZOOMS[key])
        elif key == _Key.Key_Escape:
            if self._brush is None:
                self.cleared.emit()
            self._brush = None
            self.update()
        elif key in (_Key.Key_Home, _Key.Key_0):
            self.reset.emit()
        else:
            super().keyPressEvent(event)

    def _show_cursor(self) -> None:
        shapes, pans = Qt.CursorShape, self.rendering and self.rendering.scales
        plain = shapes.OpenHandCursor if pans else shapes.ArrowCursor
        self.setCursor(shapes.CrossCursor if self.brushes else plain)

    def _end_brush(self) -> None:
        brush, shown, self._brush = self._brush, self.rendering, None
        if brush is not None and shown is not None and self.linked:
            (x0, y0), (x1, y1) = (_shares(shown.frame, corner) for corner in brush[:2])
            if max(x0, x1) >= 0 and min(x0, x1) <= 1 and max(y0, y1) >= 0 and min(y0, y1) <= 1:
                x0, x1, y0, y1 = (min(1.0, max(0.0, share)) for share in (x0, x1, y0, y1))
                x, y = shown.span_of("x", (x0, x1)), shown.span_of("y", (y0, y1))
                self.brushed.emit(Stroke(shown.plot, x, y, brush[2]))
            self.update()

    def _paint_brush(self, painter: QPainter, shown: Rendering) -> None:
        if self._brush is not None:
            area, colour = QRectF(*self._brush[:2]).normalized(), theme.colour("accent")
            if shown.turned:
                area.setLeft(shown.frame.left())
                area.setRight(shown.frame.right())
            elif shown.plot.request.kind in ("histogram", "bar", "line"):
                area.setTop(shown.frame.top())
                area.setBottom(shown.frame.bottom())
            painter.setPen(colour)
            painter.drawRect(area := area.intersected(shown.frame))
            colour.setAlpha(40)
            painter.fillRect(area, colour)

    def _zoom(self, about: dict[str, float], factor: float) -> None:
        for axis, share in about.items():
            self._move(axis, share * (1 - factor), share + (1 - share) * factor)

    def _pan(self, across: float, up: float) -> None:
        for axis, share in (("x", across), ("y", up)):
            if share:
                self._move(axis, share, 1 + share)

    def _move(self, axis: str, start: float, end: float) -> None:
        """Show from `start` to `end`, where what shows now runs from 0 to 1."""
        if self.rendering is None or (scale := self.rendering.scales.get(axis)) is None:
            return
        low, high = self._spans.get(axis, scale.span)
        low, high = low + start * (high - low), low + end * (high - low)
        if scale.allows((low, high)):
            self._spans[axis] = low, high
            self._rest.start()
            self.update()

    def _emit_zoom(self) -> None:
        if self.rendering is not None and self._spans and self._drag_from is None:
            scales = self.rendering.scales
            self.zoomed.emit(
                {f"{axis}_range": scales[axis].range_of(span) for axis, span in self._spans.items()}
            )

    def _paint_moved(self, painter: QPainter, shown: Rendering) -> None:
        frame, ends = shown.frame, {"x": (0.0, 1.0), "y": (0.0, 1.0)}
        for axis, (low, high) in self._spans.items():
            first, last = shown.scales[axis].span
            ends[axis] = (first - low) / (high - low), (last - low) / (high - low)
        (left, right), (bottom, top) = ends["x"], ends["y"]
        painter.save()
        painter.setClipRect(frame)
        painter.fillRect(frame, theme.colour("card"))
        painter.translate(frame.bottomLeft() + QPointF(left * frame.width(), -top * frame.height()))
        painter.scale(right - left, top - bottom)
        painter.translate(-frame.topLeft())
        painter.setClipRect(frame.adjusted(1, 1, -1, -1), Qt.ClipOperation.IntersectClip)
        painter.drawImage(0, 0, shown.image)
        painter.restore()


def _shares(frame: QRectF, point: QPointF) -> tuple[float, float]:
    """A point in `frame`, from 0 to 1 rightward and upward."""
    return (point.x() - frame.left()) / frame.width(), (frame.bottom() - point.y()) / frame.height()
