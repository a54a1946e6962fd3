"""What sets some rows apart from the rest, one column at a time and counting every row."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from distances.buffers import values_of
from distances.columns import Coded, Floats, Indices
from distances.threads import in_parallel
from fastmapdb.analysis import phrases
from fastmapdb.analysis.distribution_gaps import level_gap, order_gap
from fastmapdb.analysis.phrases import quoted
from fastmapdb.analysis.row_arguments import mask_of
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.selection import COUNTER, IDENTIFIER, reason_to_leave_out
from fastmapdb.attributes.values import wrapped
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import percent
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Attribute

_BARS, _LEVELS, _BINS = 24, 12, 16
_TAIL = 0.01  # The bars span all but this share at each end of a group; the end bars hold it.
_NOTABLE = 0.1  # A gap between the shares of missing values that earns a mention.
_START = 3  # Characters.


@dataclass(frozen=True)
class Contrast:
    """How one column differs between the chosen rows and the rest.

    `score` runs from 0, no more than by chance, to 1, with nothing in common. `chosen` and `rest`
    are each group's shares in the same bars, which stand for `levels` or else for equal ranges.
    """

    name: str
    score: float
    words: str
    chosen: tuple[float, ...] = ()
    rest: tuple[float, ...] = ()
    levels: tuple[str, ...] = ()
    in_distance: bool = False

    def __str__(self) -> str:
        return f"{self.name}: {self.words}"


@dataclass(frozen=True, eq=False)
class _Split:
    frame: Frame
    chosen: Indices
    others: NDArray[np.bool_]

    @property
    def sizes(self) -> tuple[int, int]:
        return len(self.chosen), len(self.others) - len(self.chosen)

    @property
    def single(self) -> bool:
        return len(self.chosen) == 1


def explain(result: Projection, rows: ArrayLike, progress: Progress = silent) -> list[Contrast]:
    """A contrast for each column with values that can be compared, the greatest first."""
    frame, distance = result.frame, result.model.distance
    mask = mask_of(rows, len(frame))
    split = _Split(frame, np.flatnonzero(mask), ~mask)
    if 0 in split.sizes:
        cause = "Every row is selected" if mask.any() else "No row is selected"
        raise DataError(f"{cause}, so there is nothing to compare. Select some of the rows.")
    codings = {own.name: own.coding for own in distance.attributes}
    used = {term.name for term in distance.metric.terms}

    def contrast(name: str) -> Contrast:
        found = _contrast(split, codings.get(name) or _natural(frame, name))
        if split.single and found.score and name not in used and _numbers_rows(frame, name):
            found = replace(found, score=0.0)  # Being among the first rows explains nothing.
        return replace(found, in_distance=name in used)

    names = [name for name in frame.rows.table.column_names if frame.column(name).type != "other"]
    found = in_parallel(contrast, names, ticks(progress, "Comparing columns"))
    return sorted(found, key=lambda own: (-own.score, not own.in_distance))


def _numbers_rows(frame: Frame, name: str) -> bool:
    column = frame.column(name)
    reason = column.type != "text" and reason_to_leave_out(column, frame.evidence(name), None)
    return reason in (IDENTIFIER, COUNTER)


def _natural(frame: Frame, name: str) -> Coding:
    if frame.column(name).type == "money":
        return frame.coding(name, "currency", Attribute())
    return frame.evidence(name).coding


def _contrast(split: _Split, coding: Coding) -> Contrast:
    """Numbers are compared as they were read, without a transform."""
    if not coding.is_number:
        coded = split.frame.encoded(coding)
        assert isinstance(coded, Coded)
        ours = coded[split.chosen].counts()
        theirs = coded.counts() - ours
        found = _of_text(split, coding, coded, ours, theirs)
        return _with_missing(found, split, int(ours.sum()), int(theirs.sum()))
    plain = split.frame.coding(coding.name, coding.kind, Attribute())
    numbers = np.asarray(split.frame.encoded(plain))
    own, other = _sorted(numbers[split.chosen]), _sorted(numbers[split.others])
    if coding.period is None or coding.logged:
        found = _of_line(split, plain, own, other)
    else:
        found = _of_circle(split, plain, coding.period, own, other)
    return _with_missing(found, split, len(own), len(other))


def _with_missing(found: Contrast, split: _Split, ours: int, theirs: int) -> Contrast:
    """`found`, which tells of the values present, with a word on the missing ones."""
    size, others = split.sizes
    own, other = 1 - ours / size, 1 - theirs / others
    words = f"missing in {percent(own)} against {percent(other)}"
    if split.single:
        words = found.words if ours else f"missing, like {percent(other)} of the rest"
    elif ours and theirs:
        gap = abs(own - other)
        if gap < _NOTABLE:
            words = found.words
        else:
            leads = gap > found.score / 2
            words = f"{words}; {found.words}" if leads else f"{found.words}; {words}"
    return replace(found, words=words)


def _gap(split: _Split, ours: Indices, theirs: Indices) -> float:
    """The gap between two groups' counts, with the missing values as one more level."""
    size, others = split.sizes
    return level_gap(np.append(ours, size - ours.sum()), np.append(theirs, others - theirs.sum()))


