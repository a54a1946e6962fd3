"""A file format is one function and one line in the registry."""

import runpy

import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.base.file_formats import FILE_FORMATS, FileFormat, file_endings, format_of
from fastmapdb.cli import options
from fastmapdb.sources import open_source
from fastmapdb.sources.memory import MemorySource

TOY = "TOY!\nwidth: 1 2 4 8\nheight: 3 1 2 9\n"


def open_toy(path, options, progress):
    """Reads a line for each column."""
    lines = (line.split(":") for line in path.read_text().splitlines()[1:])
    table = pa.table({name: cells.split() for name, cells in lines})
    return MemorySource.from_file(path, {path.stem: table}, options)


def register(monkeypatch, endings=(".toy",), signature=b""):
    toy = FileFormat("Toy", f"{__name__}:open_toy", endings, signature)
    monkeypatch.setitem(FILE_FORMATS, "toy", toy)
    return toy


@pytest.mark.parametrize(("name", "signature"), [("boxes.TOY", b""), ("boxes.csv", b"TOY!")])
def test_a_new_format_is_recognised_by_its_ending_or_content(
    monkeypatch, tmp_path, name, signature
):
    register(monkeypatch, signature=signature)
    (path := tmp_path / name).write_text(TOY)
    with open_source(path) as source:
        assert source.relation().read().table["width"].to_pylist() == [1, 2, 4, 8]
    result = fastmapdb.project(path)
    assert result.coordinates.shape == (4, 3)
    assert result.spec.source.url == str(path)


def test_a_file_of_a_new_format_is_not_overwritten(monkeypatch, tmp_path):
    register(monkeypatch, signature=b"TOY!")
    (path := tmp_path / "boxes.csv").write_text(TOY)
    with pytest.raises(fastmapdb.SpecError, match="would overwrite"):
        fastmapdb.project_to(path, path)
    assert path.read_text() == TOY


def test_the_ending_decides_between_formats_with_one_signature(monkeypatch):
    archive = register(monkeypatch, (".jar",), b"PK")
    assert format_of("a.jar", b"PK\3\4") is archive
    assert format_of("a.xlsx", b"PK\3\4") is FILE_FORMATS["workbook"]
    assert format_of("a.zip", b"a,b\n") is FILE_FORMATS["delimited"]


def test_errors_help_and_file_dialogs_list_a_new_format(monkeypatch, tmp_path):
    register(monkeypatch)
    (path := tmp_path / "noise").write_bytes(bytes(range(256)))
    with pytest.raises(fastmapdb.SourceError, match="Parquet, Toy, SQLite or DuckDB"):
        open_source(path)
    assert "Parquet, Toy, SQLite" in runpy.run_path(options.__file__)["SOURCE_HELP"]
    assert ".toy" in file_endings()
