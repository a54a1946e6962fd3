"""A relation with added columns such as the group, for plots and rankings to query."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow as pa

from fastmapdb.base.progress import Progress
from fastmapdb.execution.job import Job
from fastmapdb.execution.memory import MemoryRunner
from fastmapdb.execution.runners import choose_runner
from fastmapdb.execution.streaming.annotating import annotated_batches
from fastmapdb.export.files import write_table
from fastmapdb.projection.annotators import frame_with
from fastmapdb.projection.annotators.filtering import split_filters
from fastmapdb.projection.annotators.requests import asked_names, asking_for
from fastmapdb.projection.model import FittedModel
from fastmapdb.sources import Relation, Source, open_source
from fastmapdb.sources.memory import MemorySource
from fastmapdb.spec import Filter, Kind, Spec, replace, with_layout


@contextmanager
def annotated_relation(
    source: Source,
    relation: Relation,
    spec: Spec,
    names: Collection[str],
    every_column: bool,
    progress: Progress,
) -> Iterator[tuple[Relation, tuple[str, ...]]]:
    """Yield a relation with the columns `names`, added or not, and the warnings of adding them.

    It is `relation` itself if none is an added one. Otherwise the rows that pass the source's
    filters are copied, with those columns or `every_column`: a large table to a temporary file.
    """
    stored = [column.name for column in relation.columns]
    spec = asking_for(spec, names, stored)
    added = asked_names(spec)
    if set(names).isdisjoint(added):
        yield relation, ()
        return
    # The picture plays no part, and the queries apply the filters on added columns.
    spec = replace(with_layout(spec, "fastmap"), filters=split_filters(spec.filters, added)[0])
    job = Job.on(source, spec, None, progress)
    runner = choose_runner(job, progress)
    fitted = runner.project((), progress)
    keep = None if every_column else [name for name in names if name not in added]
    wanted = [name for name in fitted.model.added_names if name in names]
    tables = annotated_tables(fitted.model, relation, job.spec.filters, keep, wanted, progress)
    in_memory = isinstance(runner, MemoryRunner) and not runner.surveyed
    with relation_over(tables, relation, fitted.model, in_memory, progress) as copy:
        yield copy, fitted.warnings


def annotated_tables(
    model: FittedModel,
    relation: Relation,
    filters: Sequence[Filter],
    keep: Collection[str] | None,
    wanted: list[str],
    progress: Progress,
) -> Iterator[pa.Table]:
    """Batches of the relation's columns `keep` (None: all), with the added ones `wanted`."""
    for _, frame, columns in annotated_batches(model, relation, filters, keep, progress):
        yield frame_with(frame, columns.select(wanted), model.annotators).rows.table


@contextmanager
def relation_over(
    tables: Iterable[pa.Table],
    relation: Relation,
    model: FittedModel,
    in_memory: bool,
    progress: Progress,
) -> Iterator[Relation]:
    """Yield a relation of `tables`: rows of `relation`, with columns that `model` adds."""
    texts = [column.name for column in relation.columns if column.type == "text"]
    texts += [
        field.name
        for annotator in model.annotators.values()
        for field in annotator.fields
        if field.type == pa.large_string()
    ]
    kinds: dict[str, Kind] = dict.fromkeys(texts, "string")  # A name such as "2" stays text.
    if in_memory:
        with MemorySource({relation.name: pa.concat_tables(tables)}) as copy:
            yield copy.relation(kinds=kinds, progress=progress)
        return
    with TemporaryDirectory(prefix="fastmapdb-") as folder:
        path = Path(folder, "rows.parquet")
        with path.open("wb") as stream:
            write_table(tables, stream, "parquet")
        with open_source(path, progress=progress) as on_disk:
            yield on_disk.relation(kinds=kinds, progress=progress)
