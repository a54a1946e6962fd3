"""Choosing edges that read well: round numbers, whole numbers, calendar units and powers of 10."""

import math

import numpy as np
from numpy.typing import NDArray

from fastmapdb.base.units import DAY
from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.central_range import CentralRange
from fastmapdb.plots.quantity import MONDAY, Quantity

MOST_AUTOMATIC = 100

_MONTH = 2_629_746
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200)
_MONTH_STEPS = (1, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 2400, 6000, 12_000, 24_000)


def automatic_edges(bulk: CentralRange, quantity: Quantity) -> NDArray[np.float64]:
    """Round edges around the bulk, about as far apart as `numpy.histogram` would put them."""
    low, high, span = bulk.low, bulk.high, bulk.high - bulk.low
    wanted = math.log2(max(bulk.rows, 16)) + 1  # Sturges, or Freedman and Diaconis if finer.
    if bulk.iqr:
        wanted = max(wanted, span / (2 * bulk.iqr) * bulk.rows ** (1 / 3))
    even = Bins.over(low, high, math.ceil(min(wanted, MOST_AUTOMATIC * 0.6)))
    if even.count == 1 or span < 1e-290:
        return even.edges
    if quantity.type == "date" and even.width >= 1:
        return _calendar_edges(low, high, max(even.width, DAY * quantity.whole))
    if quantity.whole and span <= 30:
        return _multiples(low, high, 1, beyond=True)
    power = math.floor(math.log10(even.width))
    digit = min((1, 2, 5, 10), key=lambda lead: abs(math.log(lead * 10.0**power / even.width)))
    if quantity.whole:
        return _multiples(low, high, digit * 10.0**power if power >= 0 else 1, beyond=True)
    step = digit * 10.0**power
    places = range(math.floor(low / step) - 1, math.ceil(high / step) + 2)
    return _around(np.array([float(f"{place * digit}e{power}") for place in places]), low, high)


def logarithmic_edges(low: float, high: float, rows: int, whole: bool) -> NDArray[np.float64]:
    """Edges in equal ratios that fall on the powers of ten."""
    start, end = math.log10(low), math.log10(high)
    wanted = min(max(8, 2 * rows ** (1 / 3)), MOST_AUTOMATIC / 2)
    if end - start < 0.5:
        return geometric_edges(low, high, int(wanted))
    steps = (0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 20)
    step = min(steps, key=lambda step: abs(math.log(step * wanted / (end - start))))
    powers = np.arange(math.floor(start / step) - 1, math.ceil(end / step) + 2) * step
    edges = np.array([float(f"{10 ** float(min(power, 308.25)):.12g}") for power in powers])
    edges = np.ceil(edges) if whole else edges  # Or some bins could hold no whole number.
    return _around(edges[edges > 0], low, high, beyond=whole)


def geometric_edges(low: float, high: float, count: int) -> NDArray[np.float64]:
    """`count` bins in equal ratios, from `low` to `high`."""
    return np.unique(np.geomspace(low, high, count + 1) if low < high else [low / 2, low * 2])


def _calendar_edges(low: float, high: float, width: float) -> NDArray[np.float64]:
    steps = (*_CLOCK_STEPS, DAY, 2 * DAY, 7 * DAY, *(months * _MONTH for months in _MONTH_STEPS))
    fitting = [step for step in steps if (high - low) / step <= MOST_AUTOMATIC - 4] or steps[-1:]
    step = min(fitting, key=lambda step: abs(math.log(step / width)))
    if step < _MONTH:
        start = MONDAY if step == 7 * DAY else 0
        return start + _multiples(low - start, high - start, step, beyond=True)
    months, zero = step // _MONTH, 1970 * 12
    first = (math.floor(low / _MONTH) + zero - 1) // months * months - zero
    starts = np.arange(first, math.ceil(high / _MONTH) + months + 2, months).astype("M8[M]")
    return _around(starts.astype("M8[s]").astype(np.float64), low, high, beyond=True)


def _multiples(low: float, high: float, step: float, beyond: bool) -> NDArray[np.float64]:
    places = np.arange(math.floor(low / step) - 1, math.ceil(high / step) + 2, dtype=np.float64)
    return _around(places * step, low, high, beyond)


def _around(
    edges: NDArray[np.float64], low: float, high: float, beyond: bool = False
) -> NDArray[np.float64]:
    """The fewest edges that span a range. With `beyond`, the last edge lies above `high`."""
    edges = np.unique(edges)
    first = max(0, int(np.searchsorted(edges, low, "right")) - 1)
    last = int(np.searchsorted(edges, high, "right" if beyond else "left"))
    return edges[first : last + 1]
