"""The fast path for text files: parse once, cache the cells, and cast the clean columns in bulk.

A column is clean if `clean_cells` can type it. Any other goes through `sql.text_typing`, over its
`cell_patterns` if they are few. A file that is too large for memory is cached by `on_disk`.
"""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from distances.buffers import whole
from fastmapdb.base.cancellable import wait_for
from fastmapdb.base.limits import check_cells, check_columns
from fastmapdb.base.progress import Progress, silent
from fastmapdb.sources.databases.duckdb import DuckDBEngine, only_file
from fastmapdb.sources.files.text_cache.cell_patterns import (
    CellPatterns,
    digit_patterns,
    distinct_cells,
)
from fastmapdb.sources.files.text_cache.clean_cells import infer_plain_values, is_plain_text
from fastmapdb.sources.files.text_cache.on_disk import DiskColumn, write_columns
from fastmapdb.sources.names import display_names, unique_names
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.rows import Rows, Sample
from fastmapdb.sources.sql.engine import QueryRunner, StoredColumn
from fastmapdb.sources.sql.relation import SqlRelation
from fastmapdb.sources.sql.statement import Origin, Sampleable, select, stored
from fastmapdb.spec import Filter, Kind, SourceSpec

SMALLEST_FILE = 1 << 17  # Bytes. A smaller one is parsed again in no time.
BUDGET = 384 << 20  # Bytes in memory, as text and as values. With streaming's own, under 1 GB.
LARGEST_FILE = 4 << 30  # Bytes. A larger one is parsed again for each query, rather than copied.
_FREE_SPACE_FACTOR = 4  # A copy on disk needs this many times the size of the file.
_VALUE_BYTES = 8
_FORMS: dict[Kind, tuple[Form, ...]] = {
    "numeric": ("integer", "number"),
    "currency": ("integer", "number"),
    "date": ("date", "timestamp"),
}


@dataclass(frozen=True)
class _CachedColumn:
    text: pa.ChunkedArray
    form: Form = "text"
    values: pa.ChunkedArray | None = None  # Where the column is clean.
    patterns: CellPatterns | None = None  # Where it is numbers that are not clean.

    @classmethod
    def of(cls, text: pa.ChunkedArray) -> "_CachedColumn":
        if typed := infer_plain_values(text):
            return cls(text, *typed)
        return cls(text, "text", text if is_plain_text(text) else None, digit_patterns(text))

    def as_asked(self, kind: Kind | None, decimal: str | None) -> "_CachedColumn":
        """This column, or its text alone if the user wants it read another way."""
        has_markers = self.values is not None and self.values.null_count > self.text.null_count
        suits = _suits_request(self.form, has_markers, kind, decimal)
        return self if suits else _CachedColumn(self.text)


def _suits_request(form: Form, has_markers: bool, kind: Kind | None, decimal: str | None) -> bool:
    """Whether the values of a clean column are what the user asks for."""
    if form == "number" and decimal == ",":
        return False
    if kind == "currency" and has_markers:
        return False  # Among amounts, a dash is zero.
    return kind is None or form == "text" or form in _FORMS.get(kind, ())


