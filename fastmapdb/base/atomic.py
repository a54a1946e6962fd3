"""Writing a file so that it appears whole or not at all."""

import glob
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fastmapdb.base.errors import SourceError

_OPEN_FILES = Path("/proc/self/fd")


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes replace `path` only if the block ends without an error.

    Where the system allows it the draft has no name, and so goes with a killed process.
    Elsewhere it is a hidden file, which the next write to `path` removes.
    """
    try:
        if Path(path).is_char_device() or Path(path).is_fifo():
            # /dev/stdout and pipes cannot be replaced, only written to.
            with Path(path).open("wb") as stream:
                yield stream
            return
        target = Path(path).resolve()
        stem = f".{target.name[:40]}"
        _remove_abandoned(target.parent, f"{glob.escape(stem)}.{'[0-9a-f]' * 8}.part")
        draft = target.with_name(f"{stem}.{secrets.token_hex(4)}.part")
        with ExitStack() as cleanup:
            cleanup.callback(_remove, draft)
            nameless = _nameless(target.parent)
            with nameless or draft.open("xb") as stream:
                with suppress(OSError):
                    cleanup.enter_context(_locked(stream))
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
                if nameless:
                    _give_name(stream, draft)
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        raise write_failure(path, error) from error


def write_failure(path: str | os.PathLike[str], error: OSError) -> SourceError:
    """The error to show when the system refuses to write `path`."""
    may_be_open = sys.platform == "win32" and isinstance(error, PermissionError)
    advice = " If another program has it open, close it there." if may_be_open else ""
    return SourceError(f'Cannot write "{path}": {error.strerror or error}.{advice}')


def _nameless(folder: Path) -> BinaryIO | None:
    if sys.platform == "linux" and _OPEN_FILES.is_dir():
        with suppress(OSError):  # Not every file system has such files.
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None


def _give_name(stream: BinaryIO, name: Path) -> None:
    # Only when it is given a folder's descriptor does Python follow the link to the file.
    folder = os.open(_OPEN_FILES, os.O_RDONLY)
    try:
        os.link(str(stream.fileno()), name, src_dir_fd=folder)
    finally:
        os.close(folder)


@contextmanager
def _locked(stream: BinaryIO) -> Iterator[None]:
    """Mark a draft as in use, also once `stream` is closed. Windows guards any open file."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    duplicate = os.dup(stream.fileno())
    try:
        fcntl.flock(duplicate, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(duplicate)


def _remove_abandoned(folder: Path, pattern: str) -> None:
    """Remove the drafts whose writers have died."""
    for draft in folder.glob(pattern):
        with suppress(OSError):
            # An empty one may be about to be locked.
            if draft.is_file() and draft.stat().st_size:
                with draft.open("r+b") as stream, _locked(stream):
                    pass
                draft.unlink()


def _remove(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()
