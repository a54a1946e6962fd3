"""Reading, placing and writing every row of a relation, with the three overlapped."""

import os
from collections.abc import Generator, Sequence
from dataclasses import dataclass

from distances.kernel_cache import on_compiling
from distances.stress import Reference
from fastmapdb.analysis.annotating import no_row_passes
from fastmapdb.base.errors import DataError
from fastmapdb.base.progress import COMPILING, Progress, silent
from fastmapdb.execution.streaming.batching import evened
from fastmapdb.execution.streaming.placing import PlacedBatch, Placer
from fastmapdb.execution.streaming.population import sparing
from fastmapdb.execution.streaming.prefetch import ahead
from fastmapdb.execution.streaming.writing import Target, writing
from fastmapdb.export.files import table_warnings
from fastmapdb.projection.annotators.filtering import split_filters
from fastmapdb.projection.dataset import in_table_order, require_columns, require_rows
from fastmapdb.projection.distance import dropped_warning
from fastmapdb.projection.model import FittedModel
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Rows
from fastmapdb.spec import Spec

STAGE = "Placing and writing"


@dataclass(frozen=True)
class Exported:
    """The rows that were written and dropped. `complete` is false if every reader left early."""

    rows: int
    rows_dropped: int
    device: str
    warnings: tuple[str, ...]
    complete: bool = True


def export_relation(
    relation: Relation,
    model: FittedModel,
    spec: Spec,
    path: str | os.PathLike[str],
    keep: Sequence[str] | None = None,
    progress: Progress = silent,
) -> Exported:
    """Write every row that passes the filters of `spec`, with its place, to a table at `path`.

    The spec's sample does not apply. The file appears whole or not at all.
    """
    return stream_relation(relation, model, spec, [Target.file(path)], keep, progress)


def stream_relation(
    relation: Relation,
    model: FittedModel,
    spec: Spec,
    targets: Sequence[Target],
    keep: Sequence[str] | None = None,
    progress: Progress = silent,
    reference: Reference | None = None,
    total: int | None = None,
) -> Exported:
    """`export_relation` to several targets in one pass, with errors against any `reference`.

    `total` is the number of rows to expect, if they were counted already.
    """
    distance = model.distance
    columns = require_columns(relation, [*distance.needed, *(keep or ())])
    names = in_table_order(
        columns, [*model.columns_read(columns), *(columns if keep is None else keep)]
    )
    filters, added_filters = split_filters(spec.filters, model.added_names)
    expected = relation.count(filters, progress) if total is None else total
    placer = Placer(model, columns, keep, spec.device, reference, expected, added_filters)
    warnings: dict[str, None] = {}
    read = written = failing = 0
    device, complete = "cpu", True

    def tick(stage: str = STAGE, done: int = 0, total: int | None = None) -> None:
        if stage == COMPILING:
            progress(COMPILING, 0, None)
        else:
            progress(STAGE, read, max(read, expected))

    def reading(report: Progress) -> Generator[Rows]:
        yield from evened(relation.batches(names, filters, None, report))

    def placing(report: Progress) -> Generator[tuple[Rows, PlacedBatch]]:
        with ahead(reading, report) as batches, on_compiling(lambda: report(COMPILING, 0, None)):
            for rows in batches:
                yield rows, placer.place(rows, report)

    tick()
    with writing(targets) as write, sparing(relation):
        with ahead(placing, tick) as batches:
            for rows, batch in batches:
                if not read:
                    for form in (target.form for target in targets):
                        cautions = table_warnings(
                            rows, form, keep, reference is not None, model.added_names
                        )
                        warnings |= dict.fromkeys(cautions)
                if not (complete := write(batch.table)):
                    break
                read, written = read + batch.rows_read, written + len(batch.table)
                failing += len(batch.failing)
                device = batch.device if len(batch.table) else device
                warnings |= dict.fromkeys(batch.warnings)
                tick()
        if complete:
            require_placed(read, written, relation, model, spec)
    if dropped := read - failing - written:
        warnings[dropped_warning(dropped, distance)] = None
    return Exported(written, dropped, device, tuple(warnings), complete)


def require_placed(
    read: int, written: int, relation: Relation, model: FittedModel, spec: Spec
) -> None:
    """Raise if no row was written, saying whether the filters or the `drop` rules took them."""
    if not written and split_filters(spec.filters, model.added_names)[1]:
        raise no_row_passes(relation.name, spec.filters, model)
    require_rows(read, relation, spec)
    if not written:
        raise DataError(f"No row is left. {dropped_warning(read, model.distance)}")
