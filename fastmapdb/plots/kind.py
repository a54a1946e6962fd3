"""What a kind of plot provides: a way to count, and a way to draw the counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from fastmapdb.plots.counts import Counts
from fastmapdb.plots.scope import Scope
from fastmapdb.spec.plot_request import Request, Unit


@dataclass(frozen=True)
class Candidate:
    """What is known of a column when the kinds of plot that suit it are chosen."""

    name: str
    shape: Literal["number", "date", "category"]
    distinct: int
    period: float | None = None  # Where the source says that its numbers wrap around.
    has_times: bool = False  # Whether its dates have a time of day.


Offer: TypeAlias = tuple[float, Request]
"""How well a kind suits some columns, from 0 to 1, and the request that would plot them."""


@dataclass(frozen=True)
class PlotKind:
    """A kind of plot. `count` runs its queries, and returns counts that can draw themselves.

    `needs` and `takes` name the required and the optional fields of `Request`; the others are
    refused, except the title, caption and lines. A kind that takes `x_range` or `y_range` is
    counted again when the user zooms. `offer` tells the app how well it suits the ticked columns.
    """

    summary: str
    needs: tuple[str, ...]
    takes: tuple[str, ...]
    count: Callable[[Scope, Request], Counts]
    offer: Callable[[Sequence[Candidate]], Offer | None]
    units: tuple[Unit, ...] = ()  # What `unit` may be.
    has_axes: bool = True  # Whether there is an x or a y at which to draw a line.
