"""VizRank of a relation: a seeded sample with its classes, scored a batch of views at a time."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distances.kernel_cache import on_compiling
from distances.threads import ranges
from distances.vizrank import Labelled, Places
from fastmapdb.attributes.legend import COLOURS, is_quantity, plain_values
from fastmapdb.attributes.values import numbers_of
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import COMPILING, Progress
from fastmapdb.plots.ranking.views import ScoredView
from fastmapdb.projection.dataset import require_columns
from fastmapdb.projection.distance import device_explained
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Sample
from fastmapdb.spec import Filter, Spec
from gpu.choice import ViewScorer

SAMPLE_ROWS = 3000
_RANGES = 4  # As many as a plot colours.
_FEWEST_ROWS = 4
_VIEWS_PER_BATCH = 256


class VizRank:
    """The sample that the spec's filters, class, `sample` and seed give, and its views."""

    def __init__(
        self, relation: Relation, columns: Sequence[str], spec: Spec, progress: Progress
    ) -> None:
        name = spec.class_
        assert name is not None
        if require_columns(relation, [name])[name].type == "other":
            raise DataError(f'Column "{name}" cannot be a class: its values cannot be compared.')
        filters = (*spec.filters, Filter(name, "not-null"))
        sample = Sample(spec.sample or SAMPLE_ROWS, spec.seed)
        table = relation.read([*columns, name], filters, sample, progress).table
        self._notes: list[str] = []
        classes = self._classes(name, plain_values(table[name]))
        values = np.array(
            [numbers_of(plain_values(table[column]), in_seconds=True) for column in columns]
        )
        self.rows = Labelled.of(values[:, classes >= 0], classes[classes >= 0])
        self._columns, self._progress = columns, progress
        self._pairs = np.array(list(combinations(range(len(columns)), 2)), np.int64)
        with device_explained():
            self.scorer = ViewScorer(spec.device, self.rows, len(self._pairs))

    @property
    def baseline(self) -> float:
        """The score of a view that tells nothing of the class."""
        return float(self.rows.guesses.mean())

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._notes, *self.scorer.warnings)

    def views(self) -> Iterator[list[ScoredView]]:
        names = self._columns
        for start, stop in ranges(len(self._pairs), _VIEWS_PER_BATCH):
            scored = zip(self._pairs[start:stop], self._scores(start, stop), strict=True)
            yield [ScoredView((names[a], names[b]), score) for (a, b), score in scored]

    def _scores(self, start: int, stop: int) -> list[float]:
        def tick(done: int, total: int) -> None:
            self._progress("Scoring", start + (stop - start) * done // total, len(self._pairs))

        with device_explained(), on_compiling(lambda: self._progress(COMPILING, 0, None)):
            return [float(score) for score in self.scorer.scores(self._pairs[start:stop], tick)]

    def _classes(self, name: str, values: pa.ChunkedArray) -> Places:
        """Each row's class as a code from 0, or -1 if it has none."""
        quantity = is_quantity(values.type)
        if quantity:
            values = pc.if_else(
                pa.array(np.isfinite(numbers_of(values, in_seconds=True))), values, None
            )
        levels = pc.unique(values).drop_null()
        codes = np.array(pc.index_in(values, levels).fill_null(-1).to_numpy(), np.int64)
        known = codes >= 0
        if known.sum() < _FEWEST_ROWS:
            raise DataError(
                f'VizRank needs at least {_FEWEST_ROWS} rows with a value of "{name}", '
                f"and found {known.sum()}."
            )
        if quantity and len(levels) > len(COLOURS):
            halves = numbers_of(values, in_seconds=True)[known] / 2
            edges = np.linspace(halves.min(), halves.max(), _RANGES + 1)
            codes[known] = np.digitize(halves, edges[1:-1])
            self._notes.append(
                f'The class "{name}" has many values, so it is cut into {_RANGES} equal ranges.'
            )
        sizes, rows = np.unique(codes[known], return_counts=True)[1], int(known.sum())
        if len(sizes) in (1, rows):
            fault = "the same" if len(sizes) == 1 else "a different"
            raise DataError(
                f'The class "{name}" has {fault} value in each of the {counted(rows, "row")} '
                "read, so no view can predict it. Choose another class."
            )
        return codes
