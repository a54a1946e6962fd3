"""Matching the rows of two readings by their cells.

Their positions will not do: those depend on the filters, and a database may give its rows in
another order for each statement.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from distances.columns import Indices
from fastmapdb.base.progress import Progress, silent

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def shared_rows(
    one: pa.Table, other: pa.Table, progress: Progress = silent
) -> tuple[Indices, Indices]:
    """The places in each table of the rows that both have, by the columns that both have."""
    if one is other:
        return np.arange(len(one)), np.arange(len(one))
    pairs = [(one[name], other[name]) for name in one.column_names if name in other.column_names]
    pairs = [(a, b) for a, b in pairs if _plain(a.type) == _plain(b.type)]
    pairs = [(a, b) for a, b in pairs if not pa.types.is_nested(a.type)]
    if not pairs:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    keys = np.zeros(len(one) + len(other), np.uint64)
    for done, (a, b) in enumerate(pairs):
        progress("Matching rows", done, len(pairs))
        plain = _plain(a.type)
        cells = pa.chunked_array([*a.cast(plain).chunks, *b.cast(plain).chunks], plain)
        codes = pc.dictionary_encode(cells.combine_chunks(), null_encoding="encode").indices
        keys = _mixed(keys, codes.to_numpy())
    _, in_one, in_other = np.intersect1d(
        _numbered(keys[: len(one)]), _numbered(keys[len(one) :]), True, return_indices=True
    )
    order = np.argsort(in_one)
    return in_one[order], in_other[order]


def _plain(stored: pa.DataType) -> pa.DataType:
    stored = stored.value_type if pa.types.is_dictionary(stored) else stored
    return pa.large_string() if pa.types.is_string(stored) else stored


def _mixed(keys: NDArray[np.uint64], codes: NDArray[Any]) -> NDArray[np.uint64]:
    """A 64-bit hash of each key with its code."""
    keys = (keys + codes.astype(np.uint64) + np.uint64(1)) * _MIXER
    return (keys ^ keys >> np.uint64(32)) * _MIXER


def _numbered(keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Keys that tell equal rows apart by their order, so that the nth matches the nth."""
    order = np.argsort(keys, kind="stable")
    ranked, repeats = keys[order], np.empty(len(keys), np.int64)
    repeats[order] = np.arange(len(keys)) - np.searchsorted(ranked, ranked)
    return _mixed(keys, repeats)
