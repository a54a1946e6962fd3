"""The source for a file that holds one table and that DuckDB reads: text or Parquet."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Self, cast

from fastmapdb.base.file_formats import FILE_FORMATS, table_name
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.databases.duckdb import DuckDBEngine
from fastmapdb.sources.files.code_pages import encoding_that_spells
from fastmapdb.sources.files.parquet_folders import ParquetFiles
from fastmapdb.sources.files.text_cache.in_memory import TextCache
from fastmapdb.sources.interface import Relation, RelationName, Source
from fastmapdb.sources.names import pick_relation
from fastmapdb.sources.rows import Guess
from fastmapdb.sources.sql.engine import StoredColumn
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Sampleable
from fastmapdb.spec import Kind, SourceSpec
from fastmapdb.spec import replace as replace_in_spec


@dataclass(frozen=True)
class FileSource(Source):
    """One relation, named after its file or folder. `origin` is the SELECT of its `columns`."""

    path: Path
    engine: DuckDBEngine
    origin: str = ""
    columns: Sequence[StoredColumn] = ()
    is_text: bool = False
    warnings: Sequence[str] = ()
    scratch: ExitStack = field(default_factory=ExitStack)
    options: SourceSpec = field(default_factory=SourceSpec)
    cache: TextCache | None = None
    guesses: Sequence[Guess] = ()
    parts: ParquetFiles | None = None
    # Columns of pandas' periods as the numbers that they are stored as, for a numeric attribute.
    as_numbers: Mapping[str, StoredColumn] = field(default_factory=dict)
    given_name: str = ""  # For one of a file's several tables.
    url: str | None = field(kw_only=True)
    files: tuple[Path, ...] = field(kw_only=True)

    @classmethod
    def at(cls, path: Path, options: SourceSpec, parts: ParquetFiles | None = None) -> Self:
        """The source with a new engine. Its opener adds the origin and the columns."""
        files = (path.absolute(), *(parts.files if parts else ()))
        engine = DuckDBEngine(f'"{path}"')
        return cls(path, engine, options=options, parts=parts, url=str(files[0]), files=files)

    @property
    def name(self) -> str:
        if self.given_name:
            return self.given_name
        if self.parts:
            return self.parts.base.resolve().name.removesuffix(".parquet") or "data"
        return table_name(self.path.name)

    def relations(self, progress: Progress = silent) -> list[RelationName]:
        return [RelationName(self.name, "table")]

    def relation(
        self,
        table: str | None = None,
        query: str | None = None,
        kinds: Mapping[str, Kind] | None = None,
        progress: Progress = silent,
    ) -> Relation:
        if query is None and table != self.path.name:
            pick_relation([self.name], table, f'"{self.path}"')
        if other := self._in_encoding_of(kinds or {}, progress):
            return other.relation(table, query, kinds, progress)
        numbers = {n: c for n, c in self.as_numbers.items() if (kinds or {}).get(n) == "numeric"}
        whole = (self.cache.relation if self.cache else SqlRelation)(
            self.name,
            self.engine,
            self.origin,
            [numbers.get(column.name, column) for column in self.columns],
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

    def _in_encoding_of(self, kinds: Mapping[str, Kind], progress: Progress) -> Source | None:
        """The file opened again, if `kinds` spells its columns as another encoding does."""
        guessed = [str(guess.value) for guess in self.guesses if guess.option == "encoding"]
        if self.options.encoding or guessed in ([], ["utf-8"]):
            return None
        names = [column.name for column in self.columns]
        if not (encoding := encoding_that_spells(kinds.keys(), names, guessed[0])):
            return None
        return self.in_encoding(encoding, progress)

    def in_encoding(self, encoding: str, progress: Progress = silent) -> Source:
        options = replace_in_spec(self.options, encoding=encoding)
        reopened = resolve_name(FILE_FORMATS["delimited"].address)(self.path, options, progress)
        return cast(Source, self.scratch.enter_context(reopened))

    def close(self) -> None:
        self.engine.close()
        self.scratch.close()
