"""What sets some rows apart from the rest, one column at a time and counting every row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike, NDArray

from distances.buffers import text_array, values_of
from distances.columns import Coded, Floats, Indices
from distances.threads import in_parallel
from fastmapdb.analysis import phrases
from fastmapdb.analysis.distribution_gaps import level_gap, order_gap
from fastmapdb.analysis.phrases import quoted
from fastmapdb.analysis.row_arguments import mask_of
from fastmapdb.analysis.sorted_numbers import (
    binned,
    circular_mean,
    quantile,
    quantile_edges,
    sorted_finite,
)
from fastmapdb.analysis.yes_no import is_zero_or_one, yes_level
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.selection import COUNTER, IDENTIFIER, reason_to_leave_out
from fastmapdb.attributes.values import wrapped
from fastmapdb.attributes.wording import MOSTLY, column_title, counted_rows, level_words, summary_of
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import percent
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Attribute

_BARS, _LEVELS = 24, 12
_TAIL = 0.01  # The bars span all but this share at each end of a group; the end bars hold it.
_NOTABLE = 0.1  # A gap between the shares of missing values that earns a mention.
_START = 3  # Characters.


@dataclass(frozen=True)
class Contrast:
    """How one column differs between the chosen rows and the rest.

    `score` runs from 0, no more than by chance, to 1, with nothing in common. `chosen` and `rest`
    are each group's shares in the same bars, which stand for `levels` or else for equal ranges.
    `title` is the column in words, such as "number of invoices" for the `name` "Invoice.count".
    """

    name: str
    score: float
    words: str
    chosen: tuple[float, ...] = ()
    rest: tuple[float, ...] = ()
    levels: tuple[str, ...] = ()
    in_distance: bool = False
    title: str = ""

    def __str__(self) -> str:
        return f"{self.title or self.name}: {self.words}"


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
    codings = {attribute.name: attribute.coding for attribute in distance.attributes}
    used = {term.name for term in distance.metric.terms}

    def compare(name: str) -> Contrast:
        contrast = _contrast(split, codings.get(name) or _default_coding(frame, name))
        if split.single and contrast.score and name not in used and _is_row_number(frame, name):
            contrast = replace(contrast, score=0.0)  # Being among the first rows explains nothing.
        return replace(contrast, in_distance=name in used, title=column_title(frame.column(name)))

    names = [name for name in frame.rows.table.column_names if frame.column(name).type != "other"]
    contrasts = in_parallel(compare, names, ticks(progress, "Comparing columns"))
    return sorted(contrasts, key=lambda contrast: (-contrast.score, not contrast.in_distance))


def _is_row_number(frame: Frame, name: str) -> bool:
    column = frame.column(name)
    reason = column.type != "text" and reason_to_leave_out(column, frame.evidence(name), None)
    return reason in (IDENTIFIER, COUNTER)


def _default_coding(frame: Frame, name: str) -> Coding:
    if frame.column(name).type == "money":
        return frame.coding(name, "currency", Attribute())
    return frame.evidence(name).coding


def _contrast(split: _Split, coding: Coding) -> Contrast:
    """Numbers are compared as they were read, without a transform."""
    if not coding.is_number:
        coded = split.frame.encoded(coding)
        assert isinstance(coded, Coded)
        chosen_counts = coded[split.chosen].counts()
        rest_counts = coded.counts() - chosen_counts
        contrast = _text_contrast(split, coding, coded, chosen_counts, rest_counts)
        return _with_missing(contrast, split, int(chosen_counts.sum()), int(rest_counts.sum()))
    plain = split.frame.coding(coding.name, coding.kind, Attribute())
    numbers = np.asarray(split.frame.encoded(plain))
    chosen, rest = sorted_finite(numbers[split.chosen]), sorted_finite(numbers[split.others])
    is_tally = summary_of(split.frame.column(coding.name)) in ("count", "share")
    if not is_tally and is_zero_or_one(plain, chosen, rest):
        chosen_counts, rest_counts = (binned(group, np.array([0.5])) for group in (chosen, rest))
        labels = text_array(("0", "1"))
        contrast = _level_contrast(split, plain, labels, chosen_counts, rest_counts, "")
    elif coding.period is None or coding.logged:
        contrast = _line_contrast(split, plain, chosen, rest)
    else:
        contrast = _circle_contrast(split, plain, coding.period, chosen, rest)
    return _with_missing(contrast, split, len(chosen), len(rest))


def _with_missing(
    contrast: Contrast, split: _Split, chosen_present: int, rest_present: int
) -> Contrast:
    """`contrast`, which describes the values present, with a word on the missing ones."""
    size, others = split.sizes
    chosen_missing, rest_missing = 1 - chosen_present / size, 1 - rest_present / others
    words = f"missing in {percent(chosen_missing)} against {percent(rest_missing)}"
    if split.single:
        words = (
            contrast.words
            if chosen_present
            else f"missing, like {percent(rest_missing)} of the rest"
        )
    elif chosen_present and rest_present:
        gap = abs(chosen_missing - rest_missing)
        if gap < _NOTABLE:
            words = contrast.words
        else:
            leads = gap > contrast.score / 2
            words = f"{words}; {contrast.words}" if leads else f"{contrast.words}; {words}"
    return replace(contrast, words=words)


def _gap(split: _Split, chosen: Indices, rest: Indices) -> float:
    """The gap between two groups' counts, with the missing values as one more level."""
    size, others = split.sizes
    return level_gap(np.append(chosen, size - chosen.sum()), np.append(rest, others - rest.sum()))


