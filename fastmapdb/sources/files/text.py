"""Opens delimited text and JSON Lines. Every cell is read as text, and typed later."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from pkgutil import resolve_name
from typing import cast

from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.file_formats import text_formats, uncompressed_name
from fastmapdb.base.messages import Message, Option
from fastmapdb.base.progress import Progress
from fastmapdb.sources.column import name_declaration
from fastmapdb.sources.databases.duckdb import only_file
from fastmapdb.sources.files.clean_lines import read_clean_file
from fastmapdb.sources.files.decoding import Decoder
from fastmapdb.sources.files.delimited import regular_text
from fastmapdb.sources.files.file_source import FileSource
from fastmapdb.sources.files.json_lines import TOO_LONG, first_fault, is_json, json_columns
from fastmapdb.sources.files.text_in_memory import TextCache
from fastmapdb.sources.files.wrapped_json import is_array_of_rows, unwrap
from fastmapdb.sources.interface import Source
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import Guess
from fastmapdb.sources.sql.engine import Runner, StoredColumn
from fastmapdb.sources.sql.statement import Origin, constant, select, stored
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
    with ExitStack() as scratch, ExitStack() as on_failure:
        source = replace(FileSource.at(path, options), is_text=True)
        on_failure.callback(source.engine.close)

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
            source, utf8_path = _as_delimited(source, decoder, copy_path, progress)
        cache = None
        if all(column.form == "text" for column in source.columns):
            cache = source.cache or TextCache(utf8_path.stat().st_size)
            scratch.callback(cache.close)
        on_failure.pop_all()
        return replace(source, scratch=scratch.pop_all(), cache=cache)


def _has_ending(path: Path, *endings: str) -> bool:
    return uncompressed_name(path.name).lower().endswith(endings)


def _as_delimited(
    source: FileSource, decoder: Decoder, copy_path: Callable[[], Path], progress: Progress
) -> tuple[FileSource, Path]:
    text = regular_text(decoder, source.options, copy_path)
    places = range(len(text.names))
    types = ", ".join(f"'t{place}': 'VARCHAR'" for place in places)
    cells = (
        f"read_csv({only_file(text.path)}, columns = {{{types}}}, auto_detect = false, "
        f"delim = {constant(text.delimiter).sql('duckdb')}, quote = '\"', escape = '\"', "
        f"header = {text.header}, compression = 'none', hive_partitioning = false, "
        f"null_padding = {text.ragged}, parallel = {not text.ragged}, "
        f"max_line_size = {text.longest_line}, buffer_size = {4 * text.longest_line})"
    )
    empty = _empty_columns(source, cells, text.maybe_empty, progress) if text.maybe_empty else []
    kept = [place for place in places if place not in empty]
    origin = f"SELECT {', '.join(f't{place}' for place in kept)} FROM {cells}"
    columns = [StoredColumn(text.names[p], "text", stored(i), "text") for i, p in enumerate(kept)]
    names = [column.name for column in columns]
    columns = [replace(c, declaration=name_declaration(i, names)) for i, c in enumerate(columns)]
    source = replace(source, origin=origin, columns=columns)
    if text.unquoted:
        parse = partial(read_clean_file, text.path, text.delimiter, text.header, len(places), kept)
        source = replace(source, cache=TextCache(text.path.stat().st_size, parse))
    return replace(source, warnings=text.warnings, guesses=text.guesses), text.path


def _empty_columns(
    source: FileSource, cells: str, places: list[int], progress: Progress
) -> list[int]:
    """Those of the columns at `places` that are blank in every row."""
    counts = ", ".join(f"count(nullif(trim(t{place}), ''))" for place in places)
    runner = Runner(source.engine, Origin(f"SELECT {counts} FROM {cells}", len(places)))
    forms: list[Form] = ["integer"] * len(places)
    filled = runner.fetch(select([*map(stored, range(len(places)))]), forms, progress, "Opening")
    return [place for place, (count,) in zip(places, filled, strict=True) if not count]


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
