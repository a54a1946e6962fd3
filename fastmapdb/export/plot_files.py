"""Writing a plot's picture or its counts, in the format that a file's ending asks for."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.strict_json import json_bytes
from fastmapdb.export.files import write_table
from fastmapdb.export.formats import PICTURE_FORMATS, format_of
from fastmapdb.export.targets import check_targets, protect
from fastmapdb.plots.plotting import CountedPlot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (*PICTURE_FORMATS, "csv", "tsv", "json")


def save_plot(
    plot: CountedPlot, path: str | os.PathLike[str], figure: "Callable[[], Figure] | None" = None
) -> list[str]:
    """Write `path` whole or not at all, and return warnings for the user.

    `figure` gives the picture to write, in place of a newly drawn one.
    """
    form = format_of(path, FORMATS)
    check_targets([os.fspath(path)])
    protect(plot.source_files, "the source", [os.fspath(path)])
    with atomic_write(path) as stream:
        if form in PICTURE_FORMATS:
            from fastmapdb.plots.drawing.style import write_figure
            from fastmapdb.plots.figure import figure_of

            return write_figure(figure() if figure else figure_of(plot), stream, form)
        if form == "json":
            stream.write(json_bytes(plot.counts))
        else:
            write_table([plot.table], stream, form)
    return []
