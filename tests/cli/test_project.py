"""`fastmapdb project`, from the arguments to the files."""

import csv
import json
import tomllib
from pathlib import Path

import matplotlib.image
import numpy as np
import pyarrow.parquet as pq
import pytest

import fastmapdb
from fastmapdb.attributes.legend import COLOURS, rgb
from fastmapdb.base.comma_lists import split
from fastmapdb.export.added_columns import AXES
from fastmapdb.sources.demo import CREDITS


def test_the_two_parties_stand_apart_in_the_votes(command, data):
    ran = command(
        "project --class column_1 -o votes.csv -o votes.png --report r.json",
        data / "house-votes-84.data",
    )
    assert (ran.status, ran.out) == (0, "")
    report = json.loads(Path("r.json").read_text())
    assert (report["rows"], report["rows_dropped"]) == (435, 0)
    assert report["stress"] <= 0.35
    assert f"435 rows, 16 attributes, stress {report['stress']:.3f}" in ran.err
    with Path("votes.csv").open() as stream:
        header, *rows = csv.reader(stream)
    assert header == [*(f"column_{i}" for i in range(1, 18)), *AXES]
    points = np.array([row[-3:] for row in rows], float)
    party = np.array([row[0] == "republican" for row in rows])
    gaps = [np.linalg.norm(points - points[side].mean(0), axis=1) for side in (party, ~party)]
    assert ((gaps[0] < gaps[1]) == party).mean() > 0.85

    pixels = matplotlib.image.imread("votes.png")[:, :1000, :3]
    blue, red = (np.argwhere(np.abs(pixels - c).max(axis=2) < 0.3) for c in rgb(COLOURS[:2]))
    assert np.linalg.norm(blue.mean(0) - red.mean(0)) > max(blue.std(0).max(), red.std(0).max())


def test_standard_output_holds_the_librarys_coordinates_exactly(command):
    ran = command("project people.csv --class team -p inf --seed 3 --pivots farthest")
    spec = {"class": "team", "p": "inf", "seed": 3, "pivots": "farthest"}
    assert np.array_equal(ran.points, fastmapdb.project("people.csv", spec=spec).coordinates)
    assert list(ran.rows[0]) == ["age", "balance", "colour", "team", *AXES]


def test_every_format_is_written_in_one_run(command):
    ran = command("project people.csv --keep team -o a.TSV -o a.parquet -o a.svg -o a.pdf -o -")
    assert pq.read_table("a.parquet").column_names == list(ran.rows[0]) == ["team", *AXES]
    assert pq.read_table("a.parquet")["fastmap_x"].to_pylist() == ran.points[:, 0].tolist()
    assert Path("a.TSV").read_text() == ran.out.replace(",", "\t")
    assert "60 rows" in Path("a.svg").read_text()
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("where", "passes"),
    [
        ("balance < -5", lambda row: float(row["balance"]) < -5),
        ("balance between -5,5", lambda row: -5 <= float(row["balance"]) <= 5),
        ("colour not-in red,blue", lambda row: row["colour"] == "green"),
        ("age not-null - --where team = a", lambda row: row["team"] == "a"),
    ],
)
def test_where_filters_the_rows(command, where, passes):
    every = csv.DictReader(Path("people.csv").read_text().splitlines())
    expected = [row["age"] for row in every if passes(row)]
    assert [row["age"] for row in command(f"project people.csv --where {where}").rows] == expected


def test_lists_take_quotes_around_commas():
    assert split('a, b c ,"d, e",say "hi",""," x"""') == ["a", "b c", "d, e", 'say "hi"', "", ' x"']


def test_flags_override_the_spec_and_columns_keep_their_settings(command):
    Path("s.toml").write_text(
        "p = 1\n[attributes.age]\nweight = 3\n[attributes.colour]\n"
        '[[filters]]\ncolumn = "age"\nop = ">"\nvalue = 25\n'
    )
    command(
        "project people.csv --spec s.toml --save-spec s.toml -p 3 --columns age,balance "
        "--where team = a"
    )
    saved = tomllib.loads(Path("s.toml").read_text())
    assert (saved["p"], list(saved["attributes"])) == (3, ["age", "balance"])
    assert saved["attributes"]["age"]["weight"] == 3
    assert [condition["column"] for condition in saved["filters"]] == ["age", "team"]


@pytest.mark.parametrize(
    "call",
    [
        "people.csv --class team --where age > 25 --sample 20 --seed 4 -p 1.5",
        "people.csv --no-header",
        "demo --table penguins --class=",
    ],
)
def test_a_saved_spec_repeats_the_run_from_any_folder(command, folder, monkeypatch, call):
    first = command(f"project {call} --save-spec s.toml")
    (folder / "elsewhere").mkdir()
    monkeypatch.chdir(folder / "elsewhere")
    assert first.status == 0
    assert command("project --spec ../s.toml").err == first.err.replace("Wrote s.toml\n", "")
    assert command("project --spec ../s.toml").out == first.out


def test_a_saved_spec_applies_to_another_file(command):
    first = command("project people.csv --save-spec s.toml")
    Path("people.csv").rename("june.csv")
    assert np.array_equal(command("project june.csv --spec s.toml").points, first.points)


def test_a_model_places_rows_where_they_were(command):
    first = command("project people.csv --class team --save-model m.json")
    again = command("project people.csv --model m.json --where team = a")
    assert again.points == pytest.approx(first.points[::2])


def test_nothing_in_the_source_is_lost(command):
    lines = [f"{i % 97},0{i % 7}067,=1+1\n" for i in range(3000)]
    Path("t.csv").write_text("fastmap_x,zip,note\n" + "".join(lines) + "x,01067,a\n")
    ran = command("project t.csv --columns fastmap_x -o - -o t.parquet --report r.json")
    assert list(ran.rows[-1].values())[:3] == ["x", "01067", "a"]
    assert ran.rows[0]["note"] == "'=1+1"
    assert pq.read_table("t.parquet")["source_fastmap_x"].to_pylist()[-2:] == ["89", "x"]
    assert ran.err.count('written as "source_fastmap_x"') == 1
    assert "source_fastmap_x" in " ".join(json.loads(Path("r.json").read_text())["warnings"])


def test_the_summary_tells_what_was_used_dropped_and_left_out(command):
    Path("t.csv").write_text("a,b,same\n1.5,x,k\n,y,k\n4,x,k\n2,y,k\n")
    Path("s.toml").write_text('[attributes.a]\nmissing = "drop"\n')
    assert "3 rows (1 dropped" in command("project t.csv --spec s.toml").err
    lines = [line.split() for line in command("project t.csv").err.splitlines()]
    assert ["numeric", "a"] in lines
    assert any(line[:3] == ["left", "out", "same:"] for line in lines)


@pytest.mark.parametrize(
    ("call", "class_", "table"),
    [
        ("", "status", "customers"),
        ("--class tier", "tier", "customers"),
        ("--table penguins", "species", "penguins"),
    ],
)
def test_the_demo_has_a_class_and_says_where_it_is_from(command, call, class_, table):
    ran = command(f"project demo {call} --sample 50 --json")
    assert json.loads(ran.out)["spec"]["class"] == class_
    assert [name for name, credit in CREDITS.items() if credit in ran.err] == [table]
