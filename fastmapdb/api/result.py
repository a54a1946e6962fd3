"""The library's `Result` and `Projected`: thin faces over a projection and its analyses."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pyarrow as pa
from numpy.typing import ArrayLike

from distances.columns import Floats, Indices
from fastmapdb.analysis.annotating import added_columns, full_report
from fastmapdb.analysis.comparison import Comparison, compare
from fastmapdb.analysis.directions import Direction, directions_of
from fastmapdb.analysis.explanation import Contrast, explain
from fastmapdb.analysis.groups.description import Groups, describe_groups, with_count
from fastmapdb.analysis.neighbours import Neighbours, Pair, neighbours, pair_of
from fastmapdb.analysis.outliers import find_outliers
from fastmapdb.analysis.outliers.scoring import scores_of
from fastmapdb.analysis.prediction import predict_classes
from fastmapdb.analysis.row_arguments import place_of
from fastmapdb.analysis.search import search
from fastmapdb.analysis.separation import Separation, separation_of
from fastmapdb.analysis.suggestion import Suggestion, suggestion_for
from fastmapdb.api.arguments import check_arguments
from fastmapdb.api.marks import MarkedRows, marks_of, with_mark
from fastmapdb.api.model import Model
from fastmapdb.api.notebook import shown_in_notebook, widget_of
from fastmapdb.api.outliers import Outliers, outliers_of
from fastmapdb.api.prediction import Prediction, prediction_of
from fastmapdb.api.report import write_report
from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.execution.outcome import Outcome
from fastmapdb.projection.projection import Projection
from fastmapdb.projection.row_names import RowName
from fastmapdb.sources.rows import Rows
from fastmapdb.spec import Spec

if TYPE_CHECKING:
    from fastmapdb.export.web.widget import MapWidget


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What `project` returns: the placed rows, and the questions that can be asked of them.

    Attributes
    ----------
    coordinates : numpy.ndarray
        A (rows, 3) array, aligned with `rows`. A row's place is its index in both.
    rows : Rows
        The rows that were placed. ``rows.table`` is an Arrow table.
    model : Model
        What places other rows in this picture.
    spec : Spec
        Every choice that was made, with which `project` repeats the result.
    name : str
        The name of the table.
    rows_total, rows_dropped : int
        The rows that pass the filters, and those among them that a `drop` rule left out.
    device : str
        Where the rows were placed: "cpu" or "cuda".


    Examples
    --------
    >>> import fastmapdb
    >>> len(fastmapdb.project("demo").neighbours(0, count=3).rows)
    3
    """

    coordinates: Floats
    rows: Rows
    model: Model
    spec: Spec
    name: str
    rows_total: int
    rows_dropped: int
    device: str
    _projection: Projection

    def __repr__(self) -> str:
        return f"Result(name={self.name!r}, rows={len(self.rows)}, model={self.model!r})"

    def _repr_mimebundle_(self, **_: object) -> Any:
        return shown_in_notebook(self._projection, repr(self))

    @property
    def row_index(self) -> Indices:
        """Each row's position in an in-memory source; elsewhere, among the rows that pass."""
        return self._projection.row_index

    @property
    def row_numbers(self) -> Indices:
        """Each row's number from 1 in a file or a frame; from a server, among those that pass."""
        return self.rows.numbers

    @property
    def label(self) -> str | None:
        """The column that rows are called by; None if they go by their numbers."""
        return self._projection.label

    def row_name(self, row: int) -> RowName:
        """Say what a row is called.

        Parameters
        ----------
        row : int
            The row's place.

        Returns
        -------
        RowName
            Its `number` in the source, its cell in the `label` column, and a `title` to show.
        """
        return self._projection.row_name(place_of(row, len(self.rows)))

    @property
    def stress(self) -> float:
        """How far the picture's distances are from the true ones; 0 is a perfect picture."""
        return self.measure_stress()

    @property
    def neighbours_kept(self) -> float:
        """The share of a row's ten nearest in the picture that are truly among its ten nearest."""
        return self.measure_neighbours_kept()

    @property
    def errors(self) -> Floats:
        """Each row's own stress, against a seeded sample of rows: where to distrust the picture."""
        return self.measure_errors()

    @property
    def added(self) -> pa.Table:
        """The columns that the spec or the model adds, such as fastmap_group, row for row."""
        return added_columns(self._projection)

    @property
    def pivot_rows(self) -> tuple[tuple[int | None, int | None], ...]:
        """For each axis, its two pivots' places in `rows`; None for one that is not among them."""
        return self._projection.pivot_rows

    @property
    def warnings(self) -> tuple[str, ...]:
        """What was guessed, left out or dropped on the way."""
        return tuple(map(str, self._projection.warnings))

    @property
    def left_out(self) -> dict[str, str]:
        """The reason for each column that the default selection left out."""
        return dict(self._projection.notes.left_out)

    @property
    def hints(self) -> tuple[str, ...]:
        """Changes that may give a truer picture."""
        return tuple(map(str, self._projection.hints))

    def measure_stress(self, progress: Progress = silent) -> float:
        """Give `stress`, with progress while it is first computed.

        Parameters
        ----------
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        float
        """
        return self._projection.measure_stress(progress)

    def measure_neighbours_kept(self, progress: Progress = silent) -> float:
        """Give `neighbours_kept`, with progress while it is first computed.

        Parameters
        ----------
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        float
        """
        return self._projection.measure_neighbours_kept(progress)

    def measure_errors(self, progress: Progress = silent) -> Floats:
        """Give `errors`, with progress while they are first computed.

        Parameters
        ----------
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        numpy.ndarray
        """
        return self._projection.measure_errors(progress)

    def shepard(self, progress: Progress = silent) -> tuple[Floats, Floats]:
        """Measure all pairs of rows, or 20,000 seeded pairs, for a Shepard diagram.

        Parameters
        ----------
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        true, shown : numpy.ndarray
            Each pair's true distance, and its distance in the picture.
        """
        return self._projection.shepard(progress)

    def directions(self, progress: Progress = silent) -> tuple[Direction, ...]:
        """Find the attributes that change most along a straight direction of the picture.

        Parameters
        ----------
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        tuple of Direction
            Up to five, the best first, and none where none fits. Each has the attribute's
            `name`, a category's `level`, the unit `vector` along which it grows, and its `fit`.
        """
        return directions_of(self._projection, progress)

    def explain(self, rows: ArrayLike, progress: Progress = silent) -> list[Contrast]:
        """Say what sets some rows apart from the rest.

        Parameters
        ----------
        rows : array_like
            The rows' places, or one boolean for each row.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        list of Contrast
            One for each column, the one that differs most first.
        """
        return explain(self._projection, rows, progress)

    def neighbours(self, row: int, count: int = 10, progress: Progress = silent) -> Neighbours:
        """Find the rows nearest to one row, by the true distance.

        Parameters
        ----------
        row : int
            The row's place.
        count : int, default 10
            How many other rows to give.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        Neighbours
            Their places as `rows`, nearest first, their `distances` and their `names`.
        """
        return neighbours(self._projection, row, count, progress)

    def parts(self, one: int, other: int) -> Pair:
        """Divide the true distance between two rows among the attributes.

        Parameters
        ----------
        one, other : int
            The rows' places.

        Returns
        -------
        Pair
            The `distance`, and its `parts`, the largest first.
        """
        return pair_of(self._projection, one, other)

    def search(
        self, value: object, column: str | None = None, progress: Progress = silent
    ) -> Indices:
        """Find the rows that hold a value; failing that, text that contains it.

        Parameters
        ----------
        value : object
            Text in any case, a number, or a day, month or year such as "2018-08".
        column : str, optional
            The one column to search. By default, all.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        numpy.ndarray
            The rows' places.
        """
        return search(self._projection, value, column, progress)

    def separation(self, class_: str | None = None, progress: Progress = silent) -> Separation:
        """Measure how often a held-out row's nearest rows name its class.

        Parameters
        ----------
        class_ : str, optional
            The column that holds the classes. By default, the spec's class.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        Separation
            The `accuracy` by the true distance and in the `picture`, beside the `baseline`.
        """
        return separation_of(self._projection, class_, progress)

    def predict(self, class_: str | None = None, progress: Progress = silent) -> Prediction:
        """Give every row the class of its nearest rows that have one, never counting itself.

        Parameters
        ----------
        class_ : str, optional
            The column that holds the classes, where some may be missing. By default, the one that
            the model predicts, or else the spec's class.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        Prediction
            The `classes` with their `confidence`, the held-out `accuracy` beside the `baseline`,
            and the rows whose own class is among the `likely_mistakes`.
        """
        check_arguments(class_=class_, progress=progress)
        return prediction_of(predict_classes(self._projection, class_, progress))

    def suggest(self, class_: str | None = None, progress: Progress = silent) -> Suggestion:
        """Search for a few attributes, with weights, that separate the classes better.

        Parameters
        ----------
        class_ : str, optional
            The column that holds the classes. By default, the spec's class.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        Suggestion
            The proposed `spec`, and the `verdict` on rows that the search never saw.
        """
        return suggestion_for(self._projection, class_, progress)

    def groups(self, count: int | str | None = None, progress: Progress = silent) -> Groups:
        """Find the groups of like rows by the true distance, and give each a name and a rule.

        Parameters
        ----------
        count : int or "auto", optional
            How many groups to make. By default, as the spec says, or else as many as there are.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        Groups
            A sequence, the largest group first, with each row's `labels` and the `verdict`.
        """
        return describe_groups(self._projection, with_count(self.spec.groups, count), progress)

    @property
    def scores(self) -> Floats:
        """Each row's outlier score: its true distance to its tenth nearest ordinary row."""
        return scores_of(self._projection)

    def outliers(self, top: int = 10, progress: Progress = silent) -> "Outliers[Result]":
        """Find the rows farthest from their nearest rows by the true distance.

        Parameters
        ----------
        top : int, default 10
            How many rows to give.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        Outliers
            The oddest row first, each with its score and its reasons.
        """
        return outliers_of(self, find_outliers(self._projection, top, progress))

    @property
    def marks(self) -> tuple[MarkedRows, ...]:
        """The spec's marks, each with its rows here, how many are gone, its rule and its SQL."""
        return marks_of(self._projection)

    def with_mark(
        self,
        name: str,
        rows: ArrayLike,
        colour: str | None = None,
        key: str | Sequence[str] | None = None,
    ) -> "Result":
        """Keep some rows under a name.

        Parameters
        ----------
        name : str
            The mark's name. It replaces any mark of that name.
        rows : array_like
            The rows' places, or one boolean for each row.
        colour : str, optional
            Such as "#D55E00".
        key : str or list of str, optional
            The columns that the rows are known by. By default the table's key, or all its columns.

        Returns
        -------
        Result
            The same picture, with the mark in its `spec`, its `model` and its `marks`.
        """
        marked = result_of(with_mark(self._projection, name, rows, colour, key))
        return replace(marked, rows=self.rows)

    def compare(self, kept: "Result", progress: Progress = silent) -> "Comparison[Result]":
        """Match another picture of this table row by row, and align it with this one.

        Parameters
        ----------
        kept : Result
            The other picture.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        Comparison
            The shared rows, and the `coordinates` of `kept` in this picture's frame.
        """
        if not isinstance(kept, Result):
            raise SpecError(f"kept must be a Result of `project`, not this {type(kept).__name__}.")
        return compare(kept, self, progress)

    def widget(
        self,
        colour: str | None = None,
        keep: Sequence[str] | None = None,
        groups: bool = True,
        height: int = 520,
        progress: Progress = silent,
    ) -> "MapWidget":
        """Give the live picture for Jupyter, VS Code or marimo. It needs the `notebook` extra.

        Parameters
        ----------
        colour : str, optional
            The column that colours the points, or "" for none. By default the class or groups.
        keep : list of str, optional
            The columns that the hover shows. By default all, up to 20.
        groups : bool, default True
            Whether to name the groups, which are found first if the spec has none.
        height : int, default 520
            In pixels.
        progress : callable, optional
            Called as ``progress(stage, done, total)``. Raising from it cancels the work.

        Returns
        -------
        MapWidget
            Its `selection` is the places of the selected rows, and can be read, set and observed.
        """
        return widget_of(self._projection, colour, keep, groups, height, progress)

    def save_report(
        self,
        path: str | os.PathLike[str],
        keep: Sequence[str] | None = None,
        withhold: Sequence[str] = (),
        top: int = 10,
        progress: Progress = silent,
    ) -> list[str]:
        """Write the report on these rows: one offline page with the picture, groups and outliers.

        Parameters
        ----------
        path : path
            The .html file to write.
        keep : list of str, optional
            The only columns that the page may name or show. By default, all but those that are
            named like passwords.
        withhold : list of str, optional
            Columns that the page must neither name nor show.
        top : int, default 10
            How many outliers to list. Like rows count as one.
        progress : callable, optional
            As for `project`.

        Returns
        -------
        list of str
            Any warnings about the page.
        """
        columns = self.rows.table.column_names
        return write_report(self._projection, columns, path, keep, withhold, top, progress)

    def report(self) -> dict[str, Any]:
        """Return the summary, fit for JSON. For the page, see `save_report`."""
        return full_report(self._projection)


