"""Scoring any row by how far it is from the ordinary rows of the fitted table."""

from dataclasses import dataclass
from typing import Any, Self

import msgspec
import numpy as np
import pyarrow as pa

from distances.buffers import arrow_of, text_array
from distances.columns import Encoded, Floats, Indices
from distances.isolation import kth_distances
from distances.metric import Metric
from distances.threads import ranges
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators import Annotator, Findings
from fastmapdb.projection.distance import Distance, running_kernels
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.outlier_reasons import Reason, UsualValues, reasons_for, reasons_text
from fastmapdb.projection.saved_rows import SavedRows, require_consistent

SCORE, OUTLIER, REASONS = "fastmap_score", "fastmap_outlier", "fastmap_reasons"
_EXPLAINED_CELLS = 100_000  # Rows times attributes whose reasons are found at once.


class _SavedScores(msgspec.Struct):
    neighbours: int
    cutoff: float
    typical: float
    rows: SavedRows
    usual: tuple[UsualValues, ...]


@dataclass(frozen=True, eq=False)
class OutlierScorer(Annotator):
    """A score is the distance that takes in so many `neighbours` among the `reference` rows.

    A row stands out if it scores above `cutoff`, and `typical` is the fitted rows' median score.
    With no `neighbours`, as in a table of one row, every score is 0.
    """

    adds = SCORE, OUTLIER, REASONS

    metric: Metric
    reference: Encoded
    neighbours: int
    cutoff: float
    typical: float
    usual: tuple[UsualValues, ...]

    @property
    def fields(self) -> list[pa.Field]:
        types = {SCORE: pa.float64(), OUTLIER: pa.bool_(), REASONS: pa.large_string()}
        return list(pa.schema(types))

    @property
    def rows_held(self) -> int:
        return len(self.reference)

    def findings(self, frame: Frame, added: pa.Table) -> Findings:
        flagged = sum(chunk.true_count for chunk in added[OUTLIER].chunks)
        report = {"cutoff": self.cutoff, "typical_score": self.typical, "flagged": flagged}
        return Findings(report, [flagged_words(flagged, len(added), self.cutoff)])

    def scores(self, rows: Encoded, progress: Progress) -> Floats:
        if not self.neighbours:
            return np.zeros(len(rows))
        with running_kernels(progress, "Finding outliers") as tick:
            return kth_distances(self.metric, self.reference, rows, self.neighbours, tick)

    def reasons(
        self, frame: Frame, encoded: Encoded, places: Indices, progress: Progress
    ) -> list[tuple[Reason, ...]]:
        """The reasons for the scores of the rows at `places`."""
        reasons = []
        against = self.metric, self.reference, self.usual, self.neighbours
        with running_kernels(progress, "Explaining outliers") as tick:
            for start, stop in ranges(len(places), 1 + _EXPLAINED_CELLS // (1 + len(self.usual))):
                batch = places[start:stop]
                reasons += reasons_for(*against, frame.rows.take(batch), encoded[batch], tick)
        return [tuple(r.worded_for(frame.column(r.attribute)) for r in row) for row in reasons]

    def columns(self, frame: Frame, rows: Encoded, progress: Progress) -> list[pa.Array]:
        return self.columns_for(self.scores(rows, progress), frame, rows, progress)

    def columns_for(
        self, scores: Floats, frame: Frame, rows: Encoded, progress: Progress
    ) -> list[pa.Array]:
        """`columns`, where the scores are known. Only rows that stand out have reasons."""
        flagged = scores > self.cutoff
        reasons = self.reasons(frame, rows, np.flatnonzero(flagged), progress)
        texts = [pa.nulls(1, pa.large_string()), text_array(list(map(reasons_text, reasons)))]
        explained = pa.concat_arrays(texts).take(arrow_of(flagged.cumsum() * flagged))
        return [arrow_of(scores), arrow_of(flagged.astype(np.int64)).cast(pa.bool_()), explained]

    def saved(self, distance: Distance) -> Any:
        rows = SavedRows.of(self.reference, distance)
        return _SavedScores(self.neighbours, self.cutoff, self.typical, rows, self.usual)

    @classmethod
    def from_saved(cls, entry: Any, distance: Distance) -> Self:
        saved, metric = msgspec.convert(entry, _SavedScores), distance.metric
        count = saved.rows.count
        worded = [len(values.words) for values in saved.usual] == [count] * len(metric.terms)
        can_score = 0 < saved.neighbours < count and worded and len(metric.terms) > 0
        require_consistent((can_score or not saved.neighbours) and saved.cutoff >= 0, "scores")
        reference = saved.rows.encoded(distance)
        return cls(metric, reference, saved.neighbours, saved.cutoff, saved.typical, saved.usual)


def flagged_words(flagged: int, rows: int, cutoff: float) -> str:
    """A sentence on how many rows stand out."""
    if not flagged:
        return f"No row stands out from the others: none scores above the cut-off, {cutoff:.3g}."
    verb = "stands" if flagged == 1 else "stand"
    return f"{flagged:,} of {counted(rows, 'row')} {verb} out, above the cut-off of {cutoff:.3g}."
