"""What differs between databases: a table of facts, and a few methods to override."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from sqlglot import exp

from fastmapdb.sources.notations.rule import Edits
from fastmapdb.sources.notations.text_rules import PADDING, Form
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
    render,
    row_position,
)

_LARGEST_DOUBLE = "1.7976931348623157e308"


@dataclass(frozen=True)
class Dialect:
    """How one database writes SQL. The methods default to standard SQL."""

    name: str  # As sqlglot knows it.
    types: Mapping[Form, str]
    code_point_order: str  # The collation that compares text by code point.
    regex_function: str  # (text, pattern) -> whether the pattern is found
    find_function: str  # (text, part) -> the place from 1, or 0
    trim_function: str  # (text, characters)
    fence: str = ""  # Ends a subquery so that it is planned on its own.
    few_patterns: bool = False  # Its regex cache holds only one family of rules.
    searches_arrays: bool = False  # It finds a bin among edges faster than arithmetic would.
    block_rows: int = 200  # About how many rows `block_sample` takes or leaves together.
    grouping_sets: bool = True  # It can group one scan in several ways.
    clock_types: tuple[str, ...] = ()  # Its types for a time of day, in lower case.

    def statement(self, query: Sql, origin: Origin) -> Statement:
        before, select = self.split_with(origin.select)
        return render(self.rewritten(query), self.name, replace(origin, select=select), before)

    def rewritten(self, query: Sql) -> Sql:
        """`query` with whatever the database would refuse or misread spelt another way."""
        return query

    def split_with(self, select: str) -> tuple[str, str]:
        """Where WITH clauses cannot nest, the entries of a SELECT's own, and the rest of it."""
        return "", select

    def row_order(self) -> Sql:
        """A number that rises from each row of a SELECT to the next."""
        return row_position()

    def serial(self, scan: exp.Select) -> exp.Select:
        """A SELECT from a table that keeps the table's order, even within a parallel plan."""
        return scan

    def summand(self, number: Sql, declared: str) -> Sql:
        """A column's value as it is best added up: a finite number, or null."""
        return self.finite(self.cast(number, "number"))

    def query_origin(self, text: str) -> str:
        """A user's SELECT as a subquery whose row order does not depend on the columns read."""
        return f"SELECT * FROM ({text}) AS q {self.fence}"

    def block_sample(self, table: Sampleable, share: float) -> str:
        """A SELECT of a random `share` of a table, which does not read the rest."""
        return f"SELECT {table.columns} FROM {table.name} TABLESAMPLE SYSTEM ({100 * share:.8f})"

    def cast(self, value: Sql, form: Form) -> Sql:
        return cast(value, self.types[form])

    def other_as_text(self, value: Sql) -> Sql:
        """A blob or the like as text, which differs where the values do."""
        return self.cast(value, "text")

    def double(self, number: float) -> Sql:
        """A number that reaches the database bit for bit, which a literal need not."""
        return self.cast(bound(float(number)), "number")

    def parse(self, text: Sql, form: Form) -> Sql:
        """Text that fits a rule of `form`, as a value."""
        return self.cast(text, form)

    def parse_or_null(self, text: Sql, form: Form) -> Sql | None:
        """`parse` with null for a missing marker, if the database has a cheap way to do that."""
        return None

    def matches(self, text: Sql, pattern: str) -> Sql:
        return call(self.regex_function, text, constant(f"^({pattern})$"))

    def substitute(self, text: Sql, pattern: str, replacement: str) -> Sql:
        r"""`text` with every match replaced. In `replacement`, `\1` is the first group."""
        return call("regexp_replace", text, constant(pattern), constant(replacement))

    def edited(self, text: Sql, edits: Edits) -> Sql:
        for pattern, replacement in edits:
            if pattern.isalnum() or pattern == ",":
                text = call("replace", text, constant(pattern), constant(replacement))
            else:
                text = self.substitute(text, pattern, replacement)
        return text

    def serial_date(self, days: Sql, form: Form) -> Sql:
        """A spreadsheet's count of days as a date or a time, to the second."""
        seconds = call("round", exp.Mul(this=days, expression=constant(86_400)))
        second = exp.Interval(this=constant("1"), unit=exp.var("SECOND"))
        start = self.parse(constant("1899-12-30 00:00:00"), "timestamp")
        moment = exp.Add(this=start, expression=exp.Mul(this=seconds, expression=second))
        return self.day(moment) if form == "date" else self.cast(moment, form)

    def trim(self, text: Sql) -> Sql:
        return call(self.trim_function, text, constant(PADDING))

    def contains(self, text: Sql, part: Sql) -> Sql:
        return exp.GT(this=call(self.find_function, text, part), expression=constant(0))

    def by_code_point(self, text: Sql) -> Sql:
        """`text`, to be compared whatever the column's or the database's collation."""
        collation = exp.Identifier(this=self.code_point_order, quoted=True)
        return exp.Paren(this=exp.Collate(this=text, expression=collation))

    def finite(self, number: Sql) -> Sql:
        """`number`, or null for NaN and the infinities. In SQL, NaN is above every number."""
        largest = exp.Literal(this=_LARGEST_DOUBLE, is_string=False)
        return case((exp.LTE(this=exp.Abs(this=number), expression=largest), number))

    def is_infinite(self, number: Sql) -> Sql:
        """Whether `number` is an infinity, and not NaN."""
        least = exp.Literal(this=f"-{_LARGEST_DOUBLE}", is_string=False)
        return exp.LT(this=exp.Neg(this=exp.Abs(this=number)), expression=least)

    def bucket(self, number: Sql, low: Sql, high: Sql, count: int) -> Sql:
        """Which of `count` equal bins, from 0, holds a number that is from `low` up to `high`."""
        bucket = call("width_bucket", number, low, high, constant(count))
        return exp.Sub(this=bucket, expression=constant(1))

    def bin_among(self, number: Sql, edges: Sequence[float]) -> Sql:
        """The bin of a double among rising edges, from 0; null outside. The last is closed."""
        low, high = (self.double(edges[end]) for end in (0, -1))
        inside = exp.Between(this=number, low=low, high=high)
        return case((inside, self.edges_passed(number, edges[1:-1]) if edges[2:] else constant(0)))

    def edges_passed(self, number: Sql, edges: Sequence[float]) -> Sql:
        """How many of the rising `edges` are at most `number`, by binary search."""

        def search(low: int, high: int) -> Sql:
            if low == high:
                return constant(low)
            middle = (low + high) // 2
            below = exp.LT(this=number, expression=self.double(edges[middle]))
            return case((below, search(low, middle)), otherwise=search(middle + 1, high))

        return search(0, len(edges))

    def seconds(self, moment: Sql) -> Sql:
        """The seconds since 1970 of a date, or the seconds in an interval or a time of day."""
        return self.cast(exp.Extract(this=exp.var("EPOCH"), expression=moment), "number")

    def day(self, moment: Sql) -> Sql:
        """The date of a timestamp, in UTC."""
        return self.cast(moment, "date")

    def months(self, moment: Sql) -> Sql:
        """12 × year + month of a date, in UTC."""
        year, month = (
            exp.Extract(this=exp.var(part), expression=moment) for part in ("YEAR", "MONTH")
        )
        return exp.Paren(this=exp.Mul(this=year, expression=constant(12)) + month)

    def month_start(self, moment: Sql) -> Sql:
        """The first day of a date's month, in UTC."""
        return self.cast(call("date_trunc", constant("month"), moment), "date")

    def moment(self, value: date) -> Sql:
        """A date, or a naive time in UTC, as a parameter."""
        return bound(value)

    def moment_text(self, value: date, form: Form) -> str:
        """A date, or a naive time in UTC, as a literal to compare with a column of `form`."""
        has_zone = form == "instant" and self.types[form] != self.types["timestamp"]
        if not has_zone and not isinstance(value, datetime):
            return f"DATE '{value}'"
        moment = datetime.fromisoformat(value.isoformat())
        keyword = self.types["instant" if has_zone else "timestamp"].upper()
        return f"{keyword} '{moment}{'+00' * has_zone}'"

    def portable(
        self,
        value: Sql,
        name: str,
        form: Form,
        cells: Sequence[str | None],
        has_gaps: bool,
        has_times: bool,
    ) -> Sql:
        """The `value` of the text column `name` for any client, given its first `cells`.

        With `has_times`, it is to be compared with a time of day, and not only with a date.
        """
        return value

    def from_portable(self, value: Sql, form: Form) -> Sql:
        """A `portable` value as our own SQL holds values of this form."""
        return value

    def for_any_client(self, query: Sql) -> Sql:
        """`query` without the functions that we add for a date's day and month."""
        return query

    def fenced(self, query: exp.Select) -> exp.Select:
        """`query` behind an optimisation fence, so that its columns are computed only once."""
        return query.offset(0, copy=False) if self.fence else query
