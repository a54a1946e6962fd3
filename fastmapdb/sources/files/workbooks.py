"""Workbooks (xlsx, xlsb, xls and ods) as sources, with a relation for each sheet."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.databases.duckdb import DuckDBEngine
from fastmapdb.sources.files.money_formats import money_columns
from fastmapdb.sources.files.sheets import SheetTable, find_table
from fastmapdb.sources.files.table_layout import check_row_options
from fastmapdb.sources.interface import Relation, RelationName, Source
from fastmapdb.sources.names import pick_relation
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.spec import Kind, SourceSpec


class WorkbookSource(Source):
    """A workbook, whose sheets are read when they are first asked for."""

    def __init__(self, path: Path, options: SourceSpec, progress: Progress = silent) -> None:
        check_row_options(options)
        for key in ("encoding", "delimiter"):
            if getattr(options, key) is not None:
                cause = f'"{path.name}" is a workbook, so it takes no '
                raise SpecError(Message(cause, Option(key), "."))
        self._path, self.options = path.absolute(), options
        self.url, self.files = str(self._path), (self._path,)
        # From a stream, so that the content tells the format, and the file is not held open.
        with self._as_source_errors(), path.open("rb") as stream:
            self._book = CalamineWorkbook.from_filelike(stream)
        self._sheets = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
        self._engine = DuckDBEngine(f'"{path}"')
        self._tables: dict[str, tuple[SheetTable, str, set[int]]] = {}

    def relations(self, progress: Progress = silent) -> list[RelationName]:
        return [
            RelationName(name, "table" if visible else "hidden table")
            for name, visible in self._sheets.items()
        ]

    def relation(
        self,
        table: str | None = None,
        query: str | None = None,
        kinds: Mapping[str, Kind] | None = None,
        progress: Progress = silent,
    ) -> Relation:
        kinds = kinds or {}
        if query is not None:
            named = [n for n in self._sheets if n.replace('"', '""').lower() in query.lower()]
            sheets = [
                self._relation(name, kinds, progress, in_query=True)
                for name in named or self._sheets
                if self._height(name)
            ] or [self._relation(self._pick(None, progress)[0], kinds, progress, in_query=True)]
            return self._engine.query_over(sheets, table, query, kinds, progress, self.options)
        name, warnings = self._pick(table, progress)
        relation = self._relation(name, kinds, progress)
        relation.warn_first(warnings)
        return relation

    def close(self) -> None:
        self._engine.close()
        self._tables.clear()

    def _pick(self, table: str | None, progress: Progress) -> tuple[str, list[str]]:
        """The sheet to read, and warnings. The default is the only visible one with a table."""
        names, label = list(self._sheets), f'"{self._path.name}"'
        if table is None and len(names) > 1:
            used, tables = [], []
            for done, name in enumerate(filter(self._sheets.get, names)):
                progress("Opening", done, len(names))
                with self._as_source_errors():
                    sheet = self._book.get_sheet_by_name(name)
                used += [name] * (sheet.height > 0)
                tables += [name] * (sheet.height > 1 and sheet.width > 1)
                if len(tables) > 1:
                    break
            if len(used) == 1:
                return used[0], []
            if len(tables) == 1:
                advice = Message("To read another, ", Remedy("pass", Option("table")), ".")
                return tables[0], [f'{label}: read the sheet "{tables[0]}". ' + advice]
        return pick_relation(names, table, label), []

    def _height(self, name: str) -> int:
        with self._as_source_errors():
            return 1 if name in self._tables else self._book.get_sheet_by_name(name).height

    def _relation(
        self, name: str, kinds: Mapping[str, Kind], progress: Progress, in_query: bool = False
    ) -> SqlRelation:
        if name not in self._tables:
            progress("Opening", 0, None)
            with self._as_source_errors():
                sheet = self._book.get_sheet_by_name(name)
                rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
            progress("Opening", len(rows), None)
            table = find_table(rows, self.options, f'Sheet "{name}"')
            origin = self._engine.select_arrow(pa.Table.from_arrays(table.columns, table.names))
            self._tables[name] = table, origin, money_columns(self._path, name, table.start)
        table, origin, money = self._tables[name]
        described = zip(self._engine.describe(origin, None), table.names, table.places, strict=True)
        return SqlRelation(
            name,
            self._engine,
            origin,
            [replace(column, name=title, money=at in money) for column, title, at in described],
            kinds,
            progress,
            from_file=True,
            warnings=table.warnings,
            guesses=table.guesses,
            options=self.options,
            shared_options=in_query,
        )

    @contextmanager
    def _as_source_errors(self) -> Iterator[None]:
        try:
            yield
        except (CalamineError, OSError) as error:
            raise SourceError(
                f'"{self._path}" cannot be read as a workbook: {error}. It may be damaged, '
                "protected by a password, or an archive to unpack first."
            ) from error
