"""The picture of a proposed spec, in a window of its own, so that looking changes nothing."""

from dataclasses import dataclass

from PySide6.QtWidgets import QDialog, QPushButton, QVBoxLayout, QWidget

from fastmapdb.analysis.separation import Separation, separation_of
from fastmapdb.base.formatting import format_share
from fastmapdb.base.progress import Progress
from fastmapdb.projection.dataset import Dataset
from fastmapdb.spec import Spec, View
from viewer.picture.accuracy import Accuracy
from viewer.picture.drawing import Drawing, drawing_of
from viewer.picture.picture import PicturePane
from viewer.state import derived, layouts
from viewer.state.remedies import in_app_words
from viewer.state.tasks import Task
from viewer.widgets.boxes import hbox
from viewer.widgets.labels import Elided


@dataclass(frozen=True, eq=False)
class SuggestedPicture:
    drawing: Drawing
    separation: Separation


def preview_of(
    dataset: Dataset, spec: Spec, on_show: layouts.LaidOut | None, progress: Progress
) -> SuggestedPicture:
    """The picture that the session would show for `spec`, after the layout `on_show`."""
    result = plain = derived.project(dataset, spec, progress)
    if spec.layout != "fastmap":
        result = layouts.lay_out(plain, dataset, spec.layout, on_show, None, progress).picture
    drawing = drawing_of(result, spec.class_, plain, progress=progress)
    return SuggestedPicture(drawing, separation_of(result, spec.class_, progress))


class PreviewDialog(QDialog):
    """Shows a suggested picture. The dialog is accepted if the user takes the suggestion."""

    def __init__(self, measuring: Task[Accuracy], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Preview of the suggestion")
        self.picture, self.caption = PicturePane(measuring, in_app_words), Elided()
        self.back, self.take = QPushButton("Back"), QPushButton("Accept")
        self.back.setToolTip("Return to your picture, as you left it (Esc)")
        self.take.setProperty("primary", True)
        self.back.clicked.connect(self.reject)
        self.take.clicked.connect(self.accept)
        self.finished.connect(self._forget)
        for button in (self.back, self.take):
            button.setAutoDefault(False)
        layout = QVBoxLayout(self)
        layout.addWidget(self.picture, 1)
        layout.addLayout(hbox((self.caption, 1), self.back, self.take))
        self.resize(parent.window().size() * 0.88)

    def present(self, preview: SuggestedPicture, current: Separation | None, view: View) -> None:
        """Open on `preview`. `current` holds the scores of the user's own picture."""
        scores = preview.separation
        now = f", against {format_share(current.picture, 1)} in yours" if current else ""
        self.caption.setText(
            f"Neighbour accuracy: {format_share(scores.picture, 1)} in this picture{now}. "
            f"The baseline is {format_share(scores.baseline, 1)}."
        )
        self.open()
        self.picture.set_view(view)
        self.picture.set_drawing(preview.drawing)
        (self.picture.scene or self.back).setFocus()

    def _forget(self) -> None:
        self.picture.set_drawing(None)
