"""The table that is exported: the source's columns, then the coordinates."""

from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.buffers import arrow_of
from fastmapdb.base.cell_text import column_text
from fastmapdb.base.errors import DataError
from fastmapdb.base.formatting import suggestion
from fastmapdb.sources.rows import Rows

AXES = ("fastmap_x", "fastmap_y", "fastmap_z")
ERROR = "fastmap_error"


def placed(
    rows: Rows,
    coordinates: NDArray[np.float64],
    keep: Sequence[str] | None = None,
    errors: NDArray[np.float64] | None = None,
) -> pa.Table:
    """The columns `keep` of `rows` (None for all), then the coordinates and any `errors`.

    A column with cells that did not parse becomes text, so that those cells are kept.
    """
    names = kept(rows, keep)
    new_names = renamed(names, errors is not None)
    columns = [_with_unparsed(rows, name) for name in names]
    added = dict(zip(AXES, coordinates.T, strict=True))
    if errors is not None:
        added[ERROR] = errors
    axes = [arrow_of(values) for values in added.values()]
    return pa.table([*columns, *axes], [*(new_names.get(name, name) for name in names), *added])


def kept(rows: Rows, keep: Sequence[str] | None) -> list[str]:
    """The source's columns that are exported, each once."""
    known: list[str] = rows.table.column_names
    for name in keep or ():
        if name not in known:
            raise DataError(f'There is no column "{name}" to keep.{suggestion(name, known)}')
    return known if keep is None else list(dict.fromkeys(keep))


def renamed(names: Sequence[str], errors: bool = False) -> dict[str, str]:
    """New names for the source's columns that clash with an added one, ignoring case."""
    return renamed_beside(names, (*AXES, ERROR) if errors else AXES)


def renamed_beside(names: Sequence[str], added: Collection[str]) -> dict[str, str]:
    """`renamed`, for any `added` columns."""
    taken = {name.casefold() for name in names}
    new_names = {}
    for name in names:
        if name.casefold() in added:
            new, number = f"source_{name}", 1
            while new.casefold() in taken:
                number += 1
                new = f"source_{name}_{number}"
            taken.add(new.casefold())
            new_names[name] = new
    return new_names


def renaming_warnings(new_names: dict[str, str]) -> list[str]:
    return [
        f'The source\'s column "{name}" is written as "{new}", beside the new coordinates.'
        for name, new in new_names.items()
    ]


def _with_unparsed(rows: Rows, name: str) -> pa.ChunkedArray:
    parsed = rows.table[name]
    if name not in rows.unparsed:
        return parsed
    text = column_text(parsed)
    return pc.coalesce(rows.unparsed[name].cast(pa.large_string()), text)
