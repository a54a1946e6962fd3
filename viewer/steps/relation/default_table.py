"""The table to start from, for someone who chooses none."""

import time

from fastmapdb.base.errors import Cancelled, FastMapDBError
from fastmapdb.base.progress import Progress
from fastmapdb.sources import Column
from viewer.state.derived import OpenSource

_MOST_TABLES = 40
_ENOUGH_ROWS = 300
_TIME_LIMIT_SECONDS = 5.0


class _OutOfTime(Cancelled):
    pass


def _column_score(column: Column) -> float:
    """Text is mostly names and addresses, which make a poorer picture than amounts and dates."""
    if column.key or column.type == "other":
        return 0.0
    return 0.25 if column.type == "text" else 1.0


def likely_table(connection: OpenSource, progress: Progress) -> str:
    """Of the first few relations, tables before views, the one with most to compare."""
    names = [r.name for r in sorted(connection.relations, key=lambda r: "view" in r.kind)]
    scores = dict.fromkeys(names[:_MOST_TABLES], -1.0)
    deadline = time.monotonic() + _TIME_LIMIT_SECONDS

    def check_time(stage: str, done: int, total: int | None) -> None:
        progress("Looking for a table to start from", 0, None)
        if time.monotonic() > deadline:
            raise _OutOfTime

    for name in scores:
        try:
            relation = connection.source.relation(name, progress=check_time)
            rows = len(relation.head(_ENOUGH_ROWS, check_time))
            scores[name] = sum(map(_column_score, relation.columns)) * rows
        except _OutOfTime:
            scores[name] = 0.5  # Slow, so unlikely to be empty.
            break
        except Cancelled:
            raise
        except FastMapDBError:
            continue
    return max(scores, key=scores.__getitem__)
