"""Parquet files as one table: their common schema, and the columns that their folders add."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import pyarrow as pa

from fastmapdb.base.errors import SourceError
from fastmapdb.base.formatting import listed
from fastmapdb.base.progress import Progress
from fastmapdb.sources.files.parquet_folders import Parts


def schemas_of(files: Sequence[Path], progress: Progress) -> dict[Path, pa.Schema]:
    """Each different schema among `files`, under the first file that has it."""
    import pyarrow.parquet

    distinct: dict[object, tuple[Path, pa.Schema]] = {}
    for done, path in enumerate(files):
        progress("Opening", done, len(files))
        try:
            with path.open("rb") as stream:
                schema = pyarrow.parquet.ParquetFile(stream).schema_arrow
        except (pa.ArrowException, OSError) as error:
            if cause := getattr(error, "strerror", None):
                raise SourceError(f'Cannot read "{path}": {cause}.') from error
            raise SourceError(
                f'"{path}" is a damaged or unfinished Parquet file: {error}'
            ) from error
        distinct.setdefault((tuple(schema.names), tuple(schema.types)), (path, schema))
    return dict(distinct.values())


def united(schemas: Mapping[Path, pa.Schema]) -> tuple[list[pa.Field], list[str]]:
    """The columns of all the files, matched by name as DuckDB matches them, and any warning."""
    if len(schemas) == 1:
        return list(*schemas.values()), []
    columns: dict[bytes, dict[Path, pa.Field]] = {}
    for path, schema in schemas.items():
        for field in schema:
            same = columns.setdefault(field.name.encode().lower(), {})
            if path in same or not field.name:
                raise SourceError(
                    f'The files\' columns differ, and cannot be matched by name: "{path}" has '
                    f'a blank or repeated name, "{field.name}". Rename that column.'
                )
            same[path] = field
    fields = [_common(same) for same in columns.values()]
    partial = [
        field.name
        for field, same in zip(fields, columns.values(), strict=True)
        if len(same) < len(schemas)
    ]
    note = f"Only some of the files have {listed(partial)}. The other files' rows count as missing."
    return fields, [note] if partial else []


def partition_columns(parts: Parts, taken: Sequence[str]) -> dict[str, list[int | str | None]]:
    """Each file's value for each key of its folders, but for keys that are `taken` by a column."""
    partitions = [parts.partition(file) for file in parts.files]
    keys = dict.fromkeys(key for partition in partitions for key in partition if key not in taken)
    columns: dict[str, list[int | str | None]] = {}
    for key in keys:
        texts = [partition.get(key) for partition in partitions]
        # Other text is typed like any column's, which takes a scan.
        whole = all(re.fullmatch("0|-?[1-9][0-9]{0,17}", text) for text in texts if text)
        columns[key] = [int(text) if text and whole else text for text in texts]
    return columns


def _common(same: Mapping[Path, pa.Field]) -> pa.Field:
    """The field that stands for one column of several files, if their types go together."""
    typed = [(path, field) for path, field in same.items() if not pa.types.is_null(field.type)]
    named = next(iter(same.values()))
    if not typed:
        return named
    has_double = any(field.type == pa.float64() for _, field in typed)
    (path, first), *others = typed
    for other_path, other in others:
        if _family(first.type, has_double) != _family(other.type, has_double):
            raise SourceError(
                f'Column "{named.name}" is {first.type} in "{path}" but {other.type} in '
                f'"{other_path}". Write it with one type, or give a pattern for files that agree.'
            )
    return first.with_name(named.name)


def _family(kind: pa.DataType, has_double: bool) -> object:
    """Equal for the types that DuckDB unites without changing what their values mean."""
    types = pa.types
    if types.is_dictionary(kind):
        return _family(kind.value_type, has_double)
    if types.is_floating(kind):
        return "number" if has_double else "single"  # Which would round whole numbers.
    if types.is_integer(kind) or types.is_decimal(kind):
        return "number"
    if types.is_date(kind) or types.is_timestamp(kind):
        return "date", getattr(kind, "tz", None) is None
    if types.is_list(kind) or types.is_large_list(kind):
        return "list", _family(kind.value_type, has_double)
    return re.sub("^large_|_view$", "", str(kind))
