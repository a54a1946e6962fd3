"""A circular histogram of periodic values: angles, hours, weekdays and months."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import format_clock
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.units import DAY
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counting.time_zones import use_zone
from fastmapdb.plots.counts import Counts, Usage
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.quantity import Quantity
from fastmapdb.plots.scope import Scope, nothing_to_plot
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.statement import Sql, call, case, constant, count_rows, output, select
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_BALANCED = 1e-9  # A shorter resultant is rounding, and points nowhere.
_LONGEST = 1.5
_RIM = 1 + _LONGEST


@dataclass(frozen=True)
class Cycle:
    """One turn, from `start`. `whole` values are integers, which `names` may name."""

    period: float
    whole: bool = False
    unit: str | None = None
    start: float = 0
    names: tuple[str, ...] = ()

    def angle(self, value: Any) -> Any:
        """Radians, clockwise from the top."""
        return (value - self.start) / self.period * math.tau

    def shown(self, value: float) -> str:
        if self.names:
            return self.names[round(value - self.start) % len(self.names)]
        if self.unit == "hour":
            return format_clock(round(value * 60) % 1440 * 60).removesuffix(":00")
        near = round(value, 3 - math.floor(math.log10(self.period)))
        return f"{near if near < self.period else 0:,.10g}{'°' * (self.period == 360)}"


_CYCLES = {
    "hour": Cycle(24, False, "hour"),
    "weekday": Cycle(7, True, "weekday", 0, _WEEKDAYS),
    "month": Cycle(12, True, "month", 1, _MONTHS),
}


@dataclass(frozen=True, eq=False)
class Circular(Counts):
    """For each group, a row of `counts`, and the sum of its unit vectors as cos + i sin."""

    name: str
    cycle: Cycle
    groups: PlotClasses
    edges: NDArray[np.float64]
    counts: NDArray[np.int64]
    sums: NDArray[np.complex128]
    zone: str | None = None  # Where the times are taken, if they have a zone.

    def mean(self, group: int | slice = slice(None)) -> tuple[float | None, float]:
        """The mean direction in the column's units, if there is one, and the resultant length."""
        vector = complex(np.sum(self.sums[group])) / max(1, int(self.counts[group].sum()))
        if abs(vector) < _BALANCED:
            return None, 0.0
        turn = math.atan2(vector.imag, vector.real) / math.tau % 1
        turn = turn if 1e-13 < turn < 1 - 1e-13 else 0.0
        return self.cycle.start + turn * self.cycle.period, min(1.0, abs(vector))

    def _plain(self, group: slice) -> dict[str, Any]:
        direction, length = self.mean(group)
        counts = self.counts[group].sum(axis=0).tolist()
        return {"counts": counts, "mean_direction": direction, "resultant_length": length}

    def to_json(self) -> dict[str, Any]:
        figures = {"period": self.cycle.period, "edges": self.edges.tolist()}
        figures |= self._plain(slice(None))
        if self.cycle.names:
            figures["labels"] = list(self.cycle.names)
        if self.groups.name is not None:
            figures["groups"] = [
                {"label": label, **self._plain(slice(code, code + 1))}
                for code, label in enumerate(self.groups.labels)
            ]
        return figures

    def to_columns(self) -> dict[str, list[Any]]:
        edges, times = self.edges.tolist(), len(self.groups)
        table: dict[str, list[Any]] = {"from": edges[:-1] * times, "to": edges[1:] * times}
        if self.cycle.names:
            table["label"] = list(self.cycle.names) * times
        table |= self.groups.column(len(edges) - 1)
        return table | {"count": self.counts.ravel().tolist()}

    def draw(self, sheet: "Sheet") -> None:
        _draw_dial(sheet, self)


