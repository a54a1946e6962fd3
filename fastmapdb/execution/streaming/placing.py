"""Placing one batch of rows, which needs only the model and that batch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from distances import columns as kernel
from distances.buffers import arrow_of
from distances.stress import Reference, row_errors
from distances.threads import in_parallel
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.values import listed_of
from fastmapdb.base.progress import Progress, silent
from fastmapdb.export.added_columns import placed
from fastmapdb.projection.annotators import added_table
from fastmapdb.projection.annotators.filtering import passing_rows
from fastmapdb.projection.distance import overflow_explained, ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.model import FittedModel
from fastmapdb.sources.column import Column
from fastmapdb.sources.rows import Rows
from fastmapdb.spec import Filter


@dataclass(frozen=True, eq=False)
class PlacedBatch:
    """A batch as it is exported, and how many rows it had before the `drop` rules.

    `failing` holds the positions of the rows that the filters on added columns took out.
    """

    table: pa.Table
    rows_read: int
    device: str
    warnings: tuple[str, ...]
    failing: kernel.Indices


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
    filters: Sequence[Filter] = ()  # On the columns that the model adds.

    def place(self, rows: Rows, progress: Progress = silent) -> PlacedBatch:
        distance = self.model.distance
        frame = Frame(rows, self.columns).complete(distance.required)
        tick = ticks(progress, "Encoding")
        columns = in_parallel(partial(_encoded, frame), distance.codings, tick)
        encoded = kernel.Encoded(len(frame), tuple(columns))
        added = added_table(self.model.annotators, frame, encoded, progress, {})
        failing = np.empty(0, np.int64)
        if self.filters:
            places = passing_rows(added, self.filters)
            failing = np.delete(frame.rows.index, places)
            frame, encoded = frame.take(places), encoded[places]
            added = added.take(arrow_of(places))
        points = self.model.place(self.device, encoded, progress, None, self.rows_in_all)
        errors = None
        if self.reference is not None:
            tick = ticks(progress, "Measuring errors")
            with overflow_explained():
                errors = row_errors(
                    distance.metric, self.reference, encoded, points.coordinates, tick
                )
        table = placed(frame.rows, points.coordinates, self.keep, errors, added)
        return PlacedBatch(table, len(rows), points.device, points.warnings, failing)


def _encoded(frame: Frame, coding: Coding) -> kernel.Column:
    if coding.form == "edit" and coding.name not in frame.rows.unparsed:
        listed = listed_of(frame.values(coding.name))
        if listed is not None:
            return coding.with_declared_levels(listed)
    return frame.encoded(coding)
