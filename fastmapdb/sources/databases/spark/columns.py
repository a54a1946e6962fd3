"""How each of Spark's types is read."""

from typing import Any

from sqlglot import exp

from fastmapdb.sources.databases.spark.sql import SPARK, in_utc, seconds_in
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import StoredColumn
from fastmapdb.sources.sql.statement import Sql, call, case, cast, constant

# Python has no other years. In microseconds since 1970, for instants.
_YEARS = ("0001-01-01", "9999-12-31 23:59:59.999999")
_INSTANTS = (-62_135_596_800_000_000, 253_402_300_799_999_999)
_SECONDS_IN = {"YEAR": 31_557_600, "MONTH": 2_592_000, "HOUR": 3600, "MINUTE": 60, "SECOND": 1}
_PLAIN = {
    *("Binary", "Boolean", "Byte", "Date", "DayTimeInterval", "Decimal", "Double", "Float"),
    *("Integer", "Long", "Null", "Short", "String", "TimestampNTZ", "Timestamp"),
}


def stored_column(name: str, type_: Any, value: Sql) -> StoredColumn:
    """The column of this `pyspark.sql.types.DataType`, whose cells are `value`."""
    kind = _kind(type_)
    form: Form
    whole = kind == "Decimal" and type_.scale == 0
    if kind in ("Byte", "Short", "Integer", "Long") or (whole and type_.precision <= 18):
        form, value = "integer", SPARK.cast(value, "integer")
    elif kind in ("Float", "Double", "Decimal") and not whole:
        form, value = "number", SPARK.cast(value, "number")
    elif kind == "Date" or kind.startswith("TimestampNTZ"):
        form = "date" if kind == "Date" else "timestamp"
        value = SPARK.cast(value, form)
        value = _within(value, [SPARK.cast(constant(end), form) for end in _YEARS], value)
    elif kind.startswith("Timestamp"):
        form, value = "instant", cast(value, "TIMESTAMP_LTZ")
        value = _within(call("unix_micros", value), [*map(constant, _INSTANTS)], in_utc(value))
    elif kind == "DayTimeInterval":
        form, value = "number", seconds_in(value)
    elif kind == "YearMonthInterval":
        form, value = "number", _seconds(cast(value, "INTERVAL YEAR TO MONTH"), "YEAR", "MONTH")
    elif kind == "Time":
        form, value = "number", _seconds(value, "HOUR", "MINUTE", "SECOND")
    elif kind == "Boolean":
        form = "boolean"
    elif kind in ("String", "Char", "Varchar", "Null", "Decimal"):
        # Wide integers are typed like text, so none is rounded.
        form, value = "text", SPARK.cast(value, "text")
        if getattr(type_, "collation", None) not in (None, SPARK.code_point_order):
            value = exp.paren(exp.Collate(this=value, expression=exp.var(SPARK.code_point_order)))
    else:
        form, value = "other", value if _fits_arrow(type_) else SPARK.cast(value, "text")
    return StoredColumn(name, form, value, type_.simpleString(), single=kind == "Float")


def _kind(type_: Any) -> str:
    return type(type_).__name__.removesuffix("Type")


def _within(subject: Sql, ends: list[Sql], value: Sql) -> Sql:
    return case((exp.Between(this=subject.copy(), low=ends[0], high=ends[1]), value))


def _seconds(value: Sql, *units: str) -> Sql:
    total, *others = (
        SPARK.cast(call("date_part", constant(unit), value.copy()), "number")
        * constant(_SECONDS_IN[unit])
        for unit in units
    )
    return exp.paren(sum(others, total))


def _fits_arrow(type_: Any) -> bool:
    """Whether Arrow has an equivalent type. Variants, ML vectors and such come as text."""
    match _kind(type_):
        case "Array":
            return _fits_arrow(type_.elementType)
        case "Map":
            return _fits_arrow(type_.keyType) and _fits_arrow(type_.valueType)
        case "Struct":
            unique = 0 < len(set(type_.names)) == len(type_.names)
            return unique and all(_fits_arrow(field.dataType) for field in type_)
    return _kind(type_) in _PLAIN
