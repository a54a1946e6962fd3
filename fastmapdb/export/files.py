"""Exporting a projection in the format that a file's ending asks for."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import pyarrow as pa

from fastmapdb.attributes.legend import one_class
from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.formatting import counted, listed
from fastmapdb.base.progress import Progress, silent
from fastmapdb.export.added_columns import kept, placed, renamed, renaming_warnings
from fastmapdb.export.delimited import delimited_writer
from fastmapdb.export.formats import PICTURE_FORMATS, TABLE_FORMATS, WEB_FORMAT, format_of
from fastmapdb.sources.names import renamed_beside
from fastmapdb.sources.rows import Rows

if TYPE_CHECKING:  # They load Numba, which writing a plot's counts does not need.
    from fastmapdb.analysis.outliers import OutlierRanking
    from fastmapdb.projection.projection import Projection

_BATCH_CELLS = 2_000_000


def export(
    result: "Projection",
    path: str | os.PathLike[str],
    keep: Sequence[str] | None = None,
    caption: str = "",
    progress: Progress = silent,
    errors: bool = False,
) -> list[str]:
    """Write `result` to `path`, whole or not at all, and return warnings for the user.

    A table holds the source's columns `keep` (None for all), and with `errors` each row's
    error. `caption` goes under a picture.
    """
    form = format_of(path)
    with atomic_write(path) as stream:
        if form in (*PICTURE_FORMATS, WEB_FORMAT):
            return export_picture(result, stream, form, caption, progress, keep)
        return export_table(result, stream, form, keep, progress, errors)


def export_table(
    result: "Projection",
    stream: BinaryIO,
    form: str = "csv",
    keep: Sequence[str] | None = None,
    progress: Progress = silent,
    errors: bool = False,
) -> list[str]:
    """Write the rows and their coordinates to `stream`, and return warnings for the user."""
    write_table(_batches(result, keep, progress, errors), stream, form)
    return table_warnings(result.rows, form, keep, errors, result.model.added_names)


def table_warnings(
    rows: Rows,
    form: str,
    keep: Sequence[str] | None,
    errors: bool = False,
    annotations: Sequence[str] = (),
) -> list[str]:
    """How a table of `rows` differs from its source."""
    names = kept(rows, keep)
    warnings = renaming_warnings(renamed(names, errors, annotations))
    return warnings + unparsed_warnings(rows, form, names)


def unparsed_warnings(rows: Rows, form: str, names: Sequence[str]) -> list[str]:
    """The warning for those of the columns `names` that lose their type in the format `form`."""
    if form == "parquet" and (mixed := [name for name in names if name in rows.unparsed]):
        return [f"{listed(mixed)} went to Parquet as text, to keep cells that did not parse."]
    return []


def write_table(batches: Iterable[pa.Table], stream: BinaryIO, form: str) -> None:
    """Write one or more batches of one schema, holding only one at a time."""
    with table_writer(stream, form) as write:
        for batch in batches:
            write(batch)


def table_writer(stream: BinaryIO, form: str) -> AbstractContextManager[Callable[[pa.Table], None]]:
    """A block within which batches of one schema are written. Its end completes the table."""
    if form == "parquet":
        from fastmapdb.export.parquet import parquet_writer

        return parquet_writer(stream)
    return delimited_writer(stream, "\t" if form == "tsv" else ",")


def export_picture(
    result: "Projection",
    stream: BinaryIO,
    form: str,
    caption: str = "",
    progress: Progress = silent,
    keep: Sequence[str] | None = None,
) -> list[str]:
    """Draw the points to `stream`, and return warnings. A web page's hover shows `keep`."""
    layout_facts = _layout_facts(result, progress)
    progress("Drawing", 0, None)
    from fastmapdb.analysis.annotating import with_added_columns
    from fastmapdb.analysis.directions import directions_of
    from fastmapdb.export.colouring import colour_column, legend_of
    from fastmapdb.export.group_names import group_names_of
    from fastmapdb.export.outlier_rings import ringed_rows
    from fastmapdb.export.picture import ExportedPicture, write_picture

    spec, rows = result.spec, len(result.coordinates)
    shown = counted(rows, "row")
    if rows + result.rows_dropped < result.rows_total:
        shown += f", a random sample of {result.rows_total:,}"
    if result.top_up is not None:
        caption = f"{result.top_up.note} {caption}".strip()
    facts = [shown, counted(len(result.model.attributes), "attribute")]
    facts += [f"p = {spec.p:g}", *layout_facts]
    if spec.filters:
        facts.append("where " + " and ".join(map(str, spec.filters)))
    result = with_added_columns(result, progress)
    colour = colour_column(result)
    classes = one_class(rows) if colour is None else legend_of(result, colour)
    picture = ExportedPicture(
        result.coordinates,
        classes,
        colour,
        result.name,
        "  ·  ".join(facts),
        caption,
        spec.view,
        directions_of(result),
        group_names_of(result),
        ringed_rows(result),
    )
    if form == WEB_FORMAT:
        from fastmapdb.export.web_page import MOST_COLUMNS, write_page

        names = kept(result.rows, keep)
        if len(names) > MOST_COLUMNS:  # The class and the attributes are the last to go.
            compared = {attribute.name for attribute in result.model.attributes}
            names = sorted(names, key=lambda name: (name != colour, name not in compared))
        return write_page(picture, result, names, stream)
    return write_picture(picture, stream, form)


