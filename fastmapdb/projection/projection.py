"""A projection: rows, their coordinates, and the model that placed them."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from distances.columns import Encoded, Floats, Indices, first_equal_rows
from distances.stress import Reference, row_errors, shepard_pairs, stress_of
from fastmapdb.base.lazy import lazy
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import Notes, announcing, overflow_explained, ticks
from fastmapdb.projection.floor import Floor
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.model import Model
from fastmapdb.sources.interface import Rows
from fastmapdb.spec import Spec

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from fastmapdb.analysis.comparison import Comparison
    from fastmapdb.analysis.explanation import Contrast
    from fastmapdb.analysis.neighbours import Neighbours, Pair
    from fastmapdb.analysis.outliers import Outliers
    from fastmapdb.analysis.separation import Separation
    from fastmapdb.analysis.suggestion import Suggestion

HIGH_STRESS = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `project` returns. `coordinates` is a (rows, 3) array, aligned with `rows`."""

    coordinates: Floats
    rows: Rows
    model: Model
    spec: Spec
    name: str
    rows_total: int
    rows_dropped: int
    device: str
    _encoded: Encoded
    _notes: Notes
    _placed: Frame
    _floor: Floor | None = None
    _stress: list[float] = field(default_factory=list)
    _errors: list[Floats] = field(default_factory=list, init=False)

    def __repr__(self) -> str:
        return f"Result(name={self.name!r}, rows={len(self.rows)}, model={self.model!r})"

    @property
    def row_index(self) -> Indices:
        """Each row's position in an in-memory source; elsewhere, among the rows that pass."""
        return self.rows.index

    @property
    def stress(self) -> float:
        """How far the picture's distances are from the true ones; 0 is a perfect picture."""
        return self.measure_stress()

    @property
    def errors(self) -> Floats:
        """Each row's own stress, against a seeded sample of rows: where to distrust the picture."""
        return self.measure_errors()

    @property
    def _sampled(self) -> bool:
        return len(self.rows) + self.rows_dropped < self.rows_total

    @lazy
    def pivot_rows(self) -> tuple[tuple[int | None, int | None], ...]:
        """For each axis, its two pivots' places in `rows`; None for one that is not among them."""
        places = first_equal_rows(self._encoded, self.model._axes.pivots)
        return tuple(zip(places[::2], places[1::2], strict=True))

    @lazy
    def _frame(self) -> Frame:
        """`rows` with their columns' types, and with the encodings made so far if they apply."""
        placed = self._placed
        return placed if placed.rows is self.rows else Frame(self.rows, placed.columns)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._notes.warnings

    @property
    def left_out(self) -> dict[str, str]:
        """The reason for each column that the default selection left out."""
        return dict(self._notes.left_out)

    @property
    def hints(self) -> tuple[str, ...]:
        """Changes that may give a truer picture."""
        if self.spec.refine or self.stress <= HIGH_STRESS:
            return self._notes.hints
        advice = (
            f"The stress is above {HIGH_STRESS}; --refine (refine = true) gives a truer picture."
        )
        return (*self._notes.hints, advice)

    def measure_stress(self, progress: Progress = silent) -> float:
        """`stress`, with progress while it is first computed."""
        if not self._stress:
            metric, tick = self.model._distance.metric, ticks(progress, "Measuring stress")
            with overflow_explained(), announcing(progress):
                found = stress_of(metric, self._encoded, self.coordinates, self.spec.seed, tick)
            self._stress.append(found)
        return self._stress[0]

    def measure_errors(self, progress: Progress = silent) -> Floats:
        """`errors`, with progress while they are first computed."""
        if not self._errors:
            metric, tick = self.model._distance.metric, ticks(progress, "Measuring errors")
            reference = Reference.among(self._encoded, self.coordinates, self.spec.seed)
            with overflow_explained(), announcing(progress):
                found = row_errors(metric, reference, self._encoded, self.coordinates, tick)
            self._errors.append(found)
        return self._errors[0]

    def shepard(self, progress: Progress = silent) -> tuple[Floats, Floats]:
        """The true and the shown distances of all pairs of rows, or of 20,000 seeded pairs."""
        metric, tick = self.model._distance.metric, ticks(progress, "Comparing distances")
        with overflow_explained(), announcing(progress):
            return shepard_pairs(metric, self._encoded, self.coordinates, self.spec.seed, tick)

    def explain(self, rows: "ArrayLike", progress: Progress = silent) -> "list[Contrast]":
        """The columns, ranked by how much `rows` (places, or a mask) differ from the rest."""
        from fastmapdb.analysis.explanation import explain

        return explain(self, rows, progress)

    def neighbours(self, row: int, count: int = 10, progress: Progress = silent) -> "Neighbours":
        """The rows nearest to the one at place `row`, by the true distance."""
        from fastmapdb.analysis.neighbours import neighbours

        return neighbours(self, row, count, progress)

    def parts(self, one: int, other: int) -> "Pair":
        """The true distance between two rows, and each attribute's part in it."""
        from fastmapdb.analysis.neighbours import pair_of

        return pair_of(self, one, other)

    def search(
        self, value: object, column: str | None = None, progress: Progress = silent
    ) -> Indices:
        """The places of the rows that hold `value`; failing that, text that contains it."""
        from fastmapdb.analysis.search import search

        return search(self, value, column, progress)

    def separation(self, class_: str | None = None, progress: Progress = silent) -> "Separation":
        """How often a held-out row's nearest rows name its class, beside the majority baseline."""
        from fastmapdb.analysis.separation import separation_of

        return separation_of(self, class_, progress)

    def suggest(self, class_: str | None = None, progress: Progress = silent) -> "Suggestion":
        """A few of the attributes, with weights, that separate the classes better, if any do."""
        from fastmapdb.analysis.suggestion import suggestion_for

        return suggestion_for(self, class_, progress)

    def outliers(self, top: int = 10, progress: Progress = silent) -> "Outliers":
        """The rows farthest from their nearest rows by the true distance, with the reasons."""
        from fastmapdb.analysis.outliers import find_outliers

        return find_outliers(self, top, progress)

    def compare(self, kept: "Result", progress: Progress = silent) -> "Comparison":
        """Another picture of this relation, matched row by row and aligned with this one."""
        from fastmapdb.analysis.comparison import compare

        return compare(kept, self, progress)

    def report(self) -> dict[str, Any]:
        """A summary that is fit for JSON."""
        return {
            "rows": len(self.rows),
            "rows_dropped": self.rows_dropped,
            "stress": self.stress,
            "device": self.device,
            "spec": self.spec.to_dict(),
            "warnings": list(self.warnings),
            "hints": list(self.hints),
            "left_out": self.left_out,
        }
