"""Opens Feather and Arrow IPC files and streams."""

from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from fastmapdb.base.progress import Progress
from fastmapdb.sources.files.converted import open_parts, refuse_options
from fastmapdb.sources.files.file_source import FileSource
from fastmapdb.spec import SourceSpec
from fastmapdb.spec.reading_options import FILE_LAYOUT


def open_feather(path: Path, options: SourceSpec, progress: Progress) -> FileSource:
    """Open the file, a record batch at a time."""
    refuse_options(path, "an Arrow file", options, FILE_LAYOUT)
    return open_parts(path, _parts(path), options, progress)


def _parts(path: Path) -> Iterator[pa.Table]:
    with path.open("rb") as stream:
        start = stream.peek(6)
        if start.startswith(b"FEA1"):
            from pyarrow import feather

            yield feather.read_table(stream)
            return
        if start.startswith(b"ARROW1"):
            reader = pa.ipc.open_file(stream)
            batches = map(reader.get_batch, range(reader.num_record_batches))
        else:
            batches = reader = pa.ipc.open_stream(stream)
        yield reader.schema.empty_table()
        for batch in batches:
            batch.validate(full=True)  # Arrow trusts a file's offsets, and would read past them.
            yield pa.Table.from_batches([batch], reader.schema)
