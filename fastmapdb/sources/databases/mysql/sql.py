"""The SQL of MySQL and MariaDB.

Booleans are 0 and 1 here, instants are plain times in UTC, and no number is NaN or infinite.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime

from sqlglot import exp, tokenize

from fastmapdb.base.errors import SpecError
from fastmapdb.sources.notations.text_rules import PADDING, Form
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
    replace_nodes,
    share_between,
)

# A subquery with a limit is planned on its own, and keeps its ORDER BY.
_ALL_ROWS = 2**63 - 1
_STRETCHES = 500
# A run of keys at a random place in each stretch. _rowid is a table's integer primary key.
_RUNS = """SELECT t.* FROM (WITH RECURSIVE fastmapdb_runs(place) AS (
SELECT 0 UNION ALL SELECT place + 1 FROM fastmapdb_runs WHERE place + 1 < {stretches})
SELECT low + width * (place + (1 - {share}) * RAND()) AS low, width * {share} AS length
FROM fastmapdb_runs, (SELECT MIN(_rowid) AS low, (MAX(_rowid) + 1e0 - MIN(_rowid)) / {stretches}
AS width FROM {name}) AS ends LIMIT {stretches}) AS r STRAIGHT_JOIN {name} AS t
ON t._rowid >= CEILING(r.low) AND t._rowid < CEILING(r.low + r.length)"""


@dataclass(frozen=True)
class MySQLStatement(Statement):
    """A statement, and what it was made from."""

    query: Sql = field(kw_only=True)
    origin: Origin = field(kw_only=True)


class MariaDBDialect(Dialect):
    def statement(self, query: Sql, origin: Origin) -> MySQLStatement:
        rendered = super().statement(query, origin)
        return MySQLStatement(rendered.pieces, rendered.values, query=query, origin=origin)

    def rewritten(self, query: Sql) -> Sql:
        return replace_nodes(query.copy(), lambda node: _rownum(node) or _replacement(node))

    def query_origin(self, text: str) -> str:
        for token in tokenize(text, self.name):
            if token.token_type.name in ("INTO", "UPDATE"):
                word = token.text.upper()
                raise SpecError(f"The query has {word}. FastMapDB only reads: give a plain SELECT.")
            if any(re.match("M?!", comment) for comment in token.comments):
                raise SpecError("The query has a /*! comment that runs. Give a plain SELECT.")
        return text if _limit_place(text) is not None else f"{text} {self.fence}"

    def block_sample(self, table: Sampleable, share: float) -> str:
        return _RUNS.format(name=table.name, share=f"{share:e}", stretches=_STRETCHES)

    def cast(self, value: Sql, form: Form) -> Sql:
        converted = super().cast(value, form)
        return self.by_code_point(converted) if form == "text" else converted

    def other_as_text(self, value: Sql) -> Sql:
        is_binary = _call("CHARSET", value).eq(constant("binary"))
        return self.cast(case((is_binary, _call("HEX", value)), otherwise=value), "text")

    def parse(self, text: Sql, form: Form) -> Sql:
        match form:
            case "number" if not _is_edited(text):  # "inf" would be cast to 0.
                is_finite = _call("LOCATE", "n", _call("LOWER", text)).eq(0)
                return case((is_finite, self.cast(text, form)))
            case "timestamp":  # MySQL would round a seventh decimal.
                return self.cast(_call("LEFT", text, 26), form)
            case "instant":
                local = self.parse(_call("REGEXP_SUBSTR", text, "^.{10}[ T0-9:.]*"), "timestamp")
                return _call("TIMESTAMPADD", exp.var("MINUTE"), -self._offset_minutes(text), local)
            case "boolean":
                return exp.Paren(this=_call("LOWER", text).eq(constant("true")))
        return self.cast(text, form)

    def _offset_minutes(self, text: Sql) -> Sql:
        """The zone of an ISO time: 0 for Z or none, and -210 for -0330 or -03:30."""
        zone = _call("COALESCE", _call("REGEXP_SUBSTR", _call("SUBSTR", text, 11), "[+-].*"), "")
        hhmm = self.cast(_call("RPAD", _call("REPLACE", zone, ":", ""), 5, "0"), "integer")
        return exp.Paren(this=hhmm - _call("TRUNCATE", hhmm, -2) * constant(0.4))

    def matches(self, text: Sql, pattern: str) -> Sql:
        return exp.Paren(this=super().matches(text, pattern) > 0)

    def serial_date(self, days: Sql, form: Form) -> Sql:
        seconds = _call("ROUND", days * constant(86_400))
        start = self.cast(constant("1899-12-30"), "timestamp")
        return self.cast(_call("TIMESTAMPADD", exp.var("SECOND"), seconds, start), form)

    def trim(self, text: Sql) -> Sql:
        return self.substitute(text, f"^[{PADDING}]+|[{PADDING}]+$", "")

    def by_code_point(self, text: Sql) -> Sql:
        if isinstance(text.unnest(), exp.Collate):
            return text
        return exp.Paren(this=exp.Collate(this=text, expression=exp.var(self.code_point_order)))

    def finite(self, number: Sql) -> Sql:
        return number

    def bucket(self, number: Sql, low: Sql, high: Sql, count: int) -> Sql:
        share = share_between(self.cast(number, "number"), low, high, count)
        return self.cast(_call("FLOOR", share), "integer")

    def edges_passed(self, number: Sql, edges: Sequence[float]) -> Sql:
        return call("INTERVAL", number, *(bound(float(edge)) for edge in edges))

    def seconds(self, moment: Sql) -> Sql:
        since = _call("TIMESTAMPDIFF", exp.var("MICROSECOND"), "1970-01-01", moment)
        return exp.Paren(this=exp.Div(this=since, expression=constant(1e6), typed=True))

    def month_start(self, moment: Sql) -> Sql:
        return self.cast(_call("DATE_FORMAT", moment, "%Y-%m-01"), "date")

    def moment_text(self, value: date, form: Form) -> str:
        text = literal(value)
        return f"CONVERT_TZ({text}, '+00:00', @@time_zone)" if form == "instant" else text

    def in_full(self, number: Sql) -> Sql:
        """A double as CONCAT must have it, to write all its digits."""
        return number

    def fenced(self, query: exp.Select) -> exp.Select:
        # A fence stores the rows, which costs more than all but parsing them again.
        source = query.find(exp.From)
        if source and isinstance(source.this, exp.Table) and not _is_edited(query):
            return query
        return query if query.args.get("limit") else query.limit(_ALL_ROWS, copy=False)


class MySQLDialect(MariaDBDialect):
    def rewritten(self, query: Sql) -> Sql:
        return replace_nodes(query.copy(), _replacement)

    def in_full(self, number: Sql) -> Sql:
        return cast(number, "JSON")  # Otherwise it is cut to 22 characters.

    def substitute(self, text: Sql, pattern: str, replacement: str) -> Sql:
        return super().substitute(text, pattern, re.sub(r"\\(\d)", r"$\1", replacement))


MARIADB = MariaDBDialect(
    name="mysql",
    types={
        "integer": "SIGNED",
        "number": "DOUBLE",
        "date": "DATE",
        "timestamp": "DATETIME(6)",
        "instant": "DATETIME(6)",
        "boolean": "SIGNED",
        "text": "CHAR CHARACTER SET utf8mb4",
    },
    code_point_order="utf8mb4_nopad_bin",
    regex_function="REGEXP_INSTR",
    find_function="INSTR",
    trim_function="TRIM",
    fence=f"LIMIT {_ALL_ROWS}",
    grouping_sets=False,
)
MYSQL = MySQLDialect(**vars(replace(MARIADB, code_point_order="utf8mb4_0900_bin")))


def literal(value: object) -> str:
    """A bound value as SQL. The protocol's plain statements take no parameters."""
    match value:
        case None:
            return "NULL"
        case bool():
            return str(int(value))
        case float() if not math.isfinite(value):
            return "NULL" if math.isnan(value) else literal(math.nextafter(value, 0))
        case int() | float():
            text = str(value)
            text += "e0" if isinstance(value, float) and "e" not in text else ""
            return f"({text})" if text.startswith("-") else text
        case datetime():
            return f"TIMESTAMP '{value.replace(tzinfo=None).isoformat(' ')}'"
        case date():
            return f"DATE '{value}'"
    return "'" + str(value).replace("\\", "\\\\").replace("'", "''").replace("\0", "\\0") + "'"


