"""Predicting any row's class, by a vote of the nearest rows that have one."""

from dataclasses import dataclass, replace
from typing import Any, Self

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distances.buffers import arrow_of, text_array
from distances.columns import MISSING, Coded, Encoded, Floats, Indices, codes_among
from distances.metric import Metric
from distances.nearest import CellIndex, Nearest
from distances.voting import vote
from fastmapdb.attributes.values import coded_of, label_of
from fastmapdb.base.formatting import counted, format_share
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators import Annotator, Findings
from fastmapdb.projection.distance import Distance, running_kernels
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.saved_rows import SavedRows, require_consistent
from fastmapdb.spec import Spec

CLASS, CONFIDENCE = "fastmap_class", "fastmap_confidence"
VOTERS, _CELLS_SEARCHED = 20, 6
MISTAKE_CONFIDENCE = 0.75  # The share of the vote against a row's class that casts doubt on it.
_MISTAKES_IN_REPORT, _MISTAKES_IN_SUMMARY = 1000, 5

Level = bool | int | float | str


class _SavedClasses(msgspec.Struct):
    column: str
    levels: list[Level]
    rows: SavedRows
    labels: list[int]


@dataclass(frozen=True, eq=False)
class ClassVoter(Annotator):
    """The `voters`, whose `labels` are places among the `levels` of the class `column`.

    `index` measures them by the distance without that column, which would give the answer away.
    """

    adds = (CLASS, CONFIDENCE)

    column: str
    levels: tuple[Level, ...]
    voters: Encoded
    labels: Indices
    index: CellIndex
    terms: tuple[int, ...]  # The places of the index's terms among the distance's.

    @classmethod
    def of(
        cls,
        column: str,
        levels: tuple[Level, ...],
        metric: Metric,
        voters: Encoded,
        labels: Indices,
    ) -> Self:
        """The voter for rows that are in random order."""
        terms = tuple(place for place, term in enumerate(metric.terms) if term.name != column)
        blind = replace(metric, terms=tuple(metric.terms[place] for place in terms))
        return cls(column, levels, voters, labels, CellIndex.of(blind, _only(voters, terms)), terms)

    @classmethod
    def fitting_columns(cls, spec: Spec) -> list[str]:
        return [spec.predict] if isinstance(spec.predict, str) else []

    @property
    def fields(self) -> list[pa.Field]:
        return [pa.field(CLASS, self.level_array.type), pa.field(CONFIDENCE, pa.float64())]

    @property
    def optional_columns(self) -> list[str]:
        return [self.column]

    @property
    def rows_held(self) -> int:
        return len(self.labels)

    @property
    def level_array(self) -> pa.Array:
        if isinstance(self.levels[0], str):
            return text_array([str(level) for level in self.levels])
        return pa.array(self.levels)

    def known_labels(self, frame: Frame) -> Indices:
        """Each row's own class as a place among `levels`; negative for none or for another."""
        if self.column not in frame.rows.table.column_names:
            return np.full(len(frame), MISSING)
        cells = coded_of(frame.values(self.column), frame.rows.unparsed.get(self.column))
        levels = Coded(
            np.empty(0, np.int32), text_array([label_of(level) for level in self.levels])
        )
        return codes_among(cells, levels).astype(np.int64)

    def predict(self, rows: Encoded, known: Indices, progress: Progress) -> tuple[Indices, Floats]:
        """Each row's winning label, or -1, and that label's share of the vote.

        A row does not vote for itself: one voter with its values and its `known` label sits out.
        """
        labels, shares = np.empty(len(rows), np.int64), np.empty(len(rows))

        def decide(start: int, stop: int, nearest: Nearest) -> None:
            itself = (nearest.squares == 0) & (
                self.labels[nearest.places] == known[start:stop, None]
            )
            first = nearest.places[np.arange(stop - start), itself.argmax(axis=1)]
            others = nearest.without(np.where(itself.any(axis=1), first, len(self.labels)))
            winners, shares[start:stop] = vote(others, self.labels)
            labels[start:stop] = np.where(winners < 0, -1, self.labels[winners])

        with running_kernels(progress, "Predicting classes") as tick:
            self.index.scan(_only(rows, self.terms), VOTERS + 1, _CELLS_SEARCHED, decide, tick)
        return labels, shares

    def columns(self, frame: Frame, rows: Encoded, progress: Progress) -> list[pa.Array]:
        labels, shares = self.predict(rows, self.known_labels(frame), progress)
        return [self.classes_column(labels), arrow_of(shares)]

    def votes_in(self, frame: Frame, added: pa.Table) -> "ClassVotes":
        """The votes that gave the rows of `frame` their columns in `added`."""
        labels = pc.index_in(added[CLASS], self.level_array).fill_null(-1).to_numpy()
        confidence = added[CONFIDENCE].to_numpy()
        return ClassVotes(self, self.known_labels(frame), labels.astype(np.int64), confidence)

    def findings(self, frame: Frame, added: pa.Table) -> Findings:
        return self.votes_in(frame, added).findings(frame.rows.numbers)

    def classes_column(self, labels: Indices) -> pa.Array:
        """Each label's level, and null for -1."""
        levels = self.level_array
        return pa.concat_arrays([pa.nulls(1, levels.type), levels]).take(arrow_of(labels + 1))

    def saved(self, distance: Distance) -> Any:
        rows = SavedRows.of(self.voters, distance)
        return _SavedClasses(self.column, list(self.levels), rows, self.labels.tolist())

    @classmethod
    def from_saved(cls, entry: Any, distance: Distance) -> Self:
        saved = msgspec.convert(entry, _SavedClasses)
        labels = np.array(saved.labels, np.int64)
        listed = bool(((labels >= 0) & (labels < len(saved.levels))).all())
        one_type = len({type(level) for level in saved.levels}) == 1
        require_consistent(len(labels) == saved.rows.count > 0 and listed and one_type, "classes")
        voters = saved.rows.encoded(distance)
        return cls.of(saved.column, tuple(saved.levels), distance.metric, voters, labels)


