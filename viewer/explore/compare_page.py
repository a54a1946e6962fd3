"""The Compare page: keep a picture, and see it beside the current one."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QPushButton, QWidget

from distances.columns import Indices
from fastmapdb.analysis.comparison import Comparison
from fastmapdb.analysis.separation import Separation, separation_of
from fastmapdb.analysis.spec_differences import differences
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import counted, format_share, format_stress
from fastmapdb.base.progress import Progress
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Spec
from viewer.explore.kept_scene import KeptScene, Pairing, pairing_of
from viewer.explore.side_pages import SidePage
from viewer.picture.accuracy import NEIGHBOURS_KEPT
from viewer.picture.drawing import Drawing
from viewer.picture.panel import Question
from viewer.state.derived import fitting_key
from viewer.state.layouts import LaidOut
from viewer.state.tasks import Task
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.labels import Elided, Notice, text, tooltip
from viewer.widgets.status import TaskStatus

_MOST_LINES = 30
_FIGURES = {
    "Stress": "How far the picture's distances are from the true ones; 0 is perfect",
    "Neighbours kept": NEIGHBOURS_KEPT,
    "Separation": "The share of held-out rows whose nearest rows, by the true distance, "
    "name their class",
    "… in 3D": "The same share, by the nearest rows in the picture",
    "… baseline": "The share of the commonest class",
}

Score = Separation | str  # Text says why there is none.


@dataclass(frozen=True, eq=False)
class KeptPicture:
    """A picture that the user has kept, with the choices that gave it."""

    result: Projection
    spec: Spec
    only: Indices  # The rows that were projected alone, if any.
    layout: LaidOut | None


def _measured_pairing(kept: Projection, drawing: Drawing, progress: Progress) -> Pairing:
    for result in (kept, drawing.result):
        result.measure_neighbours_kept(progress)
    return pairing_of(kept, drawing, progress)


def _score(result: Projection, class_: str | None, progress: Progress) -> Score:
    if class_ is None:
        return "Choose a class in step 5 to compare how well the classes separate."
    try:
        return separation_of(result, class_, progress)
    except DataError as error:
        return str(error)


class ComparePage(SidePage):
    """Keeps one picture to compare others with. Its `scene` is made when first needed."""

    question = Question.TRUST

    def build(self) -> None:
        session = self.session
        self.kept: KeptPicture | None = None
        self.scene: KeptScene | None = None
        self.pairing: Task[Pairing] = session.new_task("side")
        self.scores: list[Task[Score]] = [session.new_task("side") for _ in range(2)]
        self._tasks: list[Task[Any]] = [self.pairing, *self.scores]
        self.keep, self.back = QPushButton("Keep this picture"), QPushButton("Go back")
        self.drop = QPushButton("Drop")
        self.back.setAccessibleName("Go back to the kept choices")
        self.drop.setToolTip("Forget the kept picture")
        self.hint, self.matching = text("", "muted", wrap=True), text("", "muted", wrap=True)
        self.obstacle, self.changes = Notice(), text(wrap=True)
        self.changes.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.figures = {name: (text(), text()) for name in _FIGURES}
        self.captions = Elided(role="heading"), Elided(role="heading")
        self._table, self._heading = QWidget(), text("What differs", "heading")
        self._lay_out()
        self.keep.clicked.connect(self._keep)
        self.back.clicked.connect(self._go_back)
        self.drop.clicked.connect(self._drop)
        for task in self._tasks:
            task.changed.connect(self._show)
        for source in (session.subset, session.fastmap, session.layout, session.result):
            source.changed.connect(self.reflect)
        for signal in (session.spec_changed, self.picture.drawn):
            signal.connect(self.reflect)
        self.reflect()

    def reflect(self) -> None:
        kept, drawing = self.kept, self.picture.drawing
        if kept is None or drawing is None or not self._differs():
            for task in self._tasks:
                task.clear()
        else:
            self.pairing.request((kept, drawing), partial(_measured_pairing, kept.result, drawing))
            class_ = self.session.spec.class_
            for score, result in zip(self.scores, (kept.result, drawing.result), strict=True):
                score.request((result, class_), partial(_score, result, class_))
        self._show()

    def _differs(self) -> bool:
        """Whether the current choices give another picture than the kept one."""
        kept, drawing, spec = self.kept, self.picture.drawing, self.session.spec
        if kept is None or drawing is None or drawing.result is kept.result:
            return False
        if not np.array_equal(kept.only, self.session.subset.only):
            return True
        if fitting_key(spec) != fitting_key(kept.spec):
            return True
        return self.session.chosen_layout not in (None, kept.result.spec.layout)

    def _changes_since(self, kept: KeptPicture) -> list[str]:
        lines = [str(change) for change in differences(kept.spec, self.session.spec)]
        if not np.array_equal(kept.only, only := self.session.subset.only):
            counts = (f"{n:,} selected" if n else "all" for n in (len(kept.only), len(only)))
            lines.insert(0, f"rows projected: {' → '.join(counts)}")
        return lines

    def _became_subset(self, kept: KeptPicture) -> bool:
        """Whether a subset is projected now, and the kept picture has every row."""
        return self.session.subset.active and not len(kept.only)

    def _settled(self) -> Projection | None:
        """The picture on show, if it is the one that the current choices give."""
        session, drawing = self.session, self.picture.drawing
        if drawing is None or not session.result.ready or session.layout.busy:
            return None
        return drawing.result if drawing.result is session.result.value else None

    def _keep(self) -> None:
        if (result := self._settled()) is not None:
            session = self.session
            self.kept = KeptPicture(
                result, session.spec, session.subset.only, session.layout_on_show
            )
            self.reflect()

    def _go_back(self) -> None:
        if self.kept is not None:
            if self._became_subset(self.kept):
                self.session.subset.come_back()
            if self.kept.layout is not None:
                self.session.recent_layouts.remember(self.kept.layout)
            self.session.return_to(self.kept.spec)

    def _drop(self) -> None:
        self.kept = None
        self.reflect()
        self.keep.setFocus()

    def _show(self) -> None:
        kept, spec, settled = self.kept, self.session.spec, self._settled()
        pairing = None if self.pairing.error else self.pairing.value
        lines = self._changes_since(kept) if kept else []
        self.keep.setText("Keep this picture" + " instead" * bool(kept and lines))
        self.keep.setEnabled(settled is not None and (kept is None or bool(lines)))
        same_database = kept is not None and kept.spec.source.url == spec.source.url
        changed_since = kept is not None and (kept.spec != spec or self._became_subset(kept))
        self.back.setEnabled(same_database and changed_since)
        elsewhere = "The kept picture is of another database"
        self.back.setToolTip("Go back to the kept choices" if same_database else elsewhere)
        for button in (self.back, self.drop):
            button.setVisible(kept is not None)
        if len(lines) > _MOST_LINES:
            lines[_MOST_LINES:] = [f"and {len(lines) - _MOST_LINES:,} more"]
        self.changes.setText("\n".join(lines))
        for widget in (self._heading, self.changes):
            widget.setVisible(bool(lines))
        hint = "Keep this picture, then change the distance, to see the two side by side."
        if kept is not None:
            hint = "Kept. Change the distance in step 4, and the new picture will stand beside it."
        self.hint.setText(hint)
        self.hint.setVisible(not self._differs())
        self._show_figures(pairing.comparison if pairing else None)
        self._show_scene(pairing)

    def _show_figures(self, comparison: Comparison[Projection] | None) -> None:
        for widget in (self._table, self.matching):
            widget.setVisible(comparison is not None)
        self.obstacle.clear()
        if comparison is None:
            return
        notes, results = [_alignment_note(comparison)], (comparison.kept, comparison.current)
        for side, (name, result) in enumerate(zip(("Kept", "Current"), results, strict=True)):
            score = self.scores[side].value if self.scores[side].ready else None
            figures = [format_stress(result.stress), format_share(result.neighbours_kept)]
            figures += ["…" if self.scores[side].busy else "–"] * 3
            caption = f"{name} · stress {figures[0]} · {figures[1]} kept"
            if isinstance(score, Separation):
                figures[2:] = (
                    format_share(n, 1) for n in (score.accuracy, score.picture, score.baseline)
                )
                caption += f" · separation {figures[2]}"
                notes += score.notes
            elif score is not None:
                notes.append(score)
            self.captions[side].setText(caption)
            for labels, figure in zip(self.figures.values(), figures, strict=True):
                labels[side].setText(figure)
        self.matching.setText("\n\n".join(filter(None, dict.fromkeys(notes))))
        if comparison.obstacle:
            self.obstacle.show_message(f"Not aligned. {comparison.obstacle}", "warning")

    def _show_scene(self, pairing: Pairing | None) -> None:
        picture = self.picture
        if picture.scene is None:
            return
        if self.scene is None and pairing is not None:
            self.scene = KeptScene(self.session, picture, picture.scene)
            picture.scenes.addWidget(self.scene, 1, 0)
            self.setTabOrder(picture.scene, self.scene)
            for column, caption in enumerate(self.captions):
                caption.setAlignment(Qt.AlignmentFlag.AlignCenter)
                caption.setContentsMargins(0, 6, 0, 0)
                picture.scenes.addWidget(caption, 0, column)
        if self.scene is not None:
            picture.scenes.setColumnStretch(0, int(pairing is not None))
            self.scene.set_pairing(pairing)
            for widget in (self.scene, *self.captions):
                widget.setVisible(pairing is not None)

    def _lay_out(self) -> None:
        grid = QGridLayout(self._table)
        grid.setContentsMargins(0, 8, 0, 8)
        grid.setVerticalSpacing(3)
        right = Qt.AlignmentFlag.AlignRight
        for column, name in enumerate(("Kept", "Current"), 1):
            grid.addWidget(text(name, "heading"), 0, column, right)
        for row, (name, labels) in enumerate(self.figures.items(), 1):
            title = text(name, "muted")
            title.setToolTip(tooltip(_FIGURES[name]))
            grid.addWidget(title, row, 0)
            for column, label in enumerate(labels, 1):
                grid.addWidget(label, row, column, right)
        status = TaskStatus(*self._tasks)
        status.bar.setMaximumWidth(48)
        controls = self.keep, hbox(self.back, self.drop), self.hint, status, self.obstacle
        vbox(*controls, self._table, self._heading, self.changes, self.matching, on=self, spacing=8)
        for label in (self.changes, self.matching):
            label.setMinimumWidth(1)  # A long name must not widen the panel.


def _alignment_note(comparison: Comparison[Projection]) -> str:
    if comparison.alignment is None:
        return ""
    shared = len(comparison.kept_places)
    every = shared == len(comparison.kept.rows) == len(comparison.current.rows)
    rows = "" if every else f" by the {counted(shared, 'row')} that both show"
    return (
        f"The kept picture is turned and scaled (× {comparison.alignment.scale:.3g}) to fit{rows}. "
        f"The gap left is {format_share(comparison.alignment.residual)} of the picture's radius."
    )
