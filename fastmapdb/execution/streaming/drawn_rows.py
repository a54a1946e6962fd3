"""Reading, beside a sample, the rows from which a loaded table's groups and scores come."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from distances.columns import Indices
from fastmapdb.analysis.groups.sample import grouped_places
from fastmapdb.analysis.outliers.scoring import scored_places
from fastmapdb.base.progress import Progress
from fastmapdb.execution.streaming.batching import evened
from fastmapdb.execution.streaming.population import sparing
from fastmapdb.execution.streaming.survey import MOST_DRAWN_BYTES, row_bytes
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.projection.table_rows import PartOfTable
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Rows, concat_rows
from fastmapdb.spec import Filter

_DRAWS = {"groups": grouped_places, "scores": scored_places}
_STILL_SAMPLED = {
    "groups": "The groups' numbers and names come from a sample, so a loaded table's can differ.",
    "scores": "The usual values in the scores' reasons come from a sample.",
}
_SAMPLED = {
    "groups": "The groups come from a sample, so a loaded table's differ.",
    "scores": "The scores come from a sample, so a loaded table's differ.",
    "predict": "The predictions come from a sample, so a loaded table's differ.",
}


def with_drawn_rows(
    sample: Projection,
    relation: Relation,
    filters: Sequence[Filter],
    keys: Collection[str],
    progress: Progress,
) -> Projection:
    """`sample` with the rows that the annotators of these `keys` draw, read in one pass.

    Its notes say what will still differ from a loaded table's results.
    """
    distance, total = sample.model.distance, sample.rows_total - sample.rows_dropped
    if not (keys and sample.is_sample and distance.codings):
        return sample
    draws = {key: _DRAWS[key](total, sample.spec.seed) for key in keys if key in _DRAWS}
    width = row_bytes(sample.rows.select(distance.needed))
    draws = {key: draw for key, draw in draws.items() if len(draw) * width <= MOST_DRAWN_BYTES}
    drawn = None
    if draws and not relation.on_spark:
        places = np.unique(np.concatenate(list(draws.values())))
        rows = _rows_at(places, sample, relation, filters, progress)
        if len(rows) == len(places):
            drawn = PartOfTable(rows, sample.frame.columns, total, places=places)
    notes = ((_STILL_SAMPLED if drawn and key in draws else _SAMPLED)[key] for key in keys)
    unlike_loaded = (*sample.notes.unlike_loaded, *notes)
    return sample.with_same_points(
        drawn=drawn, notes=replace(sample.notes, unlike_loaded=unlike_loaded)
    )


def _rows_at(
    places: Indices,
    sample: Projection,
    relation: Relation,
    filters: Sequence[Filter],
    progress: Progress,
) -> Rows:
    """The rows at ascending `places` among those that pass the filters and are not dropped."""
    distance, parts, start = sample.model.distance, [], 0

    def tick(*_: object) -> None:
        progress("Drawing rows", start, max(start, sample.rows_total))

    with sparing(relation):
        for batch in evened(relation.batches(distance.needed, filters, None, tick)):
            rows = Frame(batch, sample.frame.columns).complete(distance.required).rows
            first, last = np.searchsorted(places, (start, start + len(rows)))
            parts.append(rows.take(places[first:last] - start))
            start += len(rows)
    return concat_rows(parts)
