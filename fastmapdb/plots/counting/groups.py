"""Queries that divide the rows into a few classes, coloured and shaped as in the 3D view."""

from typing import Any

import numpy as np
import pyarrow as pa
from sqlglot import exp

from fastmapdb.attributes.legend import (
    COLOURS,
    MISSING_COLOUR,
    SCALE_COLOURS,
    SHAPES,
    Shape,
    arranged,
    classes_named,
)
from fastmapdb.base.errors import DataError
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.bins import Bins, contingency
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import ARROW_TYPES
from fastmapdb.sources.sql.statement import (
    Sql,
    bound,
    case,
    constant,
    count_rows,
    is_null,
    output,
    select,
)

_RANGE_COLOURS = (*SCALE_COLOURS[:5:2], SCALE_COLOURS[-1])


def grouped(scope: Scope, name: str | None) -> tuple[PlotClasses, Sql]:
    """The groups, and the SQL for a row's group, from 0 and never null.

    The commonest values are named, then come "other" and "missing". Many different numbers or
    dates are cut into ranges.
    """
    if name is None:
        return PlotClasses(), scope.dialect.cast(constant(0), "integer")
    field = scope.rows.fields[name]
    (value, form), is_quantity = category(scope, name), field.form not in ("text", "boolean")
    rows = count_rows()
    query = select([output(0), rows], scope.rows.select([value])).group_by(output(0))
    query = query.order_by(exp.Ordered(this=rows, desc=True), output(0)).limit(len(COLOURS) + 2)
    tally = dict(zip(*scope.fetch(query, [form, "integer"]), strict=True))
    at_limit, has_missing = len(tally) == len(COLOURS) + 2, tally.pop(None, 0) > 0
    if is_quantity and len(tally) > len(COLOURS):
        return _ranges(scope, name)
    if at_limit and not has_missing:
        absent = scope.rows.select([constant(1)]).where(is_null(value)).limit(1)
        has_missing = bool(scope.fetch(absent, ["integer"])[0])
    named = sorted(tally) if is_quantity else list(tally)[: len(COLOURS)]
    labels, colours, shapes = labels_of(scope, name, named, len(tally) > len(named), has_missing)
    if chosen := scope.colours.get(name):
        given = [chosen.get(level, colours[at]) for at, level in enumerate(named)]
        colours = (*given, *colours[len(named) :])
    if field.column.order and named:
        # As in the 3D view, the commonest class keeps the first colour, wherever it is listed.
        places = [*arranged(named, field.column.order), *range(len(named), len(labels))]
        each = list(zip(labels, colours, shapes, strict=True))
        labels, colours, shapes = zip(*(each[at] for at in places), strict=True)
        named = [named[at] for at in places[: len(named)]]
    groups = PlotClasses(name, labels, colours, shapes, tuple(named))
    branches = [(is_null(value), constant(len(groups) - 1))]
    branches += [(equal_to(scope, name, level), constant(code)) for code, level in enumerate(named)]
    # A value that arrived after the tally joins the last group, and is not lost.
    return groups, case(*branches, otherwise=constant(min(len(named), len(groups) - 1)))


def category(scope: Scope, name: str) -> tuple[Sql, Form]:
    """A column's values as they are grouped, and the form in which they are fetched."""
    field = scope.rows.fields[name]
    if field.form == "other":
        raise DataError(f'Column "{name}" cannot be a class: its values cannot be compared.')
    return field.comparable(scope.dialect), "integer" if field.form == "boolean" else field.form


def place_of(scope: Scope, name: str, fetched: Any) -> tuple[int, Any]:
    """The sort key of a `category`'s value: its place in the column's order, then the value."""
    order = scope.rows.fields[name].column.order
    return order.index(fetched) if fetched in order else len(order), fetched


def equal_to(scope: Scope, name: str, fetched: Any) -> Sql:
    """Whether a row's `category` is a value that was fetched from it."""
    field = scope.rows.fields[name]
    value = fetched.replace(tzinfo=None) if field.form == "instant" else fetched
    wanted = scope.dialect.moment(value) if field.column.type == "date" else bound(value)
    return exp.EQ(this=category(scope, name)[0], expression=wanted)


def labels_of(
    scope: Scope, name: str, values: list[Any], other: bool = False, missing: bool = False
) -> tuple[tuple[str, ...], tuple[str, ...], tuple[Shape, ...]]:
    """The labels, colours and shapes of fetched values of a `category`, then of the rest."""
    fetched = pa.chunked_array([pa.array(values, ARROW_TYPES[category(scope, name)[1]])])
    typed = fetched.cast(ARROW_TYPES[scope.rows.fields[name].form])
    return classes_named(typed, other, missing, name)


def _ranges(scope: Scope, name: str) -> tuple[PlotClasses, Sql]:
    extent = scope.extent(name)
    bins = Bins.over(*extent.ranges[0], len(_RANGE_COLOURS))
    index = bins.index(scope, scope.number(name))
    occupied = np.flatnonzero(contingency(scope, [index], (bins.count,))).tolist()
    ticks = scope.quantity(name).edge_labels(bins.edges)
    labels = [f"{ticks[place]} to {ticks[place + 1]}" for place in occupied]
    colours = [_RANGE_COLOURS[place] for place in occupied]
    if extent.usage.missing or extent.usage.non_finite:
        labels, colours = [*labels, "missing"], [*colours, MISSING_COLOUR]
    codes = [
        exp.If(this=constant(place), true=constant(code)) for code, place in enumerate(occupied)
    ]
    starts = tuple(bins.edges[occupied].tolist())
    groups = PlotClasses(
        name, tuple(labels), tuple(colours), SHAPES[:1] * len(labels), starts=starts
    )
    return groups, exp.Case(this=index, ifs=codes, default=constant(len(labels) - 1))
