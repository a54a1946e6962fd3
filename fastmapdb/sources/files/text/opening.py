"""Opens delimited text and JSON Lines. Every cell is read as text, and typed later."""

import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import cast

from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.file_formats import text_formats, uncompressed_name
from fastmapdb.base.messages import Message, Option
from fastmapdb.base.progress import Progress
from fastmapdb.sources.databases.duckdb import only_file
from fastmapdb.sources.files.decoding import Decoder
from fastmapdb.sources.files.file_source import FileSource
from fastmapdb.sources.files.text.delimited_source import DelimitedSource
from fastmapdb.sources.files.text.json_lines import TOO_LONG, first_fault, is_json, json_columns
from fastmapdb.sources.files.text.wrapped_json import is_array_of_rows, unwrap
from fastmapdb.sources.files.text_cache.in_memory import TextCache
from fastmapdb.sources.interface import Source
from fastmapdb.sources.rows import Guess
from fastmapdb.spec import SourceSpec
from fastmapdb.spec.reading_options import FILE_LAYOUT


def open_text(path: Path, options: SourceSpec, progress: Progress) -> Source:
    """Open a text file. Its content decides whether it is JSON, delimited or of another format."""
    decoder = Decoder(path, options.encoding, progress)
    start = next(decoder.blocks(), "")
    # A user who says where the rows or the cells are wants the file read as delimited text.
    if all(getattr(options, key) is None for key in FILE_LAYOUT if key != "encoding"):
        for kind in text_formats(start):
            if other := resolve_name(kind.address)(path, options, progress):
                return cast(Source, other)
    with ExitStack() as on_failure:
        source = replace(FileSource.at(path, options), is_text=True)
        scratch = source.scratch
        on_failure.callback(source.close)

        def copy_path() -> Path:
            # Windows cannot remove a file that an abandoned reader still has open.
            folder = tempfile.TemporaryDirectory(prefix="fastmapdb-", ignore_cleanup_errors=True)
            return Path(scratch.enter_context(folder), "copy")

        # The ending counts too, since JSON below a line of comment looks like delimited text.
        has_objects = is_json(start) or (_has_ending(path, ".jsonl", ".ndjson") and "{" in start)
        has_comment = start.startswith(("//", "/*", "```"))
        is_other_json = _has_ending(path, ".json") and (has_comment or is_array_of_rows(start))
        if options.delimiter is None and (has_objects or is_other_json):
            source, utf8_path = _as_json(source, decoder, start, copy_path(), progress)
        else:
            delimited = DelimitedSource(source, copy_path)
            delimited.open(decoder, progress)
            on_failure.pop_all()
            return delimited
        cache = None
        if all(column.form == "text" for column in source.columns):
            cache = TextCache(utf8_path.stat().st_size)
            scratch.callback(cache.close)
        on_failure.pop_all()
        return replace(source, cache=cache)


def _has_ending(path: Path, *endings: str) -> bool:
    return uncompressed_name(path.name).lower().endswith(endings)


def _as_json(
    source: FileSource, decoder: Decoder, start: str, copy_path: Path, progress: Progress
) -> tuple[FileSource, Path]:
    for key in ("skip", "header_rows", "footer"):
        if getattr(source.options, key):
            cause = f'"{source.path.name}" is JSON, so it takes no '
            raise SpecError(Message(cause, Option(key), "."))
    with copy_path.open("w", encoding="utf-8", newline="") as out:
        out.writelines(decoder.blocks())
    is_array = start.lstrip().startswith("[") and not is_array_of_rows(start)
    is_lines = _has_ending(source.path, ".jsonl", ".ndjson")
    notes = [] if is_array else unwrap(copy_path, source.path.name, is_lines)
    warnings = [*decoder.warnings, *notes]
    try:
        origin, columns = json_columns(source.engine, only_file(copy_path), is_array, progress)
    except SourceError as error:
        fault = None if is_array else first_fault(copy_path)
        if "maximum_object_size" in str(error) and not (fault or "").endswith(TOO_LONG):
            fault = f"A JSON record {TOO_LONG}"
        message = str(error).replace(str(copy_path), source.path.name)
        raise SourceError(f'"{source.path}": {fault}' if fault else message) from error
    source = replace(source, origin=origin, columns=columns, warnings=warnings)
    return replace(source, guesses=[Guess("encoding", decoder.encoding)]), copy_path
