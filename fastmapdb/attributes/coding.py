"""How an attribute's values become the column that the kernels read."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from msgspec import Struct

from distances.buffers import text_array, values_of
from distances.columns import MISSING, Coded, Column
from distances.metric import Form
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
from fastmapdb.sources import interface
from fastmapdb.spec import Attribute, Kind

_STORED_AS: dict[Kind, tuple[interface.ValueType, ...]] = {
    "numeric": ("integer", "number", "money", "boolean"),
    "currency": ("integer", "number", "money"),
    "date": ("date",),
    "string": ("integer", "number", "money", "boolean", "date", "text"),
    "categorical": ("integer", "number", "money", "boolean", "date", "text"),
}
_HOLDS = {"integer": "whole numbers", "number": "numbers", "date": "dates", "boolean": "booleans"}


class Coding(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """Everything that decides an attribute's encoded values, and nothing that only scales them."""

    name: str
    kind: Kind
    type: interface.ValueType
    form: Form
    origin: int = 0
    logged: bool = False
    period: float | None = None
    levels: tuple[str, ...] | None = None

    @property
    def is_number(self) -> bool:
        return self.form in ("line", "circle")

    def encode(self, rows: interface.Rows, column: interface.Column) -> Column:
        """This attribute's column for `rows`, which hold it as `column`."""
        values = rows.table.column(self.name)
        if values.null_count < len(values):
            _check_type(column, self.kind)
        if not self.is_number:
            return self.levelled(coded_of(values, rows.unparsed.get(self.name)))
        numbers = numbers_of(values, self.origin)
        if self.logged:
            numbers = signed_log(numbers)
        return numbers if self.period is None else wrapped(numbers, self.period, self.origin)

    def levelled(self, coded: Coded) -> Coded:
        """`coded` with the declared levels as its labels, where there are any."""
        if self.form == "edit":
            check_compared(self.name, coded.labels)
        if self.levels is None:
            return coded
        levels = text_array(self.levels)
        places = values_of(pc.index_in(coded.labels, value_set=levels), np.int32, MISSING)
        if (places == MISSING).any():
            strangers = [coded.labels[i].as_py() for i in np.flatnonzero(places == MISSING)[:1000]]
            key = "order" if self.form == "steps" else "levels"
            raise DataError(
                f'Attribute "{self.name}" holds {listed(strangers)}, which its {key} '
                f"({listed(self.levels, 12)}) leaves out. Add it there, or filter those rows out."
            )
        return Coded(np.append(places, np.int32(MISSING))[coded.codes], levels)


def coding_for(
    column: interface.Column, kind: Kind, settings: Attribute, values: pa.ChunkedArray
) -> Coding:
    """The coding that `settings` ask for, after checking that they suit the kind."""
    if values.null_count < len(values):
        _check_type(column, kind)
    check_settings(column.name, kind, settings)
    if kind in ("numeric", "currency", "date"):
        logged = settings.transform == "log"
        period = None if settings.period is None else float(settings.period)
        form: Form = "line" if period is None else "circle"
        origin = 0 if logged else origin_of(values)
        return Coding(column.name, kind, column.type, form, origin, logged, period)
    declared = settings.order or settings.levels
    levels = None if declared is None else tuple(level_label(own, column.type) for own in declared)
    if levels is not None and len(set(levels)) < len(levels):
        twice = dict.fromkeys(level for i, level in enumerate(levels) if level in levels[:i])
        raise SpecError(f'Attribute "{column.name}" lists {listed(twice)} more than once.')
    if kind == "string":
        form = "edit"
    else:
        form = "steps" if settings.order else "equality" if settings.matrix is None else "matrix"
    return Coding(column.name, kind, column.type, form, levels=levels)


def kinds_for(stored: interface.ValueType) -> list[Kind]:
    """The kinds that values of this type can have."""
    return [kind for kind, types in _STORED_AS.items() if stored in types]


def level_label(level: object, stored: interface.ValueType) -> str:
    """A declared level's label, so that "1.0" and 1 both name the number 1."""
    if stored == "boolean":
        return {"0": "false", "1": "true"}.get(label_of(level), label_of(level).lower())
    if stored in ("integer", "number", "money") and isinstance(level, str):
        for number in (int, float):
            with suppress(ValueError):
                return label_of(number(level))
    return label_of(level)


def _check_type(column: interface.Column, kind: Kind) -> None:
    if column.type == "other":
        raise DataError(
            f'Column "{column.name}" holds {column.declared or "values"}, which has no '
            "difference. Leave it out of the attributes."
        )
    if column.type not in _STORED_AS[kind]:
        raise DataError(
            f'Column "{column.name}" holds {_HOLDS.get(column.type, column.type)}, so its kind '
            f'cannot be "{kind}". Choose from {listed(kinds_for(column.type))}.'
        )
