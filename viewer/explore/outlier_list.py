"""The list of the oddest rows with their reasons, in which a clump opens to its members."""

from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRect, QSize, Qt
from PySide6.QtGui import QColor, QFont, QFontMetrics, QPainter, QPen
from PySide6.QtWidgets import (
    QSizePolicy,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTreeWidget,
    QTreeWidgetItem,
)

from distances.columns import Indices
from fastmapdb.analysis.outliers import Clump, Outlier, OutlierRanking
from fastmapdb.base.formatting import format_distance, format_share
from fastmapdb.export.outlier_rings import RING_COLOUR
from fastmapdb.projection.outlier_reasons import Reason
from fastmapdb.projection.row_names import RowName
from viewer import theme
from viewer.widgets.indexes import Index
from viewer.widgets.labels import tooltip

_PADDING, _INDENT, _RING = 5, 14, 3.5
_SIDE_ROOM = 18  # Pixels for an entry's margins and the scroll bar.
_MOST_MEMBERS = 500
_ENTRY = Qt.ItemDataRole.UserRole
_OPENING = "Click to select them all and to list them. The reasons are those of the oddest."


@dataclass(frozen=True, eq=False)
class OutlierEntry:
    """A line of the list, for the rows at `places`. `score` is that of the first and oddest.

    `number` is a single row's number in the source, unless its title is that already.
    """

    title: str
    places: Indices
    score: float
    reasons: tuple[Reason, ...] = ()
    number: str = ""


def entry_of(item: QTreeWidgetItem) -> OutlierEntry:
    entry: OutlierEntry = item.data(0, _ENTRY)
    return entry


class OutlierList(QTreeWidget):
    """Entries above `cutoff` carry a ring, as their points do. A click opens or shuts a clump."""

    def __init__(self) -> None:
        super().__init__()
        self.ranking: OutlierRanking | None = None
        self.cutoff = 0.0
        self.setAccessibleName("Outliers")
        self.setHeaderHidden(True)
        self.setIndentation(0)
        self.setExpandsOnDoubleClick(False)
        self.setItemDelegate(_OutlierDelegate(self))
        self.setStyleSheet("QTreeWidget { border: none; background: transparent; }")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollMode(QTreeWidget.ScrollMode.ScrollPerPixel)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumHeight(120)
        self.itemExpanded.connect(self._add_members)
        self.itemClicked.connect(lambda item: item.setExpanded(not item.isExpanded()))

    def reflect(self, ranking: OutlierRanking | None) -> None:
        if ranking is not self.ranking:
            self.ranking = ranking
            self.clear()
            self.addTopLevelItems([_item_of(clump) for clump in ranking.clumps] if ranking else [])

    def set_cutoff(self, cutoff: float) -> None:
        self.cutoff = cutoff
        self.viewport().update()

    def _add_members(self, item: QTreeWidgetItem) -> None:
        places, ranking = entry_of(item).places, self.ranking
        if ranking is None or item.childCount() or len(places) == 1 or item.parent():
            return
        for rank, name in enumerate(ranking.result.row_names(places[:_MOST_MEMBERS])):
            score = float(ranking.scores[places[rank]])
            entry = OutlierEntry(name.title, places[rank : rank + 1], score, (), _number_of(name))
            item.addChild(_item(entry))
        if len(rest := places[_MOST_MEMBERS:]):
            score = float(ranking.scores[rest[0]])
            item.addChild(_item(OutlierEntry(f"and {len(rest):,} more", rest, score)))


def _item_of(clump: Clump) -> QTreeWidgetItem:
    first = clump.first
    if len(clump) > 1:
        item = _item(OutlierEntry(clump.title, clump.places, first.score, first.reasons), _OPENING)
        item.setChildIndicatorPolicy(QTreeWidgetItem.ChildIndicatorPolicy.ShowIndicator)
        return item
    entry = OutlierEntry(first.title, clump.places, first.score, first.reasons, _number_of(first))
    return _item(entry)


def _number_of(row: Outlier | RowName) -> str:
    return "" if row.label is None else f"row {row.number:,}"


def _item(entry: OutlierEntry, *notes: str) -> QTreeWidgetItem:
    score = f"score {format_distance(entry.score)}"
    heading = ", ".join(filter(None, (entry.title, entry.number, score)))
    reasons = [
        f"{reason.text} ({format_share(reason.share)} of the distance)" for reason in entry.reasons
    ]
    item = QTreeWidgetItem([". ".join([heading, *reasons])])
    item.setToolTip(0, tooltip("\n".join([heading, *reasons, *notes])))
    item.setData(0, _ENTRY, entry)
    return item


