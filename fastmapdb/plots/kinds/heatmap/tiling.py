"""A plane tiled with cells of different sizes.

Each axis is cut once, into pixels, and a cell is a rectangle of whole pixels. A row's pixel is
the same in every query, so the row is in exactly one cell at every depth.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from sqlglot import exp

from fastmapdb.plots.counting.bins import Bins
from fastmapdb.plots.counting.plane import AxisRange, Plane
from fastmapdb.plots.scope import Scope
from fastmapdb.sources.sql.statement import (
    Sql,
    constant,
)

_MOST_PIXELS = 1024

CountParts: TypeAlias = Callable[["Tiling", Sequence[int]], NDArray[np.int64]]
"""Counts the rows of some cells, in heaps that each have one class and lie in one part of a cell.

It gives four arrays: each heap's class, its rows, and its first and last pixel.
"""


@dataclass(frozen=True)
class PixelAxis:
    """An axis in pixels. Each depth cuts every part of the one before into `fold`."""

    side: AxisRange
    pixels: Bins
    fold: int

    @classmethod
    def along(cls, side: AxisRange, fold: int) -> "PixelAxis":
        even = fold
        while even * fold <= _MOST_PIXELS:
            even *= fold
        return cls(side, side.bins(None, _MOST_PIXELS // even * even), fold)

    @property
    def tells_values_apart(self) -> bool:
        """Whether a pixel can hold only one value."""
        whole = self.side.quantity.whole and self.pixels.width == self.side.quantity.unit
        return whole or self.side.low == self.side.high

    def parts(self, depth: int) -> int:
        return min(int(self.fold**depth), self.pixels.count)

    def cuts(self, depth: int, start: int, end: int) -> NDArray[np.int64]:
        """The pixels at which the parts of a depth start or end, from `start` to `end`."""
        parts, count = self.parts(depth), self.pixels.count
        return -(-np.arange(start * parts // count, end * parts // count + 1) * count // parts)

    def pixel(self, scope: Scope) -> Sql:
        return self.pixels.index(scope, scope.number(self.side.quantity.name))

    def part(self, scope: Scope, pixel: Sql, depth: int) -> Sql:
        """⌊pixel × parts / pixels⌋, nudged so that rounding cannot decide it."""
        parts, count = self.parts(depth), self.pixels.count
        if parts == count:
            return pixel
        nudged = exp.Paren(this=pixel + scope.double(0.5 / parts))
        return exp.Paren(this=scope.dialect.bucket(nudged, constant(0), constant(count), parts))

    def narrowed(self, start: int, end: int) -> AxisRange:
        """The part of the side that these pixels cover, with one to spare at each end."""
        low, high = self.pixels.edges.take([start - 1, end + 1], mode="clip").tolist()
        return replace(self.side, low=max(low, self.side.low), high=min(high, self.side.high))


@dataclass(frozen=True, eq=False)
class Tiling:
    """Every cell so far, by number. Cell 0, of depth 0, is the whole plane."""

    x: PixelAxis
    y: PixelAxis
    owners: NDArray[np.int32]  # [i, j]: the unsplit cell that covers a pixel.
    boxes: NDArray[np.int64]  # [cell]: left, right, bottom and top, in pixels.
    depths: NDArray[np.int64]
    parents: NDArray[np.int64]
    counts: NDArray[np.int64]  # [cell, class]
    spread: NDArray[np.bool_]  # Whether its rows lie in more than one pixel.

    @classmethod
    def whole(cls, plane: Plane, fold: int, classes: int) -> "Tiling":
        """One cell, not yet counted."""
        x, y = PixelAxis.along(plane.x, fold), PixelAxis.along(plane.y, fold)
        across, up, zero = x.pixels.count, y.pixels.count, np.zeros(1, np.int64)
        owners, box = np.zeros((across, up), np.int32), np.array([[0, across, 0, up]])
        return cls(x, y, owners, box, zero, zero, np.zeros((1, classes), np.int64), zero == 0)

    def __len__(self) -> int:
        return len(self.depths)

    @cached_property
    def rows(self) -> NDArray[np.int64]:
        return np.asarray(self.counts.sum(axis=1))

    @cached_property
    def areas(self) -> NDArray[np.int64]:
        """In pixels."""
        left, right, bottom, top = self.boxes.T
        return np.asarray((right - left) * (top - bottom))

    @cached_property
    def is_split(self) -> NDArray[np.bool_]:
        return np.bincount(self.parents[1:], minlength=len(self)) > 0

    @cached_property
    def occupied(self) -> NDArray[np.intp]:
        """The unsplit cells that hold rows."""
        return np.flatnonzero(~self.is_split & (self.rows > 0))

    def neighbours(self, since: int, least: int) -> NDArray[np.int64]:
        """The pairs of unsplit cells that share a stretch of edge and each hold `least` rows.

        Only pairs with a cell numbered `since` or above are given, each once.
        """
        pair_keys = []
        for owners in (self.owners, self.owners.T):
            differ = owners[:-1] != owners[1:]
            one, other = owners[:-1][differ], owners[1:][differ]
            low, high = np.minimum(one, other).astype(np.int64), np.maximum(one, other)
            wanted = (high >= since) & (self.rows[low] >= least) & (self.rows[high] >= least)
            pair_keys.append(low[wanted] * len(self) + high[wanted])
        return np.column_stack(np.divmod(np.unique(np.concatenate(pair_keys)), len(self)))

    def split(self, scope: Scope, cells: Sequence[int], count_parts: CountParts) -> "Tiling":
        """This tiling with each of `cells` cut into a grid."""
        scope.progress("Counting", 0, None)  # A round without a query can be stopped too.
        owners, boxes, parents = self.owners.copy(), [self.boxes], self.parents.tolist()
        for cell in cells:
            left, right, bottom, top = self.boxes[cell].tolist()
            depth = int(self.depths[cell]) + 1
            xs, ys = self.x.cuts(depth, left, right), self.y.cuts(depth, bottom, top)
            i, j = np.indices((len(xs) - 1, len(ys) - 1))
            numbers = len(parents) + i * (len(ys) - 1) + j
            owners[left:right, bottom:top] = numbers.repeat(np.diff(xs), 0).repeat(np.diff(ys), 1)
            boxes.append(np.stack([xs[i], xs[i + 1], ys[j], ys[j + 1]], -1).reshape(-1, 4))
            parents += [cell] * numbers.size
        codes, rows, firsts, lasts = count_parts(self, cells)
        size, places = len(parents), owners.ravel()[firsts]
        counts, spread = np.zeros((size, self.counts.shape[1]), np.int64), np.zeros(size, np.bool_)
        counts[: len(self)], spread[: len(self)] = self.counts, self.spread
        np.add.at(counts.ravel(), places * counts.shape[1] + codes, rows)
        one_pixel = np.zeros(size, np.int64)
        one_pixel[places] = firsts
        spread[places[(firsts != lasts) | (firsts != one_pixel[places])]] = True
        depths = np.concatenate([self.depths, self.depths[parents[len(self) :]] + 1])
        return Tiling(
            self.x, self.y, owners, np.concatenate(boxes), depths, np.array(parents), counts, spread
        )
