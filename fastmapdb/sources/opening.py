"""Telling what a source is, and importing only the code that reads it."""

import os
import sys
from dataclasses import replace
from pathlib import Path

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import suggestion
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.files.parquet_folders import find_parts, has_parts, is_parquet
from fastmapdb.sources.frames import as_table
from fastmapdb.sources.interface import GUESS_ALL, Source
from fastmapdb.sources.memory import MemorySource
from fastmapdb.spec import SourceSpec

_SPARK_SCHEMES = ("spark", "sc")
_WORKBOOK_STARTS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_DATABASE_ENDINGS = {".db", ".ddb", ".duckdb", ".parquet", ".sqlite", ".sqlite3"}


def open_source(
    source: object, options: SourceSpec = GUESS_ALL, progress: Progress = silent
) -> Source:
    """Open a path, a URL, "demo", or an Arrow, pandas, Polars, Spark or NumPy table, read-only.

    Of `options`, only the ways of reading apply; `Source.relation` takes table and query.
    """
    if _is_spark_frame(source):
        from fastmapdb.sources.databases.spark import open_spark_frame

        return replace(open_spark_frame(source), options=options)
    if not isinstance(source, str | os.PathLike):
        return MemorySource({"data": as_table(source)}, options=options)
    if source == "demo":
        from fastmapdb.sources.demo import demo_tables

        return MemorySource(demo_tables(), url="demo", default="customers", options=options)
    if isinstance(source, str) and "://" in source:
        return _open_url(source, options, progress)
    return _open_file(Path(os.fsdecode(source)).expanduser(), options, progress)


def names_spark(source: object) -> bool:
    """Whether a source, open or not, is on Spark. Asking connects to nothing."""
    if isinstance(source, str):
        scheme, is_url, _ = source.partition("://")
        return bool(is_url) and scheme.lower() in _SPARK_SCHEMES
    return source.on_spark if isinstance(source, Source) else _is_spark_frame(source)


def _is_spark_frame(source: object) -> bool:
    spark = sys.modules.get("pyspark.sql")
    return spark is not None and isinstance(source, spark.DataFrame)


def _open_url(url: str, options: SourceSpec, progress: Progress) -> Source:
    scheme = url.partition("://")[0]
    if scheme.lower() == "oracle":
        from fastmapdb.sources.databases.oracle import open_oracle

        return replace(open_oracle(url, progress), options=options)
    if scheme.lower() in _SPARK_SCHEMES:
        from fastmapdb.sources.databases.spark import open_spark

        return replace(open_spark(url, progress), options=options)
    if scheme.lower() not in ("postgresql", "postgres"):
        raise SourceError(
            f'Cannot open a "{scheme}://" URL. '
            "Give a postgresql://, oracle://, spark:// or sc:// URL, or the path of a file."
        )
    from fastmapdb.sources.databases.postgresql import open_postgresql

    return replace(open_postgresql(url, progress), options=options)


def _open_file(path: Path, options: SourceSpec, progress: Progress) -> Source:
    if has_parts(path):
        from fastmapdb.sources.files.file_source import open_parquet

        return replace(open_parquet(path, progress, find_parts(path)), options=options)
    start = _first_bytes(path)
    if start.startswith(b"SQLite format 3\0"):
        from fastmapdb.sources.databases.sqlite import open_sqlite

        return replace(open_sqlite(path), options=options)
    if start[8:12] == b"DUCK" and b"\0" in start:
        from fastmapdb.sources.databases.duckdb import open_duckdb

        return replace(open_duckdb(path), options=options)
    if start.startswith(_WORKBOOK_STARTS):
        from fastmapdb.sources.files.workbooks import WorkbookSource

        return WorkbookSource(path, options)
    from fastmapdb.sources.files import file_source

    if is_parquet(start):
        return replace(file_source.open_parquet(path, progress), options=options)
    if path.suffix.lower() in _DATABASE_ENDINGS and b"\0" in start:
        raise SourceError(
            f'"{path}" is not a Parquet, SQLite or DuckDB file. It may be damaged or encrypted.'
        )
    return file_source.open_text(path, options, progress)


def _first_bytes(path: Path) -> bytes:
    try:
        if not path.exists():
            near = suggestion(path.name, (other.name for other in path.parent.glob("*")))
            advice = near if "Did you mean" in near else " Check the path."
            raise SourceError(f'There is no file "{path}".{advice}')
        if not path.is_file():
            raise SourceError(f'"{path}" is a pipe or a device. Give the path of a file.')
        with path.open("rb") as stream:
            start = stream.read(256)
    except OSError as error:
        raise SourceError(f'Cannot read "{path}": {error.strerror}.') from error
    if not start:
        raise SourceError(f'"{path}" is empty.')
    return start
