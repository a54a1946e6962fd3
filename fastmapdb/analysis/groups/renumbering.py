"""Keeps the user's names with their groups when an edit or another distance numbers them anew."""

from collections.abc import Mapping

import numpy as np

from distances.columns import Indices
from fastmapdb.analysis.groups.finding import find_groups
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import replace
from fastmapdb.spec.sections import GroupsSpec

_LEAST_OVERLAP = 1 / 3  # Of the rows that are in either group.


def names_carried(
    names: Mapping[int, str], before: Indices, after: Indices, least: float = _LEAST_OVERLAP
) -> dict[int, str]:
    """`names`, by the numbers of the groups that are most like those that had them.

    `before` and `after` label the same rows. A name is dropped unless a free group shares with
    its old one more than the share `least` of their rows.
    """
    sizes, matches = np.bincount(after + 1)[1:], []
    for number, name in names.items():
        members = after[before == number - 1]
        shared = np.bincount(members + 1, minlength=len(sizes) + 1)[1:]
        overlaps = shared / np.maximum(sizes + len(members) - shared, 1)
        matches += [(-overlaps[at], int(at) + 1, name) for at in np.flatnonzero(overlaps > least)]
    carried: dict[int, str] = {}
    for _, number, name in sorted(matches):
        if number not in carried and name not in carried.values():
            carried[number] = name
    return carried


def with_names_kept(
    projection: Projection, present: GroupsSpec, wanted: GroupsSpec, progress: Progress = silent
) -> GroupsSpec:
    """`wanted`, with the names of `present`. Raises if those groups cannot be made."""
    after = find_groups(projection, wanted, progress).labels
    if not present.names:
        return wanted
    before = find_groups(projection, present, progress).labels
    is_edit = len(wanted.edits) > len(present.edits)  # A split or a merge continues every group.
    least = 0 if is_edit else _LEAST_OVERLAP
    return replace(wanted, names=names_carried(present.names, before, after, least))
