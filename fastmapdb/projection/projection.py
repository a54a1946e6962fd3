"""A projection: rows, their coordinates, the model that placed them, and how true they are."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar, cast

from distances.columns import Encoded, Floats, Indices, first_equal_rows
from distances.metric import Metric
from distances.neighbours_kept import neighbours_kept
from distances.stress import Reference, row_errors, shepard_pairs, stress_of
from distances.threads import Tick
from fastmapdb.base.formatting import format_share
from fastmapdb.base.lazy import lazy
from fastmapdb.base.messages import Message, Option
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.dataset import LabelledRows, MarkCounts, TopUp
from fastmapdb.projection.distance import FitNotes, running_kernels
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.model import FittedModel
from fastmapdb.projection.row_names import RowName, label_column, row_names
from fastmapdb.projection.table_rows import PartOfTable
from fastmapdb.sources.rows import Rows
from fastmapdb.spec import Spec

T = TypeVar("T")

HIGH_STRESS, FEW_NEIGHBOURS = 0.3, 0.5


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
    """The plain value that analyses, exports and the app take. Users get it as `api.result.Result`.

    `coordinates`, `frame` and `encoded` have one entry for each placed row, in the same order.
    """

    coordinates: Floats
    frame: Frame
    encoded: Encoded
    model: FittedModel
    spec: Spec
    name: str
    rows_total: int
    rows_dropped: int
    device: str
    notes: FitNotes
    top_up: TopUp | None = None
    labelled: LabelledRows | None = None
    mark_counts: MarkCounts | None = None
    drawn: PartOfTable | None = None  # Beside a sample: the rows that groups and scores draw.
    _measured: dict[str, Any] = field(default_factory=dict, init=False)

    @property
    def rows(self) -> Rows:
        return self.frame.rows

    @property
    def row_index(self) -> Indices:
        return self.rows.index

    @lazy
    def label(self) -> str | None:
        """The column that rows are called by, if any."""
        return label_column(self.frame, self.spec.label)

    def row_names(self, places: Indices | Iterable[int]) -> list[RowName]:
        return row_names(self.frame, self.label, places)

    def row_name(self, place: int) -> RowName:
        return self.row_names([place])[0]

    @property
    def metric(self) -> Metric:
        return self.model.distance.metric

    @property
    def is_sample(self) -> bool:
        return len(self.rows) + self.rows_dropped < self.rows_total

    @property
    def stress(self) -> float:
        return self.measure_stress()

    @property
    def neighbours_kept(self) -> float:
        return self.measure_neighbours_kept()

    @lazy
    def pivot_rows(self) -> tuple[tuple[int | None, int | None], ...]:
        """For each axis, its two pivots' places in `rows`; None for one that is not among them."""
        places = first_equal_rows(self.encoded, self.model.axes.pivots)
        return tuple(zip(places[::2], places[1::2], strict=True))

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.notes.warnings

    @property
    def hints(self) -> tuple[str, ...]:
        """Changes that may give a truer picture."""
        hints, layout = self.notes.hints, self.spec.layout
        if layout == "fastmap" and self.stress > HIGH_STRESS:
            cause = f"The stress is above {HIGH_STRESS}; "
            hints += (Message(cause, Option("refine"), " gives a truer picture."),)
        if layout in ("fastmap", "refined") and self.neighbours_kept < FEW_NEIGHBOURS:
            cause = f"Under {format_share(FEW_NEIGHBOURS)} of the neighbours are kept; "
            hints += (Message(cause, Option("layout", "neighbours"), " gathers like rows."),)
        return hints

    def measure_stress(self, progress: Progress = silent) -> float:
        """How far the picture's distances are from the true ones."""

        def measure(tick: Tick) -> float:
            return stress_of(self.metric, self.encoded, self.coordinates, self.spec.seed, tick)

        return self.measured("stress", measure, progress)

    def measure_neighbours_kept(self, progress: Progress = silent) -> float:
        """The share of each row's ten nearest rows in the picture that are truly that near."""

        def measure(tick: Tick) -> float:
            seed = self.spec.seed
            return neighbours_kept(self.metric, self.encoded, self.coordinates, seed, tick)

        return self.measured("neighbours kept", measure, progress)

    def measure_errors(self, progress: Progress = silent) -> Floats:
        """Each row's own stress, against `error_reference`."""

        def measure(tick: Tick) -> Floats:
            reference = self.error_reference()
            return row_errors(self.metric, reference, self.encoded, self.coordinates, tick)

        return self.measured("errors", measure, progress)

    def draw(self, places_among: Callable[[int, int], Indices]) -> tuple[Frame, Encoded, Indices]:
        """Rows, their encodings, and the places in them that `places_among(count, seed)` draws.

        The draw is from the whole table if its rows are held, and else from the placed rows.
        """
        if (part := self.drawn) is not None:
            places = part.find(places_among(part.stands_for or 0, self.spec.seed))
            if places is not None:
                return part, self.model.distance.encode(part), places
        return self.frame, self.encoded, places_among(len(self.encoded), self.spec.seed)

    def error_reference(self) -> Reference:
        """The seeded sample of rows against which any row's error is measured."""
        return Reference.among(self.encoded, self.coordinates, self.spec.seed)

    def shepard(self, progress: Progress = silent) -> tuple[Floats, Floats]:
        """The true and the shown distances of all pairs of rows, or of 20,000 seeded pairs."""
        with running_kernels(progress, "Comparing distances") as tick:
            return shepard_pairs(self.metric, self.encoded, self.coordinates, self.spec.seed, tick)

    def measured(self, name: str, measure: Callable[[Tick], T], progress: Progress) -> T:
        """What `measure` gives, computed the first time that `name` is asked for."""
        if name not in self._measured:
            with running_kernels(progress, f"Measuring {name}") as tick:
                self._measured[name] = measure(tick)
        return cast(T, self._measured[name])

    def with_same_points(self, **changes: Any) -> Self:
        """A copy that shares all that is measured, so `changes` must move and remove no row."""
        copy = replace(self, **changes)
        object.__setattr__(copy, "_measured", self._measured)
        return copy

    def with_warnings(self, warnings: Iterable[str]) -> Self:
        """The projection with those of `warnings` that it lacks."""
        together = tuple(dict.fromkeys((*self.warnings, *warnings)))
        if together == self.warnings:
            return self
        return self.with_same_points(notes=replace(self.notes, warnings=together))

    def with_figures_of(self, sample: "Projection", progress: Progress) -> Self:
        """A copy that reports the figures of `sample`, another sample of the same picture."""
        copy = replace(self)
        copy._measured["stress"] = sample.measure_stress(progress)
        copy._measured["neighbours kept"] = sample.measure_neighbours_kept(progress)
        return copy

    def report(self) -> dict[str, Any]:
        """A summary that is fit for JSON."""
        unlike = self.notes.unlike_loaded
        return {
            "rows": len(self.rows),
            "rows_dropped": self.rows_dropped,
            "layout": self.spec.layout,
            "stress": self.stress,
            "neighbours_kept": self.neighbours_kept,
            "device": self.device,
            "spec": self.spec.to_dict(),
            "warnings": list(map(str, self.warnings)),
            "hints": list(map(str, self.hints)),
            "left_out": dict(self.notes.left_out),
            **({"unlike_loaded": list(unlike)} if unlike else {}),
        }
