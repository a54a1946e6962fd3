"""Exporting a projection in the format that a file's ending asks for."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import pyarrow as pa

from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.formatting import listed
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
    from fastmapdb.analysis.annotating import with_added_columns
    from fastmapdb.export.composing import picture_of
    from fastmapdb.export.picture import write_picture

    picture = picture_of(result, caption, progress)
    if form != WEB_FORMAT:
        return write_picture(picture, stream, form)
    from fastmapdb.export.web.cards import cards_of
    from fastmapdb.export.web.page import write_page

    result = with_added_columns(result, progress)
    return write_page(picture, cards_of(result, kept(result.rows, keep), picture.legend), stream)


def export_shepard(
    result: "Projection", path: str | os.PathLike[str], progress: Progress = silent
) -> list[str]:
    """Draw the Shepard diagram to `path`, whole or not at all, and return warnings."""
    form = format_of(path, PICTURE_FORMATS)
    from fastmapdb.export.composing import layout_facts
    from fastmapdb.export.shepard import shepard_figure
    from fastmapdb.plots.drawing.style import write_figure

    facts, (true, shown) = layout_facts(result, progress), result.shepard(progress)
    progress("Drawing", 0, None)
    with atomic_write(path) as stream:
        return write_figure(shepard_figure(true, shown, "  ·  ".join(facts)), stream, form)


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
