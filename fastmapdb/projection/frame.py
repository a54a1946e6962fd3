"""Rows in memory with their encodings, kept so that a new weight costs no second encoding."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from distances import columns as kernel
from fastmapdb.attributes.coding import Coding, coding_for
from fastmapdb.attributes.statistics import (
    LabelStatistics,
    NumberStatistics,
    Statistics,
    statistics_of,
)
from fastmapdb.attributes.values import coded_of
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import suggestion
from fastmapdb.base.lazy import lazy
from fastmapdb.sources.column import Column
from fastmapdb.sources.rows import Rows
from fastmapdb.spec import Attribute, Kind

_NATURAL: dict[str, Kind] = {"text": "categorical", "boolean": "categorical", "date": "date"}


@dataclass(frozen=True, eq=False)
class Frame:
    """Rows, and what the source says of their columns.

    In a fitting sample, `stands_for` counts the rows of the whole table, whose statistics it uses.
    """

    rows: Rows
    columns: Mapping[str, Column]
    stands_for: int | None = None
    _encoded: dict[object, kernel.Column] = field(default_factory=dict, repr=False)
    _statistics: dict[object, Statistics] = field(default_factory=dict, repr=False)
    _complete: dict[object, "Frame"] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    def column(self, name: str) -> Column:
        """The column of that name; an error suggests a near one."""
        if name not in self.columns:
            raise DataError(f'There is no column "{name}".{suggestion(name, self.columns)}')
        return self.columns[name]

    def values(self, name: str) -> pa.ChunkedArray:
        return self.rows.table.column(self.column(name).name)

    def coding(self, name: str, kind: Kind, settings: Attribute) -> Coding:
        return coding_for(self.column(name), kind, settings, self.values(name))

    def encoded(self, coding: Coding) -> kernel.Column:
        """The column that the kernels read."""
        key = _key(coding)
        if key not in self._encoded:
            self._encoded[key] = coding.encode(self.rows, self.column(coding.name))
        return self._encoded[key]

    def statistics(self, coding: Coding, seed: int = 0) -> Statistics:
        key = _statistics_key(coding, seed)
        if key not in self._statistics:
            column = self.encoded(coding)
            self._statistics[key] = statistics_of(column, coding.form, coding.period, seed)
        return self._statistics[key]

    def adopt(self, coding: Coding, seed: int, statistics: Statistics) -> None:
        """Use the whole table's `statistics` from now on, in place of those of these rows."""
        self._statistics[_statistics_key(coding, seed)] = statistics

    def evidence(self, name: str) -> "FrameEvidence":
        """The column's profile, by which the default attributes are chosen."""
        return FrameEvidence(self, name)

    def complete_rows(self, codings: tuple[Coding, ...]) -> kernel.Indices | None:
        """The rows with a value for each of `codings`; None if that is all of them."""
        if not codings:
            return None
        has_values = np.logical_and.reduce(
            [kernel.present(self.encoded(coding)) for coding in codings]
        )
        return None if has_values.all() else np.flatnonzero(has_values)

    def complete(self, codings: tuple[Coding, ...]) -> "Frame":
        """The frame of the `complete_rows`."""
        if codings not in self._complete:
            kept = self.complete_rows(codings)
            if kept is None:
                return self
            self._complete.clear()
            self._complete[codings] = self.take(kept)
        return self._complete[codings]

    def take(self, chosen: kernel.Indices) -> "Frame":
        return Frame(self.rows.take(chosen), self.columns)


def _key(coding: Coding) -> object:
    """A cache key that is equal for two codings that encode alike."""
    return coding.name, coding.is_number, coding.origin, coding.logged, coding.period, coding.levels


def _statistics_key(coding: Coding, seed: int) -> object:
    return _key(coding), None if coding.is_number else (coding.form, seed)


@dataclass(frozen=True, eq=False)
class FrameEvidence:
    """A column's profile from rows in memory. It shares its work with fitting, and is lazy."""

    frame: Frame
    name: str

    @lazy
    def coding(self) -> Coding:
        """The coding that the column has with no settings."""
        kind = _NATURAL.get(self.frame.column(self.name).type, "numeric")
        return self.frame.coding(self.name, kind, Attribute())

    @property
    def rows(self) -> int:
        return len(self.frame)

    @property
    def missing(self) -> int:
        return self.rows - self._statistics.count

    @lazy
    def distinct(self) -> int:
        if isinstance(self._statistics, LabelStatistics):
            return len(self._statistics.counts)
        return len(coded_of(self.frame.values(self.name)).labels)

    @property
    def min(self) -> object:
        return self._end(0)

    @property
    def max(self) -> object:
        return self._end(-1)

    @property
    def mean(self) -> float | None:
        statistics = self._statistics
        if isinstance(statistics, LabelStatistics) or statistics.count == 0:
            return None
        return self.coding.origin + statistics.mean

    @property
    def mean_length(self) -> float | None:
        statistics = self._statistics
        if isinstance(statistics, NumberStatistics) or statistics.count == 0:
            return None
        return int(statistics.lengths @ statistics.counts) / statistics.count

    @property
    def _statistics(self) -> Statistics:
        return self.frame.statistics(self.coding)

    def _end(self, end: int) -> object:
        """The least or greatest number. For text only equality matters, so any two labels do."""
        statistics = self._statistics
        if isinstance(statistics, LabelStatistics):
            return statistics.column.labels[end].as_py()
        value = (statistics.moments.low, statistics.moments.high)[end]
        return self.coding.origin + (int(value) if self.coding.type == "integer" else value)
