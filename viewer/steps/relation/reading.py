"""How the relation was read: each guess, and a way to correct it."""

from collections.abc import Mapping
from functools import partial

from PySide6.QtWidgets import QComboBox, QFormLayout, QFrame, QScrollArea, QWidget

from fastmapdb.spec.reading_options import DELIMITERS, FILE_LAYOUT, NOTATIONS, with_override
from viewer import theme
from viewer.state.remedies import DATE_ORDERS, DECIMAL_MARKS, READING_LABELS
from viewer.state.session import Session
from viewer.widgets.boxes import vbox
from viewer.widgets.cards import Card
from viewer.widgets.labels import Elided, text
from viewer.widgets.status import TaskStatus

_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
_MORE_ENCODINGS = ("iso8859-15", "cp850", "mac-roman", "cp932", "gb18030", "big5", "cp949")
_COUNTS = {str(count): count for count in range(21)}
_CHOICES: dict[str, Mapping[str, object]] = {
    "encoding": {name: name for name in (*_ENCODINGS, *_MORE_ENCODINGS)},
    "delimiter": DELIMITERS,
    "skip": _COUNTS,
    "header": {"names": True, "data": False},
    "header_rows": {"1": 1, "2": 2, "3": 3},
    "footer": _COUNTS,
    "comment": {mark: mark for mark in ("#", "%", "//", "none")},
    "escape": {"backslash": "backslash", "none": "none"},
    "totals": {"keep": "keep", "drop": "drop"},
    "stacked": {"split": "split", "join": "join"},
    "decimal": DECIMAL_MARKS,
    "date_order": DATE_ORDERS,
}
_MOST_COLUMNS = 60  # Each takes a box; the boxes for all columns serve the rest.

Setting = tuple[str, str | None]  # A key of the spec's source, and the column that it is for.


class ReadingPanel(Card):
    """A drop-down for each reading option. Its first entry, Auto, shows what was detected."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.boxes: dict[Setting, QComboBox] = {}
        self._scroll = QScrollArea(widgetResizable=True)
        self._scroll.setFrameShape(QFrame.Shape.NoFrame)
        self._scroll.viewport().setAutoFillBackground(False)
        heading, status = text("Reading", "heading"), TaskStatus(session.connection)
        vbox(heading, (self._scroll, 1), status, on=self, margins=(12, 12, 8, 12))
        for signal in (session.spec_changed, session.connection.changed, session.overview.changed):
            signal.connect(self._reflect)
        self._reflect()

    def _choose(self, setting: Setting, index: int) -> None:
        (key, column), source = setting, self._session.spec.source
        changed = with_override(source, key, self.boxes[setting].itemData(index), column)
        if changed != source:
            self._session.set_reading(**{key: getattr(changed, key)})

    def _override(self, key: str, column: str | None) -> object:
        override = getattr(self._session.spec.source, key)
        if isinstance(override, dict):
            return override.get(column or "*")
        return None if column else override

    def _reflect(self) -> None:
        session = self._session
        overview, connection = session.overview.value, session.connection.value
        guessed = {(g.option, g.column): g.value for g in (overview.guesses if overview else ())}
        is_text = connection is not None and connection.source.is_text
        settings = self._settings(guessed, is_text)
        if overview is None and (session.overview.busy or session.overview.error):
            settings = list(self.boxes) or settings  # A wrong choice must stay there to be undone.
        if settings != list(self.boxes):
            self._lay_out(settings)
        self.setHidden(not settings)
        for setting, box in self.boxes.items():
            words = {value: name for name, value in _CHOICES[setting[0]].items()}
            override, guess = self._override(*setting), guessed.get(setting)
            detected = guess is not None and override is None
            box.setItemText(0, f"Auto: {words.get(guess, guess)}" if detected else "Auto")
            offered = [box.itemData(index) for index in range(box.count())]
            if override not in offered:  # A spec file may hold any value.
                box.addItem(str(override), override)
            box.setCurrentIndex([*offered, override].index(override))

    def _settings(self, guessed: Mapping[Setting, object], is_text: bool) -> list[Setting]:
        def applies(key: str) -> bool:
            is_given = getattr(self._session.spec.source, key) is not None
            return is_given or any(option == key for option, _ in guessed)

        keys = [key for key in FILE_LAYOUT if applies(key) or (is_text and not guessed)]
        keys += [key for key in NOTATIONS if applies(key) or keys]
        columns = [setting for setting in guessed if setting[1] is not None][:_MOST_COLUMNS]
        return [*((key, None) for key in keys), *columns]

    def _lay_out(self, settings: list[Setting]) -> None:
        body, self.boxes = QWidget(), {}
        form = QFormLayout(body)
        form.setContentsMargins(0, 0, 4, 0)
        form.setSpacing(6)
        for key, column in settings:
            label, choices = READING_LABELS[key], _CHOICES[key]
            box = self.boxes[key, column] = QComboBox(minimumContentsLength=8)
            box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setAccessibleName(f"{label} of {column}" if column else label)
            for words, value in {"Auto": None, **choices}.items():
                box.addItem(words, value)
            box.activated.connect(partial(self._choose, (key, column)))
            name = Elided(column or label, "muted" if column else None)
            name.setFixedSize(92, box.sizeHint().height())
            form.addRow(name, box)
        theme.guard_wheels(body)
        if old := self._scroll.takeWidget():
            old.deleteLater()  # One of its boxes may be in the middle of a signal.
        self._scroll.setWidget(body)
        body.setAutoFillBackground(False)
