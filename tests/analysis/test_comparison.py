"""Matching and aligning two pictures, and telling their specs apart."""

import sqlite3

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.analysis.comparison import compare
from fastmapdb.analysis.spec_differences import differences
from fastmapdb.spec import Attribute, Filter, SourceSpec, Spec, replace

ATTRIBUTES = {name: Attribute(scale="none") for name in "abc"}


@pytest.fixture
def picture(tmp_path):
    points = np.random.default_rng(0).normal(size=(300, 3)) * [5, 2, 1]
    rows = [
        (i, *point, None if i % 7 else 1.5, "uv"[i % 2]) for i, point in enumerate(points.tolist())
    ]
    database = sqlite3.connect(tmp_path / "t.db")
    for name in ("t", "other"):
        database.execute(f"create table {name} (id int, a real, b real, c real, d real, e text)")
        database.executemany(f"insert into {name} values (?, ?, ?, ?, ?, ?)", rows)
    database.commit()
    database.close()

    def project(table="t", **choices):
        spec = Spec(source=SourceSpec(table=table), **{"attributes": ATTRIBUTES, **choices})
        return fastmapdb.project(str(tmp_path / "t.db"), spec=spec)

    return project


def ids(result, places=slice(None)):
    return result.rows.table["id"].to_numpy()[places].tolist()


@pytest.mark.parametrize(
    "choices",
    [
        {"filters": (Filter("id", ">=", 200),)},
        {"sample": 90, "seed": 3},
        {"attributes": {**ATTRIBUTES, "d": Attribute(missing="drop", scale="none")}},
        {"attributes": {name: Attribute(scale=4.0) for name in "abc"}, "pivots": "farthest"},
    ],
)
def test_the_same_rows_are_matched_and_brought_together(picture, choices):
    kept, current = picture(filters=(Filter("e", "=", "u"),)), picture(**choices)
    comparison = current.compare(kept)
    shared = sorted(set(ids(kept)) & set(ids(current)))
    assert ids(kept, comparison.kept_places) == ids(current, comparison.current_places) == shared
    assert comparison.coordinates[comparison.kept_places] == pytest.approx(
        current.coordinates[comparison.current_places], abs=1e-5
    )
    assert ids(kept, comparison.in_kept(np.array(ids(current)) == shared[2])) == [shared[2]]
    assert ids(current, comparison.in_current(np.array(ids(kept)) == shared[1])) == [shared[1]]


def test_equal_rows_are_matched_one_to_one():
    cells = {"a": [1.0, 1.0, 2.0, 5.0, 1.0, np.nan], "b": [0, 0, 3, 1, 0, 7]}
    spec = Spec(attributes={"a": Attribute("numeric"), "b": Attribute("numeric")})
    kept = fastmapdb.project(pa.table(cells), spec=spec)
    comparison = compare(kept, fastmapdb.project(pa.table(cells).slice(1), spec=spec))
    assert (comparison.kept_places.tolist(), comparison.current_places.tolist()) == (
        [0, 1, 2, 3, 5],
        [0, 3, 1, 2, 4],
    )


def test_pictures_that_cannot_be_aligned_say_why(picture):
    kept = picture(filters=(Filter("id", "<", 100),))
    for current, reason in (
        (picture("other"), "different tables"),
        (picture(filters=(Filter("id", ">=", 100),)), "no row in common"),
        (picture(filters=(Filter("id", ">=", 98),)), "only 2 rows in common"),
    ):
        comparison = compare(kept, current)
        assert comparison.alignment is None and reason in comparison.obstacle
        assert comparison.coordinates is kept.coordinates


def test_another_layout_is_one_difference():
    changes = differences(Spec(refine=True), Spec(layout="neighbours"))
    assert list(map(str, changes)) == ["layout: True distances → Islands"]


def test_differences_are_told_in_plain_words():
    before = Spec(attributes={"a": Attribute(), "b": Attribute()}, filters=(Filter("a", ">", 1),))
    attributes = {"a": Attribute(weight=2.5), "c": Attribute()}
    after = replace(before, attributes=attributes, p=np.inf, sample=50, filters=())
    assert differences(before, before) == []
    assert [str(difference) for difference in differences(before, after)] == [
        "weight of a: 1 → 2.5",
        "attribute b: removed",
        "attribute c: added",
        "p: 2 → ∞",
        "sample: all rows → 50",
        "filter: a > 1 removed",
    ]
