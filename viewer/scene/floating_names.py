"""The names of groups, which float over their rows and follow the camera."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from fastmapdb.export.group_names import GroupName, place_names
from viewer.scene.overlay import Overlay

_PADDING, _GAP = QSizeF(12, 4), QSizeF(4, 4)
_FAINT = 0.45  # The opacity of the name of a group that has no selected row.


class FloatingNames(Overlay):
    """`placed` holds each name that has room, with its box and the point that it stands on."""

    def __init__(self, scene: QWidget, place_of: Callable[[int], QPointF]) -> None:
        super().__init__(scene)
        self._place_of = place_of
        self._standing: list[tuple[GroupName, int]] = []  # Each with its anchor's row.
        self._faint: set[GroupName] = set()
        self.placed: list[tuple[GroupName, QRectF, QPointF]] = []
        self.hide()

    def set_names(
        self,
        names: Sequence[GroupName],
        shown: NDArray[np.bool_],
        selected: NDArray[np.bool_] | None,
    ) -> None:
        """Stand each name on the densest of its rows that are `shown`."""
        anchors = ((name, name.anchors[shown[name.anchors]]) for name in names)
        self._standing = [(name, int(rows[0])) for name, rows in anchors if len(rows)]
        self._faint = {n for n in names if selected is not None and not selected[n.members].any()}
        self.setVisible(bool(self._standing))
        self.arrange()

    def arrange(self) -> None:
        """Place the names anew, once the points or the camera have moved."""
        self.setGeometry(self._scene.rect())
        metrics, self.placed = self.fontMetrics(), []
        points = [self._place_of(row) for _, row in self._standing]
        sizes = [
            QSizeF(
                max(map(metrics.horizontalAdvance, name.lines)), len(name.lines) * metrics.height()
            )
            + _PADDING
            for name, _ in self._standing
        ]
        centres = place_names(
            [(point.x(), point.y()) for point in points],
            [((size + _GAP).width(), (size + _GAP).height()) for size in sizes],
            (self.width(), self.height()),
            metrics.height(),
        )
        for (name, _), point, size, centre in zip(
            self._standing, points, sizes, centres, strict=True
        ):
            if centre is not None:
                box = QRectF(QPointF(), size)
                box.moveCenter(QPointF(*centre))
                self.placed.append((name, box, point))
        self.update()

    def at(self, point: QPointF) -> GroupName | None:
        return next((name for name, box, _ in self.placed if box.contains(point)), None)

    def paintEvent(self, event: QPaintEvent) -> None:
        palette = self.palette()
        ground = palette.base().color()
        ground.setAlphaF(0.88)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(palette.text(), 1))
            painter.setBrush(palette.text())
            for name, box, point in self.placed:
                painter.setOpacity(_FAINT if name in self._faint else 1)
                x = min(max(point.x(), box.left()), box.right())
                painter.drawLine(point, QPointF(x, min(max(point.y(), box.top()), box.bottom())))
                painter.drawEllipse(point, 1.5, 1.5)
            painter.setBrush(ground)
            for name, box, _ in self.placed:
                painter.setOpacity(_FAINT if name in self._faint else 1)
                painter.setPen(palette.mid().color())
                painter.drawRoundedRect(box, 5, 5)
                painter.setPen(palette.text().color())
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, "\n".join(name.lines))
