"""The live 3D picture of the sample."""

import dataclasses
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QHideEvent, QShowEvent

from fastmapdb.base.formatting import counted
from fastmapdb.spec import View, replace, with_layout
from fastmapdb.spec.layouts import AUTO, LAYOUTS
from viewer import display
from viewer.scene.view import SceneView
from viewer.state.derived import source_spec
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.steps.distance.sample_picture import SamplePicture, project_sample
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.cards import Card
from viewer.widgets.labels import Elided, text
from viewer.widgets.status import TaskStatus

_POINT_SIZE = 6  # Pixels. The default suits a view twice as wide.


def _difference_from_step_6(layout: str) -> str:
    preview = f"This is the {LAYOUTS['fastmap'].label} layout."
    if layout == "fastmap":
        return f"{preview} Step 6 may face another way."
    if layout == AUTO:
        return f"{preview} Step 6 chooses a truer one, and will look different."
    return f"{preview} Step 6 shows {LAYOUTS[layout].label}, and will look different."


class PreviewCard(Card):
    """It computes only while in view. `scene` is None where there is no OpenGL."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._drawn: SamplePicture | None = None
        self._in_view = False
        self.task: Task[SamplePicture] = session.new_task("side")
        self.caption = Elided(role="muted")
        self.difference = text(role="muted", wrap=True)
        self.status = TaskStatus(session.sample, self.task)
        heading = hbox(text("Preview", "heading"), (self.caption, 1), spacing=10)
        problem = display.opengl_problem()
        self.scene = None if problem else SceneView()
        if self.scene is not None:
            self.scene.set_view(View(point_size=_POINT_SIZE))
        self.absence = text(problem or "", "muted", wrap=True)
        self.absence.setAlignment(Qt.AlignmentFlag.AlignCenter)
        picture = self.scene or self.absence
        vbox(heading, (picture, 1), self.difference, self.status, on=self, margins=(12, 10, 12, 10))
        self.task.changed.connect(self._reflect)
        session.spec_changed.connect(self._request)
        session.sample.changed.connect(self._request)

    def showEvent(self, event: QShowEvent) -> None:
        self._in_view = True
        self._request()

    def hideEvent(self, event: QHideEvent) -> None:
        self._in_view = False
        if not self.task.ready:
            self.task.withdraw()

    def _request(self) -> None:
        sample, spec = self._session.sample.value, source_spec(self._session.spec)
        self.difference.setText(_difference_from_step_6(spec.layout))
        if sample is None:
            self.task.clear()
        # Work under way may finish: were it replaced, a long drag would never show a picture.
        elif self._in_view and self._session.sample.ready and not self.task.busy:
            spec = replace(with_layout(spec, "fastmap"), device="cpu", sample=None, view=View())
            work = partial(project_sample, sample, spec, self.task.value)
            self.task.request((sample, spec), work)

    def _reflect(self) -> None:
        latest = self.task.value
        if latest is not self._drawn:
            self._draw(latest)
        if not self.task.busy:
            if not self.task.cancelled:
                self._request()
            self.changed.emit()

    def _draw(self, latest: SamplePicture | None) -> None:
        last, self._drawn = self._drawn, latest
        if latest is None:
            self.caption.setText("")
            if self.scene is not None and last is not None:
                self.scene.set_points(last.coordinates[:0])
            return
        rows, total = len(latest.coordinates), latest.sample.total
        size = f"{rows:,} of {total:,} rows" if rows < total else counted(rows, "row")
        colours = f", coloured by {self._session.spec.class_}" if latest.classes else ""
        self.caption.setText(size + colours)
        if self.scene is not None:
            zoom = self.scene.camera.zoom
            self.scene.set_points(latest.coordinates, latest.classes)
            self.scene.set_camera(dataclasses.replace(self.scene.camera, zoom=zoom))
            if last is None:
                self.scene.reset()
