"""DuckDB's SQL."""

from collections.abc import Sequence

from sqlglot import exp

from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.statement import (
    Sampleable,
    Sql,
    bound,
    call,
    case,
    cast,
    constant,
    named,
    share_between,
)


class DuckDBDialect(Dialect):
    def block_sample(self, table: Sampleable, share: float) -> str:
        sample = f"TABLESAMPLE SYSTEM ({100 * share:.8f} PERCENT)"
        return f"SELECT {table.columns} FROM {table.name} {sample}"

    def bucket(self, number: Sql, low: Sql, high: Sql, count: int) -> Sql:
        return self.cast(call("floor", share_between(number, low, high, count)), "integer")

    def edges_passed(self, number: Sql, edges: Sequence[float]) -> Sql:
        # A binary search in halving steps. An edge beyond the list is null, and is not passed.
        steps = [0, *(1 << bit for bit in reversed(range(len(edges).bit_length())))]
        ahead = exp.Add(this=named("passed"), expression=named("step"))
        edge = call("list_extract", cast(bound(str(list(edges))), "DOUBLE[]"), ahead)
        onward = case((exp.LTE(this=edge, expression=number), ahead), otherwise=named("passed"))
        names = [exp.to_identifier(name) for name in ("passed", "step")]
        search = exp.Lambda(this=onward, expressions=names, colon=True)
        return call("list_reduce", call("list_value", *map(constant, steps)), search)

    def substitute(self, text: Sql, pattern: str, replacement: str) -> Sql:
        return call("regexp_replace", text, *map(constant, (pattern, replacement, "g")))

    def finite(self, number: Sql) -> Sql:
        # A comparison would be settled from a Parquet file's statistics, which leave NaN out.
        return case((call("isfinite", number), number))

    def is_infinite(self, number: Sql) -> Sql:
        return call("isinf", number)

    def parse_or_null(self, text: Sql, form: Form) -> Sql | None:
        value = exp.TryCast(**self.cast(text, form).args)
        if form == "number":  # The marker "NaN" is a valid double.
            return call("nullif", value, self.cast(constant("NaN"), form))
        return value

    def trim(self, text: Sql) -> Sql:
        # Trimming a set of characters is slow, and few cells need it.
        padded = call(self.regex_function, text, constant(r"^[\s\xa0]|[\s\xa0]$"))
        return case((padded, super().trim(text)), otherwise=text)


DUCKDB = DuckDBDialect(
    name="duckdb",
    types={
        "integer": "BIGINT",
        "number": "DOUBLE",
        "date": "DATE",
        "timestamp": "TIMESTAMP",
        "instant": "TIMESTAMPTZ",
        "boolean": "BOOLEAN",
        "text": "VARCHAR",
    },
    code_point_order="C",
    regex_function="regexp_matches",
    find_function="strpos",
    trim_function="trim",
    block_rows=2048,
    clock_types=("time", "time_ns", "time with time zone"),
)
