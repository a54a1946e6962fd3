"""What a model gives any source's rows, one for each row: coordinates, or added columns."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa

from distances.columns import Floats
from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress
from fastmapdb.execution.streaming.annotating import annotated_batches
from fastmapdb.execution.streaming.batching import evened
from fastmapdb.projection.dataset import require_columns
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.model import FittedModel
from fastmapdb.sources import Relation, open_source
from fastmapdb.spec import Spec, replace

_BATCH_BYTES = 128 << 20


def transform(model: FittedModel, rows: Any, table: str | None, progress: Progress) -> Floats | Any:
    """An array with NaN for the rows that a `drop` rule names, or for Spark a lazy DataFrame."""
    with _opened(model, rows, table, progress) as relation:
        if relation.on_spark:
            from fastmapdb.execution.spark.placing import transformed  # It needs pyspark.

            return transformed(model, relation, progress)
        needed = model.distance.needed
        columns = require_columns(relation, needed)
        wanted = [name for name in columns if name in needed] or None
        batches = evened(relation.batches(wanted, progress=progress), _BATCH_BYTES)
        parts = [_place_batch(model, Frame(batch, columns), progress) for batch in batches]
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def annotate(
    model: FittedModel, rows: Any, table: str | None, progress: Progress
) -> pa.Table | Any:
    """A table with nulls for the rows that a `drop` rule names; for Spark, as `transform`."""
    if not model.annotators:
        raise SpecError(
            "This model adds no columns. Fit it with groups or predict, or use transform for "
            "the coordinates."
        )
    with _opened(model, rows, table, progress) as relation:
        if relation.on_spark:
            from fastmapdb.execution.spark.placing import transformed  # It needs pyspark.

            return transformed(model, relation, progress)
        parts, start = [], 0
        for stop, frame, added in annotated_batches(model, relation, (), (), progress):
            places = np.full(stop - start, -1)
            places[frame.rows.index - start] = np.arange(len(frame))
            parts.append(added.take(pa.array(places, mask=places < 0)))
            start = stop
    return pa.concat_tables(parts)


@contextmanager
def _opened(
    model: FittedModel, rows: Any, table: str | None, progress: Progress
) -> Iterator[Relation]:
    unnamed = replace(model.spec.source, url=None, query=None, decimal=None, date_order=None)
    unnamed = replace(unnamed, per=(), summaries=None, constants=None, levels=None)
    options = model.reading_options(replace(unnamed, table=table))
    with open_source(rows, options, progress) as source:
        yield model.relation_in(source, Spec(source=options), progress)


def _place_batch(model: FittedModel, frame: Frame, progress: Progress) -> Floats:
    device = "cpu" if model.spec.device == "cpu" else "auto"  # One fitted on a GPU needs none.
    placed = model.place(device, model.distance.encode(frame, progress), progress)
    for message in placed.warnings:
        warnings.warn(str(message), RuntimeWarning, stacklevel=5)
    if (complete := frame.complete_rows(model.distance.required)) is not None:
        placed.coordinates[np.setdiff1d(np.arange(len(frame)), complete)] = np.nan
    return placed.coordinates
