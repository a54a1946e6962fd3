"""The runner that fits on aggregates, and then places a large relation batch by batch."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from fastmapdb import spec as specs
from fastmapdb.analysis.annotating import annotated, filtered
from fastmapdb.analysis.outliers import OutlierRanking
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress
from fastmapdb.execution.display_sample import with_rare_classes
from fastmapdb.execution.job import Job
from fastmapdb.execution.outcome import Outcome
from fastmapdb.execution.streaming.drawn_rows import with_drawn_rows
from fastmapdb.execution.streaming.exporting import Exported, stream_relation
from fastmapdb.execution.streaming.labelled_rows import with_annotated_rows
from fastmapdb.execution.streaming.outliers import scan_outliers
from fastmapdb.execution.streaming.survey import SAMPLE_ROWS, survey
from fastmapdb.execution.streaming.writing import Target
from fastmapdb.projection.annotators.filtering import split_filters
from fastmapdb.projection.annotators.requests import asked_names
from fastmapdb.projection.dataset import load
from fastmapdb.projection.distance import dropped_warning
from fastmapdb.projection.projection import Projection

_UNFILTERED_COUNT = (
    "The rows are counted before the filters on added columns. To count those that pass, write "
    "a table."
)


@dataclass(frozen=True, eq=False)
class StreamingRunner:
    """Holds only a sample of the job's rows, so memory stays flat."""

    job: Job

    def check_ready(self, targets: Sequence[Target], progress: Progress) -> None:
        """Raise if one of `targets` cannot be written, before a long fit is spent."""

    def project(
        self, keep: Collection[str] | None, progress: Progress, to_score: bool = False
    ) -> Projection:
        """The model of all the rows, and a placed sample that has the columns of `keep` too.

        Filters on added columns are yet to be applied, since no row of the sample may pass them.
        If `to_score`, a scorer will be fitted although the spec may ask for none.
        """
        job, spec, names = self.job, self.job.spec, self.job.columns_to_read(keep)
        if job.model is None:
            job = replace(job, spec=specs.replace(spec, sample=None))
            dataset = survey(job.relation, job.spec, names, progress)
        else:
            sampled = specs.replace(spec, sample=SAMPLE_ROWS)
            dataset = load(job.relation, sampled, names, progress, fitting=False)
            dataset = replace(dataset, warnings=job.relation.warnings)
        sample = job.unannotated(job.with_unsampled_rows(dataset, progress), progress)
        asked = specs.replace(sample.spec, sample=spec.sample)
        wanted = {
            "groups": asked.groups,
            "scores": asked.scores or to_score,
            "predict": job.predicted and not (sample.labelled and sample.labelled.complete),
        }
        keys = [key for key in wanted if wanted[key] and key not in sample.model.annotators]
        sample = with_drawn_rows(sample, job.relation, job.spec.filters, keys, progress)
        if job.predicted in asked_names(asked):
            unpredicted = sample.with_same_points(spec=specs.replace(asked, predict=False))
            sample = annotated(unpredicted, progress).with_same_points(spec=asked)
            sample = with_annotated_rows(sample, job.relation, progress)
        return annotated(sample.with_same_points(spec=asked), progress)

    def outliers(
        self, top: int, keep: Collection[str] | None, progress: Progress
    ) -> OutlierRanking:
        """The `top` oddest of all the rows."""
        sample = filtered(self.project((), progress, to_score=True), progress, or_all=True)
        return scan_outliers(self.job.relation, sample, top, keep, progress)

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
        if not targets and self.job.asked.filters != self.job.spec.filters and sample.is_sample:
            return expected.with_warnings(_UNFILTERED_COUNT)
        if not targets:
            return expected
        reference = sample.error_reference() if errors else None
        job, export = self.job, self.exporter()
        exported = export(
            job.relation, sample.model, job.asked, targets, keep, progress, reference, total
        )
        if not exported.complete:
            return expected
        foreseen = dropped_warning(dropped, sample.model.distance)
        warnings = tuple(warning for warning in sample.warnings if warning != foreseen)
        counts = exported.rows, exported.rows_dropped
        written = Outcome(
            filtered(sample, progress, or_all=True), *counts, True, exported.device, warnings
        )
        return written.with_warnings(*exported.warnings)

    def exporter(self) -> Callable[..., Exported]:
        """The function with which `write` passes over the rows."""
        return stream_relation

    def for_picture(self, outcome: Outcome, progress: Progress) -> Outcome:
        """`outcome` with a picture that keeps rare classes, and says that it is a sample."""
        sample = outcome.projection
        if not sample.is_sample:
            drawn = filtered(sample, progress)
            return replace(outcome, projection=drawn, rows=len(drawn.rows))
        drawn = filtered(with_rare_classes(self.job.relation, sample, progress), progress)
        shown = f"{len(drawn.rows):,} of {counted(outcome.rows, 'row')}"
        if filters := split_filters(sample.spec.filters, sample.model.added_names)[1]:
            shown = f"{counted(len(drawn.rows), 'row')} where {' and '.join(map(str, filters))}"
        rare = "" if drawn.top_up is None else f" {drawn.top_up.note}"
        warning = f"The picture shows a random sample of {shown}.{rare}"
        return replace(outcome, topped_up=drawn).with_warnings(warning)
