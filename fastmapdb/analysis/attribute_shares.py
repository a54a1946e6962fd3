"""Each attribute's share of the distance between rows.

A pair of rows is divided among the attributes in proportion to w·t^p; at p = inf it goes to the
largest w·t. Pairs count by d^p up to p = 2, so that a share is Σ w·t^p / Σ d^p. Above that they
count by d², or the one farthest pair would decide.
"""

import math
from dataclasses import replace

import numpy as np

from distances.columns import Encoded, Floats
from distances.metric import Metric, Term
from distances.sweep import squares_between
from fastmapdb.attributes.coding import Coding
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import Distance, overflow_explained
from fastmapdb.projection.frame import Frame

_ROWS = 2000
_BLOCK_ROWS = 200  # Rows are paired within blocks, each of which is one call of the kernel.
_TERMS = 400_000  # Pairs times attributes.


class Shares:
    """Measures distances on seeded pairs of a frame's rows, each row in equally many.

    Small frames use every pair. The terms are kept, so a new weight or p measures no row again.
    """

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        rows = np.random.default_rng(0).permutation(len(frame))[:_ROWS]
        self._blocks = np.array_split(rows, max(1, math.ceil(len(rows) / _BLOCK_ROWS)))
        self._cached_terms: dict[tuple[Coding, Term, int], Floats] = {}
        self._keys: list[tuple[Coding, Term, int]] = []  # Those of the table's rows.
        self._table = _TermTable(np.empty((0, 0)))

    def of(self, distance: Distance, progress: Progress = silent) -> dict[str, float]:
        """A share for each attribute. They add up to 1, or are all 0 if no two rows differ."""
        shares = {attribute.name: 0.0 for attribute in distance.attributes}
        metric, rows = distance.metric, min(len(self.frame), _ROWS)
        if not metric.terms or rows < 2:
            return shares
        partners = max(2, _TERMS // (rows * len(shares)))
        keys = [
            (coding, replace(term, weight=1.0), partners)
            for coding, term in zip(distance.codings, metric.terms, strict=True)
        ]
        if keys != self._keys:
            terms = {}
            for done, key in enumerate(keys):
                if (row := self._cached_terms.get(key)) is None:
                    progress("Measuring shares", done, len(keys))
                    row = self._cached_terms[key] = self._terms(*key)
                terms[key] = row
            self._keys, self._cached_terms = keys, terms
            self._table = _TermTable(np.array(list(terms.values())))
        parts = self._table.parts(np.array(list(map(metric.factor, metric.terms))), metric.p)
        if total := parts.sum():
            names = (term.name for term in metric.terms)
            shares.update(zip(names, (parts / total).tolist(), strict=True))
        return shares

    def _terms(self, coding: Coding, term: Term, partners: int) -> Floats:
        """t between each row and the next `partners` rows round its block."""
        column, terms = self.frame.encoded(coding), []
        for block in self._blocks:
            rows = Encoded(len(block), (column[block],))
            with overflow_explained():
                squares = squares_between(Metric(2, (term,)), rows, rows)
            positions = np.arange(len(block))[:, None]
            steps = np.arange(1, min(partners + 1, len(block)))
            terms.append(np.sqrt(squares[positions, (positions + steps) % len(block)]).ravel())
        return np.concatenate(terms)


class _TermTable:
    """An (attributes, pairs) table of t."""

    def __init__(self, terms: Floats) -> None:
        self._terms, self._peaks = terms, terms.max(axis=1, initial=0)
        self._p, self._sums = 0.0, np.empty(0)  # Each attribute's Σ (t / its peak)^p.

    def parts(self, factors: Floats, p: float) -> Floats:
        """Numbers in proportion to the shares, given each attribute's c."""
        peaks = self._peaks * factors
        if not peaks.any():
            return np.zeros(len(peaks))
        if p > 2:
            return _steep_parts(self._terms * factors[:, None], p)
        if p != self._p:
            ratios = self._terms / np.where(self._peaks > 0, self._peaks, 1)[:, None]
            self._p, self._sums = p, (ratios**p).sum(axis=1)
        return np.asarray((peaks / peaks.max()) ** p * self._sums)


def _steep_parts(terms: Floats, p: float) -> Floats:
    """The parts where p is above 2, from an (attributes, pairs) table of c·t."""
    peaks = terms.max(axis=0)
    largest = peaks.max()
    ratios = terms / np.where(peaks > 0, peaks, 1)
    powers = (ratios > 1 - 1e-9).astype(np.float64) if math.isinf(p) else ratios**p
    sums = powers.sum(axis=0).clip(1)
    return np.asarray(np.einsum("ij,j->i", powers, (peaks / largest) ** 2 * sums ** (2 / p - 1)))
