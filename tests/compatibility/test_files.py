"""Every release opens the files of format version 1, and refuses those newer than it knows.

The files in version_1 are what users hold. Never change or regenerate them.
"""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import fastmapdb
from fastmapdb import Model, SourceError, Spec, SpecError
from fastmapdb.cli.process import run

FILES = Path(__file__).with_name("version_1")
EXPECTED = json.loads((FILES / "expected.json").read_text("utf-8"))
every_table = pytest.mark.parametrize("table", ["customers.csv", "new_rows.csv"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def rewritten(**changes):
    file = json.loads(Path("model.json").read_text("utf-8"))
    Path("model.json").write_text(json.dumps(file | changes), "utf-8")
    return "model.json"


def test_the_spec_keeps_every_choice():
    assert tomllib.loads(Spec.load("spec.toml").to_toml()) == tomllib.loads(
        Path("spec.toml").read_text("utf-8")
    )


def test_the_spec_gives_the_same_distances():
    actual = fastmapdb.distance_matrix(spec="spec.toml")[0]
    np.testing.assert_allclose(actual, EXPECTED["distances"], rtol=1e-9)


def test_the_spec_gives_the_same_plot():
    assert fastmapdb.plot(spec="spec.toml").counts["counts"] == [4, 7, 8, 7]


@every_table
def test_the_model_gives_the_same_coordinates(table):
    actual, wanted = Model.load("model.json").transform(table), EXPECTED["refined"][table]
    # Refinement works in single precision, whose rounding depends on the processor.
    np.testing.assert_allclose(actual, np.array(wanted, float), rtol=0, atol=1e-3)


@every_table
def test_its_pivots_alone_give_the_same_coordinates(table):
    spec = json.loads(Path("model.json").read_bytes())["spec"] | {"refine": False}
    actual = Model.load(rewritten(spec=spec, landmarks=None)).transform(table)
    np.testing.assert_allclose(actual, np.array(EXPECTED["fastmap"][table], float), atol=1e-9)


def test_saving_the_model_again_loses_nothing():
    Model.load("model.json").save("again.json")
    first, again = (
        json.loads(Path(file_name).read_bytes()) for file_name in ("model.json", "again.json")
    )
    assert again == first


def test_a_newer_spec_is_refused_for_its_version_and_not_its_keys(capsys):
    text = Path("spec.toml").read_text("utf-8").replace("version = 1", "axes = 4\nversion = 99")
    Path("spec.toml").write_text(f'{text}\n[attributes.place]\nkind = "geographic"\n', "utf-8")
    with pytest.raises(SpecError, match=r"spec\.toml.* version 99.* Upgrade FastMapDB"):
        Spec.load("spec.toml")
    assert run(["project", "--spec", "spec.toml"]) == 2
    assert "Upgrade" in capsys.readouterr().err


def test_a_newer_model_is_refused_for_its_version_and_not_its_keys(capsys):
    path = rewritten(version=99, axes=4, attributes={"place": "geographic"}, pivots=None)
    with pytest.raises(SourceError, match=r"model\.json.* version 99.* Upgrade FastMapDB"):
        Model.load(path)
    assert run(["project", "new_rows.csv", "--model", path]) == 1
    assert "Upgrade" in capsys.readouterr().err