def with_limit_zero(select: str) -> str:
    """A SELECT with the same columns, which the server does not have to run."""
    return f"{select[: _limit_place(select)]}\nLIMIT 0"


def as_csv_lines(dialect: MariaDBDialect, query: Sql, forms: Sequence[Form]) -> Sql | None:
    """`query` with each row as one line of CSV, in which only text is quoted; None if it cannot."""
    refers_to_aliases = any(query.args.get(part) for part in ("order", "group", "distinct"))
    if not isinstance(query, exp.Select) or refers_to_aliases or "other" in forms:
        return None
    query = query.copy()
    parts: list[Sql | str] = []
    for column, form in zip(query.expressions, forms, strict=True):
        cell = column.unalias()
        if form == "text":
            cell = _call("CONCAT", '"', _call("REPLACE", cell, '"', '""'), '"')
        elif form == "number":
            cell = dialect.in_full(cell)
        parts += [cell, ","]
    # CONCAT_WS leaves a null out, where CONCAT would make the whole line null.
    query.set("expressions", [_call("CONCAT_WS", "", *parts[:-1], "\n")])
    return query


def _call(function: str, *arguments: Sql | str | int) -> Sql:
    parts = (a.copy() if isinstance(a, exp.Expression) else constant(a) for a in arguments)
    return call(function, *parts)


def _is_edited(value: Sql) -> bool:
    """Whether a regular expression has rewritten text, beyond trimming it."""
    calls = (node.name.lower() for node in value.find_all(exp.Anonymous))
    return sum(name.startswith("regexp_") for name in calls) > 1


def _limit_place(select: str) -> int | None:
    """Where the outermost SELECT's LIMIT starts, if it has one."""
    depth = 0
    for token in tokenize(select, "mysql"):
        kind = token.token_type.name
        depth += (kind == "L_PAREN") - (kind == "R_PAREN")
        if not depth and kind in ("LIMIT", "FETCH"):
            return token.start
    return None


def _rownum(node: object) -> Sql | None:
    """MariaDB's ROW_NUMBER() OVER () numbers the rows of a large table in an order of its own."""
    match node:
        case exp.Window(this=exp.RowNumber()):
            is_plain = not node.args.get("order") and not node.args.get("partition_by")
            return call("ROWNUM") if is_plain else None
    return None


def _replacement(node: object) -> Sql | None:
    """The replacement for a node that the server would refuse or misread; None for any other."""
    match node:
        case exp.Literal() if node.is_number and "." in node.name and "e" not in node.name.lower():
            return exp.Literal(this=f"{node.name}e0", is_string=False)  # Or it is a decimal.
        case exp.Window() if (select := node.parent_select) and not select.args.get("joins"):
            # Within OVER, a bare name would mean the SELECT's own alias, and not the subquery's.
            if source := select.find(exp.From):
                for column in node.find_all(exp.Column):
                    column.set("table", exp.to_identifier(source.alias_or_name))
    return None
