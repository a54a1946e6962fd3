"""Checking the rows that a caller names: places in a result, counted from 0."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastmapdb.base.errors import SpecError
from fastmapdb.base.formatting import counted


def place_of(row: object, count: int) -> int:
    """One of `count` rows."""
    if isinstance(row, bool) or not isinstance(row, Integral):
        raise SpecError(f"A row is given by its place, a whole number, not {row!r}.")
    if not 0 <= int(row) < count:
        raise SpecError(f"There is no row {row}: the result has {counted(count, 'row')}, from 0.")
    return int(row)


def mask_of(rows: ArrayLike, count: int) -> NDArray[np.bool_]:
    """Some of `count` rows, given as places or as a mask."""
    given = np.atleast_1d(list(rows) if isinstance(rows, set | frozenset) else rows)
    if given.ndim > 1 or (given.size and given.dtype.kind not in "biu"):
        raise SpecError("Rows are given as a list of places, or as one boolean for each row.")
    if given.dtype.kind == "b":
        if len(given) != count:
            raise SpecError(f"The mask covers {counted(len(given), 'row')}, not {count:,}.")
        return given
    mask = np.zeros(count, np.bool_)
    if given.size:
        for end in (given.min(), given.max()):
            place_of(end, count)
        mask[given] = True
    return mask
