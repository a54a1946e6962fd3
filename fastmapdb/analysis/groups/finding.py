"""A table's groups: those of a sample, after any splits and merges, spread to every row."""

from dataclasses import dataclass

import numpy as np

from distances.columns import Indices
from distances.threads import Tick
from fastmapdb.analysis.groups.partitions import Geometry
from fastmapdb.analysis.groups.sample import GroupSample, grouped_places
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.annotators.groups import GroupAssigner, GroupedRows, Verdict
from fastmapdb.projection.projection import Projection
from fastmapdb.projection.saved_rows import detached
from fastmapdb.spec.sections import GroupEdit, GroupsSpec


@dataclass(frozen=True, eq=False)
class Grouping:
    """Each row's group, from 0 for the largest and -1 for none.

    `assigner` gives the same labels to any rows. Its names are the groups' numbers until
    `description` has named them.
    """

    labels: Indices
    assigner: GroupAssigner

    @property
    def sizes(self) -> Indices:
        return np.bincount(self.labels + 1, minlength=len(self.assigner.names) + 1)[1:]


@dataclass(frozen=True, eq=False)
class _FirstGroups:
    """The groups before any edit. Each row follows one of the sample's rows, its leader."""

    sample: GroupSample
    grouped: GroupedRows
    leaders: Indices
    verdict: Verdict


def find_groups(
    projection: Projection, choices: GroupsSpec, progress: Progress = silent
) -> Grouping:
    """The groups that `choices` asks for. All but the edits is kept for the next call."""
    first = _first_groups(projection, choices.count, progress)
    labels = first.grouped.labels
    followers = np.bincount(first.leaders + 1, minlength=len(labels) + 1)[1:]
    labels = _largest_first(labels, followers)
    for edit in choices.edits:
        labels = _largest_first(_edited(labels, edit, first.sample.geometry), followers)
    numbers = tuple(str(number) for number in range(1, labels.max(initial=-1) + 2))
    assigner = GroupAssigner(first.grouped, labels, numbers, first.verdict)
    return Grouping(np.append(labels, -1)[first.leaders], assigner)


def _first_groups(projection: Projection, count: int | str, progress: Progress) -> _FirstGroups:
    metric, rows, seed = projection.metric, projection.encoded, projection.spec.seed
    _, candidates, places = projection.draw(grouped_places)
    sample = projection.measured(
        "a sample", lambda tick: GroupSample.drawn(metric, candidates, places, seed, tick), progress
    )
    best, verdict = projection.measured("groups", sample.best_labels, progress)

    def spread(tick: Tick) -> _FirstGroups:
        chosen, labels = sample, best[: 0 if verdict == "none" else None]
        if isinstance(count, int):
            chosen = sample.large_enough_for(count, candidates, tick)
            same = chosen is sample and count == best.max() + 1
            labels = best if same else chosen.geometry.labels_for(count)
        voters = detached(chosen.rows[: len(labels)], projection.model.distance)
        grouped = GroupedRows.of(metric, voters, labels, chosen.reach)
        return _FirstGroups(chosen, grouped, grouped.leaders(rows, tick), verdict)

    return projection.measured(f"every row's group, of {count}", spread, progress)


def _largest_first(labels: Indices, followers: Indices) -> Indices:
    """The labels renumbered without gaps, by how many rows of the table each group has."""
    labels = np.unique(labels, return_inverse=True)[1]
    order = np.argsort(-np.bincount(labels, followers), kind="stable")
    return np.argsort(order)[labels]


def _edited(labels: Indices, edit: GroupEdit, geometry: Geometry) -> Indices:
    count = int(labels.max(initial=-1)) + 1
    numbers = edit.merge if edit.split is None else (edit.split,)
    if max(numbers) > count:
        raise SpecError(
            f"Cannot {edit}: there {'is' if count == 1 else 'are'} {counted(count, 'group')}. "
            "Remove the edits from [groups], since they were made for other rows or settings."
        )
    chosen = np.isin(labels + 1, numbers)
    if edit.split is None:
        return np.where(chosen, min(numbers) - 1, labels)
    members = Geometry(geometry.distances[chosen].compress(chosen, axis=1), 2, geometry.seed)
    if members.distinct_count < 2:
        raise DataError(f"Cannot {edit}: its rows are all alike.")
    labels = labels.copy()
    labels[np.flatnonzero(chosen)[members.labels_for(2) == 1]] = count
    return labels
