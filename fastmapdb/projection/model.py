"""The fitted model, which places any row from that row alone."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from distances.columns import Encoded, Floats
from distances.fastmap import AXES, Axes
from distances.refinement import Landmarks
from fastmapdb.api.arguments import check_arguments
from fastmapdb.attributes.fitted import Fitted
from fastmapdb.base.progress import Progress, silent
from fastmapdb.execution.streaming.batching import evened
from fastmapdb.projection import model_file
from fastmapdb.projection.dataset import require_columns
from fastmapdb.projection.distance import Distance, device_explained, overflow_explained, ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.sources import open_source
from fastmapdb.spec import Kind, SourceSpec, Spec, replace
from gpu.choice import Placed, place_on

if TYPE_CHECKING:
    from fastmapdb.sources.interface import Guess, Relation, Source

_TRANSFORM_BYTES = 128 << 20


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A picture's scales, levels, pivots and landmarks. Get one from `project` or `Model.load`."""

    _distance: Distance
    _axes: Axes
    _landmarks: Landmarks | None
    _notations: model_file.Notations = field(default_factory=model_file.Notations)

    def __repr__(self) -> str:
        return f"Model(attributes={[own.name for own in self.attributes]}, p={self.spec.p:g})"

    @property
    def spec(self) -> Spec:
        """The spec that it was fitted with, naming every attribute and its kind."""
        return self._distance.spec

    @property
    def attributes(self) -> tuple[Fitted, ...]:
        """Each attribute's `name`, `kind`, `scale` and `span`."""
        return self._distance.attributes

    def transform(
        self, rows: Any, table: str | None = None, *, progress: Progress = silent
    ) -> Floats | Any:
        """The (rows, 3) coordinates of any source's rows in this picture.

        Every row is placed, whatever the spec's filters and sample. A row that a `drop` rule
        leaves out gets NaN, so that the result stays aligned with the rows. The rows are read
        batch by batch, and only their coordinates are held.

        Spark's rows give a lazy Spark DataFrame of their columns and coordinates, null for NaN.
        """
        check_arguments(table=table, progress=progress)
        unnamed = replace(self.spec.source, url=None, query=None, decimal=None, date_order=None)
        options = self._options(replace(unnamed, table=table))
        with open_source(rows, options, progress) as source:
            relation = self._relation(source, options, progress)
            if relation.on_spark:
                from fastmapdb.execution.spark.placing import transformed

                return transformed(self, relation, progress)
            names = self._distance.needed
            columns = require_columns(relation, names)
            wanted = [name for name in columns if name in names] or None
            batches = evened(relation.batches(wanted, progress=progress), _TRANSFORM_BYTES)
            parts = [self._aligned(Frame(batch, columns), progress) for batch in batches]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write versioned JSON. It holds the pivot and landmark rows' values, and no password."""
        check_arguments(path=path)
        model_file.save(path, self._distance, self._axes, self._landmarks, self._notations)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a model that `save` wrote."""
        check_arguments(model=path)
        return cls(*model_file.load(path))

    def _aligned(self, frame: Frame, progress: Progress) -> Floats:
        coordinates = self._place(self._distance.encode(frame, progress), progress)
        if (kept := frame.complete_rows(self._distance.required)) is not None:
            coordinates[np.setdiff1d(np.arange(len(frame)), kept)] = np.nan
        return coordinates

    def _read_with(self, guesses: "Iterable[Guess]") -> Self:
        """The model, remembering how the text of the columns that it needs was read."""
        needed = set(self._distance.needed)
        found: dict[str, Any] = {"decimal": {}, "date_order": {}}
        for own in guesses:
            if own.option in found and own.column in needed:
                found[own.option][own.column] = own.value
        for option, known in found.items():
            for name in sorted(needed - set(known)):
                if given := self.spec.source.notation(option, name):  # type: ignore[arg-type]
                    known[name] = given
        return type(self)(
            self._distance, self._axes, self._landmarks, model_file.Notations(**found)
        )

    def _options(self, options: SourceSpec) -> SourceSpec:
        """`options`, with the notations of the fitted rows wherever it gives none itself."""
        for option in ("decimal", "date_order"):
            fitted, given = getattr(self._notations, option), getattr(options, option) or {}
            if fitted and isinstance(given, dict) and "*" not in given:
                options = replace(options, **{option: fitted | given})
        return options

    def _relation(self, source: "Source", names: SourceSpec, progress: Progress) -> "Relation":
        """The relation with its text read as it was when fitting, however few its rows."""
        kinds: dict[str, Kind] = {
            own.name: own.kind
            for own in self.attributes
            if own.coding.is_number or own.coding.type == "text"
        }
        return source.relation(names.table, names.query, kinds, progress)

    def _place(self, rows: Encoded, progress: Progress) -> Floats:
        """The rows' coordinates. A model that was fitted on a GPU needs none."""
        placed = self._place_on("cpu" if self.spec.device == "cpu" else "auto", rows, progress)
        for message in placed.warnings:
            warnings.warn(message, RuntimeWarning, stacklevel=4)
        return placed.coordinates

    def _place_on(
        self,
        device: str,
        rows: Encoded,
        progress: Progress,
        starts: Floats | None = None,
        rows_in_all: int = 0,
    ) -> Placed:
        if len(rows) == 0:
            return Placed(np.empty((0, AXES)), "cpu")
        metric = self._distance.metric
        stages = ticks(progress, "Placing"), ticks(progress, "Refining")
        with overflow_explained(), device_explained():
            return place_on(
                device, metric, self._axes, self._landmarks, rows, *stages, starts, rows_in_all
            )
