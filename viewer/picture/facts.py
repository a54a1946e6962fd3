"""The Overview page's figures, pivots and warnings, and the text of a row's card."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLabel, QSizePolicy, QToolButton, QWidget

from fastmapdb.base.formatting import counted, format_distance, format_share, format_stress
from fastmapdb.projection.annotators.scores import SCORE
from fastmapdb.projection.projection import Projection
from fastmapdb.spec.layouts import LAYOUTS
from viewer.picture.accuracy import NEIGHBOURS_KEPT, Accuracy, kept_text
from viewer.state.tasks import Task
from viewer.widgets.boxes import STRETCH, hbox, vbox
from viewer.widgets.labels import Notice, text, tooltip
from viewer.widgets.rows import RowsModel

_STRESS = "How far the picture's distances are from the true ones. 0 is a perfect picture."
_NAME_WIDTH = 104  # Pixels, of a pivot's name on its button.
_PIVOTS = "The two rows that each axis runs between. Tick to ring them in the picture."


def row_title(result: Projection, row: int) -> str:
    """The heading of a row's card: its label, and its number in the source."""
    return result.row_name(row).with_number


def row_fields(
    result: Projection, cells: RowsModel, class_: str | None, row: int, room: int
) -> list[tuple[str, str]]:
    """A row's class, its added cells, and then the source's in order, as far as there is room."""
    added, columns = result.model.added_names, enumerate(result.rows.table.column_names)
    names = sorted(columns, key=lambda pair: (pair[1] != class_, pair[1] not in added))
    shown = names if len(names) <= room + 1 else names[:room]
    texts = {name: cells.text(row, column) for column, name in shown}
    if SCORE in added and SCORE in texts:  # With the digits that the list of outliers gives.
        texts[SCORE] = format_distance(result.rows.table[SCORE][row].as_py())
    fields = list(texts.items())
    if more := len(names) - len(shown):
        fields.append((f"and {counted(more, 'more column')}", ""))
    return fields


def sample_caption(result: Projection) -> str:
    """The caption of a picture that shows a sample; empty for any other."""
    if not result.is_sample:
        return ""
    rare = ", with more than their share of rare classes" * (result.top_up is not None)
    return f"Random sample: {len(result.rows):,} of {counted(result.rows_total, 'row')}{rare}"


def subtitle_of(result: Projection) -> str:
    """The line under an image's title: what the picture is of, and how true it is."""
    facts = [
        counted(len(result.coordinates), "row"),
        counted(len(result.model.attributes), "attribute"),
        f"{LAYOUTS[result.spec.layout].label}, stress {format_stress(result.stress)}",
    ]
    if result.spec.filters:
        facts.append("where " + " and ".join(map(str, result.spec.filters)))
    return "  ·  ".join(facts)


def pivot_marks(result: Projection) -> dict[int, str]:
    """Each pivot's row, with the axes that it spans."""
    marks: dict[int, str] = {}
    for axis, pair in zip("xyz", result.pivot_rows, strict=False):
        for row in pair:
            if row is not None:
                marks[row] = f"{marks.get(row, '')} {axis}".strip()
    return marks


class Figures(QWidget):
    """The row count, the stress, and the neighbours kept once they are known."""

    def __init__(self, measuring: Task[Accuracy]) -> None:
        super().__init__()
        self._measuring = measuring
        self._pictures: tuple[Projection, Projection | None] | None = None
        self.rows, self.stress, self.kept = (text(role="title") for _ in range(3))
        self.stress.setToolTip(_STRESS)
        self.kept.setToolTip(tooltip(NEIGHBOURS_KEPT))
        measuring.changed.connect(self._show_kept)
        self.detail = text(role="muted", wrap=True)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(0)
        layout.setHorizontalSpacing(12)
        layout.addLayout(hbox(self.rows, text("rows", "muted"), STRETCH, spacing=5), 0, 0, 1, 2)
        layout.setRowMinimumHeight(0, 34)
        for column, (name, figure) in enumerate(
            (("Stress", self.stress), ("Neighbours kept", self.kept))
        ):
            layout.addWidget(text(name, "muted"), 1, column)
            layout.addWidget(figure, 2, column)
        layout.addWidget(self.detail, 3, 0, 1, 2)

    def reflect(self, result: Projection, other: Projection | None = None) -> None:
        """`other` is the same picture in another layout."""
        self._pictures = result, other
        self._show_kept()
        rows, details = len(result.coordinates), []
        self.rows.setText(f"{rows:,}")
        self.stress.setText(format_stress(result.stress))
        if other is not None:
            figures = (
                f"stress {format_stress(other.stress)}, {format_share(other.neighbours_kept)} kept"
            )
            details.append(f"{LAYOUTS[other.spec.layout].label}: {figures}")
        if result.is_sample:
            details.append(f"Sampled from {counted(result.rows_total, 'row')}")
        if result.rows_dropped:
            details.append(f"{result.rows_dropped:,} dropped for missing values")
        self.detail.setText("\n".join(details))
        self.detail.setVisible(bool(details))

    def _show_kept(self) -> None:
        if self._pictures is not None:
            self.kept.setText(kept_text(*self._pictures, self._measuring))


class Pivots(QWidget):
    """Each axis's two pivots, as buttons. `chosen` carries the row of the one pressed."""

    chosen = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.ringed = QCheckBox("Pivots")
        self.ringed.setToolTip(_PIVOTS)
        self.ringed.setStyleSheet("QCheckBox { font-weight: 600; }")
        self._rows: list[int | None] = []
        self._axes: list[QLabel] = [text(axis, "muted") for axis in "xyz"]
        self.buttons = [QToolButton() for _ in range(2 * len(self._axes))]
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.ringed, 0, 0, 1, 3)
        layout.setRowMinimumHeight(0, 24)
        for place, axis in enumerate(self._axes):
            axis.setFixedWidth(14)
            axis.setAlignment(Qt.AlignmentFlag.AlignCenter)
            layout.addWidget(axis, place + 1, 0)
        for place, button in enumerate(self.buttons):
            button.setStyleSheet("QToolButton { padding: 2px 0; }")
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.clicked.connect(partial(self._choose, place))
            layout.addWidget(button, place // 2 + 1, place % 2 + 1)
            layout.setColumnStretch(place % 2 + 1, 1)

    def reflect(self, result: Projection, pairs: Sequence[Sequence[int | None]]) -> None:
        """`pairs` are the pivots' rows, which `result` names."""
        self._rows = [row for pair in pairs for row in pair]
        self.setVisible(bool(self._rows))
        for place, button in enumerate(self.buttons):
            for widget in (button, self._axes[place // 2]):
                widget.setVisible(place < len(self._rows))
            row = self._rows[place] if place < len(self._rows) else None
            button.setEnabled(row is not None)
            title = "Not sampled" if row is None else result.row_name(row).title
            fitting = button.fontMetrics().elidedText(
                title, Qt.TextElideMode.ElideRight, _NAME_WIDTH
            )
            button.setText(fitting.replace("&", "&&"))
            button.setToolTip("" if row is None else tooltip(f"Show {row_title(result, row)}"))

    def _choose(self, place: int, checked: bool = False) -> None:
        self.chosen.emit(self._rows[place])


class PictureNotes(QWidget):
    """Warnings, and then hints."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings, self.hints = Notice(), Notice()
        vbox(self.warnings, self.hints, on=self)

    def reflect(self, warnings: Sequence[str], hints: Sequence[str]) -> None:
        self.warnings.show_message("\n\n".join(warnings), "warning")
        self.hints.show_message("\n\n".join(hints), None)
        self.setVisible(bool(warnings or hints))
