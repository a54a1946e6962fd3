"""Finding the rows that have a class, where a random sample might hold too few to predict from."""

from dataclasses import replace

from fastmapdb.base.progress import Progress
from fastmapdb.execution.display_sample import topped_up
from fastmapdb.projection.dataset import Dataset, LabelledRows, complete_filters
from fastmapdb.projection.frame import Frame
from fastmapdb.projection.saved_rows import most_saved_rows
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Sample
from fastmapdb.spec import Filter, Spec


def with_labelled_rows(
    dataset: Dataset, relation: Relation, spec: Spec, name: str, progress: Progress
) -> Dataset:
    """`dataset` with the relation's rows that have a value for `name`, if it holds only a sample.

    Where they are too many, a random sample of them is taken, with more of the rare classes.
    """
    shown = dataset.shown
    if len(shown) + dataset.dropped >= dataset.total:
        return dataset
    names = [
        column
        for column in shown.rows.table.column_names
        if spec.attributes is None or column == name or column in spec.attributes
    ]
    has_class, filters = Filter(name, "not-null"), complete_filters(spec)
    most = most_saved_rows(len(names))
    complete = relation.count((*filters, has_class), progress) <= most
    if complete:  # Unlike a filter, `among` leaves the rows their positions.
        rows = relation.read(names, filters, Sample(most, spec.seed, name, (has_class,)), progress)
        rows = relation.numbered(rows, filters, progress)
    else:
        rows = relation.read(names, (*filters, has_class), Sample(most, spec.seed), progress)
        rows = topped_up(relation, rows, name, (*filters, has_class), spec.seed, progress)[0]
    return replace(dataset, labelled=LabelledRows(Frame(rows, shown.columns), complete))
