"""A zip archive as a source, with a relation for each data file in it."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from pkgutil import resolve_name

from fastmapdb.base.databases import database_file
from fastmapdb.base.errors import SourceError
from fastmapdb.base.file_formats import FILE_FORMATS, file_endings, format_of, is_note, table_name
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.files.converted import scratch_folder
from fastmapdb.sources.files.decoding import BLOCK
from fastmapdb.sources.interface import Relation, RelationName, Source
from fastmapdb.sources.names import pick_relation, unique_names
from fastmapdb.sources.rows import RawLine
from fastmapdb.spec import Kind, SourceSpec

_HIDDEN = re.compile(r"(^|/)(\.[^./]|__MACOSX/)|/$|\.zip$", re.I)


def open_archive(path: Path, options: SourceSpec, progress: Progress) -> Source:
    """Open a zip archive. A workbook is one too, whatever its name."""
    with _as_source_errors(path), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}.intersection(members):
        workbook: Source = resolve_name(FILE_FORMATS["workbook"].address)(path, options, progress)
        return workbook
    files = [name for name in members if not _HIDDEN.search(name)]
    known = [name for name in files if name.lower().endswith(tuple(file_endings()))]
    if not (tables := [name for name in known or files if not is_note(PurePosixPath(name).name)]):
        raise SourceError(f'"{path}" is an archive that holds no table.')
    return ArchiveSource(path, tables, options)


class ArchiveSource(Source):
    """Each file is unpacked when it is first asked for. An only file stands for the archive."""

    def __init__(self, path: Path, members: list[str], options: SourceSpec) -> None:
        self._path, self.options = path.absolute(), options
        self.url, self.files = str(self._path), (self._path,)
        names = unique_names(table_name(PurePosixPath(member).name) for member in members)
        self._members = dict(zip(names, members, strict=True))
        self._opened: dict[str, Source] = {}
        self._scratch = ExitStack()

    def relations(self, progress: Progress = silent) -> list[RelationName]:
        if len(self._members) == 1:
            return self._source(next(iter(self._members)), progress).relations(progress)
        return [RelationName(name, "table") for name in self._members]

    def relation(
        self,
        table: str | None = None,
        query: str | None = None,
        kinds: Mapping[str, Kind] | None = None,
        progress: Progress = silent,
    ) -> Relation:
        names, label = list(self._members), f'"{self._path.name}"'
        if len(names) == 1:
            return self._source(names[0], progress).relation(table, query, kinds, progress)
        if query is not None:
            named = [n for n in names if re.search(rf"(?<!\w){re.escape(n)}(?!\w)", query, re.I)]
            if len(named) != 1:
                raise SourceError(f"A query must name exactly one of the files in {label}.")
            return self._source(named[0], progress).relation(table, query, kinds, progress)
        by_member = (name for name, member in self._members.items() if member == table)
        name = pick_relation(names, next(by_member, table), label)
        relation = self._source(name, progress).relation(None, None, kinds, progress)
        vars(relation)["name"] = name  # A spec names it so, also if it is a workbook's sheet.
        return relation

    def raw_lines(self, table: str | None = None, progress: Progress = silent) -> list[RawLine]:
        if len(self._members) == 1:
            return self._source(next(iter(self._members)), progress).raw_lines(table, progress)
        if table not in self._members:
            return []
        return self._source(table, progress).raw_lines(None, progress)

    def close(self) -> None:
        self._opened.clear()
        self._scratch.close()

    def _source(self, name: str, progress: Progress) -> Source:
        if name not in self._opened:
            copy = self._unpacked(self._members[name], progress)
            with copy.open("rb") as stream:
                start = stream.read(256)
            if database := database_file(start):
                source = replace(resolve_name(database.address)(copy), options=self.options)
            else:
                opener = resolve_name(format_of(copy.name, start).address)
                source = opener(copy, self.options, progress)
            self._opened[name] = self._scratch.enter_context(source)
        return self._opened[name].with_options(self.options)

    def _unpacked(self, member: str, progress: Progress) -> Path:
        folder = scratch_folder(self._scratch)
        copy = folder / re.sub(r'[\\:*?"<>|]', "_", PurePosixPath(member).name)
        with _as_source_errors(self._path), zipfile.ZipFile(self._path) as archive:
            size = archive.getinfo(member).file_size
            if size > shutil.disk_usage(folder).free:
                raise SourceError(f'"{member}" takes {size:,} bytes, more than "{folder}" has.')
            with archive.open(member) as packed, copy.open("wb") as out:
                while block := packed.read(BLOCK):
                    progress("Opening", out.tell(), size)
                    out.write(block)
        return copy


@contextmanager
def _as_source_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, NotImplementedError) as error:
        raise SourceError(f'"{path}" cannot be unpacked: {error}.') from error
    except RuntimeError as error:
        if "password" not in str(error):
            raise
        raise SourceError(f'"{path}" is protected by a password. Unpack it first.') from error
