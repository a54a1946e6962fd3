import datetime

import numpy as np
import pyarrow as pa
import pytest

from fastmapdb.attributes.legend import classes_of
from fastmapdb.base.progress import silent
from fastmapdb.plots.counting.bins import Bins, contingency
from fastmapdb.plots.counting.groups import grouped
from fastmapdb.plots.scope import Scope


@pytest.fixture
def scope_of(relation_of):
    return lambda **columns: Scope(relation_of(pa.table(columns)).typed(), silent)


@pytest.mark.on_spark
def test_values_on_edges_fall_as_in_numpy(scope_of):
    values = np.arange(-70, 231) / 100
    scope = scope_of(x=values)
    for count in (1, 3, 10, 30, 100):
        bins = Bins.over(*scope.extent("x").ranges[0], count)
        counts = contingency(scope, [bins.index(scope, scope.number("x"))], (count,))
        np.testing.assert_array_equal(counts, np.histogram(values, count)[0])


def test_classes_are_those_of_the_3d_view(scope_of):
    day = datetime.date(2024, 1, 1)
    columns = {
        "many": [None if i == 0 else f"k{int(i**0.5):02}" for i in range(225)],
        "truth": [i % 3 == 0 for i in range(225)],
        "few": [3 - i % 3 + 0.5 for i in range(225)],
        "day": [day + datetime.timedelta(i % 2) for i in range(225)],
    }
    scope = scope_of(**columns)
    for name, values in columns.items():
        groups, code = grouped(scope, name)
        expected = classes_of(pa.chunked_array([values]))
        assert (groups.labels, groups.colours) == (expected.labels, expected.colours)
        assert tuple(contingency(scope, [code], (len(groups),))) == expected.counts


def test_a_class_of_many_numbers_is_cut_into_ranges(scope_of):
    scope = scope_of(x=[*range(41), None])
    groups, code = grouped(scope, "x")
    assert groups.labels == ("0 to 10", "10 to 20", "20 to 30", "30 to 40", "missing")
    assert contingency(scope, [code], (5,)).tolist() == [10, 10, 10, 11, 1]
