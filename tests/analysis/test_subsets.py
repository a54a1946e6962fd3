"""Putting some rows in order."""

import numpy as np
import pyarrow as pa
import pytest

from fastmapdb.analysis.subsets import sorted_by


@pytest.mark.parametrize(
    "cells",
    [
        pa.chunked_array([[5.0, float("nan")], [10.0, -1.0, 7.0]]),
        pa.chunked_array([["B", None], ["c", "a", "b"]]),
        pa.chunked_array(
            [pa.array(chunk).dictionary_encode() for chunk in (["B", None], [*"cab"])]
        ),
    ],
)
def test_rows_sort_both_ways_with_missing_values_last(cells):
    assert sorted_by(cells, np.arange(4)).tolist() == [3, 0, 2, 1]
    assert sorted_by(cells, np.arange(4), descending=True).tolist() == [2, 0, 3, 1]


@pytest.mark.parametrize("kind", [pa.null(), pa.dictionary(pa.int32(), pa.string())])
def test_an_empty_column_leaves_the_order(kind):
    assert sorted_by(pa.chunked_array([pa.nulls(3, kind)]), np.array([0, 2])).tolist() == [0, 2]
