"""The groups side by side: their typical values in the attributes that tell them apart."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from distances.columns import Coded, Floats, Indices
from distances.threads import in_parallel
from fastmapdb.analysis import phrases
from fastmapdb.analysis.distribution_gaps import level_gap
from fastmapdb.analysis.sorted_numbers import (
    binned,
    circular_mean,
    quantile,
    quantile_edges,
    sorted_finite,
)
from fastmapdb.analysis.yes_no import is_zero_or_one, yes_level
from fastmapdb.attributes.coding import Coding
from fastmapdb.attributes.legend import COLOURS
from fastmapdb.attributes.values import coded_of, wrapped
from fastmapdb.base.formatting import counted, short_percent
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.distance import ticks
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.spec import Attribute

ALL_ROWS, NO_GROUP = "All rows", "No group"
MOST_ATTRIBUTES = 8
_MOST_CLASSES = len(COLOURS)
_LEAST_GAP = 0.1  # An attribute that sets no group apart by this much is left out.
_MANY_MISSING = 0.25  # From this share up, a cell says how much of it is missing.
_LEAST_TYPICAL = 0.05  # A level with a smaller share of a group is not typical of it.
_SCORED_LEVELS, _CIRCLE_BINS = 12, 12
_TOLD_APART = 0.6  # The share of a column's distinct medians that their digits must tell apart.


@dataclass(frozen=True)
class ProfileCell:
    """A group's typical value in `words`, with a `note` such as the share of a level.

    `lean` runs from -1, far below all rows, to 1, far above. For a level it compares shares.
    """

    words: str
    note: str = ""
    lean: float = 0.0

    def __str__(self) -> str:
        return f"{self.words} ({self.note})" if self.note else self.words


@dataclass(frozen=True)
class ProfileColumn:
    """An attribute or a class, with a cell for each line. `measure` says what the cells hold."""

    name: str
    measure: str
    cells: tuple[ProfileCell, ...]
    is_class: bool = False

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.measure})"


@dataclass(frozen=True)
class GroupProfile:
    """A table of groups against the attributes that tell them apart, the most telling first.

    Attributes
    ----------
    names, sizes : tuple
        Each line's name and row count: the groups, "No group" if some rows have none, and
        "All rows".
    columns : tuple of ProfileColumn
        At most eight attributes, and then each class's rate.
    group_count : int
        How many of the lines are groups.
    """

    names: tuple[str, ...]
    sizes: tuple[int, ...]
    columns: tuple[ProfileColumn, ...]
    group_count: int

    @property
    def table(self) -> pa.Table:
        """The profile as an Arrow table, with its cells in words."""
        cells = [[str(cell) for cell in column.cells] for column in self.columns]
        headings = [column.heading for column in self.columns]
        return pa.table([self.names, self.sizes, *cells], names=["group", "rows", *headings])

    def with_sizes(self, group_sizes: Sequence[int], rows: int) -> "GroupProfile":
        """The profile of a sample, with the groups' sizes among all the table's `rows`."""
        sizes = *group_sizes, rows - sum(group_sizes)
        return replace(self, sizes=(*sizes[: len(self.sizes) - 1], rows))


@dataclass(frozen=True, eq=False)
class _Summary:
    """A column, and for each line its counts in the same bins or levels."""

    column: ProfileColumn
    counts: Sequence[Indices]


def profile_of(
    projection: Projection,
    labels: Indices,
    names: Sequence[str],
    progress: Progress = silent,
    unnamed: Collection[str] = (),
) -> GroupProfile:
    """The profile of the groups that `labels` numbers from 0, with -1 for a row in none.

    It leaves out the attributes `unnamed`.
    """
    frame, distance, class_ = projection.frame, projection.model.distance, projection.spec.class_
    lines = _lines(labels, len(names))
    sizes = tuple(map(len, lines))
    used = {term.name for term in distance.metric.terms} - {class_, *unnamed}
    codings = [attribute.coding for attribute in distance.attributes if attribute.name in used]

    def summarise(coding: Coding) -> tuple[ProfileColumn, list[float]]:
        summary = _summary(frame, coding, lines)
        return summary.column, _gaps(summary.counts, sizes)[: len(names)]

    summaries = in_parallel(summarise, codings, ticks(progress, "Profiling the groups"))
    gaps = np.array([gaps for _, gaps in summaries]).reshape(len(summaries), len(names))
    columns = [summaries[place][0] for place in _most_telling(gaps, sizes[: len(names)])]
    if class_ in frame.rows.table.column_names and class_ is not None:
        columns += [replace(column, is_class=True) for column in _classes(frame, class_, lines)]
    ungrouped = [NO_GROUP] * (len(lines) - len(names) - 1)
    return GroupProfile((*names, *ungrouped, ALL_ROWS), sizes, tuple(columns), len(names))


def class_column(projection: Projection, labels: Indices, count: int) -> ProfileColumn | None:
    """The class in one column: a rate, a median, or else each group's commonest class."""
    frame, name = projection.frame, projection.spec.class_
    if name is None or name not in frame.rows.table.column_names:
        return None
    lines = _lines(labels, count)
    columns = _classes(frame, name, lines)
    if len(columns) < 2:
        return next(iter(columns), None)
    coded = coded_of(frame.values(name), frame.rows.unparsed.get(name))
    return _level_summary(name, coded, lines).column


