"""Spark SQL, spelt so that no setting of the session changes its meaning.

The session may be the user's, with any time zone, with ANSI mode on or off, and with either way of
reading backslashes. So instants are plain timestamps in UTC, and awkward text is written as bytes.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime

from sqlglot import exp

from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.statement import (
    Origin,
    Sampleable,
    Sql,
    Statement,
    bound,
    call,
    case,
    cast,
    constant,
    named,
    render,
    replace_nodes,
)

MOST_ROWS = 2**31 - 1  # The largest LIMIT.
_MOST_CASE_EDGES = 32  # With more, nested CASEs make too long a statement.
_EPOCH = "TIMESTAMP_NTZ '1970-01-01 00:00:00'"
_MICROSECOND = "INTERVAL '0.000001' SECOND"
# Spark reads \ and '' by a setting, and replaces ${name} even within quotes.
_NEEDS_HEX = re.compile(r"[\\'\x00-\x1f]|\$\{")
# These give an ISO time without a zone that of UTC.
_IN_UTC = (("^(.{10})$", r"\1 00:00"), ("^(.{16})$", r"\1:00"), ("^(.{11}[0-9:.]+)$", r"\1Z"))


@dataclass(frozen=True)
class SparkStatement(Statement):
    """A statement that keeps its tree, since the engine runs some shapes in better ways."""

    query: Sql = field(kw_only=True, compare=False)
    origin: Origin = field(kw_only=True, compare=False)


class SparkDialect(Dialect):
    def statement(self, query: Sql, origin: Origin) -> SparkStatement:
        rendered = render(self.rewritten(query), self.name, origin)
        return SparkStatement(rendered.pieces, rendered.values, query=query.copy(), origin=origin)

    def rewritten(self, query: Sql) -> Sql:
        return replace_nodes(query.copy(), _replacement)

    def row_order(self) -> Sql:
        return call("monotonically_increasing_id")  # A window would use a single partition.

    def month_start(self, moment: Sql) -> Sql:
        return call("trunc", self.cast(moment, "date"), constant("MM"))

    def block_sample(self, table: Sampleable, share: float) -> str:
        return f"SELECT {table.columns} FROM {table.name} TABLESAMPLE ({100 * share:.8f} PERCENT)"

    def parse(self, text: Sql, form: Form) -> Sql:
        if form == "instant":
            return in_utc(_try_cast(self.edited(text, _IN_UTC), "TIMESTAMP_LTZ"))
        return _try_cast(text, self.types[form])

    def parse_or_null(self, text: Sql, form: Form) -> Sql | None:
        value = self.parse(text, form)
        # The marker "NaN" is a valid double.
        return call("nanvl", value, self.cast(exp.Null(), form)) if form == "number" else value

    def matches(self, text: Sql, pattern: str) -> Sql:
        # In Java, $ also matches before a last line break, and without (?d) there are five kinds.
        return call(self.regex_function, text, constant(f"(?d)^({pattern})\\z"))

    def substitute(self, text: Sql, pattern: str, replacement: str) -> Sql:
        return super().substitute(text, pattern, re.sub(r"\\(\d)", r"$\1", replacement))

    def serial_date(self, days: Sql, form: Form) -> Sql:
        seconds = self.cast(call("round", exp.paren(days) * constant(86_400)), "integer")
        start = exp.var("TIMESTAMP_NTZ '1899-12-30 00:00:00'")
        return self.cast(start + seconds * exp.var("INTERVAL '1' SECOND"), form)

    def contains(self, text: Sql, part: Sql) -> Sql:
        return call("contains", text, part)

    def by_code_point(self, text: Sql) -> Sql:
        return text  # A column with a collation loses it as it is read.

    def edges_passed(self, number: Sql, edges: Sequence[float]) -> Sql:
        if len(edges) <= _MOST_CASE_EDGES:
            return super().edges_passed(number, edges)
        # A binary search in halving steps. An edge beyond the array is null, and is not passed.
        steps = [1 << bit for bit in reversed(range(len(edges).bit_length()))]
        ahead = named("passed") + named("step")
        edge = call("try_element_at", call("array", *(bound(float(e)) for e in edges)), ahead)
        onward = case((edge <= number, ahead.copy()), otherwise=named("passed"))
        names = [exp.to_identifier(name) for name in ("passed", "step")]
        search = exp.Lambda(this=onward, expressions=names)
        return call("aggregate", call("array", *map(constant, steps)), constant(0), search)

    def seconds(self, moment: Sql) -> Sql:
        return seconds_in(_since_1970(moment))

    def moment(self, value: date) -> Sql:
        form: Form = "timestamp" if isinstance(value, datetime) else "date"
        return self.cast(constant(_iso(value)), form)


SPARK = SparkDialect(
    name="spark",
    types={
        "integer": "BIGINT",
        "number": "DOUBLE",
        "date": "DATE",
        "timestamp": "TIMESTAMP_NTZ",
        "instant": "TIMESTAMP_NTZ",
        "boolean": "BOOLEAN",
        "text": "STRING",
    },
    code_point_order="UTF8_BINARY",
    regex_function="regexp_like",
    find_function="instr",
    trim_function="btrim",
    block_rows=1,
)


def in_utc(zoned: Sql) -> Sql:
    """A TIMESTAMP_LTZ as a plain timestamp in UTC."""
    return exp.paren(exp.var(_EPOCH) + call("unix_micros", zoned) * exp.var(_MICROSECOND))


def seconds_in(interval: Sql) -> Sql:
    """The length of an interval of days and times."""
    return exp.paren(exp.Div(this=_microseconds(interval), expression=constant(1e6), typed=True))


def literal(value: object) -> str:
    """A value as Spark SQL."""
    match value:
        case None:
            return "NULL"
        case bool():
            return str(value).upper()
        case int():
            return f"({value})"
        case float():
            return f"CAST('{float(value)!r}' AS DOUBLE)"
        case date():
            return f"{'TIMESTAMP_NTZ' if isinstance(value, datetime) else 'DATE'} '{_iso(value)}'"
        case str() if _NEEDS_HEX.search(value):
            return f"CAST(X'{value.encode().hex()}' AS STRING)"
        case str():
            return f"'{value}'"
    raise TypeError(f"Spark has no literal for a {type(value).__name__}.")


def is_position(node: object) -> bool:
    """Whether this numbers the rows as they come, as in `row_position`."""
    return (
        isinstance(node, exp.Window)
        and isinstance(node.this, exp.RowNumber)
        and not (node.args.get("order") or node.args.get("partition_by"))
    )


def _iso(value: date) -> str:
    if not isinstance(value, datetime):
        return value.isoformat()
    return (value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value).isoformat(" ")


def _since_1970(moment: Sql) -> Sql:
    return SPARK.cast(moment, "timestamp") - exp.var(_EPOCH)


def _microseconds(interval: Sql) -> Sql:
    return call("div", interval, exp.var(_MICROSECOND))


def _try_cast(text: Sql, to: str) -> Sql:
    return exp.TryCast(**cast(text, to).args)


def _replacement(node: object) -> Sql | None:
    """The replacement for a node that Spark would refuse or misread; None for any other."""
    match node:
        case exp.Literal() if node.is_string:
            return exp.var(literal(node.name))
        case exp.Literal() if not node.is_int:
            return exp.var(f"{node.name}D")  # It would be a decimal.
        case exp.Literal() if isinstance(node.parent, exp.Mul):
            return exp.var(f"{node.name}L")  # A product of two INTs has only 32 bits.
        case exp.Limit() if node.expression.is_int and int(node.expression.name) > MOST_ROWS:
            return exp.Limit(expression=constant(MOST_ROWS))
        case exp.Window(this=exp.RowNumber() | exp.DenseRank() | exp.Rank()):
            if not node.args.get("order"):
                node.set("order", exp.Order(expressions=[call("monotonically_increasing_id")]))
            return SPARK.cast(node, "integer")
    return None