class _OutlierDelegate(QStyledItemDelegate):
    """A title and a score, then each reason's value and what it is set against."""

    def __init__(self, entries: OutlierList) -> None:
        super().__init__(entries)
        self._list = entries

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        lines = 1 + len(self._lines(index.data(_ENTRY), option.font))
        padding = _PADDING if index.parent().isValid() else 2 * _PADDING + 1
        return QSize(0, lines * option.fontMetrics.height() + padding)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        entry, is_member = index.data(_ENTRY), index.parent().isValid()
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, theme.colour("selection"))
        if not is_member:
            painter.setPen(theme.colour("border"))
            painter.drawLine(option.rect.topLeft(), option.rect.topRight())
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        line = option.rect.adjusted(3, _PADDING // 2 if is_member else _PADDING + 1, -3, 0)
        line.setHeight(option.fontMetrics.height())
        is_clump = not is_member and len(entry.places) > 1
        if is_clump:
            _paint_chevron(painter, line, self._list.isExpanded(index))
        painter.setFont(option.font if is_member else theme.bold(option.font))
        self._paint_title(painter, line.adjusted(_INDENT * (is_member or is_clump), 0, 0, 0), entry)
        for words, font, colour in self._lines(entry, option.font):
            line.translate(0, line.height())
            painter.setFont(font)
            painter.setPen(theme.colour(colour))
            painter.drawText(line, Qt.AlignmentFlag.AlignLeft, words)
        painter.restore()

    def _paint_title(self, painter: QPainter, line: QRect, entry: OutlierEntry) -> None:
        metrics, score = painter.fontMetrics(), format_distance(entry.score)
        room = line.width() - metrics.horizontalAdvance(score) - _INDENT
        stands_out = entry.score > self._list.cutoff
        if stands_out:
            painter.setPen(QPen(QColor(RING_COLOUR), 1.5))
            centre = QPointF(line.left() + room + _INDENT / 2, line.center().y() + 1)
            painter.drawEllipse(centre, _RING, _RING)
        painter.setPen(theme.colour("text" if stands_out else "muted"))
        small, number = _small(self._list.font()), f"  {entry.number}".rstrip()
        room -= QFontMetrics(small).horizontalAdvance(number)
        title = metrics.elidedText(entry.title, Qt.TextElideMode.ElideRight, room)
        painter.drawText(line, Qt.AlignmentFlag.AlignLeft, title)
        painter.drawText(line, Qt.AlignmentFlag.AlignRight, score)
        painter.setFont(small)
        painter.setPen(theme.colour("muted"))
        painter.drawText(
            line.left() + metrics.horizontalAdvance(title), line.top() + metrics.ascent(), number
        )

    def _lines(self, entry: OutlierEntry, font: QFont) -> list[tuple[str, QFont, str]]:
        small, width = _small(font), self._list.width() - _SIDE_ROOM
        return [
            (line, face, colour)
            for reason in entry.reasons
            for words, face, colour in (
                (reason.headline, font, "text"),
                (reason.contrast.replace("against ", "", 1), small, "muted"),
            )
            for line in _wrapped(words, QFontMetrics(face), width)
        ]


def _small(font: QFont) -> QFont:
    small = QFont(font)
    if small.pointSizeF() > 0:
        small.setPointSizeF(small.pointSizeF() * 0.9)
    return small


def _paint_chevron(painter: QPainter, line: QRect, is_open: bool) -> None:
    middle = QPointF(line.left() + 4, line.center().y() + 1)
    corners = ((-4, -2), (0, 2), (4, -2)) if is_open else ((-2, -4), (2, 0), (-2, 4))
    painter.setPen(QPen(theme.colour("muted"), 1.5))
    painter.drawPolyline([middle + QPointF(*corner) for corner in corners])


def _wrapped(words: str, metrics: QFontMetrics, width: int) -> list[str]:
    """`words` on one line or two, cut short if that is not enough."""
    first, *rest = words.split() or [""]
    while rest and metrics.horizontalAdvance(f"{first} {rest[0]}") <= width:
        first += f" {rest.pop(0)}"
    lines = filter(None, (first, " ".join(rest)))
    return [metrics.elidedText(line, Qt.TextElideMode.ElideRight, width) for line in lines]
