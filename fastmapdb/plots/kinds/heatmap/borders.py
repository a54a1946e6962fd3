"""The borders between a tiling's cells, queued by how surely the classes differ across them."""

import heapq
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastmapdb.plots.kinds.heatmap.tiling import Tiling

LEAST_ROWS = 5
FALSE_DISCOVERIES = 0.05


class Border(NamedTuple):
    """Two neighbouring cells. The statistic orders those whose p-values underflow to 0."""

    p: float
    minus_statistic: float
    one: int
    other: int


def chi_square(
    one: NDArray[np.int64], other: NDArray[np.int64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Pearson's statistic and p-value for many pairs of class counts, each `[pair, class]`.

    With totals A and B, χ² = Σ (aB - bA)² / (AB (a + b)) over the classes that either holds.
    """
    from scipy.special import chdtrc

    a, b = one.astype(np.float64), other.astype(np.float64)
    rows_a, rows_b = a.sum(axis=1, keepdims=True), b.sum(axis=1, keepdims=True)
    terms = (a * rows_b - b * rows_a) ** 2 / (rows_a * rows_b * np.maximum(a + b, 1))
    statistic, freedom = terms.sum(axis=1), np.count_nonzero(a + b, axis=1) - 1
    return statistic, chdtrc(np.maximum(freedom, 1), statistic)


@dataclass(eq=False)
class Borders:
    """A priority queue, lowest p-value first.

    A border is significant up to `threshold`, which Benjamini and Hochberg's rule sets from all
    the tests so far. At a fixed level, chance alone would split uniform regions again and again.
    """

    threshold: float = FALSE_DISCOVERIES
    _queue: list[Border] = field(default_factory=list)
    _final: list[Border] = field(default_factory=list)  # Neither cell can be split.
    _tests: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    _seen: int = 0

    def add(self, tiling: Tiling) -> None:
        """Queue the borders of the cells that are new since the last call."""
        pairs, self._seen = tiling.neighbours(self._seen, LEAST_ROWS), len(tiling)
        # Where both cells hold the same one class, there is nothing to test.
        pairs = pairs[np.count_nonzero(tiling.counts[pairs].sum(axis=1), axis=1) > 1]
        statistic, p = chi_square(*tiling.counts[pairs.T])
        for place in np.flatnonzero(p <= FALSE_DISCOVERIES):
            border = Border(float(p[place]), -float(statistic[place]), *pairs[place].tolist())
            if tiling.spread[pairs[place]].any():
                heapq.heappush(self._queue, border)
            else:
                self._final.append(border)
        self._tests = np.sort(np.concatenate([self._tests, p]))
        if len(self._tests):
            levels = FALSE_DISCOVERIES * np.arange(1, len(self._tests) + 1) / len(self._tests)
            self.threshold = float(levels[self._tests <= levels].max(initial=levels[0]))

    def take(self, tiling: Tiling, most: int) -> tuple[list[Border], list[int]]:
        """The lowest significant borders, and their cells to split: `most`, or one more."""
        taken: list[Border] = []
        cells: set[int] = set()
        while self._queue and self._queue[0].p <= self.threshold and len(cells) < most:
            border = heapq.heappop(self._queue)
            pair = border.one, border.other
            # The borders of a split cell give way to those of its parts.
            if not any(tiling.is_split[cell] or cell in cells for cell in pair):
                taken.append(border)
                cells.update(cell for cell in pair if tiling.spread[cell])
        return taken, sorted(cells)

    def unsplittable(self) -> list[int]:
        """The cells of the significant borders that can get no sharper."""
        significant = (border for border in self._final if border.p <= self.threshold)
        return [cell for border in significant for cell in (border.one, border.other)]
