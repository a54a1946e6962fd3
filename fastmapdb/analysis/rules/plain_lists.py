"""Shorter lists of levels that pick out nearly the same rows, for a group's name."""

from collections.abc import Iterator

import numpy as np

from distances.columns import MISSING
from fastmapdb.analysis.rules.columns import LevelColumn, Mask
from fastmapdb.analysis.rules.rounding import level_filter
from fastmapdb.spec import Filter, Scalar

_MOST_LEVELS = 3


def shorter_lists(
    column: LevelColumn, test: Filter, members: Mask, rivals: Mask
) -> Iterator[Filter]:
    """Tests that are easier to read than `test`, the easiest first.

    Each lists the commonest levels of the `members` that pass `test`, or leaves out the commonest
    of the `rivals` that fail it. The rivals are the other rows that the test must keep out.
    """
    if not test.values or column.yes is not None:
        return
    is_negated, passing = test.op in ("!=", "not-in"), column.passes(test)
    wanted = _commonest(column, members & passing)
    unwanted = _commonest(column, rivals & ~passing)
    if is_negated and (column.codes[rivals] == MISSING).any():
        yield Filter(test.column, "not-null")
    for count in range(1, min(len(test.values), _MOST_LEVELS) + 1):
        is_shorter = count < len(test.values)
        if count <= len(wanted) and (is_shorter or is_negated):
            yield level_filter(test.column, wanted[:count], negated=False)
        if count <= len(unwanted) and is_shorter:
            yield level_filter(test.column, unwanted[:count], negated=True)


def _commonest(column: LevelColumn, rows: Mask) -> list[Scalar]:
    codes = column.codes[rows]
    counts = np.bincount(codes[codes != MISSING])
    order = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
    return [column.levels[int(code)].as_py() for code in order if counts[code]]
