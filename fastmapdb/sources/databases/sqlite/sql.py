"""SQLite's SQL, and the functions that it is given for what it lacks.

SQLite has no dates: here they are microseconds since 1970.
"""

import json
import re
from bisect import bisect_right
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from functools import cache, lru_cache
from typing import Any

from sqlglot import exp

from fastmapdb.sources.databases.sqlite.portable import portable
from fastmapdb.sources.notations.rule import Edits, edited
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.statement import (
    Sampleable,
    Sql,
    bound,
    call,
    constant,
    replace_nodes,
    share_between,
)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_DAY = 86_400_000_000  # Microseconds.
_SERIAL_EPOCH = 25_569  # A spreadsheet's number for the first day of 1970.
_YEAR_0_TO_1970 = 62_167_219_200  # Seconds.
_STRETCHES = 1000
_STARTS = {"fastmapdb_day": "start of day", "fastmapdb_month": "start of month"}
# A run of rowids at a random place in each stretch, so that gaps among them favour no row.
_RUNS = """WITH RECURSIVE fastmapdb_runs(place, start, width) AS (
SELECT 0, low + 0.0, (high + 1.0 - low) / {stretches} FROM (SELECT
(SELECT min(_rowid_) FROM {name}) AS low, (SELECT max(_rowid_) FROM {name}) AS high)
UNION ALL SELECT place + 1, start + width, width FROM fastmapdb_runs WHERE place + 1 < {stretches})
SELECT t.* FROM (SELECT start + width * (1 - {share}) * abs(random() % 1000) / 1000 AS low,
width * {share} AS length FROM fastmapdb_runs LIMIT -1 OFFSET 0) AS r
CROSS JOIN {name} AS t WHERE t._rowid_ >= r.low AND t._rowid_ < r.low + r.length"""


class SQLiteDialect(Dialect):
    def block_sample(self, table: Sampleable, share: float) -> str:
        return _RUNS.format(name=table.name, share=share, stretches=_STRETCHES)

    def bucket(self, number: Sql, low: Sql, high: Sql, count: int) -> Sql:
        return self.cast(share_between(number, low, high, count), "integer")

    def edges_passed(self, number: Sql, edges: Sequence[float]) -> Sql:
        return call("fastmapdb_passed", number, bound(json.dumps(list(edges))))

    def parse(self, text: Sql, form: Form) -> Sql:
        if form == "integer":
            return self.cast(text, form)
        # SQLite's own cast of text does not always give the nearest double.
        return call("fastmapdb_number" if form == "number" else "fastmapdb_moment", text)

    def edited(self, text: Sql, edits: Edits) -> Sql:
        # In one call, since SQLite's parser allows little nesting.
        return call("fastmapdb_edited", text, constant(json.dumps(edits)))

    def serial_date(self, days: Sql, form: Form) -> Sql:
        return call("fastmapdb_serial", days)

    def seconds(self, moment: Sql) -> Sql:
        return exp.Div(this=moment, expression=constant(1e6), typed=True)

    def day(self, moment: Sql) -> Sql:
        return call("fastmapdb_day", moment)

    def months(self, moment: Sql) -> Sql:
        # From the year 0, so that the division of microseconds rounds down before 1970 too.
        since = exp.Paren(this=moment + constant(_YEAR_0_TO_1970 * 10**6))
        whole = exp.Div(this=since, expression=constant(10**6), typed=True)
        seconds = whole - constant(_YEAR_0_TO_1970)
        year, month = (
            self.cast(call("strftime", constant(part), seconds, constant("unixepoch")), "integer")
            for part in ("%Y", "%m")
        )
        return exp.Paren(this=year * constant(12) + month)

    def month_start(self, moment: Sql) -> Sql:
        return call("fastmapdb_month", moment)

    def moment(self, value: date) -> Sql:
        return bound(_microseconds(value.isoformat()))

    def moment_text(self, value: date, form: Form) -> str:
        text = value.isoformat(" ", "milliseconds") if isinstance(value, datetime) else value
        return f"'{text}'"

    def portable(
        self,
        value: Sql,
        name: str,
        form: Form,
        cells: Sequence[str | None],
        has_gaps: bool,
        has_times: bool,
    ) -> Sql:
        return portable(value, name, form, cells, has_gaps, has_times, FUNCTIONS)

    def from_portable(self, value: Sql, form: Form) -> Sql:
        if form not in ("date", "timestamp", "instant"):
            return value
        days = f"julianday({value.sql('sqlite')}) - 2440587.5"  # Since 1970.
        return exp.var(f"(CAST(round(({days}) * 86400000) AS INTEGER) * 1000)")

    def for_any_client(self, query: Sql) -> Sql:
        def plainly(node: object) -> Sql | None:
            if not isinstance(node, exp.Anonymous) or node.name not in _STARTS:
                return None
            seconds = exp.Div(this=node.expressions[0], expression=constant(1e6), typed=True)
            start = constant("unixepoch"), constant(_STARTS[node.name])
            text = call("strftime", constant("%s"), seconds, *start)
            return exp.Paren(this=self.cast(text, "integer") * constant(10**6))

        return replace_nodes(query, plainly)

    def fenced(self, query: exp.Select) -> exp.Select:
        return super().fenced(query.limit(-1, copy=False))


SQLITE = SQLiteDialect(
    name="sqlite",
    types={"integer": "INTEGER", "number": "REAL", "text": "TEXT"},
    code_point_order="BINARY",
    regex_function="fastmapdb_matches",
    find_function="instr",
    trim_function="trim",
    fence="LIMIT -1 OFFSET 0",
    grouping_sets=False,
)


def _microseconds(text: str) -> int:
    moment = datetime.fromisoformat(text)
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)


def _month_start(moment: int | None) -> int | None:
    if moment is None:
        return None
    return _microseconds((_EPOCH + timedelta(microseconds=moment)).isoformat()[:8] + "01")


def _decoded(raw: bytes) -> str:
    """Text in which each byte that is not UTF-8 is spelt out, so that none is lost."""
    return raw.decode(errors="backslashreplace")


_edits = cache(json.loads)
_edges = lru_cache(4)(json.loads)
FUNCTIONS: dict[str, Any] = {
    "fastmapdb_passed": lambda number, edges: bisect_right(_edges(edges), number),
    "fastmapdb_edited": lambda text, edits: edited(text, _edits(edits)),
    "fastmapdb_serial": lambda days: round((days - _SERIAL_EPOCH) * 86_400) * 1_000_000,
    "fastmapdb_matches": lambda text, form: None if text is None else bool(re.match(form, text)),
    "fastmapdb_number": float,
    "fastmapdb_moment": _microseconds,
    "fastmapdb_day": lambda moment: moment and moment - moment % _DAY,
    "fastmapdb_month": _month_start,
    "fastmapdb_text": lambda cell: None if cell is None else str(cell),
    "fastmapdb_decoded": _decoded,
    "fastmapdb_broken": lambda raw: not raw.isascii() and _decoded(raw).encode() != raw,
}
