"""Marks as the library gives them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distances.columns import Indices
from fastmapdb import spec as specs
from fastmapdb.analysis.annotating import annotated
from fastmapdb.analysis.marks import key_for, with_rows
from fastmapdb.analysis.row_arguments import mask_of
from fastmapdb.analysis.rules import Rule, rule_for
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.lazy import lazy
from fastmapdb.projection.annotators.marks import MarkFinder, colours_of
from fastmapdb.projection.annotators.requests import predicted_column
from fastmapdb.projection.projection import Projection
from fastmapdb.spec.checking import build
from fastmapdb.spec.marks import MARK, Mark


@dataclass(frozen=True, eq=False)
class MarkedRows:
    """A mark, as it is found among a result's rows. Its rule is sought when first asked for.

    Attributes
    ----------
    name, colour : str
    rows : numpy.ndarray
        The places of its rows.
    gone : int
        How many of its rows are not in the result: filtered out, not sampled, changed or deleted.
    """

    name: str
    colour: str
    rows: Indices = field(repr=False)
    gone: int
    _projection: Projection = field(repr=False)

    @property
    def size(self) -> int:
        """How many rows it has in the result."""
        return len(self.rows)

    @property
    def words(self) -> str:
        """Its rule in the table's own words."""
        return self._rule.words

    @property
    def rule(self) -> list[dict[str, Any]]:
        """At most three conditions that pick out its rows, as the `filters` of a spec."""
        return self._rule.to_list()

    @property
    def sql(self) -> str:
        """The rule as a WHERE condition in the source's dialect."""
        return self._rule.sql

    @property
    def precision(self) -> float:
        """The share of the rows that pass the rule that are marked."""
        return self._rule.precision

    @property
    def recall(self) -> float:
        """The share of the marked rows that pass the rule."""
        return self._rule.recall

    @lazy
    def _rule(self) -> Rule:
        if not self.size:
            raise DataError(f'No row of the mark "{self.name}" is here, so it has no rule.')
        return rule_for(self._projection, mask_of(self.rows, len(self._projection.rows)))


def marks_of(projection: Projection) -> tuple[MarkedRows, ...]:
    """The marks of the projection's model, or else of its spec."""
    finder = _finder(projection)
    colours = colours_of(finder.marks)
    return tuple(
        MarkedRows(match.mark.name, colours[match.mark.name], match.places, match.gone, projection)
        for match in finder.matches(projection.frame)
    )


def with_mark(
    projection: Projection,
    name: str,
    rows: ArrayLike,
    colour: str | None,
    key: str | Sequence[str] | None,
) -> Projection:
    """`projection` with one more mark in its spec and its model, in place of any of that name."""
    places = np.flatnonzero(mask_of(rows, len(projection.rows)))
    if not len(places):
        raise SpecError("A mark needs at least one row.")
    choices = {"name": name, "colour": colour, "key": key or key_for(projection)}
    mark = with_rows(build(Mark, choices), projection.frame, places)
    marks = tuple(({old.name: old for old in _finder(projection).marks} | {name: mark}).values())
    model, spec = projection.model, specs.replace(projection.spec, marks=marks)
    outdated = ("marks", "predict") if predicted_column(spec) == MARK else ("marks",)
    annotators = {key: one for key, one in model.annotators.items() if key not in outdated}
    unmarked = projection.with_same_points(spec=spec, model=replace(model, annotators=annotators))
    return annotated(unmarked)


def _finder(projection: Projection) -> MarkFinder:
    finder = projection.model.annotators.get("marks")
    return finder if isinstance(finder, MarkFinder) else MarkFinder.of(projection.spec.marks)
