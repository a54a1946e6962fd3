"""The cards for the look of the points, and for how they are placed."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit, QSlider, QWidget

from fastmapdb.base.errors import SpecError
from fastmapdb.projection.pipeline import require_device
from fastmapdb.spec import Spec, replace
from fastmapdb.spec.layouts import LAYOUTS
from viewer.state.session import Session
from viewer.state.tasks import Task
from viewer.widgets.boxes import STRETCH, hbox
from viewer.widgets.cards import Card, card_layout
from viewer.widgets.controls import Choice
from viewer.widgets.labels import Notice, set_role, text


class PointsCard(Card):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.point_size = AmountSlider("Point size", "{:g} px", steps=2, most=20, usual=6)
        self.opacity = AmountSlider("Opacity", "{:.0%}", steps=100, most=1, usual=0.7)
        self.sample = WholeNumberField(session, "sample", "All rows")
        self.sample.setToolTip("Show at most this many rows, drawn at random")
        self.too_many = Notice()
        form = _form(self, "Points")
        _add(form, "&Size", self.point_size)
        _add(form, "&Opacity", self.opacity)
        _add(form, "Sa&mple", self.sample)
        form.addWidget(self.sample.notice, form.rowCount(), 0, 1, 2)
        form.addWidget(self.too_many, form.rowCount(), 0, 1, 2)
        self.point_size.chosen.connect(partial(self._set_view, "point_size"))
        self.opacity.chosen.connect(partial(self._set_view, "opacity"))

    def reflect(self) -> None:
        view = self._session.spec.view
        self.point_size.show_value(view.point_size)
        self.opacity.show_value(view.opacity)
        self.sample.reflect()
        session = self._session
        size = session.forced_sample
        automatic = size is not None and session.spec.sample is None
        self.sample.setPlaceholderText(f"{size:,} (automatic)" if automatic else "All rows")
        rare = ", plus rows of rare classes" * (session.spec.class_ is not None)
        words = (
            f"Too many rows to show on this computer: the picture takes {size or 0:,} at "
            f"random{rare}. Export can still place every row."
        )
        self.too_many.show_message(words if size else "", "warning")

    def _set_view(self, key: str, value: float | None) -> None:
        self._session.edit(view=replace(self._session.spec.view, **{key: value}))


class ProjectionCard(Card):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._device: Task[None] = session.new_task("side")
        searches = [("best", "Best: lowest stress"), ("farthest", "Farthest: shows outliers")]
        self.pivots = Choice("Pivot search", searches)
        self.layouts = Choice("Layout", [(name, LAYOUTS[name].label) for name in LAYOUTS])
        self.layouts.setToolTip("A quick picture shows at once, and then glides into this layout")
        self.seed = WholeNumberField(session, "seed", "0")
        self.seed.setToolTip("The same seed draws the same samples, and so the same picture")
        self.device = Choice(
            "Device", [("auto", "Automatic"), ("cpu", "CPU"), ("cuda", "GPU (CUDA)")]
        )
        self.notice = Notice()
        form = _form(self, "Projection")
        _add(form, "&Pivots", self.pivots)
        _add(form, "La&yout", self.layouts)
        _add(form, "S&eed", self.seed)
        form.addWidget(self.seed.notice, form.rowCount(), 0, 1, 2)
        _add(form, "&Device", self.device)
        form.addWidget(self.notice, form.rowCount(), 0, 1, 2)
        self.pivots.activated.connect(lambda: session.edit(pivots=self.pivots.value))
        self.layouts.activated.connect(lambda: session.edit(layout=self.layouts.value))
        self.device.activated.connect(lambda: session.edit(device=self.device.value))
        self._device.changed.connect(self._show_device)

    def reflect(self) -> None:
        spec = self._session.spec
        self.pivots.show_value(spec.pivots)
        self.layouts.show_value(spec.layout)
        self.seed.reflect()
        self.device.show_value(spec.device)
        self._device.request(spec.device, lambda _: require_device(spec))

    def _show_device(self) -> None:
        self.notice.show_message(self._device.error or "")


class AmountSlider(QWidget):
    """A slider with `steps` to a unit, and a tick box that lets the scene choose."""

    chosen = Signal(object)

    def __init__(self, name: str, form: str, steps: int, most: float, usual: float) -> None:
        super().__init__()
        self._form, self._steps = form, steps
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(1, int(most * steps))
        self.slider.setPageStep(self.slider.maximum() // 10)
        self.slider.setValue(round(usual * steps))
        self.slider.setAccessibleName(name)
        self.slider.setMinimumHeight(20)
        self.reading, self.automatic = text(), QCheckBox("Auto")
        self.reading.setFixedWidth(self.fontMetrics().horizontalAdvance("20.5 px"))
        self.automatic.setAccessibleName(f"Automatic {name.lower()}")
        self.automatic.setToolTip("Suit it to the number of rows")
        self.setFocusProxy(self.slider)
        hbox((self.slider, 1), self.reading, self.automatic, on=self, margins=(0, 3, 0, 3))
        self.slider.valueChanged.connect(lambda: self._choose(False))
        self.automatic.clicked.connect(self._choose)

    def show_value(self, value: float | None) -> None:
        self.automatic.setChecked(value is None)
        self.reading.setText("–" if value is None else self._form.format(value))
        set_role(self.reading, "muted" if value is None else None)
        if value is not None:
            with QSignalBlocker(self.slider):
                self.slider.setValue(round(value * self._steps))

    def _choose(self, automatic: bool) -> None:
        self.chosen.emit(None if automatic else self.slider.value() / self._steps)


class WholeNumberField(QLineEdit):
    """A whole number of the spec; empty for its default. A refused one stays, with its `notice`."""

    def __init__(self, session: Session, key: str, default: str) -> None:
        super().__init__(placeholderText=default)
        self._session, self._key = session, key
        self._shown: object = getattr(Spec(), key)
        self.notice = Notice()
        self.textEdited.connect(self._write)

    def reflect(self) -> None:
        value = getattr(self._session.spec, self._key)
        if value != self._shown:
            self._shown = value
            self.setText("" if value == getattr(Spec(), self._key) else str(value))
            self.notice.clear()

    def _write(self, words: str) -> None:
        digits = "".join(words.replace(",", "").split())
        try:
            value = int(digits) if digits else getattr(Spec(), self._key)
            replace(self._session.spec, **{self._key: value})
        except SpecError as error:
            self.notice.show_message(f"The {error}")
        except ValueError:
            self.notice.show_message(f"The {self._key} must be a whole number, such as 5000.")
        else:
            self._shown = value
            self.notice.clear()
            self._session.edit(**{self._key: value})


def _form(card: Card, heading: str) -> QGridLayout:
    form = QGridLayout()
    form.setHorizontalSpacing(12)
    form.setVerticalSpacing(8)
    form.setColumnStretch(1, 1)
    card_layout(card, text(heading, "heading"), form, STRETCH)
    return form


def _add(form: QGridLayout, words: str, field: QWidget) -> None:
    label, row = text(words), form.rowCount()
    label.setBuddy(field)
    form.addWidget(label, row, 0)
    form.addWidget(field, row, 1)
