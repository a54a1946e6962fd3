"""Writing the same batches to several tables, each of which appears whole or not at all."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import pyarrow as pa

from fastmapdb.base.atomic import atomic_write
from fastmapdb.base.errors import SourceError, is_broken_pipe
from fastmapdb.export.files import table_writer
from fastmapdb.export.formats import TABLE_FORMATS, format_of


@dataclass(frozen=True)
class Target:
    """Where a table goes. Errors call it by `name`; `opened` gives its stream.

    An `optional` one may lose its reader, as a pipe to `head` does, without harm to the others.
    """

    name: str
    form: str
    opened: Callable[[], AbstractContextManager[BinaryIO]]
    optional: bool = False
    path: str | None = None

    @classmethod
    def file(cls, path: str | os.PathLike[str]) -> "Target":
        form = format_of(path, TABLE_FORMATS)
        return cls(f'"{path}"', form, partial(atomic_write, path), path=os.fspath(path))


@contextmanager
def writing(targets: Sequence[Target]) -> Iterator[Callable[[pa.Table], bool]]:
    """Yield a function that writes a batch to each target, and tells whether any wants more.

    Every table is complete before the first takes its name.
    """
    with ExitStack() as files:
        streams = [files.enter_context(target.opened()) for target in targets]
        with ExitStack() as tables:
            writers = {
                target: tables.enter_context(_table(target, stream))
                for target, stream in zip(targets, streams, strict=True)
            }

            def write(batch: pa.Table) -> bool:
                for target, writer in list(writers.items()):
                    try:
                        writer(batch)
                    except OSError as error:
                        if not _reader_left(target, error):
                            raise _failure(target, error) from error
                        del writers[target]
                return bool(writers)

            yield write


@contextmanager
def _table(target: Target, stream: BinaryIO) -> Iterator[Callable[[pa.Table], None]]:
    with ExitStack() as table:
        yield table.enter_context(table_writer(stream, target.form))
        try:
            table.close()
            stream.flush()
        except OSError as error:
            if not _reader_left(target, error):
                raise _failure(target, error) from error


def _reader_left(target: Target, error: OSError) -> bool:
    return target.optional and is_broken_pipe(error)


def _failure(target: Target, error: OSError) -> SourceError:
    return SourceError(f"Cannot write {target.name}: {error.strerror or error}.")
