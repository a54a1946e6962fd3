"""Marks follow their rows, and reach the exports."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import fastmapdb
from fastmapdb import Spec

ROWS = pd.DataFrame(
    {
        "id": np.arange(200) * 2 - 6,
        "size": np.arange(200) / 8,
        "town": ["Ås", "Bø", None, "=Moss"] * 50,
        "day": pd.date_range("2020-01-01", periods=200).date,
    }
)
TABLES = {
    "whole key": ROWS,
    "text key": ROWS.assign(id=[f"k{number}" for number in ROWS["id"]]),
    "no key": ROWS.drop(columns="id"),
}


def marked(rows, count, **options):
    return fastmapdb.project(rows).with_mark("It's <b>", range(count), **options)


def sizes(result):
    return sorted(result.rows.table["size"].to_numpy()[result.marks[0].rows] * 8)


@pytest.mark.parametrize("count", [10, 120])
@pytest.mark.parametrize("table", TABLES)
def test_a_mark_survives_reopening_a_new_order_a_filter_and_other_weights(table, count, tmp_path):
    marked(TABLES[table], count).spec.save(tmp_path / "spec.toml")
    TABLES[table].drop(index=7).sample(frac=1, random_state=0).to_csv(tmp_path / "t.csv")
    spec = Spec.load(tmp_path / "spec.toml").to_dict()
    assert spec["version"] == 2
    spec["filters"] = [{"column": "size", "op": ">", "value": 0.2}]
    spec["attributes"] = {"size": {"kind": "categorical", "weight": 3}}
    result = fastmapdb.project(tmp_path / "t.csv", spec=spec, keep=[])
    found = sorted(
        float(size) * 8 for size in result.rows.table["size"].take(result.marks[0].rows).to_pylist()
    )
    assert found == [row for row in range(2, count) if row != 7]
    assert result.marks[0].gone == 3
    assert any("3 rows of the mark" in warning for warning in result.warnings)


def test_a_changed_row_keeps_its_mark_only_where_there_is_a_key():
    for table, gone in (("whole key", 0), ("no key", 1)):
        changed = TABLES[table].copy()
        changed.loc[1, "town"] = "Oslo"
        assert fastmapdb.project(changed, spec=marked(TABLES[table], 5).spec).marks[0].gone == gone


def test_a_column_that_is_unique_only_under_a_filter_is_no_key():
    twice = pd.concat([ROWS.assign(year=2020), ROWS.assign(year=2021)])
    one_year = {"filters": [{"column": "year", "op": "=", "value": 2020}]}
    spec = fastmapdb.project(twice, spec=one_year).with_mark("A", [0, 1]).spec
    assert fastmapdb.project(twice, spec={"marks": spec.marks}).marks[0].rows.tolist() == [0, 1]


def test_few_keys_are_listed_and_many_are_packed():
    assert marked(ROWS, 3).spec.to_dict()["marks"] == [
        {"name": "It's <b>", "key": "id", "rows": [-6, -4, -2]}
    ]
    assert len(marked(ROWS, 200).spec.marks[0].packed) < 100


def test_the_digests_in_saved_specs_stay_valid():
    packed = "eJwLqYmXuSbPJX9FkS1tbmrZmbeq1bfqApkFAHIWCVg="
    mark = {"name": "A", "key": ["size", "town", "day"], "packed": packed}
    assert sizes(fastmapdb.project(ROWS, spec={"marks": [mark]})) == [0, 1, 2]


def test_the_column_holds_a_rows_last_mark_also_by_a_saved_model(tmp_path):
    marks = [{"name": "A", "key": "id", "rows": [-6, "-4", 9]}, {"name": "Empty"}]
    result = fastmapdb.project(ROWS, spec={"marks": marks}).with_mark("B", [1, 2])
    result.model.save(tmp_path / "model.json")
    for given in ({"spec": result.spec}, {"model": tmp_path / "model.json"}):
        fastmapdb.project_to(ROWS, tmp_path / "out.csv", keep=["size"], **given)
        written = pd.read_csv(tmp_path / "out.csv")
        assert written["fastmap_mark"].dropna().to_dict() == {0: "A", 1: "B", 2: "B"}
        assert "id" not in written


def test_rows_that_a_sample_leaves_out_are_not_reported_gone(tmp_path):
    spec = {"marks": [{"name": "A", "key": "id", "rows": [0, 2, 4, 5]}], "sample": 10}
    report = fastmapdb.project(ROWS, spec=spec).report()
    assert report["marks"] == [{"name": "A", "rows": 3, "gone": 1}]


def test_the_other_rows_follow_a_few_marked_ones():
    marks = [{"name": "A", "key": "id", "rows": [0, 2]}, {"name": "B", "key": "id", "rows": [380]}]
    spec = {"marks": marks, "class": "fastmap_mark", "predict": True, "attributes": {"size": {}}}
    classes = fastmapdb.project(ROWS, spec=spec, keep=[]).added["fastmap_class"].to_pylist()
    assert (set(classes[:60]), set(classes[140:190])) == ({"A"}, {"B"})


def test_a_marks_rule_works_as_filters_and_as_sql(tmp_path):
    with closing(sqlite3.connect(tmp_path / "t.sqlite")) as database:
        ROWS.drop(columns="day").to_sql("t", database, index=False)
        (mark,) = marked(tmp_path / "t.sqlite", 40).marks
        assert database.execute(f"SELECT count(*) FROM t WHERE {mark.sql}").fetchone() == (40,)
    assert (mark.precision, mark.recall) == (1, 1)
    assert len(fastmapdb.project(ROWS, spec={"filters": mark.rule}).rows) == 40


def test_a_lost_key_column_is_a_warning():
    result = fastmapdb.project(TABLES["no key"], spec=marked(ROWS, 5).spec)
    assert result.marks[0].gone == 5
    assert any('"id", which the table lacks' in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("marks", "cause"),
    [
        ([{"name": "A"}, {"name": "A"}], 'already a mark called "A"'),
        ([{"name": " "}], "Mark 1: .* blank"),
        ([{"name": "A", "colour": "red"}], 'not "red"'),
        ([{"name": "A", "rows": [1]}], 'key = "id"'),
        ([{"name": "A", "key": "id", "packed": "eJw"}], "damaged"),
        ({"name": "A"}, r"\[\[marks\]\]"),
    ],
)
def test_a_wrong_mark_is_refused(marks, cause):
    with pytest.raises(fastmapdb.SpecError, match=cause):
        Spec.from_dict({"marks": marks})
