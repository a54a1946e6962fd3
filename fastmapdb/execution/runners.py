"""The one place that chooses how a job is run: in memory, as a stream, or on Spark."""

from typing import TypeAlias

from sqlglot import exp

from fastmapdb.base.progress import Progress, silent
from fastmapdb.execution.job import Job
from fastmapdb.execution.memory import MemoryRunner
from fastmapdb.execution.spark.runner import SparkRunner
from fastmapdb.execution.streaming.runner import StreamingRunner
from fastmapdb.execution.streaming.survey import LEAST_SAMPLE, PROBE_ROWS, row_bytes
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Rows
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import select
from fastmapdb.spec import Spec

Runner: TypeAlias = MemoryRunner | StreamingRunner

# A table is loaded if it is within both. They are the same on every machine, and so are results.
MOST_ROWS = 1_000_000
MOST_BYTES = 500_000_000  # That loading, encoding and placing it would take.


def choose_runner(job: Job, progress: Progress, rows_returned: bool = False) -> Runner:
    """The runner that suits the job's source and size.

    With `rows_returned`, the caller needs every placed row, so none is streamed past it: the rows
    are loaded however many they are, or else they stay in Spark. A sample that was asked for is
    loaded too, though the scales of a large relation still come from a survey of all its rows.
    """
    relation, spec = job.relation, job.spec
    if relation.on_spark and (rows_returned or spec.sample is None):
        return SparkRunner(job)
    if rows_returned:
        return memory_runner(job, progress)
    if not is_large(relation, spec, progress):
        return MemoryRunner(job, surveyed=False)
    if spec.sample is not None and spec.sample < relation.count(spec.filters, progress):
        return MemoryRunner(job, surveyed=job.model is None)
    return SparkRunner(job) if relation.on_spark else StreamingRunner(job)


def memory_runner(job: Job, progress: Progress) -> MemoryRunner:
    """The runner that loads a job's rows, or its sample, whatever the source."""
    fits_sample = job.model is None and job.spec.sample is not None
    return MemoryRunner(job, surveyed=fits_sample and is_large(job.relation, job.spec, progress))


def is_large(relation: Relation, spec: Spec, progress: Progress = silent) -> bool:
    """Whether the rows that pass the filters are too many to load. It counts only so far."""
    is_summed = any(column.derived for column in relation.columns)  # It knows its size.
    if isinstance(relation, SqlRelation) and not is_summed:
        rows = relation.typed((), spec.filters)
        query = select([exp.Count(this=exp.Star())], rows.select([]).limit(MOST_ROWS + 1))
        count = int(rows.fetch(query, ["integer"], progress)[0][0])
    else:
        count = relation.count(spec.filters, progress)
    if count > MOST_ROWS:
        return True
    return count > LEAST_SAMPLE and count > most_loaded(relation.head(PROBE_ROWS, progress))


def most_loaded(probe: Rows) -> int:
    """How many rows are loaded at most, of a relation that starts with `probe`."""
    # A survey's sample would hold as many rows as a short table.
    return min(MOST_ROWS, max(LEAST_SAMPLE, MOST_BYTES // row_bytes(probe)))
