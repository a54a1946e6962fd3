"""The side panel's Predict page: every row's class from its nearest rows, and likely mistakes."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QListWidget, QPushButton, QSizePolicy

from distances.columns import Indices
from fastmapdb.analysis.phrases import shortened
from fastmapdb.analysis.prediction import MOST_CLASSES, predict_classes
from fastmapdb.base.formatting import counted, format_share, short_percent
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators.classes import CLASS, CONFIDENCE
from fastmapdb.projection.annotators.requests import predicted_column
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import replace
from fastmapdb.spec.marks import MARK
from viewer.explore.side_pages import SidePage
from viewer.state.added import changes_dropping
from viewer.state.tasks import Task
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.controls import Choice
from viewer.widgets.labels import text, tooltip
from viewer.widgets.status import TaskStatus

_MOST_LISTED, _LINES = 200, 6
_HELP = (
    "Each row gets the class of its nearest rows. Predict the class, or mark a few rows of each "
    "kind and the rest follow."
)


@dataclass(frozen=True, eq=False)
class Judgement:
    """What the page shows. `lines` tell of the first of the likely `mistakes` among `frame`."""

    frame: Frame
    accuracy: str
    baseline: str
    mistakes: Indices
    lines: list[str]


def judgement_of(result: Projection, progress: Progress) -> Judgement:
    """How well the voter of `result` does. It may run on any thread."""
    votes = predict_classes(result, None, progress)
    mistakes, levels = votes.likely_mistakes, [shortened(str(v)) for v in votes.voter.levels]
    listed = mistakes[:_MOST_LISTED]
    lines = [
        f"{name.title}\nHas {levels[votes.known[place]]}; "
        f"{format_share(votes.confidence[place])} vote for {levels[votes.predicted[place]]}"
        for place, name in zip(listed.tolist(), result.row_names(listed), strict=True)
    ]
    known = counted(int((votes.known >= 0).sum()), "known row")
    baseline = (
        f"Each of the {known} was held out in turn. Always guessing the commonest gets "
        f"{format_share(votes.baseline or 0)} right."
    )
    if len(levels) == 1:
        baseline = "There is only one kind so far, so every row gets it. Mark rows of another."
    return Judgement(
        result.frame, f"{short_percent(votes.accuracy or 0)} right", baseline, mistakes, lines
    )


class PredictPage(SidePage):
    """Sets the spec's `predict`. The session computes the columns, and this page judges them."""

    def build(self) -> None:
        session = self.session
        self.judging: Task[Judgement] = session.new_task("side")
        self._shown: Judgement | None = None
        self._offered: list[tuple[object, str]] = []
        self.choice, self.help = Choice("What to predict"), text(_HELP, "muted", wrap=True)
        self.accuracy, self.baseline = text(role="title"), text(role="muted", wrap=True)
        self.heading, self.mistakes = text(role="heading"), QListWidget()
        self.heading.setToolTip("Rows whose nearest rows agree on another class than their own")
        self.mistakes.setAccessibleName("Likely mistakes")
        self.mistakes.setStyleSheet("QListWidget::item { padding: 3px; }")
        self.mistakes.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.mistakes.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.select = QPushButton("Select all")
        status = TaskStatus(session.added.tasks["predict"], self.judging)
        status.stack()
        listing = hbox((self.heading, 1), self.select), self.mistakes
        vbox(self.choice, self.help, status, self.accuracy, self.baseline, *listing, on=self)

        self.choice.activated.connect(self._choose)
        self.select.clicked.connect(lambda: self._select(slice(None)))
        self.mistakes.currentRowChanged.connect(self._select_line)
        self.mistakes.clicked.connect(lambda index: self._select_line(index.row()))
        for signal in (session.spec_changed, session.added.changed, session.result.changed):
            signal.connect(self._request)
        self.judging.changed.connect(self._reflect)
        self._request()
        self._show(None)

    def showEvent(self, event: QShowEvent) -> None:
        self._request()

    def _offer(self) -> None:
        """The marks, the class, and the other columns of categories."""
        spec, description = self.session.spec, self.session.description.value
        names = [
            column.name
            for column in (description.columns if description else ())
            if column.kind == "categorical" and column.profile.distinct <= MOST_CLASSES
        ]
        first = [MARK if spec.marks else None, spec.class_]
        offered: list[tuple[object, str]] = [(None, "Predict nothing")]
        offered += [
            (name, "Predict the marks" if name == MARK else f"Predict {name}")
            for name in dict.fromkeys((*first, *names))
            if name and name not in (CLASS, CONFIDENCE)
        ]
        if offered != self._offered:
            self._offered = offered
            self.choice.offer(offered)
        self.choice.show_value(predicted_column(spec) if spec.predict else None)

    def _choose(self) -> None:
        name, spec = self.choice.value, self.session.spec
        view = spec.view
        if name is not None:
            view = replace(view, colour=CLASS)
        elif view.colour in (CLASS, CONFIDENCE):
            view = replace(view, colour=MARK if spec.predict == MARK else None)
        changes = changes_dropping(spec, () if name else (CLASS, CONFIDENCE)) | {"view": view}
        self.session.edit(predict=name or False, **changes)

    def _request(self) -> None:
        self._offer()
        session, result = self.session, self.session.result.value
        self.help.setVisible(not session.spec.predict)
        annotation = result and session.added.annotations_of(result).get("predict")
        if result is None or not annotation or not self.isVisible():
            self.judging.clear()
        elif not session.added.busy:
            self.judging.request(annotation, partial(judgement_of, session.added.onto(result)))

    def _reflect(self) -> None:
        judgement = None if self.judging.error else self.judging.value
        if judgement is not self._shown:
            self._show(judgement)

    def _show(self, judgement: Judgement | None) -> None:
        self._shown, count = None, len(judgement.mistakes) if judgement else 0
        self.mistakes.clear()
        self._shown = judgement
        for part in (self.accuracy, self.baseline, self.heading):
            part.setVisible(judgement is not None)
        self.select.setVisible(count > 0)
        self.mistakes.setVisible(count > 0)
        if judgement is None:
            return
        self.accuracy.setText(judgement.accuracy)
        self.baseline.setText(judgement.baseline)
        self.heading.setText(counted(count, "likely mistake") if count else "No likely mistakes")
        self.mistakes.addItems(judgement.lines)
        for line, words in enumerate(judgement.lines):
            self.mistakes.item(line).setToolTip(tooltip(words))
        height = min(count, _LINES) * self.mistakes.sizeHintForRow(0)
        self.mistakes.setFixedHeight(height + 2 * self.mistakes.frameWidth() + 2)

    def _select_line(self, line: int) -> None:
        if line >= 0:
            self._select(slice(line, line + 1))

    def _select(self, lines: slice) -> None:
        selection, shown = self.session.selection, self._shown
        if shown and selection.result and selection.result.rows is shown.frame.rows:
            selection.choose(shown.mistakes[lines])
            pointer, scene = self.picture.pointer, self.picture.scene
            if pointer and scene and len(selection) == 1 and self.picture.drawing:
                row = int(selection.places[0])
                is_drawn = self.picture.drawing.result.rows is shown.frame.rows
                pointer.point_at(row if is_drawn and scene.is_shown(row) else None)
