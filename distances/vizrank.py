"""VizRank (Leban and others, 2006): how well neighbours in a 2D view predict the class.

Each axis runs from 0 to 1. A row's credit is the share of its own class among the k nearest other
rows; those that tie at the k-th distance share the places that are left equally. A row that the
view cannot show gets its class's share of all the other rows, as does every row of a view that
shows k rows or fewer. The score is the mean credit.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from distances.columns import Floats
from distances.jit import kernel
from distances.threads import Tick, in_parallel, no_tick, ranges

Places: TypeAlias = NDArray[np.int64]

NEIGHBOURS = 10
TIE = 1e-9
"""Squared distances within this share of the k-th tie with it, so that rounding breaks no tie."""

_PAIRS_PER_TASK = 8


@dataclass(frozen=True, eq=False)
class Labelled:
    """Rows with classes, ready to be scored in any pair of their attributes."""

    values: Floats  # (attributes, rows), from 0 to 1, and NaN where missing.
    orders: Places  # Each attribute's rows from the least value up, the missing ones last.
    classes: Places
    guesses: Floats  # Each row's credit in a view that cannot show it.
    neighbours: int

    @classmethod
    def of(cls, values: Floats, classes: Places) -> "Labelled":
        """From (attributes, rows) values and the class codes of two rows or more."""
        by_class = np.argsort(classes, kind="stable")  # This brings a class's equal rows together.
        classes = classes[by_class].astype(np.int64)
        # Halving keeps the span of the largest floats finite.
        halves = np.where(np.isfinite(values), values / 2, np.nan)[:, by_class]
        halves -= np.fmin.reduce(halves, axis=1, keepdims=True)
        spans = np.fmax.reduce(halves, axis=1, keepdims=True)
        scaled = np.ascontiguousarray(halves / np.where(spans > 0, spans, 1))
        orders = np.argsort(scaled, axis=1, kind="stable").astype(np.int64)
        guesses = (np.bincount(classes)[classes] - 1) / (len(classes) - 1)
        return cls(scaled, orders, classes, guesses, min(NEIGHBOURS, math.isqrt(len(classes))))

    def __len__(self) -> int:
        return len(self.classes)


def scores(rows: Labelled, pairs: Places, tick: Tick = no_tick) -> Floats:
    """The score of each view in `pairs`, which is (views, 2) places of attributes."""
    out = np.empty(len(pairs))

    def work(part: tuple[int, int]) -> None:
        for view in range(*part):
            a, b = pairs[view]
            axes = rows.values[a], rows.values[b], rows.orders[a], rows.orders[b]
            out[view] = _score(*axes, rows.classes, rows.guesses, rows.neighbours)

    in_parallel(work, ranges(len(pairs), _PAIRS_PER_TASK), tick)
    return out


@kernel()
def _score(
    x: Floats, y: Floats, by_x: Places, by_y: Places, classes: Places, guesses: Floats, k: int
) -> float:
    """One view's score.

    The view is cut into upright strips of equally many rows, each sorted by y. Rows are taken from
    the bottom up, so a cursor in each strip is always level with the row, and the search spreads
    from the cursors until nothing nearer can be left.
    """
    rows = len(x)
    # A strip should be about as wide as a neighbourhood, also where outliers squash one axis.
    low, high = rows // 4, 3 * rows // 4
    tallness = (y[by_y[high]] - y[by_y[low]]) / (x[by_x[high]] - x[by_x[low]])
    tallness = min(max(tallness, 1 / 64), 64.0) if tallness > 0 else 1.0
    size = int(math.sqrt(NEIGHBOURS * rows * tallness)) + 1
    strip_of = np.empty(rows, np.int64)
    lefts, rights = np.empty(rows // size + 1), np.empty(rows // size + 1)
    cursors = np.empty(rows // size + 1, np.int64)
    shown, strips, total = 0, 0, 0.0
    for row in by_x:
        if math.isnan(x[row] + y[row]):
            strip_of[row] = -1
            total += guesses[row]
            continue
        if shown == strips * size:
            lefts[strips], cursors[strips] = x[row], shown
            strips += 1
        strip_of[row], rights[strips - 1] = strips - 1, x[row]
        shown += 1
    if shown <= k:
        for row in by_x:
            total += guesses[row] if strip_of[row] >= 0 else 0.0
        return total / rows

    xs, ys, labels = np.empty(shown), np.empty(shown), np.empty(shown, np.int64)
    for row in by_y:
        if strip_of[row] >= 0:
            at = cursors[strip_of[row]]
            xs[at], ys[at], labels[at] = x[row], y[row], classes[row]
            cursors[strip_of[row]] += 1
    for strip in range(strips):
        cursors[strip] = strip * size

    credits, squares, alike = np.empty(shown), np.empty(shown), np.empty(shown, np.int64)
    least = np.empty(NEIGHBOURS)
    for row in by_y:
        home = strip_of[row]
        if home < 0:
            continue
        at = cursors[home]
        cursors[home] += 1
        row_x, row_y, label = xs[at], ys[at], labels[at]
        if at > home * size and (xs[at - 1], ys[at - 1], labels[at - 1]) == (row_x, row_y, label):
            credits[at] = credits[at - 1]
            total += credits[at]
            continue

        # The last k slots hold the least squares so far, in order.
        for slot in range(NEIGHBOURS):
            least[slot] = -1.0 if slot < NEIGHBOURS - k else np.inf
        reach, seen = np.inf, 0
        for side in (1, -1):
            strip = home if side == 1 else home - 1
            while 0 <= strip < strips:
                gap = max(lefts[strip] - row_x, row_x - rights[strip], 0.0)
                if gap * gap > reach:
                    break
                first, stop = strip * size, min(strip * size + size, shown)
                up, down = cursors[strip], cursors[strip] - (2 if strip == home else 1)
                rising = falling = True
                while rising or falling:
                    rising = up < stop and gap * gap + (ys[np.uint64(up)] - row_y) ** 2 <= reach
                    if rising:
                        other = np.uint64(up)
                        square = (xs[other] - row_x) ** 2 + (ys[other] - row_y) ** 2
                        squares[seen], alike[seen] = square, labels[other] == label
                        reach, seen, up = _insert_square(least, square), seen + 1, up + 1
                    other = np.uint64(down)
                    falling = down >= first and gap * gap + (ys[other] - row_y) ** 2 <= reach
                    if falling:
                        square = (xs[other] - row_x) ** 2 + (ys[other] - row_y) ** 2
                        squares[seen], alike[seen] = square, labels[other] == label
                        reach, seen, down = _insert_square(least, square), seen + 1, down - 1
                strip += side

        inner = least[NEIGHBOURS - 1] * (1 - TIE)
        near = near_alike = within = within_alike = 0
        for neighbour in range(seen):
            near += squares[neighbour] < inner
            near_alike += (squares[neighbour] < inner) * alike[neighbour]
            within += squares[neighbour] <= reach
            within_alike += (squares[neighbour] <= reach) * alike[neighbour]
        credits[at] = (near_alike + (k - near) * (within_alike - near_alike) / (within - near)) / k
        total += credits[at]
    return total / rows


@kernel("nnan", "nsz")
def _insert_square(least: Floats, square: float) -> float:
    """Insert `square` in order, without a branch. Returns the greatest square that still ties."""
    for slot in range(NEIGHBOURS - 1, 0, -1):
        least[slot] = min(least[slot], max(least[slot - 1], square))
    least[0] = min(least[0], square)
    return float(least[NEIGHBOURS - 1] * (1 + TIE))
