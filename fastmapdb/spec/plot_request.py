"""The request for a plot, and its form as a spec's `[plot]` table."""

from collections.abc import Mapping
from difflib import get_close_matches
from functools import cache
from typing import Any, Literal, TypeAlias

from msgspec.structs import replace

from fastmapdb.base.errors import SpecError, message_of
from fastmapdb.base.messages import Message, Option
from fastmapdb.spec.checking import build, plain_value
from fastmapdb.spec.plot_kinds import PLOTS
from fastmapdb.spec.sections import Scalar, SpecTable

MOST_BINS = 10_000

Aggregate: TypeAlias = Literal["count", "sum", "mean", "min", "max"]
Unit: TypeAlias = Literal["hour", "day", "weekday", "week", "month", "year"]


class ReferenceLine(SpecTable, frozen=True):
    """A labelled line across the plot, at a number or a date on one axis."""

    axis: Literal["x", "y"]
    value: Scalar
    label: str = ""


class Request(SpecTable, frozen=True):
    """A plot's kind, columns and options. None leaves a choice to the kind."""

    kind: str = ""
    x: str | None = None
    y: str | None = None
    by: str | None = None
    columns: tuple[str, ...] = ()
    bins: int | None = None
    edges: tuple[Scalar, ...] = ()
    x_range: tuple[Scalar, Scalar] | None = None
    y_range: tuple[Scalar, Scalar] | None = None
    log_x: bool = False
    log_y: bool = False
    density: bool = False
    kernel: Literal["gaussian", "boxcar"] = "gaussian"
    bandwidth: float | None = None
    aggregate: Aggregate | None = None
    unit: Unit | None = None
    period: float | None = None
    rays: Literal["plain", "log", "normalised"] = "plain"
    positive: Scalar | None = None
    budget: int | None = None
    components: int | None = None
    style: Literal["bands", "lines"] | None = None
    keep_order: bool = False
    shade: Literal["residual", "class"] | None = None
    keep_missing: bool = False
    jitter: bool = False
    regression: bool = False
    marginals: bool = False
    title: str | None = None
    caption: str = ""
    lines: tuple[ReferenceLine, ...] = ()
    bars: Literal["vertical", "horizontal"] | None = None
    time_zone: str | None = None

    def __post_init__(self) -> None:
        if self.bins is not None and not 1 <= self.bins <= MOST_BINS:
            raise SpecError(f"bins must be from 1 to {MOST_BINS:,}, not {self.bins:,}.")
        if self.budget is not None and self.budget < 1:
            raise SpecError(f"budget must be at least 1 round, not {self.budget:,}.")
        if self.bins is not None and self.edges:
            raise SpecError("Give bins or edges, not both.")
        for name, value in (("bandwidth", self.bandwidth), ("period", self.period)):
            if value is not None and not 0 < value < float("inf"):
                raise SpecError(f"{name} must be a number above 0, not {value:g}.")
        if self.time_zone is not None:
            _check_zone(self.time_zone)

    @property
    def names(self) -> list[str]:
        """The columns that it reads, each once."""
        named = (self.x, self.y, self.by, *self.columns)
        return list(dict.fromkeys(name for name in named if name is not None))


def request_of(kind: str, options: Mapping[str, Any]) -> Request:
    """The request that a user's options describe. One that is None is left to its default."""
    PLOTS.check(str(kind))
    given = {name: plain_value(value) for name, value in options.items() if value is not None}
    given.pop("kind", None)
    if isinstance(given.get("columns"), str):
        given["columns"] = (given["columns"],)
    if isinstance(given.get("bins"), tuple) and "edges" not in given:  # As in NumPy.
        given["edges"] = given.pop("bins")
    # These may hold dates, which are read once the column is known.
    values: dict[str, Any] = {}
    for name, count in (("edges", None), ("x_range", 2), ("y_range", 2)):
        if (items := given.pop(name, None)) is not None:
            if not _are_values(items) or len(items) < 2 or len(items) != (count or len(items)):
                wanted = "two values, the low and the high" if count else "two or more values"
                raise SpecError(Message(Option(name), f" takes {wanted}."))
            values[name] = items
    if "positive" in given:
        values["positive"] = given.pop("positive")
        if not isinstance(values["positive"], Scalar):
            raise SpecError(Message(Option("positive"), " takes one value of the label."))
    lines = given.pop("lines", ())
    values["lines"] = tuple(map(_reference, lines if isinstance(lines, tuple) else [lines]))
    return replace(build(Request, given), kind=kind, **values)


def table_of(request: Request) -> dict[str, Any]:
    """The `[plot]` table of a spec: the kind, and the options that differ from the defaults."""
    bare = Request()
    given = {name: getattr(request, name) for name in request.__struct_fields__}
    table = {name: value for name, value in given.items() if value != getattr(bare, name)}
    if request.lines:
        table["lines"] = tuple((line.axis, line.value, line.label) for line in request.lines)
    return table


def checked_table(table: Any) -> dict[str, Any]:
    """A user's `[plot]` table, as `table_of` would give it."""
    if not isinstance(table, Mapping) or not isinstance(table.get("kind"), str):
        raise SpecError('[plot] needs a kind, such as kind = "histogram".')
    try:
        return table_of(request_of(table["kind"], table))
    except SpecError as error:
        raise SpecError(Message("[plot]: ", message_of(error))) from None


def needs_version_2(table: Mapping[str, Any]) -> bool:
    """Whether a release that reads only version 1 would refuse a `[plot]` table."""
    has_log_axis = bool(table.get("log_x") or table.get("log_y"))
    is_plane = table.get("kind") in ("scatter", "hexbin", "contour")
    return "bars" in table or "time_zone" in table or (is_plane and has_log_axis)


@cache
def _check_zone(name: str) -> None:
    from zoneinfo import available_timezones

    if name not in (zones := sorted(available_timezones())):
        wanted = "_".join(name.casefold().split())
        by_city = [zone for zone in zones if zone.casefold().endswith(f"/{wanted}")]
        near = (
            by_city
            or get_close_matches(name, zones, 1)
            or get_close_matches(name.upper(), zones, 1)
        )
        advice = f'Did you mean "{near[0]}"?' if near else "Give a name such as Europe/London."
        raise SpecError(f'There is no time zone "{name}". {advice}')


def _are_values(values: Any) -> bool:
    return isinstance(values, tuple) and all(isinstance(value, Scalar) for value in values)


def _reference(line: Any) -> ReferenceLine:
    if not _are_values(line) or len(line) not in (2, 3) or line[0] not in ("x", "y"):
        raise SpecError(f'A line is ("x" or "y", a value, a label), not {line!r}.')
    return ReferenceLine(line[0], line[1], *map(str, line[2:]))
