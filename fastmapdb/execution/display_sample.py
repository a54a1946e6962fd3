"""The sample that stands in for a relation too large to show. It keeps rare classes."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlglot import exp

from distances.buffers import arrow_of
from fastmapdb.analysis.annotating import filtered
from fastmapdb.attributes.legend import plain_values
from fastmapdb.base.progress import Progress, silent
from fastmapdb.execution.display_limit import forced_sample, room_for
from fastmapdb.plots.linking.in_memory import places_of
from fastmapdb.projection.annotators.requests import source_part
from fastmapdb.projection.dataset import Dataset, TopUp, complete_filters, load, require_columns
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.pipeline import place_with
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.column import ValueType
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.matching import shared_rows
from fastmapdb.sources.names import unique_names
from fastmapdb.sources.rows import Rows, Sample, merged
from fastmapdb.sources.sql.statement import output, select
from fastmapdb.spec import Filter, Spec
from fastmapdb.spec import replace as replace_in_spec

ROWS_PER_CLASS = 500
_ADDED_SHARE = 4  # Topping up adds at most one row for every so many in the sample.
_MOST_CLASSES, _MOST_CODES = 1000, 50  # Numbers or dates with more values are not classes.
_HEAD_ROWS = 1000


def to_show(
    relation: Relation,
    fitted: Projection,
    keep: Collection[str] | None,
    progress: Progress = silent,
) -> Projection:
    """As many rows as this computer can show, placed in the picture of the smaller `fitted`."""
    asked = replace_in_spec(fitted.spec, sample=None)
    spec = source_part(asked, fitted.model.added_names)
    if keep is not None:
        keep = [*keep, *fitted.model.columns_read(fitted.frame.columns)]
    size = forced_sample(fitted.rows_total, None, room_for(relation.head(_HEAD_ROWS, progress)))
    if size is None:
        dataset = load(relation, spec, keep, progress, fitting=False)
    else:
        dataset = load_sample(relation, spec, size, progress, keep)
    result = filtered(place_with(fitted.model, dataset, asked, progress), progress)
    warnings = tuple(dict.fromkeys((*result.warnings, *fitted.warnings)))
    # The window reports the same figures as the command's summary.
    notes = replace(fitted.notes, warnings=warnings)
    return replace(result, notes=notes).with_figures_of(fitted, progress)


def with_rare_classes(
    relation: Relation, sample: Projection, progress: Progress = silent
) -> Projection:
    """Add rows of rare classes to a placed random `sample`. It keeps the sample's figures."""
    spec = source_part(sample.spec, sample.model.added_names)
    if spec.class_ is None or not sample.is_sample:
        return sample
    rows, top_up, _ = topped_up(
        relation, sample.rows, spec.class_, complete_filters(spec), spec.seed, progress
    )
    if top_up is None:
        return sample
    frame, total = Frame(rows, sample.frame.columns), sample.rows_total
    dataset = Dataset(sample.name, frame, frame, total, sample.rows_dropped, (), top_up=top_up)
    result = place_with(sample.model, dataset, sample.spec, progress)
    return replace(result, notes=sample.notes).with_figures_of(sample, progress)


def load_sample(
    relation: Relation,
    spec: Spec,
    size: int,
    progress: Progress = silent,
    keep: Collection[str] | None = None,
) -> Dataset:
    """`size` random rows, and more of each class that they hold few of.

    The random rows alone are for fitting, so the choice of a class moves no point.
    """
    filters = complete_filters(spec)
    with relation.snapshot():
        dataset = load(relation, replace_in_spec(spec, sample=size), keep, progress, fitting=False)
        drawn, complete = dataset.shown, dataset.total - dataset.dropped
        if len(drawn) >= complete:
            return dataset
        rows, top_up, remark = drawn.rows, None, ""
        if spec.class_ is not None:
            rows, top_up, remark = topped_up(
                relation, rows, spec.class_, filters, spec.seed, progress
            )
    shown = drawn if top_up is None else Frame(rows, drawn.columns)
    note = (
        f"There are too many rows to show, so these are a random sample of {len(shown):,} "
        f"out of {complete:,} (seed {spec.seed})."
    )
    warnings = (*relation.warnings, f"{note} {remark}".strip())
    return replace(dataset, shown=shown, fitting=drawn, warnings=warnings, top_up=top_up)


