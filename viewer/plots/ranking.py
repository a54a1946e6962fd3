"""The card that searches for views, lists the best as they come, and opens the one clicked."""

import dataclasses

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QPainter
from PySide6.QtWidgets import (
    QListWidget,
    QListWidgetItem,
    QProgressBar,
    QPushButton,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QToolButton,
)

from fastmapdb.attributes.description import DescribedColumn
from fastmapdb.base.formatting import counted, format_share, one_line
from fastmapdb.plots.ranking.search import Ranking, Search
from fastmapdb.plots.ranking.views import ScoredView
from fastmapdb.projection.annotators import ANNOTATORS
from fastmapdb.spec import Spec, replace
from viewer import theme
from viewer.plots.added_rows import AddedRows
from viewer.plots.state import PlotsState
from viewer.state.remedies import in_app_words
from viewer.state.tasks import Task
from viewer.widgets.boxes import hbox
from viewer.widgets.cards import Card, card_layout
from viewer.widgets.controls import Choice
from viewer.widgets.indexes import Index
from viewer.widgets.labels import Elided, Notice, text, tooltip

_MOST_LISTED = 50
_THROTTLE_MILLISECONDS = 400  # The list changes no more often than this.
_TWO_COLUMN_KINDS = ("scatter", "hexbin", "contour", "heatmap")
_SCORE = Qt.ItemDataRole.UserRole
_METHODS = {"vizrank": "Classes (VizRank)", "pindex": "Clusters (P-index)"}
_PINDEX = "Spread times local density, over all rows: high where rows gather in separate clumps."


