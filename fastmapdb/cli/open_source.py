"""Opens the source that a command reads, and gives the demo its default class."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from fastmapdb.base.progress import Progress
from fastmapdb.cli.options import RelationChoice

if TYPE_CHECKING:
    from fastmapdb.sources.interface import Source
    from fastmapdb.spec import Spec

_DEMO_CLASSES = {"customers": "status", "penguins": "species"}


@contextmanager
def open_chosen_source(
    choice: RelationChoice, spec: "Spec", progress: Progress
) -> Iterator[tuple["Source", "Spec"]]:
    """Yield the source that `spec` names, and the spec as it applies to that source."""
    from fastmapdb.sources import open_source
    from fastmapdb.spec import replace

    with open_source(spec.source.url, spec.source, progress) as source, source.snapshot():
        if spec.source.url == "demo" and spec.source.query is None:
            table = source.relation(spec.source.table, progress=progress).name
            spec = replace(spec, source=replace(spec.source, table=table))
            # A spec file that names no class is taken to want none.
            if spec.class_ is None and not (choice.spec_path and choice.source is None):
                spec = replace(spec, class_=_DEMO_CLASSES.get(table))
        yield source, replace(spec, class_=spec.class_ or None)
