"""The errors that users see. Each message names the thing, the cause and the way out."""

import errno
import sys


class FastMapDBError(Exception):
    """The base of every error that FastMapDB raises on purpose.

    Examples
    --------
    >>> try:
    ...     fastmapdb.project("absent.csv")
    ... except fastmapdb.FastMapDBError as error:
    ...     print(type(error).__name__)
    SourceError
    """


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


def message_of(error: BaseException) -> str:
    """An error's text. Unlike `str(error)`, it keeps the remedy of a `Message` as data."""
    is_ours = isinstance(error, FastMapDBError) and len(error.args) == 1
    return error.args[0] if is_ours and isinstance(error.args[0], str) else str(error)
