"""The side panel's list of the oddest rows, each with the attributes responsible."""

from functools import partial

from PySide6.QtCore import QRectF, QSize, Qt
from PySide6.QtGui import QFont, QFontMetrics, QPainter, QShowEvent
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSizePolicy,
    QSpinBox,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QVBoxLayout,
)

from fastmapdb.analysis.outliers import Outlier, OutlierRanking, find_outliers
from fastmapdb.base.formatting import counted
from viewer import theme
from viewer.explore.side_pages import SidePage
from viewer.picture.panel import Question
from viewer.scene.camera import Camera
from viewer.state.tasks import Task
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.indexes import Index
from viewer.widgets.labels import text, tooltip
from viewer.widgets.status import TaskStatus

_PADDING = 5
_NARROW_BUTTON = "QPushButton { padding-left: 7px; padding-right: 7px; min-width: 0; }"
_SIDE_ROOM = 18  # Pixels for an entry's margins and the scroll bar.


class OutliersPage(SidePage):
    """Ranks the rows while it is visible. `listed` is the ranking that the list shows."""

    question = Question.ODD

    def build(self) -> None:
        self.finding: Task[OutlierRanking] = self.session.new_task("side")
        self.listed: OutlierRanking | None = None
        self._framed: Camera | None = None  # The camera that last framed an outlier.
        self.top = QSpinBox(minimum=1, maximum=1000, value=20)
        self.top.setKeyboardTracking(False)
        self.top.setPrefix("Top ")
        self.top.setAccessibleName("How many outliers to list")
        self.select, self.export = QPushButton("Select"), QPushButton("Export…")
        self.select.setToolTip("Select every row of the list")
        self.export.setToolTip("Save these rows with their scores and reasons")
        self.note, self.list = text("", "muted", wrap=True), QListWidget()
        self.list.setAccessibleName("Outliers")
        self.list.setItemDelegate(_OutlierDelegate(self))
        self.list.setStyleSheet("QListWidget { border: none; background: transparent; }")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.list.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.top.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        for button in (self.select, self.export):
            button.setStyleSheet(_NARROW_BUTTON)
        tools = hbox((self.top, 1), self.select, self.export, spacing=4)
        vbox(tools, TaskStatus(self.finding), self.note, (self.list, 1), on=self)

        self.top.valueChanged.connect(self._request)
        self.session.selection.changed.connect(self._request)  # It also tells of each new picture.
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
        result, last, top = self.session.selection.result, self.finding.value, self.top.value()
        # Refining moves the points, but leaves the true distances as they were.
        if result is None or (last and last.result.encoded is not result.encoded):
            self.finding.clear()
        if result is not None and self.isVisible():
            self.finding.request((result.encoded, top), partial(find_outliers, result, top))
        self._reflect()

    def _reflect(self) -> None:
        result, outliers = self.session.selection.result, self.finding.value
        encoded = None if result is None else result.encoded
        if outliers is not None and outliers.result.encoded is not encoded:
            outliers = None
        for button in (self.select, self.export):
            button.setEnabled(bool(outliers) and self.finding.ready)
        if outliers is self.listed:
            return
        self.listed = None
        self.list.clear()
        self.listed = outliers
        for outlier in outliers.ranked if outliers else ():
            title, reasons = f"Row {outlier.row:,}, score {outlier.score:.3g}", outlier.reasons
            lines = (f"{reason.text} ({reason.share:.0%} of the distance)" for reason in reasons)
            item = QListWidgetItem(f"{title}. {outlier.text}", self.list)
            item.setToolTip(tooltip("\n".join(lines)))
        note = "" if outliers is None else "No row stands out from the others."
        if outliers:
            nearest = counted(outliers.neighbours, "nearest row")
            typical = f"Typical: {outliers.typical:.3g}"
            note = f"Scores say how far a row is from its {nearest}. {typical}."
        self.note.setText(note)

    def _go_to_current(self, item: QListWidgetItem | None, former: QListWidgetItem | None) -> None:
        # Qt makes the first entry current when the list gets the focus, which is no choice.
        if item is not None and former is not None:
            self._go_to(item)

    def _go_to(self, item: QListWidgetItem) -> None:
        if not self.listed:
            return
        place, drawing = self.listed.ranked[self.list.row(item)].place, self.picture.drawing
        self.session.selection.choose([place])
        scene, pointer = self.picture.scene, self.picture.pointer
        if scene and pointer and drawing and drawing.result.encoded is self.listed.result.encoded:
            shown = scene.is_shown(place)
            in_view = QRectF(scene.rect()).contains(scene.place_of(place))
            if shown and (not in_view or scene.camera == self._framed):
                self._framed = drawing.cloud.framing(place, scene.camera)
                scene.set_camera(self._framed)
            pointer.point_at(place if shown else None)

    def _select_all(self) -> None:
        if self.listed:
            self.session.selection.choose(self.listed.places)

    def _export(self) -> None:
        if self.listed:
            self.exports.export_outliers(self.listed)


class _OutlierDelegate(QStyledItemDelegate):
    """A row's number and score, then each reason's value and what it is set against."""

    def __init__(self, page: OutliersPage) -> None:
        super().__init__(page)
        self._page = page

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        outlier = self._outlier(index)
        lines = 1 + (len(self._lines(outlier, option.font)) if outlier else 0)
        return QSize(0, lines * option.fontMetrics.height() + 2 * _PADDING + 1)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        if (outlier := self._outlier(index)) is None:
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
        painter.drawText(line, Qt.AlignmentFlag.AlignLeft, f"Row {outlier.row:,}")
        painter.drawText(line, Qt.AlignmentFlag.AlignRight, f"{outlier.score:.3g}")
        for words, font, colour in self._lines(outlier, option.font):
            line.translate(0, line.height())
            painter.setFont(font)
            painter.setPen(theme.colour(colour))
            painter.drawText(line, Qt.AlignmentFlag.AlignLeft, words)
        painter.restore()

    def _lines(self, outlier: Outlier, font: QFont) -> list[tuple[str, QFont, str]]:
        small, width = QFont(font), self._page.list.width() - _SIDE_ROOM
        if small.pointSizeF() > 0:
            small.setPointSizeF(small.pointSizeF() * 0.9)
        return [
            (line, face, colour)
            for reason in outlier.reasons
            for words, face, colour in (
                (f"{reason.attribute}: {reason.value}", font, "text"),
                (reason.contrast.replace("against ", "", 1), small, "muted"),
            )
            for line in _wrapped(words, QFontMetrics(face), width)
        ]

    def _outlier(self, index: Index) -> Outlier | None:
        outliers = self._page.listed
        return outliers.ranked[index.row()] if outliers and index.row() < len(outliers) else None


def _wrapped(words: str, metrics: QFontMetrics, width: int) -> list[str]:
    """`words` on one line or two, cut short if that is not enough."""
    first, *rest = words.split() or [""]
    while rest and metrics.horizontalAdvance(f"{first} {rest[0]}") <= width:
        first += f" {rest.pop(0)}"
    lines = filter(None, (first, " ".join(rest)))
    return [metrics.elidedText(line, Qt.TextElideMode.ElideRight, width) for line in lines]
