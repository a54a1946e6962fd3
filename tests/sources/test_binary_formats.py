"""Stata, SPSS, SAS, Arrow and ORC files, archives and compressed text."""

import bz2
import lzma
import sqlite3
import sys
import zipfile
from contextlib import closing
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from pyarrow import feather, orc

import fastmapdb
from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.sources import open_source
from fastmapdb.sources.files.formats import statistics_packages

CELLS = {"n": [1, None, 3], "who": ["a", "b", None], "on": [date(2024, 1, 2), None, date.min]}
CSV = b"a,b\n1,x\n2,y\n"
CSV_CELLS = {"a": [1, 2], "b": ["x", "y"]}


def write_stream(table, path):
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table, 2)


@pytest.mark.parametrize(
    "write",
    [
        lambda table, path: feather.write_feather(table, path, chunksize=2),
        write_stream,
        orc.write_table,
    ],
    ids=["feather", "stream", "orc"],
)
def test_an_arrow_or_orc_file_is_told_by_its_content(read_file, tmp_path, write):
    path = tmp_path / "table.bin"
    write(pa.table(CELLS), str(path))
    assert read_file(path) == (CELLS, "")
    with pytest.raises(SpecError, match="takes no --delimiter"):
        read_file(path, delimiter=";")
    with pytest.raises(SourceError, match="cannot be read"):
        read_file("cut.bin", path.read_bytes()[:-20])


@pytest.mark.parametrize("encoding", ["PLAIN", "BYTE_STREAM_SPLIT"])
def test_half_precision_floats_are_numbers(read_file, tmp_path, encoding):
    table = pa.table({"x": np.array([1.5, -0.25], np.float16)})
    pq.write_table(table, tmp_path / "half.parquet", use_dictionary=False, column_encoding=encoding)
    assert read_file("half.parquet")[0] == {"x": [1.5, -0.25]}


def test_stata_gives_labels_and_dates_in_parts(read_file, tmp_path, monkeypatch):
    monkeypatch.setattr(statistics_packages, "PART_CELLS", 6)
    days = pd.to_datetime(["1959-12-01", None, "2024-03-01", "2024-04-01"])
    frame = pd.DataFrame({"vote": [1, 2, 1, 2], "day": days, "month": days})
    frame.to_stata(
        tmp_path / "poll.dta",
        write_index=False,
        convert_dates={"day": "td", "month": "tm"},
        value_labels={"vote": {1: "yes", 2: "no"}},
    )
    dates = [date(1959, 12, 1), None, date(2024, 3, 1), date(2024, 4, 1)]
    assert read_file("poll.dta") == ({"vote": ["yes", "no"] * 2, "day": dates, "month": dates}, "")


def test_spss_gives_its_missing_values_and_ordinal_scales(read_file, tmp_path):
    frame = pd.DataFrame({"mood": [3, 1, 9, 2], "pay": [10.5, -1, 30, 20], "age": [20, 31, 99, 45]})
    pyreadstat.write_sav(
        frame,
        path := str(tmp_path / "poll.sav"),
        variable_value_labels={
            "mood": {1: "low", 2: "fair", 3: "high", 9: "refused"},
            "age": {99: "or more"},
        },
        missing_ranges={"mood": [9], "pay": [{"lo": -9, "hi": -1}]},
        variable_measure={"mood": "ordinal"},
    )
    cells, warnings = read_file(path)
    assert cells == {
        "mood": ["high", "low", None, "fair"],
        "pay": [10.5, None, 30, 20],
        "age": [20, 31, 99, 45],
    }
    assert '"age" keeps its codes' in warnings
    assert fastmapdb.project(path).spec.attributes["mood"].order == ("low", "fair", "high")


def test_sas_gives_its_dates_and_times(read_file, tmp_path):
    cells = {"DAY": [date(2020, 2, 29), date(1950, 1, 1)], "AT": [datetime(2021, 3, 4, 5, 6)] * 2}
    pyreadstat.write_xport(pd.DataFrame(cells), str(tmp_path / "trial.xpt"))
    assert read_file("trial.xpt") == (cells, "")


def test_a_damaged_file_and_a_missing_extra_are_named(read_file, monkeypatch):
    with pytest.raises(SourceError, match="cannot be read as an SPSS file"):
        read_file("poll.sav", b"$FL2" + bytes(40))
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(SourceError, match=r"fastmapdb\[stats\]"):
        read_file("poll.sav")


def archive(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as out:
        for name, content in members.items():
            out.writestr(name, content)
    return path


def test_an_archives_only_data_file_is_its_table(read_file, tmp_path):
    members = {"../d/sales.csv": CSV, "README.txt": "Hello", "__MACOSX/._sales.csv": "\0"}
    assert read_file(archive(tmp_path / "one.zip", members)) == (CSV_CELLS, "")
    with pytest.raises(SourceError, match="cannot be unpacked"):
        read_file("cut.zip", (tmp_path / "one.zip").read_bytes()[:60])


@pytest.mark.parametrize("name", ["licenses.csv", "citations.txt", "changelog.csv"])
def test_a_table_in_an_archive_may_be_named_like_a_note(read_file, tmp_path, name):
    members = {name: CSV, "LICENSE.txt": "Free", "doc/README_first.txt": "Hello"}
    assert read_file(archive(tmp_path / "one.zip", members)) == (CSV_CELLS, "")


def test_an_archive_may_hold_a_database(read_file, tmp_path):
    with closing(sqlite3.connect(tmp_path / "shop")) as database:
        database.executescript("CREATE TABLE sales AS SELECT 1 AS a")
    path = archive(tmp_path / "shop.zip", {"shop.sqlite": (tmp_path / "shop").read_bytes()})
    assert read_file(path, table="sales")[0] == {"a": [1]}


def test_an_archives_files_are_tables(tmp_path):
    book = openpyxl.Workbook()
    for row in (["k", "v"], [1, 2]):
        book.active.append(row)
    book.save(tmp_path / "book")
    members = {"sales.csv": CSV, "costs.xlsx": (tmp_path / "book").read_bytes()}
    with open_source(archive(tmp_path / "two.zip", members)) as source:
        assert [relation.name for relation in source.relations()] == ["sales", "costs"]
        costs = source.relation("costs.xlsx")
        assert (costs.name, costs.read().table.to_pydict()) == ("costs", {"k": [1], "v": [2]})
        total = source.relation(query="SELECT max(a) AS a FROM sales")
        assert total.read().table.to_pydict() == {"a": [2]}
        with pytest.raises(SourceError, match="--table"):
            source.relation()


@pytest.mark.parametrize(
    ("ending", "compress"),
    [
        ("zst", lambda text: pa.compress(text, "zstd", asbytes=True)),
        ("bz2", bz2.compress),
        ("xz", lzma.compress),
    ],
)
def test_compressed_text_is_read_through_all_its_frames(read_file, ending, compress):
    content = compress(CSV[:8]) + compress(CSV[8:])
    assert read_file(f"sales.csv.{ending}", content, table="sales") == (CSV_CELLS, "")
    with pytest.raises(SourceError, match="cannot be read"):
        read_file(f"cut.csv.{ending}", compress(CSV)[:-6])
