"""Rows are called by a name or a key, and numbered as in their source."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import fastmapdb
from fastmapdb import Spec

ROWS = pd.DataFrame(
    {
        "size": np.arange(40) * 1.5,
        "shop_id": np.arange(40) % 4,
        "order_id": np.arange(40) * 3 + 100,
        "first_name": [f"Ann {number}" for number in range(40)],
        "ship_name": ["Post", "Courier"] * 20,
        "name": [None, *(f"<b>Kim\n{number}" for number in range(1, 40))],
    }
)
SIZE = {"attributes": {"size": {}}}


@pytest.mark.parametrize(
    ("without", "label", "title"),
    [
        ([], "name", "<b>Kim 2"),
        (["name"], "order_id", "order_id 106"),
        (["name", "order_id"], None, "Row 3"),
    ],
)
def test_the_default_is_a_name_that_varies_and_else_a_key_that_never_repeats(without, label, title):
    result = fastmapdb.project(ROWS.drop(columns=without), spec=SIZE, keep=[])
    assert (result.label, result.row_name(2).title) == (label, title)
    assert result.rows.table.column_names == ["size"]


def test_a_row_without_a_label_goes_by_its_number():
    names = fastmapdb.project(ROWS, spec=SIZE).neighbours(1, 2).names
    assert [name.with_number for name in names] == ["Row 1", "<b>Kim 2 (row 3)"]


def test_a_given_label_is_read_whatever_is_kept_and_is_saved():
    result = fastmapdb.project(ROWS, spec=SIZE, keep=[], label="ship_name")
    assert result.row_name(1).label == "Courier"
    assert Spec.from_dict(result.spec.to_dict()).label == "ship_name"
    assert fastmapdb.project(ROWS, model=result.model).label == "ship_name"
    assert fastmapdb.project(ROWS.drop(columns="ship_name"), model=result.model).label == "name"
    assert fastmapdb.project(ROWS, spec=SIZE, label="").row_name(1).title == "Row 2"
    with pytest.raises(fastmapdb.DataError, match=r'"nme".*name'):
        fastmapdb.project(ROWS, spec=SIZE, label="nme")


@pytest.mark.parametrize("sample", [None, 4])
@pytest.mark.parametrize("form", ["frame", "csv", "parquet", "sqlite"])
def test_a_row_keeps_its_number_whatever_the_filters(form, sample, tmp_path):
    source = ROWS if form == "frame" else tmp_path / f"rows.{form}"
    if form == "sqlite":
        with closing(sqlite3.connect(source)) as database:
            ROWS.to_sql("rows", database, index=False)
            database.execute("CREATE INDEX backwards ON rows (shop_id, size DESC)")
    elif form != "frame":
        getattr(ROWS, f"to_{form}")(source, index=False)
    filters = [{"column": "shop_id", "op": ">", "value": 1}]
    result = fastmapdb.project(source, spec=SIZE | {"filters": filters, "sample": sample})
    assert len(result.rows) == (sample or 20)
    assert (result.row_numbers == result.rows.table["size"].to_numpy() / 1.5 + 1).all()
