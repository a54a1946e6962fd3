"""The picture with its toolbar and its side panel, which the wizard and `--show` share."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from fastmapdb.base.formatting import counted, listed
from fastmapdb.export.credit import credit_of
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import View, replace
from fastmapdb.spec.sections import Viewpoint
from viewer.display import opengl_problem
from viewer.picture.accuracy import ERROR, Accuracy, AccuracyPage, accuracy_of
from viewer.picture.drawing import Drawing
from viewer.picture.facts import (
    Figures,
    PictureNotes,
    Pivots,
    pivot_marks,
    row_fields,
    row_title,
    sample_caption,
    subtitle_of,
)
from viewer.picture.panel import Question, SidePanel
from viewer.picture.snapshot import snapshot_of
from viewer.scene.cloud import MOVING_ROWS
from viewer.scene.direction_key import DirectionKey
from viewer.scene.frame_follower import FrameFollower
from viewer.scene.legend import Legend
from viewer.scene.pointer import Pointer
from viewer.scene.styles import Styles
from viewer.scene.view import SceneView
from viewer.scene.viewpoint import camera_at, viewpoint_of
from viewer.state.tasks import Task
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.cards import Card
from viewer.widgets.controls import tool_button
from viewer.widgets.labels import Notice, text
from viewer.widgets.rows import RowsModel

_MARGIN = 12
_VIEW_BUTTONS = 5
CONTROLS = "Drag to rotate, Shift-drag to pan, scroll to zoom. Point at a row to read it."
_SHARES = "These counts are of the sample, and overstate the share of rare classes."
_KEYS = "Arrows rotate, and with Shift pan. + and − zoom. Space shows the row nearest the middle."


class PicturePane(QWidget):
    """The 3D scene, with a toolbar above it and a side panel beside it.

    Without OpenGL, `scene` and `pointer` are None, and `problem` says what is missing. The task
    `measuring` computes each row's error, and `reword` is applied to warnings and hints.
    """

    drawn = Signal()  # `drawing` has changed.
    view_chosen = Signal(View)  # The user has switched the pivots' rings.

    def __init__(self, measuring: Task[Accuracy], reword: Callable[[str], str] = str) -> None:
        super().__init__()
        self.measuring, self._reword = measuring, reword
        self._refined: Projection | None = None
        self._refining = self._provisional = False
        self._hidden: NDArray[np.bool_] | None = None
        self._styles: Styles | None = None
        self._view = View()
        self.accuracy, self.by_error = AccuracyPage(measuring), QCheckBox("Colour by error")
        self.by_error.setToolTip(ERROR)
        self.by_error.toggled.connect(self._reflect_errors)
        measuring.changed.connect(self._reflect_errors)
        self.drawing: Drawing | None = None
        self._cells = RowsModel(self)
        self.figures, self.pivots, self.notes = Figures(measuring), Pivots(), PictureNotes()
        self.legend, self.directions = Legend(), DirectionKey()
        self.sampled, self.shares = Notice(), text(role="muted", wrap=True)
        self.toolbar, self.panel = hbox(spacing=2, margins=(4, 4, 4, 0)), SidePanel()
        self.scenes = QGridLayout()  # `scene` is at (1, 1), with room above and on its left.
        self._tools: list[QWidget] = []
        self.scene: SceneView | None = None
        self.pointer: Pointer | None = None
        self.problem = text(opengl_problem() or "", "muted", wrap=True)
        if not self.problem.text():
            self.scene = SceneView()
            self.scene.setAccessibleDescription(_KEYS)
            self._following = FrameFollower(self.scene)
            self.pointer = Pointer(self.scene, self._describe)
            self.legend.shown_changed.connect(self._show_rows)
            self.scene.camera_changed.connect(self.directions.set_camera)
            self.pivots.chosen.connect(self.pointer.point_at)
            self.pivots.ringed.toggled.connect(self._mark_pivots)
            self.pivots.ringed.clicked.connect(self._choose_rings)
            self.scene.glide.finished.connect(self._reflect_facts)
            self._add_view_buttons(self.scene)
        self.pivots.setEnabled(self.scene is not None)
        self.toolbar.addStretch()
        self._lay_out()
        # Tab skips whatever comes before a page's focus proxy, so the scene goes first.
        for before, after in pairwise([self.scene, *self._tools] if self.scene else []):
            self.setTabOrder(before, after)
        self.panel.set_blank(True)

    def set_drawing(self, drawing: Drawing | None, growing: bool = False) -> None:
        """Show `drawing`. Points glide between the plain and refined forms of one picture.

        With `growing`, a refinement is on its way, and the camera will follow the points to it.
        """
        former, self.drawing = self.drawing, drawing
        if drawing is former:
            return
        self.panel.set_blank(drawing is None)
        self.sampled.show_message(sample_caption(drawing.result) if drawing else "", None)
        self.directions.set_directions(drawing.directions if drawing else ())
        if self.pointer is not None:
            self.pointer.clear()
            self.pointer.clear_marks()
        if drawing is None:
            self._cells.set_table(None)
            self.measuring.clear()
            if self.scene is not None:
                self.scene.clear()
            self._hidden = None
            self.drawn.emit()
            return
        result = drawing.result
        rows = drawing.annotated.rows
        self._cells.set_table(rows.table, rows.unparsed, columns=result.frame.columns)
        self.pivots.reflect(drawing.annotated, result.pivot_rows)
        if result.spec.layout != "fastmap":  # Only FastMap's axes run between the pivots.
            self.pivots.hide()
        if self.scene is not None:
            if former is not None and former.plain is drawing.plain:
                if drawing.cloud is not former.cloud:
                    viewpoint = viewpoint_of(self.scene.camera, former.cloud)
                    self._following.head_for(camera_at(viewpoint, drawing.cloud))
                self.scene.glide_to(drawing.cloud)
            else:
                self.scene.set_cloud(drawing.cloud, drawing.styles)
                self._styles = self._hidden = None
                self._provisional = growing and result is drawing.plain
                self._following.set_provisional(self._provisional)
            self.scene.set_names(drawing.names)
            self.scene.set_ringed(drawing.ringed)
        self._reflect_facts()
        self._reflect_errors()
        self._mark_pivots()
        self.drawn.emit()

    @property
    def viewpoint(self) -> Viewpoint | None:
        """Where the camera stands; None in the first view, or with nothing drawn."""
        if self.scene is None or self.drawing is None:
            return None
        return viewpoint_of(self.scene.camera, self.drawing.cloud)

    def look_from(self, viewpoint: Viewpoint | None) -> None:
        """Put the camera at `viewpoint`, or else back at the first view."""
        if self.scene is not None and self.drawing is not None:
            self.scene.set_camera(camera_at(viewpoint, self.drawing.cloud))
            self._following.set_provisional(self._provisional)

    def set_hidden(self, hidden: NDArray[np.bool_] | None) -> None:
        """Leave these rows of the drawing out, besides those that the legend hides."""
        if hidden is not self._hidden:
            self._hidden = hidden
            self._show_rows(self.legend.shown())

    def set_refinement(self, refined: Projection | None, under_way: bool) -> None:
        """Set the picture's refined form. Errors are not measured while one is `under_way`."""
        if (refined, under_way) != (self._refined, self._refining):
            self._refined, self._refining = refined, under_way
            self._reflect_facts()
            self._reflect_errors()

    def add_tool(self, tool: QWidget) -> None:
        """Put `tool` at the toolbar's right end, and after the other tools in the order of Tab."""
        self.toolbar.addSpacing(4)
        self.toolbar.addWidget(tool)
        if self._tools:
            self.setTabOrder(self._tools[-1], tool)
        self._tools.append(tool)

    def add_view_tools(self, *tools: QWidget) -> None:
        """Put `tools` after the buttons that move the camera."""
        self.toolbar.insertSpacing(_VIEW_BUTTONS, _MARGIN)
        for place, tool in enumerate(tools, _VIEW_BUTTONS):
            self.toolbar.insertWidget(place + 1, tool)
            self.setTabOrder(self._tools[place - 1], tool)
            self._tools.insert(place, tool)
        for tool in self._tools[: _VIEW_BUTTONS + len(tools)]:  # So that all fit a small window.
            tool.setStyleSheet("QToolButton { padding: 4px 3px; }")

    def set_view(self, view: View) -> None:
        self._view = view
        self.pivots.ringed.setChecked(view.pivot_rings)
        if self.scene is not None:
            self.scene.set_view(view)

    def snapshot(self) -> QImage:
        """An image of the scene with a title and its keys, which says what it leaves out."""
        assert self.scene is not None and self.pointer is not None and self.drawing is not None
        self.pointer.clear()
        result, legend = self.drawing.result, self.legend.for_print()
        keys = [
            key
            for key, on_screen in ((legend, self.legend), (self.directions, self.directions))
            if not on_screen.isHidden()
        ]
        hidden, unticked = int((~self.scene.shown).sum()), self.legend.unticked
        among = f", including those of {listed(unticked)}" if unticked else ""
        sampled = self.sampled.text()
        notes = (
            sampled and f"{sampled}.",
            f"Hidden: {counted(hidden, 'row')}{among}." if hidden else "",
            credit_of(result.spec),
        )
        caption = " ".join(filter(None, notes))
        return snapshot_of(
            self.scene, keys, result.name, subtitle_of(self.drawing.annotated), caption
        )

    def _reflect_facts(self) -> None:
        if self.drawing is None:
            return
        result, plain = self.drawing.result, self.drawing.plain
        other = self._refined if result is plain else plain
        self.figures.reflect(result, other)
        self.accuracy.set_stresses(result, other)
        # Hints wait for the refinement, which may well make them needless.
        hints = () if self._refining else result.hints
        self.notes.reflect([*map(self._reword, result.warnings)], [*map(self._reword, hints)])
        if not self._errors_wait():
            self.measuring.request(result, partial(accuracy_of, result))
        elif self.measuring.busy:
            self.measuring.withdraw()

    def _errors_wait(self) -> bool:
        """Whether measuring must wait, so as not to slow a refinement or a large animation."""
        origin = self.scene.glide.origin if self.scene else None
        return self._refining or (origin is not None and len(origin) > MOVING_ROWS)

    def _measured(self) -> Accuracy | None:
        """The errors of the picture on show, once they are known."""
        accuracy, drawing = self.measuring.value, self.drawing
        return accuracy if accuracy and drawing and accuracy.result is drawing.result else None

    def _reflect_errors(self) -> None:
        if (drawing := self.drawing) is None:
            return
        accuracy, by_error = self._measured(), self.by_error.isChecked()
        self.accuracy.set_accuracy(accuracy)
        waiting = by_error and accuracy is None
        self.by_error.setText("Colour by error" + " (not yet known)" * waiting)
        if waiting and self._styles is not None and (self.measuring.busy or self._errors_wait()):
            return  # The present colours serve until then, so that they change only once.
        colouring = accuracy if by_error and accuracy else drawing
        title = drawing.class_ if colouring is drawing else "Error"
        self.legend.setHidden(title is None)
        top_up = drawing.result.top_up
        uneven = colouring is drawing and top_up is not None and top_up.class_ == title
        self.shares.setText(_SHARES if uneven else "")
        self.shares.setVisible(uneven)
        if colouring.styles is not self._styles:
            self._styles = colouring.styles
            self.legend.set_classes(title or "", colouring.classes)
            if self.scene is not None:
                self.scene.set_styles(colouring.styles)
                self._show_rows(self.legend.shown())

    def _show_rows(self, ticked: NDArray[np.bool_] | None) -> None:
        if self._hidden is not None:
            ticked = ~self._hidden if ticked is None else ticked & ~self._hidden
        if self.scene is not None:
            self.scene.set_shown(ticked)

    def _choose_rings(self, ringed: bool) -> None:
        self.view_chosen.emit(replace(self._view, pivot_rings=ringed))

    def _mark_pivots(self) -> None:
        if self.pointer is not None and self.drawing is not None:
            ringed = self.pivots.ringed.isChecked() and not self.pivots.isHidden()
            self.pointer.set_marks(pivot_marks(self.drawing.result) if ringed else {})

    def _describe(self, row: int, room: int) -> tuple[str, list[tuple[str, str]]]:
        assert self.drawing is not None
        result, class_ = self.drawing.annotated, self.drawing.class_
        fields = row_fields(result, self._cells, class_, row, room)
        accuracy = self._measured()
        error = f" · error {accuracy.errors[row]:.2f}" if accuracy else ""
        return row_title(result, row) + error, fields

    def _add_view_buttons(self, scene: SceneView) -> None:
        views: list[tuple[str, str, Callable[[], None]]] = [
            ("Reset", "Back to the first view (R)", scene.reset),
            ("Fit all", "Take in every row, outliers too (F)", scene.fit_all),
        ]
        for axis, name in enumerate("XYZ"):
            views.append((name, f"Look along this axis ({name})", partial(scene.look_along, axis)))
        for words, tip, act in views:
            button = tool_button(words, tip)
            button.clicked.connect(act)
            self.toolbar.addWidget(button)
            self._tools.append(button)

    def _lay_out(self) -> None:
        self.problem.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.problem.setMargin(48)
        card = Card()
        parts = self.toolbar, self.sampled, (self.scenes, 1)
        self.stage = vbox(*parts, on=card, spacing=2, margins=(3,) * 4)
        self.scenes.addWidget(self.scene or self.problem, 1, 1)
        self.scenes.setRowStretch(1, 1)
        self.scenes.setColumnStretch(1, 1)

        colours = QWidget()
        self.colours = vbox(self.legend, self.shares, self.by_error, on=colours, spacing=6)
        overview = (self.figures, colours, self.directions)
        self.panel.add_page("Overview", Question.HERE, *overview, self.pivots, self.notes)
        self.panel.add_page("Accuracy", Question.TRUST, self.accuracy)
        hbox((card, 1), self.panel, on=self, spacing=_MARGIN)
