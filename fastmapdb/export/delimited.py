"""Writing batches as CSV or TSV that a spreadsheet can open safely."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fastmapdb.base.cell_text import as_text, concat_cells, text_bytes

_PART_CELLS = 2_000_000  # Turned to text at a time.
_FORMULA = r"^(\s*[=@]|\s*[-+][\s\S]|[\t\r])"
_NUMBER = r"^ *[-+](\d+\.?\d*|\.\d+|inf)([eE][-+]?\d+)? *$"
# Every common delimiter is quoted: a spreadsheet set to another would cut `a;=1+1` in two.
_NEEDS_QUOTES = np.zeros(256, np.bool_)
_NEEDS_QUOTES[list(b'",;\t\r\n')] = True


@contextmanager
def delimited_writer(
    stream: BinaryIO, delimiter: str = ","
) -> Iterator[Callable[[pa.Table], None]]:
    """Yield a function that writes batches as UTF-8, quoted as in RFC 4180, under one header.

    A null is an empty cell and empty text is "". Text that a spreadsheet would run as a formula
    gets a leading apostrophe.
    """
    headed = False

    def write(batch: pa.Table) -> None:
        nonlocal headed
        if not headed:
            header = _cells(pa.array(batch.column_names, pa.large_string())).to_pylist()
            stream.write(f"{delimiter.join(header)}\n".encode())
            headed = True
        for part in batch.to_batches(max(1, _PART_CELLS // batch.num_columns)):
            *cells, last = pool.map(_cells, part.columns)
            stream.write(
                text_bytes(concat_cells(*cells, concat_cells(last, "\n"), between=delimiter))
            )

    with ThreadPoolExecutor(pa.cpu_count()) as pool:  # Arrow's kernels release the GIL.
        yield write


def _cells(values: pa.Array) -> pa.Array:
    text = as_text(values)
    if not (pa.types.is_primitive(values.type) or pa.types.is_decimal(values.type)):
        text = _quoted(_defused(text))
    elif pa.types.is_interval(values.type):
        text = _quoted(text)
    return text.fill_null("")


def _defused(text: pa.Array) -> pa.Array:
    formula = pc.match_substring_regex(text, _FORMULA)
    if not formula.true_count:
        return text
    formula = pc.and_not(formula, pc.match_substring_regex(text, _NUMBER))
    return pc.if_else(formula, concat_cells("'", text), text)


def _quoted(text: pa.Array) -> pa.Array:
    needed = pc.equal(pc.binary_length(text), 0)
    if _NEEDS_QUOTES[np.frombuffer(text_bytes(text), np.uint8)].any():
        needed = pc.or_(needed, pc.match_substring_regex(text, r'[",;\t\r\n]'))
    if not needed.true_count:
        return text
    return pc.if_else(needed, concat_cells('"', pc.replace_substring(text, '"', '""'), '"'), text)
