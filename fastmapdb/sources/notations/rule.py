"""A rule reads one way of writing values: a pattern, and the edits that make the text castable.

The patterns mean the same in Python, RE2 and POSIX, and accept only what every engine can cast.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

from fastmapdb.spec import SourceSpec

Form: TypeAlias = Literal[
    "integer", "number", "date", "timestamp", "instant", "boolean", "text", "other"
]
"""How values are stored. A timestamp has no zone; an instant has one, and is read in UTC."""

Edits: TypeAlias = tuple[tuple[str, str], ...]
r"""Patterns, each with what replaces all of its matches, in turn. `\1` is the first group."""

Terms: TypeAlias = tuple[tuple[Edits, float], ...]
"""The parts of a sum: the edits that leave each part's number, and what it is multiplied by."""

NotationKey: TypeAlias = Literal["decimal", "date_order"]

ALWAYS = ".*"


@dataclass(frozen=True)
class NotationRule:
    """Text that matches `pattern` in full, and not `unless`, is cast to `form` after `edits`."""

    form: Form
    pattern: str
    edits: Edits = ()
    unless: str = ""
    notation_dependent: str = ""  # Matches the cells that another notation reads otherwise.
    lower: bool = False  # The patterns and edits are for the text in lower case.
    code: bool = False  # A cast would lose leading zeros or digits, so this may be an identifier.
    weak: bool = False  # Likelier something else, unless other cells fit other rules.
    money: bool = False
    serial: bool = False  # The text is a spreadsheet's count of days.
    terms: Terms = ()  # The value is their sum, taken from the text after `edits`.
    wraps: bool = False  # The text could be a time of day.
    censored: bool = False  # The text is a laboratory's result beyond the range of its test.
    missing: bool = False  # The text belongs among such values, but gives none.

    def fits(self, text: str) -> bool:
        text = text.lower() if self.lower else text
        return bool(self._match(text) and not (self.unless and re.fullmatch(self.unless, text)))

    @cached_property
    def _match(self) -> Callable[[str], object]:
        return re.compile(self.pattern).fullmatch


@dataclass(frozen=True, eq=False)
class Family:
    """The ways to write one type in one notation. A cell takes the first rule that it fits."""

    noun: str  # For messages, such as "a date".
    rules: tuple[NotationRule, ...]
    option: NotationKey | None = None  # The key of `SourceSpec` whose value is `notation`.
    notation: str = ""

    def given(self, options: SourceSpec, column: str) -> str | None:
        """The notation that the user gave for this type in a column, if any."""
        return self.option and options.notation(self.option, column)

    def rule_for(self, text: str) -> NotationRule | None:
        """The first rule that trimmed text fits."""
        for rule in self.rules:
            if rule.fits(text):
                return rule
        return None


def edited(text: str, edits: Edits) -> str:
    """`text` after `edits`."""
    for pattern, replacement in edits:
        text = re.sub(pattern, replacement, text)
    return text
