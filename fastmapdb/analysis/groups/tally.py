"""Counting the groups' rows and running their rules, batch by batch, over a large table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from distances.columns import Indices
from fastmapdb.analysis.groups.description import Group
from fastmapdb.analysis.rules.columns import passing_in
from fastmapdb.analysis.rules.sql import hazards_in
from fastmapdb.projection.frame import Frame


class GroupTally:
    """The figures of `groups`, which were found in a sample, over all the rows that are added."""

    def __init__(self, groups: Sequence[Group]) -> None:
        self.rows = 0
        self._groups = groups
        self._counts = np.zeros((len(groups), 3), np.int64)  # Members, passing rows, and both.
        self._hazards: frozenset[tuple[str, str]] = frozenset()

    def add(self, frame: Frame, labels: Indices) -> None:
        """Count rows, given each one's place among the groups, or -1."""
        tests = list({test for group in self._groups for test in group.measured_rule.filters})
        passing = {test: passing_in(frame, test) for test in tests}
        self._hazards |= hazards_in(tests, frame)
        self.rows += len(labels)
        for label, group in enumerate(self._groups):
            members, passed = labels == label, np.ones(len(labels), np.bool_)
            for test in group.measured_rule.filters:
                passed &= passing[test]
            self._counts[label] += [
                np.count_nonzero(m) for m in (members, passed, members & passed)
            ]

    def groups(self) -> list[Group]:
        """The groups with their sizes, precision and recall as counted."""
        counted = []
        for group, (size, passed, hits) in zip(self._groups, self._counts.tolist(), strict=True):
            rule = replace(
                group.measured_rule,
                precision=hits / max(passed, 1),
                recall=hits / max(size, 1),
                hazards=self._hazards,
            )
            counted.append(replace(group, size=size, measured_rule=rule))
        return counted
