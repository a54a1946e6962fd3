"""The sidebar that lists the six steps, with a summary of the choices in each."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QAbstractButton, QFrame

from fastmapdb.base.formatting import one_line
from viewer import theme
from viewer.widgets.boxes import STRETCH, vbox
from viewer.widgets.labels import tooltip


class StepButton(QAbstractButton):
    """A numbered step with its summary. It is checked while its page is in view."""

    def __init__(self, number: int, title: str) -> None:
        super().__init__(text=title, checkable=True, autoExclusive=True)
        self.number, self.summary = number, ""
        self.setFixedHeight(2 * self.fontMetrics().height() + 24)
        self.setAttribute(Qt.WidgetAttribute.WA_Hover)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def set_summary(self, summary: str) -> None:
        self.summary = one_line(summary)
        self.setToolTip(tooltip(f"{self.summary} (Ctrl+{self.number})".strip()))
        self.setAccessibleDescription(self.summary)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        area, line = QRectF(self.rect()).adjusted(1, 1, -1, -1), self.fontMetrics().height()
        current, enabled = self.isChecked(), self.isEnabled()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if current or self.hasFocus() or (enabled and self.underMouse()):
                painter.setPen(theme.colour("accent" if self.hasFocus() else "rail"))
                painter.setBrush(theme.colour("card" if current else "hover"))
                painter.drawRoundedRect(area, 8, 8)
            badge = QRectF(11, area.center().y() - 12, 24, 24)
            ring = theme.colour("accent" if enabled else "faint")
            painter.setPen(QPen(ring, 1.3))
            painter.setBrush(ring if current else Qt.BrushStyle.NoBrush)
            painter.drawEllipse(badge)
            painter.setFont(theme.bold(self.font()))
            painter.setPen(theme.colour("on_accent") if current else ring)
            painter.drawText(badge, Qt.AlignmentFlag.AlignCenter, str(self.number))
            top = area.center().y() - (line + 1 if self.summary else line / 2)
            words = QRectF(45, top, area.width() - 51, line)
            painter.setPen(theme.colour("text" if enabled else "faint"))
            painter.drawText(words, self.text())
            painter.setFont(self.font())
            painter.setPen(theme.colour("muted"))
            shown = self._shortened(int(words.width()))
            painter.drawText(words.translated(0, line + 2), Qt.TextFlag.TextSingleLine, shown)

    def _shortened(self, width: int) -> str:
        """The summary within `width`. Only the name is shortened, never the count after it."""
        metrics, (name, *rest) = self.fontMetrics(), self.summary.rsplit(" · ", 1)
        tail = "".join(f" · {count}" for count in rest)
        name_width = width - metrics.horizontalAdvance(tail)
        name = metrics.elidedText(name, Qt.TextElideMode.ElideRight, name_width)
        return name + tail if name else "".join(rest)


class Rail(QFrame):
    """The column of steps."""

    chosen = Signal(int)

    def __init__(self, titles: Sequence[str]) -> None:
        super().__init__()
        self.setFixedWidth(212)
        self.steps = [StepButton(number, title) for number, title in enumerate(titles, 1)]
        vbox(*self.steps, STRETCH, on=self, spacing=2, margins=(8, 12, 8, 12))
        for index, step in enumerate(self.steps):
            step.clicked.connect(partial(self._choose, index))

    def _choose(self, index: int, checked: bool = False) -> None:
        self.chosen.emit(index)
