"""The side panel's list of the oddest rows, each with the attributes responsible."""

from functools import partial

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSizePolicy,
    QSpinBox,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QVBoxLayout,
    QWidget,
)

from fastmapdb.analysis.outliers import Outlier, OutlierRanking, find_outliers
from fastmapdb.base.formatting import counted
from viewer import theme
from viewer.picture.exports import Exports
from viewer.picture.picture import Picture
from viewer.scene.camera import Camera
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.widgets.indexes import Index
from viewer.widgets.labels import text, tooltip
from viewer.widgets.status import TaskStatus

_PADDING = 5
_BESIDE = 18  # Pixels for an entry's margins and the scroll bar.


class OutliersPage(QWidget):
    """It works only while it shows. `found` is the list on show, if it is of today's picture."""

    def __init__(self, session: Session, picture: Picture, exports: Exports) -> None:
        super().__init__()
        self._session, self._picture, self._exports = session, picture, exports
        self.finding: Task[OutlierRanking] = session.new_task("side")
        self.found: OutlierRanking | None = None
        self._framed: Camera | None = None  # The last row's view, which may not suit the next.
        self.top = QSpinBox(minimum=1, maximum=1000, value=20)
        self.top.setKeyboardTracking(False)
        self.top.setPrefix("Top ")
        self.top.setAccessibleName("How many outliers to list")
        self.select, self.export = QPushButton("Select"), QPushButton("Export…")
        self.select.setToolTip("Select every row of the list")
        self.export.setToolTip("Save these rows with their scores and reasons")
        self.note, self.list = text("", "muted", wrap=True), QListWidget()
        self.list.setAccessibleName("Outliers")
        self.list.setItemDelegate(_Entry(self))
        self.list.setStyleSheet("QListWidget { border: none; background: transparent; }")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        tools = QHBoxLayout()
        tools.setSpacing(4)
        self.top.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        tools.addWidget(self.top, 1)
        for button in (self.select, self.export):
            button.setStyleSheet(
                "QPushButton { padding-left: 7px; padding-right: 7px; min-width: 0; }"
            )
            tools.addWidget(button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(tools)
        layout.addWidget(TaskStatus(self.finding))
        layout.addWidget(self.note)
        layout.addWidget(self.list, 1)

        self.top.valueChanged.connect(self._request)
        session.selection.changed.connect(self._request)  # It also tells of each new picture.
        self.finding.changed.connect(self._reflect)
        self.list.currentItemChanged.connect(self._go_to_current)
        self.list.itemClicked.connect(self._go_to)
        self.list.itemActivated.connect(self._go_to)
        self.select.clicked.connect(self._select_all)
        self.export.clicked.connect(self._export)
        self._reflect()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if (holder := self.parentWidget()) and isinstance(layout := holder.layout(), QVBoxLayout):
            layout.setStretchFactor(self, 1)
        self._request()

    def _request(self) -> None:
        result, known, top = self._session.selection.result, self.finding.value, self.top.value()
        # Refining moves the points, but leaves the true distances as they were.
        if result is None or (known and known.result.encoded is not result.encoded):
            self.finding.clear()
        if result is not None and self.isVisible():
            self.finding.request((result.encoded, top), partial(find_outliers, result, top))
        self._reflect()

    def _reflect(self) -> None:
        result, found = self._session.selection.result, self.finding.value
        if found is not None and (result is None or found.result.encoded is not result.encoded):
            found = None
        for button in (self.select, self.export):
            button.setEnabled(bool(found) and self.finding.ready)
        if found is self.found:
            return
        self.found = None
        self.list.clear()
        self.found = found
        for own in found.ranked if found else ():
            lines = [
                f"{reason.text} ({reason.share:.0%} of the distance)" for reason in own.reasons
            ]
            item = QListWidgetItem(f"Row {own.row:,}, score {own.score:.3g}. {own.text}", self.list)
            item.setToolTip(tooltip("\n".join(lines)))
        if not found:
            self.note.setText("" if found is None else "No row stands out from the others.")
            return
        nearest = counted(found.neighbours, "nearest row")
        self.note.setText(
            f"Scores say how far a row is from its {nearest}. Typical: {found.typical:.3g}."
        )

    def _go_to_current(self, item: QListWidgetItem | None, former: QListWidgetItem | None) -> None:
        # Qt makes the first entry current when the list gets the focus, which is no choice.
        if item is not None and former is not None:
            self._go_to(item)

    def _go_to(self, item: QListWidgetItem) -> None:
        if not self.found:
            return
        place, drawing = self.found.ranked[self.list.row(item)].place, self._picture.drawing
        self._session.selection.choose([place])
        scene, pointer = self._picture.scene, self._picture.pointer
        if scene and pointer and drawing and drawing.result.encoded is self.found.result.encoded:
            shown = scene.is_shown(place)
            in_view = QRectF(scene.rect()).contains(scene.place_of(place))
            if shown and (not in_view or scene.camera == self._framed):
                self._framed = drawing.cloud.framing(place, scene.camera)
                scene.set_camera(self._framed)
            pointer.point_at(place if shown else None)

    def _select_all(self) -> None:
        if self.found:
            self._session.selection.choose(self.found.places)

    def _export(self) -> None:
        if self.found:
            self._exports.export_outliers(self.found)


class _Entry(QStyledItemDelegate):
    """A row's number and score, then each reason's value and what it is set against."""

    def __init__(self, page: OutliersPage) -> None:
        super().__init__(page)
        self._page = page

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        own = self._outlier(index)
        lines = 1 + (len(self._lines(own, option.font)) if own else 0)
        return QSize(0, lines * option.fontMetrics.height() + 2 * _PADDING + 1)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        if (own := self._outlier(index)) is None:
            return
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, theme.colour("selection"))
        painter.setPen(theme.colour("border"))
        painter.drawLine(option.rect.topLeft(), option.rect.topRight())
        line = option.rect.adjusted(3, _PADDING + 1, -3, 0)
        line.setHeight(option.fontMetrics.height())
        painter.setFont(theme.bold(option.font))
        painter.setPen(theme.colour("text"))
        painter.drawText(line, Qt.AlignmentFlag.AlignLeft, f"Row {own.row:,}")
        painter.drawText(line, Qt.AlignmentFlag.AlignRight, f"{own.score:.3g}")
        for words, font, colour in self._lines(own, option.font):
            line.translate(0, line.height())
            painter.setFont(font)
            painter.setPen(theme.colour(colour))
            painter.drawText(line, Qt.AlignmentFlag.AlignLeft, words)
        painter.restore()

    def _lines(self, own: Outlier, font: QFont) -> list[tuple[str, QFont, str]]:
        small, width = QFont(font), self._page.list.width() - _BESIDE
        if small.pointSizeF() > 0:
            small.setPointSizeF(small.pointSizeF() * 0.9)
        return [
            (line, face, colour)
            for reason in own.reasons
            for words, face, colour in (
                (f"{reason.attribute}: {reason.value}", font, "text"),
                (reason.contrast.replace("against ", "", 1), small, "muted"),
            )
            for line in _wrapped(words, QFontMetrics(face), width)
        ]

    def _outlier(self, index: Index) -> Outlier | None:
        found = self._page.found
        return found.ranked[index.row()] if found and index.row() < len(found) else None


def _wrapped(words: str, metrics: QFontMetrics, width: int) -> list[str]:
    """`words` on one line or two, cut short if that is not enough."""
    first, *rest = words.split() or [""]
    while rest and metrics.horizontalAdvance(f"{first} {rest[0]}") <= width:
        first += f" {rest.pop(0)}"
    lines = filter(None, (first, " ".join(rest)))
    return [metrics.elidedText(line, Qt.TextElideMode.ElideRight, width) for line in lines]
