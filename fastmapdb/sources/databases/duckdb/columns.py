"""How each of DuckDB's types is read."""

import re

from sqlglot import exp

from fastmapdb.sources.databases.duckdb.sql import DUCKDB
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import StoredColumn
from fastmapdb.sources.sql.statement import Sql, call, case, constant


def stored_column(name: str, declared: str, value: Sql, key: bool) -> StoredColumn:
    base = "nested" if declared.endswith("]") else declared.partition("(")[0]
    decimal = re.fullmatch(r"DECIMAL\((\d+), ?(\d+)\)", declared)
    form: Form
    if re.fullmatch("U?(TINYINT|SMALLINT|INTEGER)|BIGINT", base) or (
        decimal and decimal[2] == "0" and int(decimal[1]) <= 18
    ):
        form, value = "integer", DUCKDB.cast(value, "integer")
    elif decimal and decimal[2] != "0":
        form, value = "number", _nearest_double(value, int(decimal[1]), int(decimal[2]))
    elif base in ("FLOAT", "DOUBLE"):
        form, value = "number", DUCKDB.cast(value, "number")
    elif base == "DATE" or base.startswith("TIMESTAMP"):
        zoned = "ZONE" in declared or "TZ" in declared
        form = "date" if base == "DATE" else "instant" if zoned else "timestamp"
        value = DUCKDB.cast(value, form)
        value = case((call("isfinite", value), value))
    elif base == "INTERVAL" or base.startswith("TIME"):
        form, value = "number", DUCKDB.seconds(value)
    elif base == "BOOLEAN":
        form = "boolean"
    elif re.fullmatch('VARCHAR.*|ENUM|UUID|"?NULL"?|UBIGINT|U?HUGEINT|BIGNUM|DECIMAL', base):
        # Wide integers are typed like text: as integers where they fit, and never rounded.
        form, value = "text", DUCKDB.cast(value, "text")
    else:
        form = "other"
    return StoredColumn(name, form, value, declared, key or base == "UUID", single=base == "FLOAT")


def _nearest_double(decimal: Sql, precision: int, scale: int) -> Sql:
    """The direct cast is exact up to 15 digits. Longer values go through text, which is slow."""
    direct = DUCKDB.cast(decimal, "number")
    if precision <= 15:
        return direct
    spelt = DUCKDB.cast(DUCKDB.cast(decimal, "text"), "number")
    if scale > 15:
        return spelt
    short = exp.LT(this=call("abs", decimal), expression=constant(10 ** (15 - scale)))
    return case((short, direct), otherwise=spelt)
