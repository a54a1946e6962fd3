"""Box plots side by side, with a test of whether the classes' means differ."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike
from sqlglot import exp

from fastmapdb.attributes.legend import GAP_LABELS, MISSING_COLOUR
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import counted
from fastmapdb.base.messages import Message, Option
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.kinds.box.comparison import MeansTest, compare_means
from fastmapdb.plots.kinds.box.quartiles import Box, boxes, with_outliers
from fastmapdb.plots.quantity import Quantity
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import is_null
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

_PLACES = (
    *("q1", "median", "q3", "fence_low", "fence_high"),
    *("whisker_low", "whisker_high", "min", "max"),
)


@dataclass(frozen=True, eq=False)
class Boxes(Counts):
    """`boxes` has the classes with rows, by their codes. The number lies along `axis`."""

    quantity: Quantity
    axis: Literal["x", "y"]
    log: bool
    groups: PlotClasses
    boxes: dict[int, Box]
    unit: float

    @property
    def _tested(self) -> list[Box]:
        """Rows without a class are drawn, but are no class to compare."""
        colours = self.groups.colours
        return [box for code, box in self.boxes.items() if colours[code] != MISSING_COLOUR]

    @property
    def comparison(self) -> MeansTest | None:
        tested = self._tested
        means = [(box.median - tested[0].median) / self.unit + box.shift for box in tested]
        return compare_means([box.count for box in tested], means, [box.squares for box in tested])

    def _summaries(self) -> list[dict[str, Any]]:
        plain = self.quantity.plain
        return [
            {
                "label": self.groups.labels[code],
                "count": box.count,
                **{name: plain(getattr(box, name)) for name in _PLACES},
                "mean": plain(box.median + box.shift * self.unit),
                "outlier_count": box.below + box.above,
            }
            for code, box in self.boxes.items()
        ]

    def to_json(self) -> dict[str, Any]:
        groups = [
            {**summary, "outliers": [self.quantity.plain(value) for value in box.outliers]}
            for summary, box in zip(self._summaries(), self.boxes.values(), strict=True)
        ]
        test = self.comparison
        return {"groups": groups, "test": test and asdict(test)}

    def to_columns(self) -> dict[str, list[Any]]:
        summaries = self._summaries()
        return {name: [summary[name] for summary in summaries] for name in summaries[0]}

    def draw(self, sheet: "Sheet") -> None:
        for place, (code, box) in enumerate(self.boxes.items()):
            self._draw_class(sheet, place, code, box)
        name, test = self.groups.name, self.comparison
        sheet.title = self.quantity.name + self.groups.by
        if test is not None:
            gap = f"“{GAP_LABELS[name]}”" if name in GAP_LABELS else "the missing class"
            aside = f", without {gap}" if len(self._tested) < len(self.boxes) else ""
            sheet.notes.append(f"{test}{aside}")
        elif len(self._tested) > 1:
            sheet.notes.append("No test: too few different values in the classes")
        shown = sum(len(box.outliers) for box in self.boxes.values())
        if shown < (outliers := sum(box.below + box.above for box in self.boxes.values())):
            sheet.notes.append(f"{shown:,} of {outliers:,} outliers drawn, with the farthest")
        margin = 0.6 if len(self.boxes) > 2 else 0.9
        ends = (-margin, len(self.boxes) - 1 + margin)
        sheet.axes.set(**{"ylim": ends[::-1]} if self.axis == "x" else {"xlim": ends})
        sheet.measure(self.axis, self.quantity, self.log)
        labels = [self.groups.labels[code] if name is not None else "" for code in self.boxes]
        sheet.levels("y" if self.axis == "x" else "x", name or "", labels)
        sheet.tip_lines = self._tip

    def _tip(self, x: float, y: float) -> list[str]:
        if not 0 <= (place := round(y if self.axis == "x" else x)) < len(self.boxes):
            return []
        code, box = list(self.boxes.items())[place]
        figures = {
            "Greatest": box.max,
            "Upper quartile": box.q3,
            "Median": box.median,
            "Lower quartile": box.q1,
            "Least": box.min,
            "Mean": box.median + box.shift * self.unit,
        }
        return [
            *(
                []
                if self.groups.name is None
                else [f"{self.groups.name}: {self.groups.labels[code]}"]
            ),
            f"{counted(box.count, 'row')}, {counted(box.below + box.above, 'outlier')}",
            *(f"{name}: {self.quantity.words(value)}" for name, value in figures.items()),
        ]

    def _draw_class(self, sheet: "Sheet", place: int, code: int, box: Box) -> None:
        colour, half = self.groups.colours[code], 0.27
        for end, whisker in box.whiskers:
            across = [place, place, place - half / 2, place + half / 2]
            sheet.axes.plot(*self.xy(across, [end, *[whisker] * 3]), color=colour, linewidth=1.3)
        across = [place - half, place + half, place + half, place - half]
        corners = self.xy(across, [box.q1, box.q1, box.q3, box.q3])
        sheet.axes.fill(*corners, facecolor=(colour, 0.4), edgecolor=colour, linewidth=1.3)
        median = self.xy(across[:2], [box.median] * 2)
        sheet.axes.plot(*median, color=sheet.theme.ink, linewidth=2, solid_capstyle="butt")
        self._draw_outliers(sheet, place, colour, box)

    def _draw_outliers(self, sheet: "Sheet", place: int, colour: str, box: Box) -> None:
        spots = self.xy([place] * len(box.outliers), box.outliers)
        sheet.axes.plot(*spots, "o", color=colour, markersize=4, markeredgewidth=0, alpha=0.6)

    def xy(self, across: ArrayLike, along: ArrayLike) -> tuple[ArrayLike, ArrayLike]:
        return (along, across) if self.axis == "x" else (across, along)


def count(scope: Scope, request: Request) -> Boxes:
    axis, name, by = _roles(scope, request)
    extent, value = scope.extent(name), scope.number(name)
    quantity, log = scope.quantity(name), request.log_x or request.log_y
    if log and quantity.type == "date":
        raise DataError(f'Column "{name}" holds dates, which have no log axis.')
    low, high = extent.ranges[0]
    if not math.isfinite(4 * (high - low)):
        raise DataError(f'The values of "{name}" are too far apart. Filter the largest out.')
    groups, code = grouped(scope, by)
    rows = scope.rows.select([code, value]).where(value > 0 if log else exp.not_(is_null(value)))
    rows = scope.dialect.fenced(rows)
    unit = math.ldexp(1, math.frexp(high - low)[1])  # A power of two divides exactly.
    by_class = with_outliers(scope, rows, boxes(scope, rows, unit))
    if not by_class:
        raise DataError(f'Column "{name}" has no values{" above 0 for a log axis" * log}.')
    used = sum(box.count for box in by_class.values())
    usage = extent.usage.within(used) if log else replace(extent.usage, used=used)
    return Boxes(usage, quantity, axis, log, groups, by_class, unit)


def _roles(scope: Scope, request: Request) -> tuple[Literal["x", "y"], str, str | None]:
    """The number's axis, its column, and the class."""
    x, y, by = request.x, request.y, request.by
    if x is not None and y is not None:
        if by is not None:
            raise SpecError(
                f"The {request.kind} plot takes a number and one class, not three columns."
            )
        forms = [scope.rows.fields[name].form for name in (x, y)]
        is_turned = forms[1] == "text" or (forms[1] == "boolean" and forms[0] != "text")
        return ("x", x, y) if is_turned else ("y", y, x)
    if x is not None:
        return "x", x, by
    if y is not None:
        return "y", y, by
    raise SpecError(
        Message(
            f"The {request.kind} plot needs a column of numbers as ",
            Option("x"),
            " or ",
            Option("y"),
            ".",
        )
    )


def offer(chosen: Sequence[Candidate]) -> Offer | None:
    numbers = [column for column in chosen if column.shape == "number"]
    classes = [column for column in chosen if column.shape == "category"]
    if len(numbers) == len(chosen) == 2:  # The one with few values serves as the class.
        numbers.sort(key=lambda column: column.distinct)
        if numbers[0].distinct <= 10 < numbers[1].distinct:
            return 0.7, Request("box", y=numbers[1].name, by=numbers[0].name)
    if len(numbers) != 1 or len(classes) > 1 or len(classes) + 1 < len(chosen):
        return None
    if classes:
        return 0.9, Request("box", y=numbers[0].name, by=classes[0].name)
    return 0.5, Request("box", x=numbers[0].name)


KIND = PlotKind(
    "Quartiles, whiskers and outliers of a number by class, with a t-test or ANOVA",
    needs=(),
    takes=("x", "y", "by", "log_x", "log_y"),
    count=count,
    offer=offer,
)
