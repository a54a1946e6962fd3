"""The runner that fits on the driver, and has Spark's executors place the rows.

pyspark is optional, so the modules that need it are imported only when a job is on Spark.
"""

from collections.abc import Sequence

from distances.stress import Reference
from fastmapdb.base.progress import Progress
from fastmapdb.execution.streaming.exporting import Exported
from fastmapdb.execution.streaming.runner import StreamingRunner
from fastmapdb.execution.streaming.writing import Target
from fastmapdb.projection.projection import Projection


class SparkRunner(StreamingRunner):
    """The executors write Parquet, and text is streamed through the driver."""

    def check_ready(self, targets: Sequence[Target], progress: Progress) -> None:
        from fastmapdb.execution.spark.placing import Executors

        if any(target.form == "parquet" for target in targets):
            Executors.of(self.job.relation).check(progress)

    def export(
        self,
        sample: Projection,
        targets: Sequence[Target],
        keep: Sequence[str] | None,
        reference: Reference | None,
        progress: Progress,
    ) -> Exported:
        from fastmapdb.execution.spark.exporting import export_on_spark

        job, total = self.job, sample.rows_total
        return export_on_spark(
            job.relation, sample.model, job.spec, targets, keep, progress, reference, total
        )
