"""Values written into SQL that a person is to run, in each database's own way."""

import math
from datetime import date, datetime, time
from decimal import Decimal

from sqlglot import exp

from fastmapdb.sources.databases.mysql.sql import literal as mysql_literal
from fastmapdb.sources.databases.spark.sql import literal

_DOUBLE_MARKS = {"duckdb": "e0", "oracle": "d"}  # Without them, a literal is a decimal.


def sql_literal(value: object, dialect: str) -> str:
    """`value` as the dialect of this name reads it."""
    if dialect == "spark":
        return literal(value)
    if dialect == "mysql":
        return mysql_literal(value)
    match value:
        case None:
            return "NULL"
        case bool():
            return exp.Boolean(this=value).sql(dialect)
        case float() if math.isfinite(value):
            text, mark = repr(float(value)), _DOUBLE_MARKS.get(dialect, "")
            text += "" if mark == "e0" and "e" in text else mark
        case int() | Decimal():
            text = str(value)
        case datetime():
            zoned = value.tzinfo is not None and dialect != "oracle"
            return f"{'TIMESTAMPTZ' if zoned else 'TIMESTAMP'} '{value.isoformat(' ')}'"
        case date() | time():
            return f"{'DATE' if isinstance(value, date) else 'TIME'} '{value.isoformat()}'"
        case _:
            return exp.Literal.string(str(value)).sql(dialect)
    return f"({text})" if text.startswith("-") else text  # "--" would start a comment.
