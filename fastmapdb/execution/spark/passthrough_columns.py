"""Carrying columns of any Spark type through `mapInArrow`, and back to that type."""

from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql import types

_AS_TEXT = ("YearMonthIntervalType", "CalendarIntervalType")  # By name: pyspark 3.5 lacks one.
_ADDED_TYPES = {
    pa.float64(): types.DoubleType(),
    pa.int64(): types.LongType(),
    pa.bool_(): types.BooleanType(),
    pa.large_string(): types.StringType(),
}


def mapped_in_arrow(
    rows: Any, function: Callable[..., Any], kept: int, added: Sequence[pa.Field]
) -> Any:
    """`function` over `rows`. It gives their first `kept` columns, then those `added`."""
    new = [types.StructField(field.name, _ADDED_TYPES[field.type]) for field in added]
    sent = _cast(rows, [_arrow_safe_type(field.dataType) for field in rows.schema])
    mapped = sent.mapInArrow(function, types.StructType([*sent.schema[:kept], *new]))
    return _cast(mapped, [field.dataType for field in (*rows.schema[:kept], *new)])


def _cast(rows: Any, wanted: Sequence[Any]) -> Any:
    if [field.dataType for field in rows.schema] == list(wanted):
        return rows
    pairs = zip(rows.columns, wanted, strict=True)
    return rows.select([rows[name].cast(kind).alias(name) for name, kind in pairs])


def _arrow_safe_type(kind: Any) -> Any:
    """A type that Arrow has, and that holds every value of `kind`."""
    if type(kind).__name__ in _AS_TEXT:
        return types.StringType()
    if isinstance(kind, types.ArrayType):
        return types.ArrayType(_arrow_safe_type(kind.elementType), kind.containsNull)
    if isinstance(kind, types.MapType):
        keys, values = _arrow_safe_type(kind.keyType), _arrow_safe_type(kind.valueType)
        return types.MapType(keys, values, kind.valueContainsNull)
    if isinstance(kind, types.StructType):
        repeats = len(set(kind.names)) < len(kind.names)
        fields = [
            types.StructField(
                f"f{place}" if repeats else field.name,
                _arrow_safe_type(field.dataType),
                field.nullable,
                field.metadata,
            )
            for place, field in enumerate(kind)
        ]
        return types.StructType(fields)
    return kind