def _shares(counts: Indices, size: int) -> tuple[float, ...]:
    return tuple((counts / size).tolist())


def _line_contrast(split: _Split, coding: Coding, chosen: Floats, rest: Floats) -> Contrast:
    size, others = split.sizes
    groups = [group for group in (chosen, rest) if len(group)]
    if not groups:
        return Contrast(coding.name, 0.0, "")
    edges = quantile_edges(max(groups, key=len))
    by_bins = _gap(split, binned(chosen, edges), binned(rest, edges))
    by_order = order_gap(chosen, rest) * min(len(chosen) / size, len(rest) / others)

    low = min(quantile(group, _TAIL) for group in groups)
    high = max(quantile(group, 1 - _TAIL) for group in groups)
    if coding.type == "integer" and high - low < _BARS:
        edges = np.arange(math.floor(low) + 0.5, math.ceil(high), dtype=np.float64)
    else:
        steps = np.arange(1, _BARS, dtype=np.float64) / _BARS
        edges = low * (1 - steps) + high * steps
    bars = _shares(binned(chosen, edges), size), _shares(binned(rest, edges), others)
    words = _line_words(split, coding, chosen, rest)
    return Contrast(coding.name, max(by_bins, by_order), words, *bars)


def _line_words(split: _Split, coding: Coding, chosen: Floats, rest: Floats) -> str:
    if not len(chosen):
        return ""
    column = split.frame.column(coding.name)
    derived, summary = column.derived, summary_of(column)

    def in_words(values: Sequence[float]) -> list[str]:
        if summary == "share":
            return [percent(value) for value in values]
        return phrases.values_in_words(split.frame, coding, values)

    def with_noun(amount: str) -> str:
        return counted_rows(derived, amount) if derived and summary == "count" else amount

    if not len(rest):
        return f"{with_noun(in_words([chosen[0]])[0])}, where the rest have none"
    (low, median, high), (rest_low, rest_median, rest_high) = (
        [quantile(group, share) for share in (0.25, 0.5, 0.75)] for group in (chosen, rest)
    )
    ours, theirs = in_words([median, rest_median])
    is_mostly = summary == "share" and median > MOSTLY >= rest_median
    lead = f"mostly {phrases.shortened(level_words(derived))}, " if derived and is_mostly else ""
    if split.single:
        return f"{lead}{with_noun(ours)} against a median of {theirs}"
    narrow, wide = sorted((high - low, rest_high - rest_low))
    if wide > 2 * narrow and abs(median - rest_median) < wide / 4:
        ends = in_words([low, high, rest_low, rest_high])
        spans = [a if a == b else f"{a} to {b}" for a, b in (ends[:2], ends[2:])]
        return f"middle half {with_noun(spans[0])} against {spans[1]}"
    if median == rest_median:
        means = [float((group / len(group)).sum()) for group in (chosen, rest)]
        if not math.isclose(*means):
            our_mean, their_mean = in_words(means)
            return f"mean {with_noun(our_mean)} against {their_mean}"
    return f"{lead}median {with_noun(ours)} against {theirs}"


