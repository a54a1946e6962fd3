"""The Suggest page: how well the classes separate, and attributes that would do better."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QPushButton, QWidget

from fastmapdb.analysis.separation import Separation, separation_of
from fastmapdb.analysis.suggestion import Suggestion, suggestion_for
from fastmapdb.base.formatting import counted, format_share
from fastmapdb.spec import replace
from viewer.explore.preview import PreviewDialog, SuggestedPicture, preview_of
from viewer.explore.side_pages import SidePage
from viewer.picture.panel import Question
from viewer.state.tasks import Task
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.labels import Elided, text, tooltip
from viewer.widgets.status import TaskStatus

_METHOD = "Neighbour accuracy: how often the nearest rows name the class of a held-out row."
_SEARCH_HELP = "Search the picture's attributes for a few that separate the classes"
_NO_CLASS = "Choose a class column to see how well its classes separate, and what would do better."


class FigureList(QWidget):
    """Names, each with a figure at the right, under a heading. `shown` holds them."""

    def __init__(self, heading: str, unit: str = "") -> None:
        super().__init__()
        self.shown: dict[str, str] = {}
        self._lines: list[QWidget] = []
        self._layout = vbox(on=self, spacing=2)
        self._add(Elided(heading, "heading"), text(unit, "muted"))

    def show_figures(self, figures: dict[str, str]) -> None:
        self.setVisible(bool(figures))
        if list(figures.items()) != list(self.shown.items()):
            for line in self._lines:
                line.hide()
                line.deleteLater()
            self.shown = figures
            self._lines = [self._add(Elided(name), text(figures[name])) for name in figures]

    def _add(self, name: QWidget, figure: QWidget) -> QWidget:
        line = QWidget(self)
        hbox((name, 1), on=line).addWidget(figure, 0, Qt.AlignmentFlag.AlignRight)
        self._layout.addWidget(line)
        return line


class SuggestPage(SidePage):
    """Scores the classes while it is visible. A new distance or class drops the suggestion."""

    question = Question.TRUST

    def build(self) -> None:
        session = self.session
        self.scoring: Task[Separation] = session.new_task("side")
        self.searching: Task[Suggestion] = session.new_task("side")
        self.previewing: Task[SuggestedPicture] = session.new_task("compute")
        self.dialog: PreviewDialog | None = None
        self._subject: object = None
        self.scores = FigureList("How well classes separate")
        self.weights = FigureList("Attribute", "weight")
        self.scores.setToolTip(tooltip(_METHOD))
        self.detail, self.evidence = text("", "muted", True), text("", "muted", True)
        self.verdict = text(wrap=True)
        self.search = QPushButton("Find better attributes")
        self.search.setToolTip(_SEARCH_HELP)
        self.preview, self.accept = QPushButton("Preview"), QPushButton("Accept")
        self.preview.setToolTip("See its picture, and change nothing")
        self.accept.setToolTip("Use these attributes and weights. Undo takes it back")
        self.status = TaskStatus(self.scoring, self.searching, self.previewing)
        self.status.stack()
        parts = self.scores, self.detail, self.search, self.verdict, self.evidence
        buttons = hbox(self.preview, self.accept)
        vbox(*parts, buttons, self.status, self.weights, on=self, spacing=10)

        self.search.clicked.connect(self._search)
        self.preview.clicked.connect(self._request_preview)
        self.accept.clicked.connect(self._accept)
        self.previewing.changed.connect(self._open_preview)
        for signal in (session.spec_changed, session.result.changed):
            signal.connect(self._request)
        for task in (self.scoring, self.searching, self.previewing):
            task.changed.connect(self._reflect)
        self._request()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._request()

    def _request(self) -> None:
        session = self.session
        result, class_ = session.result.value, session.spec.class_
        subject = (session.fastmap.value, class_) if session.result.ready else None
        if subject != self._subject:
            self._subject = subject
            if self.dialog is not None:
                self.dialog.reject()
            for task in (self.scoring, self.searching, self.previewing):
                task.clear()
        if subject and result is not None and class_ is not None and self.isVisible():
            self.scoring.request((result, class_), partial(separation_of, result, class_))
        self._reflect()

    def _reflect(self) -> None:
        scores, suggestion = self.scoring.value, self.searching.value
        shares: dict[str, float] = {}
        detail = [_NO_CLASS] if self.session.spec.class_ is None else []
        if scores is not None:
            shares = {"By the true distance": scores.accuracy, "In the picture": scores.picture}
            shares["Majority baseline"] = scores.baseline
            detail = [
                f'How often the nearest rows tell a row\'s "{scores.class_}", tried on '
                f"{counted(scores.rows, 'row')}. The baseline always guesses the commonest class.",
                *scores.notes,
            ]
        self.scores.show_figures({name: format_share(share, 1) for name, share in shares.items()})
        weights = suggestion.weights if suggestion else {}
        self.weights.show_figures({name: f"{weight:g}" for name, weight in weights.items()})
        for label, words in (
            (self.detail, " ".join(detail)),
            (self.verdict, suggestion.summary if suggestion else ""),
            (self.evidence, _evidence(suggestion) if suggestion else ""),
        ):
            label.setText(words)
            label.setVisible(bool(words))
        searched = self.search.hasFocus() and bool(weights)
        for button in (self.preview, self.accept):
            button.setVisible(bool(weights))
        if searched:
            self.preview.setFocus()
        self.search.setVisible(scores is not None and suggestion is None)

    def _search(self) -> None:
        result, class_ = self.session.result.value, self.session.spec.class_
        if result is not None and not self.searching.busy:
            self.searching.request(object(), partial(suggestion_for, result, class_))

    def _request_preview(self) -> None:
        suggestion, dataset = self.searching.value, self.session.subset.dataset
        if suggestion is not None and dataset is not None and not self.previewing.busy:
            spec = replace(self.session.spec, attributes=suggestion.spec.attributes)
            work = partial(preview_of, dataset, spec, self.session.layout_on_show)
            self.previewing.request(object(), work)

    def _open_preview(self) -> None:
        preview = self.previewing.value
        if preview is None or not self.previewing.ready:
            return
        self.previewing.clear()
        if not self.isVisible():
            return
        if self.dialog is None:
            self.dialog = PreviewDialog(self.session.new_task("side"), self)
            self.dialog.accepted.connect(self._accept)
        self.dialog.present(preview, self.scoring.value, self.session.spec.view)

    def _accept(self) -> None:
        if (suggestion := self.searching.value) is not None and suggestion.weights:
            self.session.weigh(suggestion.weights)


def _evidence(suggestion: Suggestion) -> str:
    rows = counted(suggestion.rows, "row")
    if not suggestion.weights:
        return f"Judged on {rows} that the search never saw."
    return (
        f"{format_share(suggestion.after, 1)} against {format_share(suggestion.before, 1)} now, "
        f"on {rows} that the search never saw (baseline {format_share(suggestion.baseline, 1)})."
    )
