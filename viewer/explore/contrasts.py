"""What the Selection page lists: columns that differ, nearest rows, and a distance's parts."""

from collections.abc import Sequence

from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QHeaderView,
    QSizePolicy,
    QToolButton,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from fastmapdb.analysis.explanation import Contrast
from fastmapdb.analysis.neighbours import DistancePart
from fastmapdb.analysis.phrases import shortened
from fastmapdb.base.formatting import format_distance, percent
from viewer import theme
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.labels import Elided, text, tooltip
from viewer.widgets.sparkline import Sparkline, paint_sparklines

_AT_FIRST, _MORE = 8, 24
_TALLER = 2  # Beyond this, a narrow selection's peak would flatten the rest.
_OUTSIDE = "not in distance"
_CHOOSING = "Click to read this row. Double-click or press Enter to compare the two."


class DistributionBars(QWidget):
    """The selected rows' distribution over that of the rest."""

    def __init__(self, contrast: Contrast) -> None:
        super().__init__()
        self._contrast = contrast
        self.setFixedHeight(24)

    def paintEvent(self, event: QPaintEvent) -> None:
        contrast, area = self._contrast, QRectF(self.rect()).adjusted(0, 1, 0, -1)
        chosen, highest = contrast.chosen, _TALLER * max(contrast.rest, default=0)
        if not contrast.levels and (peak := max(chosen, default=0)) > highest > 0:
            chosen = tuple(share * highest / peak for share in chosen)
        layers = [
            (Sparkline(shares, bool(contrast.levels)), theme.colour(ink))
            for shares, ink in ((contrast.rest, "faint"), (chosen, "accent"))
        ]
        with QPainter(self) as painter:
            painter.fillRect(0, self.height() - 1, self.width(), 1, theme.colour("border"))
            paint_sparklines(painter, area, layers)


class ShareBar(QWidget):
    """A share, as a bar's length."""

    def __init__(self, share: float) -> None:
        super().__init__()
        self._share = share
        self.setFixedHeight(5)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colour("hover"))
            filled = QRectF(0, 0, self.width() * self._share, self.height())
            painter.fillRect(filled, theme.colour("accent"))


class ContrastEntry(QWidget):
    """One column: its name, how it differs in words, and a small chart."""

    def __init__(self, about: Contrast | DistancePart) -> None:
        super().__init__()
        drawing: QWidget
        if isinstance(about, DistancePart):
            note, words = percent(about.share), "{} against {}".format(*about.values)
            if about.values[0] == about.values[1] and not about.share:
                words = f"both {about.values[0]}"
            drawing = ShareBar(about.share)
        else:
            note, words = "" if about.in_distance else _OUTSIDE, about.words
            drawing = DistributionBars(about)
            if not about.chosen:
                drawing.hide()
            levels = f"\nBars: {', '.join(map(shortened, about.levels))}" if about.levels else ""
            self.setToolTip(tooltip(f"Differs by {about.score:.2f}, from 0 to 1{levels}"))
        self.name, self.note = Elided(about.title or about.name, "heading"), text(note, "muted")
        self.line = text(words, wrap=True)
        policy = self.line.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)  # A long word must not widen it.
        self.line.setSizePolicy(policy)
        vbox(hbox((self.name, 1), self.note), self.line, drawing, on=self, spacing=2)


class ContrastList(QWidget):
    """Columns, the most different first. It lists a few `entries`, and a button adds more."""

    def __init__(self) -> None:
        super().__init__()
        self.entries: list[ContrastEntry] = []
        self._ranked: Sequence[Contrast | DistancePart] = ()
        self.more = QToolButton()
        self.more.clicked.connect(self._extend)
        self._layout = vbox(self.more, on=self, spacing=10)

    def reflect(self, ranked: Sequence[Contrast | DistancePart]) -> None:
        for entry in self.entries:
            entry.hide()
            entry.deleteLater()
        self.entries, self._ranked = [], ranked
        self._extend()

    def _extend(self) -> None:
        start = len(self.entries)
        for about in self._ranked[start : start + (_MORE if start else _AT_FIRST)]:
            self.entries.append(ContrastEntry(about))
            self._layout.insertWidget(self._layout.count() - 1, self.entries[-1])
        unlisted = len(self._ranked) - len(self.entries)
        self.more.setText(f"Show {min(unlisted, _MORE)} more")
        self.more.setVisible(unlisted > 0)


class NearestRows(QTreeWidget):
    """Numbered rows with their distances. `pointed` and `chosen` carry a row's place."""

    pointed = Signal(int)
    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setColumnCount(3)
        self.setHeaderHidden(True)
        self.setRootIsDecorated(False)
        self.setAccessibleName("Nearest rows")
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        header = self.header()
        header.setStretchLastSection(False)
        header.setMinimumSectionSize(1)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        self.currentItemChanged.connect(self._point)
        self.itemClicked.connect(self._point)
        self.itemActivated.connect(self._choose)

    def reflect(self, rows: Sequence[tuple[int, str, float]]) -> None:
        """Each row is a place, a title and a distance."""
        self.clear()
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        for rank, (place, title, distance) in enumerate(rows, 1):
            item = QTreeWidgetItem(self, [str(rank), title, f"{format_distance(distance)} "])
            item.setData(0, Qt.ItemDataRole.UserRole, place)
            item.setToolTip(1, tooltip(f"{title}\n{_CHOOSING}"))
            for column in (0, 2):
                item.setTextAlignment(column, right)
        self.setFixedHeight(len(rows) * self.sizeHintForRow(0) + 2 * self.frameWidth() + 2)

    def _point(self, item: QTreeWidgetItem | None) -> None:
        if item is not None:
            self.pointed.emit(item.data(0, Qt.ItemDataRole.UserRole))

    def _choose(self, item: QTreeWidgetItem) -> None:
        self.chosen.emit(item.data(0, Qt.ItemDataRole.UserRole))