def _circle_contrast(
    split: _Split, coding: Coding, period: float, chosen: Floats, rest: Floats
) -> Contrast:
    from_one = not coding.origin and all(group[0] >= 1 for group in (chosen, rest) if len(group))
    groups = [sorted_finite(wrapped(group, period, coding.origin)) for group in (chosen, rest)]
    whole = period.is_integer() and 1 < period <= _BARS and coding.type == "integer"
    bars = int(period) if whole else _BARS
    edges = (np.arange(1, bars) - 1e-9) * (period / bars)
    counts = [binned(group, edges) for group in groups]

    def typical(group: Floats) -> str:
        if (centre := circular_mean(group, period)) is None:
            return phrases.NO_PEAK
        words = phrases.place_in_period(coding, period, centre, from_one)
        return words if len(group) == 1 else f"around {words}"

    words = "{} against {}".format(*map(typical, groups))
    chosen_bars, rest_bars = map(_shares, counts, split.sizes)
    return Contrast(coding.name, _gap(split, *counts), words, chosen_bars, rest_bars)


def _text_contrast(
    split: _Split, coding: Coding, coded: Coded, chosen: Indices, rest: Indices
) -> Contrast:
    """By whole values; where most are rare, also by how they start and by their length."""
    contrast = _level_contrast(split, coding, coded.labels, chosen, rest, "")
    varied = coding.form == "edit" or len(coded.labels) > max(_LEVELS, len(coded) // 5)
    if split.single or not varied or not chosen.any() or not rest.any():
        return contrast
    starts = pc.utf8_slice_codeunits(coded.labels, 0, _START).dictionary_encode()
    chosen_starts, rest_starts = _merged(values_of(starts.indices, np.int32), chosen, rest)
    by_start = _level_contrast(
        split, coding, starts.dictionary, chosen_starts, rest_starts, "starts with "
    )
    lengths = _merged(values_of(pc.utf8_length(coded.labels), np.int64), chosen, rest)
    means = (f"{np.arange(len(group)) @ group / group.sum():,.1f}" for group in lengths)
    bars = np.arange(len(lengths[0])) * min(_BARS, len(lengths[0])) // len(lengths[0])
    chosen_bars, rest_bars = map(_shares, _merged(bars, *lengths), split.sizes)
    words = "{} characters long on average, against {}".format(*means)
    by_length = Contrast(coding.name, _gap(split, *lengths), words, chosen_bars, rest_bars)
    for rival in (by_start, by_length):
        if rival.score > contrast.score + _NOTABLE / 2:
            contrast = rival
    if contrast.score < _NOTABLE and chosen.max() * 20 <= max(len(split.chosen), 20):
        counts = np.count_nonzero(chosen), np.count_nonzero(rest)
        return Contrast(
            coding.name, contrast.score, "{:,} distinct values against {:,}".format(*counts)
        )
    return contrast


def _merged(levels: Indices, *counts: Indices) -> list[Indices]:
    return [np.bincount(levels, group).astype(np.int64) for group in counts]


def _level_contrast(
    split: _Split, coding: Coding, labels: pa.Array, chosen: Indices, rest: Indices, verb: str
) -> Contrast:
    size, others = split.sizes
    if not len(labels):
        return Contrast(coding.name, 0.0, "")
    chosen_shares, rest_shares = chosen / size, rest / others
    lead = np.where(chosen > 0, chosen_shares - rest_shares, -np.inf)
    top = int(lead.argmax())
    if not split.single and (rest_shares - chosen_shares).max() > 2 * max(lead[top], _NOTABLE):
        top = int((rest_shares - chosen_shares).argmax())  # What the chosen rows lack says more.
    label = quoted(labels[top].as_py())
    yes = None if verb else yes_level(labels)
    if yes is not None and not split.single and chosen.any() and rest.any():
        rates = (percent(counts[yes] / counts.sum()) for counts in (chosen, rest))
        answer = labels[yes].as_py()
        words = "{} {} against {}".format(
            "rate" if answer == "1" else f"{quoted(answer)} in", *rates
        )
    elif not split.single:
        words = (
            f"{verb}{label} in {percent(chosen_shares[top])} against {percent(rest_shares[top])}"
        )
    elif rest[top]:
        words = f"{label}, like {percent(rest_shares[top])} of the rest"
    else:
        words = f"{label}, like no other row"
    shown = np.arange(len(labels))
    if coding.levels is None or len(shown) > _LEVELS:
        weights = -(chosen_shares + rest_shares)
        shown = np.argpartition(weights, min(_LEVELS, len(shown)) - 1)[:_LEVELS]
        shown = shown[np.lexsort((shown, weights[shown]))]
    return Contrast(
        coding.name,
        _gap(split, chosen, rest),
        words,
        _shares(chosen[shown], size),
        _shares(rest[shown], others),
        tuple(labels[place].as_py() for place in shown),
    )
