"""The groups that a spec asks for, as an annotator of the model."""

from fastmapdb.analysis.annotating import Annotation
from fastmapdb.analysis.groups.description import describe_groups
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators.groups import names_column
from fastmapdb.projection.projection import Projection
from fastmapdb.spec.sections import GroupsSpec


def fit_groups(projection: Projection, progress: Progress) -> Annotation:
    groups = describe_groups(projection, projection.spec.groups or GroupsSpec(), progress)
    return Annotation(groups.assigner, [names_column(groups.assigner.names, groups.labels)])
