"""The count, extremes, mean and deviation of a column of numbers, in one pass over memory."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import carray

from distances.buffers import read_only
from distances.columns import Floats
from distances.jit import kernel, pointer

_BLOCK = 2048
_MAGNITUDE = np.int64(0x7FFF_FFFF_FFFF_FFFF)


@dataclass(frozen=True)
class Moments:
    """Statistics of the finite values; all 0 where there are none. `std` divides by n."""

    count: int = 0
    low: float = 0.0
    high: float = 0.0
    mean: float = 0.0
    std: float = 0.0
    extreme_rows: tuple[int, ...] = ()


def moments_of(values: Floats) -> Moments:
    """The moments of `values`, summed in blocks of a fixed size and so repeatable."""
    values = read_only(np.require(values, np.float64, ["C", "A"]))
    count, low_block, high_block, mean, squares = _moments(values)
    if count == 0:
        return Moments()
    lowest, highest = (
        start
        + int(find(np.nan_to_num(values[start : start + _BLOCK], True, ignored, ignored, ignored)))
        for start, find, ignored in (
            (low_block, np.argmin, np.inf),
            (high_block, np.argmax, -np.inf),
        )
    )
    low, high, std = float(values[lowest]), float(values[highest]), math.sqrt(abs(squares) / count)
    size = max(abs(low), abs(high))
    if low < high and not 1e-100 < size < 1e100:
        # The squares left the range of floats, so take them in other units.
        unit = math.ldexp(1.0, math.frexp(size)[1] - 1)
        scaled = moments_of(values / unit)
        mean, std = scaled.mean * unit, scaled.std * unit
    return Moments(count, low, high, mean, std, (lowest, highest))


@kernel()
def _exact_difference(value: float, centre: float) -> float:
    """A subtraction in a kernel of its own, so that the caller's fast-math cannot reorder it."""
    return value - centre


@kernel("reassoc", "contract")
def _block_sums(values: Floats, size: int) -> tuple[float, float, Any, Any]:
    """Σ(x - first), Σ(x - first)², and the extremes as integers that sort like the floats.

    One loop does all four, so that the arithmetic overlaps the wait for memory.
    """
    bits = carray(pointer(values.ctypes.data), size, np.int64)
    first, total, squares = values[0], 0.0, 0.0
    low, high = _MAGNITUDE, ~_MAGNITUDE
    for i in range(size):
        step = _exact_difference(values[i], first)
        total += step
        squares += step * step
        key = bits[i] ^ ((bits[i] >> 63) & _MAGNITUDE)
        low, high = min(low, key), max(high, key)
    return total, squares, low, high


@kernel()
def _moments(values: Floats) -> tuple[int, int, int, float, float]:
    """The count, the starts of the blocks that hold the extremes, the mean and Σ(x - mean)²."""
    shift = 0.0
    for value in values:
        if abs(value) < math.inf:
            shift = value  # Differences from a real value are exact, however large the offset.
            break
    finite = np.empty(_BLOCK)
    count, mean, squares = 0, 0.0, 0.0
    low, high, low_block, high_block = _MAGNITUDE, ~_MAGNITUDE, 0, 0
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        size, first = len(block), block[0]
        total, about_first, least, greatest = _block_sums(block, size)
        if not abs(total) < math.inf:
            size = 0
            for value in block:
                finite[size] = value
                size += abs(value) < math.inf
            if size == 0:
                continue
            first = finite[0]
            total, about_first, least, greatest = _block_sums(finite, size)
        if least < low:
            low, low_block = least, start
        if greatest > high:
            high, high_block = greatest, start
        # Chan's update merges the block's mean and squares with those so far.
        step, share = first - shift + total / size - mean, size / (count + size)
        squares += about_first - total * (total / size) + step * step * count * share
        mean += step * share
        count += size
    return count, low_block, high_block, shift + mean, squares