def _lines(labels: Indices, count: int) -> list[Indices]:
    """The rows of each group, then those in no group if there are any, then all rows."""
    ends = np.bincount(labels + 1, minlength=count + 1).cumsum()
    ungrouped, *groups = np.split(np.argsort(labels, kind="stable"), ends[:-1])
    if groups and len(ungrouped):
        groups.append(ungrouped)
    return [*groups, np.arange(len(labels))]


def _gaps(counts: Sequence[Indices], sizes: Sequence[int]) -> list[float]:
    """How far each line is from the other rows, with the missing values as one more level."""
    *groups, total = (
        np.append(line, size - line.sum()) for line, size in zip(counts, sizes, strict=True)
    )
    return [level_gap(group, total - group) for group in groups]


def _most_telling(gaps: Floats, sizes: Sequence[int]) -> list[int]:
    """The attributes to show, given their gaps by group. Each group's best comes first."""
    ranked: list[int] = np.argsort(-(gaps @ np.sqrt(sizes)), kind="stable").tolist()
    telling = [place for place in ranked if gaps[place].max(initial=0) >= _LEAST_GAP]
    if not telling:
        return ranked[:MOST_ATTRIBUTES]
    best = [telling[place] for place in gaps[telling].argmax(axis=0)]
    chosen = list(dict.fromkeys([telling[0], *best, *telling]))[:MOST_ATTRIBUTES]
    return [place for place in telling if place in chosen]


def _summary(frame: Frame, coding: Coding, lines: Sequence[Indices]) -> _Summary:
    """Numbers are given as they were read, without a transform."""
    if not coding.is_number:
        coded = frame.encoded(coding)
        assert isinstance(coded, Coded)
        return _level_summary(coding.name, coded, lines)
    plain = frame.coding(coding.name, coding.kind, Attribute())
    numbers = np.asarray(frame.encoded(plain))
    groups = [sorted_finite(numbers[rows]) for rows in lines]
    if is_zero_or_one(plain, groups[-1]):
        counts = [binned(group, np.array([0.5])) for group in groups]
        return _Summary(_rates(coding.name, "rate", counts, 1, lines), counts)
    if coding.period is None or coding.logged:
        edges = quantile_edges(groups[-1]) if len(groups[-1]) else groups[-1]
        measure, cells = _middles(frame, plain, groups)
        counts = [binned(group, edges) for group in groups]
    else:
        measure, (cells, counts) = "around", _centres(plain, coding.period, groups)
    noted = _noting_missing(cells, map(len, groups), lines)
    return _Summary(ProfileColumn(coding.name, measure, noted), counts)


def _middles(
    frame: Frame, coding: Coding, groups: Sequence[Floats]
) -> tuple[str, list[ProfileCell]]:
    """The medians, or the means where every median is the same."""
    everything = groups[-1]
    filled = [place for place, group in enumerate(groups) if len(group)]
    cells = [ProfileCell(phrases.MISSING)] * len(groups)
    if not filled:
        return "median", cells
    measure, middles = "median", [quantile(groups[place], 0.5) for place in filled]
    if len(filled) > 2 and len(set(middles)) == 1 and everything[0] < everything[-1]:
        measure = "mean"
        middles = [float((groups[place] / len(groups[place])).sum()) for place in filled]
        scale = float(np.abs(everything).max())  # The squares of huge numbers would overflow.
        scaled = np.array(middles) / scale
        leans = (scaled - scaled[-1]) / (2 * (everything / scale).std())
    else:
        ranks = everything.searchsorted(middles) + everything.searchsorted(middles, "right")
        leans = (ranks - ranks[-1]) / len(everything)
    words = phrases.values_in_words(frame, coding, middles, _TOLD_APART)
    for place, middle, lean in zip(filled, words, leans.clip(-1, 1).tolist(), strict=True):
        cells[place] = ProfileCell(middle, lean=lean)
    return measure, cells