@dataclass(frozen=True, eq=False, repr=False)
class Projected:
    """What `project_to` returns.

    Attributes
    ----------
    result : Result
        Every row, or if `streamed` a random sample of them.
    rows, rows_dropped : int
        The rows that were placed, and those that a `drop` rule left out.
    streamed : bool
        Whether the rows were too many to load.
    device : str
        Where the rows were placed: "cpu" or "cuda".
    warnings : tuple of str
        What was guessed, left out, dropped or renamed on the way.


    Examples
    --------
    >>> fastmapdb.project_to("claims.csv", "placed.csv").model.save("model.json")  # doctest: +SKIP
    """

    result: Result
    rows: int
    rows_dropped: int
    streamed: bool
    device: str
    warnings: tuple[str, ...]
    _outcome: Outcome

    def __repr__(self) -> str:
        return f"Projected(name={self.result.name!r}, rows={self.rows}, model={self.model!r})"

    @property
    def model(self) -> Model:
        """What places other rows in this picture."""
        return self.result.model

    @property
    def stress(self) -> float:
        """The stress of `result`."""
        return self.result.stress

    @property
    def neighbours_kept(self) -> float:
        """The neighbours kept within `result`."""
        return self.result.neighbours_kept

    def report(self) -> dict[str, Any]:
        """Return the row counts, the figures, the spec and the warnings, fit for JSON."""
        return self._outcome.report()


def result_of(projection: Projection) -> Result:
    """A projection as users get it."""
    return Result(
        coordinates=projection.coordinates,
        rows=projection.rows,
        model=Model(projection.model),
        spec=projection.spec,
        name=projection.name,
        rows_total=projection.rows_total,
        rows_dropped=projection.rows_dropped,
        device=projection.device,
        _projection=projection,
    )


def projected_of(outcome: Outcome) -> Projected:
    """A job's outcome as users get it."""
    counts, warnings = (outcome.rows, outcome.rows_dropped), tuple(map(str, outcome.warnings))
    result = result_of(outcome.projection)
    return Projected(result, *counts, outcome.streamed, outcome.device, warnings, outcome)


def projection_of(result: Result) -> Projection:
    """The plain value behind a `Result`."""
    return result._projection
