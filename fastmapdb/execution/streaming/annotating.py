"""The columns that a model adds to a relation's rows, batch by batch, without placing them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from fastmapdb.base.progress import Progress
from fastmapdb.execution.streaming.batching import evened
from fastmapdb.projection.annotators import added_table
from fastmapdb.projection.dataset import in_table_order, require_columns
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.model import FittedModel
from fastmapdb.sources.interface import Relation
from fastmapdb.spec import Filter


def annotated_batches(
    model: FittedModel,
    relation: Relation,
    filters: Sequence[Filter],
    keep: Collection[str] | None,
    progress: Progress,
) -> Iterator[tuple[int, Frame, pa.Table]]:
    """For each batch: the count of rows read so far, those that no `drop` rule names, and their
    added columns. The rows are numbered from 0, and have the columns of `keep` (None: all)."""
    distance = model.distance
    columns = require_columns(relation, [*distance.needed, *(keep or ())])
    names = in_table_order(
        columns, [*model.columns_read(columns), *(columns if keep is None else keep)]
    )
    read = 0
    for rows in evened(relation.batches(names or None, filters, None, progress)):
        positions = np.arange(read, read + len(rows), dtype=np.int64)
        frame = Frame(replace(rows, positions=positions), columns).complete(distance.required)
        encoded = distance.encode(frame, progress)
        read += len(rows)
        yield read, frame, added_table(model.annotators, frame, encoded, progress, {})
