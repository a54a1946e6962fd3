"""Format version 2 adds `layout` and added columns. A file that needs neither stays in version 1.

The files in version_2 are what users hold. Never change or regenerate them. They were made from
the tables in version_1.
"""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import fastmapdb
from fastmapdb import Model, Spec


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for version in ("version_1", "version_2"):
        shutil.copytree(Path(__file__).with_name(version), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def read_json(path):
    return json.loads(Path(path).read_bytes())


def test_the_spec_keeps_every_choice():
    assert tomllib.loads(Spec.load("spec.toml").to_toml()) == tomllib.loads(
        Path("spec.toml").read_text("utf-8")
    )


@pytest.mark.parametrize("table", ["customers.csv", "new_rows.csv"])
def test_the_model_gives_the_same_coordinates(table):
    wanted = np.array(read_json("expected.json")[table], float)
    np.testing.assert_allclose(Model.load("model.json").transform(table), wanted, atol=1e-8)


@pytest.mark.parametrize("table", ["customers.csv", "new_rows.csv"])
def test_the_model_gives_the_same_groups_and_classes(table):
    added = Model.load("groups_model.json").annotate(table).to_pydict()
    wanted = read_json("groups_expected.json")[table]
    assert added.pop("fastmap_confidence") == pytest.approx(wanted.pop("fastmap_confidence"))
    assert added == wanted


@pytest.mark.parametrize("table", ["customers.csv", "new_rows.csv"])
def test_the_model_gives_the_same_scores_flags_and_reasons(table):
    added = fastmapdb.project(table, model="scores_model.json").added.to_pydict()
    wanted = read_json("scores_expected.json")[table]
    assert added.pop("fastmap_score") == pytest.approx(wanted.pop("fastmap_score"), abs=1e-8)
    assert added == wanted and any(added["fastmap_outlier"])


@pytest.mark.parametrize("path", ["model.json", "groups_model.json", "scores_model.json"])
def test_saving_the_model_again_loses_nothing(path):
    Model.load(path).save("again.json")
    assert read_json("again.json") == read_json(path)


@pytest.mark.parametrize(("layout", "version"), [("fastmap", 1), ("refined", 1), ("neighbours", 2)])
def test_files_are_written_in_the_oldest_version_that_holds_them(layout, version):
    result = fastmapdb.project(spec="spec.toml", layout=layout)
    result.model.save("saved.json")
    model, spec = read_json("saved.json"), tomllib.loads(result.spec.to_toml())
    assert model["version"] == model["spec"]["version"] == spec["version"] == version
    assert ("layout" in spec) == ("anchors" in model) == (version == 2)
