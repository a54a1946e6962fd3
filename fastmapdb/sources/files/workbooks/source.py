"""Workbooks (xlsx, xlsb, xls and ods) as sources, with a relation for each sheet."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import listed
from fastmapdb.base.messages import Message, Option, Remedy
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.column import name_declaration
from fastmapdb.sources.databases.duckdb import DuckDBEngine
from fastmapdb.sources.files.converted import refuse_options
from fastmapdb.sources.files.grid.plainer_readings import plainer_readings
from fastmapdb.sources.files.grid.stacked_tables import main_table, stacked_warning, table_names
from fastmapdb.sources.files.grid.table_layout import check_row_options, excerpt
from fastmapdb.sources.files.workbooks.formulas import formula_warnings
from fastmapdb.sources.files.workbooks.merged_cells import (
    Merge,
    fill_merges,
    header_span,
    ods_merges,
)
from fastmapdb.sources.files.workbooks.money_formats import money_columns
from fastmapdb.sources.files.workbooks.sheets import SheetTable, find_tables
from fastmapdb.sources.files.workbooks.stray_cells import without_strays
from fastmapdb.sources.interface import Relation, RelationName, Source
from fastmapdb.sources.names import display_names, pick_relation, unique_names
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.typing_warnings import mixed_currencies
from fastmapdb.spec import Kind, SourceSpec
from fastmapdb.spec import replace as replace_in_spec

_LARGEST_SEARCHED = 1 << 19  # Bytes. Listing a larger file does not read its sheets.


class Worksheet(Protocol):
    """A grid of cells, as Calamine gives it."""

    @property
    def height(self) -> int: ...
    @property
    def width(self) -> int: ...
    @property
    def merged_cell_ranges(self) -> Sequence[Merge] | None: ...
    def to_python(self, skip_empty_area: bool) -> list[list[Any]]: ...


class WorkbookSource(Source):
    """A workbook, whose sheets are read when they are first asked for."""

    def __init__(self, path: Path, options: SourceSpec, progress: Progress = silent) -> None:
        check_row_options(options)
        self._path, self.options = path.absolute(), options
        self.url, self.files = str(self._path), (self._path,)
        self._strays: dict[str, list[str]] = {}
        self._sheets = self._open_book(path, progress)
        self._engine = DuckDBEngine(f'"{path}"')
        self._tables: dict[str, dict[str, SheetTable]] = {}  # By sheet, and then by name.
        self._loaded: dict[object, tuple[str, dict[int, list[str]]]] = {}

    def relations(self, progress: Progress = silent) -> list[RelationName]:
        if self._path.stat().st_size < _LARGEST_SEARCHED:
            for sheet in self._sheets:
                with suppress(SourceError):  # It is told when the sheet is read.
                    self._tables_in(sheet, progress)
        return [
            RelationName(name, "table" if visible else "hidden table")
            for sheet, visible in self._sheets.items()
            for name in self._tables.get(sheet, [sheet])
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
                self._relation(sheet, kinds, progress, name, in_query=True)
                for sheet in named or self._sheets
                if self._height(sheet)
                for name in self._tables_in(sheet, progress)
            ] or [self._relation(self._pick(None, progress)[0], kinds, progress, in_query=True)]
            return self._engine.query_over(sheets, table, query, kinds, progress, self.options)
        if table and table not in self._sheets:
            sheet = table.rstrip("_").rpartition("_")[0]
            if sheet in self._sheets and table in self._tables_in(sheet, progress):
                return self._relation(sheet, kinds, progress, table)
        name, warnings = self._pick(table, progress)
        relation = self._relation(name, kinds, progress)
        relation.warn_first(warnings)
        return relation

    def close(self) -> None:
        self._engine.close()
        self._tables.clear()
        self._loaded.clear()

    def _open_book(self, path: Path, progress: Progress) -> dict[str, bool]:
        """Open the file, and say of each sheet whether it is visible."""
        refuse_options(path, "a workbook", self.options, ("encoding", "delimiter"))
        # From a stream, so that the content tells the format, and the file is not held open.
        with self._as_source_errors(), path.open("rb") as stream:
            cleaned, self._strays = without_strays(path)
            self._book = CalamineWorkbook.from_filelike(cleaned or stream)
        return {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self._book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def _sheet(self, name: str) -> Worksheet:
        with self._as_source_errors():
            return self._book.get_sheet_by_name(name)

    def _cells(self, name: str) -> tuple[list[list[Any]], SourceSpec, list[str]]:
        """A sheet's rows with merged cells filled, the options to read them with, and warnings."""
        sheet, options, label = self._sheet(name), self.options, f'Sheet "{name}"'
        rows = sheet.to_python(skip_empty_area=False) if sheet.height else []
        warnings = formula_warnings(self._path, name)
        if strays := self._strays.get(name):
            warnings.append(f"{label}: left out {listed(strays)}, far from all the other cells.")
        merges = getattr(sheet, "merged_cell_ranges", ())  # Older Calamines report none.
        if not (merges := ods_merges(self._path, name) if merges is None else merges):
            return rows, options, warnings
        header = header_span(rows, merges)
        is_free = options.header_rows is None and options.header is not False
        if len(header) > 1 and is_free and options.skip in (None, header.start):
            titles = [list(map(str, row)) for row in rows[: header.start] if any(row)]
            if titles and options.skip is None:
                warnings.append(f"{label}: left out {excerpt(titles[0])} above the table.")
            options = replace_in_spec(options, skip=header.start, header_rows=len(header))
        fill_merges(rows, merges, range(-1) if options.header is False else header)
        return rows, options, warnings

    def _pick(self, table: str | None, progress: Progress) -> tuple[str, list[str]]:
        """The sheet to read, and warnings. The default is the only visible one with a table."""
        names, label = list(self._sheets), f'"{self._path.name}"'
        if table is None and len(names) > 1:
            used, tables = [], []
            for done, name in enumerate(filter(self._sheets.get, names)):
                progress("Opening", done, len(names))
                sheet = self._sheet(name)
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
        return 1 if name in self._tables else self._sheet(name).height

    def _tables_in(self, sheet: str, progress: Progress) -> dict[str, SheetTable]:
        """The sheet's tables by name. The main one has the name of the sheet."""
        if sheet not in self._tables:
            progress("Opening", 0, None)
            rows, options, warnings = self._cells(sheet)
            progress("Opening", len(rows), None)
            label = f'Sheet "{sheet}"'
            tables = find_tables(rows, options, label)
            main = main_table([table.shape for table in tables], self.options)
            names = table_names(sheet, len(tables), main, taken=self._sheets)
            if len(tables) > 1:
                starts = [table.span.start + 1 for table in tables]
                tables[main].warnings.insert(0, stacked_warning(label, names, starts, main, "row"))
            for table in tables:
                table.warnings[:0] = warnings
            self._tables[sheet] = dict(zip(names, tables, strict=True))
        return self._tables[sheet]

    def _with_columns(self, sheet: str, table: SheetTable, kinds: Mapping[str, Kind]) -> SheetTable:
        """The sheet's main table; or a plainer reading, if only that has the columns of `kinds`."""
        if kinds.keys() <= {*display_names(unique_names(table.names), self.options)}:
            return table
        for options, warning in plainer_readings(table.guesses, self.options):
            with suppress(SourceError):
                rows = self._sheet(sheet).to_python(skip_empty_area=False)
                other = find_tables(rows, options, f'Sheet "{sheet}"')[0]
                if kinds.keys() <= {*display_names(unique_names(other.names), self.options)}:
                    return replace(other, warnings=[warning, *other.warnings])
        return table

    def _relation(
        self,
        sheet: str,
        kinds: Mapping[str, Kind],
        progress: Progress,
        name: str | None = None,
        in_query: bool = False,
    ) -> SqlRelation:
        """The sheet's table of that `name`, or its main one."""
        table = self._tables_in(sheet, progress)[name or sheet]
        if name is None:
            name, table = sheet, self._with_columns(sheet, table, kinds)
        if (key := (sheet, table.start, table.span)) not in self._loaded:
            origin = self._engine.select_arrow(pa.Table.from_arrays(table.columns, table.names))
            rows = range(table.start, table.span.stop)
            self._loaded[key] = origin, money_columns(self._path, sheet, rows)
        origin, money = self._loaded[key]
        columns = self._engine.describe(origin, None)
        for place, (title, at) in enumerate(zip(table.names, table.places, strict=True)):
            currencies = money.get(at, ())
            columns[place] = replace(
                columns[place],
                name=title,
                money=at in money,
                currency=currencies[0].strip("¤") if len(currencies) == 1 else "",
                warning=mixed_currencies(title, *currencies[:2]) if len(currencies) > 1 else "",
                declaration=name_declaration(place, table.names),
            )
        return SqlRelation(
            name,
            self._engine,
            origin,
            columns,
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
