"""The side panel's Marks page: the selections that were named and kept, each with its rule."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QGuiApplication, QShortcut, QShowEvent
from PySide6.QtWidgets import QColorDialog, QGridLayout, QLineEdit, QPushButton, QWidget

from distances.columns import Indices
from fastmapdb.analysis.marks import gone_warning
from fastmapdb.analysis.row_arguments import mask_of
from fastmapdb.analysis.rules import rule_for
from fastmapdb.attributes.legend import COLOURS
from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import short_percent
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators.marks import MarkFinder, MarkMatch, colours_of
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.spec.marks import Mark
from viewer.explore.mark_list import MarkList
from viewer.explore.side_pages import SidePage
from viewer.picture.panel import Question
from viewer.state.selection import mode_held
from viewer.state.tasks import Task
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.labels import News, Notice, text, tooltip
from viewer.widgets.status import TaskStatus

_POOR_FIT = 0.3
_HELP = (
    "Select rows and mark them, to keep them under a name. Marks are saved in the spec, and "
    "exported as the column fastmap_mark."
)


def _matches(marks: tuple[Mark, ...], frame: Frame, progress: Progress) -> list[MarkMatch]:
    return MarkFinder.of(marks).matches(frame, progress)


def _rule_texts(result: Projection, places: Indices, progress: Progress) -> tuple[str, str, str]:
    """The rule of some rows in words, how well it fits them, and its SQL."""
    rule = rule_for(result, mask_of(places, len(result.rows)), progress)
    if not rule.filters:
        return rule.words, "", ""
    recall, precision = short_percent(rule.recall), short_percent(rule.precision)
    fit = f"It finds {recall} of them, and {precision} of what it finds is marked."
    if min(rule.precision, rule.recall) < _POOR_FIT:
        fit = f"No short rule suits these rows; this is the best. {fit}"
    return rule.words, fit, rule.sql


class MarksPage(SidePage):
    """Choosing a mark in the list leaves the selection alone, so that it can be added to one."""

    question = Question.THIS

    def build(self) -> None:
        session, self._marking = self.session, self.session.marking
        self.matching: Task[list[MarkMatch]] = session.new_task("side")
        self.explaining: Task[tuple[str, str, str]] = session.new_task("side")
        self.name = QLineEdit(placeholderText="A name for the selection")
        self.name.setAccessibleName("Name of the new mark")
        self.keep = QPushButton("Mark")
        self.help, self.news, self.gone = text(_HELP, "muted", wrap=True), News(), Notice()
        self.list, self._details = MarkList(), QWidget()
        grid = QGridLayout()
        grid.setSpacing(4)
        add = partial(self._add_button, grid)
        self.select = add("Select", "Select its rows. Shift adds; Ctrl subtracts.", self._select)
        self.add = add("Add", "Add the selected rows to it", self._marking.add_selection)
        tip = "Take the selected rows out of it"
        self.remove = add("Remove", tip, self._marking.remove_selection)
        self.rename = add("Rename", "Give it another name (F2)", lambda _: self.list.rename())
        self.recolour = add("Colour…", "Give it another colour", self._ask_for_colour)
        self.delete = add("Delete", "Forget this mark (Delete)", self._marking.delete)
        self.rule, self.fit = text(role="heading", wrap=True), text(role="muted", wrap=True)
        self.copy_rule, self.copy_sql = QPushButton("Copy rule"), QPushButton("Copy SQL")
        copying = hbox(self.copy_rule, self.copy_sql, spacing=4)
        vbox(self.list, grid, self.gone, self.rule, self.fit, copying, on=self._details)
        status = TaskStatus(self._marking.changing, self.matching, self.explaining)
        status.stack()
        naming = hbox((self.name, 1), self.keep, spacing=4)
        vbox(naming, self.news, self.help, self._details, status, on=self)

        self.name.returnPressed.connect(self.keep.click)
        self.keep.clicked.connect(self._keep)
        self.copy_rule.clicked.connect(lambda: self._copy(0, "The rule"))
        self.copy_sql.clicked.connect(lambda: self._copy(2, "The WHERE condition"))
        self.list.renamed.connect(self._rename)
        self.list.itemActivated.connect(self.select.click)
        self.list.chosen.connect(self._reflect)
        here = Qt.ShortcutContext.WidgetShortcut
        QShortcut(Qt.Key.Key_Delete, self.list, self.delete.click, context=here)
        QShortcut(Qt.Key.Key_F2, self.list, self.rename.click, context=here)
        self._marking.mark_added.connect(self._show_new_mark)
        for signal in (session.spec_changed, session.selection.changed):
            signal.connect(self._request)
        for task in (self.matching, self._marking.changing):
            task.changed.connect(self._reflect)
        self.explaining.changed.connect(self._show_rule)
        self._request()

    def showEvent(self, event: QShowEvent) -> None:
        self._request()

    @property
    def _mark(self) -> Mark | None:
        marks, place = self._marking.marks, self.list.place
        return marks[place] if 0 <= place < len(marks) else None

    @property
    def _match(self) -> MarkMatch | None:
        """The chosen mark's rows, once they are known for the picture's."""
        matches = self.matching.value if self.matching.ready else None
        return next((match for match in matches or () if match.mark == self._mark), None)

    def _add_button(
        self, grid: QGridLayout, words: str, tip: str, act: Callable[[Mark], None]
    ) -> QPushButton:
        button = QPushButton(words)
        button.setToolTip(tip)
        button.setStyleSheet("QPushButton { padding-left: 0; padding-right: 0; min-width: 0; }")
        button.clicked.connect(lambda: act(self._mark) if self._mark else None)
        grid.addWidget(button, *divmod(grid.count(), 3))
        return button

    def _request(self) -> None:
        result, marks = self.session.selection.result, self._marking.marks
        if result is None or not marks:
            self.matching.clear()
        else:
            self.matching.request((result.frame, marks), partial(_matches, marks, result.frame))
        if self.parent() is not None:
            self.picture.panel.set_summary(self, str(len(marks) or ""))
        self._reflect()

    def _reflect(self) -> None:
        marks, result = self._marking.marks, self.session.selection.result
        matches = self.matching.value if self.matching.ready else None
        self.list.reflect(colours_of(marks), {match.mark.name: match for match in matches or ()})
        self.help.setVisible(not marks)
        self._details.setVisible(bool(marks))
        for button in (self.keep, self.add, self.remove):
            button.setEnabled(self._marking.can_change)
        match = self._match
        self.select.setEnabled(match is not None and len(match.places) > 0)
        self.gone.show_message(self._gone_words(match), "warning")
        if result is None or match is None or not len(match.places) or not self.isVisible():
            self.explaining.clear()
        else:
            key = result.encoded, match.places.tobytes()
            self.explaining.request(key, partial(_rule_texts, result, match.places))
        self._show_rule()

    def _gone_words(self, match: MarkMatch | None) -> str:
        result = self.session.selection.result
        if match is None or result is None or not match.gone:
            return ""
        if not match.lacking and (result.is_sample or self.session.subset.active):
            return f"This picture shows only some rows, and lacks {match.gone:,} of this mark's."
        return gone_warning(match, match.gone)

    def _show_rule(self) -> None:
        task = self.explaining
        words, fit, sql = task.value if task.ready and task.value else ("", "", "")
        self.rule.setText(words)
        self.fit.setText(fit)
        self.copy_sql.setToolTip(tooltip(sql))
        for part in (self.fit, self.copy_rule, self.copy_sql):
            part.setVisible(bool(sql))

    def _keep(self) -> None:
        self.news.clear()
        try:
            self._marking.keep_selection(self.name.text())
        except SpecError as error:
            self.news.tell(str(error), "error")

    def _show_new_mark(self, name: str) -> None:
        """Show a new mark, and ask for its name if it was given none."""
        was_named = self.name.text().strip() == name
        self.name.clear()
        self.picture.panel.bring_forward(self)
        self.list.choose(len(self._marking.marks) - 1)
        if not was_named:
            self.list.rename()

    def _rename(self, name: str) -> None:
        self.news.clear()
        try:
            if self._mark is not None:
                self._marking.rename(self._mark, name)
        except SpecError as error:
            self.news.tell(str(error), "error")
        self._reflect()

    def _select(self, mark: Mark) -> None:
        if (match := self._match) is not None:
            mode = mode_held(QGuiApplication.keyboardModifiers())
            self.session.selection.choose(match.places, mode)

    def _ask_for_colour(self, mark: Mark) -> None:
        for place, colour in enumerate(COLOURS):
            QColorDialog.setCustomColor(place, QColor(colour))
        dialog = QColorDialog(QColor(colours_of(self._marking.marks)[mark.name]), self)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.colorSelected.connect(lambda colour: self._marking.recolour(mark, colour.name()))
        dialog.open()

    def _copy(self, part: int, what: str) -> None:
        if self.explaining.value is not None:
            QGuiApplication.clipboard().setText(self.explaining.value[part])
            self.news.tell(f"{what} is copied.", None)
