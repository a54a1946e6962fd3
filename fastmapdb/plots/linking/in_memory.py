"""Puts rows in memory into a plot's bins and classes, exactly as its queries do."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fastmapdb.base.cell_text import column_text
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.levels import Levels

_MOMENT = pa.timestamp("us")


def axis_positions(column: pa.ChunkedArray) -> NDArray[np.float64]:
    """Places on an axis: dates as seconds since 1970, and NaN where missing or infinite."""
    values, unit = _plain(column), 1.0
    if values.type == _MOMENT:
        values, unit = values.cast(pa.int64()), 1e6
    numbers = values.cast(pa.float64(), safe=False).to_numpy() / unit
    return np.where(np.isfinite(numbers), numbers, np.nan)


def bins_of(numbers: NDArray[np.float64], edges: NDArray[np.float64]) -> NDArray[np.intp]:
    """Each number's bin, as `numpy.histogram` has it, or -1."""
    bins = np.minimum(np.searchsorted(edges, numbers, "right"), len(edges) - 1) - 1
    return np.where(numbers <= edges[-1], bins, -1)


def places_of(
    column: pa.ChunkedArray, named: Sequence[Any], other: int, missing: int
) -> NDArray[np.intp]:
    """Each value's place among the `named` ones, or else `other` or `missing`."""
    values = _plain(column)
    wanted = _plain(pa.chunked_array([pa.array(named)])).cast(values.type, safe=False)
    absent = values.is_null()
    if pa.types.is_floating(values.type):
        absent, zero = pc.invert(pc.is_finite(values)).fill_null(True), pa.scalar(0, values.type)
        values, wanted = pc.add(values, zero), pc.add(wanted, zero)  # -0 is 0.
    places = pc.index_in(values, wanted.combine_chunks()).fill_null(other)
    return np.asarray(pc.if_else(absent, missing, places).to_numpy(), np.intp)


def levels_in(column: pa.ChunkedArray, levels: Levels) -> NDArray[np.intp]:
    """Each value's place among the labels of `levels`, or -1."""
    if levels.bins is None:
        last = len(levels.named) + 1
        codes = places_of(column, levels.named, last - 1, last)
    else:
        numbers, last = axis_positions(column), levels.bins.count
        codes = np.where(np.isnan(numbers), last, bins_of(numbers, levels.bins.edges))
    places = np.full(last + 2, -1)  # With one to spare, for the code -1.
    places[list(levels.codes)] = range(len(levels.codes))
    return np.asarray(places[codes], np.intp)


def codes_of(table: pa.Table, groups: PlotClasses) -> NDArray[np.intp]:
    """Each row's group."""
    last = len(groups) - 1
    if groups.name is None:
        return np.zeros(len(table), np.intp)
    if not groups.starts:
        return places_of(table[groups.name], groups.named, min(len(groups.named), last), last)
    numbers = axis_positions(table[groups.name])
    codes = np.maximum(np.searchsorted(groups.starts, numbers, "right") - 1, 0)
    return np.where(np.isnan(numbers), last, codes)


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    kind, types = column.type, pa.types
    if types.is_dictionary(kind):
        return _plain(column.cast(kind.value_type))
    if types.is_date(kind) or types.is_timestamp(kind):
        return column.cast(_MOMENT, safe=False)
    if types.is_boolean(kind):
        return column.cast(pa.int64())
    if types.is_integer(kind) or types.is_floating(kind):
        return column
    return column_text(column)
