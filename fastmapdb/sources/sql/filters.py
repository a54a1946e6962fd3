"""Filters as SQL conditions that mean the same in every database."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time
from decimal import Decimal

import numpy as np
from sqlglot import exp

from fastmapdb.base.errors import DataError
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.statement import Sql, among, bound, has_value, is_null
from fastmapdb.sources.sql.typed import Field
from fastmapdb.spec import Filter, Scalar
from fastmapdb.spec.sections import TRUTH_WORDS

_COMPARISONS: dict[str, Callable[..., Sql]] = {
    "=": exp.EQ,
    "!=": exp.NEQ,
    "<": exp.LT,
    "<=": exp.LTE,
    ">": exp.GT,
    ">=": exp.GTE,
}


def condition(dialect: Dialect, field: Field, filter_: Filter) -> Sql:
    """The condition for one filter. A missing value passes only `is-null`."""
    subject = field.comparable(dialect)
    if filter_.op == "is-null":
        return is_null(subject)
    if filter_.op == "not-null" or (filter_.op == "not-in" and not filter_.values):
        return has_value(subject)
    if field.form == "other":
        raise _filter_error(
            filter_, f"has the type {field.column.declared}", "Use is-null or not-null"
        )
    if filter_.op == "contains":
        if field.form != "text":
            raise _filter_error(filter_, "does not hold text", "Use =, in or between")
        return dialect.contains(subject, bound(_text(filter_, filter_.values[0])))

    sides = [_sides(dialect, field, subject, filter_, value) for value in filter_.values]
    if filter_.op == "between":
        (left, low), (right, high) = sides
        above, below = exp.GTE(this=left, expression=low), exp.LTE(this=right, expression=high)
        return exp.And(this=above, expression=below)
    if filter_.op in ("in", "not-in"):
        groups: dict[Sql, list[Sql]] = {}
        for left, value in sides:
            groups.setdefault(left, []).append(value)
        tests = [among(left, values) for left, values in groups.items()]
        is_listed = exp.Paren(this=exp.or_(*tests, copy=False) if tests else exp.false())
        return is_listed if filter_.op == "in" else exp.Not(this=exp.Paren(this=is_listed))
    return _COMPARISONS[filter_.op](this=sides[0][0], expression=sides[0][1])


def _sides(
    dialect: Dialect, field: Field, subject: Sql, filter_: Filter, value: Scalar
) -> tuple[Sql, Sql]:
    """What to compare, and the value to compare it with, in the column's type."""
    if field.form == "text":
        return subject, bound(_text(filter_, value))
    if field.form == "boolean":
        if (truth := TRUTH_WORDS.get(str(value).strip().lower())) is None:
            raise _filter_error(filter_, "holds booleans", f'Write true or false, not "{value}"')
        return subject, bound(truth)
    if field.form in ("integer", "number"):
        return subject, bound(_number(field, filter_, value))
    moment = _moment(filter_, value)
    # A date without a time stands for its whole day.
    whole_day = field.form != "date" and not isinstance(moment, datetime)
    return dialect.day(subject) if whole_day else subject, dialect.moment(moment)


def _text(filter_: Filter, value: Scalar) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if re.search("[\0\ud800-\udfff]", text):
        raise DataError(f'The value of the filter on "{filter_.column}" is not valid text.')
    return text


def _number(field: Field, filter_: Filter, value: Scalar) -> int | float:
    text = str(int(value) if isinstance(value, bool) else value).strip()
    with suppress(ValueError):
        if ":" in text:  # Times of day are read as seconds.
            clock = time.fromisoformat(text)
            return clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6
        if math.isfinite(number := float(text)):
            if field.form == "integer" and number.is_integer() and abs(Decimal(text)) < 2**63:
                return int(Decimal(text))
            return float(np.float32(number)) if field.single and abs(number) < 3e38 else number
    advice = f'Write a finite number such as 1234.5, not "{value}"; is-null finds missing values'
    raise _filter_error(filter_, "holds numbers", advice)


def _moment(filter_: Filter, value: Scalar) -> date:
    """A date, or a naive time in UTC."""
    text = str(value).strip()
    with suppress(ValueError):
        return date.fromisoformat(text)
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    advice = f'Write a date such as 2024-12-31 or 2024-12-31 18:30, not "{value}"'
    raise _filter_error(filter_, "holds dates", advice)


def _filter_error(filter_: Filter, cause: str, advice: str) -> DataError:
    return DataError(f'Filter "{filter_}": the column "{filter_.column}" {cause}. {advice}.')
