"""Parallel coordinates: a band for each component of a mixture, or a line for each of few rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import listed
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.default_columns import without_identifiers
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counting.plane import AxisRange, labelled
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.kinds.parallel import mixture
from fastmapdb.plots.kinds.parallel.axis_order import shortest_path
from fastmapdb.plots.kinds.parallel.mixture import IN_BIN, Floats, Mixture, Tables
from fastmapdb.plots.kinds.parallel.tables import (
    AxisSummary,
    Band,
    RowLines,
    lines_of,
    summarise_axes,
    tables_of,
)
from fastmapdb.plots.scope import Scope, nothing_to_plot
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

FEW_ROWS, MOST_LINES = 500, 2_000
MOST_AXES, MOST_COMPONENTS, MOST_BINS = 30, 10, 50
_UNNAMED_AXES, _BINS = 12, 24
_BANDS = 6  # The most that are chosen automatically, shared among the classes.


@dataclass(frozen=True, eq=False)
class Parallel(Counts):
    """All is in the order of the axes. `gaps` are the used rows without a value on each."""

    sides: tuple[AxisRange, ...]
    gaps: tuple[int, ...]
    fits: tuple[float, ...]
    groups: PlotClasses
    bands: tuple[Band, ...] = ()
    lines: RowLines | None = None

    def to_json(self) -> dict[str, Any]:
        plain: dict[str, Any] = {
            "style": "bands" if self.lines is None else "lines",
            "columns": [side.quantity.name for side in self.sides],
            "ranges": [side.plain(np.array([side.low, side.high])) for side in self.sides],
            "gaps": list(self.gaps),
            "fits": list(self.fits),
        }
        if self.lines is not None:
            rows = zip(self.lines.codes.tolist(), self.lines.values, strict=True)
            plain["lines"] = [{**self._label(code), "values": self._plain(v)} for code, v in rows]
        else:
            plain["bands"] = [
                {
                    **self._label(band.group),
                    "weight": band.weight,
                    "means": self._plain(band.means),
                    "deviations": [None if math.isnan(v) else v for v in band.deviations.tolist()],
                }
                for band in self.bands
            ]
        return plain

    def to_columns(self) -> dict[str, list[Any]]:
        """A row for each line, or for each band on each axis."""
        plain = self.to_json()
        if self.lines is not None:
            table = labelled(self.groups, self.lines.codes)
            if "label" in plain["columns"]:
                table = {str(self.groups.name): labels for labels in table.values()}
            values = zip(*(line["values"] for line in plain["lines"]), strict=True)
            return table | dict(zip(plain["columns"], map(list, values), strict=True))
        bands, size = plain["bands"], len(self.sides)
        return {
            "band": [place + 1 for place in range(len(bands)) for _ in range(size)],
            **labelled(self.groups, np.repeat([band.group for band in self.bands], size)),
            "weight": [band["weight"] for band in bands for _ in range(size)],
            "column": plain["columns"] * len(bands),
            "mean": [mean for band in bands for mean in band["means"]],
            "deviation": [deviation for band in bands for deviation in band["deviations"]],
        }

    def draw(self, sheet: "Sheet") -> None:
        from fastmapdb.plots.kinds.parallel.marks import draw_axes, draw_bands, draw_lines

        if any(line.axis == "y" for line in sheet.request.lines):
            raise SpecError(
                "The parallel plot has no y axis for a line: each axis has its own scale."
            )
        draw_axes(sheet, self.sides)
        if self.lines is None:
            draw_bands(sheet, self.sides, self.groups, self.bands)
        else:
            draw_lines(sheet, self.sides, self.groups, self.lines)
            if (drawn := len(self.lines.codes)) < self.usage.used:
                sheet.notes.append(f"{drawn:,} of the rows, at even steps in sorted order")
        sheet.title = f"Parallel coordinates of {len(self.sides)} columns{self.groups.by}"
        if gaps := sum(missing > 0 for missing in self.gaps):
            sheet.notes.append(f"Some rows have no value on {gaps} of the axes")

    def _label(self, group: int) -> dict[str, str]:
        return {} if self.groups.name is None else {"label": self.groups.labels[group]}

    def _plain(self, values: Floats) -> list[float | str | None]:
        pairs = zip(self.sides, values.tolist(), strict=True)
        return [None if math.isnan(value) else side.quantity.plain(value) for side, value in pairs]


def _count(scope: Scope, request: Request) -> Parallel:
    _check(request)
    names = _names(scope, request)
    groups, group = grouped(scope, request.by)
    summary = summarise_axes(scope, names, group, len(groups))
    sides, used = summary.sides, summary.usage.used
    if empty := [name for name in names if name not in (side.quantity.name for side in sides)]:
        if len(sides) < 2:
            raise nothing_to_plot(empty, used + summary.usage.missing + summary.usage.non_finite)
        columns = listed(empty, len(empty))
        scope.warnings.append(f"No row has a value in {columns}, so there is no axis for it.")
    bins = [side.bins(None, request.bins or _BINS) for side in sides]
    tables = partial(tables_of, scope, sides, bins, group, len(groups))
    check_cancelled = partial(scope.progress, "Fitting", 0, None)

    twos = mixture.pairs_of(len(sides))
    pairs, fits = tables(twos), np.zeros((len(sides),) * 2)
    fits[tuple(twos.T)] = mixture.pair_fits(Tables(twos, pairs.sum(0)), check_cancelled)
    fits = (fits + fits.T).round(9) + 0  # So that rounding errors break no ties.
    order = list(range(len(sides))) if request.keep_order else shortest_path(-fits)
    plot = partial(
        Parallel,
        summary.usage,
        tuple(sides[axis] for axis in order),
        tuple((used - summary.present_counts.sum(0))[order].tolist()),
        tuple(fits[order[:-1], order[1:]].tolist()),
        groups,
    )
    few = used <= FEW_ROWS and request.components is None
    if request.style == "lines" or (request.style is None and few):
        codes, values = lines_of(scope, sides, group, math.ceil(used / MOST_LINES))
        return plot(lines=RowLines(codes, values[:, order]))

    threes = mixture.windows_of(order)
    windows = tables(threes) if len(sides) > 2 else pairs
    present, bands = np.flatnonzero(summary.rows).tolist(), []
    most, exactly = request.components or max(1, _BANDS // len(present)), bool(request.components)
    for code in present:
        rows = int(summary.rows[code])
        start = mixture.fit_by_splitting(
            Tables(twos, pairs[code]), rows, min(most, rows), exactly, check_cancelled
        )
        fitted = mixture.refine_on_windows(start, Tables(threes, windows[code]), check_cancelled)
        bands += _bands(fitted, code, summary, bins, order)
    return plot(bands=tuple(bands))


def _check(request: Request) -> None:
    for name, least, most in (("components", 1, MOST_COMPONENTS), ("bins", 2, MOST_BINS)):
        if (value := getattr(request, name)) is not None and not least <= value <= most:
            raise SpecError(f"The parallel plot takes {least} to {most} {name}, not {value:,}.")


def _names(scope: Scope, request: Request) -> list[str]:
    if request.columns:
        names = list(dict.fromkeys(request.columns))
        if not 2 <= len(names) <= MOST_AXES:
            raise SpecError(
                Message(
                    f"The parallel plot takes 2 to {MOST_AXES} different ",
                    Option("columns"),
                    f", not {len(names):,}.",
                )
            )
        return names
    fields = scope.rows.fields.items()
    names = [n for n, field in fields if field.form in ("integer", "number") and n != request.by]
    names = without_identifiers(scope, names)
    if len(names) < 2:
        available = f'only "{names[0]}"' if names else "none"
        raise DataError(
            Message(
                f"Parallel coordinates need two columns of numbers; there is {available}. ",
                "Dates and booleans ",
                Remedy("can be named in", Option("columns")),
                ".",
            )
        )
    if len(names) > _UNNAMED_AXES:
        scope.warnings.append(
            Message(
                f"Only the first {_UNNAMED_AXES} of {len(names):,} columns of numbers are drawn. ",
                f"Name up to {MOST_AXES} in ",
                Option("columns"),
                ".",
            )
        )
    return names[:_UNNAMED_AXES]


def _bands(
    fitted: Mixture, group: int, summary: AxisSummary, bins: Sequence[Bins], order: list[int]
) -> list[Band]:
    """A group's components in the columns' own units, the heaviest first."""
    means, deviations = np.full((2, *fitted.means.shape), np.nan)
    for axis in np.flatnonzero(summary.present_counts[group]).tolist():
        side, binning = summary.sides[axis], bins[axis]
        centres = binning.low + (fitted.means[axis] + 0.5) * binning.width
        between = np.maximum(fitted.variances[axis] - IN_BIN, 0)
        exact = side.low == side.high or (
            side.quantity.whole and binning.width == side.quantity.unit
        )
        # Sheppard's correction; but a band is no narrower than its bin can tell.
        variances = between if exact else np.maximum(between - IN_BIN, IN_BIN)
        means[axis] = np.clip(centres, side.low, side.high)
        deviations[axis] = np.sqrt(variances.round(12)) * binning.width
    weights = fitted.weights * summary.rows[group] / summary.usage.used
    return [
        Band(
            group, float(weights[component]), means[order, component], deviations[order, component]
        )
        for component in np.argsort(-weights, kind="stable")
    ]


def _offer(candidates: Sequence[Candidate]) -> Offer | None:
    axes = tuple(column.name for column in candidates if column.shape != "category")
    classes = [column.name for column in candidates if column.shape == "category"]
    if not 2 <= len(axes) <= MOST_AXES or len(classes) > 1:
        return None
    request = Request("parallel", columns=axes, by=classes[0] if classes else None)
    return 0.55 if len(axes) > 2 else 0.1, request


KIND = PlotKind(
    summary="Parallel coordinates: clusters of rows as bands across many columns",
    needs=(),
    takes=("columns", "by", "bins", "components", "style", "keep_order"),
    count=_count,
    offer=_offer,
)
