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
Choice: TypeAlias = dict[int, int]
"""For each chosen term, its notch: the term is stretched by 2^(notch / 2)."""

MOST_ATTRIBUTES = 8
_SHORTLIST, _PAIRS, _RETRIED = 32, 6, 4
_SCREENED = 12_000_000  # Pairs of rows times attributes.
_STEEP = 8  # Above this p, the largest term stands for the sum, whose powers would overflow.
_LIGHT = -3
# The standard errors that a gain needs. An attribute that is telling alone, by a figure that
# chance seldom reaches, is taken on the lesser evidence.
_CLEAR, _SURE, _TELLING = 0.5, 3.0, 8


def best_weights(
    metric: Metric, rows: Encoded, codes: Indices, progress: Progress
) -> dict[str, float]:
    """The chosen terms' weights, in the order found; none if no choice beats guessing."""
    search = _Search(metric, rows, codes, progress)
    notches = {at: notch - search.sizes[at] for at, notch in search.run().items()}
    top, power = max(notches.values(), default=0), 1 if math.isinf(metric.p) else metric.p
    return {
        metric.terms[at].name: float(f"{2 ** max((notch - top) * power / 2, -1000):.3g}")
        for at, notch in notches.items()
    }


class _Search:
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

    def run(self) -> Choice:
        choice: Choice = {}
        while len(choice) < MOST_ATTRIBUTES and (larger := self._grown(choice)):
            choice = self._tuned(larger)
        if not self._beats(choice, even := dict.fromkeys(choice, 0), _SURE):
            choice = even
        for at in reversed(list(choice)):
            smaller = {other: notch for other, notch in choice.items() if other != at}
            if not self._beats(choice, smaller, _CLEAR if at in self._telling else _SURE):
                choice = smaller
        return choice

    def _screen(self) -> tuple[list[int], list[tuple[int, ...]]]:
        """The terms, and the pairs of terms, whose likeness goes most with a shared class.

        The pairs' figures are one matrix product, so all are tried. They reveal two attributes
        that tell nothing alone.
        """
        count = len(self._metric.terms)
        first, second = np.triu_indices(len(self._rows), 1)
        some = np.sort(np.random.default_rng(0).permutation(len(first))[: _SCREENED // count])
        first, second = first[some], second[some]
        centred = self._classes - self._classes.mean(axis=0)
        agreement = (centred @ centred.T)[first, second]
        likeness = np.empty((count, len(some)), np.float32)
        for at in range(count):
            self._progress("Screening attributes", at, count)
            own = np.exp(-2 * self._terms(at)[first, second] ** 2)
            likeness[at] = (own - own.mean()) / max(own.std(), 1e-6)
        alone = likeness @ agreement
        self._telling = set(np.flatnonzero(alone > _TELLING * np.linalg.norm(agreement)).tolist())
        one, other = np.triu_indices(count, 1)
        together = ((likeness * agreement) @ likeness.T)[one, other]
        pairs = np.column_stack([one, other])[np.argsort(-together, kind="stable")[:_PAIRS]]
        singles = [*np.argsort(-alone, kind="stable")[:_SHORTLIST].tolist(), *pairs.flat]
        return list(dict.fromkeys(map(int, singles))), [tuple(own) for own in pairs.tolist()]

    def _grown(self, choice: Choice) -> Choice | None:
        """`choice` with one more term, or two, if that is clearly better."""
        free = [at for at in self._singles if at not in choice]
        telling = [at for at in free if at in self._telling]
        room = len(choice) + 2 <= MOST_ATTRIBUTES
        pairs = [own for own in self._pairs if room and choice.keys().isdisjoint(own)]
        moves: list[tuple[float, list[Choice]]] = [
            (_CLEAR, [{at: 0} for at in telling]),
            (_SURE, [{at: 0} for at in free if at not in telling]),
            (_SURE, [dict.fromkeys(own, 0) for own in pairs]),
        ]
        best = choice
        for errors, additions in moves:
            found = self._best([choice | own for own in additions] or [choice])
            if self._beats(found, choice, errors) and self._beats(found, best, errors):
                best = found
        if best is choice and choice and telling:  # A weak attribute may help at a low weight.
            best = self._best(choice | {at: _LIGHT} for at in telling[:_RETRIED])
        return best if self._beats(best, choice) else None

    def _tuned(self, choice: Choice) -> Choice:
        for at in list(choice) if len(choice) > 1 else ():
            best = self._best(choice | {at: choice[at] + step} for step in (-2, -1, 1, 2))
            if self._beats(best, choice, _SURE):
                choice = best
        return choice

    def _best(self, choices: Iterable[Choice]) -> Choice:
        return min(choices, key=lambda own: float(self._loss(own).mean()))

    def _beats(self, choice: Choice, other: Choice, errors: float = _CLEAR) -> bool:
        gains = self._loss(other) - self._loss(choice)
        least = 0.005 * self._loss({}).mean()
        return bool(gains.mean() > max(least, errors * gains.std() / math.sqrt(len(gains))))

    def _loss(self, choice: Choice) -> Table:
        """Each row's Brier loss, when the other rows vote."""
        key = frozenset(choice.items())
        if key not in self._losses:
            self._progress("Trying attributes", len(self._losses), None)
            shares = self._votes(choice) if choice else self._classes.mean(axis=0)
            self._losses[key] = ((shares - self._classes) ** 2).sum(axis=1)
        return self._losses[key]

    def _votes(self, choice: Choice) -> Table:
        join = np.add if self._metric.p <= _STEEP else np.maximum
        apart = np.zeros((len(self._rows),) * 2, np.float32)
        for at, notch in choice.items():
            if at not in self._tables:
                self._tables[at] = self._terms(at) ** np.float32(self._power)
            join(apart, self._tables[at] * np.float32(2 ** (notch * self._power / 2)), out=apart)
        np.fill_diagonal(apart, np.inf)
        reach = np.partition(apart, self._voters - 1, axis=1)[:, self._voters - 1, None]
        votes = (apart <= reach).astype(np.float32) @ self._classes
        return np.asarray(votes / votes.sum(axis=1, keepdims=True))

    def _terms(self, at: int) -> Table:
        """t between all rows, brought to a root mean square near 1 whatever its scale."""
        alone = Metric(2, (replace(self._metric.terms[at], weight=1.0),))
        rows = Encoded(len(self._rows), (self._rows.columns[at],))
        squares = squares_of(alone, rows, rows)
        self.sizes[at] = round(math.log2(squares.mean() or 1))
        return np.sqrt((squares * 2.0 ** -self.sizes[at]).astype(np.float32))
