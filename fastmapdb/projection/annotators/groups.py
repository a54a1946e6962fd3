"""Giving any row its group, by a vote of the nearest rows of the sample that was grouped."""

from dataclasses import dataclass
from typing import Any, Literal, Self, TypeAlias

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distances.buffers import arrow_of, text_array
from distances.columns import Encoded, Indices
from distances.metric import Metric
from distances.nearest import CellIndex, Nearest
from distances.threads import Tick
from distances.voting import vote
from fastmapdb.base.formatting import counted
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators import Annotator, Findings
from fastmapdb.projection.distance import Distance, running_kernels
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.saved_rows import SavedRows, require_consistent

Verdict: TypeAlias = Literal["clear", "weak", "none"]

GROUP = "fastmap_group"
_VOTERS, _CELLS_SEARCHED = 7, 3
_ONE_CELL_ROWS = 300
_GROUPS_IN_SUMMARY = 12


@dataclass(frozen=True, eq=False)
class GroupedRows:
    """Rows that were grouped, with the `labels` that they were first given.

    A row that is farther than `reach` from them all belongs to no group.
    """

    index: CellIndex
    labels: Indices
    reach: float

    @classmethod
    def of(cls, metric: Metric, rows: Encoded, labels: Indices, reach: float) -> Self:
        return cls(CellIndex.of(metric, rows, one_cell_rows=_ONE_CELL_ROWS), labels, reach)

    def leaders(self, rows: Encoded, tick: Tick) -> Indices:
        """For each row, the place of the grouped row that it follows, or -1.

        That is the nearest of those with the label that wins the vote, or one that equals the row.
        """
        leaders = np.full(len(rows), -1)

        def follow(start: int, stop: int, nearest: Nearest) -> None:
            least = nearest.squares[:, 0]
            winners = np.where(least == 0, nearest.places[:, 0], vote(nearest, self.labels)[0])
            leaders[start:stop] = np.where(least <= self.reach * self.reach, winners, -1)

        if len(self.labels):
            self.index.scan(rows, _VOTERS, _CELLS_SEARCHED, follow, tick)
        return leaders


class _SavedGroups(msgspec.Struct):
    names: list[str]
    verdict: Verdict
    rows: SavedRows
    first_labels: list[int]
    labels: list[int]
    reach: float


@dataclass(frozen=True, eq=False)
class GroupAssigner(Annotator):
    """`labels` holds each grouped row's place among `names`, after any splits and merges."""

    adds = (GROUP,)

    grouped: GroupedRows
    labels: Indices
    names: tuple[str, ...]
    verdict: Verdict

    @property
    def fields(self) -> list[pa.Field]:
        return [pa.field(GROUP, pa.large_string())]

    @property
    def warnings(self) -> tuple[str, ...]:
        if self.names:
            return ()
        cause = f"The rows do not fall into groups, so {GROUP} is empty. To divide them anyway, "
        return (Message(cause, Remedy("give a count, as in", Option("groups", 4)), "."),)

    @property
    def rows_held(self) -> int:
        return len(self.labels)

    def order_of(self, name: str) -> tuple[str, ...]:
        return self.names

    def findings(self, frame: Frame, added: pa.Table) -> Findings:
        labels = pc.index_in(added[GROUP], text_array(self.names)).drop_null().to_numpy()
        sizes = np.bincount(labels, minlength=len(self.names)).tolist()
        groups = list(zip(self.names, sizes, strict=True))
        lines = [f"{counted(len(groups), 'group')}; verdict: {self.verdict}"]
        lines += [f"{size / len(added):4.0%}  {name}" for name, size in groups[:_GROUPS_IN_SUMMARY]]
        if (more := len(groups) - _GROUPS_IN_SUMMARY) > 0:
            lines.append(f"and {more:,} more")
        if groups and (apart := len(added) - len(labels)):
            lines.append(f"{apart:,} of {counted(len(added), 'row')} in no group")
        listing = [{"name": name, "size": size} for name, size in groups]
        return Findings({"verdict": self.verdict, "rows": len(added), "groups": listing}, lines)

    def assign(self, rows: Encoded, progress: Progress) -> Indices:
        """Each row's place among `names`, or -1."""
        with running_kernels(progress, "Assigning groups") as tick:
            return np.asarray(np.append(self.labels, -1)[self.grouped.leaders(rows, tick)])

    def columns(self, frame: Frame, rows: Encoded, progress: Progress) -> list[pa.Array]:
        return [names_column(self.names, self.assign(rows, progress))]

    def saved(self, distance: Distance) -> Any:
        grouped = self.grouped
        rows = SavedRows.of(grouped.index.rows, distance)
        labels = grouped.labels.tolist(), self.labels.tolist()
        return _SavedGroups(list(self.names), self.verdict, rows, *labels, grouped.reach)

    @classmethod
    def from_saved(cls, entry: Any, distance: Distance) -> Self:
        saved = msgspec.convert(entry, _SavedGroups)
        first, labels = np.array(saved.first_labels, np.int64), np.array(saved.labels, np.int64)
        named = ((labels >= 0) & (labels < len(saved.names))).all()
        require_consistent(len(first) == len(labels) == saved.rows.count and bool(named), "groups")
        grouped = GroupedRows.of(distance.metric, saved.rows.encoded(distance), first, saved.reach)
        return cls(grouped, labels, tuple(saved.names), saved.verdict)


def labels_in(column: pa.ChunkedArray, names: tuple[str, ...]) -> Indices:
    """The inverse of `names_column`: each cell's place among `names`, or -1."""
    return np.asarray(pc.index_in(column, text_array(names)).fill_null(-1).to_numpy(), np.int64)


def names_column(names: tuple[str, ...], labels: Indices) -> pa.Array:
    """Each label's name, and null for -1."""
    choices = pa.concat_arrays([pa.nulls(1, pa.large_string()), text_array(names)])
    return choices.take(arrow_of(labels + 1))
