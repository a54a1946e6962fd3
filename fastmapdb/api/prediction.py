"""What `Result.predict` returns."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from distances.columns import Floats, Indices
from fastmapdb.projection.annotators.classes import ClassVotes


@dataclass(frozen=True, eq=False, repr=False)
class Prediction:
    """Every row's class, by a vote of its nearest rows that have one. No row votes for itself.

    Attributes
    ----------
    class_ : str
        The column that was predicted.
    classes : numpy.ndarray
        Each row's predicted class.
    confidence : numpy.ndarray
        That class's share of the row's vote, from 0 to 1.
    accuracy, baseline : float or None
        The share of the rows with a class that are predicted rightly, and the share that the
        commonest class has. None if no row has a class.
    likely_mistakes : numpy.ndarray
        The places of the rows whose nearest rows agree on another class, the surest first.

    Examples
    --------
    >>> prediction = fastmapdb.project("demo", spec={"class": "status"}).predict()
    >>> prediction.accuracy > prediction.baseline
    True
    """

    class_: str
    classes: NDArray[Any]
    confidence: Floats
    accuracy: float | None
    baseline: float | None
    likely_mistakes: Indices

    def __repr__(self) -> str:
        scores = ""
        if self.accuracy is not None:
            scores = f", accuracy={self.accuracy:.3f}, baseline={self.baseline:.3f}"
        return f"Prediction(class_={self.class_!r}, rows={len(self.classes)}{scores})"


def prediction_of(votes: ClassVotes) -> Prediction:
    """The votes as users get them."""
    classes = votes.voter.classes_column(votes.predicted).to_numpy(zero_copy_only=False)
    scores = votes.accuracy, votes.baseline
    return Prediction(votes.voter.column, classes, votes.confidence, *scores, votes.likely_mistakes)
