"""Making marks from rows, changing them, and telling what became of their rows."""

import numpy as np
import pyarrow as pa

from distances.buffers import whole
from distances.columns import Indices
from fastmapdb.analysis.annotating import Annotation
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import counted, listed
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.annotators import ANNOTATORS
from fastmapdb.projection.annotators.marks import MarkFinder, MarkMatch, marks_findings
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.projection.row_identity import (
    identities,
    identities_in,
    identities_of_values,
    packed,
)
from fastmapdb.projection.row_names import cell_texts, key_of
from fastmapdb.spec import replace
from fastmapdb.spec.marks import Mark
from fastmapdb.spec.sections import Level

MOST_LISTED = 50  # The keys of a mark with more rows are packed.


def key_for(projection: Projection) -> str | tuple[str, ...]:
    """The columns that identify a new mark's rows: the table's key, or else all of them.

    A sample or a filtered table gives no key, since its values may repeat in the other rows.
    """
    frame = projection.frame
    is_whole = not projection.spec.filters and len(frame) == projection.rows_total
    return (key_of(frame) if is_whole else None) or cell_columns(frame)


def cell_columns(frame: Frame) -> tuple[str, ...]:
    """The columns by which rows without a key are known: the source's, as far as they are read."""
    added = {name for _, annotator in ANNOTATORS.items() for name in annotator.adds}
    names = (name for name in frame.rows.table.column_names if name not in added)
    return tuple(name for name in names if frame.column(name).type != "other")


def with_rows(mark: Mark, frame: Frame, places: Indices, progress: Progress = silent) -> Mark:
    """`mark`, with the rows at `places` too."""
    return _changed(mark, frame, places, True, progress)


def without_rows(mark: Mark, frame: Frame, places: Indices, progress: Progress = silent) -> Mark:
    """`mark`, less the rows at `places`. Its rows that are gone stay in it."""
    return _changed(mark, frame, places, False, progress)


def fit_marks(projection: Projection, progress: Progress = silent) -> Annotation:
    """The annotator for the spec's marks, with a warning for each that has lost rows."""
    finder = MarkFinder.of(projection.spec.marks)
    counts, warnings = [], []
    for match in finder.matches(projection.frame, progress):
        here = len(match.places), None if projection.is_sample else match.gone
        rows, gone = (projection.mark_counts or {}).get(match.mark) or here
        counts.append((match.mark.name, rows, gone))
        if match.lacking or gone:
            warnings.append(gone_warning(match, gone or 0))
    return Annotation(finder, warnings=tuple(warnings), findings=marks_findings(counts))


def gone_warning(match: MarkMatch, gone: int) -> str:
    """Why `gone` of a mark's rows were not found."""
    name = match.mark.name
    if match.lacking:
        return (
            f'The mark "{name}" knows its rows by {listed(match.lacking)}, which the table lacks.'
        )
    rows = counted(gone, "row")
    verb = "is" if gone == 1 else "are"
    return f'{rows} of the mark "{name}" {verb} gone: filtered out, changed or deleted.'


def _changed(mark: Mark, frame: Frame, places: Indices, adding: bool, progress: Progress) -> Mark:
    for name in mark.columns:
        if frame.column(name).name not in frame.rows.table.column_names:
            raise DataError(f'The column "{name}" was not read. Add it to keep.')
    if not mark.columns:
        raise DataError(f'The mark "{mark.name}" has no key to know its rows by.')
    chosen, before = identities(frame, mark.columns, progress)[places], identities_in(mark)
    members = np.union1d(before, chosen) if adding else np.setdiff1d(before, chosen)
    if len(mark.columns) == 1 and len(members) <= MOST_LISTED:
        _, firsts = np.unique(chosen, return_index=True)
        values = mark.rows + (_values(frame, mark.columns[0], places[firsts]) if adding else ())
        by_identity = dict(zip(identities_of_values(values).tolist(), values, strict=True))
        if by_identity.keys() >= (wanted := set(members.tolist())):
            rows = tuple(value for identity, value in by_identity.items() if identity in wanted)
            return replace(mark, rows=rows, packed="")
    return replace(mark, rows=(), packed=packed(members))


def _values(frame: Frame, name: str, places: Indices) -> tuple[Level, ...]:
    """The cells that are present, as a spec's file lists them."""
    rows = frame.rows.select([name]).take(places)
    is_whole = pa.types.is_integer(rows.table[name].type) and name not in rows.unparsed
    cells = whole(rows.table[name]) if is_whole else cell_texts(rows, name)
    return tuple(cells.drop_null().to_pylist())
