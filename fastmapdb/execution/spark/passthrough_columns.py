"""Carrying columns of any Spark type through `mapInArrow`, and back to that type."""

from collections.abc import Callable, Sequence
from typing import Any

from pyspark.sql import types

_AS_TEXT = (types.YearMonthIntervalType, types.CalendarIntervalType)


def mapped_in_arrow(
    rows: Any, function: Callable[..., Any], kept: int, added: Sequence[str]
) -> Any:
    """`function` over `rows`. It gives their first `kept` columns, then the doubles `added`."""
    numbers = [types.StructField(name, types.DoubleType()) for name in added]
    sent = _cast(rows, [_arrow_safe_type(field.dataType) for field in rows.schema])
    mapped = sent.mapInArrow(function, types.StructType([*sent.schema[:kept], *numbers]))
    return _cast(mapped, [field.dataType for field in (*rows.schema[:kept], *numbers)])


def _cast(rows: Any, wanted: Sequence[Any]) -> Any:
    if [field.dataType for field in rows.schema] == list(wanted):
        return rows
    pairs = zip(rows.columns, wanted, strict=True)
    return rows.select([rows[name].cast(kind).alias(name) for name, kind in pairs])


def _arrow_safe_type(kind: Any) -> Any:
    """A type that Arrow has, and that holds every value of `kind`."""
    if isinstance(kind, _AS_TEXT):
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