class TextCache:
    """The cells of a text file of `size` bytes, read when a relation first needs them.

    `parse` is a quicker way to the cells than the relation's own SELECT, if the file has one.
    """

    def __init__(self, size: int, parse: Callable[[], pa.Table] | None = None) -> None:
        # `parse` cannot stop at the budget, and two bytes of the file may take five in memory.
        self._parse = parse if size <= BUDGET // 3 else None
        self._size, self._needs_loading = size, SMALLEST_FILE <= size <= LARGEST_FILE
        self._columns: list[_CachedColumn] = []
        self._disk_columns: list[DiskColumn] = []
        self._scan, self._scratch = "", ExitStack()

    def relation(
        self,
        name: str,
        engine: DuckDBEngine,
        origin: str,
        columns: Sequence[StoredColumn],
        kinds: Mapping[str, Kind],
        progress: Progress,
        **options: Any,
    ) -> SqlRelation:
        """A `SqlRelation` with these arguments, which reads the cache instead of the file."""
        check_columns(len(columns), f'"{name}"')
        if self._needs_loading:
            runner = QueryRunner(engine, Origin(origin, len(columns)))
            if self._size <= BUDGET // 2:
                self._columns = _load_columns(self._batches(runner, columns, progress), progress)
            if not self._columns:
                self._cache_on_disk(_text_batches(runner, columns, progress))
            self._needs_loading = False
        names = unique_names(column.name for column in columns)
        reading = options.get("options", SourceSpec())
        shown = display_names(names, reading)
        requests = [(kinds.get(key), reading.notation("decimal", key)) for key in shown]
        make_relation: Callable[..., SqlRelation] = SqlRelation
        if self._columns:
            cached = [c.as_asked(*asked) for c, asked in zip(self._columns, requests, strict=True)]
            arrays = [column.text if column.values is None else column.values for column in cached]
            origin = engine.select_arrow(pa.Table.from_arrays(arrays, names))
            forms = [column.form for column in cached]
            cached = [
                replace(cells, patterns=None) if reading.changes_cells(key) else cells
                for cells, key in zip(cached, shown, strict=True)
            ]
            columns = [
                replace(column, patterns=cells.patterns.counts()) if cells.patterns else column
                for column, cells in zip(columns, cached, strict=True)
            ]
            make_relation = partial(_CachedRelation, cached)
        elif self._disk_columns:
            picked: dict[str, Form] = {}
            for copy, asked in zip(self._disk_columns, requests, strict=True):
                typed = copy.form != "text" and _suits_request(copy.form, copy.has_markers, *asked)
                picked |= {copy.values: copy.form} if typed else {copy.text: "text"}
            origin, forms = f"SELECT {', '.join(picked)} FROM {self._scan}", list(picked.values())
        else:
            return SqlRelation(name, engine, origin, columns, kinds, progress, **options)
        columns = [
            replace(column, form=form, value=stored(place), had_decimal_point=form == "number")
            for place, (column, form) in enumerate(zip(columns, forms, strict=True))
        ]
        options["table"] = Sampleable(f"({origin})")
        return make_relation(name, engine, origin, columns, kinds, progress, **options)

    def close(self) -> None:
        self._columns, self._disk_columns = [], []
        self._scratch.close()

    def _cache_on_disk(self, batches: Iterable[pa.RecordBatch]) -> None:
        """Cache the cells on disk. Without room for them, each query parses the file."""
        with suppress(OSError), ExitStack() as scratch:
            made = tempfile.TemporaryDirectory(prefix="fastmapdb-", ignore_cleanup_errors=True)
            folder = scratch.enter_context(made)
            if shutil.disk_usage(folder).free > _FREE_SPACE_FACTOR * self._size:
                path = Path(folder, "fastmapdb_cells.parquet")
                self._disk_columns = write_columns(batches, path)
                self._scan = f"read_parquet({only_file(path)}, hive_partitioning = false)"
                self._scratch = scratch.pop_all()

    def _batches(
        self, runner: QueryRunner, columns: Sequence[StoredColumn], progress: Progress
    ) -> Iterable[pa.RecordBatch]:
        if self._parse:
            with suppress(pa.ArrowException, OSError):  # The SELECT will say what is wrong.
                table = wait_for(self._parse, lambda: progress("Reading", 0, None), None)
                return list(table.to_batches())
        return _text_batches(runner, columns, progress)


def _text_batches(
    runner: QueryRunner, columns: Sequence[StoredColumn], progress: Progress
) -> Iterable[pa.RecordBatch]:
    query = select([column.value for column in columns])
    return runner.stream(query, ["text"] * len(columns), progress, "Reading")


