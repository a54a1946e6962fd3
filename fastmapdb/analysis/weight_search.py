"""The search for a few attributes, and their weights, under which near rows share a class.

A choice is judged by the Brier loss of each row's neighbours' votes, which is less jumpy than
their accuracy. Attributes are added, alone or in pairs, for as long as the loss clearly falls.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from distances.columns import Encoded, Indices
from distances.metric import Metric
from fastmapdb.analysis.separation import squares_of
from fastmapdb.base.progress import Progress

Table: TypeAlias = NDArray[np.float32]
Notches: TypeAlias = dict[int, int]
"""For each chosen term, its notch: the term is stretched by 2^(notch / 2)."""

MOST_ATTRIBUTES = 8
_SHORTLIST, _PAIRS, _RETRIED = 32, 6, 4
_SCREENED = 12_000_000  # Pairs of rows times attributes.
_STEEP = 8  # Above this p, the largest term stands for the sum, whose powers would overflow.
_LIGHT = -3
# The standard errors that a gain needs. An attribute that is informative alone, far beyond
# chance, needs only `_CLEAR`; any other needs `_SURE`.
_CLEAR, _SURE, _INFORMATIVE = 0.5, 3.0, 8


def best_weights(
    metric: Metric, rows: Encoded, codes: Indices, progress: Progress
) -> dict[str, float]:
    """The chosen terms' weights, in the order found; none if no choice beats guessing."""
    search = _WeightSearch(metric, rows, codes, progress)
    notches = {term: notch - search.sizes[term] for term, notch in search.run().items()}
    top, power = max(notches.values(), default=0), 1 if math.isinf(metric.p) else metric.p
    return {
        metric.terms[term].name: float(f"{2 ** max((notch - top) * power / 2, -1000):.3g}")
        for term, notch in notches.items()
    }


