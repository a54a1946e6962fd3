"""The table of two to four attributes, and the chi-square test of their independence."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.base.errors import SpecError
from fastmapdb.base.messages import Message, Option
from fastmapdb.plots.classes import PlotClasses
from fastmapdb.plots.counting.bins import contingency
from fastmapdb.plots.counting.groups import category, grouped
from fastmapdb.plots.counting.levels import Levels, levels_of
from fastmapdb.plots.counts import Counts
from fastmapdb.plots.scope import Scope, nothing_to_plot
from fastmapdb.sources.sql.statement import case, is_null
from fastmapdb.spec.plot_request import Request

MOST_CELLS = 10_000
FEW_EXPECTED = 5  # With fewer rows expected in many cells, the p-value is rough.

# For each number of attributes: the usual bins of a number, and the most values named.
_USUAL = {2: (5, 20), 3: (4, 8), 4: (3, 6)}
_FIGURES = ("observed", "expected", "residual")


@dataclass(frozen=True, eq=False)
class Crosstab(Counts):
    """`by_class` has an axis for each attribute, then one for the classes. No level is empty."""

    attributes: tuple[Levels, ...]
    groups: PlotClasses
    by_class: NDArray[np.int64]

    @cached_property
    def observed(self) -> NDArray[np.int64]:
        return np.asarray(self.by_class.sum(axis=-1))

    @cached_property
    def shares(self) -> list[NDArray[np.float64]]:
        """Each attribute's share of the rows at each level."""
        return [_margin(self.observed, axis) / self.usage.used for axis in range(len(self.names))]

    @cached_property
    def expected(self) -> NDArray[np.float64]:
        """The counts if all the attributes were independent."""
        shares: NDArray[np.float64] = reduce(np.multiply.outer, self.shares)
        return shares * self.usage.used

    @cached_property
    def residuals(self) -> NDArray[np.float64]:
        """Pearson's: (observed - expected) / √expected."""
        return (self.observed - self.expected) / np.sqrt(self.expected)

    @abstractmethod
    def boxes(self) -> NDArray[np.float64]:
        """Each cell's tile: in the last two axes, x and y by start and end."""

    @property
    def class_axis(self) -> int:
        """Whether the classes divide a tile along x (0) or y (1)."""
        return len(self.attributes) % 2

    @property
    def names(self) -> list[str]:
        return [attribute.name for attribute in self.attributes]

    @property
    def degrees_of_freedom(self) -> int:
        return self.observed.size - 1 - sum(size - 1 for size in self.observed.shape)

    @property
    def chi_square(self) -> float:
        """Without a continuity correction."""
        return float((self.residuals**2).sum()) if self.degrees_of_freedom else 0.0

    @property
    def p_value(self) -> float:
        from scipy.special import chdtrc

        freedom = self.degrees_of_freedom
        return float(chdtrc(freedom, self.chi_square)) if freedom else 1.0

    def to_json(self) -> dict[str, Any]:
        classes = zip(self.groups.labels, np.moveaxis(self.by_class, -1, 0), strict=True)
        groups = [{"label": label, "observed": counts.tolist()} for label, counts in classes]
        return {
            "columns": self.names,
            "attributes": [attribute.to_json() for attribute in self.attributes],
            "observed": self.observed.tolist(),
            "expected": self.expected.tolist(),
            "residuals": self.residuals.tolist(),
            **self._test(),
            **({} if self.groups.name is None else {"groups": groups}),
        }

    def to_columns(self) -> dict[str, list[Any]]:
        tables = (self.observed, self.expected, self.residuals)
        figures: dict[str, list[Any]] = {
            name: table.ravel().tolist() for name, table in zip(_FIGURES, tables, strict=True)
        }
        if self.groups.name is not None and self.groups.name not in self.names:
            for code, label in enumerate(self.groups.labels):
                figures[f"{self.groups.name} = {label}"] = self.by_class[..., code].ravel().tolist()
        figures |= {name: [figure] * self.observed.size for name, figure in self._test().items()}
        columns: dict[str, list[Any]] = {}
        for attribute, places in zip(self.attributes, np.indices(self.observed.shape), strict=True):
            name = attribute.name
            while name in figures or name in columns:
                name = f"({name})"
            columns[name] = [attribute.labels[place] for place in places.flat]
        return columns | figures

    def _test(self) -> dict[str, float]:
        names = ("chi_square", "degrees_of_freedom", "p_value")
        return {name: getattr(self, name) for name in names}


_Drawn = TypeVar("_Drawn", bound=Crosstab)


def attributes_of(request: Request, most: int) -> list[str]:
    """Those of x, y and columns. Where that is only one, the class is the second."""
    given = (request.x, request.y, *request.columns)
    names = list(dict.fromkeys(name for name in given if name is not None))
    names = request.names if len(names) == 1 else names
    if not 2 <= len(names) <= most:
        wanted = "2" if most == 2 else f"2 to {most}"
        raise SpecError(
            Message(
                f"The {request.kind} plot needs {wanted} different columns, not {len(names)}. ",
                "Name them with ",
                Option("columns"),
                ", or with ",
                Option("x"),
                " and ",
                Option("y"),
                ".",
            )
        )
    return names


def crosstab(scope: Scope, request: Request, most: int, table_type: type[_Drawn]) -> _Drawn:
    names = attributes_of(request, most)
    usual, named = _USUAL[len(names)]
    present = [exp.not_(is_null(category(scope, name)[0])) for name in names]
    used = exp.paren((exp.or_ if request.keep_missing else exp.and_)(*present))
    usage, _ = scope.usage(names, used)
    limits = request.bins or usual, request.bins or named, max(request.bins or 0, named)
    levels, codes = zip(*(levels_of(scope, name, used, *limits) for name in names), strict=True)
    shape = [len(level.labels) for level in levels]
    if (cells := math.prod(max(1, size - 1) for size in shape)) > MOST_CELLS:
        raise SpecError(
            Message(
                f"The {request.kind} plot would have {cells:,} cells, ",
                f"and can show {MOST_CELLS:,}. Lower ",
                Option("bins"),
                ".",
            )
        )
    by = request.by or (names[-1] if request.shade == "class" else None)
    groups, group = grouped(scope, by)
    table = contingency(scope, [*codes, case((used, group))], (*shape, len(groups)))
    if not (counted := int(table.sum())):
        raise nothing_to_plot(names, usage.used + usage.missing + usage.non_finite)
    occupied = [np.flatnonzero(_margin(table, axis)).tolist() for axis in range(len(names))]
    attributes = tuple(level.only(places) for level, places in zip(levels, occupied, strict=True))
    usage = replace(usage, used=counted)
    return table_type(usage, attributes, groups, table[np.ix_(*occupied, range(len(groups)))])


def _margin(table: NDArray[np.int64], axis: int) -> NDArray[np.int64]:
    return np.asarray(table.sum(axis=tuple(other for other in range(table.ndim) if other != axis)))
