"""Damaged input gives a table or a clear error, in bounded time and memory."""

import json
from pathlib import Path

import pytest

import fastmapdb
from fastmapdb.sources.databases.mysql.login import login_of
from fastmapdb.sources.databases.postgresql.server import PostgreSQLServer
from tests.fuzzing.targets import TARGETS, Fuzzer

INPUTS = {"text": 25, "notation": 4, "archive": 12, "binary": 30}
INPUTS |= {"query": 12, "url": 300, "spec": 12, "model": 20}


@pytest.fixture(scope="module")
def fuzzer(tmp_path_factory):
    return Fuzzer(tmp_path_factory.mktemp("fuzzing"))


@pytest.mark.parametrize("target", TARGETS)
def test_damaged_input_is_read_or_clearly_refused(fuzzer, target):
    accepted = [fuzzer.run(target, seed) for seed in range(INPUTS[target])]
    assert any(accepted), "Every input was refused, so the sound ones may be too."


@pytest.mark.parametrize(
    ("parse", "url", "cause"),
    [
        (PostgreSQLServer, "postgresql://db.invalid/a%ff", "not UTF-8"),
        (login_of, f"mysql://db.invalid:{'9' * 5000}/a", "The port must be"),
    ],
    ids=["escape", "port"],
)
def test_a_malformed_url_is_refused_before_connecting(parse, url, cause, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(fastmapdb.SourceError, match=cause):
        parse(url)


@pytest.mark.parametrize("damage", [{"period": 0}, {"origin": 10**80}])
def test_a_model_with_an_impossible_coding_is_refused(damage, tmp_path):
    keys = json.loads(
        (Path(__file__).parents[1] / "compatibility/version_1/model.json").read_bytes()
    )
    keys["attributes"][0]["coding"] |= damage
    (path := tmp_path / "model.json").write_text(json.dumps(keys))
    with pytest.raises(fastmapdb.SourceError, match="is damaged"):
        fastmapdb.Model.load(path)
