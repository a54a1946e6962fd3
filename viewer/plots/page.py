"""The tab's layout: columns on the left, options on the right, and the plot between them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from fastmapdb.base.errors import SpecError, message_of
from fastmapdb.base.messages import join_messages
from fastmapdb.plots.kind import Candidate
from fastmapdb.plots.plotting import CountedPlot
from viewer import theme
from viewer.picture.exports import Exports
from viewer.plots.brushing import Brushing
from viewer.plots.canvas import Canvas
from viewer.plots.choices import RANGES
from viewer.plots.columns import ColumnsCard
from viewer.plots.exports import PlotExports, SqlDialog
from viewer.plots.kind_bar import KindBar
from viewer.plots.options import OptionsCard
from viewer.plots.ranking import RankingCard
from viewer.plots.rendering import Rendering, render
from viewer.plots.state import PlotsState
from viewer.plots.table_card import TableCard
from viewer.state.remedies import in_app_words
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.cards import Card
from viewer.widgets.controls import command_button, export_button
from viewer.widgets.labels import Elided, News, Notice
from viewer.widgets.status import TaskStatus

_NO_RELATION = "No table is open. Choose a source and a table in the Picture tab."
_NO_COLUMN = "Tick a column to plot it."
_NO_KIND = "No plot suits these columns together. Untick one, or double-click one to plot it alone."
_CONTROLS = "Scroll to zoom, drag to pan"
_BRUSH = "Drag to select; Shift adds, Ctrl subtracts"
_THEME_COLOURS = ("card", "text", "muted", "hover", "warning")


class PlotsPage(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.state = session, PlotsState(session, self)
        self.drawing: Task[Rendering] = session.new_task("side")
        self.exports, self.sql_dialog = PlotExports(session, self), SqlDialog(self)
        self.row_exports = Exports(session, self)
        self.columns, self.kinds, self.canvas = ColumnsCard(), KindBar(), Canvas()
        self.options, self.warnings, self.news = OptionsCard(), Notice(), News()
        self.brushing, self.ranking = Brushing(session, self), RankingCard(self.state)
        self.status = TaskStatus(
            session.description,
            self.state.counting,
            self.drawing,
            self.exports.writing,
            self.row_exports.writing,
        )
        self.picture_status = TaskStatus(
            session.dataset, session.fastmap, *session.added.tasks.values()
        )
        self.table = TableCard(session)
        self.about = Elided("", "muted")
        self._listed: dict[str, Candidate] | None = None
        self._drawing_of: object = None  # The request and filters that were last sent to be drawn.
        self._draw_pending = False  # An interim plot waits for the one before it to be drawn.
        self._resizing = QTimer(self, singleShot=True, interval=40)
        self._resizing.timeout.connect(self._draw)
        self._add_buttons()
        self._lay_out()
        self.table.reflect()

        state = self.state
        state.changed.connect(self._reflect)
        state.message_sent.connect(self.news.tell)
        self.drawing.changed.connect(self._drawn)
        self.columns.chosen.connect(lambda names: state.choose(state.choices.with_columns(names)))
        self.columns.class_chosen.connect(lambda name: state.choose(state.choices.with_class(name)))
        self.kinds.picked.connect(lambda kind: state.choose(replace(state.choices, kind=kind)))
        self.options.edited.connect(self._edit)
        self.canvas.zoomed.connect(self._zoom)
        self.canvas.reset.connect(self._reset)
        self.canvas.outdated.connect(self._resizing.start)
        self.exports.message_sent.connect(self.news.tell)
        self.row_exports.message_sent.connect(self.news.tell)
        state.restored.connect(self.canvas.stop)
        self.canvas.brushed.connect(self.brushing.add)
        self.canvas.cleared.connect(self.brushing.clear)
        self.brushing.message_sent.connect(self.news.tell)
        self.brushing.changed.connect(self._show_plot)
        session.selection.changed.connect(self._draw)

    def showEvent(self, event: QShowEvent) -> None:
        self.state.want(True)

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():  # A minimised window goes on counting.
            self.canvas.stop()
            self.state.want(False)

    def _add_buttons(self) -> None:
        self.select = QPushButton("Select")
        self.select.setCheckable(True)
        self.select.setToolTip("Drag to select rows. Shift adds, Ctrl subtracts and Esc clears")
        self.select.toggled.connect(self.canvas.set_selecting)
        self.select.toggled.connect(self._show_plot)
        self.reset, self.sql = QPushButton("Reset zoom"), QPushButton("SQL")
        self.reset.setToolTip("Show the whole range (Home, or a double click)")
        self.reset.clicked.connect(self._reset)
        self.sql.setToolTip("Show and copy the queries of this plot")
        self.sql.clicked.connect(lambda: self._with_plot(self.sql_dialog.show_plot))
        self.copy = command_button(self.exports.copy_command)
        menu = QMenu(self)
        menu.addAction("&Picture…", lambda: self._with_plot(self.exports.export_picture))
        self._export_counts = menu.addAction(
            "&Counts…", lambda: self._with_plot(self.exports.export_counts)
        )
        self._export_rows = menu.addAction("&Selected rows…", self._export_selection)
        menu.aboutToShow.connect(self._offer_selection)
        self.export = export_button(menu, "Save the picture, the counts or the selected rows")

    def _offer_selection(self) -> None:
        session = self.session
        self._export_rows.setEnabled(bool(len(session.selection)) and session.result.ready)
        is_sample = session.result.value is not None and session.result.value.is_sample
        self._export_rows.setText(f"&Selected rows{' of the loaded sample' * is_sample}…")

    def _export_selection(self) -> None:
        self.row_exports.export_rows(self.session.selection.places)

    def _lay_out(self) -> None:
        card = Card()
        vbox(self.canvas, on=card, margins=(4,) * 4)
        self._waiting = QWidget()
        hbox(self.picture_status, on=self._waiting)
        # Progress shares the buttons' line, so that the plot keeps its size while it shows.
        buttons = self.select, self.reset, self.sql, self.copy, self.export
        tools = hbox((self.about, 1), (self.status, 4), (self._waiting, 4), *buttons)
        middle = vbox(self.kinds, (card, 1), self.warnings, self.news, spacing=8)
        left = vbox(self.table, (self.columns, 1), self.ranking)
        self.ranking.opened.connect(lambda opened: left.setStretch(2, int(opened)))
        right = vbox((hbox((middle, 1), self.options, spacing=12), 1), tools, spacing=8)
        hbox(left, (right, 1), on=self, spacing=12)
        line = self.fontMetrics().height()
        for side in (self.table, self.columns, self.ranking):
            side.setFixedWidth(max(220, 14 * line))
        self.options.setFixedWidth(max(250, 16 * line))

    def _with_plot(self, act: Callable[[CountedPlot], None]) -> None:
        if (plot := self.state.plot) is not None:
            act(plot)

    def _edit(self, name: str, value: Any) -> None:
        try:
            self._check(name, value)
            self.state.edit({name: value})
        except SpecError as error:
            self.options.fields[name].notice.show_message(in_app_words(message_of(error)))

    def _check(self, name: str, value: Any) -> None:
        """Raise a `SpecError` if a typed value does not suit its axis, as a word among dates."""
        shown, places = self.canvas.rendering, []
        if name == "lines" and (request := self.state.request) is not None:
            places = [(line.axis, line.value) for line in value if line not in request.lines]
        elif name in (*RANGES, "edges"):
            places = [("y" if name == "y_range" else "x", end) for end in value or ()]
        for axis, place in places:
            if shown is not None and axis in shown.quantities:
                shown.quantities[axis].number_of(place)

    def _zoom(self, ranges: dict[str, Any]) -> None:
        shown, request = self.canvas.rendering, self.state.request
        # Ignore a gesture on a plot that is being replaced by one with other axes.
        if shown and request and (request.kind, request.names) == shown.subject:
            self.state.edit(ranges)

    def _reset(self) -> None:
        self.canvas.stop()
        self.state.choose(self.state.choices.without(*RANGES))

    def _reflect(self) -> None:
        if not self.isVisible():
            return
        state, request = self.state, self.state.request
        if state.candidates != self._listed:
            self._listed = state.candidates
            self.columns.offer(state.candidates)
        columns = tuple(name for name in state.choices.columns if name in state.candidates)
        class_ = state.choices.class_ if state.candidates else None
        unused = request is not None and class_ is not None and class_ not in request.names
        self.columns.setEnabled(bool(state.candidates))
        self.columns.show_choices(columns, class_, unused)
        kinds = [offer.kind for offer in state.offers]
        self.kinds.show_kinds(kinds, request.kind if request else None)
        x = state.candidates.get(request.x or "") if request else None
        self.options.show_request(request, x)
        self.reset.setEnabled(request is not None and bool(request.x_range or request.y_range))
        settled = state.current and not state.counting.busy
        exact = settled and state.plot is not None and not state.plot.estimate
        self.export.setEnabled(settled)  # A picture says that it is an estimate; a table cannot.
        self._export_counts.setEnabled(exact)
        self.sql.setEnabled(exact)
        self.copy.setEnabled(request is not None)
        warnings = join_messages(state.plot.warnings if state.plot else ())
        self.warnings.show_message(in_app_words(warnings), "warning")
        self._draw()

    def _draw(self) -> None:
        plot, counting, self._draw_pending = self.state.plot, self.state.counting, False
        subject = plot and (plot.request, plot.filters)
        if plot is None:
            self.drawing.clear()
        elif counting.interim and self.drawing.busy and subject == self._drawing_of:
            self._draw_pending = True  # Else quick updates would each cancel the last.
        elif self.isVisible():
            self._drawing_of = subject
            colours = tuple(theme.colour(name).name() for name in _THEME_COLOURS)
            selected = self.brushing.selected_in(plot)
            key = plot, self.canvas.size(), self.canvas.devicePixelRatioF(), colours, selected
            self.drawing.request(key, partial(render, *key))
        self._show_plot()

    def _drawn(self) -> None:
        if self.drawing.cancelled and self.state.counting.interim:
            self.drawing.retry()  # Cancel stops the counting, and what it has found is shown.
        elif self._draw_pending:
            self._draw()
        self._show_plot()

    def _show_plot(self) -> None:
        state, description = self.state, self.session.description
        shown = None if self.drawing.error else self.drawing.value
        hint = ""
        if description.value is None:
            hint = "Reading the table…" if description.busy else _NO_RELATION
        elif state.request is None:
            hint = _NO_KIND if state.choices.columns else _NO_COLUMN
        self.canvas.show_rendering(shown, state.current and self.drawing.ready, hint)
        filters = " and ".join(map(str, self.session.spec.filters))
        parts = [description.value.name] if description.value else []
        parts += [f"where {filters}"] if parts and filters else []
        if self.canvas.brushes:
            parts.append(f" ·  {_BRUSH}")
        elif shown and shown.scales:
            parts.append(f" ·  {_CONTROLS}")
        self.select.setEnabled(self.canvas.linked)
        awaits_added = state.uses_added and not (
            state.current or state.counting.busy or state.counting.error
        )
        self._waiting.setVisible(self.brushing.waiting or awaits_added)
        self.about.setText(" ".join(parts))
