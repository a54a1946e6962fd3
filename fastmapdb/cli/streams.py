"""Results go to standard output, and everything else to standard error."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO, TextIO

from fastmapdb.base.errors import SourceError, is_broken_pipe
from fastmapdb.base.strict_json import json_bytes

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that data cannot steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def say(*lines: str) -> None:
    """Write to standard error. The work goes on if that is closed."""
    if sys.stderr is None:
        return
    try:
        sys.stderr.write("".join(f"{printable(line)}\n" for line in lines))
        sys.stderr.flush()
    except OSError:
        abandon(sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    say(*(f"Warning: {warning}" for warning in dict.fromkeys(warnings)))


@contextmanager
def standard_output() -> Iterator[BinaryIO]:
    """Yield standard output. A reader that has had enough, such as `head`, just ends the block."""
    if sys.stdout is None:
        raise SourceError("Cannot write to standard output: it is closed.")
    try:
        yield sys.stdout.buffer
        sys.stdout.flush()
    except OSError as error:
        abandon(sys.stdout)
        if not is_broken_pipe(error):
            raise SourceError(f"Cannot write to standard output: {error.strerror}.") from error


def print_json(value: Any) -> None:
    with standard_output() as stream:
        stream.write(json_bytes(value))


def print_sql(script: str) -> None:
    with standard_output() as stream:
        lines = map(printable, script.split("\n")) if stream.isatty() else [script]
        stream.write("\n".join(lines).encode(errors="backslashreplace"))


def abandon(stream: TextIO) -> None:
    """Discard what a broken stream still holds, or Python would report an error on exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
