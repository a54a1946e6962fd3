"""The outliers among every row of a relation that is too large to load, in flat memory."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distances.isolation import most_isolated
from fastmapdb.analysis.outliers import OutlierRanking, find_outliers, reference_of
from fastmapdb.attributes.legend import plain_values
from fastmapdb.base.progress import Progress
from fastmapdb.execution.streaming.batching import evened
from fastmapdb.projection.dataset import Dataset, require_columns
from fastmapdb.projection.distance import announcing, overflow_explained, without_incomplete
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.pipeline import place_with
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Rows, Sample, merged

_SAMPLE_ROWS = 20_000


def scan_outliers(
    relation: Relation,
    fitted: Projection,
    top: int,
    keep: Collection[str] | None,
    progress: Progress,
) -> OutlierRanking:
    """Score every row by the model of `fitted`, holding only a sample and the leading rows.

    The sample gives the reference rows, and the medians that the reasons quote. The rows come
    with their attributes, their class and the columns of `keep` (None: every column).
    """
    model, spec, distance = fitted.model, fitted.spec, fitted.model.distance
    columns = require_columns(relation, keep or ())
    wanted = {*distance.settings, spec.class_, *(columns if keep is None else keep)}
    names = [name for name in columns if name in wanted]
    drawn = relation.read(names, spec.filters, Sample(_SAMPLE_ROWS, spec.seed), progress)
    sample = without_incomplete(Frame(drawn, columns), distance.required).rows
    chosen, k = reference_of(len(sample), spec.seed)
    reference, positions = sample.take(chosen), sample.index[chosen]
    leaders, done, ranked = sample.take(chosen[:0]), 0, 0

    def tick(*_: object) -> None:
        progress("Finding outliers", done, max(done, fitted.rows_total))

    for batch in _numbered(relation.batches(names, spec.filters, None, tick)):
        complete = Frame(batch, columns).complete(distance.required).rows
        if len(reference) > 1 and distance.metric.terms:
            rows = _union(_union(reference, leaders), complete)
            encoded = distance.encode(Frame(rows, columns), tick)
            among = np.searchsorted(rows.index, positions)
            with overflow_explained(), announcing(progress):
                leaders = rows.take(most_isolated(distance.metric, encoded, among, k, top, tick)[0])
        done, ranked = done + len(batch), ranked + len(complete)

    frame = Frame(_union(sample, leaders), columns)
    result = place_with(model, Dataset(fitted.name, frame, frame, done, 0, ()), spec, progress)
    result = replace(result, rows_dropped=done - ranked, notes=fitted.notes)
    ranking = find_outliers(result, top, progress, np.searchsorted(frame.rows.index, positions))
    return _recounted(replace(ranking, rows=ranked), relation, progress)


def _numbered(batches: Iterator[Rows]) -> Iterator[Rows]:
    done = 0
    for rows in evened(batches):
        yield replace(rows, positions=np.arange(done, done + len(rows), dtype=np.int64))
        done += len(rows)


def _union(one: Rows, other: Rows) -> Rows:
    return merged(one, other.take(np.flatnonzero(~np.isin(other.index, one.index))))


def _recounted(ranking: OutlierRanking, relation: Relation, progress: Progress) -> OutlierRanking:
    """`ranking` with each quoted label's rows counted in the whole relation, not the sample."""
    result = ranking.result
    names = sorted(
        {
            reason.attribute
            for outlier in ranking.ranked
            for reason in outlier.reasons
            if reason.count is not None
        }
    )
    if not names:
        return ranking
    required = result.model.distance.required
    needed = list(dict.fromkeys([*names, *(coding.name for coding in required)]))
    outlier_rows = result.rows.take(np.array(ranking.places, np.int64))
    labels = {name: _labels(outlier_rows, name).combine_chunks() for name in names}
    tallies: dict[str, Counter[int]] = {name: Counter() for name in names}
    for batch in relation.batches(needed, result.spec.filters, None, progress):
        rows = Frame(batch, result.frame.columns).complete(required).rows
        for name in names:
            matches = pc.index_in(_labels(rows, name), labels[name]).drop_null().to_numpy()
            tallies[name].update(dict(enumerate(np.bincount(matches).tolist())))
    # Equal labels are all counted under the first of them.
    firsts: dict[str, Sequence[int]] = {
        name: pc.index_in(cells, cells).to_pylist() for name, cells in labels.items()
    }
    ranked = []
    for rank, outlier in enumerate(ranking.ranked):
        reasons = tuple(
            reason
            if reason.count is None
            else replace(reason, count=tallies[reason.attribute][firsts[reason.attribute][rank]])
            for reason in outlier.reasons
        )
        ranked.append(replace(outlier, reasons=reasons))
    return replace(ranking, ranked=tuple(ranked))


def _labels(rows: Rows, name: str) -> pa.ChunkedArray:
    """A column's values, or the text of the cells that did not parse."""
    values = plain_values(rows.table[name])
    if name not in rows.unparsed:
        return values
    return pc.coalesce(*(cells.cast(pa.large_string()) for cells in (values, rows.unparsed[name])))
