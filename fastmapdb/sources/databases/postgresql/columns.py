"""How each of PostgreSQL's types is read."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlglot import exp

from fastmapdb.sources.databases.postgresql.sql import POSTGRESQL
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import StoredColumn
from fastmapdb.sources.sql.statement import Sql, case, cast, constant, stored


def stored_columns(
    description: Sequence[Any], types: Mapping[int, Sequence[Any]], keys: Collection[str]
) -> list[StoredColumn]:
    """The columns of a result. `types` has each type's name, category, spelling and labels."""
    return [
        _stored(column, types[column.type_code], stored(place), column.name in keys)
        for place, column in enumerate(description)
    ]


def _in_range(moment: Sql, form: Form) -> Sql:
    """Whether a date is in Python's years, 1 to 9999. Infinity is the usual one that is not."""
    last = constant("9999-12-31" if form == "date" else "9999-12-31 23:59:59.999999")
    return exp.Between(this=moment, low=constant("0001-01-01"), high=last)


def _stored(column: Any, facts: Sequence[Any], value: Sql, key: bool) -> StoredColumn:
    """How to read one column. A domain is read as its base type."""
    kind, category, declared, labels = facts
    far = None
    form: Form
    whole = kind == "numeric" and column.scale == 0
    if whole:
        value = exp.Nullif(this=value, expression=constant("NaN"))
    if kind in ("int2", "int4", "int8", "oid") or (whole and column.precision <= 18):
        form, value = "integer", POSTGRESQL.cast(value, "integer")
    elif kind in ("float4", "float8", "numeric", "money") and not whole:
        exact = cast(value, "numeric") if kind == "money" else value
        form, value = "number", POSTGRESQL.cast(exact, "number")
    elif kind in ("date", "timestamp", "timestamptz"):
        form = "date" if kind == "date" else "timestamp" if kind == "timestamp" else "instant"
        far = case((exp.not_(_in_range(value, form)), POSTGRESQL.cast(value, "text")))
        value = case((_in_range(value, form), value))
    elif kind in ("interval", "time", "timetz"):
        form, value = "number", POSTGRESQL.seconds(value)
    elif kind == "bool":
        form = "boolean"
    elif kind == "bytea":
        form = "other"
    else:
        # Strings, enums and addresses. Wide integers are typed like text, so none is rounded.
        is_text = category in "SEI" or kind in ("uuid", "char", "unknown", "numeric")
        form, value = "text" if is_text else "other", POSTGRESQL.cast(value, "text")
    key = key or kind == "uuid"
    money, single, order = kind == "money", kind == "float4", tuple(labels)
    return StoredColumn(
        column.name, form, value, declared, key, money, single, far=far, order=order
    )
