"""The legend: classes with counts that hide and show their rows, or a colour scale."""

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QIcon,
    QKeyEvent,
    QLinearGradient,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
)
from PySide6.QtWidgets import (
    QFrame,
    QHeaderView,
    QSizePolicy,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from fastmapdb.attributes.legend import MISSING_COLOUR, Classes, ColourScale, Shape
from viewer.scene.shapes import OUTLINES, SPRITE
from viewer.widgets.boxes import vbox
from viewer.widgets.labels import Elided, tooltip

_BAR_HEIGHT = 150
_PRINTED_WIDTHS = 200, 440  # The least and the most.
_HELP = "Click or Space hides and shows a class; with Shift, it shows that class alone."


class Legend(QWidget):
    """`shown_changed` carries a boolean for each row, fit for `SceneView.set_shown`."""

    shown_changed = Signal(object)

    def __init__(self, parent: QWidget | None = None, ticks: bool = True) -> None:
        super().__init__(parent)
        self._ticks = ticks
        self._classes: Classes | None = None
        self._listed: Classes | ColourScale | None = None
        self._hidden: set[str] = set()
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        self.title = Elided(role="heading")
        self.entries = _ClassList()
        if ticks:
            self.entries.toggled.connect(self._toggle)
        else:
            self.entries.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._bar = _ScaleBar()
        vbox(self.title, self.entries, self._bar, on=self, spacing=4)

    def set_classes(self, title: str, classes: Classes | ColourScale) -> None:
        """List `classes`. Under the same title, those that were hidden stay so."""
        former = self.title.text()
        self.title.setText(title)
        self._listed = classes
        self._classes = classes if isinstance(classes, Classes) else None
        labels = set(self._classes.labels if self._classes else ())
        self._hidden &= labels if self.title.text() == former and labels - self._hidden else set()
        self.entries.clear()
        self.entries.setHidden(isinstance(classes, ColourScale))
        self._bar.setHidden(isinstance(classes, Classes))
        line = self.fontMetrics().height()
        if isinstance(classes, ColourScale):
            self._bar.scale = classes
            self._bar.setFixedHeight(_BAR_HEIGHT + line * (3 if classes.missing else 1))
            self._bar.update()
            return
        for label, count, colour, shape in zip(
            classes.labels, classes.counts, classes.colours, classes.shapes, strict=True
        ):
            entry = QTreeWidgetItem([" ".join(label.splitlines()), f"{count:,}"])
            entry.setIcon(0, _marker(shape, colour))
            entry.setToolTip(0, tooltip(f"{label}\n{_HELP}" if self._ticks else label))
            entry.setTextAlignment(1, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            entry.setSizeHint(0, QSize(0, line + 8))
            self.entries.addTopLevelItem(entry)
        self.entries.setFixedHeight(len(classes.labels) * (line + 8) + 2)
        self._tick()

    @property
    def unticked(self) -> list[str]:
        """The labels of the classes that are hidden."""
        labels = self._classes.labels if self._classes else ()
        return [label for label in labels if label in self._hidden]

    def for_print(self) -> "Legend":
        """A copy for an image: with no tick boxes, no hidden classes, and room for long labels."""
        copy = Legend(ticks=False)
        if self._listed is not None:
            copy.set_classes(self.title.text(), self._listed)
        for place, label in enumerate(self._classes.labels if self._classes else ()):
            copy.entries.setRowHidden(place, copy.entries.rootIndex(), label in self._hidden)
        lines = len(self._classes.labels if self._classes else ()) - len(self._hidden)
        copy.entries.setFixedHeight(lines * (self.fontMetrics().height() + 8) + 2)
        needed = sum(map(copy.entries.sizeHintForColumn, (0, 1))) + 16
        copy.resize(min(max(needed, _PRINTED_WIDTHS[0]), _PRINTED_WIDTHS[1]), 0)
        copy.resize(copy.width(), copy.sizeHint().height())
        return copy

    def shown(self) -> NDArray[np.bool_] | None:
        """For each row, whether its class is ticked; None on a colour scale."""
        if self._classes is None:
            return None
        ticked = np.array([label not in self._hidden for label in self._classes.labels])
        return ticked.take(self._classes.codes)

    def _toggle(self, place: int, alone: bool) -> None:
        assert self._classes is not None
        label = self._classes.labels[place]
        others = set(self._classes.labels) - {label}
        if alone:
            self._hidden = set() if self._hidden == others else others
        else:
            self._hidden ^= {label}
        self._tick()
        self.shown_changed.emit(self.shown())

    def _tick(self) -> None:
        for place, label in enumerate(self._classes.labels if self._classes else ()):
            if self._ticks and (entry := self.entries.topLevelItem(place)):
                hidden = label in self._hidden
                entry.setCheckState(0, Qt.CheckState.Unchecked if hidden else Qt.CheckState.Checked)


class _ClassList(QTreeWidget):
    """A list whose whole lines act as tick boxes."""

    toggled = Signal(int, bool)  # The line, and whether Shift was held.

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Classes")
        self.setAccessibleDescription(_HELP)
        self.setColumnCount(2)
        self.setHeaderHidden(True)
        self.setIndentation(0)
        self.setAllColumnsShowFocus(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setStyleSheet("QTreeWidget { border: none; background: transparent; }")
        self.setSelectionMode(QTreeWidget.SelectionMode.NoSelection)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        index = self.indexAt(event.position().toPoint())
        if index.isValid() and event.button() == Qt.MouseButton.LeftButton:
            self.setCurrentIndex(index)
            self._announce(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        event.accept()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Space and self.currentIndex().isValid():
            self._announce(event)
        else:
            super().keyPressEvent(event)

    def _announce(self, event: QKeyEvent | QMouseEvent) -> None:
        shift = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        self.toggled.emit(self.currentIndex().row(), bool(shift))


class _ScaleBar(QWidget):
    scale: ColourScale | None = None

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.scale is None:
            return
        line = self.fontMetrics().height()
        bar = QRectF(0, line / 2, 14, _BAR_HEIGHT)
        ramp = QLinearGradient(bar.bottomLeft(), bar.topLeft())
        for place, colour in enumerate(self.scale.colours):
            ramp.setColorAt(place / (len(self.scale.colours) - 1), QColor(colour))
        labels = [(bar.bottom() - at * bar.height(), text) for at, text in self.scale.ticks]
        with QPainter(self) as painter:
            painter.fillRect(bar, ramp)
            if self.scale.missing:
                y = bar.bottom() + 1.7 * line
                painter.fillRect(QRectF(0, y - 7, 14, 14), QColor(MISSING_COLOUR))
                labels.append((y, f"missing ({self.scale.missing:,})"))
            for y, text in labels:
                beside = QRectF(bar.right() + 8, y - line / 2, self.width(), line)
                painter.drawText(beside, Qt.AlignmentFlag.AlignVCenter, text)


def _marker(shape: Shape, colour: str) -> QIcon:
    side = 64  # Enough for a 16-pixel icon at any display scale.
    picture = QPixmap(side, side)
    picture.fill(Qt.GlobalColor.transparent)
    corners = (OUTLINES[shape] / SPRITE + 1) * side / 2
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawPolygon([QPointF(x, y) for x, y in corners.tolist()])
    return QIcon(picture)
