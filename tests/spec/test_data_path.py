"""A spec finds the data beside it after a move, and older specs find theirs as they did."""

import tomllib
from pathlib import Path

import pytest

import fastmapdb
from fastmapdb import FastMapDBError, Spec
from fastmapdb.cli.process import run


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    """Two files of one name: 3 rows in the working folder, and 4 in `work`."""
    monkeypatch.chdir(tmp_path)
    for folder, rows in ((Path("data"), 3), (Path("work/data"), 4)):
        folder.mkdir(parents=True)
        (folder / "t.csv").write_text("a,b\n" + "".join(f"{n}.5,{n * n}\n" for n in range(rows)))


def rows_of(spec):
    return len(fastmapdb.project(spec=spec).coordinates)


def test_a_moved_folder_keeps_its_own_data(tmp_path, capfd):
    assert run(["project", "work/data/t.csv", "--save-spec", "work/s.toml"]) == 0
    text = Path("work/s.toml").read_text()
    saved = tomllib.loads(text)
    assert (saved["version"], saved["source"]["url"]) == (1, "data/t.csv")
    Path("work").rename("moved")
    Path("moved/s.toml").write_bytes(text.replace("\n", "\r\n").encode())
    Path("link.toml").symlink_to("moved/s.toml")
    assert [rows_of(path) for path in ("moved/s.toml", "data/../moved/s.toml", "link.toml")] == [
        4
    ] * 3
    assert run(["project", "moved/s.toml", "-o", "out.csv"]) == 0
    assert len(Path("out.csv").read_text().splitlines()) == 5
    Spec.load("moved/s.toml").save("data/elsewhere.toml")
    assert f"{tmp_path}/moved/data/t.csv" in Path("data/elsewhere.toml").read_text()
    Path("moved/data/t.csv").unlink()
    with pytest.raises(FastMapDBError, match=r"no file .*moved/data/t\.csv"):
        rows_of("moved/s.toml")


def test_an_older_spec_reads_from_the_working_folder_first():
    Path("work/s.toml").write_text('[source]\nurl = "data/t.csv"\n')
    assert rows_of("work/s.toml") == 3
    Path("data/t.csv").unlink()
    assert rows_of("work/s.toml") == 4


@pytest.mark.parametrize("name", ["demo", "~t.csv", 'a "b" #c.csv', ""])
def test_any_name_comes_back(tmp_path, name):
    spec = Spec.from_dict({"source": {"url": str(tmp_path / "work" / name)}})
    spec.save("work/s.toml")
    assert str(tmp_path) not in Path("work/s.toml").read_text()
    assert Spec.load("work/s.toml") == spec


def test_a_spec_given_as_data_is_named_for_what_it_is():
    Spec().save("s.toml")
    with pytest.raises(FastMapDBError, match="is a spec, not data"):
        fastmapdb.project("s.toml")
