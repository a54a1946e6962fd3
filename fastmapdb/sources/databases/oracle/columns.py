"""What each of Oracle's column types is read as."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlglot import exp

from fastmapdb.sources.databases.oracle.sql import ORACLE, fetched_as, seconds_in
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import StoredColumn
from fastmapdb.sources.sql.statement import Sql, call, case, constant, is_null, select, stored

_COMPARED_CHARACTERS = 1000  # Of up to 4 bytes each, in the 4,000 that a VARCHAR2 holds.
_COLUMNS_PER_SCAN = 400
_UNCONSTRAINED = -127  # The scale of a plain NUMBER or a FLOAT.
_DECLARED = {
    "VARCHAR": "VARCHAR2",
    "NVARCHAR": "NVARCHAR2",
    "TIMESTAMP_TZ": "TIMESTAMP WITH TIME ZONE",
    "TIMESTAMP_LTZ": "TIMESTAMP WITH LOCAL TIME ZONE",
    "INTERVAL_DS": "INTERVAL DAY TO SECOND",
    "INTERVAL_YM": "INTERVAL YEAR TO MONTH",
    "LONG_RAW": "LONG RAW",
}


@dataclass(frozen=True)
class _DriverColumn:
    name: str
    kind: str
    precision: int
    scale: int
    value: Sql

    @property
    def declared(self) -> str:
        if self.kind != "NUMBER" or not self.precision:
            return _DECLARED.get(self.kind, self.kind)
        if self.scale == _UNCONSTRAINED:
            return f"FLOAT({self.precision})"
        return f"NUMBER({self.precision}{f',{self.scale}' if self.scale else ''})"


def stored_columns(
    description: Sequence[Any], keys: set[str], first_row: Callable[[Sql], Sequence[Any]]
) -> list[StoredColumn]:
    """The columns of a cursor's `description`. A scan settles what a type leaves open."""
    columns = [
        _DriverColumn(
            item[0], item[1].name.removeprefix("DB_TYPE_"), item[4] or 0, item[5] or 0, stored(n)
        )
        for n, item in enumerate(description)
    ]
    checks = [
        (n, query) for n, column in enumerate(columns) if (query := _cell_check(column)) is not None
    ]
    needs: dict[int, int | None] = {}
    for start in range(0, len(checks), _COLUMNS_PER_SCAN):
        places, aggregates = zip(*checks[start : start + _COLUMNS_PER_SCAN], strict=True)
        needs.update(zip(places, first_row(select(aggregates)), strict=True))
    return [
        StoredColumn(
            column.name,
            *_read_as(column, needs.get(place)),
            column.declared,
            column.name in keys,
            single=column.kind == "BINARY_FLOAT",
        )
        for place, column in enumerate(columns)
    ]


_PLAIN, _WIDE, _FRACTION = range(3)


def _cell_check(column: _DriverColumn) -> Sql | None:
    """An aggregate for the widest type that any cell needs: `_PLAIN`, `_WIDE` or `_FRACTION`."""
    value = column.value
    tests: dict[int, Sql]
    if column.kind == "DATE":
        tests = {_FRACTION: value.neq(ORACLE.day(value))}
    elif column.kind != "NUMBER" or _has_fraction(column):
        return None
    elif (column.precision, column.scale) == (1, 0):
        tests = {_WIDE: value.neq(value * value)}  # Neither 0 nor 1.
    elif column.precision and column.precision - column.scale <= 18:
        return None
    else:
        tests = {
            _FRACTION: value.neq(call("TRUNC", value)),
            _WIDE: exp.GT(this=exp.Abs(this=value), expression=constant(2**63 - 1)),
        }
    branches = [(test, constant(need)) for need, test in tests.items()]
    return exp.Max(this=case(*branches, (exp.Not(this=is_null(value)), constant(_PLAIN))))


def _has_fraction(column: _DriverColumn) -> bool:
    return column.scale > 0 or (column.scale == _UNCONSTRAINED and column.precision > 0)


def _read_as(column: _DriverColumn, need: int | None) -> tuple[Form, Sql]:
    value = column.value
    match column.kind:
        case "NUMBER" if _has_fraction(column) or need == _FRACTION:
            # The driver rounds the decimal digits to the nearest float.
            return "number", fetched_as(value, ORACLE.cast(value, "number"))
        case "NUMBER" if (column.precision, column.scale) == (1, 0):
            return "boolean" if need == _PLAIN else "integer", value
        case "NUMBER" if need == _WIDE:  # Typed like text, so that none is rounded.
            return "text", call("TO_CHAR", value, constant("TM9"))
        case "NUMBER":
            return "integer", value
        case "BINARY_DOUBLE" | "BINARY_FLOAT":
            return "number", ORACLE.cast(value, "number")
        case "DATE":
            return "timestamp" if need == _FRACTION else "date", value
        case "TIMESTAMP":
            return "timestamp", value
        case "TIMESTAMP_TZ" | "TIMESTAMP_LTZ":
            # The drivers drop an offset, and oracledb's thin mode refuses a named zone.
            return "instant", call("SYS_EXTRACT_UTC", value)
        case "INTERVAL_DS":
            return "number", seconds_in(value)
        case "INTERVAL_YM":
            return "number", seconds_in(value, {"YEAR": 31_557_600, "MONTH": 2_592_000})
        case "BOOLEAN":
            return "boolean", case((value, constant(1)), (exp.Not(this=value), constant(0)))
        case "VARCHAR":
            return "text", value
        case "CHAR":
            return "text", call("RTRIM", value)
        case "NVARCHAR" | "NCHAR":  # CASE and IN refuse to mix the two character sets.
            value = call("RTRIM", value) if column.kind == "NCHAR" else value
            return "text", fetched_as(value, call("TO_CHAR", value))
        case "ROWID" | "UROWID":
            return "text", ORACLE.cast(value, "text")
        case "CLOB" | "NCLOB":
            return "text", _long_text(value)
        case "JSON":
            return "other", _long_text(exp.var(f"JSON_SERIALIZE({value.name} RETURNING CLOB)"))
        case "XMLTYPE":
            return "other", _long_text(exp.var(f"XMLSERIALIZE(CONTENT {value.name} AS CLOB)"))
        case "RAW":
            return "other", call("RAWTOHEX", value)
        case "BLOB":
            start = call("DBMS_LOB.SUBSTR", value, constant(_COMPARED_CHARACTERS), constant(1))
            return "other", fetched_as(value, call("RAWTOHEX", start))
    # Objects, vectors and the obsolete LONG, which no expression may use.
    return "other", constant(f"({column.declared} not read)")


def _long_text(value: Sql) -> Sql:
    """Oracle cannot compare, sort or group a CLOB, so its start stands in for it there."""
    start = call("SUBSTR", value, constant(1), constant(_COMPARED_CHARACTERS))
    filled = exp.GT(this=call("LENGTH", value), expression=constant(0))
    return fetched_as(case((filled, value)), call("TO_CHAR", start))
