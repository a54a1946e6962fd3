"""Opening the source that a call of the library names."""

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
    names = spec.source
    if table is not None or query is not None:
        names = replace(names, table=table, query=query)
    if source is None and names.url is None:
        raise SpecError("No source is given. Pass one, or set url in the spec's [source].")
    spec = replace(spec, source=names)
    if isinstance(source, Source):  # Already open, and so the caller's to close.
        with source.snapshot():
            yield source.with_notations(names), spec
        return
    named = names.url if source is None else source
    with open_source(named, names, progress) as opened, opened.snapshot():
        yield opened, spec
