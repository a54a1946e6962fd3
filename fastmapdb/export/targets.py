"""Checking, before the work begins, that outputs can be written and would destroy nothing."""

import os
import secrets
import sys
from collections.abc import Iterable, Sequence
from itertools import combinations, product
from pathlib import Path

from fastmapdb.base.atomic import write_failure
from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.base.passwords import without_password


def check_files(paths: Sequence[str]) -> None:
    """`check_targets`, for names that a user may have given as URLs."""
    for path in paths:
        if "://" in path:
            raise SpecError(f'Cannot write "{without_password(path)}": give a file, not a URL.')
    check_targets(paths)


def check_targets(paths: Sequence[str]) -> None:
    """Raise unless each of `paths` is a different file that can be written."""
    for path in paths:
        try:
            _check_writable(path)
        except OSError as error:
            raise write_failure(path, error) from error
    for first, second in combinations(paths, 2):
        if same_file(first, second):
            names = f'"{first}"' if first == second else f'"{first}", also named "{second}"'
            raise SpecError(f"Two outputs would go to {names}. Give each a file of its own.")


def protect(inputs: Iterable[str | os.PathLike[str]], role: str, paths: Sequence[str]) -> None:
    """Raise if one of `paths` is one of `inputs`, by any name or link. `role` is what they are.

    An input that is a folder or a pattern must not gain a file either.
    """
    from fastmapdb.sources.files.parquet_folders import would_join

    pairs = list(product(inputs, paths))
    for read, path in pairs:
        if same_file(read, path):
            raise SpecError(
                f'Writing "{path}" would overwrite {role}. Choose another name for the output.'
            )
    for read, path in pairs:
        if would_join(Path(read), Path(path)):
            raise SpecError(
                f'"{path}" would become a part of {role}, "{read}", and be read with it next '
                "time. Write it to another folder."
            )


def _check_writable(path: str) -> None:
    if _is_stream(path):
        return
    target = Path(os.path.realpath(path))
    if target.is_dir() or path.endswith(("/", os.sep)):
        raise SpecError(f'Cannot write "{path}": it is a folder. Give a file\'s name.')
    if not target.parent.is_dir():
        raise SpecError(f'Cannot write "{path}": its folder does not exist. Create it first.')
    if target.exists() and not os.access(target, os.W_OK):
        raise SourceError(f'Cannot write "{path}": it is read-only. Choose another name.')
    # Only trying tells: permission bits know nothing of read-only mounts and access lists.
    # Not with tempfile, which on Windows answers a refusal by trying other names for hours.
    probe = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except KeyboardInterrupt:
        probe.unlink(missing_ok=True)
        raise
    if sys.platform == "win32" and target.exists():
        target.open("r+b").close()  # A file that Excel has open cannot be replaced.


def _is_stream(path: str | os.PathLike[str]) -> bool:
    return Path(path).is_char_device() or Path(path).is_fifo()


def same_file(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    try:
        return Path(first).samefile(second) and not Path(first).is_char_device()
    except OSError:  # One of them is not there yet.
        one, other = (os.path.normcase(os.path.realpath(path)) for path in (first, second))
        return one == other