def export_shepard(
    result: "Projection", path: str | os.PathLike[str], progress: Progress = silent
) -> list[str]:
    """Draw the Shepard diagram to `path`, whole or not at all, and return warnings."""
    form = format_of(path, PICTURE_FORMATS)
    layout_facts, (true, shown) = _layout_facts(result, progress), result.shepard(progress)
    progress("Drawing", 0, None)
    from fastmapdb.export.shepard import shepard_figure
    from fastmapdb.plots.drawing.style import write_figure

    with atomic_write(path) as stream:
        return write_figure(shepard_figure(true, shown, "  ·  ".join(layout_facts)), stream, form)


def _layout_facts(result: "Projection", progress: Progress) -> list[str]:
    """The layout's name and the picture's two figures, as captions give them."""
    return [
        f"{result.spec.layout} layout",
        f"stress {result.measure_stress(progress):.3f}",
        f"neighbours kept {result.measure_neighbours_kept(progress):.0%}",
    ]


def _batches(
    result: "Projection", keep: Sequence[str] | None, progress: Progress, errors: bool
) -> Iterator[pa.Table]:
    from fastmapdb.analysis.annotating import added_columns

    row_errors = result.measure_errors(progress) if errors else None
    annotations = added_columns(result, progress)
    table = placed(result.rows, result.coordinates, keep, row_errors, annotations)
    step = max(1, _BATCH_CELLS // table.num_columns)
    for start in range(0, max(1, len(table)), step):
        progress("Writing", start, len(table))
        yield table.slice(start, step)
    progress("Writing", len(table), len(table))


def outlier_table(ranking: "OutlierRanking") -> pa.Table:
    """The ranked rows with their coordinates, then each one's number, score and reasons."""
    ranked, projection = ranking.ranked, ranking.result
    added = {
        "fastmap_row": pa.array([outlier.row for outlier in ranked], pa.int64()),
        "fastmap_score": pa.array([outlier.score for outlier in ranked], pa.float64()),
        "fastmap_reasons": pa.array([outlier.text for outlier in ranked], pa.large_string()),
        "fastmap_outlier": pa.array([outlier.flagged for outlier in ranked], pa.bool_()),
        "fastmap_source_row": pa.array([outlier.number for outlier in ranked], pa.int64()),
    }
    places = np.array(ranking.places, np.int64)
    table = placed(projection.rows.take(places), projection.coordinates[places])
    new_names = renamed_beside(table.column_names, added)
    names = [new_names.get(name, name) for name in table.column_names]
    return pa.table([*table.columns, *added.values()], [*names, *added])


def save_table(table: pa.Table, path: str | os.PathLike[str]) -> None:
    """Write CSV, TSV or Parquet, as the ending of `path` asks, whole or not at all."""
    form = format_of(path, TABLE_FORMATS)
    with atomic_write(path) as stream:
        write_table([table], stream, form)
