"""The side panel's Selection page: a search box, and what sets the selected rows apart."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtGui import QHideEvent, QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QLineEdit

from distances.columns import Indices
from fastmapdb.analysis.explanation import Contrast, explain
from fastmapdb.analysis.neighbours import DistancePart, neighbours, pair_of
from fastmapdb.analysis.phrases import cell_words, quoted
from fastmapdb.analysis.search import search, split_query
from fastmapdb.base.formatting import counted, format_distance
from fastmapdb.base.progress import Progress
from fastmapdb.projection.projection import Projection
from viewer.explore.contrasts import ContrastList, NearestRows
from viewer.explore.side_pages import SidePage
from viewer.picture.facts import row_title
from viewer.picture.panel import Question
from viewer.state.added import as_chosen
from viewer.state.tasks import Task
from viewer.widgets.boxes import vbox
from viewer.widgets.labels import Notice, text
from viewer.widgets.status import TaskStatus

_NEIGHBOURS = 10
_NOTABLE_SCORE = 0.1  # A column with a lower score hardly differs.
_SEARCH_HELP = "Type a value and press Enter (Ctrl+F). “tier: gold” looks in one column."
_NONE_SELECTED = "Select rows in the picture, or search for them, to see what sets them apart."
_ALL_SELECTED = "Every row is selected, so there is nothing to compare them with."
_COLOUR_KEY = "Blue: selected. Grey: the rest."


@dataclass(frozen=True, eq=False)
class SelectionFindings:
    """What the page shows. Each of `nearest` is a place in `result`, a title and a distance."""

    result: Projection
    heading: str
    note: str
    ranked: tuple[Contrast | DistancePart, ...]
    nearest: tuple[tuple[int, str, float], ...] = ()


def findings_for(result: Projection, places: Indices, progress: Progress) -> SelectionFindings:
    """Explain one row, a pair or a larger selection. It may run on any thread."""
    if len(places) == 2:
        one, other = places.tolist()
        pair = pair_of(result, one, other)
        first, second = result.row_names(places)
        against = second.title if second.label else second.title.lower()
        heading = f"{first.title} against {against}"
        note = f"Their distance is {format_distance(pair.distance)}. Each attribute's part in it:"
        return SelectionFindings(result, heading, note, pair.parts)
    ranked = tuple(explain(result, places, progress))
    differs = any(contrast.score >= _NOTABLE_SCORE for contrast in ranked)
    note = _COLOUR_KEY if differs else f"Little differs. {_COLOUR_KEY}"
    if len(places) > 1:
        heading = f"{counted(len(places), 'row')} against {len(result.rows) - len(places):,}"
        return SelectionFindings(result, heading, note, ranked)
    row = int(places[0])
    near = neighbours(result, row, _NEIGHBOURS, progress)
    attributes = result.model.attributes
    texts = (fitted.name for fitted in attributes if fitted.coding.form == "edit")
    name = None if result.label or result.spec.label == "" else next(texts, None)
    nearest = []
    places_and_distances = zip(near.rows.tolist(), near.distances.tolist(), strict=True)
    for (place, distance), called in zip(places_and_distances, near.names, strict=True):
        value = "" if name is None else f"{cell_words(result.frame, name, place)} · "
        nearest.append((place, value + called.with_number, distance))
    heading = f"{row_title(result, row)} against the rest"
    return SelectionFindings(result, heading, note, ranked, tuple(nearest))


class SelectionPage(SidePage):
    """Explains the selection while it is visible."""

    question = Question.THIS

    def build(self) -> None:
        session, picture, self._selection = self.session, self.picture, self.session.selection
        self.explaining: Task[SelectionFindings] = session.new_task("side")
        self.searching: Task[tuple[Projection, str, Indices]] = session.new_task("side")
        self._shown: SelectionFindings | None = None
        self._selected = False
        self.box = QLineEdit(placeholderText="Search for a value", clearButtonEnabled=True)
        self.box.setAccessibleName("Search for a value")
        self.box.setToolTip(_SEARCH_HELP)
        self.missed = Notice()
        self._nearest_heading = text("Nearest rows, by true distance", "heading", wrap=True)
        self.nearest, self.ranking = NearestRows(), ContrastList()
        self.heading, self.note = text(role="heading", wrap=True), text(role="muted", wrap=True)
        status = TaskStatus(self.searching, self.explaining)
        status.bar.setMaximumWidth(48)
        parts = self.box, self.missed, status, self._nearest_heading, self.nearest
        vbox(*parts, self.heading, self.note, self.ranking, on=self)

        QShortcut(QKeySequence("Ctrl+F"), picture).activated.connect(self._begin_search)
        self.box.returnPressed.connect(self._search)
        self.box.textChanged.connect(self.missed.clear)
        self.searching.changed.connect(self._select_matches)
        self.nearest.pointed.connect(self._point_at)
        self.nearest.chosen.connect(self._compare_with)
        self._selection.changed.connect(self._follow)
        session.spec_changed.connect(self._request)
        self.explaining.changed.connect(self._reflect)
        picture.drawn.connect(self._mark)
        self._show(None)
        self._request()

    def showEvent(self, event: QShowEvent) -> None:
        self._request()

    def hideEvent(self, event: QHideEvent) -> None:
        self._mark()

    def _follow(self) -> None:
        """Come forward at a first selection, unless another page is being worked with."""
        was_selected, self._selected = self._selected, len(self._selection) > 0
        panel = self.picture.panel
        if self._selected and not was_selected and panel.current in ("Overview", "Accuracy"):
            panel.bring_forward(self)
        self._request()

    def _request(self) -> None:
        result, places = self._selection.result, self._selection.places
        everything = result is not None and len(places) == len(result.rows) != 2
        if result is None or not len(places) or everything or not self.isVisible():
            self.explaining.clear()
            self.note.setText(_ALL_SELECTED if everything else _NONE_SELECTED)
        else:
            # A layout moves the points but keeps the encoded rows, and so every answer.
            key = result.encoded, places.tobytes(), self.session.spec.label
            named = as_chosen(result, self.session.spec, {})
            self.explaining.request(key, partial(findings_for, named, places))
        self._mark()

    def _reflect(self) -> None:
        task = self.explaining
        findings = task.value if task.ready or task.busy else None
        if findings is not self._shown:
            self._show(findings)
        for part in (self.nearest, self.heading, self.ranking):
            part.setEnabled(not task.busy)
        self._mark()

    def _show(self, findings: SelectionFindings | None) -> None:
        self._shown = findings
        self.heading.setText(findings.heading if findings else "")
        self.heading.setVisible(findings is not None)
        self.note.setText(findings.note if findings else "")
        self.ranking.reflect(findings.ranked if findings else ())
        for part in (self._nearest_heading, self.nearest):
            part.setVisible(bool(findings and findings.nearest))
        if findings and findings.nearest:
            self.nearest.reflect(findings.nearest)

    def _current_findings(self) -> SelectionFindings | None:
        """The findings, if they are about the selection and the rows in the picture."""
        findings, drawing = self._shown, self.picture.drawing
        if findings and drawing and self.explaining.ready and self.isVisible():
            return findings if findings.result.encoded is drawing.result.encoded else None
        return None

    def _mark(self) -> None:
        if self.picture.pointer is not None:
            nearest = findings.nearest if (findings := self._current_findings()) else ()
            marks = {neighbour[0]: str(rank) for rank, neighbour in enumerate(nearest, 1)}
            self.picture.pointer.set_marks(marks, "neighbours")

    def _point_at(self, row: int) -> None:
        pointer, scene = self.picture.pointer, self.picture.scene
        if pointer and scene and self._current_findings():
            pointer.point_at(row if scene.is_shown(row) else None)

    def _compare_with(self, row: int) -> None:
        if self._current_findings():
            self._selection.choose([row], "add")

    def _begin_search(self) -> None:
        self.picture.panel.bring_forward(self)
        self.box.setFocus()
        self.box.selectAll()

    def _search(self) -> None:
        result, query = self._selection.result, self.box.text().strip()
        self.missed.clear()
        if result is not None and query:
            value, column = split_query(query, result.rows.table.column_names)
            self.searching.request(
                object(), lambda progress: (result, query, search(result, value, column, progress))
            )

    def _select_matches(self) -> None:
        if not self.searching.ready or self.searching.value is None:
            return
        result, query, places = self.searching.value
        self.searching.clear()
        current = self._selection.result
        if current is None or current.rows is not result.rows:
            self._search()
        elif len(places):
            self._selection.choose(places)
        else:
            self.missed.show_message(f"No row holds {quoted(query)}.", None)
