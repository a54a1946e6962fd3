"""Past a limit, every source refuses and names it."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
import pytest

import fastmapdb
from fastmapdb.base import limits
from fastmapdb.base.errors import DataError, SourceError, SpecError
from fastmapdb.sources import open_source


def stored_as(kind, table, folder):
    path = folder / f"table.{kind}"
    if kind == "memory":
        return table
    if kind == "csv":
        pyarrow.csv.write_csv(table, path)
    elif kind == "parquet":
        pyarrow.parquet.write_table(table, path)
    elif kind == "duckdb":
        with duckdb.connect(path) as database:
            database.from_arrow(table).create("t")
    else:
        with closing(sqlite3.connect(path)) as database:
            table.to_pandas().to_sql("t", database, index=False)
    return path


@pytest.mark.parametrize("kind", ["memory", "csv", "parquet", "duckdb"])
def test_too_many_columns_are_refused(kind, tmp_path):
    names = [f"c{i}" for i in range(limits.MOST_COLUMNS + 1)]
    table = pa.Table.from_arrays([pa.array([1, 2])] * len(names), names)
    with pytest.raises(SourceError, match="10,001 columns, and the limit is 10,000"):
        fastmapdb.project(stored_as(kind, table, tmp_path))


def test_a_transposed_array_is_refused():
    with pytest.raises(SourceError, match="transpose"):
        fastmapdb.project(np.zeros((3, 1_000_000)))


@pytest.mark.parametrize("kind", ["memory", "csv", "parquet", "duckdb", "sqlite"])
def test_a_cell_past_the_limit_is_refused(kind, tmp_path):
    table = pa.table({"x": [1, 2, 3], "note": ["a", "b", "c" * (limits.LONGEST_CELL + 1)]})
    path = stored_as(kind, table, tmp_path)
    with pytest.raises(SourceError, match="16,777,216") as caught, open_source(path) as source:
        source.relation().read()
    assert len(str(caught.value)) < 400


def test_strings_are_compared_up_to_the_limit_in_characters():
    def table(length):
        return pa.table({"s": ["é" * length, "a", "b"]})

    spec = {"attributes": {"s": {"kind": "string"}}}
    assert len(fastmapdb.project(table(limits.LONGEST_COMPARED), spec=spec).rows) == 3
    with pytest.raises(DataError, match=r'"s" has a value of 10,001 characters.*10,000'):
        fastmapdb.project(table(limits.LONGEST_COMPARED + 1), spec=spec)
    spec = {"attributes": {"s": {"kind": "categorical"}}}
    assert len(fastmapdb.project(table(limits.LONGEST_COMPARED + 1), spec=spec).rows) == 3


def test_a_matrix_of_too_many_levels_is_refused():
    size = limits.MOST_MATRIX_LEVELS + 1
    settings = {"levels": list(range(size)), "matrix": (1 - np.eye(size)).tolist()}
    with pytest.raises(SpecError, match="limited to 1,000 levels"):
        fastmapdb.project(pa.table({"c": [1, 2]}), spec={"attributes": {"c": settings}})


def test_a_distance_matrix_of_too_many_rows_is_refused():
    with pytest.raises(DataError, match="limited to 20,000 rows"):
        fastmapdb.distance_matrix(np.zeros((limits.MOST_MATRIX_ROWS + 1, 2)))


def test_the_manual_states_every_limit():
    manual = (Path(__file__).parents[2] / "docs" / "sources.md").read_text("utf-8")
    stated = [f"{value:,}" for name, value in vars(limits).items() if name[:4] in ("MOST", "LONG")]
    assert len(stated) > 6
    assert set(stated) <= set(re.findall(r"(?<=[|;] )[\d,]+(?=[ ;])", manual))
