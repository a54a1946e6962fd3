"""Files that hold one table, delimited text, JSON Lines and Parquet, read through DuckDB."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import pyarrow as pa
from sqlglot import exp

from fastmapdb.base.arrow_types import PER_SECOND
from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.limits import check_columns
from fastmapdb.base.messages import Message, Option
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.databases.duckdb import DuckDBEngine, only_file
from fastmapdb.sources.databases.duckdb.sql import DUCKDB
from fastmapdb.sources.files.clean_lines import cells_of
from fastmapdb.sources.files.decoding import Decoder
from fastmapdb.sources.files.delimited import even_text
from fastmapdb.sources.files.json_lines import first_fault, is_json, json_columns
from fastmapdb.sources.files.parquet import partition_columns, schemas_of, united
from fastmapdb.sources.files.parquet_folders import Parts
from fastmapdb.sources.files.text_in_memory import HeldText
from fastmapdb.sources.frames import is_money
from fastmapdb.sources.interface import Guess, Relation, RelationName, Source
from fastmapdb.sources.names import pick_relation
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import Runner, StoredColumn, run_cancellable
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Origin, Sampleable, constant, select, stored
from fastmapdb.spec import Kind, SourceSpec


@dataclass(frozen=True)
class FileSource(Source):
    """One relation, named after its file, or the folder of its `parts`."""

    path: Path
    engine: DuckDBEngine
    origin: str
    columns: Sequence[StoredColumn]
    is_text: bool = False
    warnings: Sequence[str] = ()
    scratch: ExitStack = field(default_factory=ExitStack)
    options: SourceSpec = field(default_factory=SourceSpec)
    held: HeldText | None = None
    guesses: Sequence[Guess] = ()
    parts: Parts | None = None
    url: str | None = field(kw_only=True)
    files: tuple[Path, ...] = field(kw_only=True)

    @property
    def _name(self) -> str:
        if self.parts:
            return self.parts.base.resolve().name.removesuffix(".parquet") or "data"
        return Path(self.path.name.removesuffix(".gz")).stem

    def relations(self, progress: Progress = silent) -> list[RelationName]:
        return [RelationName(self._name, "table")]

    def relation(
        self,
        table: str | None = None,
        query: str | None = None,
        kinds: Mapping[str, Kind] | None = None,
        progress: Progress = silent,
    ) -> Relation:
        if query is None and table != self.path.name:
            pick_relation([self._name], table, f'"{self.path}"')
        whole = (self.held.relation if self.held else SqlRelation)(
            self._name,
            self.engine,
            self.origin,
            self.columns,
            kinds or {},
            progress,
            from_file=self.is_text,
            warnings=self.warnings,
            guesses=self.guesses,
            options=self.options,
            table=None if self.is_text else Sampleable(f"({self.origin})"),
        )
        if query is None:
            return whole
        return self.engine.query_over([whole], table, query, kinds or {}, progress, self.options)

    def close(self) -> None:
        self.engine.close()
        self.scratch.close()


def _source_at(path: Path, engine: DuckDBEngine, parts: Parts | None = None) -> FileSource:
    """The source, as yet without an origin or columns."""
    files = (path.absolute(), *(parts.files if parts else ()))
    return FileSource(path, engine, "", (), parts=parts, url=str(files[0]), files=files)


def open_parquet(path: Path, progress: Progress, parts: Parts | None = None) -> FileSource:
    """A Parquet file, or the `parts` that `path` stands for.

    The Arrow schema adds what DuckDB drops: exact names, money and units.
    """
    files = parts.files if parts else (path,)
    schemas = schemas_of(files, progress)
    fields, warnings = united(schemas)
    added = partition_columns(parts, [field.name for field in fields]) if parts else {}
    fields += [pa.field(key, pa.null()) for key in added]
    check_columns(len(fields), f'"{path}"')
    engine = DuckDBEngine(f'"{path}"')
    origin = _parquet_origin(files, len(schemas) > 1, list(added.values()))
    described = run_cancellable(engine, lambda: engine.describe(origin, None), progress, "Opening")
    columns = []
    for column, arrow_field in zip(described, fields, strict=True):
        if pa.types.is_duration(arrow_field.type) and column.form == "integer":
            ticks = DUCKDB.cast(column.value, "number")
            seconds = exp.Div(
                this=ticks, expression=constant(float(PER_SECOND[arrow_field.type.unit]))
            )
            column = replace(column, form="number", value=seconds, declared=str(arrow_field.type))
        columns.append(replace(column, name=arrow_field.name, money=is_money(arrow_field)))
    warnings += parts.warnings if parts else ()
    source = _source_at(path, engine, parts)
    return replace(source, origin=origin, columns=columns, warnings=warnings)


def _parquet_origin(
    files: Sequence[Path], differing: bool, added: Sequence[Sequence[int | str | None]]
) -> str:
    """The SELECT of the files' rows, with a column for each list of a value for every file.

    DuckDB's own partitions would take in the folders above the source, and read 007 as 7.
    """
    listing = ", ".join(map(only_file, files))
    scan = f"read_parquet([{listing}], hive_partitioning = false, union_by_name = {differing}"
    if not added:
        return f"SELECT * FROM {scan})"
    place = f"list_position({_list([str(file) for file in files])}, fastmapdb_file)"
    values = (f"{_list(keys)}[fastmapdb_file] AS fastmapdb_{n}" for n, keys in enumerate(added))
    rows = f"SELECT * REPLACE ({place} AS fastmapdb_file) FROM {scan}, filename = 'fastmapdb_file')"
    return f"SELECT * EXCLUDE (fastmapdb_file), {', '.join(values)} FROM ({rows})"


def _list(values: Sequence[int | str | None]) -> str:
    return f"[{', '.join('NULL' if v is None else constant(v).sql('duckdb') for v in values)}]"


def open_text(path: Path, options: SourceSpec, progress: Progress) -> FileSource:
    """Delimited text or JSON Lines. Every cell is read as text, and typed by our own rules."""
    decoder = Decoder(path, options.encoding, progress)
    start = next(decoder.blocks(), "")
    with ExitStack() as scratch, ExitStack() as failing:
        engine = failing.enter_context(closing(DuckDBEngine(f'"{path}"')))
        source = replace(_source_at(path, engine), is_text=True, options=options)

        def copy() -> Path:
            # Windows cannot remove a file that an abandoned reader still has open.
            folder = tempfile.TemporaryDirectory(prefix="fastmapdb-", ignore_cleanup_errors=True)
            return Path(scratch.enter_context(folder), "copy")

        # A note above the records would otherwise make delimited text of them.
        named = path.name.lower().removesuffix(".gz").endswith((".jsonl", ".ndjson"))
        if options.delimiter is None and (is_json(start) or (named and "{" in start)):
            source, plain = _as_json(source, decoder, start, copy(), progress)
        else:
            source, plain = _as_delimited(source, decoder, copy, progress)
        held = None
        if all(column.form == "text" for column in source.columns):
            held = scratch.enter_context(closing(source.held or HeldText(plain.stat().st_size)))
        failing.pop_all()
        return replace(source, scratch=scratch.pop_all(), held=held)


def _as_delimited(
    source: FileSource, decoder: Decoder, copy: Callable[[], Path], progress: Progress
) -> tuple[FileSource, Path]:
    text = even_text(decoder, source.options, copy)
    places = range(len(text.names))
    types = ", ".join(f"'t{place}': 'VARCHAR'" for place in places)
    cells = (
        f"read_csv({only_file(text.path)}, columns = {{{types}}}, auto_detect = false, "
        f"delim = {constant(text.delimiter).sql('duckdb')}, quote = '\"', escape = '\"', "
        f"header = {text.header}, compression = 'none', hive_partitioning = false, "
        f"null_padding = {text.ragged}, parallel = {not text.ragged}, "
        f"max_line_size = {text.longest_line}, buffer_size = {4 * text.longest_line})"
    )
    kept = list(places)
    if text.spare:
        counts = ", ".join(f"count(nullif(trim(t{place}), ''))" for place in text.spare)
        runner = Runner(source.engine, Origin(f"SELECT {counts} FROM {cells}", len(text.spare)))
        forms: list[Form] = ["integer"] * len(text.spare)
        filled = runner.fetch(select([*map(stored, range(len(forms)))]), forms, progress, "Opening")
        empty = {place for place, (count,) in zip(text.spare, filled, strict=True) if not count}
        kept = [place for place in places if place not in empty]
    origin = f"SELECT {', '.join(f't{place}' for place in kept)} FROM {cells}"
    columns = [
        StoredColumn(text.names[place], "text", stored(i), "text") for i, place in enumerate(kept)
    ]
    source = replace(source, origin=origin, columns=columns)
    if text.unquoted:
        parse = partial(cells_of, text.path, text.delimiter, text.header, len(places), kept)
        source = replace(source, held=HeldText(text.path.stat().st_size, parse))
    return replace(source, warnings=text.warnings, guesses=text.guesses), text.path


def _as_json(
    source: FileSource, decoder: Decoder, start: str, copy: Path, progress: Progress
) -> tuple[FileSource, Path]:
    for key in ("skip", "header_rows", "footer"):
        if getattr(source.options, key):
            cause = f'"{source.path.name}" is JSON, so it takes no '
            raise SpecError(Message(cause, Option(key), "."))
    with copy.open("w", encoding="utf-8", newline="") as out:
        out.writelines(decoder.blocks())
    is_array = start.lstrip().startswith("[")
    try:
        origin, columns = json_columns(source.engine, only_file(copy), is_array, progress)
    except SourceError as error:
        fault = None if is_array else first_fault(copy)
        message = str(error).replace(str(copy), source.path.name)
        raise SourceError(f'"{source.path}": {fault}' if fault else message) from error
    source = replace(source, origin=origin, columns=columns, warnings=decoder.warnings)
    return replace(source, guesses=[Guess("encoding", decoder.encoding)]), copy
