"""Finding the rows that have a value in an added column, such as marked ones, to predict from."""

import numpy as np

from fastmapdb.analysis.annotating import added_columns
from fastmapdb.base.progress import Progress
from fastmapdb.execution.streaming.annotating import annotated_batches
from fastmapdb.projection.annotators import frame_with
from fastmapdb.projection.annotators.requests import predicted_column, source_part
from fastmapdb.projection.dataset import LabelledRows
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.projection import Projection
from fastmapdb.projection.saved_rows import most_saved_rows
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import concat_rows


def with_annotated_rows(sample: Projection, relation: Relation, progress: Progress) -> Projection:
    """`sample` with all the rows that have a value in the predicted column, if that is an added one
    and they are few, as marked rows are. No query can find those, so every row is read."""
    model, name = sample.model, predicted_column(sample.spec)
    if name is None or name not in model.added_names or not sample.is_sample:
        return sample
    cells = added_columns(sample, progress)[name]
    expected = (1 - cells.null_count / len(cells)) * sample.rows_total
    if expected > most_saved_rows(len(model.attributes)):
        return sample
    filters, parts = source_part(sample.spec, model.added_names).filters, []
    for _, frame, added in annotated_batches(model, relation, filters, (), progress):
        frame = frame_with(frame, added.select([name]), model.annotators)
        parts.append(frame.take(np.flatnonzero(added[name].is_valid().to_numpy())))
    rows = concat_rows([part.rows for part in parts], positions=True)
    rows = relation.numbered(rows, filters, progress)
    return sample.with_same_points(labelled=LabelledRows(Frame(rows, parts[0].columns), True))
