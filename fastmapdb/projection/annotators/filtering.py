"""Filters on added columns, which run on Arrow, as Spark's executors have no SQL engine."""

import math
from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distances.columns import Indices
from fastmapdb.base.errors import DataError
from fastmapdb.spec import Filter, Scalar
from fastmapdb.spec.sections import TRUTH_WORDS

_COMPARISONS = {
    "=": "equal",
    "!=": "not_equal",
    "<": "less",
    "<=": "less_equal",
    ">": "greater",
    ">=": "greater_equal",
}


def split_filters(
    filters: Sequence[Filter], added: Collection[str]
) -> tuple[tuple[Filter, ...], tuple[Filter, ...]]:
    """The filters on the source's columns, and those on the columns named in `added`."""
    return (
        tuple(condition for condition in filters if condition.column not in added),
        tuple(condition for condition in filters if condition.column in added),
    )


def passing_rows(added: pa.Table, filters: Sequence[Filter]) -> Indices:
    """The places of the rows that meet every filter. A missing value passes only `is-null`."""
    passes = np.ones(len(added), np.bool_)
    for condition in filters:
        passes &= _test(added[condition.column], condition).fill_null(False).to_numpy()
    return np.flatnonzero(passes)


def _test(cells: pa.ChunkedArray, condition: Filter) -> pa.ChunkedArray:
    present, op = pc.invert(pc.is_null(cells, nan_is_null=True)), condition.op
    if op in ("is-null", "not-null"):
        return present if op == "not-null" else pc.invert(present)
    if op == "contains" and not pa.types.is_large_string(cells.type):
        raise _refusal(condition, "does not hold text. Use =, in or between")
    values = [_typed(value, cells.type, condition) for value in condition.values]
    if pa.types.is_integer(cells.type) and not all(isinstance(value, int) for value in values):
        cells = cells.cast(pa.float64(), safe=False)
    wanted = pa.array(values, cells.type)
    if op == "contains":
        test = pc.match_substring(cells, values[0])
    elif op == "between":
        test = pc.and_(pc.greater_equal(cells, wanted[0]), pc.less_equal(cells, wanted[1]))
    elif op in ("in", "not-in"):
        test = pc.equal(pc.is_in(cells, wanted), op == "in")
    else:
        test = pc.call_function(_COMPARISONS[op], [cells, wanted[0]])
    return pc.and_(present, test)


def _typed(value: Scalar, arrow_type: pa.DataType, condition: Filter) -> str | bool | int | float:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if pa.types.is_boolean(arrow_type):
        if (truth := TRUTH_WORDS.get(text.strip().lower())) is None:
            raise _refusal(condition, f'holds booleans. Write true or false, not "{value}"')
        return bool(truth)
    if not pa.types.is_primitive(arrow_type):
        return text.encode(errors="replace").decode()
    with suppress(ValueError):
        if pa.types.is_integer(arrow_type) and abs(whole := int(text)) < 2**63:
            return whole
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise _refusal(condition, f'holds numbers. Write a finite number such as 0.9, not "{value}"')


def _refusal(condition: Filter, cause: str) -> DataError:
    return DataError(f'Filter "{condition}": the column "{condition.column}" {cause}.')
