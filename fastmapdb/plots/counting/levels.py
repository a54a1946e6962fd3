"""A column as a few levels: its commonest values, or equal bins from its least to its greatest."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

from sqlglot import exp

from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.groups import category, equal_to, labels_of, place_of
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import (
    Sql,
    case,
    constant,
    count_rows,
    extremes,
    is_null,
    output,
    select,
    window,
)

_PROBE_ROWS = 2000  # Enough to tell that a number has many values, without grouping every row.


@dataclass(frozen=True)
class Levels:
    name: str
    labels: tuple[str, ...]
    edges: tuple[float | str, ...] = ()  # Of all the bins, empty ones too.
    folded: int = 0  # How many values "other" stands for.
    named: tuple[Any, ...] = ()  # The named values, as they were fetched.
    bins: Bins | None = None
    codes: tuple[int, ...] = ()  # After `only`, each label's place among all the levels.

    def only(self, places: list[int]) -> "Levels":
        labels = tuple(self.labels[place] for place in places)
        return replace(self, labels=labels, codes=tuple(places))

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "labels": self.labels,
            "edges": self.edges,
            "folded": self.folded,
        }


def levels_of(
    scope: Scope, name: str, used: Sql, bins: int, most_numbers: int, most_names: int
) -> tuple[Levels, Sql]:
    """The levels in the rows where `used` holds, and the SQL for a row's level, from 0.

    A number or date with more than `most_numbers` values is binned, and other columns name up to
    `most_names`. Some levels may be empty; the last is for missing values.
    """
    value, form = category(scope, name)
    is_quantity = scope.rows.fields[name].form not in ("text", "boolean")
    present = scope.rows.select([value]).where(used, exp.not_(is_null(value)))
    if is_quantity:
        different = exp.Count(this=exp.Distinct(expressions=[output(0)]))
        [[seen]] = scope.fetch(select([different], present.limit(_PROBE_ROWS)), ["integer"])
        if seen > most_numbers:
            return _binned(scope, name, used, bins)
    most, rows = most_numbers if is_quantity else most_names, count_rows()
    tally = select([output(0), rows], present).group_by(output(0))
    query = select([output(0), output(1), window(rows)], tally)
    query = query.order_by(exp.Ordered(this=output(1), desc=True), output(0)).limit(most + 1)
    values, _, counts = scope.fetch(query, [form, "integer", "integer"])
    distinct = max(counts, default=0)
    if is_quantity and distinct > most:
        return _binned(scope, name, used, bins)
    folded = distinct - most if distinct > most + 1 else 0  # A tail of one value keeps its name.
    named = sorted(values[:most] if folded else values, key=partial(place_of, scope, name))
    labels = labels_of(scope, name, named, other=True, missing=True)[0]
    branches = [(equal_to(scope, name, level), constant(code)) for code, level in enumerate(named)]
    absent = is_null(value), constant(len(named) + 1)
    levels = Levels(name, labels, (), folded, tuple(named))
    return levels, case(absent, *branches, otherwise=constant(len(named)))


def _binned(scope: Scope, name: str, used: Sql, count: int) -> tuple[Levels, Sql]:
    number, quantity = scope.number(name), scope.quantity(name)
    query = scope.rows.select(extremes(number)).where(used)
    low, high = scope.fetch_row(query, ["number"] * 2)
    bins = Bins.over(low, high, count)
    ticks = quantity.edge_labels(bins.edges)
    labels = (*(f"{start} to {end}" for start, end in pairwise(ticks)), "missing")
    code = case((is_null(number), constant(bins.count)), otherwise=bins.index(scope, number))
    return Levels(name, labels, tuple(map(quantity.plain, bins.edges)), bins=bins), code
