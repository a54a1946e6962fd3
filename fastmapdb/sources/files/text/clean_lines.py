"""A quick check of a delimited file's bytes, which spares clean files the row-by-row check."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa

from fastmapdb.base.progress import Progress
from fastmapdb.sources.files.decoding import BLOCK
from fastmapdb.sources.files.grid.table_layout import TableLayout

_LF, _CR, _QUOTE = b'\n\r"'
_LONGEST_LINE = BLOCK // 8  # So that the last block holds several rows.
_FEWEST_LAST_LINES = 100


def last_lines_if_clean(
    path: Path, layout: TableLayout, delimiter: str, ending: str, comment: str, progress: Progress
) -> str | None:
    """The file's last lines, if all its rows are full lines of UTF-8; None if there is any doubt.

    The file must start with its header of one line, or with its first row.
    """
    size = path.stat().st_size
    if size < 2 * BLOCK or len(layout.names) < 2 or ending == "\r":
        return None
    is_clean, workers = _block_checker(layout, delimiter, ending, comment), pa.cpu_count()
    checks: deque[Future[bool]] = deque()
    last: deque[bytes] = deque(maxlen=2)
    with path.open("rb") as stream, ThreadPoolExecutor(workers, "fastmapdb-lines") as pool:
        if layout.header_rows:
            stream.readline()
        while block := stream.read(BLOCK) + stream.readline(_LONGEST_LINE):
            progress("Opening", stream.tell(), size)
            last.append(block)
            if not block.endswith(b"\n") and stream.tell() == size:
                block += ending.encode()
            checks.append(pool.submit(is_clean, block))
            if len(checks) > 2 * workers and not checks.popleft().result():
                return None
        if not all(check.result() for check in checks):
            return None
    last_lines = b"".join(last)
    return last_lines.decode() if last_lines.count(b"\n") > _FEWEST_LAST_LINES else None


def read_clean_file(
    path: Path, delimiter: str, header: bool, width: int, kept: Sequence[int]
) -> pa.Table:
    """The `kept` columns of a file that is clean, as text, with null for an empty cell."""
    from pyarrow import csv

    names = [f"t{place}" for place in range(width)]
    with pa.OSFile(str(path)) as stream:
        return csv.read_csv(
            stream,
            csv.ReadOptions(
                column_names=names, skip_rows=int(header), block_size=max(2 * BLOCK, width << 14)
            ),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[place] for place in kept],
                null_values=[""],
                strings_can_be_null=True,
            ),
        )


def _block_checker(
    layout: TableLayout, delimiter: str, ending: str, comment: str
) -> Callable[[bytes], bool]:
    """A function that tells whether a block of whole lines is clean."""
    width, delimiter_byte = len(layout.names), ord(delimiter)
    blank = f'{delimiter}" \t\r\N{NO-BREAK SPACE}'.encode()
    may_be_blank = np.isin(np.arange(256), list(blank))
    header = delimiter.join(layout.names[:2]).encode()
    quoted_name = f'"{layout.names[0]}"'.encode()
    may_touch_quote = np.isin(np.arange(256), [delimiter_byte, _LF, _CR, _QUOTE])

    def is_clean(block: bytes) -> bool:
        if b"\0" in block or not block.endswith(b"\n") or not _is_utf8(block):
            return False
        data = np.frombuffer(block, np.uint8)
        feeds = data == _LF
        marks = np.flatnonzero(feeds | (data == delimiter_byte))
        if b'"' in block:
            # A quote opens a cell, closes it or is doubled; and none is open at the end of a line.
            quotes = np.flatnonzero(data == _QUOTE)
            outside = np.concatenate([quotes[::2] - 1, quotes[1::2] + 1])
            if len(quotes) % 2 or not may_touch_quote[data[outside]].all():
                return False
            marks = marks[np.searchsorted(quotes, marks) & 1 == 0]
        ends = marks[width - 1 :: width]
        if len(marks) != width * np.count_nonzero(feeds) or not feeds[ends].all():
            return False
        if ending == "\n":
            if b"\r" in block:
                return False
        elif np.count_nonzero(data == _CR) != len(ends) or (data[ends - 1] != _CR).any():
            return False
        starts = np.concatenate([[0], ends[:-1] + 1])
        leads = data[starts]
        if ((leads == header[0]) | (leads == 0xEF)).any() and header in block:
            return False
        if (leads == _QUOTE).any() and quoted_name in block:
            return False
        if comment and (leads == comment.encode()[0]).any():
            return False
        doubtful = may_be_blank[leads]
        doubtful[doubtful] = may_be_blank[data[ends[doubtful] - 1]]
        lines = zip(starts[doubtful].tolist(), ends[doubtful].tolist(), strict=True)
        return all(block[start:end].strip(blank) for start, end in lines)

    return is_clean


def _is_utf8(block: bytes) -> bool:
    bounds = pa.py_buffer(np.array([0, len(block)], np.int32))
    text = pa.Array.from_buffers(pa.string(), 1, [None, bounds, pa.py_buffer(block)])
    try:
        text.validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True
