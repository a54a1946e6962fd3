"""Layouts: the ways to turn FastMap's axes into a picture. `spec.layouts` lists them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any, TypeAlias

from distances.columns import Encoded, Floats, Indices
from distances.fastmap import Axes
from distances.metric import Metric
from fastmapdb.base.progress import Progress
from fastmapdb.projection.distance import Distance
from fastmapdb.projection.frame import Frame
from fastmapdb.spec.layouts import LAYOUTS
from gpu.choice import Placed

Earlier: TypeAlias = Callable[[Indices], Floats]
"""Gives the coordinates that rows of a frame, by their places, had in an earlier picture."""


@dataclass(frozen=True, eq=False)
class Placing:
    """A request to place `rows` on `device`.

    `starts` are their FastMap coordinates, if those are known already. Where the rows are one
    batch of many, `rows_in_all` is the size of the whole job, which decides whether a GPU pays.
    """

    metric: Metric
    axes: Axes
    rows: Encoded
    device: str
    progress: Progress
    starts: Floats | None = None
    rows_in_all: int = 0


class Layout(ABC):
    """A fitted layout. It is immutable, and places each row from that row alone."""

    @classmethod
    @abstractmethod
    def fit(cls, distance: Distance, axes: Axes, frame: Frame, progress: Progress) -> "Layout":
        """The layout for the rows of `frame`, whose FastMap picture has these `axes`."""

    def refit(
        self, distance: Distance, axes: Axes, frame: Frame, progress: Progress, earlier: Earlier
    ) -> "Layout":
        """`fit`, when this layout's `earlier` picture is on show and should not jump."""
        return self.fit(distance, axes, frame, progress)

    @abstractmethod
    def place(self, request: Placing) -> Placed:
        """The rows' coordinates."""

    @property
    def kept_rows(self) -> tuple[Encoded, ...]:
        """The fitted rows that it places others by, besides the pivots."""
        return ()

    @abstractmethod
    def saved_keys(self, distance: Distance) -> dict[str, Any]:
        """What it adds to a model's file, as values that msgspec can write as JSON."""

    @classmethod
    @abstractmethod
    def from_saved_keys(cls, keys: Mapping[str, Any], distance: Distance) -> "Layout":
        """The layout in a model's file. Raises `ValueError` if that is damaged."""


def layout_named(name: str) -> type[Layout]:
    """The class of a registered layout."""
    if (address := LAYOUTS.named(name).address) is None:
        raise ValueError(f'"{name}" is a choice among layouts, and no layout itself')
    layout: type[Layout] = resolve_name(address)
    return layout
