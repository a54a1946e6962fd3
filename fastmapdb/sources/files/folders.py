"""A folder of files as a database, with a table for each file."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from fastmapdb.base.errors import SourceError
from fastmapdb.base.file_formats import FILE_FORMATS, is_note, table_name
from fastmapdb.base.formatting import listed
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.databases.duckdb import DuckDBEngine
from fastmapdb.sources.files.parquet_folders import data_entries, parquet_files_in
from fastmapdb.sources.interface import Relation, RelationName, Source
from fastmapdb.sources.memory import ArrowRelation
from fastmapdb.sources.names import pick_relation, unique_names
from fastmapdb.sources.rows import RawLine
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.spec import Kind, SourceSpec
from fastmapdb.spec.reading_options import notations_among

Opener = Callable[[Path, SourceSpec, Progress], Source]

_COMPARED_PARTS = 50  # Whose columns are read to tell whether they are one table.
_ZIPPED = re.compile(r"(?i)(\.\w+)\.zip$")


class FolderSource(Source):
    """The files and subfolders `members`, each opened by `opener` when it is first asked for."""

    def __init__(
        self,
        path: Path,
        members: Mapping[Path, Sequence[Path]],
        options: SourceSpec,
        opener: Opener,
    ) -> None:
        self.url, self.options = str(path.absolute()), options
        self.files = tuple({file for member, parts in members.items() for file in (member, *parts)})
        names = unique_names(table_name(_ZIPPED.sub(r"\1", member.name)) for member in members)
        self._members = dict(zip(names, members, strict=True))
        self._label, self._opener = f'"{path}"', opener
        self._opened: dict[str, Source] = {}
        self._engines: list[DuckDBEngine] = []
        self._closing = ExitStack()
        in_parquet = [name for name in names if members[self._members[name]]]
        self._default = in_parquet[0] if len(in_parquet) == 1 else None

    def relations(self, progress: Progress = silent) -> list[RelationName]:
        return [RelationName(name, "table") for name in self._members]

    def relation(
        self,
        table: str | None = None,
        query: str | None = None,
        kinds: Mapping[str, Kind] | None = None,
        progress: Progress = silent,
    ) -> Relation:
        if query is not None:
            return self._query(table, query, kinds or {}, progress)
        by_file = {member.name: name for name, member in self._members.items()}
        wanted = table if table in self._members else by_file.get(table or "", table)
        name = pick_relation(list(self._members), wanted or self._default, self._label)
        relation = self._relation(name, self.options, kinds, progress)
        if table is None and len(self._members) > 1 and isinstance(relation, SqlRelation):
            others = listed(file for file in by_file if by_file[file] != name)
            advice = Message("To read one, ", Remedy("pass", Option("table")), ".")
            relation.warn_first([f'{self._label}: read "{name}", and not {others}. ' + advice])
        return relation

    def raw_lines(self, table: str | None = None, progress: Progress = silent) -> list[RawLine]:
        member = self._opened.get(table or self._default or "")
        return member.raw_lines(None, progress) if member else []

    def close(self) -> None:
        self._closing.close()

    def _relation(
        self, name: str, options: SourceSpec, kinds: Mapping[str, Kind] | None, progress: Progress
    ) -> SqlRelation | ArrowRelation:
        if name not in self._opened:
            source = self._opener(self._members[name], options, progress)
            self._opened[name] = self._closing.enter_context(source)
        relation = self._opened[name].with_options(options).relation(None, None, kinds, progress)
        assert isinstance(relation, SqlRelation | ArrowRelation)
        relation.name = name
        engine = relation.typed(()).runner.engine
        assert isinstance(engine, DuckDBEngine)
        engine.join(self._engines)
        return relation

    def _query(
        self, table: str | None, query: str, kinds: Mapping[str, Kind], progress: Progress
    ) -> Relation:
        named = [name for name in self._members if name.replace('"', '""').lower() in query.lower()]
        if not named:
            raise SourceError(
                f"The query names no table of {self._label}: {listed(self._members)}."
            )
        general, views = notations_among(self.options, ()), []
        for name in named:
            view = self._relation(name, general, kinds, progress)
            options = notations_among(self.options, [column.name for column in view.columns])
            view = view if options == general else self._relation(name, options, kinds, progress)
            views.append(view.view() if isinstance(view, ArrowRelation) else view)
        return self._engines[0].query_over(views, table, query, kinds, progress, self.options)


def members_of(folder: Path) -> dict[Path, tuple[Path, ...]]:
    """The files and subfolders that hold a table each, with their Parquet files.

    It is empty if the folder holds no table, or is one table in Parquet parts.
    """
    endings = tuple(ending for kind in FILE_FORMATS.values() for ending in kind.endings)
    members = {}
    try:
        entries = data_entries(folder)
        if any("=" in entry.name and entry.is_dir() for entry in entries):
            return {}
        for entry in entries:
            parts = parquet_files_in(entry)
            is_table = entry.is_file() and entry.name.lower().endswith(endings)
            if parts or (is_table and not is_note(entry.name)):
                members[entry] = parts
    except OSError as error:
        raise SourceError(f'Cannot read "{error.filename or folder}": {error.strerror}.') from error
    in_parquet = {member: parts[0] for member, parts in members.items() if parts}
    if len(in_parquet) == 1:
        is_alone = len(members) == 1 or re.match(r"part\b|\d", next(iter(in_parquet)).name)
        return {} if is_alone else members
    return {} if in_parquet and _are_parts(in_parquet) else members


def _are_parts(first_files: Mapping[Path, Path]) -> bool:
    """Whether the names differ only in numbers, or the files have most columns in common."""
    if len({re.sub(r"[\da-f-]{16,}|\d+", "", member.name) for member in first_files}) == 1:
        return True
    try:
        first, *others = map(_column_names, islice(first_files.values(), _COMPARED_PARTS))
    except (pa.ArrowException, OSError):
        return True  # Opening them names the damaged one.
    return all(2 * len(first & other) > len(first | other) for other in others)


def _column_names(file: Path) -> set[str]:
    with file.open("rb") as stream:
        return {name.casefold() for name in pq.read_schema(stream).names}
