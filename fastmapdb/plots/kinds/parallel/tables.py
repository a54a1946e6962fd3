"""The bands and lines of parallel coordinates, and the queries that they are made from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.plane import AxisRange
from fastmapdb.plots.counting.tallies import SETS_IN_SCAN, filled_cells
from fastmapdb.plots.counts import Usage
from fastmapdb.plots.kinds.parallel.mixture import Floats, Places
from fastmapdb.plots.scope import Scope, nothing_to_plot
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.statement import Sql, case, constant, is_null, output, select, window


@dataclass(frozen=True, eq=False)
class Band:
    """A component, with its share of all used rows. It is NaN on an axis that its class lacks."""

    group: int
    weight: float
    means: Floats
    deviations: Floats


@dataclass(frozen=True, eq=False)
class RowLines:
    """Each row's group, and `values[row, axis]`, which is NaN where there is none."""

    codes: NDArray[np.intp]
    values: Floats


@dataclass(frozen=True, eq=False)
class AxisSummary:
    """The columns that have values. A row is used if it has any of them."""

    usage: Usage
    sides: tuple[AxisRange, ...]
    rows: NDArray[np.int64]  # Used, of each group.
    present_counts: NDArray[np.int64]  # `[group, side]`: the rows that have a value.


def heights_of(sides: Sequence[AxisRange], values: Floats) -> Floats:
    """Values, with the axes as their last dimension, from 0 to 1. A constant is at a half."""
    low, high = np.array([(side.low, side.high) for side in sides]).T
    is_flat = low == high
    return np.asarray((values - low) / np.where(is_flat, 1, high - low) + 0.5 * is_flat)


def summarise_axes(scope: Scope, names: Sequence[str], group: Sql, groups: int) -> AxisSummary:
    given = _any([scope.rows.fields[name].value for name in names])
    rows = scope.dialect.fenced(scope.rows.select([group, given, *map(scope.number, names)]))
    values = [output(place + 2) for place in range(len(names))]
    counts = [exp.Count(this=value) for value in (exp.Star(), output(1), _any(values), *values)]
    ends = [end(this=value) for end in (exp.Min, exp.Max) for value in values]
    forms: list[Form] = ["integer"] * (len(counts) + 1)
    forms += ["number"] * len(ends)
    query = select([output(0), *counts, *ends], rows).group_by(output(0))
    codes, *figures = scope.fetch(query, forms)
    tally = np.zeros((groups, len(counts)), np.int64)
    tally[codes] = np.transpose(figures[: len(counts)])
    total, present, used = tally[:, :3].sum(0).tolist()
    if not used:
        raise nothing_to_plot(names, total)
    present_counts, sides = tally[:, 3:], []
    lows, highs = np.split(np.array(figures[len(counts) :], np.float64), 2)
    for name, low, high in zip(names, lows, highs, strict=True):
        if not np.isnan(low).all():
            extent = float(np.nanmin(low)) + 0, float(np.nanmax(high)) + 0
            sides.append(AxisRange(scope.quantity(name), *extent, zoomed=False))
    usage = Usage(used, total - present, present - used)
    return AxisSummary(usage, tuple(sides), tally[:, 2], present_counts[:, present_counts.any(0)])


def tables_of(
    scope: Scope,
    sides: Sequence[AxisRange],
    bins: Sequence[Bins],
    group: Sql,
    groups: int,
    axes: Places,
) -> Floats:
    """`[group, t, ...]`: the table of each row t of `axes`, laid out as `mixture` takes it."""
    places = max(binning.count for binning in bins) + 1
    indices = (
        binning.index(scope, scope.number(side.quantity.name))
        for side, binning in zip(sides, bins, strict=True)
    )
    codes = [exp.Coalesce(this=index, expressions=[constant(places - 1)]) for index in indices]
    sets, size = [[len(codes), *table_axes] for table_axes in axes.tolist()], max(places, groups)
    tables = np.zeros((groups, len(axes), *[places] * axes.shape[1]))
    for start in range(0, len(sets), SETS_IN_SCAN):
        some = sets[start : start + SETS_IN_SCAN]
        cells, counts = filled_cells(scope, [*codes, group], some, size)
        table, owner, *cell = np.unravel_index(cells, (len(some), *[size] * len(some[0])))
        tables[owner, start + table, *cell] = counts
    tables.reshape(groups, len(axes), -1)[..., -1] = 0  # Rows that have none of a table's values.
    return tables


def lines_of(
    scope: Scope, sides: Sequence[AxisRange], group: Sql, step: int
) -> tuple[NDArray[np.intp], Floats]:
    """The group and the values, NaN where missing, of every `step`th used row in sorted order."""
    numbers = [scope.number(side.quantity.name) for side in sides]
    rows = scope.rows.select([group, *numbers]).where(exp.not_(is_null(_any(numbers))))
    columns = [output(place) for place in range(len(sides) + 1)]
    if step > 1:
        order = [exp.Ordered(this=column, nulls_first=False) for column in columns]
        ranked = select([*columns, window(exp.RowNumber(), order=order)], rows)
        turn = exp.Mod(this=output(len(columns)), expression=constant(step))
        rows = select(columns, ranked).where(exp.EQ(this=turn, expression=constant(1)))
    forms: list[Form] = ["integer"]
    forms += ["number"] * len(sides)
    fetched = np.array(scope.fetch(rows, forms), np.float64)
    fetched = fetched[:, np.lexsort(fetched[::-1])]
    return fetched[0].astype(np.intp), fetched[1:].T


def _any(values: Sequence[Sql]) -> Sql:
    """1 if any of the values is there, and otherwise null."""
    return case(*((exp.not_(is_null(value)), constant(1)) for value in values))
