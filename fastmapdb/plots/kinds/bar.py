"""Bars of a count, or of a number's aggregate, for each value of a category."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from sqlglot import exp

from fastmapdb.attributes.legend import OTHER_COLOUR
from fastmapdb.base.errors import SpecError
from fastmapdb.base.messages import Message, Option
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.groups import category, grouped, labels_of, place_of
from fastmapdb.plots.counting.totals import Measure, Totals
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.kind import Candidate, Offer, PlotKind
from fastmapdb.plots.scope import Scope, nothing_to_plot
from fastmapdb.sources.sql.statement import (
    Sql,
    case,
    constant,
    count_rows,
    is_null,
    output,
    select,
    window,
)
from fastmapdb.spec.plot_request import Request

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet

USUAL_BARS = 20
MOST_BARS = 200
_SHORT_NAME, _LETTERS_ACROSS = 10, 70  # In characters.
_MOST_LYING = 30  # More horizontal bars would leave no room for all their names.


@dataclass(frozen=True, eq=False)
class BarCounts(Counts):
    name: str
    labels: list[str]
    folded: int  # How many values the last label stands for, where it is "other".
    groups: PlotClasses
    totals: Totals
    named: list[Any]  # The value of each label but "other", as it was fetched.

    def to_json(self) -> dict[str, Any]:
        totals = self.totals.to_json(self.groups.labels)
        return {"labels": self.labels, "folded": self.folded, **totals}

    def to_columns(self) -> dict[str, list[Any]]:
        return self.totals.to_columns({"label": self.labels}, self.groups)

    def is_horizontal(self, request: Request) -> bool:
        """As asked; or else where the names are too long to stand level under their bars."""
        if request.bars is not None:
            return request.bars == "horizontal"
        longest, count = max(map(len, self.labels)), len(self.labels)
        return longest > _SHORT_NAME and longest * count > _LETTERS_ACROSS and count <= _MOST_LYING

    def draw(self, sheet: "Sheet") -> None:
        sheet.turned = self.is_horizontal(sheet.request)
        quantity, log = self.totals.measure.quantity, sheet.request.log_y
        places, width = np.arange(len(self.labels)), 0.8 / len(self.groups)
        for code, values in enumerate(self.totals.values):
            colours = [self.groups.colours[code]] * len(places)
            if self.folded and self.groups.name is None:
                colours[-1] = OTHER_COLOUR
            centres = places - 0.4 + (code + 0.5) * width
            self.draw_bars(sheet, centres, values, width, color=colours, linewidth=0)
        if log:
            sheet.notes += self.totals.log_notes
        ends = -0.7, len(places) - 0.3
        sheet.axes.set(**{"ylim": ends[::-1]} if sheet.turned else {"xlim": ends})
        sheet.title = f"{quantity.name} by {self.name}"
        if self.groups.name is not None:
            sheet.title += f" and {self.groups.name}"
        if self.folded:
            sheet.notes.append(f"“{self.labels[-1]}” holds {self.folded:,} values")
        sheet.measure("y", quantity, log and bool((self.totals.values > 0).any()))
        sheet.levels("x", self.name, self.labels)
        sheet.legend_of(self.groups)
        sheet.tip_lines = lambda x, y: self._tip(round(y if sheet.turned else x))

    def draw_bars(
        self, sheet: "Sheet", centres: ArrayLike, values: ArrayLike, width: float, **style: Any
    ) -> None:
        """Bars that run the sheet's way; or dots for dates, which have no zero to stand on."""
        if self.totals.measure.quantity.type == "date":
            x, y = (values, centres) if sheet.turned else (centres, values)
            sheet.axes.scatter(x, y, **style)
        else:
            (sheet.axes.barh if sheet.turned else sheet.axes.bar)(centres, values, width, **style)

    def _tip(self, place: int) -> list[str]:
        if not 0 <= place < len(self.labels):
            return []
        return [f"{self.name}: {self.labels[place]}", *self.totals.tip_lines(place, self.groups)]


