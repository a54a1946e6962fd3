"""`outliers`, `suggest` and `project --show` on a relation that is too large to load."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import viewer
from fastmapdb.execution import display_limit, runners
from fastmapdb.execution.streaming import batching
from fastmapdb.execution.streaming import outliers as scanning
from fastmapdb.spec import Spec

ROWS, ODD = 30_000, [29_990, 17, 12_345]


@pytest.fixture(autouse=True)
def large(folder, monkeypatch):
    monkeypatch.setattr(runners, "MOST_ROWS", 1000)
    monkeypatch.setattr(batching, "BATCH_BYTES", 300_000)
    a, b = np.random.default_rng(0).normal(size=(2, ROWS))
    a[ODD] = 60, -40, 25
    kind = np.where(b > 0, "high", "low")
    kind[[5, 20_000]] = "rare"
    table = pa.table({"id": range(ROWS), "a": a, "b": b, "kind": kind})
    pq.write_table(table, folder / "t.parquet")
    return table


def test_outliers_scores_every_row_as_loading_them_would(command, monkeypatch):
    monkeypatch.setattr(scanning, "_MOST_HELD_ROWS", 300)
    command("project t.parquet --columns a,b --scores --save-model m.json -o streamed.parquet")
    ran = command("outliers t.parquet --model m.json --top 30 --json -o odd.parquet")
    report = json.loads(ran.out)
    assert "30,000 rows" in ran.err and "Every row was scored" in ran.err

    monkeypatch.setattr(runners, "MOST_ROWS", ROWS)
    command("project t.parquet --model m.json -o loaded.parquet")
    loaded = pq.read_table("loaded.parquet")
    assert loaded.equals(pq.read_table("streamed.parquet"))
    expected = np.argsort(-loaded["fastmap_score"].to_numpy())[:30].tolist()
    assert [outlier["row"] - 1 for outlier in report["outliers"]] == expected
    assert expected[:3] == ODD and pq.read_table("odd.parquet")["id"].to_pylist() == expected
    assert report["flagged"] == loaded["fastmap_outlier"].to_numpy().sum() < ROWS / 200


def test_a_labels_rows_are_counted_in_the_whole_relation(command, folder):
    (folder / "kind.toml").write_text("[attributes]\nkind = {}\n")
    report = json.loads(command("outliers t.parquet --spec kind.toml --top 1 --json").out)
    [outlier] = report["outliers"]
    assert (outlier["row"], outlier["reasons"][0]["value"], outlier["reasons"][0]["count"]) == (
        6,
        "rare",
        2,
    )


def test_suggest_searches_a_sample_and_leaves_it_out_of_the_spec(command):
    ran = command("suggest t.parquet --class kind --save-spec found.toml")
    assert ran.status == 0 and "It searched a random sample" in ran.err
    spec = Spec.load("found.toml")
    assert spec.sample is None and "b" in spec.attributes and spec.source.url.endswith("t.parquet")


def test_the_window_shows_a_sample_at_the_written_coordinates(command, monkeypatch):
    shown = []
    monkeypatch.setattr(display_limit, "MOST_SHOWN", 500)
    monkeypatch.setattr(viewer, "has_display", lambda: True)
    monkeypatch.setattr(viewer, "show", shown.append)
    assert command("project t.parquet --class kind --show -o all.parquet").status == 0
    [result], written = shown, pq.read_table("all.parquet")
    assert len(result.rows) <= 502 and result.rows.table["kind"].to_pylist().count("rare") == 2
    assert len(written) == result.rows_total == ROWS
    placed = np.column_stack(written.take(result.row_index).columns[-3:])
    np.testing.assert_allclose(placed, result.coordinates, atol=1e-9)
