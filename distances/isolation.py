"""The rows that lie farthest from their k-th nearest row in a reference sample.

A row drops out once it has k reference rows nearer than the threshold, which is the distance of
the last of the leading rows. That only saves work: the answer is that of measuring every pair.
"""

import numpy as np

from distances.columns import Encoded, Floats, Indices
from distances.metric import Metric
from distances.sweep import squares_between, sweep
from distances.threads import Tick, no_tick, ranges

_FIRST_PASS_ROWS = 32  # Reference rows that every row is measured against.
_CANDIDATES = 256  # Rows measured in full after each pass.
_BATCH_ROWS = 512


def kth_squares(
    metric: Metric, rows: Encoded, chosen: Indices, reference: Indices, k: int, tick: Tick = no_tick
) -> Floats:
    """d² from each `chosen` row to its k-th nearest among `reference`, itself left out."""
    kth, is_reference = np.empty(len(chosen)), np.isin(chosen, reference)

    def consume(start: int, stop: int, squares: Floats) -> None:
        table = np.ascontiguousarray(squares.T)
        table.partition(k, axis=1)
        # A reference row is its own nearest, so one more is counted.
        kth[start:stop] = np.where(is_reference[start:stop], table[:, k], table[:, :k].max(axis=1))

    sweep(metric, rows[chosen], rows[reference], consume, tick)
    return kth


def nearest_in(
    metric: Metric, rows: Encoded, chosen: Indices, reference: Indices, k: int, tick: Tick = no_tick
) -> tuple[Indices, Floats]:
    """(chosen, k) tables of the nearest other rows of `reference` and of their d², in no order."""
    places, squares = np.empty((len(chosen), k), np.int64), np.empty((len(chosen), k))
    targets = rows[reference]
    for start, stop in ranges(len(chosen), _BATCH_ROWS):
        tick(start, len(chosen))
        table = np.ascontiguousarray(squares_between(metric, rows[chosen[start:stop]], targets).T)
        table[chosen[start:stop, None] == reference] = np.inf
        nearest = table.argpartition(k - 1, axis=1)[:, :k]
        places[start:stop] = reference[nearest]
        squares[start:stop] = np.take_along_axis(table, nearest, axis=1)
    return places, squares


def most_isolated(
    metric: Metric, rows: Encoded, reference: Indices, k: int, top: int, tick: Tick = no_tick
) -> tuple[Indices, Floats]:
    """The `top` rows by `kth_squares`, earlier rows first among equals, and those squares.

    `reference` is in random order, and longer than k.
    """
    search = _IsolationSearch(metric, rows, reference, k, min(top, len(rows)), tick)
    search.screen(reference[:_FIRST_PASS_ROWS], None)
    search.measure_farthest(search.top + _CANDIDATES)
    while len(search.undecided) > _CANDIDATES and search.references_used < len(reference):
        search.drop_rows_with_near_neighbours()
        search.measure_farthest(_CANDIDATES)
    search.measure_farthest(len(search.undecided))
    return search.leaders, search.leader_squares


class _IsolationSearch:
    """The leading rows so far, and what is known of the rows that could still beat them."""

    def __init__(
        self, metric: Metric, rows: Encoded, reference: Indices, k: int, top: int, tick: Tick
    ) -> None:
        self.metric, self.rows, self.reference, self.k, self.top = metric, rows, reference, k, top
        self.leaders: Indices = np.empty(0, np.int64)
        self.leader_squares: Floats = np.empty(0)
        self.undecided: Indices = np.arange(len(rows))
        self.nearest_so_far = np.full(len(rows), np.inf)  # d² to the nearest other row.
        self.neighbours_seen = np.zeros(len(rows), np.int32)  # Those within the threshold.
        self.neighbours_seen[reference] = -1  # A reference row will count itself.
        self.references_used = 0
        self.tick: Tick = lambda *_: tick(min(self.references_used, len(reference)), len(reference))

    def measure_farthest(self, count: int) -> None:
        """Measure in full the `count` undecided rows that seem farthest, and update the leaders."""
        estimates = self.nearest_so_far[self.undecided]
        cutoff = np.partition(estimates, -count)[-count] if count < len(estimates) else -np.inf
        taken = estimates > cutoff
        taken[np.flatnonzero(estimates == cutoff)[: count - taken.sum()]] = True
        chosen, self.undecided = self.undecided[taken], self.undecided[~taken]
        measured = kth_squares(self.metric, self.rows, chosen, self.reference, self.k, self.tick)
        leaders, squares = np.append(self.leaders, chosen), np.append(self.leader_squares, measured)
        order = np.lexsort((leaders, -squares))[: self.top]
        self.leaders, self.leader_squares = leaders[order], squares[order]

    def drop_rows_with_near_neighbours(self) -> None:
        """Double the reference rows in use, and drop the rows with k within the threshold."""
        # The threshold only rises, so earlier counts stand. A later row loses a tie.
        threshold, is_later = self.leader_squares[-1], self.undecided > self.leaders[-1]
        thresholds = np.where(is_later, np.nextafter(threshold, np.inf), threshold)
        stop = max(_FIRST_PASS_ROWS, 2 * self.references_used)
        self.screen(self.reference[self.references_used : stop], thresholds)
        self.undecided = self.undecided[self.neighbours_seen[self.undecided] < self.k]
        self.references_used = stop

    def screen(self, targets: Indices, thresholds: Floats | None) -> None:
        """Measure the undecided rows against some of the reference rows."""

        def consume(start: int, stop: int, squares: Floats) -> None:
            batch = self.undecided[start:stop]
            if thresholds is not None:
                near = squares < thresholds[start:stop]
                self.neighbours_seen[batch] += near.sum(axis=0, dtype=np.int32)
            self.nearest_so_far[batch] = np.minimum(self.nearest_so_far[batch], squares.min(axis=0))

        rows = self.rows if len(self.undecided) == len(self.rows) else self.rows[self.undecided]
        # A reference row's distance to itself says nothing of how far out it is.
        before = self.nearest_so_far[targets]
        sweep(self.metric, rows, self.rows[targets], consume, self.tick)
        self.nearest_so_far[targets] = before
