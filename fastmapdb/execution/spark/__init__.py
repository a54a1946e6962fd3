"""Projection on Apache Spark: fit on the driver, ship the model, place rows on the executors."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Sequence

    from fastmapdb.base.progress import Progress
    from fastmapdb.execution.streaming.writing import Target
    from fastmapdb.sources.interface import Relation
    from fastmapdb.spec import Spec


def check_ready(relation: "Relation", targets: "Sequence[Target]", progress: "Progress") -> None:
    """Raise if executors are to write one of `targets` and cannot, before a long fit is spent."""
    if any(own.form == "parquet" for own in targets) and relation.on_spark:
        from fastmapdb.execution.spark.placing import Cluster

        Cluster.of(relation).check(progress)


def writes_folders(source: object, spec: "Spec") -> bool:
    """Whether executors will write the Parquet of `source` (None: the spec's), as a folder."""
    from fastmapdb.sources.opening import names_spark

    return spec.sample is None and names_spark(spec.source.url if source is None else source)
