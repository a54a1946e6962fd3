"""Finding the rule for some rows, and measuring it by running its filters on every row."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
from msgspec import to_builtins

from distances.threads import Tick, in_parallel
from fastmapdb.analysis.rules.columns import (
    LevelColumn,
    Mask,
    NumberColumn,
    RuleColumn,
    rule_column,
)
from fastmapdb.analysis.rules.plain_lists import shorter_lists
from fastmapdb.analysis.rules.rounding import as_filters
from fastmapdb.analysis.rules.search import SearchSample, best_conditions
from fastmapdb.analysis.rules.wording import condition_words, joined_conditions, telling_levels
from fastmapdb.base.errors import DataError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Filter

_ENOUGH_FOR_A_NAME = 0.8  # The share of the rule's gain in F1 that a name's conditions must give.
_ENOUGH_FOR_A_LIST = 0.95  # The share of a name's F1 that it must keep with a shorter list.
_TRUE_OF_MOST = 0.6  # A name that fits a smaller share of the rows says so.
_SHORT_LEVEL = 8  # Characters.


class RuleName(NamedTuple):
    """Brief `words` for some of a rule's `filters`, and the `precision` of those words."""

    words: str
    filters: frozenset[Filter]
    precision: float


@dataclass(frozen=True)
class Rule:
    """Conditions that together pick out some rows, the most telling first.

    Attributes
    ----------
    filters : tuple of Filter
        At most three, all of which a row must pass. None, if no condition helps.
    words : str
        The conditions in the table's own words, such as "overdrawn, opened after March 2025".
    precision, recall : float
        The share of the passing rows that are members, and of the members that pass.
    names : tuple of RuleName
        Brief wordings of the first conditions: as few as say most of it, then one more, and so on.
    """

    filters: tuple[Filter, ...]
    words: str
    precision: float
    recall: float
    names: tuple[RuleName, ...]
    frame: Frame = field(repr=False, compare=False)
    # What the SQL must allow for in the rest of the table, where `frame` is a sample.
    hazards: frozenset[tuple[str, str]] = field(default=frozenset(), repr=False)

    @property
    def sql(self) -> str:
        """The filters as a WHERE condition in the source's dialect."""
        from fastmapdb.analysis.rules.sql import sql_of  # sqlglot is slow to import.

        return sql_of(self.filters, self.frame, self.hazards)

    def to_list(self) -> list[dict[str, Any]]:
        """The filters as a spec's file holds them."""
        tables = [to_builtins(test) for test in self.filters]
        return [
            table | {"value": list(test.values)} if isinstance(test.value, tuple) else table
            for table, test in zip(tables, self.filters, strict=True)
        ]


def rule_for(
    projection: Projection,
    members: Mask,
    progress: Progress = silent,
    unnamed: Collection[str] = (),
) -> Rule:
    """The rule for the rows that `members` marks, over the attributes other than `unnamed`."""
    members, frame = np.asarray(members, np.bool_), projection.frame
    if not members.any():
        raise DataError("No row is selected, so there is no rule to find. Select some rows.")
    columns, telling = rule_columns(projection, progress)
    columns = {name: column for name, column in columns.items() if name not in unnamed}
    filters = []
    if columns and not members.all():
        sample = SearchSample.drawn(members, projection.spec.seed)
        filters = as_filters(best_conditions(list(columns.values()), sample), sample)
    if not filters:
        words = "all rows" if members.all() else "no simple rule"
        name = words if members.all() else "mixed"
        share = float(members.mean())
        return Rule((), words, share, 1.0, (RuleName(name, frozenset(), share),), frame)

    @cache
    def passing(test: Filter) -> Mask:
        return columns[test.column].passes(test)

    def passing_all(tests: list[Filter]) -> Mask:
        return reduce(np.logical_and, map(passing, tests), np.ones_like(members))

    def figures(tests: list[Filter]) -> tuple[float, float, float]:
        """F1, precision and recall."""
        passed = passing_all(tests)
        hits, count, size = (int(np.count_nonzero(m)) for m in (passed & members, passed, members))
        return 2 * hits / (count + size), hits / max(count, 1), hits / size

    def named(tests: list[Filter]) -> RuleName:
        plain, least = list(tests), _ENOUGH_FOR_A_LIST * figures(tests)[0]
        for place, test in enumerate(tests):
            if isinstance(column := columns[test.column], LevelColumn):
                others = plain[:place] + plain[place + 1 :]
                shorter = shorter_lists(column, test, members, passing_all(others) & ~members)
                fitting = (option for option in shorter if figures([*others, option])[0] >= least)
                plain[place] = next(fitting, test)
        _, precision, recall = figures(plain)
        return RuleName(_name(plain, columns, telling, recall), frozenset(tests), precision)

    ordered: list[Filter] = []
    while rest := [test for test in filters if test not in ordered]:
        ordered.append(max(rest, key=lambda test: figures([*ordered, test])[0]))
    scores = [figures(ordered[:count])[0] for count in range(len(ordered) + 1)]
    enough = min(scores[0] + _ENOUGH_FOR_A_NAME * (scores[-1] - scores[0]), scores[-1])
    fewest = next(count for count in range(1, len(scores)) if scores[count] >= enough)
    names = tuple(named(ordered[:count]) for count in range(fewest, len(ordered) + 1))
    words = joined_conditions([condition_words(columns[test.column], test) for test in ordered])
    return Rule(tuple(ordered), words, *figures(ordered)[1:], names, frame)


def _name(
    filters: list[Filter], columns: dict[str, RuleColumn], telling: set[str], recall: float
) -> str:
    """Levels come before numbers, as adjectives do, and a "not" comes last, so that it ends there.

    Otherwise the columns keep the table's order, so that names are easy to compare. A short level
    alone keeps its column.
    """

    def place(test: Filter) -> tuple[bool, bool, bool, int]:
        is_number = isinstance(columns[test.column], NumberColumn)
        return (
            test.op in ("!=", "not-in"),
            not test.values,
            is_number,
            list(columns).index(test.column),
        )

    ordered = sorted(filters, key=place)
    conditions = [condition_words(columns[test.column], test, telling) for test in ordered]
    words = joined_conditions(conditions)
    if len(filters) == 1 and len(words) <= _SHORT_LEVEL:
        words = condition_words(columns[filters[0].column], filters[0], ())
    return words if recall >= _TRUE_OF_MOST else f"partly {words}"


def rule_columns(
    projection: Projection, progress: Progress = silent
) -> tuple[dict[str, RuleColumn], set[str]]:
    """The columns that rules may test, and their `telling_levels`. Kept for the next call."""

    def read(tick: Tick) -> tuple[dict[str, RuleColumn], set[str]]:
        codings, frame = projection.model.distance.codings, projection.frame
        columns = in_parallel(lambda coding: rule_column(frame, coding), codings, tick)
        return {column.column.name: column for column in columns}, telling_levels(columns)

    return projection.measured("the columns for rules", read, progress)
