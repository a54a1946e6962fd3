"""The light and dark themes: a palette and one style sheet over Qt's Fusion style."""

from importlib import resources
from string import Template
from typing import Literal, TypeAlias

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QColor, QFont, QPalette
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QComboBox, QSlider, QWidget

Theme: TypeAlias = Literal["system", "light", "dark"]

_COLOURS = {
    "light": {
        "window": "#f5f6f8",
        "card": "#ffffff",
        "stripe": "#f8f9fb",
        "rail": "#eaedf1",
        "border": "#d3d8df",
        "text": "#1c2430",
        "muted": "#5b6675",
        "faint": "#9aa3af",
        "accent": "#0a6cbd",
        "on_accent": "#ffffff",
        "selection": "#d8e9f8",
        "hover": "#e3e8ee",
        "error": "#b3261e",
        "error_ground": "#fcebea",
        "warning": "#7d5200",
        "warning_ground": "#fdf3dc",
    },
    "dark": {
        "window": "#1b1f26",
        "card": "#232831",
        "stripe": "#272d37",
        "rail": "#15181e",
        "border": "#3b4350",
        "text": "#e4e8ee",
        "muted": "#a0aab8",
        "faint": "#687282",
        "accent": "#5aaef0",
        "on_accent": "#0c1620",
        "selection": "#28435c",
        "hover": "#303743",
        "error": "#ff9a91",
        "error_ground": "#432523",
        "warning": "#f0c46c",
        "warning_ground": "#3b3120",
    },
}
_Role = QPalette.ColorRole
_ROLES = {
    "window": [_Role.Window],
    "card": [_Role.Base, _Role.Button, _Role.ToolTipBase],
    "stripe": [_Role.AlternateBase],
    "border": [_Role.Mid, _Role.Dark, _Role.Midlight],
    "text": [_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText],
    "muted": [_Role.PlaceholderText],
    "accent": [_Role.Highlight, _Role.Accent, _Role.Link],
    "on_accent": [_Role.HighlightedText],
}
_current = dict(_COLOURS["light"])


def colour(name: str) -> QColor:
    """A colour of the current theme, such as "accent", "muted", "error", "border" or "card"."""
    return QColor(_current[name])


def bold(font: QFont) -> QFont:
    """`font` at the weight of a heading."""
    heavier = QFont(font)
    heavier.setWeight(QFont.Weight.DemiBold)
    return heavier


def apply(theme: Theme = "system") -> None:
    """Restyle the running application."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    if theme == "system":
        dark = application.styleHints().colorScheme() == Qt.ColorScheme.Dark
        theme = "dark" if dark else "light"
    if application.property("theme") == theme:
        return
    if application.property("theme") is None:
        application.setStyle("Fusion")
    application.setProperty("theme", theme)
    _current.update(_COLOURS[theme])
    palette = QPalette(colour("card"), colour("window"))
    for name, roles in _ROLES.items():
        for role in roles:
            palette.setColor(role, colour(name))
    for role in _ROLES["text"]:
        palette.setColor(QPalette.ColorGroup.Disabled, role, colour("faint"))
    application.setPalette(palette)
    folder = resources.files("viewer") / "look"
    sheet = Template((folder / "theme.qss").read_text("utf-8"))
    application.setStyleSheet(sheet.substitute(_current, look=str(folder).replace("\\", "/")))


class _WheelGuard(QObject):
    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Wheel and isinstance(watched, QWidget):
            event.ignore()
            return True
        return False


def guard_wheels(root: QWidget) -> None:
    """Make the wheel scroll the page, not change the values inside `root` that it passes over."""
    guard = root.findChild(_WheelGuard) or _WheelGuard(root)
    for kind in (QComboBox, QAbstractSpinBox, QSlider):
        for widget in root.findChildren(kind):
            widget.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            widget.installEventFilter(guard)
