"""How many rows this computer has room to show."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from fastmapdb.sources.rows import Rows

MOST_SHOWN = 2_000_000  # More points slow the picture and add nothing to it.
_FEWEST = 1000
_COPIES = 4  # Of a row's cells: the database's sort, the table, its encoding and a subset.
_PER_COLUMN, _PER_ROW = 16, 400  # Bytes of encodings; of coordinates, colours and buffers.
_CONTAINER = Path("/sys/fs/cgroup")


def available_memory() -> int:
    """The bytes that can be had without swapping, within a container's limit if there is one."""
    import psutil

    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError, KeyError):  # No such files, or "max" for no limit.
        used = dict(map(str.split, (_CONTAINER / "memory.stat").read_text().splitlines()))
        free = min(free, int((_CONTAINER / "memory.max").read_text()) - int(used["anon"]))
    return free


def room_for(head: Rows, lengths: Mapping[str, float] | None = None) -> int:
    """How many rows like `head` fit in half the available memory.

    `lengths` has the mean length of text columns, where it is known. The answer is rounded down
    to one digit, so that a little more or less memory mostly leaves the sample as it is.
    """
    table, mean_lengths = head.table, lengths or {}
    cells = sum(
        max(column.nbytes / max(len(head), 1), mean_lengths.get(name, 0))
        for name, column in zip(table.column_names, table.columns, strict=True)
    )
    row_bytes = _COPIES * cells + _PER_COLUMN * table.num_columns + _PER_ROW
    rows = max(int(available_memory() / 2 / row_bytes), _FEWEST)
    return rows - rows % int(10 ** (len(str(rows)) - 1))


def forced_sample(rows: int, asked: int | None, room: int) -> int | None:
    """The size of the sample that `rows` rows need; None if all, or the `asked` sample, fit."""
    most = min(room, MOST_SHOWN) if asked is None else room
    return most if min(rows, asked or rows) > most else None
