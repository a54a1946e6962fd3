"""A scored view. A method yields these in batches, so that a ranking can fill in as it runs."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class ScoredView:
    """Two attributes to plot against each other. The higher the score, the more there is to see."""

    columns: tuple[str, str]
    score: float


def best_first(views: Iterable[ScoredView]) -> list[ScoredView]:
    """Views that differ only by rounding keep their order."""
    return sorted(views, key=lambda view: -float(f"{view.score:.12g}"))
