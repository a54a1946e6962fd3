"""A few attributes and weights that separate the classes, judged on rows kept from the search."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from distances.columns import Encoded
from distances.metric import Metric
from fastmapdb.analysis.separation import (
    class_sample,
    held_out_hits,
    stratified_folds,
    without_class,
)
from fastmapdb.analysis.weight_search import best_weights
from fastmapdb.attributes.summaries import with_weights_as_given
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Spec
from fastmapdb.spec import replace as replace_in_spec

Verdict: TypeAlias = Literal["better", "simpler", "none"]

_ROWS, _SEARCHED = 2400, 800
_FEWEST_ROWS = 20
_OVER_BASELINE, _OVER_PRESENT = 0.005, 0.05  # The largest p-values that count as a gain.
_AS_GOOD = 0.01


@dataclass(frozen=True)
class Suggestion:
    """`spec` with the proposed `weights`, or with the attributes as they were if there are none.

    The `verdict` is "better" for a gain beyond chance, "simpler" for fewer attributes that do as
    well, or "none". `before` and `after` are the neighbour accuracies of the present distance
    and of `spec`, on `rows` rows that the search never saw, and `baseline` is the commonest
    class's share of those rows.
    """

    class_: str
    verdict: Verdict
    weights: dict[str, float]
    spec: Spec
    before: float
    after: float
    baseline: float
    rows: int
    candidates: int
    notes: tuple[str, ...]

    @property
    def gain(self) -> float:
        """The rise in accuracy that is claimed: 0 unless it is beyond chance."""
        return self.after - self.before if self.verdict == "better" else 0.0

    @property
    def summary(self) -> str:
        """The verdict as a sentence."""
        if self.verdict == "none":
            return "No gain: no set of attributes that was tried is clearly better."
        one, among = len(self.weights) == 1, counted(self.candidates, "attribute")
        subject = f"{len(self.weights)} of the {among} separate{'s' * one} the classes"
        return f"{subject} {'better' if self.verdict == 'better' else 'about as well as all'}."

    def to_json(self) -> dict[str, Any]:
        keys = ("verdict", "weights", "before", "after", "baseline", "gain", "rows", "candidates")
        return {
            "class": self.class_,
            **{key: getattr(self, key) for key in keys},
            "notes": list(self.notes),
            "spec": self.spec.to_dict(),
        }


def suggestion_for(
    result: Projection, class_: str | None = None, progress: Progress = silent
) -> Suggestion:
    """Search among the attributes of `result`, for a column that is by default the spec's class."""
    sample = class_sample(result, class_, _ROWS)
    name, codes = sample.class_, sample.codes
    metric, rows = without_class(result, sample)
    if len(codes) < _FEWEST_ROWS:
        raise DataError(
            f'"{name}" has a value in {counted(len(codes), "row")}. A suggestion takes at least '
            f"{_FEWEST_ROWS}: some to search on, and others to judge it."
        )
    if not metric.terms:
        raise DataError(f'There is nothing to choose from: no attribute besides "{name}" varies.')
    seen = np.flatnonzero(stratified_folds(codes, 2) == 0)[:_SEARCHED]
    unseen = np.setdiff1d(np.arange(len(codes)), seen)
    weights = best_weights(metric, rows[seen], codes[seen], progress)

    before = after = held_out_hits(metric, rows, codes, unseen, progress)
    guessed = codes[unseen] == np.bincount(codes[unseen]).argmax()
    verdict: Verdict = "none"
    if weights:
        weighted_hits = held_out_hits(*_weighted(metric, rows, weights), codes, unseen, progress)
        if _sign_test(weighted_hits, guessed) <= _OVER_BASELINE:
            if _sign_test(weighted_hits, before) <= _OVER_PRESENT:
                verdict, after = "better", weighted_hits
            elif (
                len(weights) < len(metric.terms)
                and weighted_hits.mean() >= before.mean() - _AS_GOOD
            ):
                verdict, after = "simpler", weighted_hits

    settings = result.model.distance.settings
    weights = {} if verdict == "none" else dict(sorted(weights.items(), key=lambda pair: -pair[1]))
    proposed = {
        column: replace_in_spec(settings[column], weight=weights[column]) for column in weights
    }
    attributes = proposed or {column: settings[column] for column in settings if column != name}
    spec = replace_in_spec(result.spec, class_=name, attributes=attributes)
    if proposed:
        spec = with_weights_as_given(spec, result.model.attributes, result.frame.columns)
    scores = float(before.mean()), float(after.mean()), float(guessed.mean())
    return Suggestion(
        name, verdict, weights, spec, *scores, len(unseen), len(metric.terms), sample.notes
    )


def _weighted(metric: Metric, rows: Encoded, weights: dict[str, float]) -> tuple[Metric, Encoded]:
    kept = [index for index, term in enumerate(metric.terms) if term.name in weights]
    terms = (
        replace(metric.terms[index], weight=weights[metric.terms[index].name]) for index in kept
    )
    columns = tuple(rows.columns[index] for index in kept)
    return Metric(metric.p, tuple(terms)), Encoded(len(rows), columns)


def _sign_test(hits: NDArray[np.bool_], rival_hits: NDArray[np.bool_]) -> float:
    """The p-value for `hits` being better, over the rows where only one of the two is right."""
    wins, losses = int((hits & ~rival_hits).sum()), int((rival_hits & ~hits).sum())
    trials = wins + losses
    return sum(math.comb(trials, lost) for lost in range(losses + 1)) / (1 << trials)
