"""The side panel's Outliers page: the scores with their cut-off, and the oddest rows."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QPushButton,
    QSizePolicy,
    QSpinBox,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from distances.columns import Indices
from fastmapdb.analysis.outliers import OutlierRanking, find_outliers
from fastmapdb.base.formatting import counted, format_distance
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators.scores import SCORE, OutlierScorer
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import replace
from viewer.explore.outlier_list import OutlierList, entry_of
from viewer.explore.score_plot import ScoreHistogram, ScorePlot
from viewer.explore.side_pages import SidePage
from viewer.picture.panel import Question
from viewer.scene.camera import Camera
from viewer.state.added import changes_dropping
from viewer.state.tasks import Task
from viewer.widgets.boxes import STRETCH, hbox, vbox
from viewer.widgets.controls import tool_button
from viewer.widgets.status import TaskStatus

_NARROW_BUTTON = "QPushButton { padding-left: 7px; padding-right: 7px; min-width: 0; }"


@dataclass(frozen=True, eq=False)
class ScoredRows:
    """What the page shows, whatever the cut-off."""

    ranking: OutlierRanking
    histogram: ScoreHistogram


def _scored(picture: Projection, label: str | None, top: int, progress: Progress) -> ScoredRows:
    automatic = picture.with_same_points(spec=replace(picture.spec, cutoff=None, label=label))
    ranking = find_outliers(automatic, top, progress)
    return ScoredRows(ranking, ScoreHistogram.of(ranking.scores, ranking.cutoff))


def _verdict(flagged: int) -> str:
    if not flagged:
        return "No row stands out"
    return f"{counted(flagged, 'row')} {'stands' if flagged == 1 else 'stand'} out"


class OutliersPage(SidePage):
    """Ranks the rows while it is visible."""

    question = Question.ODD

    def build(self) -> None:
        session = self.session
        self.finding: Task[ScoredRows] = session.new_task("side")
        self._framed: Camera | None = None  # The camera that last framed an outlier.
        self.plot, self.list = ScorePlot(), OutlierList()
        self._add_controls()
        self._lay_out()
        self.top.valueChanged.connect(self._request)
        for signal in (session.result.changed, session.spec_changed):
            signal.connect(self._request)
        self.finding.changed.connect(self._reflect)
        self.plot.chosen.connect(lambda cutoff: session.edit(cutoff=cutoff))
        self.plot.dragged.connect(self._reflect_cutoff)
        self.plot.sliderReleased.connect(self._reflect, Qt.ConnectionType.QueuedConnection)
        self.list.currentItemChanged.connect(self._go_to_current)
        self.list.itemClicked.connect(self._go_to)
        self.list.itemActivated.connect(self._go_to)
        self._reflect()

    @property
    def listed(self) -> OutlierRanking | None:
        """The ranking that the list shows. Its cut-off is the automatic one."""
        return self.list.ranking

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if (holder := self.parentWidget()) and isinstance(layout := holder.layout(), QVBoxLayout):
            layout.setStretchFactor(self, 1)
        self._request()

    def _add_controls(self) -> None:
        self.verdict = tool_button("", "")
        self.verdict.setStyleSheet("QToolButton { font-weight: 600; padding: 2px 3px; }")
        self.automatic = QCheckBox("Auto")
        self.automatic.setToolTip("Let the data decide the cut-off")
        self.coloured, self.ringed = QCheckBox("Colour"), QCheckBox("Rings")
        self.coloured.setToolTip("Colour the points by their score")
        self.ringed.setToolTip("Ring the rows that stand out")
        self.adds = QCheckBox("Add columns")
        self.adds.setToolTip("Add the score, the flag and the reasons to cards and exports")
        self.top = QSpinBox(minimum=1, maximum=1000, value=20)
        self.top.setKeyboardTracking(False)
        self.top.setPrefix("Top ")
        self.top.setAccessibleName("How many outliers to list")
        self.top.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.select, self.export = QPushButton("Select"), QPushButton("Export…")
        self.select.setToolTip("Select every row of the list")
        self.export.setToolTip("Save every row of the list, with its score and reasons")
        for button in (self.select, self.export):
            button.setStyleSheet(_NARROW_BUTTON)
        self.verdict.clicked.connect(self._select_flagged)
        self.automatic.clicked.connect(self._choose_automatic)
        self.coloured.clicked.connect(self._colour)
        self.ringed.clicked.connect(self._ring)
        self.adds.clicked.connect(self._add_columns)
        self.select.clicked.connect(lambda: self.session.selection.choose(self._listed_places()))
        self.export.clicked.connect(self._export)

    def _lay_out(self) -> None:
        self._scores = QWidget()
        verdict = hbox(self.verdict, STRETCH, self.automatic, spacing=2)
        options = hbox(self.coloured, STRETCH, self.ringed, STRETCH, self.adds, spacing=2)
        vbox(verdict, self.plot, options, on=self._scores, spacing=4)
        tools = hbox((self.top, 1), self.select, self.export, spacing=4)
        status = TaskStatus(self.finding, self.session.added.tasks["scores"])
        status.bar.setMaximumWidth(48)
        vbox(self._scores, tools, status, (self.list, 1), on=self, spacing=8)

    def _request(self) -> None:
        # A layout changes no distance, and the added columns share the FastMap picture's scores.
        picture, last = self.session.fastmap.value, self.finding.value
        if picture is None or (last and last.ranking.result.encoded is not picture.encoded):
            self.finding.clear()
        if picture is not None and self.isVisible():
            inputs = picture, self.session.spec.label, self.top.value()
            self.finding.request(inputs, partial(_scored, *inputs))
        self._reflect()

    def _reflect(self) -> None:
        spec, result, scored = self.session.spec, self.session.selection.result, self.finding.value
        if scored and (result is None or scored.ranking.result.rows is not result.rows):
            scored = None
        self.list.reflect(scored.ranking if scored else None)
        for button in (self.select, self.export):
            button.setEnabled(bool(self.listed) and self.finding.ready)
        self._scores.setVisible(scored is not None)
        self.automatic.setChecked(spec.cutoff is None)
        self.coloured.setChecked(spec.scores and spec.colour == SCORE)
        self.ringed.setChecked(spec.scores and spec.view.outlier_rings)
        self.adds.setChecked(spec.scores)
        if scored is not None:
            ranking = scored.ranking
            self.verdict.setToolTip(
                f"Click to select them. A score is how far a row is from its "
                f"{counted(ranking.neighbours, 'nearest ordinary row')}.\n"
                f"A typical row scores {format_distance(ranking.typical)}."
            )
            cutoff = ranking.cutoff if spec.cutoff is None else spec.cutoff
            self.plot.reflect(scored.histogram, cutoff)
            self._reflect_cutoff()

    def _reflect_cutoff(self) -> None:
        if (histogram := self.plot.histogram) is not None:
            self.verdict.setText(_verdict(histogram.count_above(self.plot.cutoff)))
            self.list.set_cutoff(self.plot.cutoff)

    def _choose_automatic(self, automatic: bool) -> None:
        self.session.edit(cutoff=None if automatic else self.plot.cutoff)

    def _colour(self, by_score: bool) -> None:
        spec = self.session.spec
        colour = SCORE if by_score else "" if spec.class_ == SCORE else None
        self.session.edit(scores=True, view=replace(spec.view, colour=colour))

    def _ring(self, ringed: bool) -> None:
        self.session.edit(scores=True, view=replace(self.session.spec.view, outlier_rings=ringed))

    def _add_columns(self, adding: bool) -> None:
        """With the columns go the other choices that rest on them."""
        spec, lost = self.session.spec, () if adding else OutlierScorer.adds
        self.session.edit(scores=adding, **changes_dropping(spec, lost))

    def _go_to_current(self, item: QTreeWidgetItem | None, former: QTreeWidgetItem | None) -> None:
        # Qt makes the first entry current when the list gets the focus, which is no choice.
        if item is not None and former is not None:
            self._go_to(item)

    def _go_to(self, item: QTreeWidgetItem) -> None:
        """Select the entry's rows, bring the oddest into view, and show a single row's card."""
        if not self.listed:
            return
        places, drawing = entry_of(item).places, self.picture.drawing
        self.session.selection.choose(places)
        scene, pointer, place = self.picture.scene, self.picture.pointer, int(places[0])
        if scene and pointer and drawing and drawing.result.rows is self.listed.result.rows:
            shown = scene.is_shown(place)
            in_view = QRectF(scene.rect()).contains(scene.place_of(place))
            if shown and (not in_view or scene.camera == self._framed):
                self._framed = drawing.cloud.framing(place, scene.camera)
                scene.set_camera(self._framed)
            pointer.point_at(place if shown and len(places) == 1 else None)

    def _listed_places(self) -> Indices:
        """The rows of every entry, in the list's order."""
        clumps = self.listed.clumps if self.listed else ()
        return np.concatenate([np.empty(0, np.int64), *(clump.places for clump in clumps)])

    def _select_flagged(self) -> None:
        if self.listed is not None:
            self.session.selection.choose(self.listed.scores > self.plot.cutoff)

    def _export(self) -> None:
        if self.listed:
            self.exports.export_outliers(self.listed, self._listed_places())
