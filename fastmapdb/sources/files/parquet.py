"""Opens Parquet files as one table, with a merged schema and columns from key=value folders."""

import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import islice, product
from pathlib import Path
from typing import cast

import pyarrow as pa
import pyarrow.parquet as pq
import sqlglot
from sqlglot import exp

from fastmapdb.base.arrow_types import PER_SECOND
from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import listed
from fastmapdb.base.limits import check_columns
from fastmapdb.base.progress import Progress
from fastmapdb.sources.arrow_metadata import (
    PandasPeriods,
    common_order,
    declaration_of,
    index_names,
    is_money,
    ordered_names,
    periods_of,
)
from fastmapdb.sources.databases.duckdb import only_file
from fastmapdb.sources.databases.duckdb.sql import DUCKDB
from fastmapdb.sources.files.converted import ARROW_ERRORS, scratch_folder
from fastmapdb.sources.files.file_source import FileSource
from fastmapdb.sources.files.parquet_folders import ParquetFiles, find_parts, has_parts
from fastmapdb.sources.notations.text_rules import Form
from fastmapdb.sources.sql.engine import StoredColumn, run_cancellable
from fastmapdb.sources.sql.statement import Sql, constant
from fastmapdb.spec import SourceSpec

_SPANS = {
    "M": "to_months(CAST({} AS INTEGER))",
    "D": "to_days(CAST({} AS INTEGER))",
    "h": "to_hours({})",
    "m": "to_minutes({})",
    "s": "to_microseconds({} * 1000000)",
    "ms": "to_microseconds({} * 1000)",
    "us": "to_microseconds({})",
    "ns": "to_microseconds({} // 1000)",
}


def open_parquet(path: Path, options: SourceSpec, progress: Progress) -> FileSource:
    """Open a Parquet file, or the files of a folder or a pattern.

    The Arrow schema adds what DuckDB drops: exact names, money, units, periods and ordered levels.
    """
    parts = find_parts(path) if has_parts(path) else None
    files = parts.files if parts else (path,)
    schemas = _distinct_schemas(files, progress)
    fields, warnings = _merged_fields(schemas)
    added = _partition_columns(parts, [field.name for field in fields]) if parts else {}
    fields += [pa.field(key, pa.null()) for key in added]
    check_columns(len(fields), f'"{path}"')
    source = FileSource.at(path, options, parts)
    engine = source.engine
    if any(pa.types.is_float16(field.type) for field in fields):
        files = tuple(_readable(file, source.scratch, progress) for file in files)
    origin = _parquet_origin(files, len(schemas) > 1, list(added.values()))
    described = run_cancellable(engine, lambda: engine.describe(origin, None), progress, "Opening")
    index = set().union(*map(index_names, schemas.values()))
    orders = _orders(files, set().union(*map(ordered_names, schemas.values())), progress)
    columns, as_numbers = [], {}
    for column, field in zip(described, fields, strict=True):
        if pa.types.is_duration(field.type) and column.form == "integer":
            ticks = DUCKDB.cast(column.value, "number")
            seconds = exp.Div(this=ticks, expression=constant(float(PER_SECOND[field.type.unit])))
            column = replace(column, form="number", value=seconds, declared=str(field.type))
        declaration = declaration_of(field, field.name in index, orders.get(field.name, ()))
        column = replace(column, name=field.name, money=is_money(field), declaration=declaration)
        if (periods := periods_of(field)) and column.form == "integer":
            as_numbers[field.name], column = column, _period_starts(column, periods)
        columns.append(column)
    warnings += parts.warnings if parts else ()
    return replace(source, origin=origin, columns=columns, warnings=warnings, as_numbers=as_numbers)


def _period_starts(column: StoredColumn, periods: PandasPeriods) -> StoredColumn:
    """A column of period numbers as the dates or times at which the periods start."""
    count = f"(n * {periods.step} + {periods.offset})"
    if periods.skips_weekends:
        count = "(n + CAST(floor((n + 3) / 5) AS BIGINT) * 2)"
    span = _SPANS[periods.unit].format(count)
    start = sqlglot.parse_one(f"TIMESTAMP '1970-01-01' + {span}", dialect="duckdb").transform(
        lambda node: column.value.copy() if isinstance(node, exp.Column) else node
    )
    form: Form = "date" if periods.unit in ("M", "D") else "timestamp"
    return replace(column, form=form, value=DUCKDB.cast(cast(Sql, start), form), declared="period")


def _orders(
    files: Sequence[Path], names: set[str], progress: Progress
) -> dict[str, tuple[str, ...]]:
    """The levels of the ordered categories `names`, from the dictionary of each row group."""
    seen: dict[str, set[tuple[str, ...]]] = {name: set() for name in names}
    for done, path in enumerate(files if names else ()):
        progress("Opening", done, len(files))
        with suppress(*ARROW_ERRORS), path.open("rb") as stream:  # DuckDB reports it.
            metadata = pq.read_metadata(stream)
            places = {column.path: at for at, column in enumerate(metadata.schema)}
            here = list(names & places.keys())
            file = pq.ParquetFile(stream, metadata=metadata, read_dictionary=here)
            for name, group in product(here, range(file.num_row_groups)):
                if levels := _polars_levels(file.schema_arrow.field(name)):
                    seen[name].add(levels)
                    continue
                if not metadata.row_group(group).column(places[name]).has_dictionary_page:
                    return {}  # The order was not written.
                for batch in islice(file.iter_batches(1024, [group], [name]), 1):
                    seen[name].add(tuple(batch[0].dictionary.to_pylist()))
    return {name: common_order(orders) for name, orders in seen.items()}


