"""Identifies a row across readings, by 64 bits that follow from its cells in some columns.

A whole number in a key of one column is its own identity, so that runs of keys pack to nothing.
Other identities are digests. Neither depends on the row's place, or on how a number is stored.
"""

from weakref import WeakKeyDictionary

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distances.buffers import flags_of, text_array, values_of, whole
from distances.columns import Floats
from distances.digests import Digests, mixed, text_digests
from fastmapdb.base.cell_text import as_text, column_text
from fastmapdb.base.progress import Progress, silent
from fastmapdb.projection.frame import Frame
from fastmapdb.spec.marks import Mark, packed_text
from fastmapdb.spec.sections import Level

_MISSING = np.uint64(0x8000_0000_0000_0001)
_WHOLE, _DECIMAL = r"^(0|-?[1-9][0-9]{0,17})$", r"^-?[0-9]+\.[0-9]+$"
_known: WeakKeyDictionary[Frame, dict[tuple[str, ...], Digests]] = WeakKeyDictionary()


def identities(frame: Frame, key: tuple[str, ...], progress: Progress = silent) -> Digests:
    """Each row's identity by the columns of `key`. It is kept for as long as the frame is."""
    known, rows = _known.setdefault(frame, {}), frame.rows
    if key not in known:
        combined = np.zeros(len(rows), np.uint64)
        for done, name in enumerate(key):
            progress("Finding marked rows", done, len(key))
            cells = _of_cells(frame.values(name), decimals=len(key) > 1)
            if name in rows.unparsed:
                written = rows.unparsed[name]
                cells = np.where(flags_of(whole(written.is_valid())), _of_cells(written), cells)
            combined = mixed(combined) ^ cells if done else cells
        known[key] = combined
    return known[key]


def identities_in(mark: Mark) -> Digests:
    """Those of a mark's rows, sorted and each once."""
    planes = np.frombuffer(mark.unpacked(), np.uint8).reshape(8, -1)
    gaps = np.ascontiguousarray(planes.T).view("<u8").ravel()
    return np.union1d(np.cumsum(gaps, dtype=np.uint64), identities_of_values(mark.rows))


def packed(sorted_identities: Digests) -> str:
    """A mark's `packed` text: the gaps between identities, with bytes of like weight together."""
    gaps = np.diff(sorted_identities, prepend=np.uint64(0)).astype("<u8")
    return packed_text(gaps.view(np.uint8).reshape(-1, 8).T.tobytes())


def identities_of_values(values: tuple[Level, ...]) -> Digests:
    """The identities of the rows that hold these values in a key of one column."""
    digests = np.empty(len(values), np.uint64)
    is_number = np.array([_is_number(value) for value in values], np.bool_)
    for place in np.flatnonzero(is_number).tolist():
        value = values[place]
        is_whole = isinstance(value, int)
        digests[place] = int(value) % 2**64 if is_whole else _of_floats(np.array([value]))[0]
    others = (values[place] for place in np.flatnonzero(~is_number).tolist())
    texts = [str(value).lower() if isinstance(value, bool) else str(value) for value in others]
    if texts:
        digests[~is_number] = _of_texts(text_array(texts), decimals=False)
    return digests


def _is_number(value: Level) -> bool:
    return not isinstance(value, str | bool)


def _of_cells(cells: pa.ChunkedArray, decimals: bool = False) -> Digests:
    """With `decimals`, the text "1.50" is the number 1.5, as it is when read as another kind."""
    if not len(cells):
        return np.empty(0, np.uint64)
    if pa.types.is_integer(cells.type):
        digests = values_of(whole(cells.cast(pa.int64(), safe=False)), np.int64).view(np.uint64)
    elif pa.types.is_floating(cells.type):
        digests = _of_floats(values_of(whole(cells.cast(pa.float64())), np.float64))
    elif cells.null_count == len(cells):
        return np.full(len(cells), _MISSING)
    else:
        coded = pc.dictionary_encode(whole(column_text(cells)))
        digests = _of_texts(as_text(coded.dictionary), decimals)[values_of(coded.indices, np.int32)]
    if cells.null_count:
        return np.where(flags_of(whole(cells.is_valid())), digests, _MISSING)
    return digests


def _of_floats(numbers: Floats) -> Digests:
    is_whole = (np.abs(numbers) < 2.0**63) & (numbers == np.trunc(numbers))
    wholes = np.where(is_whole, numbers, 0).astype(np.int64).view(np.uint64)
    others = np.where(np.isnan(numbers), _MISSING, mixed(numbers.view(np.uint64)))
    return np.where(is_whole, wholes, others)


def _of_texts(texts: pa.LargeStringArray, decimals: bool) -> Digests:
    digests = text_digests(texts)
    for pattern, type_ in [(_WHOLE, pa.int64()), *[(_DECIMAL, pa.float64())] * decimals]:
        fits = pc.match_substring_regex(texts, pattern)
        digests[flags_of(fits)] = _of_cells(pa.chunked_array([texts.filter(fits).cast(type_)]))
    return digests
