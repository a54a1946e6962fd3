"""What runs on an executor: placing the Arrow batches of one partition."""

import pickle
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa

from distances.stress import Reference
from distances.threads import at_most
from fastmapdb.execution.streaming.batching import BATCH_BYTES
from fastmapdb.execution.streaming.placing import Placer
from fastmapdb.projection import model_file
from fastmapdb.projection.model import FittedModel
from fastmapdb.sources.column import Column
from fastmapdb.sources.rows import BATCH_ROWS, Rows
from fastmapdb.spec import Filter

_PLACE = "\0place"  # No column can have this name.


@dataclass(frozen=True, eq=False)
class ExecutorTask:
    """All that an executor is sent. A batch starts with the `kept` columns, which pass through.

    `values` tells where a batch holds each column that the model reads, and the type to read it
    as. `unparsed` tells where it holds the text of the cells that did not parse.
    """

    model: bytes
    columns: Mapping[str, Column]
    kept: int
    values: Mapping[str, tuple[int, pa.DataType]]
    unparsed: Mapping[str, int]
    device: str
    reference: Reference | None
    filters: tuple[Filter, ...] = ()  # On the columns that the model adds.


def place(packed: bytes, batches: Iterable[pa.RecordBatch], cores: int) -> Iterator[pa.RecordBatch]:
    """The kept columns and the added ones, which are null in a row that a `drop` rule names.

    A row that fails the task's filters is left out.
    """
    with at_most(cores):
        task, placer = unpacked(packed)
    for table in _gathered(batches):
        with at_most(cores):
            batch = placer.place(_rows(table, task))
        placed = batch.table
        added = [
            cells.cast(pa.string()) if cells.type == pa.large_string() else cells
            for cells in placed.columns[1:]
        ]
        if len(placed) < len(table):
            places = np.full(len(table), -1)
            places[placed.column(0).to_numpy()] = np.arange(len(placed))
            added = [column.take(pa.array(places, mask=places < 0)) for column in added]
        columns = [*table.columns[: task.kept], *added]
        output = pa.table(columns, [f"v{place}" for place in range(len(columns))])
        if len(batch.failing):
            output = output.take(np.delete(np.arange(len(output)), batch.failing))
        yield from output.to_batches()


def unpacked(packed: bytes) -> tuple[ExecutorTask, Placer]:
    """A pickled task, and what places its rows."""
    task: ExecutorTask = pickle.loads(packed)
    model = loaded_model(task.model)
    return task, Placer(model, task.columns, [_PLACE], task.device, task.reference, 0, task.filters)


@lru_cache(maxsize=2)
def loaded_model(model: bytes) -> FittedModel:
    """A model, loaded once for all the jobs and partitions that this process is given.

    Its text can be 10 MB. PySpark broadcasts a function that large, so it also travels once.
    """
    return model_file.model_from_json(model)


def _gathered(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.Table]:
    """Spark's small batches, joined so that the fixed cost of placing one is paid less often."""
    pending: list[pa.RecordBatch] = []
    rows = size = 0
    for batch in batches:
        pending.append(batch)
        rows, size = rows + len(batch), size + batch.nbytes
        if rows >= BATCH_ROWS or size >= BATCH_BYTES:
            yield pa.Table.from_batches(pending)
            pending, rows, size = [], 0, 0
    if rows:
        yield pa.Table.from_batches(pending)


def _rows(table: pa.Table, task: ExecutorTask) -> Rows:
    values = {name: table.column(place).cast(kind) for name, (place, kind) in task.values.items()}
    unparsed = {name: table.column(place) for name, place in task.unparsed.items()}
    return Rows(pa.table({_PLACE: np.arange(len(table)), **values}), None, unparsed)
