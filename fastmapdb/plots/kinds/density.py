"""A kernel density estimate, made from fine bins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.formatting import format_number
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.central_range import central_range
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.kinds.histogram import density_of, far_note, quantity_by_class, range_of
from fastmapdb.plots.quantity import Quantity
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql, extremes, is_null, output, select
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

Doubles: TypeAlias = NDArray[np.float64]

MOST_IN_RUG = 500
_CELLS = 2048
_REACH = {"gaussian": 4.0, "boxcar": 1.1}  # In bandwidths.


@dataclass(frozen=True, eq=False)
class Density(Counts):
    """`curves` has a row for each group, with an area of 1 over the group's `rows`."""

    quantity: Quantity
    groups: PlotClasses
    kernel: str
    grid: Doubles
    curves: Doubles
    rows: list[int]
    bandwidths: list[float]  # In days, for dates.
    rugs: list[list[float]]
    notes: list[str]

    def to_json(self) -> dict[str, Any]:
        plain = self.quantity.plain
        groups = [
            {
                "label": label,
                "count": self.rows[code],
                "bandwidth": self.bandwidths[code],
                "density": self.curves[code].tolist(),
                "rug": [plain(value) for value in self.rugs[code]],
            }
            for code, label in enumerate(self.groups.labels)
        ]
        whole = np.array(self.rows) @ self.curves / max(1, sum(self.rows))
        x = [plain(place) for place in self.grid]
        return {"kernel": self.kernel, "x": x, "density": whole.tolist(), "groups": groups}

    def to_columns(self) -> dict[str, list[Any]]:
        x = [self.quantity.plain(place) for place in self.grid]
        classes = self.groups.column(len(x))
        return {"x": x * len(self.groups), **classes, "density": self.curves.ravel().tolist()}

    def draw(self, sheet: "Sheet") -> None:
        axes, top = sheet.axes, self.curves.max() or 1.0
        lane, depth = top * min(0.035, 0.14 / len(self.groups)), 0.0
        for curve, rug, colour in zip(self.curves, self.rugs, self.groups.colours, strict=True):
            if curve.any():
                fill = 0.3 / math.sqrt(len(self.groups))
                axes.fill_between(self.grid, curve, color=colour, alpha=fill, linewidth=0)
                axes.plot(self.grid, curve, color=colour, linewidth=1.8)
            if rug:
                depth -= lane
                axes.vlines(rug, depth, depth + 0.75 * lane, color=colour, alpha=0.6, linewidth=0.9)
        axes.set(xlim=(self.grid[0], self.grid[-1]), ylim=(depth * 1.1, top * 1.05))
        sheet.measure("x", self.quantity)
        sheet.measure("y", density_of(self.quantity))
        widths = [
            width for width, rows in zip(self.bandwidths, self.rows, strict=True) if rows
        ] or [0]
        ends = dict.fromkeys(f"{float(f'{end(widths):.3g}'):,.12g}" for end in (min, max))
        unit = " days" if self.quantity.type == "date" else ""
        sheet.notes.append(f"{self.kernel.title()} kernel, bandwidth {' to '.join(ends)}{unit}")
        sheet.notes += self.notes
        sheet.title = f"Density of {self.quantity.name}{self.groups.by}"
        sheet.legend_of(self.groups)
        sheet.tip_lines = self._tip

    def _tip(self, x: float, y: float) -> list[str]:
        labels = ["Density"] if self.groups.name is None else self.groups.labels
        return [
            f"{self.quantity.name}: {self.quantity.words(x, 4)}",
            *(
                f"{label}: {format_number(float(np.interp(x, self.grid, curve)))}"
                for label, curve in zip(labels, self.curves, strict=True)
            ),
        ]


@dataclass(frozen=True)
class _FineBins:
    """One group's fine bins that hold rows, each standing midway between its extreme values."""

    places: Doubles
    counts: Doubles
    rows: int  # With those beyond the bins.
    in_view: int

    def silverman(self) -> float:
        """0.9 min(deviation, IQR / 1.34) n^(-1/5); 0 where the values do not vary."""
        if len(self.places) < 2:
            return 0.0
        rows, span = self.counts.sum(), self.places[-1] - self.places[0]
        shares = (self.places - self.places[0]) / span
        deviation = math.sqrt(np.cov(shares, fweights=self.counts.astype(np.int64)))
        q1, q3 = shares[np.searchsorted(np.cumsum(self.counts), [rows / 4, 3 * rows / 4])]
        return float(0.9 * min(deviation, (q3 - q1) / 1.34 or deviation) * span * rows**-0.2)

    def curve(self, grid: Doubles, kernel: str, bandwidth: float) -> Doubles:
        away = np.minimum(np.abs(grid[:, None] - self.places) / bandwidth, 30)
        if kernel == "boxcar":
            weights = (away <= 1) / 2
        else:
            weights = np.exp(-(away**2) / 2) / math.sqrt(2 * math.pi)
        return np.asarray(weights @ self.counts / max(1, self.rows) / bandwidth)


