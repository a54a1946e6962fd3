"""The widget that draws a cloud through a camera, and lets the user move that camera."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QPointF, QSize, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QResizeEvent,
    QSurfaceFormat,
    QWheelEvent,
)
from PySide6.QtOpenGLWidgets import QOpenGLWidget
from PySide6.QtWidgets import QWidget
from vispy import app

from fastmapdb.attributes.legend import Classes, ColourScale, one_class
from fastmapdb.base.formatting import counted
from fastmapdb.export.group_names import GroupName
from fastmapdb.export.outlier_rings import rings_note
from fastmapdb.spec import View
from viewer.scene import gestures
from viewer.scene.camera import Camera, Size
from viewer.scene.cloud import MOVING_ROWS, Cloud, ball_around
from viewer.scene.floating_names import FloatingNames
from viewer.scene.glide import Glide
from viewer.scene.overlay import Compass
from viewer.scene.picking import Screen
from viewer.scene.point_style import PointStyle, PointStyler
from viewer.scene.styles import Styles
from viewer.scene.visuals import GridVisual, PointVisual

_REST_MILLISECONDS = 200
_PICK_RADIUS = 7.0  # Pixels by which the cursor may miss a point.
_FAINT_RING = 0.25
_COMMAND_KEYS = (
    Qt.KeyboardModifier.ControlModifier
    | Qt.KeyboardModifier.AltModifier
    | Qt.KeyboardModifier.MetaModifier
)


class SceneView(QWidget):
    """Points in 3D, on the palette's base colour. `grab()` gives the picture.

    It needs OpenGL: call `viewer.display.application(needs_opengl=True)` first.
    """

    camera_changed = Signal(Camera)
    moved = Signal()  # The points on screen have changed or moved.
    _subset: NDArray[np.uint32] | None
    selected: NDArray[np.bool_] | None
    ringed: NDArray[np.bool_] | None
    _cached_screen: tuple[object, Screen] | None = None

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("3D picture")
        self.setMinimumSize(200, 160)
        self._canvas = app.Canvas(app="pyside6", parent=self, config={"depth_size": 0})
        self._canvas.events.draw.ignore_callback_errors = False
        self._canvas.events.draw.connect(self._draw)
        self._surface: QOpenGLWidget = self._canvas.native
        # VisPy replaces the application's format, and so leaves Qt free to take OpenGL ES.
        wanted = self._surface.format()
        wanted.setRenderableType(QSurfaceFormat.RenderableType.OpenGL)
        self._surface.setFormat(wanted)
        # Input comes to this widget as Qt's own events, not to VisPy.
        self._surface.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._surface.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._points, self._grid = PointVisual(), GridVisual()
        self.compass = Compass(self)
        self.names = FloatingNames(self, self.place_of)

        self._rest = QTimer(self, singleShot=True, interval=_REST_MILLISECONDS)
        self._rest.timeout.connect(self._settle)
        self._moving = False
        self.glide = Glide(self)
        self.glide.valueChanged.connect(self._refresh)
        self.glide.finished.connect(self._refresh)
        self._drag_from: QPointF | None = None
        self._view = View()
        self._camera = Camera()
        self.clear()

    @property
    def camera(self) -> Camera:
        return self._camera

    @property
    def drawn_rows(self) -> NDArray[np.uint32]:
        """The rows on screen: all that are shown, or a subset while they or the camera move."""
        if self._at_rest:
            return self._shown
        if self._subset is None:
            self._subset = self._cloud.subset(self._shown, self._groups)
            if self.selected is not None:  # However few, selected rows stay in view.
                chosen = self._cloud.subset(self._shown[self.selected[self._shown]], self._groups)
                self._subset = np.append(self._subset[~self.selected[self._subset]], chosen)
        return self._subset

    @property
    def point_size(self) -> float:
        """The width in pixels of a point at the target's depth."""
        return self._styler.size(len(self.drawn_rows))

    @property
    def shown(self) -> NDArray[np.bool_]:
        """For each row, whether it is drawn."""
        return self._mask

    def is_shown(self, row: int) -> bool:
        return row < len(self._mask) and bool(self._mask[row])

    def place_of(self, row: int) -> QPointF:
        """A row's place, in the pixels of this widget's mouse events."""
        at = self._cloud.coordinates[[row]]
        if (origin := self.glide.origin) is not None:
            at = at + (1 - self.glide.share) * (origin.coordinates[[row]] - at)
        x, y, _ = self._camera.project(at, self._size)[0].tolist()
        return QPointF(x, y)

    def pick(self, at: QPointF, reach: float = _PICK_RADIUS) -> int | None:
        """The shown row that is seen at a pixel, or else the nearest within `reach` pixels."""
        if self.glide.origin is not None:
            return None
        screen, radius = self.screen_points(), self.point_size / 2
        for in_front in (self.ringed, self._rare):
            if in_front is not None and self.selected is None:
                row = screen.pick(at.x(), at.y(), self._mask & in_front, radius, 0)
                if row is not None:
                    return row
        return screen.pick(at.x(), at.y(), self._mask, radius, reach)

    def screen_points(self) -> Screen:
        """Where every row is drawn, once any glide has ended."""
        key = self._cloud, self._camera, self._size
        if self._cached_screen is None or self._cached_screen[0] != key:
            self._cached_screen = key, Screen.of(*key)
        return self._cached_screen[1]

    def set_points(
        self,
        coordinates: NDArray[np.float64],
        classes: Classes | ColourScale | None = None,
        reframe: bool = True,
    ) -> None:
        """Show all these rows. The camera keeps its angles; `reframe` resets the rest of it."""
        styles = Styles.of(classes or one_class(len(coordinates)))
        self.set_cloud(Cloud.of(coordinates), styles, reframe)

    def set_cloud(self, cloud: Cloud, styles: Styles, reframe: bool = True) -> None:
        """`set_points`, with its slow part done beforehand."""
        self.glide.end()
        self._cloud = cloud
        self._points.set_positions(cloud)
        self._grid.set_positions(cloud)
        self._mask, self.selected = np.ones(len(cloud), np.bool_), None
        self._shown = np.arange(len(cloud), dtype=np.uint32)
        self.ringed = None
        self.set_names(())
        self.set_styles(styles)
        if reframe:
            home = self._cloud.home()
            self.set_camera(replace(self._camera, target=home.target, radius=home.radius, zoom=1))
        else:
            self._refresh()

    def glide_to(self, cloud: Cloud) -> None:
        """Move the same rows to other places. The camera, the styles and what is shown stay."""
        self._check_rows(len(cloud))
        if cloud is not self._cloud:
            origin, self._cloud = self._cloud, cloud
            self._points.set_positions(cloud)
            self._grid.set_positions(cloud)
            self.glide.begin(origin, cloud)
            self._refresh()

    def set_styles(self, styles: Styles) -> None:
        """Change the colours and shapes. The positions are not sent again."""
        self._check_rows(len(styles.groups))
        self._groups, self._rare, self._subset = styles.groups, styles.rare, None
        self._points.set_styles(styles)
        self._surface.update()

    def set_names(self, names: Sequence[GroupName]) -> None:
        """Float these names over their rows. A new cloud has none."""
        self._names = names
        self.names.set_names(names, self._mask, self.selected)

    def set_ringed(self, ringed: NDArray[np.bool_] | None) -> None:
        """Ring these rows as outliers. A new cloud has none."""
        if ringed is not self.ringed:
            self.ringed = ringed
            self._refresh()

    def set_shown(self, shown: NDArray[np.bool_] | None) -> None:
        """Draw only the rows where `shown` is true; with None, all of them."""
        if shown is None:
            shown = np.ones(len(self._cloud), np.bool_)
        self._check_rows(len(shown))
        self._mask = shown
        self._shown, self._subset = np.flatnonzero(shown).astype(np.uint32), None
        self.set_names(self._names)
        self._refresh()

    def set_selected(self, selected: NDArray[np.bool_] | None) -> None:
        """Draw these rows in front, and the others faintly. A new cloud has no selection."""
        if selected is not None:
            self._check_rows(len(selected))
        if selected is not self.selected:
            self.selected, self._subset = selected, None
            self.set_names(self._names)
            self._surface.update()

    def set_view(self, view: View) -> None:
        """Change the points' size and opacity."""
        if view != self._view:
            self._view = view
            self._refresh()

    def set_camera(self, camera: Camera, moving: bool = False) -> None:
        """Look through `camera`. With `moving`, a subset is drawn until it comes to rest."""
        changed, self._camera, self._moving = camera != self._camera, camera, moving
        if moving:
            self._rest.start()
        self._refresh()
        if changed:
            self.camera_changed.emit(camera)

    def clear(self) -> None:
        """Show no points. The camera keeps its angles."""
        self.set_points(np.zeros((0, 3)))

    def reset(self) -> None:
        self.set_camera(self._cloud.home())

    def fit_all(self) -> None:
        """Take in every shown row, however far out."""
        if len(self._shown):
            centre, radius = ball_around(self._cloud.coordinates[self._shown])
            target, radius = tuple(centre.tolist()), radius or self._cloud.radius
            self.set_camera(replace(self._camera, target=target, radius=radius, zoom=1))

    def look_along(self, axis: int) -> None:
        self.set_camera(self._camera.along(axis))

    def sizeHint(self) -> QSize:
        return QSize(960, 640)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._surface.setGeometry(self.rect())
        self.compass.move(0, self.height() - self.compass.height())
        self.set_camera(self._camera, moving=event.oldSize().isValid())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._drag_from = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag_from is not None and event.buttons():
            start, self._drag_from = self._drag_from, event.position()
            self.set_camera(gestures.dragged(self._camera, event, start, self._size), moving=True)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not event.buttons():
            self._drag_from = None
            self._settle()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.set_camera(gestures.scrolled(self._camera, event, self._size), moving=True)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = event.key()
        if event.modifiers() & _COMMAND_KEYS:
            event.ignore()
        elif camera := gestures.pressed(self._camera, event, self._size):
            self.set_camera(camera, moving=True)
        elif key in (Qt.Key.Key_R, Qt.Key.Key_Home):
            self.reset()
        elif key == Qt.Key.Key_F:
            self.fit_all()
        elif Qt.Key.Key_X <= key <= Qt.Key.Key_Z:
            self.look_along(key - Qt.Key.Key_X)
        else:
            event.ignore()

    def event(self, event: QEvent) -> bool:
        pinch = Qt.NativeGestureType.ZoomNativeGesture
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == pinch:
            at = event.position().x(), event.position().y()
            self.set_camera(self._camera.zoomed(1 + event.value(), self._size, at), moving=True)
            return True
        return super().event(event)

    @property
    def _at_rest(self) -> bool:
        return not self._moving and self.glide.origin is None

    @property
    def _ringed_rows(self) -> NDArray[np.uint32]:
        rows = () if self.ringed is None else np.flatnonzero(self.ringed & self._mask)
        return np.asarray(rows, np.uint32)

    @property
    def _size(self) -> Size:
        return self.width(), self.height()

    @property
    def _styler(self) -> PointStyler:
        zoom = self._camera.zoom * self._cloud.radius / self._camera.radius
        return PointStyler(self._cloud, self._view, zoom, self.devicePixelRatioF())

    def _check_rows(self, rows: int) -> None:
        if rows != len(self._cloud):
            raise ValueError(f"The scene has {counted(len(self._cloud), 'row')}, not {rows:,}.")

    def _settle(self) -> None:
        # Drawing every point during a pause in a drag would make the next move stutter.
        if self._moving and self._drag_from is None:
            self.set_camera(self._camera)

    def _refresh(self) -> None:
        notes = [f"Grid squares are {self._cloud.grid()[1]:g} wide"] if len(self._cloud) else []
        if self._at_rest and (
            count := np.count_nonzero(self._mask & ~self.screen_points().inside())
        ):
            notes.insert(0, f"{counted(int(count), 'row')} out of view: F fits all")
        if len(ringed := self._ringed_rows):
            notes.insert(0, rings_note(len(ringed)))
        self.compass.reflect(self._camera, notes)
        self.names.arrange()
        self._surface.update()
        self.moved.emit()

    def _draw(self, event: object) -> None:
        cloud, camera, rows = self._cloud, self._camera, self.drawn_rows
        context = self._canvas.context
        ratio, background = self.devicePixelRatioF(), _rgb(self.palette().base().color())
        # Qt rounds the framebuffer's size half up, where VisPy rounds it down.
        context.set_viewport(0, 0, *(int(side * ratio + 0.5) for side in self._size))
        # The last two keep the picture opaque, or on Wayland the desktop would show through it.
        factors = "src_alpha", "one_minus_src_alpha", "zero", "one"
        context.set_state(depth_test=False, blend=True, blend_func=factors)
        context.clear(color=(*background, 1), depth=False, stencil=False)
        if not len(cloud):
            return
        self._grid.draw(cloud, camera, self._size, (*_rgb(self.palette().text().color()), 0.13))

        style = self._styler.usual(len(rows), len(self._shown), background)
        self._points.set_glide(cloud, self.glide.origin, self.glide.share)
        if self.selected is not None:
            chosen = self.selected[rows]
            faint, style = self._styler.unselected_and_selected(style, int(chosen.sum()))
            self._points.draw(cloud, rows[~chosen], camera, self._size, faint)
            rows = rows[chosen]
        elif self._rare is not None:
            rare = self._rare[rows]
            self._points.draw(cloud, rows[~rare], camera, self._size, style)
            rows = rows[rare]
            style = self._styler.in_front(style, len(rows))
        self._points.draw(cloud, rows, camera, self._size, style)
        self._draw_rings(style)

    def _draw_rings(self, points: PointStyle) -> None:
        """Ring the outliers: faintly outside a selection, and else with their points in front."""
        rows = self._ringed_rows
        count = len(rows)
        if not self._at_rest:
            rows = rows[:: 1 + count // MOVING_ROWS]
        chosen = np.ones(len(rows), np.bool_) if self.selected is None else self.selected[rows]
        for part, opacity in ((rows[~chosen], _FAINT_RING), (rows[chosen], 1.0)):
            style = self._styler.rings(points, count, opacity)
            self._points.draw(self._cloud, part, self._camera, self._size, style)
        solid = replace(points, opacity=(points.opacity[1], points.opacity[1]))
        self._points.draw(self._cloud, rows[chosen], self._camera, self._size, solid)


def _rgb(colour: QColor) -> tuple[float, float, float]:
    return colour.redF(), colour.greenF(), colour.blueF()