def topped_up(
    relation: Relation,
    drawn: Rows,
    name: str,
    filters: tuple[Filter, ...],
    seed: int,
    progress: Progress = silent,
) -> tuple[Rows, TopUp | None, str]:
    """Add rows of the rare classes of column `name` to the sample `drawn`.

    Returns the rows, a record of any that were added, and a sentence for the user.
    """
    type_ = require_columns(relation, [name])[name].type
    wanted = _rare_class_sample(relation, drawn.table[name], name, type_, filters, seed, progress)
    if wanted is None and type_ == "text":
        return drawn, None, f'"{name}" has too many classes for the sample to keep each.'
    if wanted is not None and wanted.among:
        more = relation.read(drawn.table.column_names, filters, wanted, progress)
        if len(more := _not_drawn(more, drawn, name)):
            more = _in_free_positions(relation.numbered(more, filters, progress), drawn)
            top_up = TopUp(name, wanted.size, more.index)
            return merged(drawn, more), top_up, top_up.note
    return drawn, None, ""


def _not_drawn(more: Rows, drawn: Rows, name: str) -> Rows:
    """The rows of `more` that `drawn` lacks, and only as many as each class of `name` lacks.

    Two statements drew them, and a database such as Greenplum orders the rows anew for each.
    """
    classes = pc.unique(plain_values(more.table[name]))
    is_rare = pc.is_in(plain_values(drawn.table[name]), classes)
    drawn = drawn.take(np.flatnonzero(is_rare.to_numpy()))
    names = more.table.column_names
    *_, position = unique_names([*names, "position"])
    # Equal rows are best told apart by their positions, if those have held.
    for key in ([*names, position], names, [name]):
        tables = (r.table.append_column(position, arrow_of(r.index)) for r in (more, drawn))
        one, other = (table.select(key) for table in tables)
        more, drawn = (
            rows.take(np.delete(np.arange(len(rows)), places))
            for rows, places in zip((more, drawn), shared_rows(one, other), strict=True)
        )
    return more


def _in_free_positions(more: Rows, drawn: Rows) -> Rows:
    """`more` at positions that no row of `drawn` has, since a position identifies a row."""
    taken = np.isin(more.index, drawn.index)
    if not taken.any():
        return more
    used = np.union1d(more.index, drawn.index)
    free = np.setdiff1d(np.arange(len(more) + len(drawn)), used, assume_unique=True)
    positions = more.index.copy()
    positions[taken] = free[: taken.sum()]
    return replace(more, positions=positions)


def _rare_class_sample(
    relation: Relation,
    cells: pa.ChunkedArray,
    name: str,
    type_: ValueType,
    filters: tuple[Filter, ...],
    seed: int,
    progress: Progress,
) -> Sample | None:
    """The sample that gives each class enough rows; None if the column holds no classes."""
    most = _MOST_CLASSES if type_ == "text" else _MOST_CODES
    if type_ == "other":
        return None
    if pc.count_distinct(plain_values(cells)).as_py() > most:
        return None
    rows = relation.typed([name], filters)
    field = rows.fields[name]
    values = rows.select([field.comparable(rows.dialect)])
    query = select([output(0), exp.Count(this=exp.Star())], values).group_by(output(0))
    form = "integer" if field.form == "boolean" else field.form
    columns = rows.fetch(query.limit(most + 2), [form, "integer"], progress, "Counting the classes")
    tally = dict(zip(*columns, strict=True))
    floor = max(1, min(ROWS_PER_CLASS, len(cells) // (_ADDED_SHARE * max(len(tally), 1))))
    missing = tally.pop(None, 0)
    if not 0 < len(tally) <= most:
        return None if tally else Sample(floor, seed, name)
    count = len(tally)
    sampled_counts = np.bincount(
        places_of(cells, list(tally), count, count + 1), minlength=count + 2
    )
    rare = [
        value
        for (value, total), sampled in zip(tally.items(), sampled_counts, strict=False)
        if sampled < min(floor, total) and "\0" not in str(value)  # No filter can name a NUL.
    ]
    among = [Filter(name, "in", tuple(rare))] if rare else []
    if sampled_counts[-1] < min(floor, missing):
        among.append(Filter(name, "is-null"))
    return Sample(floor, seed, name, tuple(among))
