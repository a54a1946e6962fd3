"""`fastmapdb suggest`, and the spec that it writes."""

import json

import numpy as np
import pytest

from fastmapdb.spec import Spec


@pytest.fixture(autouse=True)
def signal(folder):
    x = np.random.default_rng(0).normal(size=(400, 9))
    table = np.column_stack([x, x[:, 2] * x[:, 5] > 0, np.arange(400) % 2])
    header = ",".join([*"abcdefghi", "kind", "luck"])
    np.savetxt(folder / "signal.csv", table, "%.4g", ",", header=header, comments="")


def test_the_spec_is_printed_or_saved_and_project_takes_it(command, folder):
    printed = command("suggest signal.csv --class kind")
    saved = command("suggest signal.csv --class kind --save-spec best.toml")
    assert (saved.status, saved.out) == (0, "") and "majority baseline" in saved.err
    (folder / "printed.toml").write_text(printed.out)
    assert Spec.load("printed.toml") == Spec.load("best.toml")
    assert set(Spec.load("best.toml").attributes) == {"c", "f"}
    assert command("project --spec best.toml").points.shape == (400, 3)


def test_without_a_gain_the_attributes_stay(command):
    ran = command("suggest signal.csv --class luck --columns a,b,c --json")
    suggestion = json.loads(ran.out)
    assert (suggestion["verdict"], suggestion["gain"], suggestion["baseline"]) == ("none", 0, 0.5)
    assert list(suggestion["spec"]["attributes"]) == ["a", "b", "c"] and "No gain" in ran.err


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("", 2, "Give --class"),
        ("--class knd", 1, 'Did you mean "kind"'),
        ("--class kind --where kind = 1", 1, "only one class"),
        ("--class kind --save-spec signal.csv", 2, "the source"),
    ],
)
def test_a_mistake_is_explained(command, folder, words, status, message):
    before = (folder / "signal.csv").read_bytes()
    ran = command(f"suggest signal.csv {words}")
    assert (ran.status, ran.out) == (status, "") and message in ran.err
    assert (folder / "signal.csv").read_bytes() == before
