"""A count, or an aggregate of a number, for each cell of a plot."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.formatting import counted, cut_short
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.quantity import Quantity
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import Sql, call, constant
from fastmapdb.spec.plot_request import Aggregate, Request

_WORDS = {"count": "Count", "sum": "Sum", "mean": "Mean", "min": "Minimum", "max": "Maximum"}


@dataclass(frozen=True)
class Measure:
    """The `aggregate` of the column `of`; without a column, the count of rows."""

    aggregate: Aggregate
    of: Quantity | None

    @classmethod
    def asked(cls, scope: Scope, request: Request) -> "Measure":
        if request.y is None:
            if request.aggregate not in (None, "count"):
                raise SpecError(
                    Message(
                        f"The {request.aggregate} needs a column of numbers. ",
                        Remedy("Give", Option("y")),
                        ".",
                    )
                )
            return cls("count", None)
        of = scope.quantity(request.y)
        if of.type == "date" and request.aggregate == "sum":
            raise DataError(f'Column "{of.name}" holds dates, which have no sum.')
        return cls(request.aggregate or "mean", of)

    @property
    def adds_up(self) -> bool:
        """Whether a cell without rows is 0, and not unknown."""
        return self.aggregate in ("count", "sum")

    @property
    def quantity(self) -> Quantity:
        if self.of is None:
            return Quantity("Rows", whole=True)
        name = f"{_WORDS[self.aggregate]} of {self.of.name}"
        if self.aggregate == "count":
            return Quantity(name, whole=True)
        return replace(self.of, name=name, whole=self.of.whole and self.aggregate != "mean")

    def number(self, scope: Scope) -> Sql:
        """A row's part in the total, and null where it has none."""
        if self.of is None:
            return scope.dialect.cast(constant(1), "number")
        return scope.number(self.of.name)

    def total(self, number: Sql) -> Sql:
        """The SQL aggregate. A mean is kept as a sum, so that totals of totals are right."""
        function = self.aggregate if self.aggregate in ("min", "max") else "sum"
        return call(function.upper(), number)

    def values(self, counts: NDArray[np.int64], totals: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each cell's value, and NaN where it is unknown."""
        if self.aggregate == "count":
            return counts.astype(np.float64)
        if not np.isfinite(totals).all():
            raise DataError(f"{self.quantity.name}: the values are too large to be added up.")
        values = totals / np.maximum(counts, 1) if self.aggregate == "mean" else totals
        return values if self.adds_up else np.where(counts > 0, values, np.nan)

    def plain(self, value: float) -> float | str | None:
        if np.isnan(value):
            return None
        return int(value) if self.aggregate == "count" else self.quantity.plain(value)


@dataclass(frozen=True, eq=False)
class Totals:
    """The rows and the value of each class (first index) at each place (second index)."""

    measure: Measure
    counts: NDArray[np.int64]
    values: NDArray[np.float64]

    @classmethod
    def of(cls, measure: Measure, shape: tuple[int, int], cells: Sequence[Any]) -> "Totals":
        """From the columns class, place, rows and `Measure.total`."""
        counts, totals = np.zeros(shape, np.int64), np.zeros(shape)
        for group, place, count, total in zip(*cells, strict=True):
            counts[group, place], totals[group, place] = count, np.nan if total is None else total
        return cls(measure, counts, measure.values(counts, totals))

    @property
    def log_notes(self) -> list[str]:
        """A note on the values that a log axis cannot show, if there are any."""
        hidden = int((self.values[self.counts > 0] <= 0).sum())
        return [f"{hidden:,} not above 0, and so not on the log axis"] if hidden else []

    def tip_lines(self, place: int, groups: PlotClasses) -> list[str]:
        """What a tooltip says of each class at a place."""
        if self.measure.of is None:
            return groups.rows_in_words(self.counts[:, place])
        quantity = self.measure.quantity
        cells = zip(
            groups.labels, self.counts[:, place].tolist(), self.values[:, place], strict=True
        )
        lines = [] if groups.name is None else [quantity.name]
        return lines + [
            f"{quantity.name if groups.name is None else cut_short(label, 80)}: "
            f"{quantity.words(value)} ({counted(rows, 'row')})"
            for label, rows, value in cells
            if rows
        ]

    def to_json(self, labels: Sequence[str]) -> dict[str, Any]:
        """`groups` for each class. With one class, its `counts` and `values` stand alone too."""
        series = [
            {"counts": counts.tolist(), "values": [self.measure.plain(value) for value in values]}
            for counts, values in zip(self.counts, self.values, strict=True)
        ]
        return {
            "aggregate": self.measure.aggregate,
            "counts": self.counts.sum(axis=0).tolist(),
            **(series[0] if len(series) == 1 else {}),
            "groups": [
                {"label": label, **figures} for label, figures in zip(labels, series, strict=True)
            ],
        }

    def to_columns(self, places: dict[str, list[Any]], groups: PlotClasses) -> dict[str, list[Any]]:
        """A row for each class and place."""
        classes, width = self.counts.shape
        columns = {name: values * classes for name, values in places.items()}
        columns |= groups.column(width)
        columns["count"] = self.counts.ravel().tolist()
        if self.measure.aggregate != "count":
            columns[self.measure.aggregate] = [self.measure.plain(v) for v in self.values.ravel()]
        return columns
