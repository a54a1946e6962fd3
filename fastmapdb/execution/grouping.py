"""A relation's groups with the figures of all its rows, which are written on the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from distances.buffers import arrow_of
from fastmapdb.analysis.annotating import added_columns, annotated, no_row_passes
from fastmapdb.analysis.groups.description import Group, Groups, describe_groups
from fastmapdb.analysis.groups.profile import GroupProfile, profile_of
from fastmapdb.analysis.groups.tally import GroupTally
from fastmapdb.base.progress import Progress
from fastmapdb.execution.job import Job
from fastmapdb.execution.memory import MemoryRunner
from fastmapdb.execution.runners import choose_runner
from fastmapdb.execution.streaming.annotating import annotated_batches
from fastmapdb.execution.streaming.writing import Target, writing
from fastmapdb.export.added_columns import beside, renaming_warnings
from fastmapdb.export.files import unparsed_warnings
from fastmapdb.projection.annotators.filtering import passing_rows, split_filters
from fastmapdb.projection.annotators.groups import GROUP, labels_in
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.names import renamed_beside
from fastmapdb.spec.sections import GroupsSpec


@dataclass(frozen=True, eq=False)
class GroupedRelation:
    """`projection` holds all the `rows` or a sample, and `sampled` has the groups of those.

    `groups` are the same groups in the same order, with the figures of all the rows.
    """

    projection: Projection
    sampled: Groups
    groups: Sequence[Group]
    rows: int
    warnings: tuple[str, ...]

    @property
    def ungrouped(self) -> int:
        """How many rows belong to no group."""
        return self.rows - sum(group.size for group in self.groups)

    def profile(self, progress: Progress) -> GroupProfile:
        """The profile of the rows that are held, with the sizes of the whole groups."""
        profile = profile_of(self.projection, self.sampled.labels, self.sampled.names, progress)
        return profile.with_sizes([group.size for group in self.groups], self.rows)


def group_relation(job: Job, targets: Sequence[Target], progress: Progress) -> GroupedRelation:
    """Find the groups that the job's spec asks for, and write the rows with them to `targets`.

    Filters on added columns choose the rows to write, and leave the groups as they are.
    """
    runner, keep = choose_runner(job, progress), None if targets else ()
    if isinstance(runner, MemoryRunner):
        projection = annotated(job.unannotated(runner.load(keep, progress), progress), progress)
    else:
        projection = runner.project((), progress)
    groups = describe_groups(projection, job.spec.groups or GroupsSpec(), progress)
    tally, names = GroupTally(groups), groups.names

    def scanned() -> Iterator[tuple[Frame, pa.Table]]:
        done = 0

        def tick(*_: object) -> None:
            progress("Assigning groups", done, max(done, projection.rows_total))

        batches = annotated_batches(projection.model, job.relation, job.spec.filters, keep, tick)
        for read, frame, added in batches:
            done = read
            tally.add(frame, labels_in(added[GROUP], names))
            yield frame, added

    if isinstance(runner, MemoryRunner):
        whole = [(projection.frame, added_columns(projection, progress))]
        warnings = _write(iter(whole if targets else ()), targets, job, projection)
        return GroupedRelation(projection, groups, groups, len(groups.labels), warnings)
    warnings = _write(scanned(), targets, job, projection)
    return GroupedRelation(projection, groups, tally.groups(), tally.rows, warnings)


def _write(
    batches: Iterator[tuple[Frame, pa.Table]],
    targets: Sequence[Target],
    job: Job,
    projection: Projection,
) -> tuple[str, ...]:
    """Write each batch's rows beside their added columns, and give all the warnings."""
    added_names, warnings = projection.model.added_names, dict.fromkeys(projection.warnings)
    filters, written = split_filters(job.asked.filters, added_names)[1], 0
    with writing(targets) as write:
        for frame, added in batches:
            if not targets:
                continue
            rows = frame.rows
            table, columns = beside(rows, added), rows.table.column_names
            if filters:
                table = table.take(arrow_of(passing_rows(added, filters)))
            write(table)
            written += len(table)
            cautions = renaming_warnings(renamed_beside(columns, added_names), "groups")
            for target in targets:
                cautions += unparsed_warnings(rows, target.form, columns)
            warnings |= dict.fromkeys(cautions)
        if targets and not written:
            raise no_row_passes(projection.name, job.asked.filters, projection.model)
    return tuple(warnings)
