"""A user's missing markers and merged levels, as SQL around a column's values."""

import math
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from sqlglot import exp

from fastmapdb.base.progress import Progress
from fastmapdb.sources.spellings import usual_spellings
from fastmapdb.sources.sql.dialect import Dialect
from fastmapdb.sources.sql.engine import QueryRunner, StoredColumn
from fastmapdb.sources.sql.filters import condition
from fastmapdb.sources.sql.statement import case, constant
from fastmapdb.sources.sql.type_counts import STAGE, is_marker
from fastmapdb.sources.sql.typed import Field, TypedRows
from fastmapdb.spec import Filter, Scalar, SourceSpec

MOST_MERGED_LEVELS, MOST_RESPELT = 50_000, 2_000


def without_marked_text(
    dialect: Dialect, column: StoredColumn, options: SourceSpec
) -> StoredColumn:
    """The column before it is typed, so that a marker such as "n.a." cannot keep it text."""
    if column.form != "text" or not (markers := options.markers(column.name)):
        return column
    marked = is_marker(dialect.by_code_point(dialect.trim(column.value)), markers)
    levels = tuple(level for level in column.declaration.levels if level not in markers)
    return replace(
        column,
        value=case((exp.not_(marked), column.value)),
        order=tuple(level for level in column.order if level not in markers),
        declaration=replace(column.declaration, levels=levels),
    )


def marked_values(field: Field, options: SourceSpec) -> tuple[Scalar, ...]:
    """Those of a typed column's markers that are values of its type, so -999 also means -999.0."""
    values: list[Scalar] = []
    for marker in options.markers(field.column.name):
        with suppress(ValueError):
            if field.column.type == "date":
                datetime.fromisoformat(marker)
                values.append(marker)
            elif field.form in ("integer", "number") and math.isfinite(number := float(marker)):
                values.append(int(Decimal(marker)) if number.is_integer() else number)
    return tuple(values)


def without_values(dialect: Dialect, field: Field, values: tuple[Scalar, ...]) -> Field:
    """The column with null for these values. A date stands for its whole day."""
    if not values:
        return field
    marked = condition(dialect, field, Filter(field.column.name, "in", values))
    return replace(field, value=case((marked, exp.Null()), otherwise=field.value))


def with_merged_levels(
    runner: QueryRunner, field: Field, options: SourceSpec, warnings: list[str], progress: Progress
) -> Field:
    """The column with one spelling for each level, if the user asks. It may add to `warnings`."""
    column = field.column
    if field.form != "text" or (kept := options.kept_spellings(column.name)) is None:
        return field
    counts = TypedRows.of(runner, [field], None).level_counts(
        column.name, MOST_MERGED_LEVELS + 1, progress, STAGE
    )
    usual = usual_spellings(counts, kept or (column.order if column.declaration.ordered else ()))
    respelt = {text: spelling for text, spelling in usual.items() if text != spelling}
    if len(counts) > MOST_MERGED_LEVELS or len(respelt) > MOST_RESPELT:
        warnings.append(
            f'Column "{column.name}" is not merged: it has over {MOST_MERGED_LEVELS:,} values, '
            f"or over {MOST_RESPELT:,} to respell."
        )
        return field
    spellings = tuple(dict.fromkeys([*kept, *usual.values()]))
    levels = tuple(level for level in column.declaration.levels if level not in respelt)
    column = replace(
        column,
        order=tuple(level for level in column.order if level not in respelt),
        declaration=replace(column.declaration, levels=levels, spellings=spellings),
    )
    if not respelt:
        return replace(field, column=column)
    branches = [exp.If(this=constant(text), true=constant(to)) for text, to in respelt.items()]
    value = exp.Case(this=field.comparable(runner.dialect), ifs=branches, default=field.value)
    return replace(field, column=column, value=value)
