"""The rows that a model keeps, such as its pivots, and their form in its file."""

from typing import Self, TypeAlias

import msgspec
import numpy as np

from distances.columns import Coded, Column, Encoded
from fastmapdb.attributes.values import coded_from
from fastmapdb.projection.distance import Distance

Point: TypeAlias = tuple[float, float, float]

MOST_ROWS = 50_000
_MOST_CELLS, _FEWEST_ROWS = 2_000_000, 5000


class SavedRows(msgspec.Struct):
    """Encoded values by attribute: numbers after the transform and origin, or labels."""

    count: int
    values: dict[str, list[float | str | None]]

    @classmethod
    def of(cls, rows: Encoded, distance: Distance) -> Self:
        # msgspec writes NaN and infinities, which are missing values, as null.
        pairs = zip(distance.codings, rows.columns, strict=True)
        return cls(len(rows), {coding.name: list(column.tolist()) for coding, column in pairs})

    def encoded(self, distance: Distance) -> Encoded:
        """The rows, validated here because the kernels do not check their input."""
        columns: list[Column] = []
        for coding in distance.codings:
            values = self.values.get(coding.name, [])
            wanted = float if coding.is_number else str
            typed = all(value is None or isinstance(value, wanted) for value in values)
            require_consistent(typed and len(values) == self.count, f'values of "{coding.name}"')
            if coding.is_number:
                columns.append(np.array(values, np.float64))
            else:
                labels = [None if value is None else str(value) for value in values]
                columns.append(coding.with_declared_levels(coded_from(labels)))
        return Encoded(self.count, tuple(columns))


def most_saved_rows(attributes: int) -> int:
    """How many rows a part of a model may keep. A wide table has fewer, for a smaller file."""
    return min(MOST_ROWS, max(_FEWEST_ROWS, _MOST_CELLS // max(1, attributes)))


def detached(rows: Encoded, distance: Distance) -> Encoded:
    """`rows` without the other labels of their table, which a model has no need to hold."""
    columns = (
        column.compact() if isinstance(column, Coded) and coding.levels is None else column
        for coding, column in zip(distance.codings, rows.columns, strict=True)
    )
    return Encoded(len(rows), tuple(columns))


def require_consistent(holds: bool, part: str) -> None:
    """Raise the `ValueError` that reports a damaged `part` of a model's file, unless `holds`."""
    if not holds:
        raise ValueError(f"its {part} do not fit the rest of it")
