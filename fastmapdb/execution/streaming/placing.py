"""Placing one batch of rows, which needs only the model and that batch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from distances import columns as kernel
from distances.stress import Reference, row_errors
from distances.threads import in_parallel
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.values import listed_of
from fastmapdb.base.progress import Progress, silent
from fastmapdb.export.added_columns import placed
from fastmapdb.projection.distance import overflow_explained, ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.model import FittedModel
from fastmapdb.sources.column import Column
from fastmapdb.sources.rows import Rows


@dataclass(frozen=True, eq=False)
class PlacedBatch:
    """A batch as it is exported, and how many rows it had before the `drop` rules."""

    table: pa.Table
    rows_read: int
    device: str
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Placer:
    """Places the batches of a relation with these `columns`, and keeps `keep` (None: all).

    With a `reference`, each row also gets its error against those rows.
    """

    model: FittedModel
    columns: Mapping[str, Column]
    keep: Sequence[str] | None = None
    device: str = "cpu"
    reference: Reference | None = None
    rows_in_all: int = 0  # Of every batch together, which decides whether a GPU pays.

    def place(self, rows: Rows, progress: Progress = silent) -> PlacedBatch:
        distance = self.model.distance
        frame = Frame(rows, self.columns).complete(distance.required)
        tick = ticks(progress, "Encoding")
        columns = in_parallel(partial(_encoded, frame), distance.codings, tick)
        encoded = kernel.Encoded(len(frame), tuple(columns))
        points = self.model.place(self.device, encoded, progress, None, self.rows_in_all)
        errors = None
        if self.reference is not None:
            tick = ticks(progress, "Measuring errors")
            with overflow_explained():
                errors = row_errors(
                    distance.metric, self.reference, encoded, points.coordinates, tick
                )
        table = placed(frame.rows, points.coordinates, self.keep, errors)
        return PlacedBatch(table, len(rows), points.device, points.warnings)


def _encoded(frame: Frame, coding: Coding) -> kernel.Column:
    if coding.form == "edit" and coding.name not in frame.rows.unparsed:
        listed = listed_of(frame.values(coding.name))
        if listed is not None:
            return coding.levelled(listed)
    return frame.encoded(coding)