def _cells(
    scope: Scope, value: Sql, code: Sql, groups: int, bins: Bins, view: Sql
) -> list[_FineBins]:
    rows = scope.rows.select([code, bins.index(scope, value), value, view])
    figures: list[Sql] = [exp.Count(this=output(2)), exp.Count(this=output(3))]
    ends = extremes(output(2))
    query = select([output(0), output(1), *figures, *ends], rows).group_by(output(0), output(1))
    columns = scope.fetch(query, ["integer", "integer", "integer", "integer", "number", "number"])
    table = np.array(columns, np.float64)  # Null becomes NaN.
    group, cell, counts, in_view, least, most = table[:, np.argsort(table[1])]
    places, by_group = least + (most - least) / 2, []
    for in_group in (group == place for place in range(groups)):
        binned = in_group & ~np.isnan(cell)
        totals = int(counts[in_group].sum()), int(in_view[in_group].sum())
        by_group.append(_FineBins(places[binned], counts[binned], *totals))
    return by_group


def _bandwidths(
    request: Request, quantity: Quantity, cells: list[_FineBins], span: float
) -> Doubles:
    if request.bandwidth:
        return np.full(len(cells), request.bandwidth * quantity.unit)
    widths: Doubles = np.array([group.silverman() for group in cells])
    widths[widths == 0] = widths.max() or span / 10
    if quantity.whole:  # A narrower kernel would show each whole number as a spike.
        widths = np.maximum(widths, quantity.unit * 0.55)
    return widths * (math.sqrt(3) if request.kernel == "boxcar" else 1)  # The same variance.


def _rugs(scope: Scope, code: Sql, view: Sql, groups: int) -> list[list[float]]:
    shown = exp.not_(is_null(output(1)))
    query = select([output(0), output(1)], scope.rows.select([code, view])).where(shown)
    marks = sorted(zip(*scope.fetch(query.limit(MOST_IN_RUG), ["integer", "number"]), strict=True))
    return [
        [value for mark_group, value in marks if mark_group == group] for group in range(groups)
    ]


def count(scope: Scope, request: Request) -> Density:
    assert request.x is not None
    quantity, value = scope.quantity(request.x), scope.number(request.x)
    zoom, extent = range_of(request, quantity), scope.extent(request.x)
    groups, code = grouped(scope, request.by)
    bulk, unit = central_range(scope, value, *extent.ranges[0]), quantity.unit
    bins = Bins.over(bulk.low, bulk.high, _CELLS)
    view = scope.only_within(value, *(zoom or (bulk.low, bulk.high)), value)
    cells = _cells(scope, value, code, len(groups), bins, view)
    widths = _bandwidths(request, quantity, cells, bins.high - bins.low)
    low, high = zoom or (bulk.low, bulk.high)
    finest = max((high - low) / _CELLS, 4 * math.ulp(max(abs(low), abs(high))))
    if request.bandwidth and widths[0] < finest:
        raised = (
            f"The bandwidth was raised to {finest / unit:.3g}, the least that this range shows."
        )
        scope.warnings.append(f"{raised} Narrow the range for a smaller one.")
    widths = np.maximum(widths, finest)
    reach = _REACH[request.kernel] * float(widths.max())
    around = Bins.over(low - reach, high + reach, _CELLS)
    if zoom:
        cells = _cells(scope, value, code, len(groups), around, view)
    else:
        low, high = around.low, around.high
    grid = np.linspace(low, high, int(np.clip(6 * (high - low) / widths.min(), 512, 4096)))
    curves = [group.curve(grid, request.kernel, h) for group, h in zip(cells, widths, strict=True)]
    used = sum(group.in_view for group in cells)
    usage = extent.usage.within(used)
    few = 0 < used <= MOST_IN_RUG
    rugs = _rugs(scope, code, view, len(groups)) if few else [[] for _ in cells]
    far = [end for end in extent.ranges[0] if not zoom and not bulk.low <= end <= bulk.high]
    notes = [far_note(usage.outside, quantity, far)] if far else []
    rows, heights = [group.rows for group in cells], np.array(curves) * unit
    bandwidths = [float(width) / unit for width in widths]
    return Density(
        usage, quantity, groups, request.kernel, grid, heights, rows, bandwidths, rugs, notes
    )


def offer(chosen: Sequence[Candidate]) -> Offer | None:
    if not (columns := quantity_by_class(chosen)):
        return None
    x, by = columns
    return (0.75 if x.distinct > 12 else 0.3), Request("density", x=x.name, by=by)


KIND = PlotKind(
    "A smooth estimate of how the values are spread",
    needs=("x",),
    takes=("by", "kernel", "bandwidth", "x_range"),
    count=count,
    offer=offer,
)
