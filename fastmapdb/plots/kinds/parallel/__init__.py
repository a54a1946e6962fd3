"""Parallel coordinates: a band for each component of a mixture, or a line for each of few rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.plots.classes import Groups
from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counting.measures import without_identifiers
from fastmapdb.plots.counting.plane import Side, labelled
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Candidate, Kind, Offer
from fastmapdb.plots.kinds.parallel import mixture
from fastmapdb.plots.kinds.parallel.axis_order import shortest_path
from fastmapdb.plots.kinds.parallel.mixture import IN_BIN, Floats, Mixture, Tables
from fastmapdb.plots.kinds.parallel.tables import Band, Lines, Survey, lines_of, survey, tables_of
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

    sides: tuple[Side, ...]
    gaps: tuple[int, ...]
    fits: tuple[float, ...]
    groups: Groups
    bands: tuple[Band, ...] = ()
    lines: Lines | None = None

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
                table = {str(self.groups.name): own for own in table.values()}
            values = zip(*(line["values"] for line in plain["lines"]), strict=True)
            return table | dict(zip(plain["columns"], map(list, values), strict=True))
        bands, size = plain["bands"], len(self.sides)
        return {
            "band": [place + 1 for place in range(len(bands)) for _ in range(size)],
            **labelled(self.groups, np.repeat([band.group for band in self.bands], size)),
            "weight": [band["weight"] for band in bands for _ in range(size)],
            "column": plain["columns"] * len(bands),
            "mean": [own for band in bands for own in band["means"]],
            "deviation": [own for band in bands for own in band["deviations"]],
        }

    def draw(self, sheet: "Sheet") -> None:
        from fastmapdb.plots.kinds.parallel.marks import draw_axes, draw_bands, draw_lines

        if any(line.axis == "y" for line in sheet.request.lines):
            raise SpecError(
                "The parallel plot has no y axis for a line: each axis has its own scale."
            )
        if self.lines is None:
            draw_bands(sheet, self.sides, self.groups, self.bands)
        else:
            draw_lines(sheet, self.sides, self.groups, self.lines)
            if (drawn := len(self.lines.codes)) < self.usage.used:
                sheet.notes.append(f"{drawn:,} of the rows, at even steps in sorted order")
        draw_axes(sheet, self.sides)
        sheet.title = f"Parallel coordinates of {len(self.sides)} columns{self.groups.by}"
        if gaps := sum(missing > 0 for missing in self.gaps):
            sheet.notes.append(f"Some rows have no value on {gaps} of the axes")

    def _label(self, group: int) -> dict[str, str]:
        return {} if self.groups.name is None else {"label": self.groups.labels[group]}

    def _plain(self, values: Floats) -> list[float | str | None]:
        pairs = zip(self.sides, values.tolist(), strict=True)
        return [None if math.isnan(own) else side.quantity.plain(own) for side, own in pairs]


def _count(scope: Scope, request: Request) -> Parallel:
    _check(request)
    names = _names(scope, request)
    groups, group = grouped(scope, request.by)
    found = survey(scope, names, group, len(groups))
    sides, used = found.sides, found.usage.used
    if empty := [name for name in names if name not in (own.quantity.name for own in sides)]:
        if len(sides) < 2:
            raise nothing_to_plot(empty, used + found.usage.missing + found.usage.non_finite)
        listed = ", ".join(f'"{name}"' for name in empty)
        scope.warnings.append(f"No row has a value in {listed}, so there is no axis for it.")
    bins = [side.bins(None, request.bins or _BINS) for side in sides]
    tables = partial(tables_of, scope, sides, bins, group, len(groups))
    pulse = partial(scope.progress, "Fitting", 0, None)

    twos = mixture.pairs_of(len(sides))
    pairs, fits = tables(twos), np.zeros((len(sides),) * 2)
    fits[tuple(twos.T)] = mixture.pair_fits(Tables(twos, pairs.sum(0)), pulse)
    fits = (fits + fits.T).round(9) + 0  # So that rounding errors break no ties.
    order = list(range(len(sides))) if request.keep_order else shortest_path(-fits)
    plot = partial(
        Parallel,
        found.usage,
        tuple(sides[own] for own in order),
        tuple((used - found.held.sum(0))[order].tolist()),
        tuple(fits[order[:-1], order[1:]].tolist()),
        groups,
    )
    few = used <= FEW_ROWS and request.components is None
    if request.style == "lines" or (request.style is None and few):
        codes, values = lines_of(scope, sides, group, math.ceil(used / MOST_LINES))
        return plot(lines=Lines(codes, values[:, order]))

    threes = mixture.windows_of(order)
    windows = tables(threes) if len(sides) > 2 else pairs
    present, bands = np.flatnonzero(found.rows).tolist(), []
    most, exactly = request.components or max(1, _BANDS // len(present)), bool(request.components)
    for code in present:
        rows = int(found.rows[code])
        start = mixture.grown(Tables(twos, pairs[code]), rows, min(most, rows), exactly, pulse)
        fitted = mixture.windowed(start, Tables(threes, windows[code]), pulse)
        bands += _bands(fitted, code, found, bins, order)
    return plot(bands=tuple(bands))


def _check(request: Request) -> None:
    for name, least, most in (("components", 1, MOST_COMPONENTS), ("bins", 2, MOST_BINS)):
        if (own := getattr(request, name)) is not None and not least <= own <= most:
            raise SpecError(f"The parallel plot takes {least} to {most} {name}, not {own:,}.")


def _names(scope: Scope, request: Request) -> list[str]:
    if request.columns:
        names = list(dict.fromkeys(request.columns))
        if not 2 <= len(names) <= MOST_AXES:
            raise SpecError(
                f"The parallel plot takes 2 to {MOST_AXES} different --columns, not {len(names):,}."
            )
        return names
    fields = scope.rows.fields.items()
    names = [n for n, own in fields if own.form in ("integer", "number") and n != request.by]
    names = without_identifiers(scope, names)
    if len(names) < 2:
        found = f'only "{names[0]}"' if names else "none"
        raise DataError(
            f"Parallel coordinates need two columns of numbers; there is {found}. "
            "Dates and booleans can be named in --columns."
        )
    if len(names) > _UNNAMED_AXES:
        scope.warnings.append(
            f"Only the first {_UNNAMED_AXES} of {len(names):,} columns of numbers are drawn. "
            f"Name up to {MOST_AXES} in --columns."
        )
    return names[:_UNNAMED_AXES]


def _bands(
    fitted: Mixture, group: int, found: Survey, bins: Sequence[Bins], order: list[int]
) -> list[Band]:
    """A group's components in the columns' own units, the heaviest first."""
    means, deviations = np.full((2, *fitted.means.shape), np.nan)
    for axis in np.flatnonzero(found.held[group]).tolist():
        side, own = found.sides[axis], bins[axis]
        centres = own.low + (fitted.means[axis] + 0.5) * own.width
        between = np.maximum(fitted.variances[axis] - IN_BIN, 0)
        exact = side.low == side.high or (side.quantity.whole and own.width == side.quantity.unit)
        # Sheppard's correction; but a band is no narrower than its bin can tell.
        variances = between if exact else np.maximum(between - IN_BIN, IN_BIN)
        means[axis] = np.clip(centres, side.low, side.high)
        deviations[axis] = np.sqrt(variances.round(12)) * own.width
    weights = fitted.weights * found.rows[group] / found.usage.used
    return [
        Band(group, float(weights[own]), means[order, own], deviations[order, own])
        for own in np.argsort(-weights, kind="stable")
    ]


def _offer(candidates: Sequence[Candidate]) -> Offer | None:
    axes = tuple(own.name for own in candidates if own.shape != "category")
    classes = [own.name for own in candidates if own.shape == "category"]
    if not 2 <= len(axes) <= MOST_AXES or len(classes) > 1:
        return None
    request = Request("parallel", columns=axes, by=classes[0] if classes else None)
    return 0.55 if len(axes) > 2 else 0.1, request


KIND = Kind(
    summary="Parallel coordinates: clusters of rows as bands across many columns",
    needs=(),
    takes=("columns", "by", "bins", "components", "style", "keep_order"),
    count=_count,
    offer=_offer,
)
