"""Each column's statistics, as aggregates over the typed rows."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from datetime import UTC, datetime, timedelta
from typing import Any

import pyarrow as pa
from sqlglot import exp

from fastmapdb.base.progress import Progress
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import Profile
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import python_values
from fastmapdb.sources.sql.statement import Sql, count_rows, count_where
from fastmapdb.sources.sql.typed import Field, TypedRows

_COLUMNS_PER_SCAN = 40  # DuckDB's time grows with the square of the distinct counts in a query.
_SHORT_ROWS = 50_000  # Up to here, planning a column's aggregates takes longer than fetching it.
_FETCHED_CELLS = 5_000_000
_COUNTED_CELLS = 20_000_000  # The most cells whose distinct values one scan may hold.
_DATES = ("date", "timestamp", "instant")
_LAST_SECOND = 253_402_300_799  # Of the year 9999. A mean may round beyond it.


def profiles(
    typed: Callable[[Sequence[str]], TypedRows], names: Sequence[str], progress: Progress
) -> dict[str, Profile]:
    """The profile of each named column. `typed` gives the rows of some of them."""
    measure, step = _profile_in_sql, _COLUMNS_PER_SCAN
    block: Callable[[], AbstractContextManager[object]] = nullcontext
    # An engine in this process hands over rows cheaply, but counts distinct values in our memory.
    if (rows := typed(())).runner.engine.in_process:
        count = max(rows.count(progress), 1)
        if len(names) > step and count <= _SHORT_ROWS:
            measure, step = _profile_fetched, _FETCHED_CELLS // count
        elif count <= _COUNTED_CELLS:
            step = min(step, _COUNTED_CELLS // count)
        else:
            step, block = 1, rows.runner.engine.limited_memory
    by_column: dict[str, Profile] = {}
    with block():
        for start in range(0, len(names), step):
            by_column |= measure(typed(names[start : start + step]), progress)
    return by_column


def _profile_fetched(rows: TypedRows, progress: Progress) -> dict[str, Profile]:
    """The profile of each of the fields, from its values."""
    fields = rows.fields.values()
    values = [f.comparable(rows.dialect) if f.form == "other" else f.value for f in fields]
    forms: list[Form] = ["text" if f.form == "other" else f.form for f in fields]
    batches = rows.runner.stream(rows.select(values), forms, progress, "Describing")
    table = pa.Table.from_batches(list(batches))
    return {
        name: _profile(field.form, len(table), _figures(field.form, cells))
        for (name, field), cells in zip(rows.fields.items(), table.columns, strict=True)
    }


def _figures(form: Form, cells: pa.ChunkedArray) -> dict[str, Any]:
    """The figures of `_aggregates`, computed by Arrow."""
    import pyarrow.compute as pc

    infinite = pc.sum(pc.is_inf(cells), min_count=0).as_py() if form == "number" else 0
    cells = cells.filter(pc.is_finite(cells)) if form == "number" else cells.drop_null()
    distinct = pc.unique(cells)
    figures: dict[str, Any] = {"present": len(cells), "distinct": len(distinct)}
    figures["infinite"] = infinite
    if form == "number":  # Arrow tells 0 from -0.
        figures["distinct"] -= distinct.cast(pa.bool_()).false_count == 2
    if form == "other" or not len(cells):
        return figures
    ends = pa.chunked_array([pa.repeat(end, 1) for end in pc.min_max(distinct).values()])
    figures["min"], figures["max"] = python_values(ends)
    per_unit = 1
    if form in _DATES:
        cells, per_unit = cells.cast(pa.timestamp("us")).cast(pa.int64()), 1_000_000
    elif form == "text":
        cells = pc.utf8_length(cells)
    if form != "boolean":
        figures["sum"] = pc.sum(cells.cast(pa.float64(), safe=False)).as_py() / per_unit
    return figures


def _profile_in_sql(rows: TypedRows, progress: Progress) -> dict[str, Profile]:
    """The profile of each of the fields, from one scan."""
    aggregates = {name: _aggregates(rows.dialect, field) for name, field in rows.fields.items()}
    outputs: list[tuple[Sql, Form]] = [(count_rows(), "integer")]
    outputs += [aggregate for figures in aggregates.values() for aggregate in figures.values()]
    query = rows.select([value for value, _ in outputs])
    forms = [form for _, form in outputs]
    values = iter(rows.runner.first_row(query, forms, progress, "Describing"))
    total = next(values)
    return {
        name: _profile(rows.fields[name].form, total, {figure: next(values) for figure in figures})
        for name, figures in aggregates.items()
    }


def _aggregates(dialect: Dialect, field: Field) -> dict[str, tuple[Sql, Form]]:
    value = field.comparable(dialect)
    figures: dict[str, tuple[Sql, Form]] = {
        "present": (exp.Count(this=value), "integer"),
        "distinct": (exp.Count(this=exp.Distinct(expressions=[value])), "integer"),
    }
    if field.form != "other":
        form = "integer" if field.form == "boolean" else field.form
        figures |= {"min": (exp.Min(this=value), form), "max": (exp.Max(this=value), form)}
    if field.form == "number":
        figures["infinite"] = count_where(dialect.is_infinite(field.value)), "integer"
    # Sums, since PostgreSQL's average also squares the values, and overflows above 1e154.
    if field.form in _DATES:
        figures["sum"] = exp.Sum(this=dialect.seconds(value)), "number"
    elif field.form in ("integer", "number", "text"):
        term = exp.Length(this=value) if field.form == "text" else value
        figures["sum"] = exp.Sum(this=dialect.cast(term, "number")), "number"
    return figures


def _profile(form: Form, rows: int, figures: dict[str, Any]) -> Profile:
    present, low, high = figures["present"], figures.get("min"), figures.get("max")
    mean: Any = None if figures.get("sum") is None else figures["sum"] / present
    if form == "text":
        return Profile(rows, rows - present, figures["distinct"], low, high, mean_length=mean)
    if form == "boolean" and present:
        low, high = bool(low), bool(high)
    if mean is not None and form in _DATES:
        mean = min(mean, _LAST_SECOND)
        mean = datetime(1970, 1, 1, tzinfo=UTC if form == "instant" else None) + timedelta(0, mean)
        mean = mean.date() if form == "date" else mean
    elif mean is not None:
        finite = math.isfinite(mean)
        # Rounding must not carry the mean of a constant column off its value.
        mean = float(min(max(mean, figures["min"]), figures["max"])) if finite else None
    infinite = figures.get("infinite", 0)
    return Profile(rows, rows - present, figures["distinct"], low, high, mean, infinite=infinite)
