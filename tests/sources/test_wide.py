"""Profiles of wide tables."""

from dataclasses import asdict
from datetime import UTC, date, datetime

import pyarrow as pa
import pytest

from fastmapdb.sources import open_source
from fastmapdb.spec import Filter

COLUMNS = {
    "row": [0, 1, 2, 3, 4],
    "integer": [2**62, 2**62, -3, None, 7],
    "number": [0.0, -0.0, float("nan"), float("inf"), 2.5],
    "text": ["é", "Z", None, "abc", "Z"],
    "date": [date(1, 1, 1), date(2020, 1, 2), None, date(1969, 1, 1), None],
    "timestamp": [datetime(2020, 1, day, 3) for day in range(1, 6)],
    "instant": [datetime(2020, 1, day, 3, tzinfo=UTC) for day in range(1, 6)],
    "boolean": [True, False, None, True, True],
    "list": [[1], [1], None, [2, 3], []],
    "empty": pa.nulls(5, pa.float64()),
}


@pytest.mark.parametrize("least", [0, 2, 9])
def test_a_wide_table_is_profiled_like_a_narrow_one(least):
    table = pa.table(COLUMNS | {f"x{i}": [1.0] * 5 for i in range(50)})
    filters = [Filter("row", ">=", least)]
    with open_source(table) as source:
        relation = source.relation()
        wide, narrow = relation.profile(None, filters), relation.profile(list(COLUMNS), filters)
    assert {name: asdict(wide[name]) for name in narrow} == {
        name: asdict(profile) for name, profile in narrow.items()
    }