def _polars_levels(field: pa.Field) -> tuple[str, ...]:
    """The levels of a Polars enum, each of which its metadata gives as "length;text"."""
    rest, levels = (field.metadata or {}).get(b"_PL_ENUM_VALUES2", b""), []
    while match := re.match(rb"(\d{1,18});", rest):
        end = match.end() + int(match[1])
        levels.append(rest[match.end() : end].decode(errors="replace"))
        rest = rest[end:]
    return tuple(levels)


def _readable(path: Path, scratch: ExitStack, progress: Progress) -> Path:
    """The file, or a copy if it has half-precision floats in an encoding that DuckDB lacks."""
    try:
        with path.open("rb") as stream:
            file = pq.ParquetFile(stream)
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            chunks = (group.column(at) for group in groups for at in range(group.num_columns))
            if not any("BYTE_STREAM_SPLIT" in chunk.encodings for chunk in chunks):
                return path
            copy = scratch_folder(scratch) / "copy.parquet"
            with pq.ParquetWriter(copy, file.schema_arrow) as writer:
                for batch in file.iter_batches():
                    progress("Opening", 0, None)
                    writer.write_batch(batch)
    except ARROW_ERRORS as error:
        raise SourceError(f'"{path}" cannot be read: {error}') from error
    return copy


def _parquet_origin(
    files: Sequence[Path], differing: bool, added: Sequence[Sequence[int | str | None]]
) -> str:
    """The SELECT of the files' rows. Each list in `added` is a column, with one value per file.

    DuckDB's hive partitioning would also use the folders above the source, and read 007 as 7.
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


def _distinct_schemas(files: Sequence[Path], progress: Progress) -> dict[Path, pa.Schema]:
    """Each different schema among `files`, under the first file that has it."""
    distinct: dict[object, tuple[Path, pa.Schema]] = {}
    for done, path in enumerate(files):
        progress("Opening", done, len(files))
        try:
            with path.open("rb") as stream:
                schema = pq.ParquetFile(stream).schema_arrow
        except ARROW_ERRORS as error:
            if cause := getattr(error, "strerror", None):
                raise SourceError(f'Cannot read "{path}": {cause}.') from error
            raise SourceError(
                f'"{path}" is a damaged or unfinished Parquet file: {error}'
            ) from error
        distinct.setdefault((tuple(schema.names), tuple(schema.types)), (path, schema))
    return dict(distinct.values())


def _merged_fields(schemas: Mapping[Path, pa.Schema]) -> tuple[list[pa.Field], list[str]]:
    """The columns of all the files, matched by name as DuckDB matches them, and any warning."""
    if len(schemas) == 1:
        return list(*schemas.values()), []
    columns: dict[bytes, dict[Path, pa.Field]] = {}
    for path, schema in schemas.items():
        for field in schema:
            by_file = columns.setdefault(field.name.encode().lower(), {})
            if path in by_file or not field.name:
                raise SourceError(
                    f'The files\' columns differ, and cannot be matched by name: "{path}" has '
                    f'a blank or repeated name, "{field.name}". Rename that column.'
                )
            by_file[path] = field
    fields = [_common_field(by_file) for by_file in columns.values()]
    pairs = zip(fields, columns.values(), strict=True)
    lacking = [field.name for field, by_file in pairs if len(by_file) < len(schemas)]
    note = f"Only some of the files have {listed(lacking)}. The other files' rows count as missing."
    return fields, [note] if lacking else []


def _partition_columns(
    parts: ParquetFiles, taken: Sequence[str]
) -> dict[str, list[int | str | None]]:
    """For each key of the key=value folders, every file's value. Keys in `taken` are skipped."""
    partitions = [parts.partition(file) for file in parts.files]
    keys = dict.fromkeys(key for partition in partitions for key in partition if key not in taken)
    columns: dict[str, list[int | str | None]] = {}
    for key in keys:
        texts = [partition.get(key) for partition in partitions]
        # Other text is typed like any column's, which takes a scan.
        whole = all(re.fullmatch("0|-?[1-9][0-9]{0,17}", text) for text in texts if text)
        columns[key] = [int(text) if text and whole else text for text in texts]
    return columns


def _common_field(by_file: Mapping[Path, pa.Field]) -> pa.Field:
    """The field that stands for one column of several files, if their types go together."""
    typed = [(path, field) for path, field in by_file.items() if not pa.types.is_null(field.type)]
    named = next(iter(by_file.values()))
    if not typed:
        return named
    has_double = any(field.type == pa.float64() for _, field in typed)
    (path, first), *others = typed
    for other_path, other in others:
        if _type_group(first.type, has_double) != _type_group(other.type, has_double):
            raise SourceError(
                f'Column "{named.name}" is {first.type} in "{path}" but {other.type} in '
                f'"{other_path}". Write it with one type, or give a pattern for files that agree.'
            )
    return first.with_name(named.name)


def _type_group(type_: pa.DataType, has_double: bool) -> object:
    """Equal for the types that DuckDB unites without changing what their values mean."""
    types = pa.types
    if types.is_dictionary(type_):
        return _type_group(type_.value_type, has_double)
    if types.is_floating(type_):
        return "number" if has_double else "single"  # float32 would round large integers.
    if types.is_integer(type_) or types.is_decimal(type_):
        return "number"
    if types.is_date(type_) or types.is_timestamp(type_):
        return "date", getattr(type_, "tz", None) is None
    if types.is_list(type_) or types.is_large_list(type_):
        return "list", _type_group(type_.value_type, has_double)
    return re.sub("^large_|_view$", "", str(type_))
