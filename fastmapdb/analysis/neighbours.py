"""Rows by their true distance: a row's nearest ones, and what sets two of them apart."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from distances.columns import Floats, Indices
from distances.sweep import squares_between
from fastmapdb.analysis.phrases import cell_words
from fastmapdb.analysis.row_arguments import place_of
from fastmapdb.attributes.wording import column_title, share_words, summary_of
from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import overflow_explained, running_kernels
from fastmapdb.projection.distance_parts import parts_between
from fastmapdb.projection.projection import Projection
from fastmapdb.projection.row_names import RowName


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Places in the result, nearest first; equally near rows come in the result's order."""

    rows: Indices
    distances: Floats
    names: tuple[RowName, ...] = ()


@dataclass(frozen=True)
class DistancePart:
    """An attribute's share of a distance, and the two rows' values in words."""

    name: str
    share: float
    values: tuple[str, str]
    title: str = ""  # The attribute in words, which differ from its name for a summary.


@dataclass(frozen=True)
class Pair:
    """The distance between two rows, and its parts, largest first."""

    distance: float
    parts: tuple[DistancePart, ...]


def neighbours(result: Projection, row: int, count: int, progress: Progress = silent) -> Neighbours:
    """The `count` other rows nearest to `row`, found by measuring every row."""
    rows, metric = result.encoded, result.metric
    row = place_of(row, len(rows))
    if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
        raise SpecError(f"The count of neighbours must be a whole number from 1, not {count!r}.")
    count = min(int(count), len(rows) - 1)
    with running_kernels(progress, "Finding neighbours") as tick:
        distances = np.sqrt(squares_between(metric, rows, rows[row : row + 1], tick)[0])
    distances[row] = np.inf
    near = np.flatnonzero(distances <= np.partition(distances, count - 1)[count - 1])
    near = near[np.argsort(distances[near], kind="stable")[:count]]
    return Neighbours(near, distances[near], tuple(result.row_names(near)))


def pair_of(result: Projection, one: int, other: int) -> Pair:
    """How the distance between two rows is divided among the attributes."""
    rows, metric = result.encoded, result.metric
    one, other = (place_of(row, len(rows)) for row in (one, other))
    first, second = rows[one : one + 1], rows[other : other + 1]
    with overflow_explained():
        distance = float(np.sqrt(squares_between(metric, first, second)[0, 0]))
    shares = parts_between(metric, first, second)[:, 0].tolist()
    parts = []
    for term, share in zip(metric.terms, shares, strict=True):
        first_value, second_value = (
            cell_words(result.frame, term.name, row) for row in (one, other)
        )
        column = result.frame.column(term.name)
        if summary_of(column) == "share":
            first_value, second_value = map(share_words, (first_value, second_value))
        title = column_title(column)
        parts.append(DistancePart(term.name, share, (first_value, second_value), title))
    return Pair(distance, tuple(sorted(parts, key=lambda part: -part.share)))
