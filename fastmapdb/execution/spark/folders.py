"""A folder of Parquet parts that appears whole or not at all."""

import ctypes
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

from fastmapdb.base.atomic import write_failure
from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.passwords import without_password
from fastmapdb.export.targets import check_targets
from fastmapdb.sources.opening import is_on_spark
from fastmapdb.spec import Spec

_SPARK_OUTPUT_FILE = re.compile(r"\.?(part-.*\.parquet|_SUCCESS|_(started|committed)_\d+)(\.crc)?")
_HERE, _EXCHANGE = -100, 2  # Linux's AT_FDCWD and RENAME_EXCHANGE.


def check_folder(path: str, outputs: Sequence[str] = ()) -> None:
    """Raise unless `path` is a URL, or a name that is free or holds only an earlier output.

    Of the run's `outputs`, only itself may lie there.
    """
    if "://" in path:
        if (safe := without_password(path)) != path:
            raise SpecError(f'Cannot write "{safe}": give its password in Spark\'s settings.')
        return
    target = Path(path).resolve()
    if sum(Path(output).resolve().is_relative_to(target) for output in outputs) > 1:
        raise SpecError(f'Two outputs would go to "{path}". Give each a place of its own.')
    if target.is_dir():
        with _explained(path):
            _check_replaceable(target, path)
    elif target.exists() and not target.is_file():
        raise SpecError(f'Cannot write "{path}": Spark writes a folder, not to a pipe or a device.')
    check_targets([str(_draft_path(target)) if target.is_dir() else path.rstrip("/")])


def protect_inputs(inputs: Iterable[str], path: str) -> None:
    """Raise if replacing `path` would remove one of the files that Spark reads, given as URLs."""
    target = Path(path).resolve()
    for parts in map(urlsplit, inputs):
        file = Path(url2pathname(parts.path))
        if parts.scheme == "file" and file.resolve().is_relative_to(target):
            raise SpecError(
                f'Writing "{path}" would overwrite the source. Choose another name for the output.'
            )


@contextmanager
def atomic_folder(path: str) -> Iterator[Path]:
    """Yield an empty folder, which replaces `path` only if the block ends without an error."""
    target = Path(path).resolve()
    draft = _draft_path(target)
    try:
        with _explained(path):
            draft.mkdir()
        yield draft
        with _explained(path):
            if target.is_dir():
                _check_replaceable(target, path)
                shutil.copymode(target, draft)
            if target.exists():
                _exchange(draft, target)
            else:
                draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):  # The earlier output may have been one file.
            draft.unlink()


def _check_replaceable(folder: Path, path: str) -> None:
    for entry in folder.iterdir():
        if entry.is_dir() or not _SPARK_OUTPUT_FILE.fullmatch(entry.name):
            raise SpecError(
                f'Cannot replace the folder "{path}": it holds "{entry.name}", which is no part '
                "of an earlier output. Choose another name."
            )
    if not os.access(folder, os.W_OK):
        raise SourceError(f'Cannot write "{path}": it is read-only. Choose another name.')


def _draft_path(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.part")


def _exchange(draft: Path, target: Path) -> None:
    """Swap two names: in one step where the system can, as no rename replaces a full folder."""
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if swap and swap(_HERE, os.fsencode(draft), _HERE, os.fsencode(target), _EXCHANGE) == 0:
        return
    aside = draft.with_suffix(".old")
    try:
        target.rename(aside)
        draft.rename(target)
    finally:
        if aside.exists():
            aside.rename(draft if target.exists() else target)


@contextmanager
def _explained(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_failure(path, error) from error


def writes_folders(source: object, spec: Spec) -> bool:
    """Whether executors will write the Parquet of `source` (None: the spec's), as a folder."""
    return spec.sample is None and is_on_spark(spec.source.url if source is None else source)
