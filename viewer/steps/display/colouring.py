"""The card that chooses the class attribute, with a preview of its legend."""

from functools import partial
from typing import cast

from PySide6.QtWidgets import QPushButton

from fastmapdb.attributes.description import Description
from fastmapdb.attributes.legend import order_of
from fastmapdb.base.formatting import counted
from fastmapdb.sources.rows import Sample
from viewer.scene.legend import Legend
from viewer.state.defaults import default_attributes, is_tuned
from viewer.state.derived import source_spec
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.steps.display import lookups
from viewer.widgets.cards import Card, card_layout
from viewer.widgets.controls import Choice
from viewer.widgets.labels import Notice, text
from viewer.widgets.status import TaskStatus

_WIDTH = 290
_IN_DISTANCE = "It is also in the distance, which by itself pulls its colours apart."
_NOT_IN_DISTANCE = (
    "It is not in the distance: where colours group, the other attributes put them together."
)
_ADDED = "It is worked out with the picture, so its legend is in step 6."


class ClassCard(Card):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._description: Description | None = None
        self._preview: Task[lookups.LegendPreview] = session.new_task("source")
        self._added: list[str] = []
        self._drawn: lookups.LegendPreview | None = None
        self.choice = Choice("Class attribute", [(None, "(none)")])
        self.notice, self.take_out = Notice(), QPushButton("&Take it out of the distance")
        self.legend, self.caption = Legend(ticks=False), text(role="muted", wrap=True)
        self.setFixedWidth(_WIDTH)
        self.legend.title.hide()
        controls = self.choice, self.notice, self.take_out, TaskStatus(self._preview)
        layout = card_layout(self, text("Class", "heading"), *controls, self.legend, self.caption)
        layout.addStretch(1)
        self.choice.activated.connect(self._choose)
        self.take_out.clicked.connect(self._take_out)
        self._preview.changed.connect(self._draw)

    def reflect(self) -> None:
        session = self._session
        spec, description = session.spec, session.description.value
        added = session.added.names
        if description is not self._description or added != self._added:
            self._description, self._added = description, added
            self._preview.clear()
            usable = [c.name for c in description.columns if c.kind] if description else []
            usable = list(dict.fromkeys((*usable, *added)))
            self.choice.offer([(None, "(none)"), *((name, name) for name in usable)])
        self.choice.show_value(spec.class_)
        inside = spec.class_ in (spec.attributes or ())
        words = "" if spec.class_ is None else _IN_DISTANCE if inside else _NOT_IN_DISTANCE
        words = _ADDED if spec.class_ in added else words
        self.notice.show_message(words, "warning" if inside else "muted")
        self.take_out.setVisible(inside and len(spec.attributes or ()) > 1)
        count = session.count
        if (
            spec.class_ is None
            or spec.class_ in added
            or count.error
            or (count.ready and count.value == 0)
        ):
            self._preview.clear()
        elif count.ready:
            forced, most = session.forced_sample, lookups.MOST_ROWS
            sample = Sample(min(forced or spec.sample or most, most), spec.seed)
            described = self._description and self._description.by_name.get(spec.class_)
            order = order_of(described.column, spec.attributes) if described else ()
            inputs = spec.class_, source_spec(spec).filters, sample, forced is not None, order
            session.ask(self._preview, inputs, partial(lookups.legend_preview, *inputs))
        self._draw()

    def _draw(self) -> None:
        spec, preview = self._session.spec, self._preview.value
        if preview is not None and (preview.name != spec.class_ or self._preview.error):
            preview = None
        self.legend.setVisible(preview is not None)
        if preview is None:
            alike = "All points look alike. Choose a column to give them colours and shapes."
            self.caption.setText(alike if spec.class_ is None else "")
            return
        if preview is not self._drawn:
            self._drawn = preview
            self.legend.set_classes("", preview.classes)
        sampled = preview.rows < (self._session.count.value or 0)
        rare = ", in which rare classes have more than their share" * preview.topped_up
        words = f"From a sample of {counted(preview.rows, 'row')}{rare}."
        self.caption.setText(words if sampled else "")

    def _choose(self) -> None:
        """The default attributes follow the class, as in the command, until there is a picture.

        After that, or once the user has chosen attributes, another colour moves no point.
        """
        session, name = self._session, cast(str | None, self.choice.value)
        spec, description = session.spec, session.description.value
        if description is None or name == spec.class_:
            return
        chosen = spec.attributes or {}
        tuned = name in chosen and is_tuned(chosen[name], name, description)
        untouched = set(chosen) == set(default_attributes(description, spec.class_)) and not tuned
        following = default_attributes(description, name)
        with session.history.one_step():
            session.edit(class_=name)
            if untouched and following and session.result.value is None:
                session.select(following)

    def _take_out(self) -> None:
        spec = self._session.spec
        self.choice.setFocus()
        self._session.select([name for name in spec.attributes or () if name != spec.class_])
