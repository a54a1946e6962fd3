"""The page that shows the session's result, and offers its exports."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from PySide6.QtWidgets import QMenu

from fastmapdb.base.formatting import format_share, format_stress
from fastmapdb.projection.projection import Projection
from viewer.explore.side_pages import add_side_pages
from viewer.explore.strip import SelectionStrip
from viewer.picture.drawing import Drawing, drawing_of
from viewer.picture.exports import Exports
from viewer.picture.picture import CONTROLS, PicturePane
from viewer.scene.frame_follower import FrameFollower
from viewer.state.derived import fitting_key
from viewer.state.layouts import is_reweighted
from viewer.state.relation_state import RelationState
from viewer.state.remedies import in_app_words
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.steps.picture.colour_choice import ColourChoice
from viewer.steps.picture.label_choice import LabelChoice
from viewer.steps.picture.layout_switch import LayoutSwitch
from viewer.widgets.boxes import vbox
from viewer.widgets.controls import command_button, export_button
from viewer.widgets.labels import News
from viewer.widgets.page import Page
from viewer.widgets.status import TaskStatus


def _is_reweighted(before: Drawing | None, after: Drawing | None) -> bool:
    """Whether the two drawings show the same rows under different weights."""
    if before is None or after is None or not is_reweighted(before.result.spec, after.result.spec):
        return False
    return np.array_equal(before.result.row_index, after.result.row_index)


class PicturePage(Page):
    title = "Picture"
    lead = CONTROLS

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.drawing: Task[Drawing] = session.new_task("side")
        self._seen: RelationState | None = None  # Whose camera the scene has.
        self.exports = Exports(session, self)
        self._recent: list[Drawing] = []  # Of each layout of the picture, for the switch.
        self.picture, self.news = PicturePane(session.new_task("compute"), in_app_words), News()
        self.status = TaskStatus(
            session.dataset, session.subset.part, session.fastmap, self.drawing
        )
        self.layout_status = TaskStatus(session.layout)
        self.export_status = TaskStatus(*self.exports.writers, self.exports.composing)
        vbox(self.status, (self.picture, 1), self.export_status, self.news, on=self, spacing=8)
        self._add_buttons()
        self._add_switch()
        self.colour = ColourChoice(session)
        self.picture.colours.insertWidget(0, self.colour)
        self.label = LabelChoice(session, self.picture)
        self.picture.colours.addWidget(self.label)
        self._following = FrameFollower(self.picture.scene) if self.picture.scene else None
        self.strip = SelectionStrip(session, self.picture, self.exports)
        self.strip.follow_in_tab_order(self.switch.controls[-1])
        self.side_pages = add_side_pages(session, self.picture, self.exports)
        self.setFocusProxy(self.picture.scene or self.export)

        if self.picture.scene is not None:
            self.picture.scene.camera_changed.connect(self._keep_camera)
            self.picture.scene.glide.finished.connect(self._keep_camera)
        self.exports.message_sent.connect(self.news.tell)
        self.picture.view_chosen.connect(lambda view: session.edit(view=view))
        for signal in (session.spec_changed, session.result.changed):
            signal.connect(self.news.clear)
            signal.connect(self._request)
        session.added.changed.connect(self._request)
        for task in (self.drawing, *self._inputs, session.layout, *self.exports.writers):
            task.changed.connect(self._reflect)
        self.picture.measuring.changed.connect(self.changed)
        self._request()

    def summary(self) -> str:
        result = self.session.result.value
        if result is None or fitting_key(result.spec) != fitting_key(self.session.spec):
            return ""
        accuracy, stress = self.picture.measuring.value, f"Stress {format_stress(result.stress)}"
        if accuracy is None or accuracy.result is not result:
            return stress
        return f"{stress}, {format_share(result.neighbours_kept)} kept"

    @property
    def _inputs(self) -> tuple[Task[Any], ...]:
        return self.session.dataset, self.session.fastmap

    def _add_switch(self) -> None:
        self.switch = LayoutSwitch(self.session)
        self.picture.stage.insertWidget(1, self.switch)
        for before, after in pairwise((self.export, *self.switch.controls)):
            self.setTabOrder(before, after)
        self.picture.panel.add_status(self.layout_status)
        self.layout_status.stack()

    def _add_buttons(self) -> None:
        menu = QMenu(self)
        self._view = menu.addAction("This &view…", self._export_view)
        self._view.setEnabled(self.picture.scene is not None)
        menu.addAction("&Page with 3D and flat views…", self.exports.export_page)
        self._rows = menu.addAction("", self.exports.export_table)
        self._errors = menu.addAction("", self.exports.export_errors)
        menu.addAction("&Web page to share…", self.exports.export_web_page)
        self._all_rows = menu.addAction("", self.exports.export_every_row)
        menu.addAction("Repor&t…", self.exports.export_report)
        self.export = export_button(menu, "Save the picture or the coordinates")
        self.copy = command_button(self.exports.copy_command)
        for button in (self.copy, self.export):
            self.picture.add_tool(button)

    def _export_view(self) -> None:
        self.exports.export_view(self.picture.snapshot())

    def _request(self) -> None:
        result, spec = self.session.result.value, self.session.spec
        if result is None:
            self._recent = []
            self.drawing.clear()
            self.picture.panel.show_page("Overview")  # Another relation starts at its legend.
        elif self.session.result.ready:
            plain, last = self.session.fastmap.value, self.drawing.value
            reusable = {d.result: d for d in (*self._recent, last) if d and d.plain is plain}
            self._recent = [*reusable.values()]
            whole = self.session.subset.whole
            annotated = self.session.added.onto(result)
            colour = self._colour_of(annotated)
            work = partial(
                drawing_of, result, colour, plain, self._recent, whole=whole, annotated=annotated
            )
            annotators = tuple(annotated.model.annotators.values())
            marks = spec.view.group_names, spec.view.outlier_rings, spec.label
            self.drawing.request((result, colour, annotators, marks), work)
        self.picture.set_view(spec.view)
        self._reflect()

    def _colour_of(self, annotated: Projection) -> str | None:
        """The spec's colouring column. The class stands in for one that is not at hand."""
        spec, at_hand = self.session.spec, (*annotated.frame.columns, *annotated.model.added_names)
        if spec.colour is None or spec.colour in at_hand:
            return spec.colour
        awaited = spec.class_ in self.session.added.names and spec.class_ not in at_hand
        return None if awaited else spec.class_

    def _reflect(self) -> None:
        session, layout = self.session, self.session.layout
        tasks = (*self._inputs, session.result, self.drawing)
        # A picture of earlier choices may stand in while a new one is on its way, but no longer.
        failed = any(task.error or task.cancelled for task in tasks)
        self._draw(None if failed else self.drawing.value)
        shown = self.drawing.value
        outdated = shown is None or shown.result is not session.result.value
        under_way = outdated or layout.busy or not session.result.ready
        comparable = layout.ready and shown is not None and shown.plain is session.fastmap.value
        laid_out = layout.value.picture if comparable and layout.value else None
        self.picture.set_refinement(laid_out, under_way)
        ready = all(task.ready for task in tasks) and not layout.busy
        # The spec's command would not give a subset, nor what a failed layout leaves on show.
        self.copy.setEnabled(ready and not layout.error and not session.subset.active)
        writing = any(task.busy for task in self.exports.writers)
        self.export.setEnabled(ready and not writing and not session.added.busy)
        self._label_exports(session.result.value)
        self.changed.emit()

    def _draw(self, drawing: Drawing | None) -> None:
        """Show `drawing`. After a change of weights, the points glide there from where they are."""
        former, scene = self.picture.drawing, self.picture.scene
        camera = scene.camera if scene else None
        session, seen = self.session, self._seen
        self._seen = None  # The camera's moves meanwhile are not the user's.
        self.picture.set_drawing(drawing, session.spec.layout != "fastmap")
        is_current = drawing and session.fastmap.ready and drawing.plain is session.fastmap.value
        if is_current and seen is not session.state:
            seen = session.state
            self.picture.look_from(seen.camera)
        elif scene and camera and self._following and _is_reweighted(former, drawing):
            assert former is not None and drawing is not None
            goal = scene.camera
            scene.set_camera(camera)
            self._following.set_provisional(True)
            self._following.head_for(goal)
            scene.glide.begin(former.cloud, drawing.cloud)
        self._seen = seen if drawing else None
        self._keep_camera()

    def _keep_camera(self) -> None:
        scene = self.picture.scene
        if self._seen is not None and scene is not None and scene.glide.origin is None:
            self._seen.camera = self.picture.viewpoint

    def _label_exports(self, result: Projection | None) -> None:
        total = result.rows_total if result is not None and result.is_sample else None
        rows = "&Rows" if total is None else "Shown &rows"
        self._rows.setText(f"{rows} with coordinates…")
        self._errors.setText(f"{rows.replace('&', '')} with coordinates and &errors…")
        self._all_rows.setText(f"&All {total or 0:,} rows with coordinates…")
        self._all_rows.setVisible(total is not None)
