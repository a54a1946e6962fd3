"""Regrouping rows into batches of about equal bytes, however narrow or wide the rows are."""

from collections.abc import Generator, Iterable

from fastmapdb.sources.rows import Rows, concat_rows

BATCH_BYTES = 6 << 20  # Larger ones are no quicker.
_PLACED_BYTES = 32  # What placing adds to a row.


def evened(batches: Iterable[Rows], size: int | None = None) -> Generator[Rows]:
    """The same rows in one or more batches of about `size` bytes, without their positions."""
    size = size or BATCH_BYTES
    pending: list[Rows] = []
    pending_bytes, has_yielded = 0, False
    for rows in batches:
        rows_bytes = _bytes_of(rows)
        step = max(1, -(-len(rows) // max(1, rows_bytes // size)))
        for start in range(0, max(1, len(rows)), step):
            part = rows.slice(start, step)
            if len(part) or not (has_yielded or pending):
                pending.append(part)
                pending_bytes += rows_bytes * len(part) // max(1, len(rows))
            if pending_bytes >= size:
                has_yielded = True
                yield concat_rows(pending)
                pending, pending_bytes = [], 0
    if pending:
        yield concat_rows(pending)


def _bytes_of(rows: Rows) -> int:
    cells = sum(column.nbytes for column in (*rows.table.columns, *rows.unparsed.values()))
    return int(cells) + _PLACED_BYTES * len(rows)
