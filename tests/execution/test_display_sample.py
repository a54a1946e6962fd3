"""The sample that stands in for a relation too large to show."""

from datetime import date

import numpy as np
import pyarrow as pa
import pytest

from fastmapdb.execution import display_limit
from fastmapdb.execution.display_sample import load_sample
from fastmapdb.sources import Rows, open_source
from fastmapdb.sources.sql import profile
from fastmapdb.spec import Attribute, Filter, Spec
from tests.backends import FRAMES

ROWS, SIZE = 6000, 400


def table(common="usual", small="it's small", rare="rare"):
    kinds = [common] * (ROWS - 107) + [small] * 100 + [None] * 4 + [rare] * 3
    x = [None if row % 10 == 5 else row / 7 for row in range(ROWS)]
    return pa.table({"n": np.arange(ROWS), "x": x, "kind": kinds})


def sample_of(source, **spec):
    with open_source(source) as opened:
        return load_sample(opened.relation(), Spec(**spec), SIZE)


def tally(frame):
    return {
        tally["values"]: tally["counts"]
        for tally in frame.values("kind").value_counts().to_pylist()
    }


def test_every_class_reaches_the_floor_in_every_database(backend, stored):
    dataset = sample_of(stored(backend, table()), class_="kind", filters=(Filter("n", ">=", 50),))
    counts, numbers = tally(dataset.shown), dataset.shown.values("n").to_numpy()
    assert (counts["it's small"], counts[None], counts["rare"]) == (25, 4, 3)
    skipped = 0 if backend in FRAMES else 50  # A frame numbers its rows before the filters.
    assert (numbers == dataset.shown.rows.index + skipped).all() and (np.diff(numbers) > 0).all()
    assert (len(dataset.fitting), dataset.total) == (SIZE, ROWS - 50)
    assert sorted([*dataset.fitting.rows.index, *dataset.top_up.added]) == list(
        dataset.shown.rows.index
    )
    assert "more than their share" in dataset.warnings[-1]


@pytest.mark.parametrize(
    "values", [(0.5, 0.1, -2.0), (1, 2, 3), [date(2024, 1, day) for day in (1, 2, 3)]]
)
def test_classes_need_not_be_text(values):
    counts = tally(sample_of(table(*values), class_="kind").shown)
    assert (counts[values[1]], counts[None], counts[values[2]]) == (25, 4, 3)


def test_a_quantity_has_no_floor_and_many_labels_say_so():
    assert sample_of(table(), class_="x").top_up is None
    labels = ["usual"] * (ROWS - 1200) + [f"k{row}" for row in range(1200)]
    dataset = sample_of(pa.table({"kind": labels}), class_="kind")
    assert len(dataset.shown) == SIZE and "too many classes" in dataset.warnings[-1]


def test_dropped_rows_take_no_place_in_the_sample():
    dataset = sample_of(table(), class_="kind", attributes={"x": Attribute(missing="drop")})
    assert (dataset.dropped, dataset.shown.values("x").null_count) == (ROWS // 10, 0)
    assert (len(dataset.fitting), tally(dataset.shown)["it's small"]) == (SIZE, 25)


def test_the_room_follows_the_memory_and_the_width_of_a_row(monkeypatch):
    assert display_limit.available_memory() > 0
    narrow, wide = (Rows(pa.table({"text": ["x" * width] * 10})) for width in (4, 4000))
    monkeypatch.setattr(display_limit, "available_memory", lambda: 2**30)
    assert display_limit.room_for(narrow) > 20 * display_limit.room_for(wide)
    assert (
        display_limit.room_for(narrow, {"text": 4000})
        == display_limit.room_for(wide)
        < 2**30 / 4000
    )
    before = display_limit.room_for(wide)
    monkeypatch.setattr(display_limit, "available_memory", lambda: 2**34)
    assert display_limit.room_for(wide) > 10 * before


def test_a_sample_that_was_asked_for_is_cut_only_by_memory():
    most = display_limit.MOST_SHOWN
    assert display_limit.forced_sample(most, None, 9 * most) is None
    assert display_limit.forced_sample(5 * most, None, 9 * most) == most
    assert display_limit.forced_sample(5 * most, 3 * most, 9 * most) is None
    assert display_limit.forced_sample(5 * most, 3 * most, 1000) == 1000


@pytest.mark.parametrize("cells", [2 * ROWS, ROWS // 2])
def test_describing_a_long_table_in_parts_changes_no_figure(cells, stored, monkeypatch):
    with open_source(stored("parquet", table())) as source:
        whole = source.relation().profile()
        monkeypatch.setattr(profile, "_COUNTED_CELLS", cells)
        assert source.relation().profile() == whole
