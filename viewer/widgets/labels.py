"""Labels that show users' text as typed, never as markup."""

import html

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

_NEWS_MILLISECONDS = 6000


def text(words: str = "", role: str | None = None, wrap: bool = False) -> QLabel:
    """A plain label. The roles are "title", "heading", "muted", "error" and "warning"."""
    label = QLabel(words, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    label.setProperty("role", role)
    return label


def tooltip(words: str) -> str:
    """`words` for `setToolTip`, which would otherwise guess whether they are markup."""
    return f'<p style="white-space: pre-wrap">{html.escape(words)}</p>' if words else ""


def set_role(widget: QWidget, role: str | None) -> None:
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


class Notice(QLabel):
    """A message on a tinted background. It is hidden while empty."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText, wordWrap=True)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        policy = self.sizePolicy()
        policy.setHeightForWidth(True)
        self.setSizePolicy(policy)
        self.hide()

    def show_message(self, words: str, role: str | None = "error") -> None:
        set_role(self, role)
        self.setText(words)
        self.setVisible(bool(words))

    def clear(self) -> None:
        super().clear()
        self.hide()


class News(Notice):
    """The outcome of an action. Good news fades, and a warning or an error stays."""

    def __init__(self) -> None:
        super().__init__()
        self._fading = QTimer(self, singleShot=True, interval=_NEWS_MILLISECONDS)
        self._fading.timeout.connect(self.clear)

    def tell(self, words: str, role: str | None) -> None:
        self.show_message(words, role)
        if role is None:
            self._fading.start()
        else:
            self._fading.stop()


class Elided(QLabel):
    """One line that is cut short where it does not fit, and whole in its tooltip."""

    def __init__(self, words: str = "", role: str | None = None) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setText(words)

    def setText(self, words: str) -> None:
        super().setText(" ".join(words.split("\n")))
        self.setToolTip(tooltip(words))

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        metrics = self.fontMetrics()
        shown = metrics.elidedText(self.text(), Qt.TextElideMode.ElideRight, area.width())
        with QPainter(self) as painter:
            painter.drawText(area, int(self.alignment()), shown)