def _shares(counts: Indices, size: int) -> tuple[float, ...]:
    return tuple((counts / size).tolist())


def _sorted(numbers: Floats) -> Floats:
    """The finite numbers in order. It sorts in place."""
    numbers.sort()
    return numbers[numbers.searchsorted(-np.inf, "right") : numbers.searchsorted(np.inf)]


def _quantile(ordered: Floats, share: float) -> float:
    place = share * (len(ordered) - 1)
    low, high = float(ordered[math.floor(place)]), float(ordered[math.ceil(place)])
    return low if low == high else low * (1 - place % 1) + high * (place % 1)


def _binned(ordered: Floats, edges: Floats) -> Indices:
    """The counts up to each edge, and beyond the last."""
    return np.diff(ordered.searchsorted(edges, "right"), prepend=0, append=len(ordered))


def _of_line(split: _Split, coding: Coding, ours: Floats, theirs: Floats) -> Contrast:
    size, others = split.sizes
    groups = [own for own in (ours, theirs) if len(own)]
    if not groups:
        return Contrast(coding.name, 0.0, "")
    # Bins hold equally many rows of the larger group, whatever the skew.
    larger = max(groups, key=len)
    edges: Floats = np.unique([_quantile(larger, place / _BINS) for place in range(1, _BINS)])
    by_bins = _gap(split, _binned(ours, edges), _binned(theirs, edges))
    by_order = order_gap(ours, theirs) * min(len(ours) / size, len(theirs) / others)

    low = min(_quantile(own, _TAIL) for own in groups)
    high = max(_quantile(own, 1 - _TAIL) for own in groups)
    if coding.type == "integer" and high - low < _BARS:
        edges = np.arange(math.floor(low) + 0.5, math.ceil(high), dtype=np.float64)
    else:
        steps = np.arange(1, _BARS, dtype=np.float64) / _BARS
        edges = low * (1 - steps) + high * steps
    bars = _shares(_binned(ours, edges), size), _shares(_binned(theirs, edges), others)
    words = _line_words(split, coding, ours, theirs)
    return Contrast(coding.name, max(by_bins, by_order), words, *bars)


def _line_words(split: _Split, coding: Coding, ours: Floats, theirs: Floats) -> str:
    if not len(ours):
        return ""
    if not len(theirs):
        return f"{phrases.values_in_words(coding, [ours[0]])[0]}, where the rest have none"
    own, other = ([_quantile(group, at) for at in (0.25, 0.5, 0.75)] for group in (ours, theirs))
    medians = phrases.values_in_words(coding, [own[1], other[1]])
    if split.single:
        return "{} against a median of {}".format(*medians)
    narrow, wide = sorted((own[2] - own[0], other[2] - other[0]))
    if wide > 2 * narrow and abs(own[1] - other[1]) < wide / 4:
        ends = phrases.values_in_words(coding, [own[0], own[2], other[0], other[2]])
        spans = [a if a == b else f"{a} to {b}" for a, b in (ends[:2], ends[2:])]
        return "middle half {} against {}".format(*spans)
    if own[1] == other[1]:
        means = [float((group / len(group)).sum()) for group in (ours, theirs)]
        if not math.isclose(*means):
            return "mean {} against {}".format(*phrases.values_in_words(coding, means))
    return "median {} against {}".format(*medians)


