"""The rows that are least like any others by the true distance, and the attributes responsible."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from distances.columns import MISSING, Coded, Floats, Indices
from fastmapdb.analysis.outliers.clumps import leading_clumps
from fastmapdb.analysis.outliers.scoring import scorer_of, scores_of
from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import running_kernels
from fastmapdb.projection.outlier_reasons import Reason, reasons_text
from fastmapdb.projection.projection import Projection

_CLUMPED_SHARE, _FEWEST_CLUMPED = 0.12, 100  # The leading rows among which clumps are sought.


@dataclass(frozen=True)
class Outlier:
    """An odd row.

    Attributes
    ----------
    place : int
        Its place among the result's rows.
    row : int
        Its `row_index`, counted from 1.
    score : float
        How far it is from ordinary rows.
    reasons : tuple of Reason
        The attributes responsible.
    number : int
        Its number in the source whatever the filters, wherever the source has an order.
    label : str or None
        Its cell in the column that rows are called by.
    title : str
        What to call it, such as "Ada Kim" or "Row 12".
    flagged : bool
        Whether its score is above the cut-off.
    """

    place: int
    row: int
    score: float
    reasons: tuple[Reason, ...]
    number: int = 0
    label: str | None = None
    title: str = ""
    flagged: bool = False

    @property
    def text(self) -> str:
        return reasons_text(self.reasons)

    def to_json(self) -> dict[str, Any]:
        keys = "row", "number", "label", "score", "flagged"
        reasons = [reason.to_json() for reason in self.reasons]
        return {key: getattr(self, key) for key in keys} | {"reasons": reasons}


@dataclass(frozen=True, eq=False)
class Clump:
    """An entry in a list of outliers: one row, or several that are like one another.

    Attributes
    ----------
    first : Outlier
        The oddest of its rows.
    places : array of int
        The places of all its rows, the oddest first.
    is_whole : bool
        False where a table too large to load may have more such rows.
    """

    first: Outlier
    places: Indices
    is_whole: bool = True

    def __len__(self) -> int:
        return len(self.places)

    @property
    def title(self) -> str:
        """What to call it: "50 rows like this", or the title of its only row."""
        if len(self) == 1:
            return self.first.title
        return f"{len(self):,}{'' if self.is_whole else ' or more'} rows like this"


@dataclass(frozen=True, eq=False)
class OutlierRanking:
    """The oddest rows of `result`, the oddest first: singly in `ranked`, and folded in `clumps`.

    A score is the distance that takes in so many `neighbours` among `reference` ordinary rows.
    `typical` is the median score of a sample. Of the `rows` that were scored, which may be more
    than `result` holds, `flagged` score above `cutoff`. `scores` are those of the result's rows.
    """

    result: Projection
    ranked: tuple[Outlier, ...]
    clumps: tuple[Clump, ...]
    scores: Floats
    neighbours: int
    reference: int
    typical: float
    cutoff: float
    flagged: int
    rows: int

    def __len__(self) -> int:
        return len(self.ranked)

    @property
    def places(self) -> list[int]:
        return [outlier.place for outlier in self.ranked]

    def to_json(self) -> dict[str, Any]:
        numbers = self.result.rows.numbers
        return {
            "rows": self.rows,
            "neighbours": self.neighbours,
            "reference": self.reference,
            "typical_score": self.typical,
            "cutoff": self.cutoff,
            "flagged": self.flagged,
            "label": self.result.label,
            "outliers": [outlier.to_json() for outlier in self.ranked],
            "clumps": [
                clump.first.to_json()
                | {"size": len(clump), "numbers": numbers[clump.places].tolist()}
                for clump in self.clumps
            ],
        }


def find_outliers(
    result: Projection, top: int = 10, progress: Progress = silent, rows_in_all: int | None = None
) -> OutlierRanking:
    """The `top` oddest rows and the `top` oddest clumps, without any row whose score is 0.

    `rows_in_all` is the size of the table, where `result` holds only its leading rows.
    """
    require_top(top)
    scorer, scores = scorer_of(result, progress), scores_of(result, progress)
    rows, flagged = rows_in_all or len(scores), int((scores > scorer.cutoff).sum())
    leading = leading_places(scores, max(top, flagged, clumped_rows(rows)))
    with running_kernels(progress, "Finding like outliers") as tick:
        folded = leading_clumps(result.metric, result.encoded[leading], scores[leading], top, tick)
    firsts = leading[[members[0] for members in folded]]
    listed = np.union1d(leading[:top], firsts)
    outliers = dict(zip(listed.tolist(), outliers_at(result, listed, progress), strict=True))
    # A clump that is cut off by the end of the leading rows has members among the last of them.
    end = len(leading) - len(leading) // 100 if len(leading) == len(scores) < rows else len(leading)
    clumps = [
        Clump(outliers[first], leading[members], bool(members[-1] < end))
        for first, members in zip(firsts.tolist(), folded, strict=True)
    ]
    ranked = tuple(outliers[place] for place in leading[:top].tolist())
    figures = scorer.neighbours, len(scorer.reference), scorer.typical, scorer.cutoff
    return OutlierRanking(result, ranked, tuple(clumps), scores, *figures, flagged, rows)


def require_top(top: int) -> None:
    if isinstance(top, bool) or not isinstance(top, Integral) or top < 1:
        raise SpecError(f"top must be a whole number of 1 or more, not {top!r}.")


def clumped_rows(rows: int) -> int:
    """Among how many of a table's leading rows the clumps are sought."""
    return max(_FEWEST_CLUMPED, int(_CLUMPED_SHARE * rows))


def leading_places(scores: Floats, count: int) -> Indices:
    """The places of up to `count` highest scores above 0, the earlier first among equals."""
    least = np.partition(scores, -count)[-count] if count < len(scores) else 0.0
    places = np.flatnonzero((scores >= least) & (scores > 0))
    return places[np.argsort(-scores[places], kind="stable")[:count]]


def outliers_at(result: Projection, places: Indices, progress: Progress = silent) -> list[Outlier]:
    """The rows at `places`, each with its name, score and reasons."""
    scorer, scores = scorer_of(result, progress), scores_of(result, progress)
    columns = {
        term.name: column
        for term, column in zip(result.metric.terms, result.encoded.columns, strict=True)
        if isinstance(column, Coded)
    }
    counts: dict[str, Indices] = {}

    def with_count(reason: Reason, place: int) -> Reason:
        if (column := columns.get(reason.attribute)) is None:
            return reason
        if reason.attribute not in counts:
            counts[reason.attribute] = np.bincount(column.codes - MISSING)
        return replace(reason, count=int(counts[reason.attribute][column.codes[place] - MISSING]))

    explained = scorer.reasons(result.frame, result.encoded, places, progress)
    rows = (result.row_index[places] + 1).tolist()
    return [
        Outlier(
            place,
            row,
            float(scores[place]),
            tuple(with_count(reason, place) for reason in reasons),
            name.number,
            name.label,
            name.title,
            bool(scores[place] > scorer.cutoff),
        )
        for place, row, reasons, name in zip(
            places.tolist(), rows, explained, result.row_names(places), strict=True
        )
    ]
