"""The runner that fits on the driver, and has Spark's executors place the rows.

pyspark is optional, so the modules that need it are imported only when a job is on Spark.
"""

from collections.abc import Callable, Sequence

from fastmapdb.base.progress import Progress
from fastmapdb.execution.streaming.exporting import Exported
from fastmapdb.execution.streaming.runner import StreamingRunner
from fastmapdb.execution.streaming.writing import Target


class SparkRunner(StreamingRunner):
    """The executors write Parquet, and text is streamed through the driver."""

    def check_ready(self, targets: Sequence[Target], progress: Progress) -> None:
        from fastmapdb.execution.spark.placing import Executors

        if any(target.form == "parquet" for target in targets):
            Executors.of(self.job.relation).check(progress)

    def exporter(self) -> Callable[..., Exported]:
        from fastmapdb.execution.spark.exporting import export_on_spark

        return export_on_spark
