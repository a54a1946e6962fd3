"""The kinds of attribute, one module for each.

To add a kind, define an `AttributeKind` in a new module here, and list its address in
`spec/attribute_kinds.py`. A kind chooses among the forms of `distances.metric.Term`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, cast

from distances.metric import Form
from fastmapdb.sources.column import ValueType
from fastmapdb.spec import Attribute, Kind
from fastmapdb.spec.attribute_kinds import ATTRIBUTE_KINDS
from fastmapdb.spec.sections import Level

NUMBER_TYPES: tuple[ValueType, ...] = ("integer", "number", "money")
ALL_TYPES: tuple[ValueType, ...] = (*NUMBER_TYPES, "boolean", "date", "text")


@dataclass(frozen=True)
class DifferenceRule:
    """How the difference between two values of one attribute is measured."""

    form: Form
    description: str  # For the app, as in "Δ is the days between two dates".
    logged: bool = False  # Whether numbers are replaced by their logarithms first.
    period: float | None = None  # For the form "circle".
    levels: tuple[Level, ...] | None = None  # For "steps", or the rows of the spec's matrix.


@dataclass(frozen=True)
class AttributeKind:
    """What the library and the app need to know about one kind of attribute."""

    difference: Callable[[Attribute], DifferenceRule]
    value_types: tuple[ValueType, ...]
    """The types of column that can have this kind."""
    reads_text_as: Literal["numeric", "currency", "date", "string"] | None
    """How a source parses a column stored as text. None leaves that to its guess."""
    shape: Literal["number", "date", "category"]
    """How plots treat the values. Numbers and dates also have a mean and a deviation."""
    settings: tuple[str, ...] = ()
    """Which of period, transform, order, levels and matrix it takes."""

    @property
    def is_quantity(self) -> bool:
        return self.shape != "category"

    @property
    def is_money(self) -> bool:
        return self.reads_text_as == "currency"

    def takes(self, key: str) -> bool:
        """Whether it takes a setting that only some kinds do."""
        return self.is_quantity if key in ("scale", "missing") else key in self.settings


def attribute_kind(name: Kind) -> AttributeKind:
    """The kind that is registered under `name`."""
    return cast(AttributeKind, ATTRIBUTE_KINDS.named(name))


def kinds_for(value_type: ValueType) -> list[Kind]:
    """The kinds that a column of this type can have."""
    return [name for name in ATTRIBUTE_KINDS if value_type in attribute_kind(name).value_types]
