"""A filter as SQL for users to copy: by the column's name, with its values written in.

It passes the rows that `filters.condition` does, but needs nothing of ours in the database, and is
as plain as the column allows.
"""

from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from sqlglot import exp

from fastmapdb.sources.sql.cleaning import without_values
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import StoredColumn
from fastmapdb.sources.sql.statement import Sql, constant, render, replace_nodes, stored
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Filter, Scalar

_OPERATORS = {"!=": "<>", "not-in": "NOT IN", "in": "IN"}
_NULL_TESTS = {"is-null": "IS NULL", "not-null": "IS NOT NULL"}
_EXACT_DIGITS = 15  # Of a decimal literal that every database turns into the nearest double.


@dataclass(frozen=True, eq=False)
class SqlColumn:
    """A column as a database holds it, `stored_as`, and the `field` that reads it.

    The user has `marked` some of the field's values as missing.
    """

    dialect: Dialect
    stored_as: StoredColumn
    field: Field
    marked: tuple[Scalar, ...] = ()

    def condition(self, test: Filter, has_gaps: bool, has_traps: bool) -> str:
        """See `sources.column.Queryable`."""
        stated = self._condition(test, has_gaps, has_traps)
        if not self.marked:
            return stated
        tests = [Filter(test.column, "in", self.marked)]
        if self._is_date:
            tests = [Filter(test.column, "between", (day, day)) for day in self.marked]
        is_marked = " OR ".join(self._condition(mark, has_gaps, has_traps) for mark in tests)
        if test.op == "is-null":
            return f"({stated} OR {is_marked})"
        return f"{stated} AND NOT ({is_marked})"

    def by_name(self) -> Field:
        """The field, with a value that reads the column by its name."""
        value: Sql = exp.var(self._text(self._subject(True, True, False)))
        if self._is_parsed:
            value = self.dialect.from_portable(value, self.field.form)
        return without_values(self.dialect, replace(self.field, value=value), self.marked)

    @property
    def _is_parsed(self) -> bool:
        return self.field.value is not self.stored_as.value or self.stored_as.mixed

    def _condition(self, test: Filter, has_gaps: bool, has_traps: bool) -> str:
        has_times = self._is_date and any(isinstance(_moment(v), datetime) for v in test.values)
        subject = self._text(self._subject(has_times, has_gaps, has_traps))
        if test.op in _NULL_TESTS:
            return f"{subject} {_NULL_TESTS[test.op]}"
        if self._is_date:
            return self._dated(subject, test)
        values = [self._literal(value) for value in test.values]
        if test.op == "between":
            return "{} BETWEEN {} AND {}".format(subject, *values)
        listed = f"({', '.join(values)})" if test.op in ("in", "not-in") else values[0]
        return f"{subject} {_OPERATORS.get(test.op, test.op)} {listed}"

    def _subject(self, has_times: bool, has_gaps: bool, has_traps: bool) -> Sql:
        field, dialect = self.field, self.dialect
        if field.form == "text" and field.value is not self.stored_as.value:
            value = field.value  # With the user's markers and merged levels.
        elif self._is_parsed:
            reading = self.stored_as.name, field.form, field.cells
            value = dialect.portable(field.value, *reading, has_gaps, has_times)
        elif _is_plain(self.stored_as, has_gaps):
            value = stored(0)
        else:
            value = field.value
        if has_traps and field.form in ("number", "text"):
            if field.form == "number":
                return dialect.finite(value.copy())
            return dialect.by_code_point(dialect.cast(value.copy(), "text"))
        return value

    @property
    def _is_date(self) -> bool:
        return self.field.column.type == "date"

    def _dated(self, subject: str, test: Filter) -> str:
        """A date without a time stands for its whole day."""
        moments = [_moment(value) for value in test.values]
        low, high = (self.dialect.moment_text(moments[end], self.field.form) for end in (0, -1))
        last = moments[-1]
        is_span = self.field.form != "date" and not isinstance(last, datetime) and last < date.max
        if test.op != "between":
            return f"{subject} {test.op} {low}"
        if not is_span:
            return f"{subject} BETWEEN {low} AND {high}"
        after = self.dialect.moment_text(last + timedelta(days=1), self.field.form)
        return f"{subject} >= {low} AND {subject} < {after}"

    def _literal(self, value: Scalar) -> str:
        if self.field.form == "boolean":
            return self._text(exp.Boolean(this=bool(value)))
        if self.field.form == "text":
            return self._text(constant(str(value)))
        is_long = len(Decimal(repr(value)).as_tuple().digits) > _EXACT_DIGITS
        needs_mark = isinstance(value, float) and is_long and "e" not in repr(value)
        return f"{value!r}{'e0' * needs_mark}"

    def _text(self, value: Sql) -> str:
        name = exp.Column(this=exp.Identifier(this=self.stored_as.name, quoted=True))

        def by_name(node: object) -> Sql | None:
            return name.copy() if isinstance(node, exp.Column) else None

        # In a tuple, since only a node with a parent can be replaced.
        wrapped = self.dialect.rewritten(exp.Tuple(expressions=[value.copy()]))
        return render(replace_nodes(wrapped, by_name), self.dialect.name).text()[1:-1]


def _is_plain(column: StoredColumn, has_gaps: bool) -> bool:
    """Whether the bare column compares as its value does, which only casts it or guards it.

    A guard can matter only where values are missing.
    """
    if column.money and column.declared == "money":
        return False  # PostgreSQL's money compares with nothing else.
    value = column.value
    while not isinstance(value, exp.Column):
        if isinstance(value, exp.Cast | exp.Collate | exp.Paren) or (
            isinstance(value, exp.Nullif) and not has_gaps
        ):
            value = value.this
        elif isinstance(value, exp.Case) and column.form != "boolean":
            if has_gaps and not value.args.get("default"):
                return False
            value = value.args["ifs"][0].args["true"]
        else:
            return False
    return True


def _moment(value: Scalar) -> date:
    moment = datetime.fromisoformat(str(value))
    is_day = moment.time() == time() and ":" not in str(value)
    return moment.date() if is_day else moment
