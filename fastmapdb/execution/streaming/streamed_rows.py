"""A table's rows for a fit to draw from, read from the source in passes of flat memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from distances.columns import Encoded, Indices, distinct_places
from distances.extreme_rows import Candidates, lower_to_nearest, range_edges, search_in_rounds
from fastmapdb.execution.streaming.batching import evened
from fastmapdb.execution.streaming.farthest_pivots import farthest_pivots
from fastmapdb.execution.streaming.population import Population, UnsteadyOrder
from fastmapdb.projection.distance import Distance
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.table_rows import PartOfTable
from fastmapdb.sources.rows import Rows, concat_rows


@dataclass(frozen=True, eq=False)
class StreamedRows:
    """The `TableRows` of a population, of which `part` is the fitting sample.

    The automatic layout fits twice, so `extremes` keeps what three passes have found.
    """

    population: Population
    part: PartOfTable
    distance: Distance
    extremes: dict[bytes, list[int]] = field(default_factory=dict)

    def __len__(self) -> int:
        return self.population.total

    def take(self, places: Indices) -> Encoded:
        if (held := self.part.find(places)) is not None:
            return self.distance.encode(self.part)[held]
        return self._encoded(self.population.rows_at(self._names, places, "Drawing rows"))

    def places_of(self, held: list[int]) -> list[int]:
        assert self.part.places is not None
        return list(self.part.places[held].tolist())

    def farthest_pivots(self, random: np.random.Generator) -> Encoded:
        return farthest_pivots(self.population, self.distance, self.part, random)

    def extreme_rows(self, starting: Indices) -> list[int]:
        metric, edges = self.distance.metric, range_edges(len(self))
        targets: list[Encoded] = []

        def candidates(latest: Encoded) -> Candidates:
            targets.append(latest)
            gaps, farthest = np.full(len(edges) - 1, -1.0), {}
            for start, batch in self._batches("Choosing landmarks"):
                rows, nearest = self._encoded(batch), np.full(len(batch), np.inf)
                for earlier in targets:
                    lower_to_nearest(metric, rows, earlier, nearest)
                bounds = np.clip(edges - start, 0, len(batch))
                for part in np.flatnonzero(np.diff(bounds)).tolist():
                    best = bounds[part] + nearest[bounds[part] : bounds[part + 1]].argmax()
                    if nearest[best] > gaps[part]:
                        gaps[part], farthest[part] = nearest[best], batch.take(np.array([best]))
            chosen = concat_rows(list(farthest.values()), positions=True)
            return chosen.index, self._encoded(chosen), gaps

        if (key := starting.tobytes()) not in self.extremes:
            self.extremes[key] = search_in_rounds(metric, self.take(starting), candidates)
        return self.extremes[key]

    def distinct_rows(self, order: Indices, most: int) -> tuple[Indices, Encoded]:
        ranks = np.argsort(order)
        places, worst_rank = order[ranks], len(order)
        held: list[Rows] = []  # Their positions are their ranks in `order`.

        def thinned() -> Rows:
            rows = concat_rows(held, positions=True)
            rows = rows.take(np.argsort(rows.index))
            return rows.take(distinct_places(self._encoded(rows))[:most])

        for start, batch in self._batches("Drawing rows"):
            first, last = np.searchsorted(places, (start, start + len(batch)))
            wanted = first + np.flatnonzero(ranks[first:last] < worst_rank)
            held.append(replace(batch.take(places[wanted] - start), positions=ranks[wanted]))
            if sum(map(len, held)) >= 2 * most:
                held = [thinned()]
                worst_rank = held[0].index[-1] if len(held[0]) == most else worst_rank
        rows = thinned()
        return order[rows.index], self._encoded(rows)

    @property
    def _names(self) -> Sequence[str]:
        # A distance without terms still needs rows, and so a column.
        return [
            coding.name for coding in self.distance.codings
        ] or self.part.rows.table.column_names

    def _encoded(self, rows: Rows) -> Encoded:
        return self.distance.encode(Frame(rows, self.part.columns))

    def _batches(self, stage: str) -> Iterator[tuple[int, Rows]]:
        """Every row, in batches with their first places."""
        population, start = self.population, 0

        def tick(*_: object) -> None:
            population.progress(stage, start, max(start, population.total))

        for batch in evened(replace(population, progress=tick).batches(self._names, None, stage)):
            yield start, replace(batch, positions=np.arange(start, start + len(batch)))
            start += len(batch)
        if start != population.total:
            raise UnsteadyOrder
