"""Pearson's r between columns, as the lower half of a heat map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import counted, listed, with_minus
from fastmapdb.base.messages import Message, Option
from fastmapdb.plots.counting.default_columns import indicators, without_identifiers, yes_no_columns
from fastmapdb.plots.counting.moments import moments
from fastmapdb.plots.counts import Counts, Usage
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import (
    Sql,
    case,
    constant,
    count_rows,
    count_where,
    is_null,
    output,
    select,
)
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

_MOST_NUMBERED = 16  # With more columns the cells are too small for their figures.
_MOST_OUTLINED = 50


@dataclass(frozen=True, eq=False)
class Correlations(Counts):
    """`matrix` is NaN where r has no value. `rows[i, j]` rows have both columns."""

    columns: tuple[str, ...]
    matrix: NDArray[np.float64]
    rows: NDArray[np.int64]
    ones: dict[str, str]  # For each column of text, the value that counts as 1.

    def to_json(self) -> dict[str, Any]:
        matrix = [[None if np.isnan(r) else r for r in row] for row in self.matrix.tolist()]
        figures = {"columns": list(self.columns), "matrix": matrix, "rows": self.rows.tolist()}
        return figures | ({"ones": self.ones} if self.ones else {})

    def to_columns(self) -> dict[str, list[Any]]:
        matrix, (ys, xs) = self.to_json()["matrix"], np.tril_indices(len(self.columns), -1)
        return {
            "x": [self.columns[x] for x in xs],
            "y": [self.columns[y] for y in ys],
            "r": [matrix[x][y] for x, y in zip(xs, ys, strict=True)],
            "rows": self.rows[xs, ys].tolist(),
        }

    def draw(self, sheet: "Sheet") -> None:
        from matplotlib.colors import LinearSegmentedColormap

        from fastmapdb.plots.drawing.shading import colour_bar, is_dark

        axes, theme, size = sheet.axes, sheet.theme, len(self.columns) - 1
        blues, reds = ("#0B4F8A", "#5BA3D0"), ("#EE9461", "#A82C12")
        if is_dark(theme.ground):
            blues, reds = ("#8CCBF5", "#2F74AD"), ("#B5502A", "#FFB184")
        scale = LinearSegmentedColormap.from_list("r", [*blues, theme.grid, *reds])
        lower, edges = np.tri(size, dtype=bool), np.arange(size + 1) - 0.5
        shown = np.where(lower, self.matrix[1:, :-1], np.nan)
        cells = axes.pcolormesh(edges, edges, shown, cmap=scale, vmin=-1, vmax=1)
        cells.set(edgecolor=theme.ground, linewidth=min(1.5, 15 / size) * (size <= _MOST_OUTLINED))
        for y, x in np.argwhere(lower) if size < _MOST_NUMBERED else ():
            r = shown[y, x]
            words = "n/a" if np.isnan(r) else with_minus(f"{r:z.2f}")
            ink = "white" if is_dark(scale((r + 1) / 2)) else "black"
            ink = theme.muted if np.isnan(r) else ink
            axes.text(x, y, words, color=ink, size=min(11, 105 / size), ha="center", va="center")
        axes.invert_yaxis()
        axes.spines[:].set_visible(False)
        sheet.levels("x", "", list(self.columns[:-1]))
        sheet.levels("y", "", list(self.columns[1:]))
        colour_bar(sheet, cells, "Pearson's r").set_ticks([-1, -0.5, 0, 0.5, 1])
        sheet.title = f"Correlation of {size + 1} columns"
        if self.ones:
            sheet.notes.append(f"in text, 1 stands for {listed(dict.fromkeys(self.ones.values()))}")
        paired = self.rows[1:, :-1][lower]
        if paired.min() < paired.max():
            sheet.notes.append(f"{paired.min():,} to {paired.max():,} rows for each pair")
        sheet.tip_lines = self._tip

    def _tip(self, x: float, y: float) -> list[str]:
        one, other = round(x), round(y) + 1
        if not 0 <= one < other < len(self.columns):
            return []
        r = self.matrix[one, other]
        return [
            f"{self.columns[one]} and {self.columns[other]}",
            "No correlation can be given" if np.isnan(r) else with_minus(f"r = {r:z.3f}"),
            counted(int(self.rows[one, other]), "row"),
        ]


def _count(scope: Scope, request: Request) -> Correlations:
    names = _names(scope, request)
    texts = indicators(scope, names)
    values = [texts[name][0] if name in texts else scope.number(name) for name in names]
    usage = _usage(scope, names, values)
    pairs = [(x, y) for y in range(len(names)) for x in range(y + 1)]
    matrix, rows = np.empty((len(names),) * 2), np.empty((len(names),) * 2, np.int64)
    for (x, y), pair in zip(pairs, moments(scope, values, pairs), strict=True):
        matrix[x, y] = matrix[y, x] = np.nan if pair.r is None else 1 if x == y else pair.r
        rows[x, y] = rows[y, x] = pair.count
    if flat := [f'"{names[place]}"' for place in np.flatnonzero(np.isnan(matrix.diagonal()))]:
        scope.warnings.append(
            f"A correlation needs two different values, so there is none for {', '.join(flat)}."
        )
    return Correlations(
        usage, names, matrix, rows, {n: one for n, (_, one) in texts.items() if one}
    )


def _names(scope: Scope, request: Request) -> tuple[str, ...]:
    if request.columns:
        if len(request.names) < 2:
            raise SpecError(
                Message(
                    "The correlation plot needs at least two different ", Option("columns"), "."
                )
            )
        return tuple(request.names)
    fields = scope.rows.fields.items()
    forms, yes_or_no = ("integer", "number", "boolean"), yes_no_columns(scope)
    usable = [name for name, field in fields if field.form in forms or name in yes_or_no]
    names = tuple(without_identifiers(scope, usable))
    if len(names) < 2:
        available = f'only "{names[0]}"' if names else "none"
        raise DataError(
            f"A correlation needs two columns of numbers or booleans; there is {available}."
        )
    return names


def _usage(scope: Scope, names: Sequence[str], values: Sequence[Sql]) -> Usage:
    """A row is used if it has two of the columns."""
    finite = _how_many(values)
    given = _how_many([scope.rows.fields[name].value for name in names])
    enough = [count_where(output(place) >= constant(2)) for place in (0, 1)]
    query = select([count_rows(), *enough], scope.rows.select([finite, given]))
    total, used, present = scope.fetch_row(query, ["integer"] * 3)
    if not total:
        raise DataError("There are no rows to plot.")
    if not used:
        raise DataError(f"Nothing to plot: none of the {total:,} rows has two of the columns.")
    return Usage(used, total - present, present - used)


def _how_many(values: Sequence[Sql]) -> Sql:
    """The count of values that are not null, added as a tree, since databases limit depth."""
    if len(values) == 1:
        return case((is_null(values[0]), constant(0)), otherwise=constant(1))
    half = len(values) // 2
    total = exp.Add(this=_how_many(values[:half]), expression=_how_many(values[half:]))
    return exp.Paren(this=total)


def _offer(candidates: Sequence[Candidate]) -> Offer | None:
    categories = [column for column in candidates if column.shape == "category"]
    if len(candidates) < 2 or any(column.distinct != 2 for column in categories):
        return None
    request = Request("correlation", columns=tuple(column.name for column in candidates))
    return 0.05 if categories else 0.85 if len(candidates) > 2 else 0.2, request


KIND = PlotKind(
    summary="Pearson's r between columns of numbers or booleans",
    needs=(),
    takes=("columns",),
    count=_count,
    offer=_offer,
)
