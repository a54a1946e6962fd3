"""Numbers as people type them, and a field for one."""

import math
import re

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import format_exact

TYPED_DIGITS = 12  # Enough to show a number as it was typed, without rounding noise.


def number_in(words: str) -> float:
    """The number in `words`, with a decimal point or comma. Raises `SpecError` for none."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", words := words.strip()):
        whole, part = words.replace(",", ""), words.replace(",", ".")
        raise SpecError(f'"{words}" could be {whole} or {part}. Write it without the comma.')
    try:
        number = float(words.replace(",", ".").replace("−", "-").replace("∞", "inf"))
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise SpecError(f'"{words}" is not a number.' if words else "Type a number.")
    return number


class NumberField(QLineEdit):
    """It emits `entered` when typing is done, and keeps text that was not accepted."""

    entered = Signal(str)

    def __init__(self, name: str, placeholder: str = "") -> None:
        super().__init__(placeholderText=placeholder)
        self.setAccessibleName(name)
        self._reflected: object = None
        self.editingFinished.connect(self._finish)

    def reflect(self, number: float | None, owner: str = "") -> None:
        """Show `number`, unless it and its `owner` are the same as last time."""
        if (number, owner) != self._reflected:
            self._reflected = number, owner
            self.setText(format_exact(number, TYPED_DIGITS))

    def forget(self) -> None:
        """Let the next `reflect` replace whatever was typed."""
        self._reflected = None

    def _finish(self) -> None:
        if self.isModified():
            self.setModified(False)
            self.entered.emit(self.text())