class _WeightSearch:
    def __init__(self, metric: Metric, rows: Encoded, codes: Indices, progress: Progress) -> None:
        self._metric, self._rows, self._progress = metric, rows, progress
        self._classes = (codes[:, None] == np.unique(codes)).astype(np.float32)
        usual = np.median(np.bincount(codes)[codes])
        self._voters = int(max(1, min(math.sqrt(len(codes)) / 1.5, usual - 1)))
        self._power = metric.p if metric.p <= _STEEP else 1
        self._tables: dict[int, Table] = {}
        self._losses: dict[frozenset[tuple[int, int]], Table] = {}
        self.sizes: dict[int, int] = {}  # Each term's root mean square, in notches.
        self._singles, self._pairs = self._screen()

    def run(self) -> Notches:
        choice: Notches = {}
        while len(choice) < MOST_ATTRIBUTES and (larger := self._grown(choice)):
            choice = self._tuned(larger)
        if not self._beats(choice, even := dict.fromkeys(choice, 0), _SURE):
            choice = even
        for term in reversed(list(choice)):
            smaller = {other: notch for other, notch in choice.items() if other != term}
            if not self._beats(choice, smaller, _CLEAR if term in self._informative else _SURE):
                choice = smaller
        return choice

    def _screen(self) -> tuple[list[int], list[tuple[int, ...]]]:
        """The terms, and the pairs of terms, whose likeness goes most with a shared class.

        The pairs' figures are one matrix product, so all are tried. They reveal two attributes
        that tell nothing alone.
        """
        count = len(self._metric.terms)
        first, second = np.triu_indices(len(self._rows), 1)
        sampled = np.sort(np.random.default_rng(0).permutation(len(first))[: _SCREENED // count])
        places = first[sampled] * len(self._rows) + second[sampled]
        centred = self._classes - self._classes.mean(axis=0)
        agreement = (centred @ centred.T).take(places)
        likeness = np.empty((count, len(sampled)), np.float32)
        for term in range(count):
            self._progress("Screening attributes", term, count)
            kernel = np.exp(-2 * self._terms(term, places) ** 2)
            likeness[term] = (kernel - kernel.mean()) / max(kernel.std(), 1e-6)
        alone = likeness @ agreement
        self._informative = set(
            np.flatnonzero(alone > _INFORMATIVE * np.linalg.norm(agreement)).tolist()
        )
        one, other = np.triu_indices(count, 1)
        together = ((likeness * agreement) @ likeness.T)[one, other]
        pairs = np.column_stack([one, other])[np.argsort(-together, kind="stable")[:_PAIRS]]
        singles = [*np.argsort(-alone, kind="stable")[:_SHORTLIST].tolist(), *pairs.flat]
        return list(dict.fromkeys(map(int, singles))), [tuple(pair) for pair in pairs.tolist()]

    def _grown(self, choice: Notches) -> Notches | None:
        """`choice` with one more term, or two, if that is clearly better."""
        free = [term for term in self._singles if term not in choice]
        informative = [term for term in free if term in self._informative]
        has_room = len(choice) + 2 <= MOST_ATTRIBUTES
        pairs = [pair for pair in self._pairs if has_room and choice.keys().isdisjoint(pair)]
        moves: list[tuple[float, list[Notches]]] = [
            (_CLEAR, [{term: 0} for term in informative]),
            (_SURE, [{term: 0} for term in free if term not in informative]),
            (_SURE, [dict.fromkeys(pair, 0) for pair in pairs]),
        ]
        best = choice
        for errors, additions in moves:
            candidate = self._best([choice | addition for addition in additions] or [choice])
            if self._beats(candidate, choice, errors) and self._beats(candidate, best, errors):
                best = candidate
        if best is choice and choice and informative:  # A weak attribute may help at a low weight.
            best = self._best(choice | {term: _LIGHT} for term in informative[:_RETRIED])
        return best if self._beats(best, choice) else None

    def _tuned(self, choice: Notches) -> Notches:
        for term in list(choice) if len(choice) > 1 else ():
            best = self._best(choice | {term: choice[term] + step} for step in (-2, -1, 1, 2))
            if self._beats(best, choice, _SURE):
                choice = best
        return choice

    def _best(self, choices: Iterable[Notches]) -> Notches:
        return min(choices, key=lambda choice: float(self._loss(choice).mean()))

    def _beats(self, choice: Notches, other: Notches, errors: float = _CLEAR) -> bool:
        gains = self._loss(other) - self._loss(choice)
        least = 0.005 * self._loss({}).mean()
        return bool(gains.mean() > max(least, errors * gains.std() / math.sqrt(len(gains))))

    def _loss(self, choice: Notches) -> Table:
        """Each row's Brier loss, when the other rows vote."""
        key = frozenset(choice.items())
        if key not in self._losses:
            self._progress("Trying attributes", len(self._losses), None)
            shares = self._votes(choice) if choice else self._classes.mean(axis=0)
            self._losses[key] = ((shares - self._classes) ** 2).sum(axis=1)
        return self._losses[key]

    def _votes(self, choice: Notches) -> Table:
        join = np.add if self._metric.p <= _STEEP else np.maximum
        apart = np.zeros((len(self._rows),) * 2, np.float32)
        for term, notch in choice.items():
            if term not in self._tables:
                self._tables[term] = self._terms(term) ** np.float32(self._power)
            join(apart, self._tables[term] * np.float32(2 ** (notch * self._power / 2)), out=apart)
        np.fill_diagonal(apart, np.inf)
        reach = np.partition(apart, self._voters - 1, axis=1)[:, self._voters - 1, None]
        votes = (apart <= reach).astype(np.float32) @ self._classes
        return np.asarray(votes / votes.sum(axis=1, keepdims=True))

    def _terms(self, term: int, places: Indices | None = None) -> Table:
        """t between all rows, brought to a root mean square near 1 whatever its scale.

        With `places`, only those entries of the flattened table.
        """
        alone = Metric(2, (replace(self._metric.terms[term], weight=1.0),))
        rows = Encoded(len(self._rows), (self._rows.columns[term],))
        squares = squares_of(alone, rows, rows)
        self.sizes[term] = round(math.log2(squares.mean() or 1))
        squares = squares if places is None else squares.take(places)
        return np.sqrt((squares * 2.0 ** -self.sizes[term]).astype(np.float32))
