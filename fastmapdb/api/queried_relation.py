"""The relation that a plot or a ranking queries: the source's, or a copy with added columns."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from fastmapdb.base.progress import Progress
from fastmapdb.sources.interface import Relation, Source
from fastmapdb.spec import Spec


@contextmanager
def queried_relation(
    source: Source,
    relation: Relation,
    spec: Spec,
    names: Iterable[str | None],
    every_column: bool,
    progress: Progress,
) -> Iterator[tuple[Relation, tuple[str, ...]]]:
    """Yield `relation` with the added columns that `names` or the filters name, and warnings."""
    used = [*filter(None, names), *(condition.column for condition in spec.filters)]
    if not any(name.startswith("fastmap_") for name in used):
        yield relation, ()
        return
    from fastmapdb.execution.annotated_relation import annotated_relation  # It loads Numba.

    with annotated_relation(source, relation, spec, used, every_column, progress) as annotated:
        yield annotated
