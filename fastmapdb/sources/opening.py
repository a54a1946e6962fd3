"""Opens a source of any kind, importing only the code that reads that kind."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

from fastmapdb.base import databases
from fastmapdb.base.errors import SourceError
from fastmapdb.base.file_formats import FILE_FORMATS, format_of, is_spec_file
from fastmapdb.base.formatting import alternatives, suggestion
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.files.parquet_folders import has_parts
from fastmapdb.sources.frames import as_table
from fastmapdb.sources.interface import Source
from fastmapdb.sources.memory import MemorySource
from fastmapdb.sources.rows import GUESS_ALL
from fastmapdb.spec import SourceSpec


def open_source(
    source: object, options: SourceSpec = GUESS_ALL, progress: Progress = silent
) -> Source:
    """Open a path, a URL, "demo", or an Arrow, pandas, Polars, Spark or NumPy table, read-only.

    Of `options`, only the reading options apply; `Source.relation` takes table and query.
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
    path = Path(os.fsdecode(source)).expanduser()
    if os.path.isdir(path):  # noqa: PTH112
        from fastmapdb.sources.files.folders import FolderSource, members_of

        if members := members_of(path):
            return FolderSource(path, members, options, _open_file)
    return _open_file(path, options, progress)


def is_on_spark(source: object) -> bool:
    """Whether a source, open or not, is on Spark. Asking connects to nothing."""
    if isinstance(source, str):
        return databases.server_name(source) == "spark"
    return source.on_spark if isinstance(source, Source) else _is_spark_frame(source)


def _is_spark_frame(source: object) -> bool:
    spark = sys.modules.get("pyspark.sql")
    return spark is not None and isinstance(source, spark.DataFrame)


def _open_url(url: str, options: SourceSpec, progress: Progress) -> Source:
    if (name := databases.server_name(url)) is None:
        advice = f"Give a {databases.url_schemes()} URL, or the path of a file."
        raise SourceError(f'Cannot open a "{url.partition("://")[0]}://" URL. {advice}')
    connect = resolve_name(databases.DATABASE_SERVERS[name].address)
    source: Source = replace(connect(url, progress), options=options)
    return source


def _open_file(path: Path, options: SourceSpec, progress: Progress) -> Source:
    if has_parts(path):
        file_format = FILE_FORMATS["parquet"]
    else:
        start = _first_bytes(path)
        if is_spec_file(path.name):
            raise SourceError(f'"{path}" is a spec, not data. Give it as the spec.')
        if database := databases.database_file(start):
            source: Source = replace(resolve_name(database.address)(path), options=options)
            return source
        file_format = format_of(path.name, start)
        is_binary = path.suffix.lower() in (".parquet", *databases.database_file_endings())
        if is_binary and b"\0" in start and not file_format.signature:
            kinds = alternatives(["Parquet", *databases.database_file_labels()])
            raise SourceError(f'"{path}" is not a {kinds} file. It may be damaged or encrypted.')
    file_source: Source = resolve_name(file_format.address)(path, options, progress)
    return file_source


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
