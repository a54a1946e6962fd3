"""The classes that split a plot's rows, with their labels, colours and shapes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fastmapdb.attributes.legend import COLOURS, SHAPES, Shape
from fastmapdb.base.formatting import counted, cut_short, percent


@dataclass(frozen=True)
class PlotClasses:
    """The classes of the column `name`; without one, a single group of all rows."""

    name: str | None = None
    labels: tuple[str, ...] = ("rows",)
    colours: tuple[str, ...] = COLOURS[:1]
    shapes: tuple[Shape, ...] = SHAPES[:1]
    named: tuple[Any, ...] = ()  # The value of each named class, as it was fetched.
    starts: tuple[float, ...] = ()  # Or where each range starts.

    @property
    def by(self) -> str:
        """The end of a title that names the class column, if there is one."""
        return "" if self.name is None else f" by {self.name}"

    def column(self, rows_each: int) -> dict[str, list[Any]]:
        """The "class" column of a table with `rows_each` rows a class; none without a class."""
        labels = [label for label in self.labels for _ in range(rows_each)]
        return {} if self.name is None else {"class": labels}

    def rows_in_words(self, counts: Iterable[int]) -> list[str]:
        """Lines for a tooltip: the rows in all, then those of each class that has any."""
        each = [int(rows) for rows in counts]
        lines = [counted(sum(each), "row")]
        if self.name is not None:
            lines += [
                f"{cut_short(label, 80)}: {rows:,} ({percent(rows / sum(each))})"
                for label, rows in zip(self.labels, each, strict=True)
                if rows
            ]
        return lines

    def __len__(self) -> int:
        return len(self.labels)
