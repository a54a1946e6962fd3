"""Folders and patterns of Parquet files."""

from datetime import date, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fastmapdb
from fastmapdb.base.errors import SourceError, SpecError
from fastmapdb.export.targets import protect
from fastmapdb.sources import Sample, open_source
from fastmapdb.spec import Filter


def write(path, **columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table(columns), path)


def read(source):
    with open_source(source) as opened:
        relation = opened.relation()
        return relation.read().table.to_pydict(), relation.warnings


@pytest.mark.linux
def test_a_folder_is_read_in_counting_order_without_its_markers(tmp_path):
    for number in (10, 2, 1):
        write(tmp_path / f"part-{number}.parquet", n=[number])
    write(tmp_path / "z" / "000000_0", n=[11])
    for name in ("_temporary/0.parquet", ".draft.parquet", "_metadata"):
        write(tmp_path / name, n=[-1])
    for name in ("_SUCCESS", ".part-1.parquet.crc", "part-1.crc"):
        (tmp_path / name).touch()
    (tmp_path / "z" / "loop").symlink_to(tmp_path)
    for source in (tmp_path, f"{tmp_path}/", tmp_path / "*", tmp_path / "**"):
        assert read(source) == ({"n": [1, 2, 10, 11]}, ())
    assert read(tmp_path / "**" / "*.parquet")[0] == {"n": [1, 2, 10]}
    assert read(tmp_path / "part-[12].parquet")[0] == {"n": [1, 2]}
    (tmp_path / "more.csv").write_text("n\n5\n")
    assert '"more.csv"' in read(tmp_path)[1][0]


def test_parts_give_the_sample_and_the_picture_of_one_file(tmp_path):
    table = pa.table({"a": [n * n % 17 for n in range(300)], "b": [n / 7 for n in range(300)]})
    pq.write_table(table, tmp_path / "whole.parquet")
    for part in range(12):
        write(tmp_path / "parts" / f"{part}.parquet", **table.slice(25 * part, 25).to_pydict())
    whole, parts = (
        fastmapdb.project(tmp_path / name, spec={"sample": 100})
        for name in ("whole.parquet", "parts")
    )
    assert parts.name == "parts"
    assert (whole.coordinates == parts.coordinates).all()


def test_folders_below_the_source_become_columns(tmp_path):
    root = tmp_path / "above=1" / "sales"
    write(root / "year=2024/day=2024-01-02/shop=007/0.parquet", n=[1, 2])
    write(root / "year=2025/day=2025-01-02/shop=O'Neil%2FCo/0.parquet", n=[3])
    write(root / "year=__HIVE_DEFAULT_PARTITION__/n=9/0.parquet", n=[4])
    expected = {
        "n": [1, 2, 3, 4],
        "year": [2024, 2024, 2025, None],
        "day": [date(2024, 1, 2), date(2024, 1, 2), date(2025, 1, 2), None],
        "shop": ["007", "007", "O'Neil/Co", None],
    }
    assert read(root)[0] == read(root / "year=*")[0] == expected
    with open_source(root) as source:
        chosen = source.relation().read(["n"], [Filter("year", "=", 2024)], Sample(5))
        assert chosen.table["n"].to_pylist() == [1, 2]
        assert source.relation(query="select * from sales where year > 2024").count() == 1


def test_differing_columns_are_united_by_name(tmp_path):
    text = pa.array(["x"]).dictionary_encode()
    write(tmp_path / "1.parquet", a=[1], t=text, u=pa.nulls(1), d=[date(2020, 1, 1)])
    write(
        tmp_path / "2.parquet", new=[True], T=["y"], a=[2.5], u=[1.5], d=[datetime(2021, 1, 1, 5)]
    )
    write(tmp_path / "3.parquet", a=[Decimal("0.1")])
    columns, (warning,) = read(tmp_path)
    assert columns == {
        "a": [1, 2.5, 0.1],
        "t": ["x", "y", None],
        "u": [None, 1.5, None],
        "d": [datetime(2020, 1, 1), datetime(2021, 1, 1, 5), None],
        "new": [None, True, None],
    }
    assert '"new"' in warning


@pytest.mark.parametrize(
    "other", [["1"], [True], pa.array([1], pa.duration("s")), pa.array([1], pa.float32())]
)
def test_types_that_do_not_go_together_are_refused(tmp_path, other):
    write(tmp_path / "1.parquet", a=[2**24 + 1])
    write(tmp_path / "2.parquet", a=other)
    with pytest.raises(SourceError, match=r'"a" is int64 in ".*1.parquet" but .*2.parquet"'):
        open_source(tmp_path)


def test_a_name_that_exists_is_never_a_pattern(tmp_path):
    for number, name in enumerate(["a[1].parquet", "a1.parquet", "a*.parquet", "b[1]/c", "b1/c"]):
        write(tmp_path / name, n=[number])
    for name, number in {"a[1].parquet": 0, "a*.parquet": 2, "b[1]": 3, "b[1]/*": 3}.items():
        assert read(tmp_path / name)[0] == {"n": [number]}
    assert sorted(read(tmp_path)[0]["n"]) == [0, 1, 2, 3, 4]


def test_what_cannot_be_read_is_named(tmp_path):
    def refused(source, words):
        with pytest.raises(SourceError, match=words):
            open_source(source)

    refused(tmp_path, "holds no Parquet file")
    refused(tmp_path / "*.parquet", "No Parquet file matches")
    (tmp_path / "a.csv").write_text("n\n1\n")
    refused(tmp_path / "*.csv", 'only "a.csv"')
    write(tmp_path / "1.parquet", n=[1])
    (tmp_path / "2.parquet").touch()
    refused(tmp_path, '2.parquet" is a damaged or unfinished')
    (tmp_path / "_delta_log").mkdir()
    refused(tmp_path, "Delta Lake")


@pytest.mark.linux
def test_no_output_replaces_or_joins_the_parts(tmp_path):
    root = tmp_path / "sales"
    write(root / "y=1" / "part-0.parquet", n=[1])
    (tmp_path / "link").symlink_to(root)
    for name, output, words in [
        ("", "sales/y=1/part-0.parquet", "would overwrite"),
        ("", "sales/map.parquet", "would become a part"),
        ("", "link/y=1/map.parquet", "would become a part"),
        ("*/part-*", "sales/y=1/part-1.parquet", "would become a part"),
    ]:
        with open_source(root / name) as source, pytest.raises(SpecError, match=words):
            protect(source.files, "the source", [str(tmp_path / output)])
    with open_source(root / "*/part-*") as source:
        protect(source.files, "the source", [str(root / "y=1/map.parquet"), str(root / "map.png")])


def test_a_file_that_arrives_later_is_left_to_the_next_opening(tmp_path):
    write(tmp_path / "1.parquet", n=[1])
    with open_source(tmp_path) as source:
        write(tmp_path / "2.parquet", n=[2])
        assert source.relation().count() == 1
    assert read(tmp_path)[0] == {"n": [1, 2]}
