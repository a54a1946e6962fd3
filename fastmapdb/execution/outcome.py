"""What a job has written: how many rows, on which device, and with what warnings."""

from dataclasses import dataclass, replace
from typing import Any, Self

from fastmapdb.analysis.annotating import full_report
from fastmapdb.projection.projection import Projection


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    """`projection` holds every row, or if `streamed` a random sample of the `rows`.

    `topped_up` is that sample with more of its rare classes, where a picture is to be drawn.
    """

    projection: Projection
    rows: int
    rows_dropped: int
    streamed: bool
    device: str
    warnings: tuple[str, ...]
    topped_up: Projection | None = None
    sql: str | None = None  # The statement that summarised linked or grouped rows.

    @classmethod
    def in_memory(cls, projection: Projection) -> Self:
        """The outcome of a projection that holds every row."""
        rows, dropped = len(projection.coordinates), projection.rows_dropped
        return cls(projection, rows, dropped, False, projection.device, projection.warnings)

    @property
    def drawn(self) -> Projection:
        """The rows that a picture shows."""
        return self.topped_up or self.projection

    def with_warnings(self, *warnings: str) -> Self:
        return replace(self, warnings=tuple(dict.fromkeys((*self.warnings, *warnings))))

    def report(self) -> dict[str, Any]:
        """A summary that is fit for JSON."""
        counts = {"rows": self.rows, "rows_dropped": self.rows_dropped, "device": self.device}
        sample = {"rows_sampled": len(self.projection.rows)} if self.streamed else {}
        warnings = {"warnings": list(map(str, self.warnings))}
        sql = {"sql": self.sql} if self.sql else {}
        return full_report(self.projection) | counts | sample | warnings | sql
