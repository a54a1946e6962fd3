"""What a report says of a table, gathered from the analyses."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

from distances.columns import Indices
from fastmapdb import spec as specs
from fastmapdb.analysis.annotating import Annotation, filtered, with_annotations
from fastmapdb.analysis.groups.description import Group, Groups, describe_groups
from fastmapdb.analysis.groups.profile import GroupProfile, profile_of
from fastmapdb.analysis.outliers import OutlierRanking, find_outliers
from fastmapdb.analysis.separation import Separation, separation_of
from fastmapdb.base.errors import DataError
from fastmapdb.base.progress import Progress
from fastmapdb.export.report.withholding import Withholding
from fastmapdb.projection.annotators.groups import names_column
from fastmapdb.projection.projection import Projection
from fastmapdb.spec.sections import GroupsSpec

ODD_ROWS = 10


@dataclass(frozen=True, eq=False)
class Report:
    """The map shows `shown`: those rows of `grouped` that pass any filters on added columns.

    `sampled` has the groups of the rows of `grouped`, and `groups` are the same ones as counted
    over `rows` rows. Those may be more, where a large table was read once again for them.
    """

    shown: Projection
    grouped: Projection
    withholding: Withholding
    sampled: Groups
    groups: Sequence[Group]
    rows: int
    profile: GroupProfile
    ranking: OutlierRanking
    separation: Separation | None
    warnings: tuple[str, ...]

    @property
    def ungrouped(self) -> int:
        """How many rows belong to no group."""
        return self.rows - sum(group.size for group in self.groups)

    @property
    def labels(self) -> Indices:
        """For each shown row, its group's place, or -1."""
        every, shown = self.grouped.row_index, self.shown.row_index
        if len(shown) == len(every):
            return self.sampled.labels
        order = every.argsort()
        return self.sampled.labels[order[every.searchsorted(shown, sorter=order)]]


def report_on(
    result: Projection, allowed: Collection[str], progress: Progress, top: int = ODD_ROWS
) -> Report:
    """The report on the rows of `result`, which shows only the columns `allowed`.

    The filters on added columns are yet to be applied to `result`.
    """
    withholding, choices = Withholding.all_but(allowed, result), result.spec.groups or GroupsSpec()
    unnamed = withholding.withheld.intersection(result.model.distance.settings)
    groups = describe_groups(result, choices, progress, unnamed)
    warnings = tuple(text for text in result.warnings if text not in groups.assigner.warnings)
    grouped = result.with_same_points(spec=specs.replace(result.spec, groups=choices))
    if "groups" not in grouped.model.annotators:
        annotation = Annotation(groups.assigner, [names_column(groups.names, groups.labels)])
        grouped = with_annotations(grouped, {"groups": annotation})
    shown = withholding.applied_to(filtered(grouped, progress))
    if unnamed:  # The groups' usual names, by which filters pick them, may quote those columns.
        shown = with_annotations(shown, {"groups": Annotation(groups.assigner)})
    grouped = withholding.applied_to(grouped)
    profile = profile_of(grouped, groups.labels, groups.names, progress, unnamed)
    separation = None
    if shown.spec.class_ is not None:
        with suppress(DataError):  # Such as a column of names, which is no class to tell apart.
            separation = separation_of(shown, None, progress)
    ranking, rows = find_outliers(shown, top, progress), len(groups.labels)
    return Report(
        shown, grouped, withholding, groups, groups, rows, profile, ranking, separation, warnings
    )