class RankingCard(Card):
    """A single button until it is pressed, and again once the ranking no longer applies."""

    opened = Signal(bool)

    def __init__(self, state: PlotsState) -> None:
        super().__init__()
        self._state = state
        self.task: Task[Ranking] = state.session.new_task("source")
        self.views: tuple[ScoredView, ...] = ()  # Those in the list.
        self._search: Search | None = None
        self._subject: object = None
        self._rows = AddedRows(state.session, "ranking")
        self._throttle = QTimer(self, singleShot=True, interval=_THROTTLE_MILLISECONDS)
        self.find_views, self.stop = QPushButton("Find views"), QToolButton()
        self.find_views.setToolTip("Rank the pairs of columns by how much their plot shows")
        self.heading, self.dismiss = text("Views", "heading"), QToolButton()
        self.dismiss.setText("Close")
        self.method, self.list = Choice("What to look for", _METHODS.items()), QListWidget()
        self.list.setAccessibleName("Views, the best first")
        self.list.setItemDelegate(_ViewDelegate(self.list))
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.bar, self.about = QProgressBar(textVisible=False), Elided("", "muted")
        self.notice = Notice()
        heading = hbox((self.heading, 1), self.stop, self.dismiss)
        parts = self.find_views, self.method, self.notice, self.list, self.bar, self.about
        card_layout(self, heading, *parts)
        theme.guard_wheels(self)

        self.find_views.clicked.connect(lambda: self._start(None))
        self.method.activated.connect(lambda: self._start(str(self.method.value)))
        self.stop.clicked.connect(self._stop_or_restart)
        self.dismiss.clicked.connect(self._close)
        self.list.itemSelectionChanged.connect(self._open_view)
        self._throttle.timeout.connect(self._reflect)
        self.task.changed.connect(self._advance)
        state.changed.connect(self._follow)
        state.session.added.changed.connect(self._resume, Qt.ConnectionType.QueuedConnection)
        state.session.description.changed.connect(self._follow)
        self._reflect()

    def _inputs(self) -> tuple[tuple[DescribedColumn, ...], Spec]:
        """The columns, with the kinds that the user gave, and all else that decides a ranking."""
        session = self._state.session
        spec, description = session.spec, session.description.value
        ticked = spec.attributes or {}
        columns = tuple(
            dataclasses.replace(column, kind=ticked[column.name].kind or column.kind, left_out=None)
            if column.name in ticked
            else column
            for column in (description.columns if description else ())
        )
        base = Spec(source=spec.source, filters=spec.filters, seed=spec.seed, device=spec.device)
        return columns, replace(base, class_=self._state.choices.class_)

    def _added(self) -> list[object]:
        """The choices behind the added columns that the ranking uses."""
        spec = self._state.session.spec
        names = {self._state.choices.class_, *(condition.column for condition in spec.filters)}
        is_used = not names.isdisjoint(self._state.session.added.names)
        return [getattr(spec, key) for key in ("attributes", "p", *ANNOTATORS) if is_used]

    def _start(self, method: str | None) -> None:
        self.task.clear()
        self._subject = self._inputs(), self._added()
        self._search = Search(*self._inputs(), method)
        self._step(self._search)
        self._reflect()

    def _step(self, search: Search) -> None:
        # A request for each batch lets a clicked view be counted while the search goes on.
        class_ = self._state.choices.class_
        self._rows.ask(self.task, object(), search.advance, [class_] if class_ else [], True)

    def _resume(self) -> None:
        """Go on with a search that waits for an added column."""
        task = self.task
        if self._search and not (task.ready or task.busy or task.cancelled or task.error):
            self._step(self._search)

    def _advance(self) -> None:
        if self._search is not None and self.task.ready and not self._search.done:
            self._step(self._search)
        elif not self.task.busy or (self.task.value is not None and not self.views):
            self._reflect()
        elif not self._throttle.isActive():
            self._throttle.start()

    def _stop_or_restart(self) -> None:
        if self.task.busy:
            self.task.cancel()
        elif self._search is not None:
            self._start(self._search.method)

    def _close(self) -> None:
        self._search = None
        self.task.clear()
        self._rows.want(False)
        self._reflect()

    def _follow(self) -> None:
        if self._search is not None and (self._inputs(), self._added()) != self._subject:
            self._close()
        self.find_views.setEnabled(bool(self._state.candidates))
        self._mark()

    def _open_view(self) -> None:
        if chosen := self.list.selectedIndexes():
            choices = self._state.choices
            kind = choices.kind if choices.kind in _TWO_COLUMN_KINDS else _TWO_COLUMN_KINDS[0]
            columns = self.views[chosen[0].row()].columns
            self._state.choose(dataclasses.replace(choices.with_columns(columns), kind=kind))

    def _reflect(self) -> None:
        self._throttle.stop()
        search, task = self._search, self.task
        active = search is not None
        ranking = task.value if active else None
        self.find_views.setVisible(not active)
        for widget in (self.heading, self.dismiss, self.list, self.about):
            widget.setVisible(active)
        self.method.setVisible(active and self._state.choices.class_ is not None)
        if search is not None:
            self.method.show_value(search.method)
        self.stop.setText("Stop" if task.busy else "Restart")
        self.stop.setVisible(active and not task.ready)
        self.bar.setVisible(active and task.busy)
        self.bar.setRange(0, ranking.pairs if ranking else 0)
        self.bar.setValue(len(ranking.views) if ranking else 0)
        self.notice.show_message(task.error or "")
        self.about.setText(self._summary(ranking))
        self.about.setToolTip(tooltip(_explanation(ranking)) if ranking else "")
        self._list(ranking)
        self.opened.emit(active)

    def _summary(self, ranking: Ranking | None) -> str:
        if ranking is None:
            return "Searching…" if self.task.busy else "Stopped." if self.task.cancelled else ""
        if not self.task.ready:
            so_far = f"{len(ranking.views):,} of {counted(ranking.pairs, 'view')}"
            return f"{so_far}…" if self.task.busy else f"Stopped at {so_far}"
        chance = "" if ranking.baseline is None else f"; chance is {format_share(ranking.baseline)}"
        return counted(len(ranking.views), "view") + chance

    def _list(self, ranking: Ranking | None) -> None:
        views = ranking.views[:_MOST_LISTED] if ranking else ()
        if views == self.views:
            return
        self.views, scrolled = views, self.list.verticalScrollBar().value()
        self.list.blockSignals(True)
        self.list.clear()
        for view in views:
            item = QListWidgetItem("\n".join(map(one_line, view.columns)), self.list)
            share = ranking is not None and ranking.method == "vizrank"
            item.setData(_SCORE, format_share(view.score) if share else f"{view.score:#.3g}")
            item.setToolTip(tooltip("\n".join(view.columns)))
        self.list.blockSignals(False)
        self._mark()
        self.list.verticalScrollBar().setValue(scrolled)

    def _mark(self) -> None:
        """Select the view that is on show, if it is listed, without opening it again."""
        shown = self._state.choices.columns
        row = next((row for row, view in enumerate(self.views) if view.columns == shown), None)
        self.list.blockSignals(True)
        if row is None:
            self.list.clearSelection()
        else:
            self.list.setCurrentRow(row)
        self.list.blockSignals(False)


def _explanation(ranking: Ranking) -> str:
    meaning = _PINDEX
    if ranking.rows is not None:
        meaning = (
            f"The share of a row's {ranking.neighbours} nearest neighbours in the view that have "
            f"its {ranking.class_}, over {counted(ranking.rows, 'row')}."
        )
    return "\n".join([meaning, *map(in_app_words, ranking.warnings)])


class _ViewDelegate(QStyledItemDelegate):
    """The two names, one under the other, and the score beside them."""

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(0, 2 * option.fontMetrics.height() + 10)

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        metrics, score, flag = option.fontMetrics, index.data(_SCORE), Qt.AlignmentFlag
        area = option.rect.adjusted(6, 0, -6, 0)
        room = area.width() - metrics.horizontalAdvance(score) - 4
        names = index.data().split("\n")
        lines = [metrics.elidedText(name, Qt.TextElideMode.ElideRight, room) for name in names]
        painter.save()
        if option.state & QStyle.StateFlag.State_Selected:
            painter.fillRect(option.rect, theme.colour("selection"))
        painter.setPen(theme.colour("hover"))
        painter.drawLine(option.rect.bottomLeft(), option.rect.bottomRight())
        painter.setPen(theme.colour("text"))
        painter.drawText(area, flag.AlignLeft | flag.AlignVCenter, "\n".join(lines))
        painter.setPen(theme.colour("muted"))
        painter.drawText(area, flag.AlignRight | flag.AlignVCenter, score)
        painter.restore()