def _cycle(scope: Scope, request: Request, name: str) -> tuple[Cycle, Sql]:
    """The cycle, and the SQL for a row's place on it. A date's is not yet wrapped."""
    quantity, value = scope.quantity(name), scope.number(name)
    declared = scope.rows.fields[name].column.declaration.period
    if declared == DAY and request.period in (None, 24):
        if request.unit not in (None, "hour"):
            cause = f'Column "{name}" holds times of day, which have no {request.unit}. '
            raise SpecError(Message(cause, Remedy("Give", Option("unit", "hour")), "."))
        return _CYCLES["hour"], _over(scope, value, 3600)
    if quantity.type != "date":
        if request.unit:
            raise SpecError(
                Message(
                    Option("unit"),
                    " is for dates. Give the ",
                    Option("period"),
                    f' of "{name}", such as 24.',
                )
            )
        period = request.period or declared or 360
        bare = scope.unguarded(value)
        in_turn = exp.and_(bare >= constant(0), bare < scope.double(period))
        wrapped = case((exp.paren(in_turn), bare), otherwise=_remainder(scope, value, period))
        return Cycle(period, quantity.whole and period % 1 == 0), wrapped
    unit = request.unit or ("month" if quantity.whole else "hour")
    if request.period or unit not in _CYCLES:
        raise SpecError(
            Message(
                f'Column "{name}" holds dates. ',
                Remedy(
                    "Give",
                    Option("unit", "hour"),
                    Option("unit", "weekday"),
                    Option("unit", "month"),
                ),
                ".",
            )
        )
    if unit == "hour" and quantity.whole:
        raise DataError(
            Message(
                f'Column "{name}" has no time of day. ',
                Remedy("Give", Option("unit", "weekday"), Option("unit", "month")),
                ".",
            )
        )
    if request.bins not in (None, _CYCLES[unit].period) and unit != "hour":
        raise SpecError(
            Message(f"There is one bin for each {unit}. Leave ", Option("bins"), " out.")
        )
    if unit == "month":
        months = scope.months(name)
        return _CYCLES[unit], scope.dialect.cast(months - constant(1), "number")
    if unit == "weekday":  # 1970 began on a Thursday.
        return _CYCLES[unit], exp.Paren(this=call("floor", _over(scope, value, DAY)) + 3)
    return _CYCLES[unit], _over(scope, value, 3600)


def _over(scope: Scope, value: Sql, divisor: float) -> Sql:
    return exp.Paren(this=exp.Div(this=value, expression=scope.double(divisor), typed=True))


def _remainder(scope: Scope, value: Sql, period: float) -> Sql:
    """From 0 to `period`, also for a negative value. Rounding can leave it a hair below 0."""
    return call("abs", value - call("floor", _over(scope, value, period)) * scope.double(period))


def _automatic_bins(cycle: Cycle) -> int:
    if cycle.period % 1 or cycle.period < (2 if cycle.whole else 7):
        return 36
    if cycle.period <= 60:
        return int(cycle.period)
    # Whole numbers fill bins evenly only if each bin holds equally many.
    even = [bins for bins in (36, 24, 20, *range(60, 11, -1)) if cycle.period % bins == 0]
    return even[0] if even else int(cycle.period) if cycle.whole and cycle.period <= 400 else 36


def count(scope: Scope, request: Request) -> Circular:
    assert request.x is not None
    use_zone(scope, request.x, request.time_zone)
    cycle, value = _cycle(scope, request, request.x)
    groups, code = grouped(scope, request.by)
    end = cycle.start + cycle.period
    bins = Bins.over(cycle.start, end, request.bins or _automatic_bins(cycle))
    rows = scope.rows.select([code, value, scope.rows.fields[request.x].value])
    if cycle.unit:  # Take each date apart once.
        rows, value = scope.dialect.fenced(rows), output(1)
        wrapped = _remainder(scope, value, cycle.period) + constant(cycle.start)
        rows = select([output(0), exp.Paren(this=wrapped), output(2)], rows)
    radians = output(1) * scope.double(math.tau / cycle.period)
    rows = select([output(0), bins.index(scope, output(1)), output(2), radians], rows)
    keys = [output(0), output(1)] if request.by else [output(1)]
    tallies = [count_rows(), exp.Count(this=output(2))]
    sums = [exp.Sum(this=call(function, output(3))) for function in ("cos", "sin")]
    forms: list[Form] = ["number", "number"]
    forms += ["integer"] * (2 + len(keys))
    columns = scope.fetch(select([*sums, *tallies, *keys], rows).group_by(*keys), forms)
    counts, vectors = np.zeros((len(groups), bins.count), np.int64), np.zeros(len(groups), complex)
    for cosines, sines, in_bin, _, *group, place in zip(*columns, strict=True):
        if place is not None:
            row_group = group[0] if group else 0
            counts[row_group, place] = in_bin
            vectors[row_group] += complex(cosines, sines)
    total, present, used = sum(columns[2]), sum(columns[3]), int(counts.sum())
    if not used:
        raise nothing_to_plot([request.x], total)
    vectors *= np.exp(1j * cycle.angle(0))
    usage = Usage(used, total - present, present - used)
    zone = request.time_zone or ("UTC" if scope.rows.fields[request.x].form == "instant" else None)
    return Circular(usage, request.x, cycle, groups, bins.edges, counts, vectors, zone)