def _of_circle(
    split: _Split, coding: Coding, period: float, ours: Floats, theirs: Floats
) -> Contrast:
    from_one = not coding.origin and all(own[0] >= 1 for own in (ours, theirs) if len(own))
    groups = [_sorted(wrapped(own, period, coding.origin)) for own in (ours, theirs)]
    whole = period.is_integer() and 1 < period <= _BARS and coding.type == "integer"
    bars = int(period) if whole else _BARS
    edges = (np.arange(1, bars) - 1e-9) * (period / bars)
    own, other = (_binned(group, edges) for group in groups)

    def typical(group: Floats) -> str:
        angles = (group * (math.tau / period)).astype(np.float32)
        x, y = float(np.cos(angles).sum()), float(np.sin(angles).sum())
        if math.hypot(x, y) <= 0.2 * len(group):
            return "no one peak"
        centre = math.atan2(y, x) / math.tau % 1 * period
        words = phrases.place_in_period(coding, period, centre, from_one)
        return words if len(group) == 1 else f"around {words}"

    words = "{} against {}".format(*map(typical, groups))
    size, others = split.sizes
    return Contrast(
        coding.name, _gap(split, own, other), words, _shares(own, size), _shares(other, others)
    )


def _of_text(
    split: _Split, coding: Coding, coded: Coded, ours: Indices, theirs: Indices
) -> Contrast:
    """By whole values; where most are rare, also by how they start and by their length."""
    found = _of_levels(split, coding, coded.labels, ours, theirs, "")
    varied = coding.form == "edit" or len(coded.labels) > max(_LEVELS, len(coded) // 5)
    if split.single or not varied or not ours.any() or not theirs.any():
        return found
    starts = pc.utf8_slice_codeunits(coded.labels, 0, _START).dictionary_encode()
    own, other = _merged(values_of(starts.indices, np.int32), ours, theirs)
    by_start = _of_levels(split, coding, starts.dictionary, own, other, "starts with ")
    own, other = _merged(values_of(pc.utf8_length(coded.labels), np.int64), ours, theirs)
    means = (f"{np.arange(len(group)) @ group / group.sum():,.1f}" for group in (own, other))
    bars = np.arange(len(own)) * min(_BARS, len(own)) // len(own)
    chosen, rest = map(_shares, _merged(bars, own, other), split.sizes)
    by_length = Contrast(
        coding.name,
        _gap(split, own, other),
        "{} characters long on average, against {}".format(*means),
        chosen,
        rest,
    )
    for rival in (by_start, by_length):
        if rival.score > found.score + _NOTABLE / 2:
            found = rival
    if found.score < _NOTABLE and ours.max() * 20 <= max(len(split.chosen), 20):
        counts = np.count_nonzero(ours), np.count_nonzero(theirs)
        return Contrast(
            coding.name, found.score, "{:,} distinct values against {:,}".format(*counts)
        )
    return found


def _merged(levels: Indices, *counts: Indices) -> list[Indices]:
    return [np.bincount(levels, own).astype(np.int64) for own in counts]


def _of_levels(
    split: _Split, coding: Coding, labels: pa.Array, ours: Indices, theirs: Indices, verb: str
) -> Contrast:
    size, others = split.sizes
    if not len(labels):
        return Contrast(coding.name, 0.0, "")
    own, other = ours / size, theirs / others
    lead = np.where(ours > 0, own - other, -np.inf)
    top = int(lead.argmax())
    if not split.single and (other - own).max() > 2 * max(lead[top], _NOTABLE):
        top = int((other - own).argmax())  # What the chosen rows lack says more.
    label = quoted(labels[top].as_py())
    if not split.single:
        words = f"{verb}{label} in {percent(own[top])} against {percent(other[top])}"
    elif theirs[top]:
        words = f"{label}, like {percent(other[top])} of the rest"
    else:
        words = f"{label}, like no other row"
    shown = np.arange(len(labels))
    if coding.levels is None or len(shown) > _LEVELS:
        weights = -(own + other)
        shown = np.argpartition(weights, min(_LEVELS, len(shown)) - 1)[:_LEVELS]
        shown = shown[np.lexsort((shown, weights[shown]))]
    return Contrast(
        coding.name,
        _gap(split, ours, theirs),
        words,
        _shares(ours[shown], size),
        _shares(theirs[shown], others),
        tuple(labels[place].as_py() for place in shown),
    )
