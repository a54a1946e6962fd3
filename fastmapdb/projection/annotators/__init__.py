"""Annotators: the parts of a model that add columns beside the coordinates, such as a group.

`analysis` fits them. Here they only answer for a row, from that row alone, so they work alike on
loaded rows, on a stream and on Spark.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import pyarrow as pa

from distances.columns import Encoded
from fastmapdb.base.progress import Progress
from fastmapdb.base.registry import Registry
from fastmapdb.projection.distance import Distance
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.column import Column, ValueType
from fastmapdb.sources.names import renamed_beside
from fastmapdb.spec import Spec

_ADDED = "added by FastMapDB"  # The declared type of an added column.


@dataclass(frozen=True)
class Findings:
    """What an annotator found: a `report` fit for JSON, and `lines` for the summary."""

    report: Any
    lines: list[str]  # The first is shown beside the annotator's key.


class Annotator(ABC):
    """It is immutable, and hashed by identity."""

    adds: ClassVar[tuple[str, ...]]
    """The names of `fields`, which a spec can use as its class and in filters before any fit."""

    @classmethod
    def fitting_columns(cls, spec: Spec) -> list[str]:
        """The source's columns, other than attributes and the class, that fitting it reads."""
        return []

    @property
    @abstractmethod
    def fields(self) -> list[pa.Field]:
        """The names and types of the columns that it adds."""

    @property
    def optional_columns(self) -> list[str]:
        """The source's columns, other than attributes, that it reads where a frame has them."""
        return []

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user should know whenever its columns are added."""
        return ()

    @property
    def rows_held(self) -> int:
        """How many of the user's rows its entry in a model's file holds."""
        return 0

    def order_of(self, name: str) -> tuple[str, ...]:
        """The values of one of its columns in the order for a legend, if they have one."""
        return ()

    def findings(self, frame: Frame, added: pa.Table) -> Findings | None:
        """What to report of the rows of `frame`, to which the model gave the columns `added`."""
        return None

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
        "marks": "fastmapdb.projection.annotators.marks:MarkFinder",
        "predict": "fastmapdb.projection.annotators.classes:ClassVoter",
        "scores": "fastmapdb.projection.annotators.scores:OutlierScorer",
    },
)
"""By the key of the spec that asks for one, which is also its key in a model's file."""


def added_table(
    annotators: Mapping[str, Annotator],
    frame: Frame,
    rows: Encoded,
    progress: Progress,
    known: MutableMapping[Annotator, list[pa.Array]],
) -> pa.Table:
    """The columns of all the `annotators`. `known` holds those that were computed before."""
    if not len(frame):
        return pa.schema([f for part in annotators.values() for f in part.fields]).empty_table()
    added = pa.table({})
    for annotator in annotators.values():
        if annotator not in known:
            read = frame_for(annotator, frame, added, annotators)
            known[annotator] = annotator.columns(read, rows, progress)
        schema = pa.schema([*added.schema, *annotator.fields])
        added = pa.Table.from_arrays([*added.columns, *known[annotator]], schema=schema)
    return added


def frame_for(
    annotator: Annotator, frame: Frame, added: pa.Table, annotators: Mapping[str, Annotator]
) -> Frame:
    """`frame` with those of the columns `added` by other annotators that `annotator` reads."""
    read = [name for name in added.column_names if name in annotator.optional_columns]
    return frame_with(frame, added.select(read), annotators)


def frame_with(frame: Frame, added: pa.Table, annotators: Mapping[str, Annotator]) -> Frame:
    """`frame` with the columns `added` by `annotators`. The source's namesakes are renamed."""
    present = {name for name, column in frame.columns.items() if column.declared == _ADDED}
    new = [name for name in added.column_names if name not in present]
    if not new:
        return frame
    rows, new_names = frame.rows, renamed_beside(list(frame.columns), new)
    names = [new_names.get(name, name) for name in rows.table.column_names]
    table = pa.table([*rows.table.columns, *added.select(new).columns], [*names, *new])
    unparsed = {new_names.get(name, name): cells for name, cells in rows.unparsed.items()}
    columns = [
        replace(column, name=new_names.get(name, name)) for name, column in frame.columns.items()
    ]
    columns += [
        Column(field.name, _value_type(field.type), _ADDED, order=annotator.order_of(field.name))
        for annotator in annotators.values()
        for field in annotator.fields
        if field.name in new
    ]
    by_name = {column.name: column for column in columns}
    return Frame(replace(rows, table=table, unparsed=unparsed), by_name)


def _value_type(arrow_type: pa.DataType) -> ValueType:
    if pa.types.is_boolean(arrow_type):
        return "boolean"
    if pa.types.is_integer(arrow_type):
        return "integer"
    return "number" if pa.types.is_floating(arrow_type) else "text"
