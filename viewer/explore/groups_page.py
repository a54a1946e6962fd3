"""The side panel's Groups page: the verdict, the groups, and the rule of the one that is chosen."""

from collections.abc import Callable
from functools import partial

import numpy as np
import tomli_w
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QShowEvent
from PySide6.QtWidgets import QCheckBox, QMenu, QPushButton, QSizePolicy, QWidget

from fastmapdb.analysis.explanation import Contrast, explain
from fastmapdb.analysis.groups.description import Group, Groups
from fastmapdb.attributes.legend import OTHER_COLOUR, Classes
from fastmapdb.base.formatting import counted, short_percent
from fastmapdb.base.limits import MOST_GROUPS
from fastmapdb.projection.annotators.groups import GROUP
from fastmapdb.spec import replace
from fastmapdb.spec.sections import GroupsSpec
from viewer.explore.contrasts import ContrastList
from viewer.explore.group_editing import GroupEditing, PictureGroups
from viewer.explore.group_list import GroupList
from viewer.explore.profile_dialog import ProfileDialog
from viewer.explore.side_pages import SidePage
from viewer.state.added import as_chosen, changes_dropping
from viewer.state.tasks import Task
from viewer.widgets.boxes import STRETCH, hbox, vbox
from viewer.widgets.labels import News, Notice, text
from viewer.widgets.status import TaskStatus

_VERDICTS = {
    "clear": "The rows fall into clear groups.",
    "weak": "The groups are weak: they touch or overlap.",
    "none": "The rows do not fall into groups.",
}
_CUT_ANYWAY = "Press More to divide them anyway."
_ONLY_PARTS = "These are only parts of one cloud."
_OFF = "Find which kinds of row the table has, each with a name and a rule."
_STALE = "Your splits and merges were made for other rows or settings, and no longer fit."
_NAME_WIDTH = 170  # Pixels, of the typical row's name on its button.
_NARROW_BUTTON = "QPushButton { padding: 4px 0; min-width: 0; }"


def _button(words: str, tip: str, act: Callable[[], object] | None = None) -> QPushButton:
    button = QPushButton(words)
    button.setToolTip(tip)
    button.setStyleSheet(_NARROW_BUTTON)
    if act is not None:
        button.clicked.connect(lambda: act())
    return button


def _verdict_of(groups: Groups) -> str:
    sentences = [_VERDICTS[groups.verdict]]
    if groups.verdict == "none":
        sentences.append(_ONLY_PARTS if groups else _CUT_ANYWAY)
    if groups and (ungrouped := int(np.count_nonzero(groups.labels < 0))):
        sentences.append(
            f"{counted(ungrouped, 'far row')} {'is' if ungrouped == 1 else 'are'} in none."
        )
    return " ".join(sentences)


def _fit_of(group: Group) -> str:
    return (
        f"This rule finds {short_percent(group.recall)} of the group, and "
        f"{short_percent(group.precision)} of what it finds is in it."
    )


