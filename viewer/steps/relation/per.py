"""The "One point per" boxes, which sum up a flat table by one or more keys."""

from functools import partial

from PySide6.QtWidgets import QWidget

from fastmapdb.base.progress import Progress
from fastmapdb.sources import Relation
from viewer import theme
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.widgets.boxes import STRETCH, hbox
from viewer.widgets.controls import Choice
from viewer.widgets.labels import text

_MOST_KEYS = 3  # A spec file may give more, and they are kept.
_TIP = "Sum up a table of transactions, so that each customer, product or month is one point"


def _keys_of(relation: Relation, progress: Progress) -> list[str]:
    from fastmapdb.sources.related.per import possible_keys  # It loads sqlglot.

    return list(possible_keys(relation.columns))


class PerBoxes(QWidget):
    """A box for each key, and one more for the next."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._keys: Task[list[str]] = session.new_task("source")
        self._shown: object = None
        self.boxes = [Choice("One point per" + " and" * (at > 0)) for at in range(_MOST_KEYS)]
        self._labels = [text("and" if at else "One point per") for at in range(_MOST_KEYS)]
        line = hbox(on=self, spacing=8)
        for place, (label, box) in enumerate(zip(self._labels, self.boxes, strict=True)):
            box.setFixedWidth(170)
            box.setToolTip(_TIP)
            box.activated.connect(partial(self._choose, place))
            line.addWidget(label)
            line.addWidget(box)
        line.addLayout(hbox(STRETCH))
        theme.guard_wheels(self)
        for signal in (session.spec_changed, session.overview.changed):
            signal.connect(self._request)
        self._keys.changed.connect(self._reflect)
        self._reflect()

    def _request(self) -> None:
        session = self._session
        if (table := session.table) is None or not (
            session.overview.value or session.spec.source.per
        ):
            self._keys.clear()
        else:
            self._keys.request(table, table.as_task(_keys_of))
        self._reflect()

    def _reflect(self) -> None:
        per, keys = self._session.spec.source.per, self._keys.value or []
        if (per, keys) == self._shown:
            return
        self._shown = per, keys
        self.setEnabled(bool(keys or per))
        for place, (label, box) in enumerate(zip(self._labels, self.boxes, strict=True)):
            others = (key for key in keys if key not in per[:place])
            box.offer([(None, "nothing else" if place else "row"), *((key, key) for key in others)])
            box.show_value(per[place] if place < len(per) else None)
            for part in (label, box):
                part.setVisible(place <= len(per))

    def _choose(self, place: int, index: int) -> None:
        per, key = self._session.spec.source.per, self.boxes[place].value
        keys = per[:place] if key is None else (*per[:place], str(key), *per[place + 1 :])
        self._session.group_by(list(dict.fromkeys(keys)))
