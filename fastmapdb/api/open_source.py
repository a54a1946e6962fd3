"""Opens the source that a library call names."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fastmapdb.base.errors import SpecError
from fastmapdb.base.progress import Progress
from fastmapdb.sources import Source, open_source
from fastmapdb.spec import Spec, replace


@contextmanager
def open_named_source(
    source: Any, table: str | None, query: str | None, spec: Spec, progress: Progress
) -> Iterator[tuple[Source, Spec]]:
    """The open source, and the spec with the relation that the arguments name.

    All reads within the block see one snapshot.
    """
    options = spec.source
    if table is not None or query is not None:
        options = replace(options, table=table, query=query)
    if source is None and options.url is None:
        raise SpecError("No source is given. Pass one, or set url in the spec's [source].")
    spec = replace(spec, source=options)
    if isinstance(source, Source):  # Already open, and so the caller's to close.
        with source.snapshot():
            yield source.with_notations(options), spec
        return
    location = options.url if source is None else source
    with open_source(location, options, progress) as opened, opened.snapshot():
        yield opened, spec
