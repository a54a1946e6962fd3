"""The strip under the picture: how many rows are selected, their table, and what to do to them."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QToolButton, QWidget

from fastmapdb.base.formatting import counted
from viewer.explore.rows_behind import RowsBehindDialog
from viewer.explore.selected_table import SelectedTable
from viewer.explore.selecting import Selecting
from viewer.explore.tools import SelectingTools
from viewer.picture.exports import Exports
from viewer.picture.picture import PicturePane
from viewer.state.derived import source_spec
from viewer.state.session import Session
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.controls import tool_button
from viewer.widgets.labels import Elided, Notice
from viewer.widgets.status import TaskStatus

_TABLE_HEIGHT = 176
_HINT = "Click a row to select it, or draw around some. Shift adds; Ctrl subtracts."


class SelectionStrip(QWidget):
    """Adds the selecting tools to the picture's toolbar, and itself under the scene.

    The bar keeps its height whatever is selected, so that no point moves from under the cursor.
    """

    def __init__(self, session: Session, picture: PicturePane, exports: Exports) -> None:
        super().__init__()
        self._session, self._picture, self._exports = session, picture, exports
        selection, subset = session.selection, session.subset
        self.selecting = Selecting(picture.scene, selection) if picture.scene else None
        self.tools = SelectingTools(self.selecting, picture) if self.selecting else None
        sorting = session.new_task("side")
        self.table = SelectedTable(selection, sorting)
        self.table.setFixedHeight(_TABLE_HEIGHT)
        self.table.pointed.connect(self._point)
        self.hint = Elided(_HINT if picture.scene else "No row is selected.", "muted")
        self.hint.setIndent(8)
        self._bar, self._buttons = hbox(spacing=2), list[QToolButton]()
        self.opener = self._add_button("", "Show or hide their table", "Ctrl+T", self._reflect)
        self.opener.setCheckable(True)
        self.opener.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._bar.addWidget(self.hint, 1)
        self._bar.addStretch()
        invert = self.selecting.invert if self.selecting else selection.invert
        add = self._add_button
        self.rows_behind = RowsBehindDialog(session, self)
        tip = "Show the rows that this point sums up"
        self.behind = add("Rows behind…", tip, "Ctrl+B", self.rows_behind.show)
        self.invert = add("Invert", "Select the other rows", "Ctrl+I", invert)
        self.clear = add("Clear", "Select no row", "Ctrl+Shift+A", selection.clear)
        tip = "Keep these rows under a name"
        self.mark = add("Mark", tip, "Ctrl+D", lambda: session.marking.keep_selection())
        self.conceal = add("Hide", "Hide these rows", "Ctrl+Shift+H", subset.hide_selected)
        tip = "Fit a picture to these rows alone"
        self.project = add("Project only", tip, "Ctrl+J", subset.project_selected)
        self.export = add("Export…", "Save these rows", "Ctrl+Shift+E", self._export)
        self.reveal = add("", "Show the hidden rows again", "Ctrl+Shift+U", subset.show_hidden)
        # Later, since the window is styled only once it is built.
        QTimer.singleShot(0, self, lambda: self._bar.addStrut(self.opener.sizeHint().height() + 2))
        vbox(self._bar, TaskStatus(sorting), self.table, on=self, spacing=2, margins=(4, 0, 4, 2))
        self._add_banner()
        picture.stage.addWidget(self)
        picture.drawn.connect(self._follow)
        for change in (subset.changed, session.spec_changed, session.added.changed):
            change.connect(self._follow)
        for signal in (selection.changed, session.result.changed, exports.writing.changed):
            signal.connect(self._reflect)
        self._follow()

    def follow_in_tab_order(self, before: QWidget) -> None:
        for first, second in pairwise(
            [before, self.unfilter, self.back, *self._buttons, self.table]
        ):
            self.setTabOrder(first, second)

    def _add_button(self, words: str, tip: str, keys: str, act: Callable[[], None]) -> QToolButton:
        button = tool_button(words, f"{tip} ({keys})")
        QShortcut(QKeySequence(keys), button, button.click)  # setText would drop setShortcut's.
        button.clicked.connect(act)
        self._bar.addWidget(button)
        self._buttons.append(button)
        return button

    def _add_banner(self) -> None:
        self.banner, self.notice = QWidget(), Notice()
        self.back = tool_button("Back to all rows", "Project every row again (Ctrl+Shift+J)")
        self.back.setShortcut(QKeySequence("Ctrl+Shift+J"))
        self.back.clicked.connect(self._session.subset.come_back)
        hbox((self.notice, 1), self.back, on=self.banner, margins=(4, 2, 4, 0))
        self._picture.stage.insertWidget(1, self.banner)
        self.filtered, self.filter_words = QWidget(), Elided("", "muted")
        self.unfilter = tool_button("Show all", "Remove the filters on groups, marks and classes")
        self.unfilter.clicked.connect(self._unfilter)
        hbox((self.filter_words, 1), self.unfilter, on=self.filtered, margins=(12, 2, 4, 0))
        self._picture.stage.insertWidget(1, self.filtered)

    def _export(self) -> None:
        self._exports.export_rows(self.table.places)

    def _point(self, row: int) -> None:
        picture = self._picture
        if picture.pointer and picture.scene and picture.drawing:
            current = picture.drawing.result is self._session.selection.result
            picture.pointer.point_at(row if current and picture.scene.is_shown(row) else None)

    def _follow(self) -> None:
        drawing, subset, whole = self._picture.drawing, self._session.subset, self._session.dataset
        hidden = subset.hidden_in(drawing.result) if drawing else None
        passes = self._session.added.passing(drawing.result).mask if drawing else None
        failing = None if passes is None else ~passes if hidden is None else ~passes | hidden
        self._picture.set_hidden(hidden if failing is None else failing)
        self._tell_of_filters(passes)
        if self.selecting is not None:
            self.selecting.set_result(drawing.result if drawing else None)
        count = 0 if hidden is None else int(hidden.sum())
        self.reveal.setText(f"Show {count:,} hidden")
        self.reveal.setVisible(count > 0)
        self.banner.setVisible(subset.active)
        if subset.active and whole.value is not None:
            rows = f"{len(subset.only):,} of {counted(len(whole.value.shown), 'row')}"
            self.notice.show_message(
                f"Subset: {rows}, projected on their own. No command repeats this.", "warning"
            )
        self._reflect()

    def _tell_of_filters(self, passes: NDArray[np.bool_] | None) -> None:
        self.filtered.setVisible(passes is not None)
        if passes is not None:
            tests = " and ".join(map(str, self._session.added.filters))
            rows = f"{int(passes.sum()):,} of {counted(len(passes), 'row')}"
            self.filter_words.setText(f"Showing {rows}, where {tests}")

    def _unfilter(self) -> None:
        self._session.edit(filters=source_spec(self._session.spec).filters)

    def _reflect(self) -> None:
        session, count = self._session, len(self._session.selection)
        opened, ready = self.opener.isChecked(), session.result.ready
        self.opener.setText(f"{counted(count, 'row')} selected")
        self.opener.setArrowType(Qt.ArrowType.DownArrow if opened else Qt.ArrowType.RightArrow)
        self.hint.setVisible(not count and self._picture.drawing is not None)
        self.table.setVisible(opened and count > 0)
        for button in (self.opener, self.invert, self.clear, self.mark, self.export):
            button.setVisible(count > 0)
        opens = count == 1 and bool(session.spec.source.per)
        self.behind.setVisible(opens)
        self.project.setVisible(count > 0 and not opens)
        self.conceal.setVisible(count > 0 and self.selecting is not None)
        pictured = session.selection.result
        self.project.setEnabled(ready and pictured is not None and 1 < count < len(pictured.rows))
        self.export.setEnabled(ready and not self._exports.writing.busy)