class GroupsPage(SidePage):
    """The list's selection and the picture's follow each other."""

    def build(self) -> None:
        session = self.session
        self.editing = GroupEditing(session, self)
        self.explaining: Task[list[Contrast]] = session.new_task("side")
        self.profile_dialog = ProfileDialog(session, self)
        self._listed: PictureGroups | None = None
        self._following = False  # The list is being set, and not by the user.
        self.verdict, self.problem, self.news = text(wrap=True), Notice(), News()
        self.list, self.contrasts = GroupList(), ContrastList()
        self.rule, self.fit = text(role="heading", wrap=True), text(role="muted", wrap=True)
        policy = self.rule.sizePolicy()
        policy.setHorizontalPolicy(QSizePolicy.Policy.Ignored)  # A long word must not widen it.
        self.rule.setSizePolicy(policy)
        self._add_controls()
        self._lay_out()
        self.editing.changed.connect(self._reflect)
        self.editing.message_sent.connect(self._tell)
        self.list.itemSelectionChanged.connect(self._select_rows)
        self.list.renamed.connect(self.editing.rename)
        self.explaining.changed.connect(self._show_contrasts)
        session.selection.changed.connect(self._follow_selection)
        for signal in (session.spec_changed, session.result.changed, self.picture.drawn):
            signal.connect(self._reflect)
        session.spec_changed.connect(self.news.clear)

    def showEvent(self, event: QShowEvent) -> None:
        self._reflect()

    def _add_controls(self) -> None:
        editing, anew = self.editing, "Splits and merges are dropped."
        self.start = _button("", "", lambda: self.session.edit(groups=GroupsSpec()))
        self.fewer = _button("Fewer", f"Make one group fewer. {anew}", partial(self._recount, -1))
        self.more = _button("More", f"Make one group more. {anew}", partial(self._recount, 1))
        tip = f"Make as many groups as are found. {anew}"
        self.automatic = _button("Auto", tip, partial(editing.set_count, None))
        self.profile = _button("Profile…", "Compare the groups in one table", self._show_profile)
        self.rename = _button("Rename", "Give this group your name (F2)", self._begin_renaming)
        self.split = _button("Split", "Cut it in two", lambda: editing.split(self.list.chosen[0]))
        tip = "Join the chosen groups. Ctrl-click to choose several."
        self.merge = _button("Merge", tip, lambda: editing.merge(self.list.chosen))
        self.copy, menu = _button("Copy", "Copy this group's rule"), QMenu(self)
        forms: dict[str, Callable[[Group], str]] = {
            "&SQL condition": lambda group: group.sql,
            "Rule in &words": lambda group: group.words,
            "&Filters for a spec": lambda group: tomli_w.dumps({"filters": group.rule}),
        }
        for words, form in forms.items():
            menu.addAction(words, partial(self._copy, form))
        self.copy.setMenu(menu)
        self.copy.setStyleSheet("QPushButton { padding: 4px 10px 4px 0; min-width: 0; }")
        self.typical = _button("", "Show the group's most central row", self._point_at_typical)
        self.typical.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.coloured, self.named = QCheckBox("Colour"), QCheckBox("Names")
        self.coloured.setToolTip("Colour the points by their group")
        self.named.setToolTip("Float the groups' names over the picture")
        self.finds = QCheckBox("Find groups")
        self.finds.setToolTip(f"Without this, exports have no {GROUP} column")
        self.coloured.clicked.connect(self._colour)
        self.named.clicked.connect(lambda ticked: self._set_view(group_names=ticked))
        self.finds.clicked.connect(self._stop_finding)

    def _lay_out(self) -> None:
        self._status, self._tools, self._options, self._detail = (QWidget() for _ in range(4))
        status = TaskStatus(self.editing.finding, self.editing.trying)
        status.stack()
        vbox(status, on=self._status)
        counts = hbox(self.fewer, self.more, self.automatic, self.profile, spacing=4)
        edits = hbox(self.rename, self.split, self.merge, self.copy, spacing=4)
        self._edits = QWidget()
        vbox(edits, on=self._edits)
        vbox(counts, self.list, self._edits, on=self._tools, spacing=6)
        hbox(self.coloured, STRETCH, self.named, STRETCH, self.finds, on=self._options, spacing=2)
        vbox(self.rule, self.fit, self.typical, 6, self.contrasts, on=self._detail, spacing=4)
        notices = self.verdict, self.problem, self.start, self._status
        vbox(*notices, self._options, self._tools, self.news, self._detail, on=self, spacing=8)

    def _reflect(self) -> None:
        spec, shown, ready = self.session.spec, self.editing.shown, self.editing.ready
        error, count = self.editing.finding.error, len(shown.groups) if shown else 0
        stale = bool(error) and spec.groups != GroupsSpec()
        self.verdict.setText(_verdict_of(shown.groups) if shown else _OFF * (spec.groups is None))
        self.verdict.setVisible(bool(self.verdict.text()))
        cause = _STALE if spec.groups and spec.groups.edits else error
        self.problem.show_message(cause or "" if stale else "", "warning")
        self.start.setText("Start over" if stale else "Find groups")
        self.start.setVisible(stale or spec.groups is None)
        self._status.setVisible(not stale and not ready and spec.groups is not None)
        self._options.setVisible(spec.groups is not None)
        self._tools.setVisible(shown is not None)
        self._edits.setVisible(count > 0)
        self.finds.setChecked(True)
        self.coloured.setChecked(spec.colour == GROUP)
        self.named.setChecked(spec.view.group_names)
        self.fewer.setEnabled(count > 1)
        self.more.setEnabled(count < MOST_GROUPS)
        self.automatic.setEnabled(replace(spec.groups or GroupsSpec(), names={}) != GroupsSpec())
        self.profile.setEnabled(count > 0)
        self.picture.panel.set_summary(self, self._summary(shown))
        if shown is not self._listed:
            self._listed, self._following = shown, True
            self.list.reflect(shown.groups if shown else ())
            self._following = False
        self.list.set_colours(self._colours())
        self._follow_selection()

    def _summary(self, shown: PictureGroups | None) -> str:
        if shown is None:
            finding = self.editing.finding
            return "need attention" if finding.error else "finding…" * finding.busy
        groups = shown.groups
        if groups.verdict == "none":
            return counted(len(groups), "part") if groups else "none"
        return f"{len(groups):,}, {groups.verdict}"

    def _colours(self) -> dict[str, str]:
        """Each group's colour in the picture, if that is coloured by group."""
        drawing, listed = self.picture.drawing, self._listed
        if not (listed and drawing and drawing.class_ == GROUP):
            return {}
        assert isinstance(drawing.classes, Classes)
        named = dict(zip(drawing.classes.labels, drawing.classes.colours, strict=True))
        return dict.fromkeys(listed.groups.names, OTHER_COLOUR) | named

    def _select_rows(self) -> None:
        if self._listed is not None and not self._following:
            self.session.selection.choose(np.isin(self._listed.groups.labels, self.list.chosen))

    def _follow_selection(self) -> None:
        """Choose the groups whose rows are exactly those selected, and explain a single one."""
        listed, selection, chosen = self._listed, self.session.selection, []
        if listed and selection.result and selection.result.rows is listed.picture.rows:
            touched = np.flatnonzero(np.bincount(listed.groups.labels[selection.places] + 1)) - 1
            sizes = [listed.groups[place].size for place in touched.tolist() if place >= 0]
            if len(sizes) == len(touched) and sum(sizes) == len(selection):
                chosen = touched.tolist()
        if chosen != self.list.chosen:
            self._following = True
            self.list.choose(chosen)
            self._following = False
        for button in (self.rename, self.split, self.copy):
            button.setEnabled(len(chosen) == 1)
        self.merge.setEnabled(len(chosen) > 1)
        self._detail.setVisible(len(chosen) == 1)
        if listed is None or len(chosen) != 1:
            self.explaining.clear()
            return
        group, picture, places = listed.groups[chosen[0]], listed.picture, selection.places
        self.rule.setText(group.words)
        self.fit.setText(_fit_of(group))
        name = as_chosen(picture, self.session.spec, {}).row_name(group.typical).with_number
        name = self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _NAME_WIDTH)
        self.typical.setText(f"Typical: {name}".replace("&", "&&"))
        if self.isVisible() and len(places) < len(picture.rows):
            self.explaining.request((picture, places.tobytes()), partial(explain, picture, places))
        else:
            self.explaining.clear()

    def _show_contrasts(self) -> None:
        self.contrasts.reflect((self.explaining.value or ()) if self.explaining.ready else ())

    def _point_at_typical(self) -> None:
        listed, drawing, pointer = self._listed, self.picture.drawing, self.picture.pointer
        if listed and drawing and pointer and drawing.result.rows is listed.picture.rows:
            pointer.point_at(listed.groups[self.list.chosen[0]].typical)

    def _recount(self, step: int) -> None:
        if self._listed is not None:
            self.editing.set_count(max(len(self._listed.groups), 1) + step)

    def _begin_renaming(self) -> None:
        self.list.editItem(self.list.item(self.list.chosen[0]))

    def _copy(self, form: Callable[[Group], str]) -> None:
        if self._listed is not None:
            QGuiApplication.clipboard().setText(form(self._listed.groups[self.list.chosen[0]]))
            self.news.tell("Copied.", None)

    def _tell(self, words: str, role: str | None) -> None:
        """Say it under the picture if this page is folded away."""
        if self.isVisible():
            self.news.tell(words, role)
        else:
            self.exports.message_sent.emit(words, role)

    def _show_profile(self) -> None:
        if (listed := self._listed) is not None:
            self.profile_dialog.show_groups(self.session.added.onto(listed.picture), listed.groups)

    def _colour(self, by_group: bool) -> None:
        otherwise = "" if self.session.spec.class_ == GROUP else None
        self._set_view(colour=GROUP if by_group else otherwise)

    def _set_view(self, **changes: object) -> None:
        self.session.edit(view=replace(self.session.spec.view, **changes))

    def _stop_finding(self) -> None:
        """Drop the groups, with every choice that rests on their column."""
        self.session.edit(groups=None, **changes_dropping(self.session.spec, [GROUP]))
