"""`fastmapdb project --layout`, and what the command says of a layout."""

import json
from pathlib import Path

import numpy as np
import pytest

import fastmapdb
from fastmapdb import Spec
from fastmapdb.projection import fitting


@pytest.fixture
def cloud(folder):
    """cloud.csv, which three axes cannot hold."""
    values = np.random.default_rng(0).normal(size=(300, 12))
    np.savetxt("cloud.csv", values, delimiter=",", header=",".join("abcdefghijkl"), comments="")


@pytest.mark.parametrize(
    ("flags", "layout"),
    [
        ("", "neighbours"),
        ("--layout fastmap", "fastmap"),
        ("--no-refine", "fastmap"),
        ("--refine", "refined"),
        ("--refine --layout refined", "refined"),
    ],
)
def test_the_flags_override_the_layout_of_a_spec(command, flags, layout):
    Spec(layout="neighbours").save("spec.toml")
    points = command(f"project people.csv --spec spec.toml {flags}").points
    assert np.array_equal(points, fastmapdb.project("people.csv", layout=layout).coordinates)


@pytest.mark.parametrize(
    ("columns", "layout"), [("a,b,c", "refined"), ("a,b,c,d,e,f", "neighbours")]
)
def test_the_automatic_choice_is_named_everywhere(command, cloud, columns, layout):
    outputs = "--json --save-spec s.toml -o map.svg --shepard fit.svg"
    ran = command(f"project cloud.csv --columns {columns} --layout auto {outputs}")
    report = json.loads(ran.out)
    assert report["layout"] == Spec.load("s.toml").layout == layout
    assert f"layout       {layout}" in ran.err
    kept = f"neighbours kept {report['neighbours_kept']:.0%}"
    assert kept in ran.err
    for picture in ("map.svg", "fit.svg"):
        text = Path(picture).read_text("utf-8")
        assert kept in text and f"{layout} layout" in text


@pytest.mark.parametrize(
    ("flags", "hinted"),
    [
        ("", ["--refine", "--layout neighbours"]),
        ("--refine", ["--layout neighbours"]),
        ("--layout neighbours", []),
        ("--columns a,b,c", []),
    ],
)
def test_a_poor_picture_hints_at_a_better_layout(command, cloud, flags, hinted):
    said = command(f"project cloud.csv {flags}").err
    assert [flag for flag in ("--refine", "--layout neighbours") if flag in said] == hinted


@pytest.mark.parametrize("layout", ["fastmap", "refined", "neighbours"])
def test_a_saved_model_is_said_to_hold_rows_if_they_are_many(command, layout):
    said = command(f"project people.csv --layout {layout} --save-model m.json").err
    assert ("m.json holds the attribute values of 60 of your" in said) == (layout != "fastmap")


@pytest.mark.parametrize("verb", ["outliers", "suggest"])
def test_commands_without_a_picture_fit_no_layout(command, monkeypatch, verb):
    fitted, layout_named = [], fitting.layout_named
    monkeypatch.setattr(fitting, "layout_named", lambda n: fitted.append(n) or layout_named(n))
    Spec(layout="auto").save("spec.toml")
    ran = command(f"{verb} people.csv --spec spec.toml --class team")
    assert (ran.status, fitted) == (0, ["fastmap"])
    assert ('layout = "auto"' in ran.out) == (verb == "suggest")
