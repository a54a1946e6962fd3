"""The table that is exported: the source's columns, then the coordinates and the rest."""

from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.buffers import arrow_of
from fastmapdb.base.cell_text import column_text
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import suggestion
from fastmapdb.sources.names import renamed_beside
from fastmapdb.sources.rows import Rows

AXES = ("fastmap_x", "fastmap_y", "fastmap_z")
ERROR = "fastmap_error"


def placed(
    rows: Rows,
    coordinates: NDArray[np.float64],
    keep: Sequence[str] | None = None,
    errors: NDArray[np.float64] | None = None,
    annotations: pa.Table | None = None,
) -> pa.Table:
    """The columns `keep` of `rows` (None for all), the coordinates, `errors` and `annotations`."""
    added = dict(zip(AXES, map(arrow_of, coordinates.T), strict=True))
    if errors is not None:
        added[ERROR] = arrow_of(errors)
    if annotations is not None:
        added |= zip(annotations.column_names, annotations.columns, strict=True)
    return beside(rows, pa.table(added), keep)


def beside(rows: Rows, added: pa.Table, keep: Sequence[str] | None = None) -> pa.Table:
    """The columns `keep` of `rows` (None for all), and then the `added` ones.

    A column with cells that did not parse becomes text, so that those cells are kept.
    """
    names = kept(rows, keep)
    columns = [_with_unparsed(rows, name) for name in names]
    new_names = renamed_beside(names, added.column_names)
    names = [new_names.get(name, name) for name in names]
    return pa.table([*columns, *added.columns], [*names, *added.column_names])


def kept(rows: Rows, keep: Sequence[str] | None) -> list[str]:
    """The source's columns that are exported, each once."""
    known: list[str] = rows.table.column_names
    for name in keep or ():
        if name not in known:
            raise DataError(f'There is no column "{name}" to keep.{suggestion(name, known)}')
    return known if keep is None else list(dict.fromkeys(keep))


def renamed(
    names: Sequence[str], errors: bool = False, annotations: Collection[str] = ()
) -> dict[str, str]:
    """New names for the source's columns that clash with an added one, ignoring case."""
    return renamed_beside(names, (*AXES, *([ERROR] if errors else []), *annotations))


def renaming_warnings(new_names: dict[str, str], added: str = "coordinates") -> list[str]:
    return [
        f'The source\'s column "{name}" is written as "{new}", beside the new {added}.'
        for name, new in new_names.items()
    ]


def _with_unparsed(rows: Rows, name: str) -> pa.ChunkedArray:
    parsed = rows.table[name]
    if name not in rows.unparsed:
        return parsed
    text = column_text(parsed)
    return pc.coalesce(rows.unparsed[name].cast(pa.large_string()), text)
