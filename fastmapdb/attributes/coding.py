"""How an attribute's values become the column that the kernels read."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from msgspec import Struct

from distances.buffers import text_array, values_of
from distances.columns import MISSING, Coded, Column
from distances.metric import Form
from fastmapdb import sources
from fastmapdb.attributes.kinds import NUMBER_TYPES, attribute_kind, kinds_for
from fastmapdb.attributes.rules import check_settings
from fastmapdb.attributes.values import (
    coded_of,
    label_of,
    numbers_of,
    origin_of,
    signed_log,
    wrapped,
)
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import listed
from fastmapdb.base.limits import check_compared
from fastmapdb.spec import Attribute, Kind, replace
from fastmapdb.spec.attribute_kinds import ATTRIBUTE_KINDS

_NOUNS = {"integer": "whole numbers", "number": "numbers", "date": "dates", "boolean": "booleans"}


class Coding(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Everything that decides an attribute's encoded values, and nothing that only scales them."""

    name: str
    kind: Kind
    type: sources.ValueType
    form: Form
    origin: int = 0
    logged: bool = False
    period: float | None = None
    levels: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        ATTRIBUTE_KINDS.check(self.kind)

    @property
    def is_number(self) -> bool:
        return self.form in ("line", "circle")

    def encode(self, rows: sources.Rows, column: sources.Column) -> Column:
        """Encode this attribute's values in `rows`. `column` says how they are stored."""
        values = rows.table.column(self.name)
        if values.null_count < len(values):
            _check_type(column, self.kind)
        if not self.is_number:
            return self.with_declared_levels(coded_of(values, rows.unparsed.get(self.name)))
        numbers = numbers_of(values, self.origin)
        if self.logged:
            numbers = signed_log(numbers)
        return numbers if self.period is None else wrapped(numbers, self.period, self.origin)

    def with_declared_levels(self, coded: Coded) -> Coded:
        """`coded` with the declared levels as its labels, where there are any."""
        if self.form == "edit":
            check_compared(self.name, coded.labels)
        if self.levels is None:
            return coded
        levels = text_array(self.levels)
        places = values_of(pc.index_in(coded.labels, value_set=levels), np.int32, MISSING)
        if (places == MISSING).any():
            unlisted = [coded.labels[i].as_py() for i in np.flatnonzero(places == MISSING)[:1000]]
            key = "order" if self.form == "steps" else "levels"
            raise DataError(
                f'Attribute "{self.name}" holds {listed(unlisted)}, which its {key} '
                f"({listed(self.levels, 12)}) leaves out. Add it there, or filter those rows out."
            )
        return Coded(np.append(places, np.int32(MISSING))[coded.codes], levels)


def coding_for(
    column: sources.Column, kind: Kind, settings: Attribute, values: pa.ChunkedArray
) -> Coding:
    """The coding that `settings` ask for, after checking that they suit the kind."""
    if values.null_count < len(values):
        _check_type(column, kind)
    check_settings(column.name, kind, settings)
    rule = attribute_kind(kind).difference(settings)
    coding = Coding(column.name, kind, column.type, rule.form, 0, rule.logged, rule.period)
    if coding.is_number:
        return coding if rule.logged else replace(coding, origin=origin_of(values))
    if rule.levels is None:
        return coding
    levels = tuple(level_label(level, column.type) for level in rule.levels)
    if len(set(levels)) < len(levels):
        twice = dict.fromkeys(level for i, level in enumerate(levels) if level in levels[:i])
        raise SpecError(f'Attribute "{column.name}" lists {listed(twice)} more than once.')
    return replace(coding, levels=levels)


def level_label(level: object, stored: sources.ValueType) -> str:
    """A declared level's label, so that "1.0" and 1 both name the number 1."""
    if stored == "boolean":
        return {"0": "false", "1": "true"}.get(label_of(level), label_of(level).lower())
    if stored in NUMBER_TYPES and isinstance(level, str):
        for number in (int, float):
            with suppress(ValueError):
                return label_of(number(level))
    return label_of(level)


def _check_type(column: sources.Column, kind: Kind) -> None:
    if column.type == "other":
        raise DataError(
            f'Column "{column.name}" holds {column.declared or "values"}, which has no '
            "difference. Leave it out of the attributes."
        )
    if column.type not in attribute_kind(kind).value_types:
        raise DataError(
            f'Column "{column.name}" holds {_NOUNS.get(column.type, column.type)}, so its kind '
            f'cannot be "{kind}". Choose from {listed(kinds_for(column.type))}.'
        )
