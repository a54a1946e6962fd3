"""Annotators: the parts of a model that add columns beside the coordinates, such as a group.

`analysis` fits them. Here they only answer for a row, from that row alone, so they work alike on
loaded rows, on a stream and on Spark.
"""

from abc import ABC, abstractmethod
from typing import Any, Self

import pyarrow as pa

from distances.columns import Encoded
from fastmapdb.base.progress import Progress
from fastmapdb.base.registry import Registry
from fastmapdb.projection.distance import Distance
from fastmapdb.projection.frame import Frame


class Annotator(ABC):
    """It is immutable."""

    @property
    @abstractmethod
    def fields(self) -> list[pa.Field]:
        """The names and types of the columns that it adds."""

    @property
    def optional_columns(self) -> list[str]:
        """The source's columns, other than attributes, that it reads where a frame has them."""
        return []

    @abstractmethod
    def columns(self, frame: Frame, rows: Encoded, progress: Progress) -> list[pa.Array]:
        """An array for each of `fields`. `rows` is `frame` as the model's distance encodes it."""

    @abstractmethod
    def saved(self, distance: Distance) -> Any:
        """Its entry in a model's file, as a value that msgspec can write as JSON."""

    @classmethod
    @abstractmethod
    def from_saved(cls, entry: Any, distance: Distance) -> Self:
        """The annotator in that entry. Raises `ValueError` if the entry is damaged."""


ANNOTATORS: Registry[type[Annotator]] = Registry(
    "annotator",
    {
        "groups": "fastmapdb.projection.annotators.groups:GroupAssigner",
        "predict": "fastmapdb.projection.annotators.classes:ClassVoter",
    },
)
"""By the key of the spec that asks for one, which is also its key in a model's file."""
