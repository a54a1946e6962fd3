"""An encoded column's statistics, each computed when a scale or a sample first needs it."""

import math
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.buffers import arrow_of, values_of
from distances.columns import MISSING, Coded, Column, Floats, Indices, present
from distances.edit import edit_distances
from distances.metric import Form
from distances.moments import Moments, moments_of
from distances.threads import Tick, fixed_tick, no_tick, ranges
from fastmapdb.base.lazy import lazy

EXACT_VALUES = 1500
_STRINGS_AT_ONCE = 64
_RARE_SHARE = 0.01
_RARE_LEVELS = 8


@dataclass(frozen=True, eq=False)
class NumberStatistics:
    """Statistics of a column of numbers, which may go round a `period`."""

    column: Floats
    period: float | None = None

    @lazy
    def moments(self) -> Moments:
        return moments_of(self.column)

    @property
    def count(self) -> int:
        return self.moments.count

    @property
    def has_gaps(self) -> bool:
        return self.count < len(self.column)

    @property
    def infinite(self) -> int:
        return int(np.count_nonzero(np.isinf(self.column))) if self.has_gaps else 0

    @property
    def varies(self) -> bool:
        return self.moments.low < self.moments.high

    @lazy
    def iqr(self) -> float:
        low, high = np.quantile(self._present(), [0.25, 0.75])
        return float(high - low)

    @lazy
    def mean(self) -> float:
        """The mean, or for a period the mean direction."""
        if self.period is None:
            return self.moments.mean
        angles = self._present() * (math.tau / self.period)
        turn = math.atan2(np.sin(angles).sum(), np.cos(angles).sum()) / math.tau
        return turn % 1 * self.period

    @lazy
    def rms(self) -> float:
        """The root mean square of δ over all ordered pairs."""
        if self.period is None:
            return math.sqrt(2) * self.moments.std
        return self.period * _circular_rms(np.sort(self._present()) / self.period)

    @property
    def notable_rows(self) -> tuple[int, ...]:
        """The rows that a fitting sample must not miss."""
        return self.moments.extreme_rows

    def _present(self) -> Floats:
        return self.column if self.count == len(self.column) else self.column[present(self.column)]


