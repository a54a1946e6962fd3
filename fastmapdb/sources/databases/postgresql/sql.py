"""PostgreSQL's SQL."""

import math
import re
from collections.abc import Sequence

from sqlglot import exp

from fastmapdb.sources.notations.text_rules import PADDING
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.statement import Sql, bound, call, cast, constant


class PostgreSQLDialect(Dialect):
    def substitute(self, text: Sql, pattern: str, replacement: str) -> Sql:
        text = self.by_code_point(text)
        return call("regexp_replace", text, *map(constant, (pattern, replacement, "g")))

    def matches(self, text: Sql, pattern: str) -> Sql:
        # A collation that ignores case refuses regular expressions.
        return super().matches(self.by_code_point(text), pattern)

    def bin_among(self, number: Sql, edges: Sequence[float]) -> Sql:
        if not self.searches_arrays:
            return super().bin_among(number, edges)
        closed = [*edges[:-1], math.nextafter(edges[-1], math.inf)]
        array = cast(bound(f"{{{','.join(map(repr, closed))}}}"), "float8[]")
        bucket = call("width_bucket", number, array)
        for outside in (0, len(edges)):
            bucket = call("nullif", bucket, constant(outside))
        return exp.Paren(this=exp.Sub(this=bucket, expression=constant(1)))

    def serial(self, scan: exp.Select) -> exp.Select:
        # random() is parallel restricted, so no worker takes a part of this scan.
        return scan.where(exp.Not(this=call("random").is_(exp.Null())))

    def summand(self, number: Sql, declared: str) -> Sql:
        if declared == "numeric" and isinstance(number, exp.Cast):
            # Casting each decimal would take longer than adding them, which is also exact.
            return exp.Nullif(this=cast(number.this, "numeric"), expression=constant("NaN"))
        return super().summand(number, declared)

    def seconds(self, moment: Sql) -> Sql:
        return call("date_part", constant("epoch"), moment)  # EXTRACT goes through slow NUMERIC.


class BytewiseDialect(PostgreSQLDialect):
    """For SQL_ASCII databases, where each byte of a sign such as £ is a character of its own."""

    def matches(self, text: Sql, pattern: str) -> Sql:
        return super().matches(text, _bytewise(pattern))

    def substitute(self, text: Sql, pattern: str, replacement: str) -> Sql:
        return super().substitute(text, _bytewise(pattern), replacement)

    def trim(self, text: Sql) -> Sql:
        return self.substitute(text, f"^[{PADDING}]+|[{PADDING}]+$", "")


def _bytewise(pattern: str) -> str:
    """`pattern` with each character of several bytes as a group, also within brackets."""

    def grouped(match: re.Match[str]) -> str:
        part = match[0]
        if part.isascii() or part.startswith("[^"):
            return part
        narrow = part.encode("ascii", "ignore").decode()
        wide = [sign for sign in part if not sign.isascii()]
        return f"(?:{'|'.join(wide if narrow in ('', '[]') else [narrow, *wide])})"

    return re.sub(r"\\[ -~]|\[(?:\\.|[^]])+]|[^ -~]", grouped, pattern)


POSTGRESQL = PostgreSQLDialect(
    name="postgres",
    types={
        "integer": "int8",
        "number": "float8",
        "date": "date",
        "timestamp": "timestamp",
        "instant": "timestamptz",
        "boolean": "boolean",
        "text": "text",
    },
    code_point_order="C",
    regex_function="textregexeq",
    find_function="strpos",
    trim_function="btrim",
    fence="OFFSET 0",
    few_patterns=True,
    clock_types=("time without time zone", "time with time zone"),
)
