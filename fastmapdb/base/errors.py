"""The errors that users see. Each message names the thing, the cause and the way out."""

import errno
import sys
from collections.abc import Iterable
from difflib import get_close_matches


class FastMapDBError(Exception):
    """The base of every error that FastMapDB raises on purpose."""


class SpecError(FastMapDBError, ValueError):
    """The spec or the call is wrong, whatever the data holds."""


class DataError(FastMapDBError, ValueError):
    """The data cannot be used as the spec asks."""


class SourceError(FastMapDBError):
    """A file or a database cannot be opened, read or written."""


class Cancelled(FastMapDBError):
    """The progress callback asked for the work to stop."""


def is_broken_pipe(error: BaseException) -> bool:
    """Whether a write failed because its reader left. Windows calls that an invalid argument."""
    invalid = isinstance(error, OSError) and error.errno == errno.EINVAL
    return isinstance(error, BrokenPipeError) or (invalid and sys.platform == "win32")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the known name nearest to `name`.

    Where none is near, it lists the first few.
    """
    names = list(known)
    by_folded = {candidate.casefold(): candidate for candidate in names}
    if near := get_close_matches(str(name).casefold(), by_folded, n=1):
        return f' Did you mean "{by_folded[near[0]]}"?'
    return f" Choose from {listed(names, 12)}." if names else ""


def listed(names: Iterable[str], most: int = 5) -> str:
    """The first `most` names in quotes, and how many more there are."""
    every = list(names)
    shown = ", ".join(f'"{name}"' for name in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def counted(count: int, noun: str) -> str:
    """`1 row`, `1,200 rows`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
