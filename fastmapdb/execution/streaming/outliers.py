"""The outliers among every row of a relation that is too large to load, in flat memory."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastmapdb import spec as specs
from fastmapdb.analysis.annotating import no_row_passes
from fastmapdb.analysis.outliers import (
    OutlierRanking,
    clumped_rows,
    find_outliers,
    leading_places,
    require_top,
)
from fastmapdb.analysis.outliers.scoring import scorer_of
from fastmapdb.attributes.legend import plain_values
from fastmapdb.base.progress import Progress
from fastmapdb.execution.streaming.batching import evened
from fastmapdb.projection.annotators import added_table
from fastmapdb.projection.annotators.filtering import passing_rows, split_filters
from fastmapdb.projection.dataset import Dataset, require_columns
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.pipeline import place_with
from fastmapdb.projection.projection import Projection
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Rows, concat_rows

_MOST_HELD_ROWS = 20_000


def scan_outliers(
    relation: Relation,
    fitted: Projection,
    top: int,
    keep: Collection[str] | None,
    progress: Progress,
) -> OutlierRanking:
    """Score every row by the scorer of `fitted`, a placed sample, holding only the leading rows.

    They come with their attributes, class and label, and the columns of `keep` (None: all).
    """
    require_top(top)
    spec, distance, scorer = fitted.spec, fitted.model.distance, scorer_of(fitted, progress)
    columns = require_columns(relation, keep or ())
    wanted = {*distance.settings, spec.class_, fitted.label, *(columns if keep is None else keep)}
    filters, added_filters = split_filters(spec.filters, fitted.model.added_names)
    wanted.update(fitted.model.columns_read(columns) if added_filters else ())
    names = [name for name in columns if name in wanted]
    held = max(top, min(clumped_rows(fitted.rows_total), _MOST_HELD_ROWS))
    leaders: list[Rows] = []
    scores, done, scored, dropped, flagged = np.empty(0), 0, 0, 0, 0

    def tick(*_: object) -> None:
        progress("Finding outliers", done, max(done, fitted.rows_total))

    for batch in _numbered(relation.batches(names, filters, None, tick)):
        frame = Frame(batch, columns).complete(distance.required)
        rows, dropped = distance.encode(frame, tick), dropped + len(batch) - len(frame)
        if added_filters:
            added = added_table(fitted.model.annotators, frame, rows, tick, {})
            places = passing_rows(added, added_filters)
            frame, rows = frame.take(places), rows[places]
        batch_scores = scorer.scores(rows, tick)
        scores = np.r_[scores, batch_scores]
        kept = np.union1d(leading_places(scores, held), np.arange(len(scores))[:1])
        leaders, scores = (
            [concat_rows([*leaders, frame.rows], positions=True).take(kept)],
            scores[kept],
        )
        flagged += int((batch_scores > scorer.cutoff).sum())
        done, scored = done + len(batch), scored + len(frame)

    if added_filters and not scored:
        raise no_row_passes(fitted.name, spec.filters, fitted.model)
    frame = Frame(relation.numbered(leaders[0], filters, progress), columns)
    model = replace(fitted.model, annotators={"scores": scorer})
    spec = specs.replace(spec, filters=filters, label=fitted.label or "")
    result = place_with(
        model, Dataset(fitted.name, frame, frame, scored + dropped, 0, ()), spec, progress
    )
    result = replace(result, rows_dropped=dropped, notes=fitted.notes)
    ranking = replace(find_outliers(result, top, progress, scored), flagged=flagged)
    return _recounted(ranking, relation, progress)


def _numbered(batches: Iterator[Rows]) -> Iterator[Rows]:
    done = 0
    for rows in evened(batches):
        yield replace(rows, positions=np.arange(done, done + len(rows), dtype=np.int64))
        done += len(rows)


def _recounted(ranking: OutlierRanking, relation: Relation, progress: Progress) -> OutlierRanking:
    """`ranking` with each quoted label's rows counted in the whole relation, not the sample."""
    result, firsts = ranking.result, [clump.first for clump in ranking.clumps]
    outliers = list({outlier.place: outlier for outlier in (*ranking.ranked, *firsts)}.values())
    names = sorted(
        {
            reason.attribute
            for outlier in outliers
            for reason in outlier.reasons
            if reason.count is not None
        }
    )
    if not names:
        return ranking
    required = result.model.distance.required
    needed = list(dict.fromkeys([*names, *(coding.name for coding in required)]))
    outlier_rows = result.rows.take(np.array([outlier.place for outlier in outliers], np.int64))
    labels = {name: _labels(outlier_rows, name).combine_chunks() for name in names}
    tallies: dict[str, Counter[int]] = {name: Counter() for name in names}
    for batch in relation.batches(needed, result.spec.filters, None, progress):
        rows = Frame(batch, result.frame.columns).complete(required).rows
        for name in names:
            matches = pc.index_in(_labels(rows, name), labels[name]).drop_null().to_numpy()
            tallies[name].update(dict(enumerate(np.bincount(matches).tolist())))
    # Equal labels are all counted under the first of them.
    equals: dict[str, Sequence[int]] = {
        name: pc.index_in(cells, cells).to_pylist() for name, cells in labels.items()
    }
    recounted = {}
    for rank, outlier in enumerate(outliers):
        reasons = tuple(
            reason
            if reason.count is None
            else replace(reason, count=tallies[reason.attribute][equals[reason.attribute][rank]])
            for reason in outlier.reasons
        )
        recounted[outlier.place] = replace(outlier, reasons=reasons)
    ranked = tuple(recounted[outlier.place] for outlier in ranking.ranked)
    clumps = tuple(replace(clump, first=recounted[clump.first.place]) for clump in ranking.clumps)
    return replace(ranking, ranked=ranked, clumps=clumps)


def _labels(rows: Rows, name: str) -> pa.ChunkedArray:
    """A column's values, or the text of the cells that did not parse."""
    values = plain_values(rows.table[name])
    if name not in rows.unparsed:
        return values
    return pc.coalesce(*(cells.cast(pa.large_string()) for cells in (values, rows.unparsed[name])))
