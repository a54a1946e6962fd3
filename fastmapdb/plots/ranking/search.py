"""A search for views: which columns and method it takes, and the ranking so far."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from fastmapdb.attributes.description import DescribedColumn
from fastmapdb.attributes.kinds import attribute_kind
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import listed, suggestion
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.progress import Progress, silent
from fastmapdb.plots.ranking.views import ScoredView, best_first
from fastmapdb.plots.ranking.vizrank import VizRank
from fastmapdb.sources import Relation
from fastmapdb.spec import Spec

METHODS = ("vizrank", "pindex")


@dataclass(frozen=True, repr=False)
class Ranking:
    """What `rank` returns: the scored 2D views.

    Attributes
    ----------
    method : str
        "vizrank" or "pindex".
    views : tuple of ScoredView
        Each pair of `columns` and its `score`, the best first.
    columns : tuple of str
        The columns that were paired.
    left_out : mapping of str to str
        Why each other column was not.
    warnings : tuple of str
        Anything that the user should know of the result.
    class_, rows, neighbours, baseline, device
        Only for VizRank: the class, the size of the sample, how many neighbours vote, the score
        that chance gives, and where the scores were computed.

    Examples
    --------
    >>> len(fastmapdb.rank("demo", columns=["age", "income"]).views)
    1
    """

    method: str
    views: tuple[ScoredView, ...]
    columns: tuple[str, ...]
    left_out: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    class_: str | None = None
    rows: int | None = None
    neighbours: int | None = None
    baseline: float | None = None
    device: str | None = None

    def __repr__(self) -> str:
        best = f", best {' and '.join(self.views[0].columns)}" if self.views else ""
        return f"<Ranking: {len(self.views):,} views by {self.method}{best}>"

    @property
    def pairs(self) -> int:
        """How many views there are to score."""
        return math.comb(len(self.columns), 2)

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "method": self.method,
            "views": [{"columns": list(view.columns), "score": view.score} for view in self.views],
            "class": self.class_,
            "rows": self.rows,
            "neighbours": self.neighbours,
            "baseline": self.baseline,
            "device": self.device,
            "left_out": dict(self.left_out),
            "warnings": list(self.warnings),
        }


def method_for(method: str | None, class_: str | None) -> str:
    """`method`, checked; by default VizRank where there is a class, and else the P-index."""
    if method is None:
        return "pindex" if class_ is None else "vizrank"
    if method not in METHODS:
        raise SpecError(f'There is no method "{method}".{suggestion(str(method), METHODS)}')
    if method == "vizrank" and class_ is None:
        raise SpecError(
            Message(
                "VizRank needs a class. ",
                Remedy("Give", Option("class")),
                ", or use ",
                Option("method", "pindex"),
                ".",
            )
        )
    return method


def axes_among(
    columns: Iterable[DescribedColumn], class_: str | None
) -> tuple[tuple[str, ...], dict[str, str]]:
    """The columns that can be an axis, and why each of the others, but the class, is left out."""
    reasons = {column.name: _unfit(column) for column in columns if column.name != class_}
    left_out = {name: why for name, why in reasons.items() if why is not None}
    return tuple(name for name in reasons if name not in left_out), left_out


def _unfit(column: DescribedColumn) -> str | None:
    if column.left_out is None and not (column.kind and attribute_kind(column.kind).is_quantity):
        return "not a number or a date"
    return column.left_out or ("no two different values" if column.profile.distinct < 2 else None)


class Search:
    """Scores the pairs of `columns` a batch at a time, so that other queries can run between."""

    def __init__(self, columns: Iterable[DescribedColumn], spec: Spec, method: str | None) -> None:
        self.method, self.done = method_for(method, spec.class_), False
        self._spec = spec
        self._columns, self._left_out = axes_among(columns, spec.class_)
        self._views: list[ScoredView] = []
        self._batches: Iterator[list[ScoredView]] | None = None
        self._vizrank: VizRank | None = None
        self._progress: Progress = silent

    def advance(self, relation: Relation, progress: Progress = silent) -> Ranking:
        """Score one more batch, and give the ranking so far. Call it until `done`."""
        self._progress = progress
        if self._batches is None:
            self._batches = self._start(relation)
        batch = next(self._batches, None)
        self.done = batch is None
        self._views = best_first([*self._views, *(batch or ())])
        common = self.method, tuple(self._views), self._columns, self._left_out
        if (vizrank := self._vizrank) is None:
            return Ranking(*common, relation.warnings)
        return Ranking(
            *common,
            warnings=(*relation.warnings, *vizrank.warnings),
            class_=self._spec.class_,
            rows=len(vizrank.rows),
            neighbours=vizrank.rows.neighbours,
            baseline=vizrank.baseline,
            device=vizrank.scorer.device,
        )

    def _report(self, stage: str, done: int, total: int | None) -> None:
        self._progress(stage, done, total)

    def _start(self, relation: Relation) -> Iterator[list[ScoredView]]:
        filters = self._spec.filters
        if len(self._columns) < 2:
            raise self._too_few(relation)
        try:
            if self.method == "vizrank":
                self._vizrank = VizRank(relation, self._columns, self._spec, self._report)
                yield from self._vizrank.views()
            else:
                from fastmapdb.plots.ranking.pindex import pindex_views

                yield from pindex_views(relation, self._columns, filters, self._report)
        except DataError as error:
            raise self._no_rows(relation) or error from None

    def _no_rows(self, relation: Relation) -> DataError | None:
        filters = self._spec.filters
        if relation.count(filters, self._report):
            return None
        if filters:
            return DataError(f"No row passes {' and '.join(map(str, filters))}.")
        return DataError(f'"{relation.name}" has no rows.')

    def _too_few(self, relation: Relation) -> DataError:
        available = f"only {listed(self._columns)}" if self._columns else "none"
        reasons = [f'"{name}" ({why})' for name, why in self._left_out.items()]
        more = f" and {len(reasons) - 5:,} more" if len(reasons) > 5 else ""
        left_out = f" Left out: {', '.join(reasons[:5])}{more}." if reasons else ""
        return self._no_rows(relation) or DataError(
            f"A view needs two columns of numbers or dates, and there is {available}.{left_out}"
        )
