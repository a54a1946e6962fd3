"""Opens ORC files."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
from pyarrow import orc

from fastmapdb.base.progress import Progress
from fastmapdb.sources.files.converted import open_parts, refuse_options
from fastmapdb.sources.files.file_source import FileSource
from fastmapdb.spec import SourceSpec
from fastmapdb.spec.reading_options import FILE_LAYOUT


def open_orc(path: Path, options: SourceSpec, progress: Progress) -> FileSource:
    """Open the file, a stripe at a time."""
    refuse_options(path, "an ORC file", options, FILE_LAYOUT)
    return open_parts(path, _parts(path), options, progress)


def _parts(path: Path) -> Iterator[pa.Table]:
    with path.open("rb") as stream:
        reader = orc.ORCFile(stream)
        if not reader.nstripes:
            yield reader.schema.empty_table()
        for stripe in range(reader.nstripes):
            yield pa.Table.from_batches([reader.read_stripe(stripe)])
