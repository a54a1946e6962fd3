"""Finding the rows of the user's marks among any rows."""

from dataclasses import dataclass
from itertools import chain, cycle
from typing import Any, Self

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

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
    """A mark's `places` among some rows, and which of its identities are `present` there.

    `lacking` names the columns of its key that those rows do not have.
    """

    mark: Mark
    places: Indices
    present: NDArray[np.bool_]
    lacking: tuple[str, ...] = ()

    @property
    def gone(self) -> int:
        return len(self.present) - int(np.count_nonzero(self.present))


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
            present = np.zeros(len(members), np.bool_)
            if lacking or not len(members):
                matches.append(MarkMatch(mark, np.empty(0, np.int64), present, lacking))
                continue
            rows = identities(frame, mark.columns, progress)
            nearest = np.searchsorted(members, rows).clip(max=len(members) - 1)
            places = np.flatnonzero(members[nearest] == rows)
            present[nearest[places]] = True
            matches.append(MarkMatch(mark, places, present))
        return matches

    def columns(self, frame: Frame, rows: Encoded, progress: Progress) -> list[pa.Array]:
        numbers = np.zeros(len(frame), np.int64)
        for number, match in enumerate(self.matches(frame, progress), 1):
            numbers[match.places] = number
        names = text_array(self.order_of(MARK))
        return [pa.concat_arrays([pa.nulls(1, names.type), names]).take(arrow_of(numbers))]

    def findings(self, frame: Frame, added: pa.Table) -> Findings:
        """A model meets other rows than were marked, so none counts as gone."""
        return marks_findings([(m.mark.name, len(m.places), None) for m in self.matches(frame)])

    def saved(self, distance: Distance) -> Any:
        return self.marks

    @classmethod
    def from_saved(cls, entry: Any, distance: Distance) -> Self:
        return cls.of(msgspec.convert(entry, tuple[Mark, ...]))


def marks_findings(counts: list[tuple[str, int, int | None]]) -> Findings:
    """The report on each mark's name, its rows, and those that are gone if that is known."""
    report = [{"name": name, "rows": rows, "gone": gone} for name, rows, gone in counts]
    lines = [
        f"{name}: {counted(rows, 'row')}" + (f", {gone:,} gone" if gone else "")
        for name, rows, gone in counts
    ]
    return Findings(report, lines)


def colours_of(marks: tuple[Mark, ...]) -> dict[str, str]:
    """Each mark's colour, by its name."""
    taken = {mark.colour.upper() for mark in marks if mark.colour}
    free = chain((colour for colour in COLOURS if colour not in taken), cycle(COLOURS))
    return {mark.name: mark.colour or next(free) for mark in marks}


def _key_columns(marks: tuple[Mark, ...]) -> list[str]:
    return list(dict.fromkeys(name for mark in marks for name in mark.columns))
