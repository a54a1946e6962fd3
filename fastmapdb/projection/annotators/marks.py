"""Finding the rows of the user's marks among any rows."""

from dataclasses import dataclass
from itertools import chain, cycle
from typing import Any, Self

import msgspec
import numpy as np
import pyarrow as pa

from distances.buffers import arrow_of, text_array
from distances.columns import Encoded, Indices
from distances.digests import Digests
from fastmapdb.attributes.legend import COLOURS
from fastmapdb.base.formatting import counted
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.annotators import Annotator, Findings
from fastmapdb.projection.distance import Distance
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.row_identity import identities, identities_in
from fastmapdb.spec import Spec
from fastmapdb.spec.marks import MARK, Mark


@dataclass(frozen=True, eq=False)
class MarkMatch:
    """A mark's `places` among some rows, and how many of its rows are `gone` from them.

    `lacking` names the columns of its key that those rows do not have.
    """

    mark: Mark
    places: Indices
    gone: int
    lacking: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class MarkFinder(Annotator):
    """The `marks`, and the sorted identities of each one's rows. A row takes its last mark."""

    adds = (MARK,)

    marks: tuple[Mark, ...]
    members: tuple[Digests, ...]

    @classmethod
    def of(cls, marks: tuple[Mark, ...]) -> Self:
        return cls(marks, tuple(map(identities_in, marks)))

    @classmethod
    def fitting_columns(cls, spec: Spec) -> list[str]:
        return _key_columns(spec.marks)

    @property
    def fields(self) -> list[pa.Field]:
        return [pa.field(MARK, pa.large_string())]

    @property
    def optional_columns(self) -> list[str]:
        return _key_columns(self.marks)

    def order_of(self, name: str) -> tuple[str, ...]:
        return tuple(mark.name for mark in self.marks)

    def matches(self, frame: Frame, progress: Progress = silent) -> list[MarkMatch]:
        """Where each mark's rows are in `frame`."""
        read, matches = set(frame.rows.table.column_names), []
        for mark, members in zip(self.marks, self.members, strict=True):
            lacking = tuple(name for name in mark.columns if name not in read)
            if lacking or not len(members):
                matches.append(MarkMatch(mark, np.empty(0, np.int64), len(members), lacking))
                continue
            rows = identities(frame, mark.columns, progress)
            nearest = np.searchsorted(members, rows).clip(max=len(members) - 1)
            places = np.flatnonzero(members[nearest] == rows)
            present = np.count_nonzero(np.bincount(nearest[places]))
            matches.append(MarkMatch(mark, places, len(members) - int(present)))
        return matches

    def columns(self, frame: Frame, rows: Encoded, progress: Progress) -> list[pa.Array]:
        numbers = np.zeros(len(frame), np.int64)
        for number, match in enumerate(self.matches(frame, progress), 1):
            numbers[match.places] = number
        names = text_array(self.order_of(MARK))
        return [pa.concat_arrays([pa.nulls(1, names.type), names]).take(arrow_of(numbers))]

    def findings(self, frame: Frame, added: pa.Table) -> Findings:
        matches = self.matches(frame)
        report = [{"name": m.mark.name, "rows": len(m.places), "gone": m.gone} for m in matches]
        lines = [
            f"{match.mark.name}: {counted(len(match.places), 'row')}"
            + f", {match.gone:,} gone" * (match.gone > 0)
            for match in matches
        ]
        return Findings(report, lines)

    def saved(self, distance: Distance) -> Any:
        return self.marks

    @classmethod
    def from_saved(cls, entry: Any, distance: Distance) -> Self:
        return cls.of(msgspec.convert(entry, tuple[Mark, ...]))


def colours_of(marks: tuple[Mark, ...]) -> dict[str, str]:
    """Each mark's colour, by its name."""
    taken = {mark.colour.upper() for mark in marks if mark.colour}
    free = chain((colour for colour in COLOURS if colour not in taken), cycle(COLOURS))
    return {mark.name: mark.colour or next(free) for mark in marks}


def _key_columns(marks: tuple[Mark, ...]) -> list[str]:
    return list(dict.fromkeys(name for mark in marks for name in mark.columns))
