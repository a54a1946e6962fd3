"""Many contingency tables from one scan."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql, constant, count_rows, named, output, select

SETS_IN_SCAN = 66  # The pairs of 12 columns. More cost the database memory, and save no time.


def tallies(
    scope: Scope, codes: Sequence[Sql], sets: Sequence[Sequence[int]], size: int
) -> NDArray[np.int64]:
    """A table of counts for each set of places in `codes`, which are never null and below `size`.

    The sets are different and equally long. Each code is computed once for a row.
    """
    cells, counts = filled_cells(scope, codes, sets, size)
    tables = np.zeros((len(sets), *[size] * len(sets[0])), np.int64)
    tables.flat[cells] = counts
    return tables


def filled_cells(
    scope: Scope, codes: Sequence[Sql], sets: Sequence[Sequence[int]], size: int
) -> tuple[list[int], list[int]]:
    """The places in the flattened `tallies` that hold rows, and their counts."""
    used = sorted({place for places in sets for place in places})
    coded = scope.dialect.fenced(scope.rows.select([codes[place] for place in used]))
    sets = [[used.index(place) for place in places] for places in sets]
    query = (_by_sets if scope.dialect.grouping_sets else _by_join)(coded, sets, size)
    cells, counts = scope.fetch(query, ["integer", "integer"])
    return cells, counts


def _cell(digits: Sequence[Sql], size: int) -> Sql:
    """The place in the flattened tables."""
    return reduce(lambda cell, digit: cell * constant(size) + digit, digits)


def _by_sets(coded: exp.Select, sets: Sequence[Sequence[int]], size: int) -> Sql:
    # A code is null outside its sets, so only the row's own set gives a cell.
    cells = [_cell([constant(n), *map(output, places)], size) for n, places in enumerate(sets)]
    cell = exp.Coalesce(this=cells[0], expressions=cells[1:]) if cells[1:] else cells[0]
    groups = [exp.Tuple(expressions=[output(place) for place in places]) for places in sets]
    query = select([cell, count_rows()], coded)
    query.set("group", exp.Group(grouping_sets=[exp.GroupingSets(expressions=groups)]))
    return query


def _by_join(coded: exp.Select, sets: Sequence[Sequence[int]], size: int) -> Sql:
    """Each row meets a list of the sets, and is counted once for each."""
    lines = [
        exp.Select(expressions=[constant(v).as_(f"s{at}") for at, v in enumerate([n, *places])])
        for n, places in enumerate(sets)
    ]
    listed: exp.Query = lines[0]
    for line in lines[1:]:
        listed = exp.Union(this=listed, expression=line, distinct=False)
    digits = [
        exp.Case(
            this=named(f"s{at}"),
            ifs=[exp.If(this=constant(place), true=output(place)) for place in sorted(set(places))],
        )
        for at, places in enumerate(zip(*sets, strict=True), 1)
    ]
    cells = select([_cell([named("s0"), *digits], size)], coded)
    cells = cells.join(listed.subquery("s"), join_type="cross", copy=False)
    return select([output(0), count_rows()], cells).group_by(output(0), copy=False)
