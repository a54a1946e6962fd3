"""Ticks at round numbers, amounts and dates, as many as the axis has room for."""

import math
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullLocator

from fastmapdb.base.formatting import format_ticks, with_currency
from fastmapdb.base.units import DAY
from fastmapdb.plots.quantity import EPOCH, MONDAY, Quantity

_MONTH = 365.25 * DAY / 12
_FIRST, _LAST = -62_135_596_800, 253_402_300_799  # The years 1 to 9999.
_SECONDS = (
    *(0.001, 0.01, 0.05, 0.2, 1, 2, 5, 15, 30),
    *(60 * minutes for minutes in (1, 2, 5, 15, 30, 60, 120, 180, 360, 720)),
    *(DAY * days for days in (1, 2, 7, 14)),
)
_MONTHS = (1, 2, 3, 6, *(12 * step * 10**power for power in range(4) for step in (1, 2, 5)))
_LETTER, _GAP = 6.0, 12.0  # Points: a digit's width, and the least room between two labels.


def tick(axis: Axis, quantity: Quantity) -> None:
    """Tick `axis` for `quantity`, also after it is zoomed or resized."""
    axis.set_major_locator(_RoundLocator(quantity))
    axis.set_major_formatter(TickLabels(quantity))
    axis.set_minor_locator(NullLocator())


def round_places(quantity: Quantity, low: float, high: float, most: int) -> list[float]:
    """About `most` round values from `low` to `high`, for a scale that is drawn by hand."""
    places = _RoundLocator(quantity).between(low, high, most, log=False)
    return [float(place) for place in places if low <= place <= high]


class TickLabels(Formatter):
    """Whole values, with no offset or factor to be read off elsewhere."""

    def __init__(self, quantity: Quantity) -> None:
        self._quantity = quantity

    def __call__(self, x: float, pos: int | None = None) -> str:
        if self._quantity.type == "date":
            return str(self._quantity.plain(round(x))).replace("T", " ")
        [label] = format_ticks([float(f"{x:.12g}")], self._quantity.type == "money")
        return with_currency(label, self._quantity.currency)

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        money = self._quantity.type == "money"
        if not len(values):
            return []
        if self._quantity.type == "date":
            return _date_labels(values)
        if isinstance(self.axis, Axis) and self.axis.get_scale() != "linear":
            labels = [format_ticks([value], money, max(values) >= 1e4)[0] for value in values]
        else:
            labels = format_ticks(values, money)
        return [with_currency(label, self._quantity.currency) for label in labels]


class _RoundLocator(Locator):
    def __init__(self, quantity: Quantity) -> None:
        self._quantity = quantity

    def __call__(self) -> Any:
        axis = self.axis
        assert isinstance(axis, Axis)
        low, high = sorted(map(float, axis.get_view_interval()))
        across = axis is not axis.axes.yaxis
        box = axis.axes.bbox
        points = (box.width if across else box.height) * 72 / axis.axes.figure.dpi
        for most in range(int(np.clip(points / (56 if across else 36), 2, 10)), 0, -1):
            places = self.between(low, high, most, axis.get_scale() == "log")
            places = [float(place) for place in places if low <= place <= high]
            if not across or len(places) < 2:
                break
            labels = axis.get_major_formatter().format_ticks(places)
            widths = np.array([max(map(len, label.splitlines())) for label in labels]) * _LETTER
            shown = axis.get_transform().transform(np.array([low, high, *places]))
            pitch = points * np.diff(shown[2:]).min() / (shown[1] - shown[0])
            if (widths[1:] + widths[:-1]).max() / 2 + _GAP <= pitch:
                break
        return np.array(places)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if isinstance(self.axis, Axis) and self.axis.get_scale() == "log":
            from matplotlib.ticker import LogLocator

            logs = LogLocator()
            logs.set_axis(self.axis)
            return logs.nonsingular(v0, v1)
        if v0 == v1 and math.isfinite(v0):
            half = DAY if self._quantity.type == "date" else max(0.5, abs(v0) * 1e-9)
            return v0 - half, v1 + half
        return super().nonsingular(v0, v1)

    def between(self, low: float, high: float, most: int, log: bool) -> list[float]:
        if self._quantity.type == "date":
            return _date_ticks(max(low, _FIRST), min(high, _LAST), most, self._quantity.whole)
        if log and 0 < low < high / 8:
            first, last = math.floor(math.log10(low)), math.floor(math.log10(high))
            decades = math.log10(high) - math.log10(low)
            leads = (
                (1, 2, 5) if decades * 3 <= most + 1 else (1, 3) if decades * 2 < most + 2 else (1,)
            )
            stride = math.ceil(decades / (most + 1))
            powers = range(first - first % stride, last + 1, stride)
            return [float(f"{lead}e{power}") for power in powers for lead in leads]
        rounded = MaxNLocator(most, steps=[1, 2, 5, 10], integer=self._quantity.whole)
        return sorted(set(map(float, rounded.tick_values(low, high))))


def _date_ticks(low: float, high: float, most: int, whole_days: bool) -> list[float]:
    if low >= high:
        return []
    least = max((high - low) / (most + 1), DAY if whole_days and high - low >= DAY else 0)
    for step in _SECONDS:
        if step >= least:
            start = MONDAY if step >= 7 * DAY else 0
            first, last = math.ceil((low - start) / step), math.floor((high - start) / step)
            return [start + step * count for count in range(first, last + 1)]
    months = next((step for step in _MONTHS if step * _MONTH >= least), _MONTHS[-1])
    first, last = (1970 * 12 + int(end // _MONTH) for end in (low, high))
    counts = np.arange(first - first % months - months, last + 2, months) - 1970 * 12
    return list(counts.astype("datetime64[M]").astype("datetime64[s]").astype(np.int64) * 1.0)


def _date_labels(values: Sequence[float]) -> list[str]:
    """Two lines each: what changes, and under it the year or the day where that is new."""
    moments = [EPOCH + timedelta(seconds=round(min(max(v, _FIRST), _LAST), 3)) for v in values]
    if any(value % DAY for value in values):
        finest = "milliseconds" if any(moment.microsecond for moment in moments) else "seconds"
        finest = finest if any(value % 60 for value in values) else "minutes"
        pairs = [(m.time().isoformat(finest), f"{m.day} {m:%b} {m.year}") for m in moments]
    elif any(moment.day > 1 for moment in moments):
        pairs = [(f"{moment.day} {moment:%b}", str(moment.year)) for moment in moments]
    elif any(moment.month > 1 for moment in moments):
        pairs = [(f"{moment:%b}", str(moment.year)) for moment in moments]
    else:
        return [str(moment.year) for moment in moments]
    return [
        fine if place and coarse == pairs[place - 1][1] else f"{fine}\n{coarse}"
        for place, (fine, coarse) in enumerate(pairs)
    ]
