"""The card of the options that the current kind takes, and of the plot's annotations."""

from functools import partial
from typing import cast

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QScrollArea, QWidget

from fastmapdb.plots.kind import Candidate
from fastmapdb.plots.kinds import kind_named
from fastmapdb.spec.plot_request import Request, table_of
from viewer import theme
from viewer.plots.choices import ANNOTATIONS
from viewer.plots.fields import FIELDS, ChoiceField, OptionField, ReferenceLinesField
from viewer.widgets.boxes import vbox
from viewer.widgets.cards import Card, card_layout
from viewer.widgets.labels import text


class OptionsCard(Card):
    edited = Signal(str, object)  # A field of the request, and its new value.

    def __init__(self) -> None:
        super().__init__()
        self.lines = ReferenceLinesField()
        self._subject: object = None
        self.fields: dict[str, OptionField] = {name: make() for name, make in FIELDS.items()}
        self.fields["lines"] = self.lines
        self._heading, body = text("Options", "heading"), QWidget()
        layout = card_layout(body, self._heading)
        for name, field in self.fields.items():
            if name == ANNOTATIONS[0]:
                layout.addSpacing(6)
                layout.addWidget(text("Annotations", "heading"))
            layout.addWidget(field)
            field.edited.connect(partial(self.edited.emit, name))
        layout.addStretch(1)
        area = QScrollArea(widgetResizable=True)
        area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setWidget(body)
        vbox(area, on=self)
        theme.guard_wheels(self)

    def show_request(self, request: Request | None, x: Candidate | None) -> None:
        """Show the options that `request` takes. `x` is its column of that name."""
        self.setEnabled(request is not None)
        if (subject := request and (request.kind, request.names)) != self._subject:
            self._subject = subject
            for field in self.fields.values():
                field.forget()
            units = kind_named(request.kind).units if request else ()
            cast(ChoiceField, self.fields["unit"]).offer((None, *units))
        kind = kind_named(request.kind) if request else None
        taken = {*kind.needs, *kind.takes} if kind else set()
        unsuited = {"period", "log_x"} if x and x.shape == "date" else {"unit"}
        unsuited |= set() if x and x.has_times else {"time_zone"}
        unsuited |= {"lines"} if kind and not kind.has_axes else set()
        unsuited -= table_of(request).keys() if request else set()  # What is set can be unset.
        self._heading.setVisible(not taken.isdisjoint(self.fields))
        for name, field in self.fields.items():
            field.setVisible((name in taken or name in ANNOTATIONS) and name not in unsuited)
            if request is not None:
                field.show_value(getattr(request, name))
