"""The card with the settings of the chosen attribute."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QToolButton, QWidget

from fastmapdb.attributes.kinds import attribute_kind
from fastmapdb.attributes.rules import as_kind, missing_rule
from fastmapdb.base.errors import SpecError
from fastmapdb.spec import Attribute, Kind, replace
from viewer.state.session import Session
from viewer.steps.distance.categories import CategoryEditor
from viewer.widgets.boxes import hbox, vbox
from viewer.widgets.cards import Card
from viewer.widgets.labels import Elided, Notice, text
from viewer.widgets.numbers import NumberField, number_in

_NUMBER = "number"
# Each setting's values, with their wording and their meaning.
_CHOICES = {
    "scale": {
        "balanced": ("Balanced", "The typical difference, so that equal weights count alike"),
        "span": ("Span", "The largest possible difference"),
        "std": ("Std dev", "The standard deviation"),
        "iqr": ("IQR", "The interquartile range"),
        "none": ("None", "Differences count in their own units"),
        _NUMBER: ("Number", "A scale of your own"),
    },
    "modifier": {
        "linear": ("Linear", "t = Δ/s"),
        "log": ("Log", "t = log₂(1 + Δ/s): large differences count less"),
        "exp": ("Exp", "t = (exp(Δ/s) − 1)/(e − 1): large differences count more"),
    },
    "missing": {
        "mean": ("Mean", "The mean stands in for a missing value"),
        "halfway": ("Halfway", "A missing value lies half the largest difference from any other"),
        "drop": ("Drop row", "Rows without a value are left out"),
    },
    "transform": {
        "none": ("None", "The values as they are"),
        "log": ("Logarithm", "sign(x)·ln(1 + |x|), for values with a long tail"),
    },
}


def _suits(kind: Kind, key: str, value: Any) -> bool:
    settings = replace(Attribute(kind), **{key: value})
    return as_kind(settings, kind) == settings


class AttributeCard(Card):
    """The settings of one attribute. Only those that suit its kind are offered."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._name: str | None = None
        self._kind: Kind | None = None
        self._scale = 1.0  # The fitted one, from which a scale of the user's own starts.
        self._title, self._meaning = Elided(role="heading"), Elided(role="muted")
        self.reset = QToolButton()
        self.reset.setText("Reset")
        self.reset.setToolTip("Give this attribute its default settings")
        self.reset.clicked.connect(self._reset)
        self._row = hbox(spacing=8)
        self._labelled: dict[str, QWidget] = {}
        self.choices = {key: QComboBox() for key in _CHOICES}
        self.scale, self.period = NumberField("Scale"), NumberField("Period", "None")
        self.period.setToolTip("For values that go round, such as 24 for hours or 360 for bearings")
        self.refusal, self.notice = Notice(), Notice()
        self.categories = CategoryEditor(session)
        for key, box in self.choices.items():
            box.activated.connect(partial(self._choose, key))
            self._add(key, box, 4)
            if key == "scale":
                self._add("value", self.scale, 3)
        self._add("period", self.period, 3)
        self._add("levels", self.categories.mode, 5)
        self.scale.entered.connect(partial(self._enter, "scale"))
        self.period.entered.connect(partial(self._enter, "period"))

        heading = hbox(self._title, (self._meaning, 1), self.reset, spacing=10)
        parts = heading, self._row, self.refusal, self.notice, (self.categories, 1)
        vbox(*parts, on=self, spacing=8, margins=(12, 8, 12, 12))

    def reflect(
        self, name: str | None, scales: Mapping[str, float], error: str, advice: str
    ) -> None:
        if name != self._name:
            self._name = name
            self.refusal.clear()
        self.setVisible(name is not None)
        settings = Attribute() if name is None else self._session.settings_of(name)
        has_levels = settings.kind and attribute_kind(settings.kind).takes("levels")
        self.categories.reflect(name if has_levels else None)
        if name is None or settings.kind is None:
            return
        if settings.kind != self._kind:
            self._offer(settings.kind)
        self._scale = scales.get(name) or 1.0
        self._title.setText(name)
        difference = attribute_kind(settings.kind).difference(settings).description
        self._meaning.setText(f"{settings.kind.capitalize()}  ·  {difference}")
        number = None if isinstance(settings.scale, str) else settings.scale
        values = {
            "scale": settings.scale if number is None else _NUMBER,
            "modifier": settings.modifier,
            "missing": missing_rule(settings.kind, settings),
            "transform": settings.transform,
        }
        for key, box in self.choices.items():
            box.setCurrentIndex(box.findData(values[key]))
            box.setToolTip(_CHOICES[key][str(values[key])][1])
        self._labelled["value"].setVisible(number is not None)
        self.scale.reflect(number, name)
        self.period.reflect(settings.period, name)
        self.notice.show_message(error or advice, "error" if error else "warning")

    def _add(self, key: str, control: QWidget, stretch: int) -> None:
        label = text(key.capitalize(), "muted")
        label.setBuddy(control)
        control.setAccessibleName(control.accessibleName() or label.text())
        control.setMinimumWidth(48)
        self._labelled[key] = QWidget()
        vbox(label, control, on=self._labelled[key], spacing=3)
        self._row.addWidget(self._labelled[key], stretch)

    def _offer(self, kind: Kind) -> None:
        self._kind = kind
        for key, box in self.choices.items():
            box.clear()
            for value, (words, meaning) in _CHOICES[key].items():
                if _suits(kind, key, value):
                    box.addItem(words, value)
                    box.setItemData(box.count() - 1, meaning, Qt.ItemDataRole.ToolTipRole)
            self._labelled[key].setVisible(box.count() > 1)
        self._labelled["period"].setVisible(_suits(kind, "period", 1.0))
        self._labelled["levels"].setVisible(_suits(kind, "order", ("",)))

    def _choose(self, key: str, place: int) -> None:
        if self._name is None or self._kind is None:
            return
        settings, value = self._session.settings_of(self._name), self.choices[key].itemData(place)
        default_rule = missing_rule(self._kind, replace(settings, missing=None))
        if value == _NUMBER:
            fitted = float(f"{self._scale:.3g}")
            value = fitted if isinstance(settings.scale, str) else settings.scale
        elif key == "missing" and value == default_rule:
            value = None
        if key == "scale":
            self.refusal.clear()
        self._session.edit_attribute(self._name, **{key: value})

    def _enter(self, key: str, words: str) -> None:
        if self._name is None:
            return
        try:
            value = None if key == "period" and not words.strip() else number_in(words)
            self._session.edit_attribute(self._name, **{key: value})
        except SpecError as error:
            cause = str(error)
            named = cause.startswith(key)
            self.refusal.show_message(f"The {cause}" if named else f"{key.capitalize()}: {cause}")
        else:
            self.refusal.clear()

    def _reset(self) -> None:
        if self._name is not None:
            attributes = dict(self._session.spec.attributes or {})
            attributes[self._name] = Attribute(self._kind)
            self.refusal.clear()
            self.period.forget()
            self._session.edit(attributes=attributes)
            self.categories.discard_draft()
