"""What a kind of plot provides: a way to count, and a way to draw the counts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from fastmapdb.plots.counts import Counts
from fastmapdb.plots.scope import Scope
from fastmapdb.spec.plot_request import Request, Unit


@dataclass(frozen=True)
class Candidate:
    """A chosen column, as far as offering kinds needs to know it."""

    name: str
    shape: Literal["number", "date", "category"]
    distinct: int


Offer: TypeAlias = tuple[float, Request]
"""How well a kind suits some columns, from 0 to 1, and the request that would plot them."""


@dataclass(frozen=True)
class Kind:
    """`needs` and `takes` name fields of `Request`; any other that is set is refused.

    Every kind takes a title, a caption and lines. One that takes `x_range` or `y_range` is
    counted again when the user zooms. `offer` gets the chosen columns in the order of choosing.
    """

    summary: str
    needs: tuple[str, ...]
    takes: tuple[str, ...]
    count: Callable[[Scope, Request], Counts]
    offer: Callable[[Sequence[Candidate]], Offer | None]
    units: tuple[Unit, ...] = ()  # What `unit` may be.
    has_axes: bool = True  # Whether there is an x or a y at which to draw a line.
