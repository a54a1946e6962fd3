"""The window with the groups' profile: groups against the attributes that tell them apart."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from fastmapdb.analysis.groups.description import Groups
from fastmapdb.analysis.groups.profile import GroupProfile, profile_of
from fastmapdb.base.formatting import counted, cut_short
from fastmapdb.base.progress import Progress
from fastmapdb.export.credit import credit_of
from fastmapdb.projection.projection import Projection
from viewer import theme
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.widgets.boxes import vbox
from viewer.widgets.labels import News, text, tooltip
from viewer.widgets.saving import PAGE, Saving
from viewer.widgets.status import TaskStatus

_FORMATS = {**PAGE, "html": "Web page"}
_INK = "#1c2430"  # The cells are pale in both themes.
_NAME_WIDTH, _CELL_WIDTH, _LONGEST = 250, 84, 22


@dataclass(frozen=True, eq=False)
class ShadedProfile:
    """A profile of `picture`, with each column's `shades` and the words on `reading` them."""

    picture: Projection
    profile: GroupProfile
    shades: list[list[str]]
    reading: str


def _shaded(picture: Projection, groups: Groups, progress: Progress) -> ShadedProfile:
    from fastmapdb.export.group_profile import READING, shade  # It loads Matplotlib.

    profile = profile_of(picture, groups.labels, groups.names, progress)
    shades = [[shade(cell.lean) for cell in column.cells] for column in profile.columns]
    return ShadedProfile(picture, profile, shades, READING)


def _save(shaded: ShadedProfile, path: str, progress: Progress) -> list[str]:
    from fastmapdb.export.group_profile import save_profile

    progress("Writing", 0, None)
    return save_profile(shaded.profile, path, shaded.picture.name, credit_of(shaded.picture.spec))


class ProfileDialog(QDialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Profile of the groups")
        self.resize(1160, 520)
        self.profiling: Task[ShadedProfile] = session.new_task("side")
        self._saving, self.news = Saving(session, self), News()
        self._reading, self.table = text(role="muted", wrap=True), QTableWidget()
        self.table.setAccessibleName("Profile of the groups")
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setTabKeyNavigation(False)
        self.table.verticalHeader().setMinimumSectionSize(2 * self.fontMetrics().height() + 12)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.export = buttons.addButton("Export…", QDialogButtonBox.ButtonRole.ActionRole)
        status = TaskStatus(self.profiling, self._saving.writing)
        vbox(self._reading, self.table, status, self.news, buttons, on=self, margins=(12,) * 4)
        buttons.rejected.connect(self.reject)
        self.export.clicked.connect(self._export)
        self._saving.message_sent.connect(self.news.tell)
        self.profiling.changed.connect(self._reflect)

    def show_groups(self, picture: Projection, groups: Groups) -> None:
        self.profiling.request(object(), partial(_shaded, picture, groups))
        self.open()

    def _reflect(self) -> None:
        shaded, table = self.profiling.value if self.profiling.ready else None, self.table
        self.export.setEnabled(shaded is not None)
        table.setRowCount(0)
        table.setColumnCount(0)
        if shaded is None:
            return
        profile = shaded.profile
        # The classes' rates come first, where they need no scrolling.
        columns = sorted(
            zip(profile.columns, shaded.shades, strict=True), key=lambda pair: not pair[0].is_class
        )
        first = "The class, then the most telling attributes"
        if not any(column.is_class for column in profile.columns):
            first = "The most telling attributes first"
        self._reading.setText(f"{first}. {shaded.reading}")
        table.setRowCount(len(profile.names))
        table.setColumnCount(len(profile.columns) + 1)
        table.setHorizontalHeaderItem(0, QTableWidgetItem("Group"))
        table.setColumnWidth(0, _NAME_WIDTH)
        for line, (name, size) in enumerate(zip(profile.names, profile.sizes, strict=True)):
            item = QTableWidgetItem(f"{name}\n{counted(size, 'row')}")
            item.setFont(theme.bold(self.font()) if line < profile.group_count else self.font())
            table.setItem(line, 0, item)
        for place, (column, shades) in enumerate(columns, 1):
            lines = (cut_short(words, _LONGEST) for words in (column.name, column.measure))
            heading = QTableWidgetItem("\n".join(lines))
            heading.setToolTip(tooltip(column.heading))
            table.setHorizontalHeaderItem(place, heading)
            for line, (cell, shade) in enumerate(zip(column.cells, shades, strict=True)):
                item = QTableWidgetItem(f"{cell.words}\n{cell.note}".strip())
                item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                item.setBackground(QColor(shade))
                item.setForeground(QColor(_INK))
                table.setItem(line, place, item)
            width = table.horizontalHeader().sectionSizeHint(place)
            table.setColumnWidth(place, max(width, _CELL_WIDTH))

    def _export(self) -> None:
        if self.profiling.value is not None:
            write = partial(_save, self.profiling.value)
            self._saving.save("Export the profile", _FORMATS, "groups", write)
