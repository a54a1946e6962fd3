"""A file that DuckDB cannot read, copied in parts to a temporary Parquet file, in flat memory."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, islice
from json import JSONDecodeError
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.limits import check_columns
from fastmapdb.base.messages import Message, Option
from fastmapdb.base.progress import Progress
from fastmapdb.sources.arrow_metadata import common_order
from fastmapdb.sources.column import Column, Declaration
from fastmapdb.sources.databases.duckdb import only_file
from fastmapdb.sources.files.file_source import FileSource
from fastmapdb.sources.frames import plain_table
from fastmapdb.spec import SourceSpec

# Damaged names and metadata fail in Python, where pyarrow and pandas decode them.
ARROW_ERRORS = (pa.ArrowException, OSError, UnicodeDecodeError, JSONDecodeError)
_TEXT_CELLS = 500_000  # In a part. Each is a Python object meanwhile.
_GROUP_BYTES = 16 << 20  # Smaller parts are joined, since DuckDB is slow on many row groups.


def open_parts(
    path: Path, parts: Iterable[pa.Table], options: SourceSpec, progress: Progress
) -> FileSource:
    """The source for the file at `path`, whose rows come as one or more tables of one schema."""
    with ExitStack() as scratch:
        copy = scratch_folder(scratch) / "copy.parquet"
        try:
            columns = _write(parts, copy, progress)
        except ARROW_ERRORS as error:
            raise SourceError(f'"{path}" cannot be read: {error}') from error
        source = FileSource.at(path, options)
        scratch.callback(source.engine.close)
        origin = f"SELECT * FROM read_parquet({only_file(copy)}, hive_partitioning = false)"
        stored = source.engine.describe_as(origin, columns)
        return replace(source, origin=origin, columns=stored, scratch=scratch.pop_all())


def text_parts(names: Sequence[str], rows: Iterable[Sequence[str | None]]) -> Iterator[pa.Table]:
    """Rows that have a cell for each name, as the parts for `open_parts`."""
    check_columns(len(names), "The table")
    rest, size = iter(rows), _TEXT_CELLS // len(names)
    while True:
        part = list(islice(rest, size))
        columns = zip(*part, strict=True) if part else [()] * len(names)
        yield pa.Table.from_arrays([pa.array(cells, pa.string()) for cells in columns], list(names))
        if len(part) < size:
            return


def with_declarations(source: FileSource, declarations: Sequence[Declaration]) -> FileSource:
    """`source` with a declaration for each of its columns."""
    pairs = zip(source.columns, declarations, strict=True)
    return replace(
        source, columns=[replace(column, declaration=declaration) for column, declaration in pairs]
    )


def scratch_folder(scratch: ExitStack) -> Path:
    """A temporary folder that lasts until `scratch` closes."""
    # Windows cannot remove a file that an abandoned reader still has open.
    folder = tempfile.TemporaryDirectory(prefix="fastmapdb-", ignore_cleanup_errors=True)
    return Path(scratch.enter_context(folder))


def refuse_options(path: Path, label: str, options: SourceSpec, keys: Iterable[str]) -> None:
    """Raise if one of the reading options `keys`, which this kind of file lacks, is given."""
    for key in keys:
        if getattr(options, key) is not None:
            raise SpecError(Message(f'"{path.name}" is {label}, so it takes no ', Option(key), "."))


def _write(parts: Iterable[pa.Table], copy: Path, progress: Progress) -> Sequence[Column]:
    plain_parts = map(plain_table, parts)
    first = table, columns = next(plain_parts)
    names = [f"c{place}" for place in range(len(columns))]
    orders = [{column.order} for column in columns]
    waiting, waiting_bytes, rows = [], 0, 0
    with pq.ParquetWriter(copy, table.rename_columns(names).schema) as writer:
        for table, described in chain([first], plain_parts):
            progress("Opening", rows := rows + len(table), None)
            for seen, column in zip(orders, described, strict=True):
                seen.add(column.order)
            # A part without rows may not show that a column is ordered.
            columns = tuple(a if a.order else b for a, b in zip(columns, described, strict=True))
            waiting.append(table.rename_columns(names))
            if (waiting_bytes := waiting_bytes + table.nbytes) > _GROUP_BYTES:
                writer.write_table(pa.concat_tables(waiting), 1 << 17)
                waiting, waiting_bytes = [], 0
        if waiting:
            writer.write_table(pa.concat_tables(waiting), 1 << 17)
    return [
        _in_order(column, common_order(seen)) for column, seen in zip(columns, orders, strict=True)
    ]


def _in_order(column: Column, levels: tuple[str, ...]) -> Column:
    declaration = column.declaration
    return replace(
        column,
        declaration=replace(
            declaration, levels=levels, ordered=declaration.ordered and bool(levels)
        ),
    )