@dataclass(frozen=True, eq=False)
class LabelStatistics:
    """Statistics of a column of strings or categories."""

    column: Coded
    form: Form
    seed: int
    # Where the column is part of a table: the strings at the table's `string_places`.
    drawn: Coded | None = field(default=None, kw_only=True)
    _measured: dict[str, float] = field(default_factory=dict, init=False, repr=False)

    @lazy
    def counts(self) -> Indices:
        return self.column.counts()

    @property
    def count(self) -> int:
        return int(self.counts.sum())

    @property
    def has_gaps(self) -> bool:
        return self.count < len(self.column)

    @property
    def varies(self) -> bool:
        return bool(np.count_nonzero(self.counts) > 1)

    @lazy
    def lengths(self) -> Indices:
        """Each label's length in code points; 0 for labels that no row holds."""
        return np.where(self.counts > 0, values_of(pc.utf8_length(self.column.labels), np.int64), 0)

    @lazy
    def rms(self) -> float:
        """The root mean square of δ over all ordered pairs, for every form but a matrix."""
        shares = self.counts / self.count
        if self.form == "steps":
            steps = np.arange(len(shares))
            return math.sqrt(2 * np.sum(shares * (steps - np.sum(shares * steps)) ** 2))
        if self.form == "edit" and self.unequal > 0:
            return math.sqrt(self.unequal * self.mean_square_edit())
        return math.sqrt(self.unequal)

    @lazy
    def unequal(self) -> float:
        """The share of ordered pairs whose labels differ."""
        return float(np.sum(self.counts / self.count * ((self.count - self.counts) / self.count)))

    @property
    def rare_levels(self) -> Indices:
        """The codes of the rarest few levels that rows hold."""
        rare = np.flatnonzero((self.counts > 0) & (self.counts <= _RARE_SHARE * self.count))
        return rare[np.argsort(self.counts[rare], kind="stable")[:_RARE_LEVELS]]

    @lazy
    def notable_rows(self) -> tuple[int, ...]:
        """The longest string's row, or a row of each of the rarest levels."""
        if self.form == "edit":
            levels = [self.lengths.argmax()] if self.count else []
        else:
            levels = list(self.rare_levels)
        return tuple(int((self.column.codes == level).argmax()) for level in levels)

    def mean_square_edit(self, tick: Tick = no_tick) -> float:
        """The mean δ² between unequal strings: exact for few distinct ones, else from a sample."""
        if "edits" not in self._measured:
            labels, counts = self._compared_strings()
            squares, weights = _squares_among(labels, tick), counts.astype(np.float64)
            pairs = weights.sum() ** 2 - np.square(weights).sum()
            total = np.einsum("ij,j->i", squares, weights) @ weights
            self._measured["edits"] = float(total / pairs)
        return self._measured["edits"]

    def _compared_strings(self) -> tuple[pa.LargeStringArray, Indices]:
        """The distinct strings that decide the scale, and how often each counts."""
        if self.drawn is not None and len(self.drawn.labels) > 1:
            return self.drawn.labels, self.drawn.counts()
        counts = self.counts
        if np.count_nonzero(counts) > EXACT_VALUES:
            random = np.random.default_rng([self.seed, 2])
            counts = np.bincount(self._random_codes(random), minlength=len(counts))
            # Where one value swamps the sample, add others to compare it with.
            if np.count_nonzero(counts) == 1:
                counts[random.choice(np.flatnonzero(self.counts), EXACT_VALUES // 2)] += 1
        used = np.flatnonzero(counts)
        return self.column.labels.take(arrow_of(used)), counts[used]

    def _random_codes(self, random: np.random.Generator) -> NDArray[np.integer]:
        """The codes of some random rows."""
        codes = self.column.codes[self.column.codes != MISSING]
        return np.asarray(codes[random.choice(len(codes), EXACT_VALUES, replace=False)])


Statistics = NumberStatistics | LabelStatistics


def statistics_of(column: Column, form: Form, period: float | None, seed: int) -> Statistics:
    """The statistics that suit `column`."""
    if isinstance(column, Coded):
        return LabelStatistics(column, form, seed)
    return NumberStatistics(column, period)


def string_places(count: int, seed: int) -> Indices:
    """The strings, among so many that are present, that decide the scale of many distinct ones."""
    return np.random.default_rng([seed, 2]).choice(count, EXACT_VALUES, replace=False)


def _squares_among(strings: pa.LargeStringArray, tick: Tick) -> Floats:
    """The table of squared edit distances, of which only one half is computed."""
    squares = np.empty((len(strings), len(strings)))
    for start, stop in ranges(len(strings), _STRINGS_AT_ONCE):
        report = fixed_tick(tick, start * (2 * len(strings) - start), len(strings) ** 2)
        squares[start:stop, start:] = edit_distances(strings[start:stop], strings[start:], report)
        squares[stop:, start:stop] = squares[start:stop, stop:].T
    return np.square(squares, out=squares)


def _circular_rms(turns: Floats) -> float:
    """The exact RMS difference of sorted points on a circle of length 1, by running sums."""
    gaps = np.diff(turns, append=turns[0] + 1)
    if gaps.max() >= 0.5:  # All lie within half a turn, where the circle is a line.
        cut = int(gaps.argmax()) + 1
        return math.sqrt(2) * moments_of(np.r_[turns[cut:] - 1, turns[:cut]]).std
    # A later point is measured forwards up to half a turn away, and beyond that backwards.
    beyond = np.searchsorted(turns, turns + 0.5, side="right")
    sums = np.r_[0, np.cumsum(turns)]
    far, far_sum = len(turns) - beyond, sums[-1] - sums[beyond]
    # (1 - δ)² = δ² + 1 - 2δ corrects the line's sum for each pair more than half a turn apart.
    correction = float(np.sum(far - 2 * (far_sum - far * turns)))
    return math.sqrt(2 * moments_of(turns).std ** 2 + 2 * correction / len(turns) ** 2)
