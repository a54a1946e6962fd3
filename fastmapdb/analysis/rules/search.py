"""The search for the few conditions that together pick out some rows best, by their F1 score.

From each of the best single conditions, it adds the best next one, and then chooses each anew
given the others. A condition, second bound or further level stays only if it adds enough to F1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Protocol, Self

import numpy as np

from distances.columns import Floats, Indices
from fastmapdb.analysis.rules.columns import LevelColumn, Mask, NumberColumn, RuleColumn

MOST_CONDITIONS = 3
_MEMBERS_SEARCHED, _OTHERS_SEARCHED = 3000, 9000
_STARTS, _COLUMNS_SEARCHED = 3, 24
_QUANTILES, _LEVELS_SEARCHED, _MOST_LISTED = 24, 60, 8
# What each part of a rule must add to F1, in `SearchSample.cost_unit`s.
_CONDITION_COST, _BOUND_COST, _LEVEL_COST, _NEGATION_COST = 0.015, 0.008, 0.004, 0.001
_THRESHOLD_COST = 0.003  # A level reads better than a number that does as well.
_FEW_MEMBERS = 80


@dataclass(frozen=True, eq=False)
class SearchSample:
    """A sample of `rows`, whose first `count` are members, and the rows that each stands for."""

    rows: Indices
    count: int
    other_weight: float  # In members.

    @classmethod
    def drawn(cls, members: Mask, seed: int) -> Self:
        random = np.random.default_rng([seed, 9])
        inside, outside = np.flatnonzero(members), np.flatnonzero(~members)
        chosen, others = (
            rows if len(rows) <= most else np.sort(random.choice(rows, most, replace=False))
            for rows, most in ((inside, _MEMBERS_SEARCHED), (outside, _OTHERS_SEARCHED))
        )
        weight = len(outside) / len(others) * len(chosen) / len(inside)
        return cls(np.r_[chosen, others], len(chosen), weight)

    def f1(self, hits: Indices | int, misses: Indices | int) -> Floats:
        """The score of passing so many members, and so many other rows."""
        return np.asarray(2 * hits / (self.count + hits + self.other_weight * misses))

    def score(self, passing: Mask) -> float:
        hits = int(np.count_nonzero(passing[: self.count]))
        return float(self.f1(hits, int(np.count_nonzero(passing)) - hits))

    @cached_property
    def least_score(self) -> float:
        """The score of passing every row."""
        return float(self.f1(self.count, len(self.rows) - self.count))

    @cached_property
    def cost_unit(self) -> float:
        """The most that a rule can gain; more for few members, where one row is a large gain."""
        return (1 - self.least_score) * min(max(_FEW_MEMBERS / self.count, 1), 3)


@dataclass(frozen=True, eq=False)
class Condition:
    """A test of one column, which passes the rows in some of its `bins`. Bin 0 is for missing."""

    of: "Binned"
    bins: Mask
    cost: float
    negated: bool = False  # It is put as the levels that it leaves out.

    @property
    def passing(self) -> Mask:
        return np.asarray(self.bins.take(self.of.bins))


class Binned(Protocol):
    """A column of the sample, with each row in one of `size` bins."""

    bins: Indices
    size: int

    def best(self, sample: SearchSample, hits: Indices, misses: Indices) -> tuple[float, Condition]:
        """The best test of the values, and its F1, given the rows in each bin but the first."""


class BinnedNumbers:
    """Bin k holds the values from `edges[k - 1]` up to the next edge."""

    def __init__(self, column: NumberColumn, sample: SearchSample) -> None:
        self.column, values = column, column.values
        edges = []
        for part in (values[: sample.count], values[sample.count :]):
            ordered = np.sort(part[~np.isnan(part)])
            if len(ordered):
                shares = np.r_[np.linspace(0, 1, _QUANTILES), 0.005, 0.02, 0.98, 0.995]
                quantiles = ordered[np.round(shares * (len(ordered) - 1)).astype(np.int64)]
                edges += [quantiles, np.nextafter(quantiles[_QUANTILES - 1 :], np.inf)]
        self.edges = np.unique(np.concatenate(edges or [np.zeros(1)]))
        self.bins = np.where(np.isnan(values), 0, self.edges.searchsorted(values, "right"))
        self.size = len(self.edges) + 1
        self._starts, self._stops = np.triu_indices(self.size, 1)
        has_two_bounds = (self._starts > 0) & (self._stops < self.size - 1)
        self._costs = _CONDITION_COST + _THRESHOLD_COST + _BOUND_COST * has_two_bounds

    def best(self, sample: SearchSample, hits: Indices, misses: Indices) -> tuple[float, Condition]:
        below = np.zeros((2, self.size), np.int64)
        below[0, 1:], below[1, 1:] = hits.cumsum(), misses.cumsum()
        scores = sample.f1(*(below.take(self._stops, 1) - below.take(self._starts, 1)))
        best = int((scores - sample.cost_unit * self._costs).argmax())
        bins = np.zeros(self.size, np.bool_)
        bins[self._starts[best] + 1 : self._stops[best] + 1] = True
        return float(scores[best]), Condition(self, bins, self._costs[best])


class BinnedLevels:
    """Bin k holds the level `codes[k - 1]`. The last holds all the rarer levels."""

    def __init__(self, column: LevelColumn, sample: SearchSample) -> None:
        self.column = column
        codes, places = np.unique(column.codes, return_inverse=True)
        counts = np.bincount(places, np.where(np.arange(len(places)) < sample.count, 4, 1))
        order = np.argsort(-counts, kind="stable")
        common = order[codes[order] >= 0][:_LEVELS_SEARCHED]
        # No filter can hold a NUL.
        common = common[
            ["\0" not in str(column.levels[int(code)].as_py()) for code in codes[common]]
        ]
        self.codes, self.size = codes[common], len(common) + 2
        bins = np.where(codes < 0, 0, self.size - 1)
        bins[common] = np.arange(len(common)) + 1
        self.bins = bins[places]
        # A list of tickets or names fits any rows, and says nothing about them.
        self._level_cost = _LEVEL_COST * min(max(len(codes) / 15, 1), 12)

    def best(self, sample: SearchSample, hits: Indices, misses: Indices) -> tuple[float, Condition]:
        # The best set of levels is those in which the members' share is highest.
        options = [(0.0, Condition(self, np.zeros(self.size, np.bool_), 1.0))]
        occupied = np.flatnonzero((hits + misses)[:-1])
        shares = (hits[occupied] + 0.01) / (
            hits[occupied] + sample.other_weight * misses[occupied] + 1
        )
        order = occupied[np.argsort(-shares, kind="stable")]
        for negated in (False, True) if len(occupied) else ():
            ranked = order[::-1] if negated else order
            ranked = ranked[:_MOST_LISTED]
            listed = hits[ranked].cumsum(), misses[ranked].cumsum()
            passed = (hits.sum() - listed[0], misses.sum() - listed[1]) if negated else listed
            scores = sample.f1(*passed)
            costs = _CONDITION_COST + self._level_cost * np.arange(len(ranked))
            best = int((scores - sample.cost_unit * costs).argmax())
            bins = np.r_[False, np.full(self.size - 1, negated)]
            bins[ranked[: best + 1] + 1] = not negated
            cost = costs[best] + _NEGATION_COST * negated
            options.append((float(scores[best]), Condition(self, bins, cost, negated)))
        return max(options, key=lambda option: option[0] - sample.cost_unit * option[1].cost)


def best_conditions(columns: Sequence[RuleColumn], sample: SearchSample) -> list[Condition]:
    """At most three conditions on different columns. None, if no condition helps."""
    sampled = (column.take(sample.rows) for column in columns)
    binned: list[Binned] = [
        BinnedNumbers(column, sample)
        if isinstance(column, NumberColumn)
        else BinnedLevels(column, sample)
        for column in sampled
    ]
    firsts = _ranked(binned, sample, [])[:_COLUMNS_SEARCHED]
    binned = [first.of for first in firsts]
    rules = [_grown(binned, sample, [first]) for first in firsts[:_STARTS]]
    best = max(rules, key=lambda rule: _merit(rule, sample), default=[])
    return best if sample.score(_passing(best, sample)) > sample.least_score + 1e-9 else []


def _grown(
    columns: Sequence[Binned], sample: SearchSample, rule: list[Condition]
) -> list[Condition]:
    def improved(kept: list[Condition]) -> list[Condition]:
        extended = [*kept, *_ranked(columns, sample, kept)[:1]]
        return max(rule, extended, kept or rule, key=lambda option: _merit(option, sample))

    for _ in range(MOST_CONDITIONS - 1):
        before = rule
        if len(rule) < MOST_CONDITIONS:
            rule = improved(rule)
        for condition in list(rule) if len(rule) > 1 else ():
            if condition in rule:
                rule = improved([other for other in rule if other is not condition])
        if rule is before:
            break
    return rule


def _ranked(
    columns: Sequence[Binned], sample: SearchSample, rule: list[Condition]
) -> list[Condition]:
    """Each other column's best condition to add to `rule`, the best first."""
    rows = np.flatnonzero(_passing(rule, sample))
    count = int(rows.searchsorted(sample.count))
    options = []
    for column in columns:
        if any(column is condition.of for condition in rule):
            continue
        bins = column.bins.take(rows)
        hits, misses = (
            np.bincount(part, minlength=column.size) for part in np.split(bins, [count])
        )
        tests = [column.best(sample, hits[1:], misses[1:])]
        if hits[0] or misses[0]:
            gaps = np.arange(column.size) == 0
            for passed in (gaps, ~gaps):
                score = float(sample.f1(hits[passed].sum(), misses[passed].sum()))
                tests.append((score, Condition(column, passed, _CONDITION_COST)))
        merits = [(score - sample.cost_unit * test.cost, test) for score, test in tests]
        options.append(max(merits, key=lambda option: option[0]))
    return [test for _, test in sorted(options, key=lambda option: -option[0])]


def _passing(rule: Sequence[Condition], sample: SearchSample) -> Mask:
    everything = np.ones(len(sample.rows), np.bool_)
    return reduce(np.logical_and, (condition.passing for condition in rule), everything)


def _merit(rule: Sequence[Condition], sample: SearchSample) -> float:
    cost = sum(condition.cost for condition in rule)
    return sample.score(_passing(rule, sample)) - sample.cost_unit * cost