def _centres(
    coding: Coding, period: float, groups: Sequence[Floats]
) -> tuple[list[ProfileCell], list[Indices]]:
    """Each line's circular mean, and its counts in bins round the period."""
    from_one = not coding.origin and bool(np.all(groups[-1][:1] >= 1))
    edges = (np.arange(1, _CIRCLE_BINS) - 1e-9) * (period / _CIRCLE_BINS)
    groups = [sorted_finite(wrapped(group, period, coding.origin)) for group in groups]
    counts = [binned(group, edges) for group in groups]
    cells = []
    for group, line in zip(groups, counts, strict=True):
        if (centre := circular_mean(group, period)) is None:
            cells.append(ProfileCell(phrases.NO_PEAK))
        else:
            words = phrases.place_in_period(coding, period, centre, from_one)
            cells.append(ProfileCell(words, lean=level_gap(line, counts[-1] - line)))
    return cells, counts


def _level_summary(name: str, coded: Coded, lines: Sequence[Indices]) -> _Summary:
    """The rate of a yes, or else each line's commonest level."""
    if (yes := yes_level(coded.labels)) is not None:
        counts = [coded[rows].counts() for rows in lines]
        return _Summary(_rates(name, "rate", counts, yes, lines), counts)
    totals, cells = coded.counts(), []
    shown = set(np.argsort(-totals, kind="stable")[:_SCORED_LEVELS].tolist())
    for rows in lines:
        line = coded[rows].counts()
        missing = 1 - line.sum() / max(len(rows), 1)
        if missing > 0.5:
            overall = 1 - totals.sum() / len(coded)
            cells.append(
                ProfileCell(phrases.MISSING, short_percent(missing), _lean(missing, overall))
            )
        elif line.max() == 1 and line.sum() > 2:
            cells.append(ProfileCell("all differ"))
        elif line.max() < _LEAST_TYPICAL * len(rows):
            cells.append(ProfileCell("varied", counted(int((line > 0).sum()), "value")))
        else:
            top = int(line.argmax())
            shown.add(top)
            share, label = line[top] / len(rows), phrases.shortened(coded.labels[top].as_py())
            lean = _lean(share, totals[top] / len(coded))
            cells.append(ProfileCell(label or '""', short_percent(share), lean))
    # Rare levels count as one, since a difference among them would not show in the cells.
    merged = np.zeros(len(totals) + 1, np.int64)
    merged[:-1] = 1
    merged[sorted(shown)] = np.arange(len(shown)) + 2
    counts = [
        np.bincount(merged[coded.codes[rows]], minlength=len(shown) + 2)[1:] for rows in lines
    ]
    return _Summary(ProfileColumn(name, "commonest", tuple(cells)), counts)


def _classes(frame: Frame, name: str, lines: Sequence[Indices]) -> list[ProfileColumn]:
    """The rate of each of the commonest classes. A class of many numbers has a median instead."""
    if frame.column(name).type == "other":
        return []
    coding = frame.evidence(name).coding
    coded = coded_of(frame.values(name), frame.rows.unparsed.get(name))
    if yes_level(coded.labels) is not None or (
        coding.is_number and len(coded.labels) > _MOST_CLASSES
    ):
        return [_summary(frame, coding, lines).column]
    counts = [coded[rows].counts() for rows in lines]
    levels = np.argsort(-counts[-1], kind="stable")[:_MOST_CLASSES].tolist()
    labels: dict[int, str] = {level: coded.labels[level].as_py() for level in levels}
    if coding.is_number:
        numbers = np.asarray(frame.encoded(coding))
        levels.sort(key=lambda level: numbers[(coded.codes == level).argmax()])
    return [_rates(name, phrases.quoted(labels[level]), counts, level, lines) for level in levels]


def _rates(
    name: str, measure: str, counts: Sequence[Indices], level: int, lines: Sequence[Indices]
) -> ProfileColumn:
    """A level's share of the rows that have a value."""
    present = [int(line.sum()) for line in counts]
    rates = [line[level] / max(size, 1) for line, size in zip(counts, present, strict=True)]
    cells = [ProfileCell(short_percent(rate), lean=_lean(rate, rates[-1])) for rate in rates]
    return ProfileColumn(name, measure, _noting_missing(cells, present, lines))


def _noting_missing(
    cells: Sequence[ProfileCell], present: Iterable[int], lines: Sequence[Indices]
) -> tuple[ProfileCell, ...]:
    noted = []
    for cell, count, rows in zip(cells, present, lines, strict=True):
        if not count:
            noted.append(ProfileCell(phrases.MISSING))
        elif (missing := 1 - count / len(rows)) >= _MANY_MISSING:
            noted.append(replace(cell, note=f"{short_percent(missing)} missing"))
        else:
            noted.append(cell)
    return tuple(noted)


def _lean(share: float, overall: float) -> float:
    """Cohen's h between two shares, scaled so that 100% against 50% is 1."""
    angle = math.asin(math.sqrt(share)) - math.asin(math.sqrt(overall))
    return min(max(angle / (math.pi / 4), -1.0), 1.0)
