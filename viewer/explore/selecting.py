"""Selecting rows in a scene, by mouse and by keyboard, and showing the selection there."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QMouseEvent

from fastmapdb.analysis.lasso import in_lasso, in_rectangle
from fastmapdb.projection.projection import Projection
from viewer.scene.gestures import ARROWS
from viewer.scene.overlay import SelectionOutline
from viewer.scene.view import SceneView
from viewer.state.selection import Mode, Selection, mode_held

Tool: TypeAlias = Literal["rotate", "rectangle", "lasso"]

_Key, _Modifier, _Type = Qt.Key, Qt.KeyboardModifier, QEvent.Type
_TOOLS: dict[int, Tool] = {_Key.Key_B: "rectangle", _Key.Key_L: "lasso"}
_ENTER = (_Key.Key_Return, _Key.Key_Enter)
_CLICK_TOLERANCE = 4  # Pixels by which the hand may move in a click.
_STEP, _FINE_STEP = 12, 2


class Selecting(QObject):
    """Links `scene` to `selection`. Call `set_result` whenever the scene shows other rows.

    A click selects under any `tool`. Shift adds, and Ctrl or Alt subtracts; else `mode` holds.
    """

    tool_changed = Signal(str)

    def __init__(self, scene: SceneView, selection: Selection) -> None:
        super().__init__(scene)
        self._scene, self._selection = scene, selection
        self._result: Projection | None = None
        self._press: QPointF | None = None  # Where a press began, while it may still be a click.
        self.tool: Tool = "rotate"
        self.mode: Mode = "replace"
        self.outline = SelectionOutline(scene)
        scene.installEventFilter(self)
        selection.changed.connect(self._reflect)

    def set_result(self, result: Projection | None) -> None:
        """Say which rows the scene shows. They are matched to the selection's by `row_index`."""
        self._result = result
        self._reflect()

    def set_tool(self, tool: Tool) -> None:
        if tool != self.tool:
            self.tool = tool
            self.outline.hide()
            cursor = Qt.CursorShape
            self._scene.setCursor(cursor.ArrowCursor if tool == "rotate" else cursor.CrossCursor)
            self.tool_changed.emit(tool)

    def select_all(self) -> None:
        self._choose(self._scene.shown, "replace")

    def invert(self) -> None:
        """Select the shown rows that are not selected."""
        if (selected := self._selected()) is not None:
            self._choose(self._scene.shown & ~selected, "replace")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        kind = event.type()
        if isinstance(event, QMouseEvent):
            return self._mouse(event)
        if kind == _Type.KeyPress and isinstance(event, QKeyEvent):
            return self._key(event) if self.outline.isHidden() else self._drawing_key(event)
        if kind in (_Type.FocusOut, _Type.Resize):
            self.outline.hide()
        return kind == _Type.Wheel and not self.outline.isHidden()

    def _mouse(self, event: QMouseEvent) -> bool:
        kind, at, outline = event.type(), event.position(), self.outline
        left = event.button() == Qt.MouseButton.LeftButton
        drawing = not outline.isHidden() and not outline.by_keys
        if kind in (_Type.MouseButtonPress, _Type.MouseButtonDblClick):
            outline.hide()
            self._press = at if left else None
            if left and self.tool != "rotate":
                outline.begin(at, self.tool == "rectangle", by_keys=False)
                return True
        elif kind == _Type.MouseMove:
            if self._press is not None and (at - self._press).manhattanLength() > _CLICK_TOLERANCE:
                self._press = None
            if drawing:
                outline.move_tip(at)
                if not outline.is_rectangle:
                    outline.set_corner()
            return drawing or self._press is not None
        elif kind == _Type.MouseButtonRelease and left:
            press, self._press = self._press, None
            if press is not None:
                outline.hide()
                self._take_click(press, self._mode(event))
            elif drawing:
                outline.move_tip(at)
                self._take_region(self._mode(event))
        return False

    def _key(self, event: QKeyEvent) -> bool:
        key, area = event.key(), QRectF(self._scene.rect())
        plain = not event.modifiers() & ~(_Modifier.ShiftModifier | _Modifier.KeypadModifier)
        if event.matches(QKeySequence.StandardKey.SelectAll):
            self.select_all()
        elif key in _ENTER and self.tool == "rotate":
            reach = min(area.width(), area.height()) / 2
            self._take_row(self._scene.pick(area.center(), reach), self._mode(event))
        elif key in _ENTER:
            self.outline.begin(area.center(), self.tool == "rectangle", by_keys=True)
        elif plain and key in _TOOLS:
            self.set_tool("rotate" if self.tool == _TOOLS[key] else _TOOLS[key])
        elif plain and key == _Key.Key_I:
            self.invert()
        elif key == _Key.Key_Escape and self.tool != "rotate":
            self.set_tool("rotate")
        elif key == _Key.Key_Escape and len(self._selection):
            self._selection.clear()
        else:
            return False
        return True

    def _drawing_key(self, event: QKeyEvent) -> bool:
        """While an outline is drawn, no key moves the camera from under it."""
        key, outline = event.key(), self.outline
        if key == _Key.Key_Escape:
            self._press = None
            outline.hide()
        elif outline.by_keys and key in ARROWS:
            step = _FINE_STEP if event.modifiers() & _Modifier.ShiftModifier else _STEP
            to, scene = outline.tip + QPointF(*ARROWS[key]) * step, self._scene
            x, y = np.clip((to.x(), to.y()), 0, (scene.width(), scene.height())).tolist()
            outline.move_tip(QPointF(x, y))
        elif outline.by_keys and key == _Key.Key_Space:
            outline.set_corner()
        elif outline.by_keys and key in _ENTER and outline.corners:
            self._take_region(self._mode(event))
        elif outline.by_keys and key in _ENTER:
            outline.hide()
            self._take_row(self._scene.pick(outline.tip), self._mode(event))
        return key not in (_Key.Key_Tab, _Key.Key_Backtab)

    def _mode(self, event: QMouseEvent | QKeyEvent) -> Mode:
        return mode_held(event.modifiers(), self.mode)

    def _take_click(self, at: QPointF, mode: Mode) -> None:
        """A click on a group's name takes the group."""
        if (name := self._scene.names.at(at)) is None:
            self._take_row(self._scene.pick(at), mode)
        else:
            self._choose(name.members[self._scene.shown[name.members]], mode)

    def _take_row(self, row: int | None, mode: Mode) -> None:
        self._choose([] if row is None else [row], mode)

    def _take_region(self, mode: Mode) -> None:
        outline, screen = self.outline, self._scene.screen_points()
        outline.hide()
        corners = [(at.x(), at.y()) for at in (*outline.corners, outline.tip)]
        within = (in_rectangle if outline.is_rectangle else in_lasso)(screen.x, screen.y, corners)
        self._choose(within & self._scene.shown & screen.inside(), mode)

    def _choose(self, rows: NDArray[Any] | list[int], mode: Mode) -> None:
        drawn, selectable = self._result, self._selection.result
        if drawn is None or selectable is None or len(drawn.rows) != len(self._scene.shown):
            return
        if drawn.rows is not selectable.rows:
            rows = np.isin(selectable.row_index, drawn.row_index[rows])
        self._selection.choose(rows, mode)

    def _selected(self) -> NDArray[np.bool_] | None:
        """The selection, as a mask of the scene's rows."""
        drawn, selectable = self._result, self._selection.result
        if drawn is None or selectable is None or len(drawn.rows) != len(self._scene.shown):
            return None
        if drawn.rows is selectable.rows:
            return self._selection.mask
        return np.isin(drawn.row_index, selectable.row_index[self._selection.places])

    def _reflect(self) -> None:
        self._scene.set_selected(self._selected() if len(self._selection) else None)
