"""The picture's groups as the app holds them, and the user's changes to them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject, Signal

from fastmapdb.analysis.groups.description import Groups, describe_groups
from fastmapdb.analysis.groups.renumbering import names_carried, with_names_kept
from fastmapdb.base.formatting import listed, one_line
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators.groups import GROUP
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.matching import shared_rows
from fastmapdb.spec import replace
from fastmapdb.spec.sections import GroupEdit, GroupsSpec
from viewer.state.added import with_value_renamed
from viewer.state.session import Session
from viewer.state.tasks import Task

_RECOMPUTED = "The groups were found anew, and your splits and merges redone by number. Check them."


@dataclass(frozen=True, eq=False)
class PictureGroups:
    """The `groups` that `choices` give in `picture`.

    `names` are the user's, on the groups that now hold the rows that they were given to.
    """

    picture: Projection
    choices: GroupsSpec
    groups: Groups
    names: dict[int, str]
    is_recomputed: bool  # The same choices had given the groups of another picture.


def _described(
    picture: Projection, choices: GroupsSpec, former: PictureGroups | None, progress: Progress
) -> PictureGroups:
    groups, names = describe_groups(picture, choices, progress), choices.names
    is_recomputed = (
        former is not None and former.choices == choices and former.picture is not picture
    )
    if names and former and is_recomputed:
        before, after = shared_rows(former.picture.rows.table, picture.rows.table, progress)
        names = names_carried(names, former.groups.labels[before], groups.labels[after])
    return PictureGroups(picture, choices, groups, names, is_recomputed)


class GroupEditing(QObject):
    """Each change is tried off the GUI thread, and enters the spec, as one step, if it works."""

    changed = Signal()
    message_sent = Signal(str, object)

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self.finding = session.added.tasks["groups"]
        self.describing: Task[PictureGroups] = session.new_task("side")
        self.trying: Task[GroupsSpec] = session.new_task("side")
        for task in (self.finding, session.fastmap):
            task.changed.connect(self._request)
        self.describing.changed.connect(self._follow_names)
        self.trying.changed.connect(self._adopt)

    @property
    def shown(self) -> PictureGroups | None:
        """The groups of the picture's rows. Earlier ones stand in while the next are found."""
        shown, result = self.describing.value, self._session.result.value
        if shown is None or result is None or self._session.added.annotation("groups") is None:
            return None
        return shown if shown.picture.rows is result.rows else None

    @property
    def ready(self) -> bool:
        """Whether the groups on show are the spec's, so that their numbers can be trusted."""
        tasks = self._session.fastmap, self.finding, self.describing
        return self.shown is not None and all(t.ready for t in tasks) and not self.trying.busy

    def set_count(self, count: int | None) -> None:
        """Make so many groups anew, or with None as many as are found."""
        self._try(GroupsSpec("auto" if count is None else count))

    def split(self, place: int) -> None:
        self._edit(GroupEdit(split=place + 1))

    def merge(self, places: Sequence[int]) -> None:
        self._edit(GroupEdit(merge=tuple(place + 1 for place in sorted(places))))

    def rename(self, place: int, name: str) -> None:
        """A blank name brings back the one from the group's rule."""
        if not self.ready or (shown := self.shown) is None:
            return
        name = one_line(name)
        if name == shown.groups[place].name:
            return
        if name in shown.groups.names:
            self.message_sent.emit(f"Another group is called “{name}”.", "error")
            return
        names = {**shown.choices.names, place + 1: name}
        names = {number: words for number, words in sorted(names.items()) if words}
        filters = self._session.spec.filters
        if name:
            filters = with_value_renamed(filters, GROUP, shown.groups[place].name, name)
        self._session.edit(groups=replace(shown.choices, names=names), filters=filters)

    def _edit(self, edit: GroupEdit) -> None:
        if self.shown is not None:
            choices = self.shown.choices
            self._try(GroupsSpec(choices.count, (*choices.edits, edit)))

    def _try(self, wanted: GroupsSpec) -> None:
        if self.ready and (shown := self.shown) is not None:
            work = partial(with_names_kept, shown.picture, shown.choices, wanted)
            self.trying.request(object(), work)

    def _adopt(self) -> None:
        task, present = self.trying, self._session.spec.groups
        choices, error = task.value if task.ready else None, task.error
        if choices is not None or error:
            task.clear()
        if error:
            self.message_sent.emit(error, "error")
        elif choices is not None and present is not None:
            self._session.edit(groups=choices)
            self._tell_of_lost(present, choices)
        self.changed.emit()

    def _request(self) -> None:
        picture, choices = self._session.fastmap.value, self._session.spec.groups
        self.trying.clear()
        if picture is None or choices is None:
            self.describing.clear()
        elif self.finding.ready and self._session.fastmap.ready:  # Else the rows are outdated.
            work = partial(_described, picture, choices, self.describing.value)
            self.describing.request((picture, choices), work)
        else:
            self.describing.withdraw()
        self.changed.emit()

    def _follow_names(self) -> None:
        shown = self.describing.value
        current = self.describing.ready and shown and shown.choices == self._session.spec.groups
        if current and shown and shown.names != shown.choices.names:
            renumbered = replace(shown.choices, names=shown.names)
            self._session.amend(groups=renumbered)
            self._tell_of_lost(shown.choices, renumbered)
        if current and shown and shown.is_recomputed and shown.choices.edits:
            self.message_sent.emit(_RECOMPUTED, "warning")
        self.changed.emit()

    def _tell_of_lost(self, before: GroupsSpec, after: GroupsSpec) -> None:
        if lost := [name for name in before.names.values() if name not in after.names.values()]:
            self.message_sent.emit(
                f"No group is left for {listed(lost)}. Undo brings it back.", "warning"
            )
