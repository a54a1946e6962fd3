"""Projecting into files: in memory where the rows are few, and as a stream where they are not."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from distances.stress import Reference
from fastmapdb import spec as specs
from fastmapdb.base.errors import counted
from fastmapdb.base.progress import Progress
from fastmapdb.execution.job import Job
from fastmapdb.execution.streaming.exporting import stream_relation
from fastmapdb.execution.streaming.survey import SAMPLE_ROWS, fit_relation, is_large
from fastmapdb.execution.streaming.writing import Target
from fastmapdb.projection.dataset import load
from fastmapdb.projection.distance import dropped_warning
from fastmapdb.projection.model import Model
from fastmapdb.projection.projection import Result

_THRESHOLD = "_FASTMAPDB_STREAM_ABOVE"  # Rows. It lets tests stream a small table.


@dataclass(frozen=True, eq=False, repr=False)
class Projected:
    """What `project_to` returns. `result` holds every row, or if `streamed` a random sample."""

    result: Result
    rows: int
    rows_dropped: int
    streamed: bool
    device: str
    warnings: tuple[str, ...]
    _with_rare: Result | None = None

    def __repr__(self) -> str:
        return f"Projected(name={self.result.name!r}, rows={self.rows}, model={self.model!r})"

    @property
    def model(self) -> Model:
        return self.result.model

    @property
    def stress(self) -> float:
        return self.result.stress

    @property
    def _drawn(self) -> Result:
        """The rows that a picture shows."""
        return self._with_rare or self.result

    def report(self) -> dict[str, Any]:
        """A summary that is fit for JSON."""
        own = {"rows": self.rows, "rows_dropped": self.rows_dropped, "device": self.device}
        sample = {"rows_sampled": len(self.result.rows)} if self.streamed else {}
        return self.result.report() | own | sample | {"warnings": list(self.warnings)}


def in_memory(result: Result) -> Projected:
    """The outcome of a projection that holds every row."""
    rows, dropped = len(result.coordinates), result.rows_dropped
    return Projected(result, rows, dropped, False, result.device, result.warnings)


def warned(done: Projected, *warnings: str) -> Projected:
    """`done` with more warnings."""
    return replace(done, warnings=tuple(dict.fromkeys((*done.warnings, *warnings))))


def must_stream(job: Job, progress: Progress) -> bool:
    """Whether the rows to place are too many to load. A sample that was asked for is loaded."""
    relation, spec = job.relation, job.spec
    if relation.on_spark and spec.sample is None:
        return True
    if (threshold := os.environ.get(_THRESHOLD)) is not None:
        large = relation.count(spec.filters, progress) > int(threshold)
    else:
        large = is_large(relation, specs.replace(spec, sample=None), progress)
    return large and (spec.sample is None or spec.sample >= relation.count(spec.filters, progress))


def sample_of(job: Job, shown: Sequence[str] | None, progress: Progress) -> Result:
    """The model of a large relation, and a placed sample that has the columns `shown` too."""
    relation, spec = job.relation, job.spec
    if job.model is None:
        fitted = fit_relation(relation, specs.replace(spec, sample=None), progress, shown)
        return replace(fitted, spec=specs.replace(fitted.spec, sample=spec.sample))
    dataset = load(relation, specs.replace(spec, sample=SAMPLE_ROWS), shown, progress, False)
    return job.place(replace(dataset, warnings=relation.warnings), progress)


def stream_rows(
    job: Job,
    sample: Result,
    targets: Sequence[Target],
    keep: Sequence[str] | None,
    errors: bool,
    progress: Progress,
) -> Projected:
    """Write every row to each of `targets` in one pass, by the model of `sample`."""
    total, dropped = sample.rows_total, sample.rows_dropped
    counts = Projected(sample, total - dropped, dropped, True, sample.device, sample.warnings)
    if not targets:
        return counts
    reference = None
    if errors:
        reference = Reference.among(sample._encoded, sample.coordinates, sample.spec.seed)
    write = stream_relation
    if job.relation.on_spark:
        from fastmapdb.execution.spark.exporting import export_on_spark

        write = export_on_spark
    done = write(job.relation, sample.model, job.spec, targets, keep, progress, reference, total)
    if not done.complete:
        return counts
    foreseen = dropped_warning(dropped, sample.model._distance)
    warnings = tuple(own for own in sample.warnings if own != foreseen)
    written = Projected(sample, done.rows, done.rows_dropped, True, done.device, warnings)
    return warned(written, *done.warnings)


def for_picture(job: Job, done: Projected, progress: Progress) -> Projected:
    """A streamed projection whose picture keeps rare classes, and says that it is a sample."""
    from fastmapdb.execution.display_sample import with_rare_classes

    if len(done.result.rows) >= done.rows:
        return done
    drawn = with_rare_classes(job.relation, done.result, progress)
    shown = f"{len(drawn.rows):,} of {counted(done.rows, 'row')}"
    rare = "" if drawn._floor is None else f" {drawn._floor.note}"
    warning = f"The picture shows a random sample of {shown}.{rare}"
    return warned(replace(done, _with_rare=drawn), warning)
