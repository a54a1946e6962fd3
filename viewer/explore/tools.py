"""The toolbar's buttons for the rectangle, the lasso and the selection mode."""

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu, QToolButton

from viewer.explore.selecting import Selecting, Tool
from viewer.picture.picture import PicturePane
from viewer.state.selection import Mode
from viewer.widgets.controls import tool_button

_TOOLS: dict[Tool, str] = {"rectangle": "B", "lasso": "L"}
_MODES: dict[Mode, tuple[str, str]] = {
    "replace": ("Select", "&New selection"),
    "add": ("Add", "&Add to it\tShift"),
    "subtract": ("Subtract", "&Subtract from it\tCtrl"),
}


class SelectingTools(QObject):
    """Adds the buttons to `picture`. With neither tool chosen, a drag rotates."""

    def __init__(self, selecting: Selecting, picture: PicturePane) -> None:
        super().__init__(picture)
        self._selecting, self._scene = selecting, picture.scene
        self.buttons: dict[Tool, QToolButton] = {}
        for tool, key in _TOOLS.items():
            tip = f"Drag to select rows ({key}). Without a mouse, press Enter in the picture."
            button = self.buttons[tool] = tool_button(tool.title(), tip)
            button.setCheckable(True)
            button.clicked.connect(partial(self._toggle, tool))
        self.mode = tool_button("", "Whether selecting starts anew, adds or subtracts")
        self.mode.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        menu, group = QMenu(self.mode), QActionGroup(self)
        for mode, (_, words) in _MODES.items():
            action = group.addAction(menu.addAction(words))
            action.setCheckable(True)
            action.setChecked(mode == selecting.mode)
            action.triggered.connect(partial(self._set_mode, mode))
        menu.addSeparator()
        menu.addAction("Select a&ll\tCtrl+A", selecting.select_all)
        self.mode.setMenu(menu)
        self._set_mode(selecting.mode)
        picture.add_view_tools(*self.buttons.values(), self.mode)
        selecting.tool_changed.connect(self._reflect)

    def _toggle(self, tool: Tool, checked: bool = False) -> None:
        self._selecting.set_tool("rotate" if self._selecting.tool == tool else tool)
        if self._scene is not None:
            self._scene.setFocus()

    def _set_mode(self, mode: Mode, checked: bool = False) -> None:
        self._selecting.mode = mode
        self.mode.setText(f"{_MODES[mode][0]} ▾")

    def _reflect(self, chosen: str) -> None:
        for tool, button in self.buttons.items():
            button.setChecked(tool == chosen)
