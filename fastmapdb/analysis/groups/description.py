"""The groups as users get them: each with a name, a rule and a typical row."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, overload

import numpy as np

from distances.columns import Indices
from distances.sweep import squares_between
from distances.threads import Tick
from fastmapdb.analysis.groups.finding import Grouping, find_groups
from fastmapdb.analysis.rules import Rule, rule_for
from fastmapdb.analysis.rules.rule import RuleName
from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.annotators.groups import GroupAssigner, Verdict
from fastmapdb.projection.projection import Projection
from fastmapdb.spec.sections import GroupsSpec

_CANDIDATES, _COMPARED_ROWS = 2000, 500  # Samples, to find a large group's typical row.
_MOSTLY_ITS_OWN = 0.75  # With this precision a name will do, though a smaller group fits it too.


@dataclass(frozen=True, repr=False)
class Group:
    """One group of like rows.

    Attributes
    ----------
    name : str
        A few words from its rule, or the name that the spec gives it.
    size : int
        How many rows it has.
    typical : int
        The place of its most central row.
    rule : list of dict
        At most three conditions, which ``Spec.from_dict({"filters": rule})`` accepts.
    words, sql : str
        The rule in words, and as a WHERE condition in the source's dialect.
    precision, recall : float
        The share of the rows that pass the rule that are in the group, and the share of the
        group that passes it.
    """

    name: str
    size: int
    typical: int
    measured_rule: Rule

    @property
    def rule(self) -> list[dict[str, Any]]:
        return self.measured_rule.to_list()

    @property
    def words(self) -> str:
        return self.measured_rule.words

    @property
    def sql(self) -> str:
        return self.measured_rule.sql

    @property
    def precision(self) -> float:
        return self.measured_rule.precision

    @property
    def recall(self) -> float:
        return self.measured_rule.recall

    def to_dict(self) -> dict[str, Any]:
        """The attributes, fit for JSON."""
        keys = ("name", "size", "typical", "rule", "words", "sql", "precision", "recall")
        return {key: getattr(self, key) for key in keys}

    def __repr__(self) -> str:
        return (
            f"Group(name={self.name!r}, size={self.size}, "
            f"precision={self.precision:.2f}, recall={self.recall:.2f})"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Groups(Sequence[Group]):
    """A table's groups, the largest first.

    Attributes
    ----------
    labels : ndarray
        For each row, its group's place in the sequence; -1 for a row that belongs to none.
    verdict : {"clear", "weak", "none"}
        Whether the table falls into groups at all.
    assigner : GroupAssigner
        What gives any other row its group, by the same names.
    """

    _groups: tuple[Group, ...]
    labels: Indices
    assigner: GroupAssigner = field(repr=False)

    @property
    def verdict(self) -> Verdict:
        return self.assigner.verdict

    @property
    def names(self) -> tuple[str, ...]:
        """Each group's name."""
        return self.assigner.names

    def __len__(self) -> int:
        return len(self._groups)

    @overload
    def __getitem__(self, place: int) -> Group: ...
    @overload
    def __getitem__(self, place: slice) -> Sequence[Group]: ...
    def __getitem__(self, place: int | slice) -> Group | Sequence[Group]:
        return self._groups[place]

    def to_dict(self) -> dict[str, Any]:
        """The verdict and the groups, fit for JSON."""
        return {"verdict": self.verdict, "groups": [group.to_dict() for group in self]}

    def __repr__(self) -> str:
        return f"Groups(verdict={self.verdict!r}, names={list(self.names)!r})"


def largest_first(groups: Sequence[Group]) -> list[tuple[int, Group]]:
    """Each group with its place. A sample may have put two of nearly one size in another order."""
    return sorted(enumerate(groups), key=lambda placed: -placed[1].size)


def with_count(choices: GroupsSpec | None, count: object) -> GroupsSpec:
    """`choices` with another count, if given, and then without the edits and names of the old."""
    if count is None or (choices and count == choices.count):
        return choices or GroupsSpec()
    if isinstance(count, int | np.integer) and not isinstance(count, bool):
        return GroupsSpec(int(count))
    if count != "auto":
        raise SpecError(f'The count of groups must be "auto" or a whole number, not {count!r}.')
    return GroupsSpec()


def describe_groups(
    projection: Projection,
    choices: GroupsSpec,
    progress: Progress = silent,
    unnamed: Collection[str] = (),
) -> Groups:
    """The groups that `choices` asks for. Their rules are cached on the projection.

    No rule tests the attributes `unnamed`, though they shape the groups.
    """

    def describe(_: Tick) -> tuple[Grouping, list[tuple[Rule, int]]]:
        grouping = find_groups(projection, choices, progress)
        grouping.labels.flags.writeable = False
        described, total = [], len(grouping.sizes)
        for label in range(total):
            progress("Describing the groups", label, total)
            members = grouping.labels == label
            rule = rule_for(projection, members, progress, unnamed)
            described.append((rule, _typical_row(projection, np.flatnonzero(members))))
        return grouping, described

    key = "; ".join([f"the rules of {choices.count} groups", *map(str, choices.edits)])
    key += f", without {sorted(unnamed)}" * bool(unnamed)
    grouping, described = projection.measured(key, describe, progress)
    names = _distinct_names([rule for rule, _ in described], choices.names)
    groups = tuple(
        Group(name, size, typical, rule)
        for name, size, (rule, typical) in zip(
            names, grouping.sizes.tolist(), described, strict=True
        )
    )
    return Groups(groups, grouping.labels, replace(grouping.assigner, names=names))


def _typical_row(projection: Projection, members: Indices) -> int:
    """The member with the least sum of distances to the others."""
    random = np.random.default_rng([projection.spec.seed, 10])
    drawn = random.choice(members, min(len(members), _CANDIDATES), replace=False)
    candidates, rows = np.sort(drawn), projection.encoded
    squares = squares_between(projection.metric, rows[candidates], rows[drawn[:_COMPARED_ROWS]])
    return int(candidates[np.sqrt(squares).sum(axis=0).argmin()])


def _distinct_names(rules: Sequence[Rule], given: Mapping[int, str]) -> tuple[str, ...]:
    """Each rule's briefest name that sets it apart from the others, or else a numbered one."""
    wholes = [rule.names[-1].filters for rule in rules]
    wordings = [{name.words for name in rule.names} for rule in rules]

    def sets_apart(name: RuleName) -> bool:
        is_shared = sum(name.filters <= whole for whole in wholes) > 1
        is_used_once = sum(name.words in words for words in wordings) == 1
        return name.precision >= _MOSTLY_ITS_OWN or (is_used_once and not is_shared)

    names = [next(filter(sets_apart, rule.names), rule.names[-1]).words for rule in rules]
    uses = Counter(names)
    taken = set(given.values())
    for place, name in enumerate(names):
        if place + 1 in given:
            names[place] = given[place + 1]
            continue
        if uses[name] > 1 or name in taken:
            numbered = (f"{name} ({number})" for number in count(1 + (uses[name] == 1)))
            names[place] = next(option for option in numbered if option not in taken)
        taken.add(names[place])
    return tuple(names)
