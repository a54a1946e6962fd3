"""Counting the rows of marks in a whole relation, of which only a sample is loaded."""

from dataclasses import replace

import numpy as np

from fastmapdb.base.progress import Progress
from fastmapdb.projection.annotators.marks import MarkFinder
from fastmapdb.projection.dataset import Dataset, complete_filters, in_table_order
from fastmapdb.projection.frame import Frame
from fastmapdb.sources.interface import Relation
from fastmapdb.spec import Spec


def with_mark_counts(
    dataset: Dataset, relation: Relation, spec: Spec, progress: Progress
) -> Dataset:
    """`dataset` with its `mark_counts`, from one pass over the marks' keys.

    Spark's rows are not fetched for this, and so stay uncounted.
    """
    is_whole = len(dataset.shown) + dataset.dropped >= dataset.total
    if not spec.marks or is_whole or relation.on_spark:
        return dataset
    finder, columns = MarkFinder.of(spec.marks), dataset.shown.columns
    seen = [np.zeros(len(members), np.bool_) for members in finder.members]
    rows = [0] * len(seen)
    names = in_table_order(columns, finder.optional_columns)
    for batch in relation.batches(names, complete_filters(spec), None, progress):
        for number, match in enumerate(finder.matches(Frame(batch, columns))):
            seen[number] |= match.present
            rows[number] += len(match.places)
    gone = [len(flags) - int(flags.sum()) for flags in seen]
    counts = dict(zip(spec.marks, zip(rows, gone, strict=True), strict=True))
    return replace(dataset, mark_counts=counts)
