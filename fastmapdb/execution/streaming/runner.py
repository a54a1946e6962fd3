"""The runner that fits on aggregates, and then places a large relation batch by batch."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from fastmapdb import spec as specs
from fastmapdb.analysis.outliers import OutlierRanking
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress
from fastmapdb.execution.display_sample import with_rare_classes
from fastmapdb.execution.job import Job
from fastmapdb.execution.outcome import Outcome
from fastmapdb.execution.streaming.exporting import Exported, stream_relation
from fastmapdb.execution.streaming.outliers import scan_outliers
from fastmapdb.execution.streaming.survey import SAMPLE_ROWS, fit_relation
from fastmapdb.execution.streaming.writing import Target
from fastmapdb.projection.dataset import load
from fastmapdb.projection.distance import dropped_warning
from fastmapdb.projection.projection import Projection


@dataclass(frozen=True, eq=False)
class StreamingRunner:
    """Holds only a sample of the job's rows, so memory stays flat."""

    job: Job

    def check_ready(self, targets: Sequence[Target], progress: Progress) -> None:
        """Raise if one of `targets` cannot be written, before a long fit is spent."""

    def project(self, keep: Collection[str] | None, progress: Progress) -> Projection:
        """The model of all the rows, and a placed sample that has the columns of `keep` too."""
        job, spec = self.job, self.job.spec
        if job.model is None:
            fitted = fit_relation(job.relation, specs.replace(spec, sample=None), progress, keep)
            return replace(fitted, spec=specs.replace(fitted.spec, sample=spec.sample))
        sampled = specs.replace(spec, sample=SAMPLE_ROWS)
        dataset = load(job.relation, sampled, keep, progress, fitting=False)
        return job.place(replace(dataset, warnings=job.relation.warnings), progress)

    def outliers(
        self, top: int, keep: Collection[str] | None, progress: Progress
    ) -> OutlierRanking:
        """The `top` oddest of all the rows."""
        return scan_outliers(self.job.relation, self.project((), progress), top, keep, progress)

    def write(
        self,
        sample: Projection,
        targets: Sequence[Target],
        keep: Sequence[str] | None,
        errors: bool,
        progress: Progress,
    ) -> Outcome:
        """Write every row to each of `targets` in one pass, by the model of `sample`."""
        total, dropped = sample.rows_total, sample.rows_dropped
        expected = Outcome(sample, total - dropped, dropped, True, sample.device, sample.warnings)
        if not targets:
            return expected
        reference = sample.error_reference() if errors else None
        job, export = self.job, self.exporter()
        exported = export(
            job.relation, sample.model, job.spec, targets, keep, progress, reference, total
        )
        if not exported.complete:
            return expected
        foreseen = dropped_warning(dropped, sample.model.distance)
        warnings = tuple(warning for warning in sample.warnings if warning != foreseen)
        counts = exported.rows, exported.rows_dropped
        written = Outcome(sample, *counts, True, exported.device, warnings)
        return written.with_warnings(*exported.warnings)

    def exporter(self) -> Callable[..., Exported]:
        """The function with which `write` passes over the rows."""
        return stream_relation

    def for_picture(self, outcome: Outcome, progress: Progress) -> Outcome:
        """`outcome` with a picture that keeps rare classes, and says that it is a sample."""
        if len(outcome.projection.rows) >= outcome.rows:
            return outcome
        drawn = with_rare_classes(self.job.relation, outcome.projection, progress)
        shown = f"{len(drawn.rows):,} of {counted(outcome.rows, 'row')}"
        rare = "" if drawn.top_up is None else f" {drawn.top_up.note}"
        warning = f"The picture shows a random sample of {shown}.{rare}"
        return replace(outcome, topped_up=drawn).with_warnings(warning)
