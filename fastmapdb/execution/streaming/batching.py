"""Batches of an even weight, however narrow or wide the rows are."""

from collections.abc import Generator, Iterable

from fastmapdb.sources.interface import Rows, joined

BATCH_BYTES = 6 << 20  # Larger ones are no quicker.
_PLACED_BYTES = 32  # What placing adds to a row.


def evened(batches: Iterable[Rows], size: int | None = None) -> Generator[Rows]:
    """The same rows in one or more batches of about `size` bytes, without their positions."""
    size = size or BATCH_BYTES
    held: list[Rows] = []
    weight, given = 0, False
    for rows in batches:
        own = _weight(rows)
        step = max(1, -(-len(rows) // max(1, own // size)))
        for start in range(0, max(1, len(rows)), step):
            part = rows.slice(start, step)
            if len(part) or not (given or held):
                held.append(part)
                weight += own * len(part) // max(1, len(rows))
            if weight >= size:
                given = True
                yield joined(held)
                held, weight = [], 0
    if held:
        yield joined(held)


def _weight(rows: Rows) -> int:
    cells = sum(column.nbytes for column in (*rows.table.columns, *rows.unparsed.values()))
    return int(cells) + _PLACED_BYTES * len(rows)
