"""The runner that holds every row of a job in memory."""

from collections.abc import Collection
from dataclasses import dataclass

from fastmapdb.analysis.outliers import OutlierRanking, find_outliers
from fastmapdb.base.progress import Progress
from fastmapdb.execution.job import Job
from fastmapdb.execution.streaming.survey import survey
from fastmapdb.projection.dataset import Dataset, load
from fastmapdb.projection.projection import Projection


@dataclass(frozen=True, eq=False)
class MemoryRunner:
    """If `surveyed`, the rows are a sample, and the scales come from aggregates over all rows.

    Each method reads the attributes, the class and the columns of `keep` (None: every column).
    """

    job: Job
    surveyed: bool

    def load(self, keep: Collection[str] | None, progress: Progress) -> Dataset:
        """The rows, for `Job.place`. After this the source may be closed."""
        job, names = self.job, self.job.columns_to_read(keep)
        if self.surveyed:
            dataset = survey(job.relation, job.spec, names, progress)
        else:
            dataset = load(job.relation, job.spec, names, progress, fitting=job.model is None)
        return job.with_unsampled_rows(dataset, progress)

    def project(self, keep: Collection[str] | None, progress: Progress) -> Projection:
        """Every row, placed."""
        return self.job.place(self.load(keep, progress), progress)

    def outliers(
        self, top: int, keep: Collection[str] | None, progress: Progress
    ) -> OutlierRanking:
        """The `top` oddest rows."""
        return find_outliers(self.project(keep, progress), top, progress)