def _load_columns(stream: Iterable[pa.RecordBatch], progress: Progress) -> list[_CachedColumn]:
    """Every column, or none if they turn out to be over the budget."""
    batches, size = [], 0
    for batch in stream:
        size += batch.get_total_buffer_size() + _VALUE_BYTES * len(batch) * batch.num_columns
        if size > BUDGET:
            return []
        batches.append(batch)
    columns = pa.Table.from_batches(batches).columns
    cached: list[_CachedColumn] = []
    pool = ThreadPoolExecutor(pa.cpu_count(), "fastmapdb-cast")
    try:
        for column in pool.map(_CachedColumn.of, columns):
            cached.append(column)
            progress("Checking types", len(cached), len(columns))
    finally:
        pool.shutdown(cancel_futures=True)
    return cached


class _CachedRelation(SqlRelation):
    """A relation that returns its clean columns without copying them."""

    def __init__(self, cached: Sequence[_CachedColumn], *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        reading = options.get("options", SourceSpec())
        self._clean = {
            column.name: cells.values
            for column, cells in zip(self.columns, cached, strict=True)
            if cells.values is not None
            and (cells.form != "text" or column.type == "text")
            and not reading.changes_cells(column.name)
        }
        for place, column in enumerate(self.columns):
            if column.type == "text" and column.name in self._clean:  # It has nothing to trim.
                self._fields[column.name] = replace(self._fields[column.name], value=stored(place))
        self._cached = dict(zip((column.name for column in self.columns), cached, strict=True))
        self._typed_patterns: dict[str, pa.Table] = {}

    def read(
        self,
        columns: Sequence[str] | None = None,
        filters: Sequence[Filter] = (),
        sample: Sample | None = None,
        progress: Progress = silent,
    ) -> Rows:
        names = [field.column.name for field in self.fields(columns)]
        if filters or sample or not names:
            return super().read(columns, filters, sample, progress)
        arrays = dict(self._clean)
        unparsed: dict[str, pa.ChunkedArray] = {}
        for name in names:
            if name not in arrays and (parsed := self._by_patterns(name, progress)):
                arrays[name], *misfits = (pa.chunked_array([cells]) for cells in parsed)
                unparsed.update(zip([name], misfits, strict=False))
        if others := [name for name in names if name not in arrays]:
            rows = super().read(others, progress=progress)
            arrays |= zip(others, rows.table.columns, strict=True)
            unparsed |= rows.unparsed
        table = pa.Table.from_arrays([arrays[name] for name in names], names)
        check_cells(table)
        return Rows(table, None, {name: unparsed[name] for name in names if name in unparsed})

    def _by_patterns(self, name: str, progress: Progress) -> list[pa.Array] | None:
        """A column's values, and any unparsed cells, from typing each of its patterns once."""
        cached, (field,) = self._cached[name], self.fields([name])
        is_numbers = cached.patterns and field.column.type in ("integer", "number", "money")
        if cached.form != "text":  # Its field reads the values, and not the text.
            return None
        if not (patterns := cached.patterns if is_numbers else distinct_cells(cached.text)):
            return None
        if name not in self._typed_patterns:
            engine, width = self.runner.engine, len(self.columns)
            assert isinstance(engine, DuckDBEngine)
            view = engine.select_arrow(pa.Table.from_arrays([patterns.texts], [name]))
            cells = ", ".join("a0" if other == name else "NULL" for other in self._cached)
            runner = QueryRunner(engine, Origin(f"SELECT {cells} FROM ({view})", width))
            values = [field.value] if field.unparsed is None else [field.value, field.unparsed]
            forms: list[Form] = [field.form, "text"]
            batches = runner.stream(select(values), forms[: len(values)], progress, "Reading")
            self._typed_patterns[name] = pa.Table.from_batches(list(batches))
        typed, *unparsed = map(whole, self._typed_patterns[name].columns)
        if (by_cell := patterns.values(typed)) is None:
            return None
        return [by_cell, *map(patterns.misfits, unparsed)]
