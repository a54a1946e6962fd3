"""A category's levels, from the whole relation."""

import re
from collections.abc import Iterable

from fastmapdb.attributes.values import coded_of
from fastmapdb.base.errors import DataError
from fastmapdb.base.limits import MOST_LEVELS
from fastmapdb.base.progress import Progress
from fastmapdb.sources import Relation


def read_levels(name: str, relation: Relation, progress: Progress) -> tuple[str, ...]:
    """Every label in the column, whatever the filters, so that they can change afterwards.

    An enum gives all its labels, in its own order.
    """
    labels: set[str] = set()
    for rows in relation.batches([name], progress=progress):
        labels.update(coded_of(rows.table.column(name), rows.unparsed.get(name)).labels.to_pylist())
        if len(labels) > MOST_LEVELS:
            raise DataError(f'"{name}" has over {MOST_LEVELS:,} levels, too many to arrange here.')
    if not labels:
        raise DataError(f'"{name}" has no values to arrange.')
    declared = next(column.order for column in relation.columns if column.name == name)
    return tuple(dict.fromkeys(declared[:MOST_LEVELS] + naturally_sorted(labels)))


def naturally_sorted(labels: Iterable[str]) -> tuple[str, ...]:
    """Numbers by size, and text by the alphabet with "2 years" before "10 years"."""
    labels = sorted(labels)
    try:
        return tuple(sorted(labels, key=float))
    except ValueError:
        return tuple(sorted(labels, key=_pieces))


def _pieces(label: str) -> list[str | float]:
    pieces = re.split(r"([0-9]+)", label.casefold())
    return [float(piece) if place % 2 else piece for place, piece in enumerate(pieces)]
