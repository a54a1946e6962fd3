"""Reading tables in memory."""

import subprocess
import sys
import uuid
from datetime import time, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

from fastmapdb.base.errors import SourceError
from fastmapdb.sources import Sample, open_source
from fastmapdb.spec import Filter


def test_plain_data_is_not_copied_and_needs_no_database():
    script = """
import sys, numpy as np, pyarrow as pa
from fastmapdb.sources import open_source
text = pa.Array.from_buffers(pa.string(), 1, [None, *map(pa.py_buffer, (np.int32([0, 1]), b"a"))])
numbers = pa.Array.from_buffers(pa.float64(), 1, [None, pa.py_buffer(np.ones(1))])
rows = open_source(pa.Table.from_arrays([numbers, text], ["x", "s"])).relation().read()
assert rows.table["x"].chunk(0).buffers()[1].address == numbers.buffers()[1].address
assert not {"duckdb", "sqlglot", "pandas", "polars"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_odd_pandas_frame_works():
    frame = pd.DataFrame(
        {
            0: pd.array([1, None, 3], "Int8"),
            "a": [1, "x", np.nan],
            "A": pd.Categorical(["u", None, "v"]),
            "b": pd.Categorical([5, 6, None]),
            "c": pd.to_timedelta([1.5, 2, None], "s"),
            "d": pd.cut([1, 2, 3], 2),
            "position": [{"k": 1}, None, {"k": 2}],
        },
        index=[30, 20, 10],
    ).rename(columns={"b": "a"})
    relation = open_source(frame).relation()
    assert [(column.name, column.type) for column in relation.columns] == [
        ("0", "integer"),
        ("a", "text"),
        ("A", "text"),
        ("a_2", "integer"),
        ("c", "number"),
        ("d", "text"),
        ("position", "other"),
    ]
    rows = relation.read(filters=[Filter("A", "=", "v")])
    assert rows.positions.tolist() == [2]
    assert list(rows.table.to_pylist()[0].values())[:5] == [3, None, "v", None, None]
    assert relation.profile()["c"].mean == 1.75


def test_polars_enums_are_text():
    frame = pl.DataFrame({"tier": pl.Series(["b", "a", None], dtype=pl.Enum(["b", "a"]))})
    relation = open_source(frame.lazy()).relation()
    assert relation.read(filters=[Filter("tier", "<", "b")]).table["tier"].to_pylist() == ["a"]


def test_arrays_batches_and_readers_are_tables():
    table = pa.table({"column_1": [1.0, 3.0], "column_2": [2.0, 4.0]})
    for source in (np.array([[1.0, 2], [3, 4]], ">f8"), table.to_batches()[0], table.to_reader()):
        assert open_source(source).relation().read().table == table
    with pytest.raises(SourceError, match="2D"):
        open_source(np.ones(3))
    with pytest.raises(SourceError, match="Cannot read a list"):
        open_source([1, 2])


@pytest.mark.parametrize("backend", ["arrow", "parquet"])
def test_arrow_types_and_money_are_honoured(stored, backend):
    table = pa.table(
        {
            "x": pa.array([0.1], pa.float32()),
            "wait": [timedelta(seconds=90)],
            "clock": [time(1, 0, 30)],
            "key": pa.array([uuid.UUID(int=5).bytes], pa.uuid()),
            "zoned": pa.array([10**18], pa.timestamp("ns", "Europe/Paris")),
            "naive": pa.array([10**18 + 1], pa.timestamp("ns")),
            "tags": [[1, 2]],
            "wide": pa.array([2**64 - 1], pa.uint64()),
        }
    ).append_column(pa.field("X", pa.float64(), metadata={"fastmapdb.type": "money"}), [[2.5]])
    with open_source(stored(backend, table)) as source:
        relation = source.relation()
        row = relation.read(filters=[Filter("x", "=", "0.1")]).table.to_pylist()[0]
        moments = [Filter(name, "=", "2001-09-09 01:46:40") for name in ("zoned", "naive")]
        assert relation.count(moments) == 1
        assert relation.profile()["tags"].distinct == 1
    columns = {column.name: column for column in relation.columns}
    assert (columns["X"].type, columns["tags"].type, columns["key"].key) == ("money", "other", True)
    assert (row["wait"], row["clock"], row["key"]) == (90, 3630, str(uuid.UUID(int=5)))
    assert int(row["wide"]) == 2**64 - 1


def test_the_demo_has_a_default_relation_and_takes_queries():
    with open_source("demo") as source:
        assert source.relation().name == "customers"
        assert "money" in {column.type for column in source.relation().columns}
        assert source.relation(query="select * from penguins").count() == 344


def test_samples_are_uniform_and_have_no_pattern():
    with open_source(pa.table({"id": np.arange(1000)})) as source:
        relation = source.relation()
        draws = [relation.read(sample=Sample(100, seed)).positions for seed in range(60)]
    assert stats.chisquare(np.bincount(np.concatenate(draws) // 10)).pvalue > 0.001
    # The gaps of a random sample are geometric; those of a linear hash take three values.
    gaps = np.concatenate([np.diff(draw) for draw in draws])
    expected = np.append(0.1 * 0.9 ** np.arange(29), 0.9**29) * len(gaps)
    assert stats.chisquare(np.bincount(np.minimum(gaps, 30))[1:], expected).pvalue > 0.001
