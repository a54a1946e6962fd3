"""Writing a plot's picture or its counts, in the format that a file's ending asks for."""

import os
from typing import TYPE_CHECKING, Any, BinaryIO

import pyarrow as pa

from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.strict_json import json_bytes, plain
from fastmapdb.export.files import write_table
from fastmapdb.export.formats import PICTURE_FORMATS, format_of
from fastmapdb.export.targets import check_targets, protect

if TYPE_CHECKING:
    from fastmapdb.plots.plotting import Plot

FORMATS = (*PICTURE_FORMATS, "csv", "tsv", "json")


def save(plot: "Plot", path: str | os.PathLike[str]) -> list[str]:
    """Write `path` whole or not at all, and return warnings for the user."""
    form = format_of(path, FORMATS)
    check_targets([os.fspath(path)])
    protect(plot._files, "the source", [os.fspath(path)])
    with atomic_write(path) as stream:
        return write(plot, stream, form)


def write(plot: "Plot", stream: BinaryIO, form: str) -> list[str]:
    if form in PICTURE_FORMATS:
        from fastmapdb.plots.drawing.lettering import write_figure

        return write_figure(plot.figure, stream, form)
    if form == "json":
        stream.write(json_bytes(plot.counts))
    else:
        write_table([plot.table], stream, form)
    return []


def table_of(plot: "Plot") -> pa.Table:
    columns = plain(plot._counts.to_columns())
    return pa.table({name: _array(values) for name, values in columns.items()})


def _array(values: list[Any]) -> pa.Array:
    try:
        array = pa.array(values)
    except (pa.ArrowException, OverflowError):  # Such as numbers beside the label "other".
        return pa.array([None if value is None else str(value) for value in values])
    return array.cast(pa.string()) if pa.types.is_null(array.type) else array
