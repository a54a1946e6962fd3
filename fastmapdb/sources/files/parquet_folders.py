"""Finds the Parquet files in a folder, or those that match a pattern."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from urllib.parse import unquote

from fastmapdb.base.errors import SourceError
from fastmapdb.base.file_formats import FILE_FORMATS
from fastmapdb.base.formatting import counted, listed

_ENDINGS = (".parquet", ".parq", ".pq")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
# These keep replaced and deleted rows in their files, and only their log tells which.
_TRANSACTION_LOGS = {
    "_delta_log": "Delta Lake",
    ".hoodie": "Hudi",
    "metadata/*.metadata.json": "Iceberg",
}


@dataclass(frozen=True)
class ParquetFiles:
    """The files of one table, in order. `base` is the folder that the search began in."""

    base: Path
    files: tuple[Path, ...]
    warnings: tuple[str, ...] = ()

    def partition(self, file: Path) -> dict[str, str | None]:
        """The values that the `key=value` folders between `base` and `file` give its rows."""
        pairs = (name.partition("=") for name in file.relative_to(self.base).parts[:-1])
        return {
            unquote(key): None if value in ("", _NO_VALUE) else unquote(value)
            for key, sign, value in pairs
            if key and sign
        }


def has_parts(path: Path) -> bool:
    """Whether `path` is a folder, or a pattern that is not itself the name of something."""
    return os.path.isdir(path) or any(map(_has_wildcard, _split(path)[1]))  # noqa: PTH112


def find_parts(path: Path) -> ParquetFiles:
    """The Parquet files in a folder and below it, or those that a pattern matches."""
    base, pattern = _split(path)
    files, others = [], []
    try:
        for file in _FolderWalk().matches(base, pattern):
            if _holds_parquet(file):
                files.append(file)
            else:
                others.append(str(file.relative_to(base)))
        for folder in sorted({parent for file in files for parent in file.parents}):
            if folder.is_relative_to(base):
                _refuse_transactional(folder)
    except OSError as error:
        raise SourceError(f'Cannot read "{error.filename or path}": {error.strerror}.') from error
    if not files:
        cause = (
            f'No Parquet file matches "{path}"' if pattern else f'"{path}" holds no Parquet file'
        )
        if others:
            raise SourceError(f"{cause}, only {listed(others)}. Give other kinds one at a time.")
        raise SourceError(f"{cause}. Check the path.")
    note = f"Passed over {counted(len(others), 'file')} of another kind than Parquet"
    return ParquetFiles(base, tuple(files), (f"{note}: {listed(others)}.",) if others else ())


def data_entries(folder: Path) -> list[Path]:
    """What a folder holds, in counting order, without markers, checksums and drafts."""
    names = filter(_is_data, (entry.name for entry in folder.iterdir()))
    return [folder.absolute() / name for name in sorted(names, key=_natural_order)]


def parquet_files_in(path: Path) -> tuple[Path, ...]:
    """The Parquet files in a folder and below it, or the file itself if it is one."""
    return tuple(filter(_holds_parquet, _FolderWalk().matches(path, ())))


def would_join(source: Path, output: Path) -> bool:
    """Whether a file written to `output` would become a part of the folder or pattern `source`."""
    if output.suffix.lower() not in _ENDINGS or not has_parts(source):
        return False
    planned = _real(output)
    return any(_real(file) == planned for file in _FolderWalk(planned).matches(*_split(source)))


@dataclass(frozen=True)
class _FolderWalk:
    """Visits each file once, whatever links lead to it. `planned` counts as an existing file."""

    planned: Path | None = None
    seen: set[tuple[Path, int]] = field(default_factory=set)

    def matches(self, path: Path, pattern: Sequence[str]) -> Iterator[Path]:
        if (key := (_real(path), len(pattern))) in self.seen:
            return
        self.seen.add(key)
        if not path.is_dir():
            if not pattern:
                yield path
        elif not pattern or tuple(pattern) == ("**",):
            for name in filter(_is_data, self._names(path)):
                yield from self.matches(path / name, ())
        elif pattern[0] == "**":
            yield from self.matches(path, pattern[1:])
            for name in filter(_is_data, self._names(path)):
                yield from self.matches(path / name, pattern)
        else:
            for name in self._matching(path, pattern[0]):
                yield from self.matches(path / name, pattern[1:])

    def _matching(self, folder: Path, pattern: str) -> list[str]:
        if os.path.lexists(folder / pattern):
            return [pattern]
        hidden_too = pattern.startswith((".", "_"))
        names = self._names(folder)
        return [name for name in names if fnmatch(name, pattern) and (hidden_too or _is_data(name))]

    def _names(self, folder: Path) -> list[str]:
        names = {entry.name for entry in folder.iterdir()}
        if self.planned and self.planned.parent == _real(folder):
            names.add(self.planned.name)
        return sorted(names, key=_natural_order)


def _split(path: Path) -> tuple[Path, tuple[str, ...]]:
    """The longest start of `path` that exists as it is spelt, and the names after it."""
    path = path.absolute()
    base = next((start for start in (path, *path.parents) if os.path.lexists(start)), path)
    return base, path.relative_to(base).parts


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _has_wildcard(name: str) -> bool:
    return bool(re.search(r"[*?]|\[.+]", name))


def _is_data(name: str) -> bool:
    """False for what writers keep beside their data: markers, checksums and drafts."""
    hidden = name.startswith(".") or (name.startswith("_") and "=" not in name)
    return not hidden and not name.endswith((".crc", "_$folder$"))


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """Puts part-2 before part-10."""
    pieces = re.split(r"([0-9]+)", name)
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)], name


def _holds_parquet(file: Path) -> bool:
    """Whether a file is Parquet. The ending is enough, so that a damaged file is reported."""
    if file.is_fifo():
        return False
    if file.suffix.lower() in _ENDINGS:
        return True
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return FILE_FORMATS["parquet"].has_signature(stream.read(256))


def _refuse_transactional(folder: Path) -> None:
    for log, kind in _TRANSACTION_LOGS.items():
        if any(folder.glob(log)):
            raise SourceError(
                f'"{folder}" is a table of {kind}, whose files also hold replaced and deleted '
                "rows. Read it through Spark, or export it to plain Parquet."
            )
