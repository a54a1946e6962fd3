"""The source for delimited text, which may hold several tables, one below another."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import cast

from fastmapdb.base.errors import SourceError
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.column import name_declaration
from fastmapdb.sources.databases.duckdb import only_file
from fastmapdb.sources.files.decoding import Decoder
from fastmapdb.sources.files.file_source import FileSource
from fastmapdb.sources.files.grid.misreading import column_doubt
from fastmapdb.sources.files.grid.plainer_readings import plainer_readings
from fastmapdb.sources.files.grid.stacked_tables import main_table, stacked_warning, table_names
from fastmapdb.sources.files.text.clean_lines import read_clean_file
from fastmapdb.sources.files.text.delimited import RegularText, regular_texts
from fastmapdb.sources.files.text.tidying import whole_lines
from fastmapdb.sources.files.text_cache.in_memory import TextCache
from fastmapdb.sources.interface import Relation, RelationName, Source
from fastmapdb.sources.names import display_names, pick_relation, unique_names
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import RawLine
from fastmapdb.sources.sql.engine import QueryRunner, StoredColumn
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Origin, constant, select, stored
from fastmapdb.spec import Kind, SourceSpec


@dataclass(frozen=True)
class _TextTable:
    """One of the file's tables. `places` are those of the source's columns in the text."""

    source: FileSource
    text: RegularText
    places: list[int]

    def has(self, names: Mapping[str, Kind], options: SourceSpec) -> bool:
        stored_names = unique_names(column.name for column in self.source.columns)
        return names.keys() <= {*display_names(stored_names, options)}


@dataclass
class DelimitedSource(Source):
    """The tables of a text file, which share the engine and the scratch space of `file`."""

    file: FileSource
    new_path: Callable[[], Path]
    is_text: bool = True
    _tables: dict[str, _TextTable] = field(default_factory=dict)

    def open(self, decoder: Decoder, progress: Progress) -> None:
        """Check every row, and find the tables."""
        self.url, self.files, self.options = self.file.url, self.file.files, self.file.options
        self._tables = self._read(decoder, self.options, progress)

    def relations(self, progress: Progress = silent) -> list[RelationName]:
        return [RelationName(name, "table") for name in self._tables]

    def relation(
        self,
        table: str | None = None,
        query: str | None = None,
        kinds: Mapping[str, Kind] | None = None,
        progress: Progress = silent,
    ) -> Relation:
        kinds = kinds or {}
        if query is None:
            return self._relation(self._with_columns(table, kinds, progress), kinds, progress)
        # The main table's name begins those of the others.
        text = query.lower().replace('""', '"')
        named = [name for name in self._tables if name.lower() in text] or [self.file.name]
        tables = [self._relation(self._tables[name], kinds, progress) for name in named]
        return self.file.engine.query_over(tables, table, query, kinds, progress, self.options)

    def raw_lines(self, table: str | None = None, progress: Progress = silent) -> list[RawLine]:
        blocks = Decoder(self.files[0], self.options.encoding, progress).blocks()
        left_out = self._tables[self._pick(table)].text.left_out
        return left_out.raw_lines(whole_lines(blocks, f'"{self.file.path.name}"'))

    def in_encoding(self, encoding: str, progress: Progress = silent) -> Source:
        return replace(self.file, options=self.options).in_encoding(encoding, progress)

    def close(self) -> None:
        self.file.close()

    def _pick(self, table: str | None) -> str:
        if table in (None, self.file.path.name):
            return self.file.name
        return pick_relation(list(self._tables), table, f'"{self.file.path}"')

    def _with_columns(
        self, table: str | None, kinds: Mapping[str, Kind], progress: Progress
    ) -> _TextTable:
        """The named table; or a plainer reading of it, if only that has the columns of `kinds`."""
        chosen = self._tables[name := self._pick(table)]
        if chosen.has(kinds, self.options) or name != self.file.name:
            return chosen
        for options, warning in plainer_readings(chosen.text.guesses, self.options):
            with suppress(SourceError):
                decoder = Decoder(self.files[0], options.encoding, progress)
                if (other := self._read(decoder, options, progress)[name]).has(kinds, self.options):
                    warnings = [warning, *other.source.warnings]
                    return replace(other, source=replace(other.source, warnings=warnings))
        return chosen

    def _relation(
        self, table: _TextTable, kinds: Mapping[str, Kind], progress: Progress
    ) -> SqlRelation:
        source = replace(table.source, options=self.options)
        relation = cast(SqlRelation, source.relation(None, None, kinds, progress))
        rows = table.text.first_rows
        relation.warn_last(
            column_doubt(column.name, {line: row[place] for line, row in rows.items()})
            for column, place in zip(relation.columns, table.places, strict=False)
            if column.type == "text" and column.name not in kinds and place < table.text.width
        )
        return relation

    def _read(
        self, decoder: Decoder, options: SourceSpec, progress: Progress
    ) -> dict[str, _TextTable]:
        texts = regular_texts(decoder, options, self.new_path)
        main = main_table([(text.rows, text.width) for text in texts], options)
        names = table_names(self.file.name, len(texts), main)
        if len(texts) > 1:
            label, starts = f'"{self.file.path.name}"', [text.left_out.first for text in texts]
            texts[main].warnings.insert(0, stacked_warning(label, names, starts, main, "line"))
        return {n: self._table(n, text, progress) for n, text in zip(names, texts, strict=True)}

    def _table(self, name: str, text: RegularText, progress: Progress) -> _TextTable:
        places = range(len(text.names))
        types = ", ".join(f"'t{place}': 'VARCHAR'" for place in places)
        cells = (
            f"read_csv({only_file(text.path)}, columns = {{{types}}}, auto_detect = false, "
            f"delim = {constant(text.delimiter).sql('duckdb')}, quote = '\"', escape = '\"', "
            f"header = {text.header}, compression = 'none', hive_partitioning = false, "
            f"null_padding = {text.ragged}, parallel = {not text.ragged}, "
            f"max_line_size = {text.longest_line}, buffer_size = {4 * text.longest_line})"
        )
        empty = self._empty_columns(cells, text.maybe_empty, progress) if text.maybe_empty else []
        kept = [place for place in places if place not in empty]
        names = [text.names[place] for place in kept]
        columns = [
            StoredColumn(title, "text", stored(i), "text", declaration=name_declaration(i, names))
            for i, title in enumerate(names)
        ]
        parse = partial(read_clean_file, text.path, text.delimiter, text.header, len(places), kept)
        cache = TextCache(text.path.stat().st_size, parse if text.is_clean else None)
        self.file.scratch.callback(cache.close)
        source = replace(
            self.file,
            given_name=name,
            origin=f"SELECT {', '.join(f't{place}' for place in kept)} FROM {cells}",
            columns=columns,
            cache=cache,
            warnings=text.warnings,
            guesses=text.guesses,
        )
        return _TextTable(source, text, kept)

    def _empty_columns(self, cells: str, places: list[int], progress: Progress) -> list[int]:
        """Those of the columns at `places` that are blank in every row."""
        counts = ", ".join(f"count(nullif(trim(t{place}), ''))" for place in places)
        runner = QueryRunner(self.file.engine, Origin(f"SELECT {counts} FROM {cells}", len(places)))
        forms: list[Form] = ["integer"] * len(places)
        query = select([*map(stored, range(len(places)))])
        filled = runner.fetch(query, forms, progress, "Opening")
        return [place for place, (count,) in zip(places, filled, strict=True) if not count]
