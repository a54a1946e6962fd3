"""The Display step's queries. Each runs on the source's thread."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from fastmapdb.attributes.legend import Classes, ColourScale, classes_of, in_order
from fastmapdb.base.errors import DataError
from fastmapdb.base.progress import Progress
from fastmapdb.execution.display_sample import topped_up
from fastmapdb.sources.interface import Relation
from fastmapdb.sources.rows import Sample
from fastmapdb.spec import Filter

MOST_ROWS = 100_000
_MOST_SUGGESTIONS = 1000


@dataclass(frozen=True, eq=False)
class LegendPreview:
    """The classes of `rows` rows of a column."""

    name: str
    classes: Classes | ColourScale
    rows: int
    topped_up: bool = False  # Rows of rare classes were added to the sample.


def legend_preview(
    name: str,
    filters: Sequence[Filter],
    sample: Sample,
    keep_rare: bool,
    order: Sequence[str],
    relation: Relation,
    progress: Progress,
) -> LegendPreview:
    """With `keep_rare`, rare classes are there as they will be in the picture."""
    rows = drawn = relation.read([name], filters, sample, progress)
    if keep_rare:
        rows = topped_up(relation, rows, name, tuple(filters), sample.seed, progress)[0]
    classes = in_order(classes_of(rows.table.column(name)), order)
    return LegendPreview(name, classes, len(rows), len(rows) > len(drawn))


def suggestions(
    names: Sequence[str], relation: Relation, progress: Progress
) -> dict[str, list[str]]:
    """Each column's commonest values, whatever the filters."""
    table, by_column = relation.read(names, (), Sample(MOST_ROWS), progress).table, {}
    for name in names:
        counts = pc.value_counts(table.column(name).cast(pa.large_string()).drop_null())
        order = [("counts", "descending"), ("values", "ascending")]
        commonest = pa.Table.from_struct_array(counts).sort_by(order)[:_MOST_SUGGESTIONS]
        by_column[name] = [value for value in commonest["values"].to_pylist() if value]
    return by_column


def filter_errors(
    filters: Sequence[Filter], relation: Relation, progress: Progress
) -> dict[str, str]:
    """What is wrong with each filter that the relation refuses, by the filter's text."""
    causes = {}
    for condition in filters:
        try:
            relation.count([condition], progress)
        except DataError as error:
            causes[str(condition)] = cause_of(condition, error)
    return causes


def cause_of(condition: Filter, error: DataError) -> str:
    """A filter's error, as it reads beside that filter."""
    cause = str(error).removeprefix(f'Filter "{condition}": ')
    cause = cause.replace("; is-null finds", '; "is missing" finds')
    return cause[:1].upper() + cause[1:]
