"""The tab's link to the selection: a brush selects rows, and selected rows show in the plot."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Qt, Signal

from fastmapdb.analysis.annotating import with_added_columns
from fastmapdb.base.progress import Progress
from fastmapdb.plots.linking.links import LINKS, Span, link_of
from fastmapdb.plots.plotting import CountedPlot
from fastmapdb.projection.projection import Projection
from viewer.plots.rendering import SelectedRows
from viewer.state.selection import Mode
from viewer.state.session import Session
from viewer.state.tasks import Task


@dataclass(frozen=True, eq=False)
class Stroke:
    """The ranges of values that one drag covered in a plot."""

    plot: CountedPlot
    x: Span
    y: Span
    mode: Mode


class Brushing(QObject):
    """Queues strokes until the picture's rows are loaded, then selects."""

    message_sent = Signal(str, object)  # A problem, and its role.
    changed = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._strokes: list[Stroke] = []
        self._selected: SelectedRows | None = None
        self._places: object = None  # The selection that `_selected` shows.
        self._link: tuple[object, Projection] | None = None
        self.finding: Task[tuple[Projection, NDArray[np.bool_]]] = session.new_task("side")
        for task in (*self._inputs, self.finding):
            task.changed.connect(self._advance, Qt.ConnectionType.QueuedConnection)

    @property
    def waiting(self) -> bool:
        return bool(self._strokes)

    def add(self, stroke: Stroke) -> None:
        if stroke.plot.estimate:
            self.message_sent.emit("This is an estimate. Select rows in the exact plot.", None)
            return
        self._strokes.append(stroke)
        self._session.want_picture(True, "brush")
        for task in self._inputs:
            if task.cancelled:
                task.retry()
        self._advance()
        self.changed.emit()

    def clear(self) -> None:
        """Drop the strokes that wait, and select nothing."""
        self._stop()
        self._session.selection.clear()

    def selected_in(self, plot: CountedPlot) -> SelectedRows | None:
        """What to draw over `plot`: the same object while the selection stays the same."""
        selection, dataset = self._session.selection, self._session.dataset.value
        result, last = self._linked(), self._selected
        if result is None or dataset is None or not len(selection) or not _same_rows(result, plot):
            self._selected = None
        elif not (last and self._places is selection.places and last.rows is result.rows):
            top_up, places = dataset.top_up, selection.places
            self._places = places
            if (passes := self._session.added.passing(selection.result or result).mask) is not None:
                places = places[passes[places]]
            total = dataset.total - dataset.dropped
            even = top_up is None or not np.isin(result.row_index[places], top_up.added).any()
            self._selected = SelectedRows(result.rows, places, len(dataset.shown), total, even)
        return self._selected

    def _linked(self) -> Projection | None:
        """The picture as the plots count it: with its added columns, and the filters on them."""
        result, added = self._session.selection.result, self._session.added
        if result is None:
            return None
        key = result, added.filters, added.annotations_of(result)
        if self._link is None or self._link[0] != key:
            self._link = key, with_added_columns(added.to_filter(result))
        return self._link[1]

    @property
    def _inputs(self) -> tuple[Task[Any], ...]:
        return self._session.dataset, self._session.fastmap, self._session.result

    def _advance(self) -> None:
        session, finding = self._session, self.finding
        if not self._strokes:
            return
        stroke, result, tasks = self._strokes[0], self._linked(), (*self._inputs, finding)
        if error := next((task.error for task in tasks if task.error), None):
            self._stop(f"Selecting needs the picture's rows. {error}")
        elif any(task.cancelled for task in tasks) or session.description.value is None:
            self._stop()
        elif result is None or not all(task.ready for task in self._inputs):
            return
        elif not _same_rows(result, stroke.plot):
            self._stop("The rows have changed since that was drawn. Select again.")
        elif finding.ready and finding.value and finding.value[0].rows is result.rows:
            passes = session.added.passing(session.selection.result or result).mask
            rows = finding.value[1] if passes is None else finding.value[1] & passes
            finding.clear()
            del self._strokes[0]
            session.selection.choose(rows, stroke.mode)
            if not self._strokes:
                self._stop()
        else:
            finding.request((stroke, id(result.rows)), partial(_rows_under, stroke, result))

    def _stop(self, why: str = "") -> None:
        self._strokes = []
        self.finding.clear()
        self._session.want_picture(False, "brush")
        self.changed.emit()
        if why:
            self.message_sent.emit(why, "warning")


def _same_rows(result: Projection, plot: CountedPlot) -> bool:
    """Whether the picture's rows are those that the plot counts."""
    alike = (result.name, set(result.spec.filters)) == (plot.name, set(plot.filters))
    columns = set(result.rows.table.column_names)
    link = LINKS.get(plot.request.kind)
    return alike and not plot.estimate and link is not None and columns >= set(link.columns(plot))


def _rows_under(
    stroke: Stroke, result: Projection, progress: Progress
) -> tuple[Projection, NDArray[np.bool_]]:
    progress("Selecting", 0, None)
    return result, link_of(stroke.plot, result.rows.table).brushed(stroke.x, stroke.y)