@dataclass(frozen=True, eq=False)
class ClassVotes:
    """For each row its `known` label, and the `predicted` one with its `confidence`.

    Labels are places among the levels of `voter`, and negative where there is none.
    """

    voter: ClassVoter
    known: Indices
    predicted: Indices
    confidence: Floats

    @property
    def accuracy(self) -> float | None:
        """The share of the rows with a class that the other rows get right; None without any."""
        labelled = self.known >= 0
        return float((self.predicted == self.known)[labelled].mean()) if labelled.any() else None

    @property
    def baseline(self) -> float | None:
        """The accuracy of always answering with the commonest class."""
        counts = np.bincount(self.known[self.known >= 0])
        return float(counts.max() / counts.sum()) if len(counts) else None

    @property
    def likely_mistakes(self) -> Indices:
        """The places of rows whose nearest rows agree on another class, the surest first."""
        differs = (self.known >= 0) & (self.predicted >= 0) & (self.predicted != self.known)
        places = np.flatnonzero(differs & (self.confidence >= MISTAKE_CONFIDENCE))
        return places[np.argsort(-self.confidence[places], kind="stable")]

    def findings(self, numbers: Indices) -> Findings:
        """The figures and the surest mistakes, by their rows' `numbers` in the source."""
        levels, places, rows = self.voter.levels, self.likely_mistakes, int((self.known >= 0).sum())
        mistakes = [
            {
                "row": int(numbers[place]),
                "class": levels[self.known[place]],
                "predicted": levels[self.predicted[place]],
                "confidence": float(self.confidence[place]),
            }
            for place in places[:_MISTAKES_IN_REPORT]
        ]
        report: dict[str, Any] = {"class": self.voter.column, "rows": rows}
        report |= {"accuracy": self.accuracy, "baseline": self.baseline}
        report |= {"likely_mistake_count": len(places), "likely_mistakes": mistakes}
        if not rows:
            return Findings(report, [f"{self.voter.column}; no row has a class to check against"])
        accuracy, baseline = (format_share(s or 0, 1) for s in (self.accuracy, self.baseline))
        lines = [
            f"{self.voter.column}: {accuracy} right on {counted(rows, 'held-out row')}, "
            f"against {baseline} for the commonest class"
        ]
        if mistakes:
            lines.append(f"{counted(len(places), 'likely mistake')}, the surest first:")
            line = "row {row:,} is {class}, among {predicted} ({confidence:.0%})"
            lines += [line.format_map(mistake) for mistake in mistakes[:_MISTAKES_IN_SUMMARY]]
        return Findings(report, lines)


def _only(rows: Encoded, terms: tuple[int, ...]) -> Encoded:
    return Encoded(len(rows), tuple(rows.columns[place] for place in terms))
