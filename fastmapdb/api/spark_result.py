"""What `project` returns for Spark: the model and its quality here, and the rows still there."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from distances.columns import Floats, Indices
from fastmapdb.analysis.annotating import filtered
from fastmapdb.api.model import Model, fitted_model_of
from fastmapdb.api.result import Result, result_of
from fastmapdb.base.errors import DataError, FastMapDBError
from fastmapdb.base.lazy import lazy
from fastmapdb.base.progress import Progress
from fastmapdb.execution.job import Job
from fastmapdb.execution.spark.runner import SparkRunner
from fastmapdb.export.added_columns import AXES, renaming_warnings
from fastmapdb.projection.annotators.filtering import split_filters
from fastmapdb.projection.dataset import require_columns, sample_note
from fastmapdb.sources.rows import Sample
from fastmapdb.spec import Filter, Spec, replace

if TYPE_CHECKING:
    from fastmapdb.execution.spark.placing import PlacedFrame

MOST_FETCHED = 1_000_000  # Rows, whose coordinates take 24 MB.


class RowsOnSparkError(FastMapDBError, AttributeError):
    """Something was asked for that needs every row in memory."""


@dataclass(frozen=True, eq=False, repr=False)
class SparkResult:
    """What `project` returns for Spark: a projection whose rows stay in Spark.

    `name`, `model`, `stress`, `neighbours_kept`, `hints`, `left_out` and the row counts are as in
    `Result`.

    Attributes
    ----------
    frame : pyspark.sql.DataFrame
        The source's columns, the coordinates and any added columns, computed lazily.
    sample : Result
        A random sample of the rows, in the same picture.
    spec : Spec
        Every choice that was made.
    warnings : tuple of str
        What was guessed, left out, dropped or renamed on the way.

    Examples
    --------
    >>> result = fastmapdb.project(spark.table("claims"))  # doctest: +SKIP
    >>> result.frame.write.parquet("placed")  # doctest: +SKIP
    """

    frame: Any
    sample: Result
    spec: Spec
    warnings: tuple[str, ...]
    _points: "PlacedFrame"

    def __repr__(self) -> str:
        return f"SparkResult(name={self.name!r}, rows={self._rows_placed}, model={self.model!r})"

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and name in {*vars(Result), *Result.__dataclass_fields__}:
            raise RowsOnSparkError(
                f"The rows stay in Spark, so this result has no {name}. Use result.frame for "
                f"all of them, or result.sample.{name} for a random sample."
            )
        raise AttributeError(f"'SparkResult' object has no attribute {name!r}")

    @property
    def name(self) -> str:
        return self.sample.name

    @property
    def model(self) -> Model:
        return self.sample.model

    @property
    def stress(self) -> float:
        """The stress of the sample, computed when first asked for."""
        return self.sample.stress

    @property
    def neighbours_kept(self) -> float:
        """The neighbours kept within the sample, computed when first asked for."""
        return self.sample.neighbours_kept

    @property
    def rows_total(self) -> int:
        return self.sample.rows_total

    @property
    def rows_dropped(self) -> int:
        return self.sample.rows_dropped

    @property
    def device(self) -> str:
        return "cuda" if self.spec.device == "cuda" else "cpu"

    @property
    def hints(self) -> tuple[str, ...]:
        return self.sample.hints

    @property
    def left_out(self) -> dict[str, str]:
        return self.sample.left_out

    @property
    def coordinates(self) -> Floats:
        """A (rows, 3) array, fetched from the executors if there are at most `MOST_FETCHED`."""
        return self._fetched[0]

    @property
    def row_index(self) -> Indices:
        """For each of `coordinates`, its row's place among those that pass the filters."""
        if self._is_sample:
            raise DataError("A sample of Spark's rows has no row_index. Keep a key column.")
        return self._fetched[1]

    def report(self) -> dict[str, Any]:
        """A summary that is fit for JSON."""
        return self.sample.report() | {
            "rows": self._rows,
            "rows_sampled": len(self.sample.rows),
            "device": self.device,
            "spec": self.spec.to_dict(),
            "warnings": list(self.warnings),
        }

    @property
    def _is_sample(self) -> bool:
        return self._rows_placed < self.rows_total - self.rows_dropped

    @lazy
    def _rows(self) -> int:
        """The rows of `frame`. Only Spark can count those that pass a filter on an added column."""
        added = fitted_model_of(self.model).added_names
        return (
            int(self.frame.count())
            if split_filters(self.spec.filters, added)[1]
            else self._rows_placed
        )

    @property
    def _rows_placed(self) -> int:
        complete = self.rows_total - self.rows_dropped
        return min(complete, self.spec.sample or complete)

    @lazy
    def _fetched(self) -> tuple[Floats, Indices]:
        from fastmapdb.execution.spark.placing import executors_explained
        from fastmapdb.sources.databases.spark.versions import arrow_table

        if (count := self._rows_placed if self._is_sample else self.rows_total) > MOST_FETCHED:
            raise DataError(
                f"Spark holds {count:,} rows, and coordinates are fetched for at most "
                f"{MOST_FETCHED:,}. Use result.frame, result.sample.coordinates or project_to."
            )
        with executors_explained("Cannot fetch the coordinates."):
            table = arrow_table(self._points.aligned())
        points = np.column_stack([table[axis].to_numpy() for axis in AXES])
        index = np.flatnonzero(~np.isnan(points[:, 0]))
        return points[index], index


def project_on_spark(job: Job, keep: Collection[str] | None, progress: Progress) -> SparkResult:
    """Fit on the driver, unless the job has a model, and plan the placing."""
    from fastmapdb.execution.spark.placing import Executors

    executors, spec = Executors.of(job.relation), job.spec
    names = None if keep is None else list(keep)
    require_columns(job.relation, names or ())
    executors.check(progress)
    sample = SparkRunner(job).project(names, progress)
    model, filters, drawn, notes = sample.model, job.asked.filters, None, []
    complete = sample.rows_total - sample.rows_dropped
    if spec.sample is not None and spec.sample < complete:
        filters += tuple(Filter(coding.name, "not-null") for coding in model.distance.required)
        drawn = Sample(spec.sample, spec.seed)
        notes.append(sample_note(spec.sample, complete, spec))
    placed, points = (
        executors.placed(model, progress, filters, columns, spec.device, sample=drawn)
        for columns in (names, ())
    )
    executors.engine.keep_session()
    warnings = dict.fromkeys((*sample.warnings, *notes, *renaming_warnings(placed.renamed)))
    spec = replace(sample.spec, sample=spec.sample)
    return SparkResult(
        placed.complete(),
        result_of(filtered(sample, progress, or_all=True)),
        spec,
        tuple(map(str, warnings)),
        points,
    )
