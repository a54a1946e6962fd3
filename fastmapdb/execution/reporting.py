"""The report on a relation. A large one is read again, so that its figures count every row."""

from collections.abc import Sequence
from dataclasses import replace

from fastmapdb.analysis.annotating import annotated, filtered
from fastmapdb.analysis.groups.tally import GroupTally
from fastmapdb.base.progress import Progress
from fastmapdb.execution.job import Job
from fastmapdb.execution.memory import MemoryRunner
from fastmapdb.execution.runners import choose_runner
from fastmapdb.execution.streaming.annotating import annotated_batches
from fastmapdb.execution.streaming.outliers import scan_outliers
from fastmapdb.export.report.contents import Report, report_on
from fastmapdb.projection.annotators.groups import GROUP, labels_in


def report_relation(job: Job, allowed: Sequence[str], top: int, progress: Progress) -> Report:
    """The report with the `top` oddest rows, which shows only the columns `allowed`."""
    runner = choose_runner(job, progress)
    if isinstance(runner, MemoryRunner):
        placed = job.unannotated(runner.load(allowed, progress), progress)
        return report_on(annotated(placed, progress), allowed, progress, top)
    sample = runner.project(allowed, progress)
    report = report_on(sample, allowed, progress, top)
    if not sample.is_sample:
        return report
    ranking = scan_outliers(job.relation, filtered(sample, progress), top, (), progress)
    report = replace(report, ranking=ranking, rows=sample.rows_total - sample.rows_dropped)
    if not report.groups:
        return report
    model, tally = report.grouped.model, GroupTally(report.groups)
    names = model.annotators["groups"].order_of(GROUP)

    def tick(*_: object) -> None:
        progress("Assigning groups", tally.rows, max(tally.rows, sample.rows_total))

    for _, frame, added in annotated_batches(model, job.relation, job.spec.filters, (), tick):
        tally.add(frame, labels_in(added[GROUP], names))
    return replace(report, groups=tally.groups(), rows=tally.rows)
