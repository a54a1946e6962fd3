"""Groups and predicted classes as columns: the same in memory, streamed, and from a saved model."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb import DataError, Spec, SpecError
from fastmapdb.base.progress import silent
from fastmapdb.execution import runners
from fastmapdb.execution.streaming import batching, survey
from fastmapdb.export.command import command_with_flags, plot_command
from fastmapdb.projection.annotators.filtering import passing_rows
from fastmapdb.sources import open_source
from fastmapdb.spec import Filter

ADDED = ["fastmap_group", "fastmap_class", "fastmap_confidence"]
KINDS = np.repeat(["ant", "bee", "cow"], [150, 90, 60])
NAMED = {"groups": {"count": 3, "names": {1: "=big", 2: "2", 3: "small"}}}


@pytest.fixture(autouse=True)
def clumps(folder):
    """Three clumps. Every third row lacks its kind, and the second has a wrong one."""
    centres = np.repeat([[0, 0], [12, 0], [0, 12]], [150, 90, 60], axis=0)
    rows = pd.DataFrame(centres + np.random.default_rng(0).normal(size=(300, 2)), columns=[*"xy"])
    rows["kind"] = np.where(np.arange(300) % 3, KINDS, None)
    rows.loc[1, "kind"] = "cow"
    rows.to_csv("clumps.csv", index=False)
    Spec.from_dict(NAMED).save("named.toml")
    return rows


@pytest.fixture(params=["memory", "streamed"])
def either_way(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(runners, "MOST_ROWS", 0)
        monkeypatch.setattr(batching, "BATCH_BYTES", 3000)


def where(column, op, value):
    return {"filters": [{"column": column, "op": op, "value": value}]}


def test_the_columns_are_right_and_a_saved_model_repeats_them(command, either_way):
    flags = "--class kind --groups auto --predict --save-model m.json --report r.json"
    ran = command(f"project clumps.csv {flags}")
    rows = pd.DataFrame(ran.rows)
    assert list(rows)[-3:] == ADDED
    assert rows.groupby("fastmap_group", sort=False).size().tolist() == [150, 90, 60]
    assert rows.fastmap_class.tolist() == KINDS.tolist()

    report = json.loads(Path("r.json").read_text())
    assert [group["size"] for group in report["groups"]["groups"]] == [150, 90, 60]
    assert (report["predict"]["accuracy"], report["predict"]["baseline"]) == (199 / 200, 99 / 200)
    assert [mistake["row"] for mistake in report["predict"]["likely_mistakes"]] == [2]
    assert "99.5% right on 200 held-out rows, against 49.5%" in ran.err
    assert "row 2 is cow, among ant" in ran.err
    assert "m.json holds the attribute values and classes of at least 300 of your rows" in ran.err

    again = pd.DataFrame(command("project clumps.csv --model m.json --keep x").rows)
    assert again[ADDED].equals(rows[ADDED])
    assert "already has 3 groups" in command("project clumps.csv --model m.json --groups 2").err


def test_the_library_gives_the_columns_for_fitted_and_for_new_rows(clumps):
    spec = {"class": "kind", "attributes": {"x": {"missing": "drop"}, "y": {}}}
    result = fastmapdb.project(clumps, spec=spec, groups=3, predict=True)
    assert result.added.equals(result.model.annotate(clumps))
    assert set(result.added["fastmap_group"].to_pylist()) == set(result.groups().names)
    prediction = fastmapdb.project(clumps, spec=spec).predict()
    assert prediction.classes.tolist() == result.added["fastmap_class"].to_pylist()
    assert prediction.likely_mistakes.tolist() == [1]

    new = pd.DataFrame({"x": [12, None, 0], "y": [0, 0, 12]})
    assert result.model.annotate(new)["fastmap_class"].to_pylist() == ["bee", None, "cow"]
    assert fastmapdb.project(new, model=result.model).predict().accuracy is None
    with pytest.raises(SpecError, match="adds no columns"):
        fastmapdb.project(clumps).model.annotate(new)


def test_a_clashing_column_is_renamed_and_a_name_stays_text(command, clumps, either_way):
    clumps.assign(FastMap_Group="old").to_csv("clumps.csv", index=False)
    ran = command("project clumps.csv --spec named.toml --columns x,y")
    assert (ran.rows[0]["source_FastMap_Group"], ran.rows[0]["fastmap_group"]) == ("old", "'=big")
    assert 'written as "source_FastMap_Group"' in ran.err


def test_noise_gets_an_empty_column_and_a_warning(command, either_way):
    pd.DataFrame(np.random.default_rng(0).normal(size=(300, 4))).to_csv("noise.csv", index=False)
    ran = command("project noise.csv --header --groups auto")
    assert {row["fastmap_group"] for row in ran.rows} == {""}
    assert "do not fall into groups" in ran.err


def test_a_filter_on_the_group_leaves_the_groups_as_they_are(command, either_way):
    line = "project clumps.csv --spec named.toml --columns x,y --report r.json"
    every_row = command(line).rows
    kept = command(f"{line} --where fastmap_group in 2,small").rows
    assert kept == every_row[150:]
    report = json.loads(Path("r.json").read_text())
    assert (report["rows"], report["rows_dropped"]) == (150, 0)
    ranking = "outliers clumps.csv --spec named.toml --columns x,y --json"
    odd = json.loads(command(f"{ranking} --where fastmap_group = small").out)
    assert min(outlier["row"] for outlier in odd["outliers"]) > 240
    assert 'holds "=big", "2", "small"' in command(f"{line} --where fastmap_group = big").err


def test_the_matrix_and_the_description_heed_a_filter_on_the_group(command):
    spec = NAMED | {"class": "kind"} | where("fastmap_group", "=", "small")
    assert fastmapdb.distance_matrix("clumps.csv", spec=spec).shape == (60, 60)
    Spec.from_dict(spec).save("small.toml")
    assert json.loads(command("describe clumps.csv --spec small.toml --json").out)["rows"] == 60


def test_without_a_class_pictures_are_coloured_by_group(command):
    command("project clumps.csv --spec named.toml --columns x,y --save-model m.json")
    command("project clumps.csv --model m.json -o a.svg -o a.html")
    assert all("fastmap_group" in Path(name).read_text("utf-8") for name in ("a.svg", "a.html"))


def test_a_plot_is_split_and_filtered_by_the_group(either_way):
    spec = NAMED | {"class": "kind"} | where("fastmap_group", "!=", "small")
    plot = fastmapdb.plot("bar", "clumps.csv", spec=spec, x="fastmap_group", by="")
    assert [list(row.values())[:2] for row in plot.table.to_pylist()] == [["=big", 150], ["2", 90]]
    assert plot.name == fastmapdb.project("clumps.csv").name


def test_an_added_column_serves_as_the_class(command, either_way):
    Spec.from_dict(NAMED | {"class": "fastmap_class", "predict": "kind"}).save("both.toml")
    ran = command("project clumps.csv --spec both.toml -o a.svg -o a.csv")
    assert "2 attributes" in ran.err and "bee" in Path("a.svg").read_text()
    spec = {"class": "fastmap_group", "attributes": {"x": {}, "y": {}}}
    assert fastmapdb.project("clumps.csv", spec=spec).separation().accuracy > 0.99
    assert fastmapdb.rank("clumps.csv", spec=spec).views[0].score > 0.95
    assert "prediction itself" in command("project clumps.csv --class fastmap_class").err


@pytest.mark.parametrize("flags", ["", "--sample 30"])
def test_rare_labelled_rows_are_seen_beyond_the_sample(command, clumps, monkeypatch, flags):
    monkeypatch.setattr(runners, "MOST_ROWS", 0 if flags == "" else 1000)
    monkeypatch.setattr(survey, "SAMPLE_ROWS", 30)
    labelled = clumps.index.isin([4, 5, 6, 200, 201, 202, 280, 281, 282])
    clumps.assign(kind=np.where(labelled, KINDS, None), truth=KINDS).to_csv("few.csv", index=False)
    ran = command(f"project few.csv --columns x,y --class kind --predict {flags}")
    assert all(row["fastmap_class"] == row["truth"] for row in ran.rows)
    assert "100.0% right on 9 held-out rows" in ran.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--groups 0", '"auto" or 1 to'),
        ("--groups many", '"auto" or a whole number'),
        ("--predict", "no class to predict"),
        ("--class kind --predict --where fastmap_confidence > high", "holds numbers"),
    ],
)
def test_a_wrong_flag_names_its_cause(command, flags, message):
    ran = command(f"project clumps.csv {flags}")
    assert ran.status != 0 and message in ran.err


def test_filters_on_added_columns_mean_what_they_mean_in_sql():
    text = pa.array(["a", "Ab", None, "b"], pa.large_string())
    table = pa.table({"t": text, "n": [1, 2, None, 3], "b": [True, False, None, True]})
    filters = [Filter("t", op, "b") for op in ("=", "!=", "<", "contains", "is-null", "not-null")]
    filters += [Filter("t", op, ("a", "z")) for op in ("in", "not-in", "between")]
    filters += [Filter("n", ">=", "1.5"), Filter("n", "in", (1, "3")), Filter("b", "=", "no")]
    with open_source(table) as source:
        for condition in filters:
            wanted = source.relation().read(None, [condition], None, silent).index
            assert passing_rows(table, [condition]).tolist() == wanted.tolist(), condition
    with pytest.raises(DataError, match="does not hold text"):
        passing_rows(table, [Filter("n", "contains", "1")])


def test_the_copied_command_has_the_flags_or_else_needs_a_spec_file():
    plain = {"source": {"url": "demo"}, "class": "status", "predict": True}
    spec = Spec.from_dict(plain | {"groups": {"count": 3}})
    assert {"--predict", "--groups", "3"} <= set(command_with_flags(spec, {}, "a.csv").split())
    assert command_with_flags(Spec.from_dict(plain | NAMED), {}, "a.csv") is None
    marks = {"marks": [{"name": "Suspects", "key": "id", "rows": [1]}]}
    assert command_with_flags(Spec.from_dict(plain | marks), {}, "a.csv") is None
    plot = {"plot": {"kind": "bar", "x": "fastmap_group"}}
    assert plot_command(Spec.from_dict(plain | plot), "a.png") is None
