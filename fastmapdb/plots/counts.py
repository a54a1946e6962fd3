"""The result of a plot's queries, and how many rows went into it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from fastmapdb.attributes.legend import GAP_LABELS
from fastmapdb.base.formatting import alternatives, counted

if TYPE_CHECKING:
    from fastmapdb.plots.drawing.sheet import Sheet


@dataclass(frozen=True)
class Usage:
    """How many of the filtered rows were used or left out. The first four add up to them all."""

    used: int
    missing: int = 0
    non_finite: int = 0
    outside: int = 0  # Beyond the range or the edges, or not positive on a log axis.
    sampled: int | None = None  # The size of the sample, where the plot is drawn from one.

    def within(self, used: int) -> "Usage":
        """This usage where only `used` of its rows are in range."""
        return replace(self, used=used, outside=max(0, self.used - used))

    def __str__(self) -> str:
        return self.in_words(())

    def in_words(self, needed: Iterable[str]) -> str:
        """The usage, where a row is left out for a gap in one of the columns `needed`."""
        gaps = {GAP_LABELS.get(name, "missing") for name in needed} or {"missing"}
        missing = alternatives(sorted(gaps)).replace("no group", "in no group")
        parts = [f"{counted(self.used, 'row')} used"]
        left = ((missing, self.missing), ("not finite", self.non_finite))
        parts += [f"{n:,} {why}" for why, n in (*left, ("out of range", self.outside)) if n]
        if self.sampled is not None:
            parts.append(f"from a random sample of {self.sampled:,}")
        return "  ·  ".join(parts)


@dataclass(frozen=True, eq=False)
class Counts(ABC):
    """The small result of a plot's queries. It holds all that drawing needs, and no connection."""

    usage: Usage

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """Plain values, with dates in ISO 8601. The usage is added to them."""

    @abstractmethod
    def to_columns(self) -> dict[str, list[Any]]:
        """The counts as one table, for CSV."""

    @abstractmethod
    def draw(self, sheet: "Sheet") -> None:
        """Draw the marks, and tell `sheet` the title, the axes and the legend."""