def count(scope: Scope, request: Request) -> BarCounts:
    assert request.x is not None
    most = request.bins or USUAL_BARS
    if most > MOST_BARS:
        raise SpecError(
            Message(
                f"A bar plot names at most {MOST_BARS} values, not {most:,}. Lower ",
                Option("bins"),
                ".",
            )
        )
    measure = Measure.asked(scope, request)
    (value, form), number = category(scope, request.x), measure.number(scope)
    usable = exp.And(this=exp.Not(this=is_null(value)), expression=exp.Not(this=is_null(number)))
    names = [name for name in (request.x, request.y) if name is not None]
    usage, _ = scope.usage(names, usable)
    groups, code = grouped(scope, request.by)
    rows = scope.rows.select([code, value, number]).where(usable)
    codes, ranks, values, last, *cells = scope.fetch(
        _folded(scope, rows, measure, most),
        ["integer", "integer", form, "integer", "integer", "number"],
    )
    if not codes:
        raise nothing_to_plot(names, 0)
    # A tail of one value keeps its name.
    folded = max(last) - most if max(last) > most + 1 else 0
    named = {
        rank: level for rank, level in zip(ranks, values, strict=True) if rank <= most or not folded
    }
    name, order = request.x, sorted(named)
    if form != "text" or scope.rows.fields[name].column.order:
        order.sort(key=lambda rank: place_of(scope, name, named[rank]))
    elif measure.aggregate != "count" and len(groups) == 1:
        alone = Totals.of(measure, (1, max(ranks) + 1), [codes, ranks, *cells]).values[0]
        order.sort(key=lambda rank: -alone[rank])
    kept = [named[rank] for rank in order]
    labels = labels_of(scope, request.x, kept, other=folded > 0)[0]
    place = {rank: at for at, rank in enumerate(order)}
    places = [place.get(rank, len(order)) for rank in ranks]
    totals = Totals.of(measure, (len(groups), len(labels)), [codes, places, *cells])
    return BarCounts(usage, request.x, list(labels), folded, groups, totals, kept)


def _folded(scope: Scope, rows: exp.Select, measure: Measure, most: int) -> Sql:
    """Class, rank, value, last rank, rows and total, with the ranks beyond `most` as one.

    Values rank by their rows, or by the size of their sums where sums are plotted.
    """
    code, value, count, total, extra = map(output, range(5))
    cells = select([code, value, count_rows(), measure.total(output(2))], rows)
    size = exp.Abs(this=total) if measure.aggregate == "sum" else count
    weight = window(exp.Sum(this=size), partition=[value])
    weighed = select([code, value, count, total, weight], cells.group_by(code, value))
    rank = window(exp.DenseRank(), order=[exp.Ordered(this=extra, desc=True), value])
    ranked = select([code, value, count, total, rank], weighed)
    kept = case(
        (exp.LTE(this=extra, expression=constant(most)), extra), otherwise=constant(most + 1)
    )
    slot, tally = output(5), scope.dialect.cast(exp.Sum(this=count), "integer")
    return select(
        [code, slot, exp.Min(this=value), exp.Max(this=extra), tally, measure.total(total)],
        select([code, value, count, total, extra, kept], ranked),
    ).group_by(code, slot)


def offer(chosen: Sequence[Candidate]) -> Offer | None:
    categories = [column.name for column in chosen if column.shape == "category"]
    numbers = [column for column in chosen if column.shape == "number"]
    if len(chosen) == 1 and not categories:
        few = chosen[0].distinct <= USUAL_BARS
        return (0.6, Request("bar", x=chosen[0].name)) if few else None
    if not 1 <= len(categories) <= 2 or len(numbers) > 1:
        return None
    if len(categories) + len(numbers) < len(chosen):
        return None
    by = categories[1] if len(categories) == 2 else None
    y = numbers[0].name if numbers else None
    return 0.7 if y and not by else 0.95, Request("bar", x=categories[0], y=y, by=by)


KIND = PlotKind(
    "Counts of a category, or an aggregate of a number for each of its values",
    needs=("x",),
    takes=("y", "by", "aggregate", "bins", "log_y", "bars"),
    count=count,
    offer=offer,
)
