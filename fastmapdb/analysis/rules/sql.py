"""A rule's filters as a WHERE condition for the source that the rows came from."""

from collections.abc import Sequence

from sqlglot import exp

from fastmapdb.projection.frame import Frame
from fastmapdb.spec import Filter


def sql_of(filters: Sequence[Filter], frame: Frame) -> str:
    """The condition that a row passes all of `filters`."""
    return " AND ".join(_condition(test).sql("duckdb") for test in filters) or "1 = 1"


def _condition(test: Filter) -> exp.Expression:
    column, values = exp.column(test.column, quoted=True), [*map(exp.convert, test.values)]
    if test.op in ("is-null", "not-null", "in", "not-in"):
        held = column.isin(*values) if values else column.is_(exp.Null())
        return held.not_() if test.op.startswith("not") else held
    if test.op == "between":
        return column.between(*values)
    kinds = {"=": exp.EQ, "!=": exp.NEQ, "<": exp.LT, "<=": exp.LTE, ">": exp.GT, ">=": exp.GTE}
    return kinds[test.op](this=column, expression=values[0])