_PERIODS = {
    360: {"angle", "bearing", "heading", "direction", "dir", "azimuth", "degrees", "deg", "phase"},
    24: {"hour", "hr"},
    12: {"month"},
    7: {"weekday", "dow"},
}


def offer(chosen: Sequence[Candidate]) -> Offer | None:
    values = [column for column in chosen if column.shape != "category"]
    classes = [column.name for column in chosen if column.shape == "category"]
    if len(values) != 1 or len(classes) > 1:
        return None
    x, by = values[0], next(iter(classes), None)
    if x.shape == "date":
        return 0.5, Request("circular", x=x.name, by=by)
    if x.period:
        return 0.9, Request("circular", x=x.name, by=by)
    words = {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", x.name)}
    for period, names in _PERIODS.items():
        if words & names and (period == 360 or x.distinct <= period + 1):
            return 0.9, Request("circular", x=x.name, by=by, period=period)
    return 0.1, Request("circular", x=x.name, by=by)


def _draw_dial(sheet: "Sheet", plot: Circular) -> None:
    """Draw rays outward from a circle of radius 1, clockwise from the top."""
    from matplotlib.collections import PolyCollection
    from matplotlib.patches import Circle

    axes, theme, cycle, groups = sheet.axes, sheet.theme, plot.cycle, plot.groups
    frame = (-_RIM - 0.3, _RIM + 0.3)
    axes.set(xlim=frame, ylim=frame, aspect="equal")
    axes.set_axis_off()
    lengths, rings = _scaled(plot.counts, sheet.request.rays)
    marks = _marks(cycle)
    for value in marks:
        angle = cycle.angle(value)
        axes.plot(*_at(angle, np.array([1, _RIM])).T, color=theme.grid, linewidth=0.7, zorder=0)
        x, y = _at(angle, _RIM + 0.15 + 0.1 * abs(math.sin(angle)))
        axes.text(x, y, cycle.shown(value), ha="center", va="center")
    starts, ends = cycle.angle(plot.edges[:-1]), cycle.angle(plot.edges[1:])
    if cycle.whole and not (plot.edges % 1).any():  # A whole number's ray points at that number.
        starts, ends = (angles - math.pi / cycle.period for angles in (starts, ends))
    quiet = _quietest((starts + ends) / 2, lengths.max(axis=0))
    for length, words in rings:
        axes.add_patch(Circle((0, 0), 1 + length, fill=False, color=theme.grid, lw=0.7, zorder=0))
        style: dict[str, Any] = {"ha": "center", "va": "center", "size": 8, "bbox": theme.plate(1)}
        x, y = _at(quiet, 1 + length)
        axes.text(x, y, words, color=theme.muted, zorder=5, **style)
    axes.add_patch(Circle((0, 0), 1, fill=False, color=theme.muted, linewidth=1, zorder=3))
    for code, colour in enumerate(groups.colours):
        shares = 0.1 + 0.8 * (code + np.linspace(0, 1, 3 + 120 // len(starts))) / len(groups)
        arcs = starts[:, None] + (ends - starts)[:, None] * shares
        rays = np.hstack([_at(arcs, 1), _at(arcs[:, ::-1], 1 + lengths[code][:, None])])
        axes.add_collection(PolyCollection(list(rays[lengths[code] > 0]), fc=colour, ec="none"))
        direction, length = plot.mean(code)
        if direction is not None:
            ink = colour if len(groups) > 1 else theme.ink
            arrow = {"arrowstyle": "-|>", "color": ink, "lw": 1.6, "shrinkA": 0, "shrinkB": 0}
            arrow["mutation_scale"] = min(12, 80 * length)
            axes.annotate("", tuple(_at(cycle.angle(direction), length)), (0, 0), arrowprops=arrow)
    axes.plot(0, 0, "o", color=theme.muted, markersize=3)
    _draw_spokes(sheet, plot)
    _describe(sheet, plot)

    def tip(x: float, y: float) -> list[str]:
        if not 1 <= math.hypot(x, y) <= _RIM:
            return []
        ray = int(((math.atan2(x, y) - starts) % math.tau).argmin())
        low, high = plot.edges[ray : ray + 2].tolist()
        ends = (low,) if cycle.whole and high - low == 1 else (low, high)
        values = " to ".join(map(cycle.shown, ends))
        return [f"{plot.name}: {values}", *groups.rows_in_words(plot.counts[:, ray])]

    sheet.tip_lines = tip


def _draw_spokes(sheet: "Sheet", plot: Circular) -> None:
    """Reference lines, from the circle to the rim."""
    theme, sheet.drew_lines = sheet.theme, True
    for line in sheet.request.lines:
        if line.axis != "x":
            raise SpecError("The circular plot has no y axis for a line.")
        angle = plot.cycle.angle(Quantity(plot.cycle.unit or plot.name).number_of(line.value))
        sheet.axes.plot(*_at(angle, np.array([1, _RIM])).T, color=theme.ink, lw=1, ls=(0, (4, 3)))
        x, y = _at(angle, 0.85 * _RIM)
        words = sheet.label(line.label or str(line.value))
        sheet.axes.text(
            x, y, words, ha="center", va="center", size=8.5, bbox=theme.plate(), zorder=9
        )


def _describe(sheet: "Sheet", plot: Circular) -> None:
    cycle, groups = plot.cycle, plot.groups
    direction, length = plot.mean()
    mean = "No mean direction" if direction is None else f"Mean direction {cycle.shown(direction)}"
    scale = {
        "plain": "rays count rows",
        "log": "rays count rows, on a log scale",
        "normalised": f"rays are shares of {'each class' if groups.name else 'the rows'}",
    }
    sheet.notes += [mean, f"resultant length {length:.3f}", scale[sheet.request.rays]]
    around = f"by {cycle.unit}" if cycle.unit else f"around a period of {cycle.period:,.6g}"
    around += " of day" * (plot.cycle.unit == "hour") + (f" ({plot.zone})" if plot.zone else "")
    sheet.title = f"{plot.name} {around}" + (f", for each {groups.name}" if groups.name else "")
    sheet.legend_of(groups)


def _at(angle: Any, radius: Any) -> NDArray[np.float64]:
    return np.stack([radius * np.sin(angle), radius * np.cos(angle)], axis=-1)


def _scaled(counts: NDArray[np.int64], rays: str) -> tuple[Any, list[tuple[float, str]]]:
    """The rays' lengths, and the rings' lengths and labels. The last ring holds every ray."""
    from matplotlib.ticker import MaxNLocator

    if rays == "log":  # Of 1 + count, so that one row shows, and none is no ray.
        top = int(counts.max())
        powers = [10**n for n in range(len(str(top))) if math.log1p(10**n) < 0.87 * math.log1p(top)]
        unit = _LONGEST / math.log1p(top)
        rings = [(math.log1p(rows) * unit, f"{rows:,}") for rows in (*powers, top)]
        return np.log1p(counts) * unit, rings
    plain = rays == "plain"
    sizes = counts if plain else 100 * counts / np.maximum(1, counts.sum(axis=1, keepdims=True))
    locator = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=plain, min_n_ticks=1)
    ticks = [tick for tick in locator.tick_values(0, sizes.max()) if tick > 0]
    unit = _LONGEST / max(ticks[-1], sizes.max())
    return sizes * unit, [(tick * unit, f"{tick:,.12g}{'' if plain else '%'}") for tick in ticks]


def _marks(cycle: Cycle) -> NDArray[np.float64]:
    """The values that are written around the rim."""
    from matplotlib.ticker import MaxNLocator

    period = cycle.period
    step = next((period / parts for parts in (12, 8, 10, 7) if period % parts == 0), None)
    if step is None and period > 12:
        step = float(np.diff(MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(0, period))[0])
    step = step or (1 if cycle.whole else period / 8)
    return cycle.start + np.arange(0, period - step / 2, step, dtype=np.float64)


def _quietest(angles: NDArray[np.float64], lengths: NDArray[np.float64]) -> float:
    """Where the rings' labels cover the least: off the spokes, and near enough to upright."""
    options = np.radians([15, 345, 165, 195, 45, 135, 225, 315])
    nearness = np.exp(8 * np.cos(options[:, None] - angles))
    return float(options[np.argmin(np.round(nearness @ lengths / nearness.sum(axis=1), 1))])


KIND = PlotKind(
    "Angles, hours, weekdays or months around a circle",
    needs=("x",),
    takes=("by", "bins", "period", "unit", "rays", "time_zone"),
    count=count,
    offer=offer,
    units=("hour", "weekday", "month"),
    has_axes=False,
)
