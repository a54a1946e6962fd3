"""CSV, TSV and Parquet."""

import csv
import datetime
import decimal
import io
import json
import uuid

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastmapdb.base.errors import DataError
from fastmapdb.export.added_columns import AXES, placed
from fastmapdb.export.files import write_table
from fastmapdb.sources.rows import Rows

KEY = uuid.UUID(int=2**100 + 5)
TYPES = [
    (pa.array([True]), "true"),
    (pa.array([-(2**63)]), "-9223372036854775808"),
    (pa.array([123456789012.0]), "123456789012"),
    (pa.array([decimal.Decimal("-12345678901234567890.10")]), "-12345678901234567890.10"),
    (pa.array([datetime.date(2020, 2, 3)]), "2020-02-03"),
    (pa.array([datetime.datetime(2020, 2, 3, 4, 5)]), "2020-02-03 04:05:00"),
    (pa.array([1], pa.timestamp("ns", "Asia/Tokyo")), "1970-01-01 00:00:00.000000001Z"),
    (pa.array([datetime.time(4, 5)]), "04:05:00"),
    (pa.array([datetime.timedelta(minutes=-1.5)]), "-90"),
    (
        pa.array([(1, 2, 3)], pa.month_day_nano_interval()),
        '{"months": 1, "days": 2, "nanoseconds": 3}',
    ),
    (pa.array([b"\x00\xff"]), "\\x00ff"),
    (pa.array([KEY.bytes], pa.uuid()), str(KEY)),
    (pa.array(["a,b"]).dictionary_encode(), "a,b"),
    (pa.array(["a"], pa.string_view()), "a"),
    (pa.array([[1, None]]), "[1, null]"),
    (pa.array([[1, 2]], pa.list_(pa.int8(), 2)), "[1, 2]"),
    (pa.array([{"a": ["x"], "b": 0.5}]), '{"a": ["x"], "b": 0.5}'),
    (pa.array([[("k", 1)]], pa.map_(pa.string(), pa.int8())), '[{"key": "k", "value": 1}]'),
    (pa.array([None]), ""),
]


def written(form, *batches):
    stream = io.BytesIO()
    write_table(iter(batches), stream, form)
    return stream.getvalue()


def cells(*batches, form="csv"):
    text = io.StringIO(written(form, *batches).decode(), newline="")
    return list(csv.reader(text, delimiter="\t" if form == "tsv" else ","))


@pytest.mark.parametrize(("values", "text"), TYPES, ids=[str(values.type) for values, _ in TYPES])
def test_any_type_can_be_written(values, text):
    padded = pa.concat_arrays([values, pa.nulls(1, values.type), values])
    table = pa.table({"v": padded, "n": [1, 2, 3]}).slice(1)
    assert cells(table) == [["v", "n"], ["", "2"], [text, "3"]]
    back = pq.read_table(io.BytesIO(written("parquet", table)))["v"]
    assert back.to_pylist()[1] == text or back.equals(table["v"])


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_floats_read_back_exactly(numbers):
    assert [float(row[0]) for row in cells(pa.table({"x": numbers}))[1:]] == numbers


@given(st.lists(st.text('ab ,;"\t\r\n\\é😀'), min_size=1), st.sampled_from(["csv", "tsv"]))
def test_text_reads_back_whatever_it_holds(texts, form):
    texts = [f"x{text}" for text in texts]
    assert cells(pa.table({"a": texts, "b": texts}), form=form)[1:] == [[t, t] for t in texts]


@given(st.lists(st.lists(st.none() | st.text()), min_size=1))
def test_lists_are_valid_json(lists):
    table = pa.table({"v": pa.array(lists, pa.list_(pa.string()))})
    assert [json.loads(row[0]) for row in cells(table)[1:]] == lists


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(1)", " =1", "\t=1", "-1\n=2"])
def test_formulas_stay_text_in_cells_and_headers(text):
    table = pa.table({text: [text], "coded": pa.array([text]).dictionary_encode()})
    assert cells(table) == [[f"'{text}", "coded"], [f"'{text}"] * 2]
    assert pq.read_table(io.BytesIO(written("parquet", table)))[text].to_pylist() == [text]


def test_negative_numbers_stay_numbers_and_empty_text_is_not_missing():
    table = pa.table({"n": [-1.5, None, 0], "t": ["-2e3", "", "a;=1"]})
    assert written("csv", table) == b'n,t\n-1.5,-2e3\n,""\n0,"a;=1"\n'


def test_batches_follow_one_header():
    batches = [pa.table({"n": pa.array(part, pa.int8())}) for part in ([], [1, 2], [3])]
    assert written("csv", *batches) == b"n\n1\n2\n3\n"
    assert pq.read_table(io.BytesIO(written("parquet", *batches)))["n"].to_pylist() == [1, 2, 3]


def test_a_source_column_named_like_an_axis_is_renamed():
    rows = Rows(pa.table({"fastmap_x": [7], "source_fastmap_x": [8], "FastMap_Z": [9]}))
    assert placed(rows, np.array([[1.0, 2, 3]])).to_pylist() == [
        {"source_fastmap_x_2": 7, "source_fastmap_x": 8, "source_FastMap_Z": 9}
        | dict(zip(AXES, (1, 2, 3), strict=True))
    ]


def test_cells_that_did_not_parse_are_kept():
    rows = Rows(
        pa.table({"n": [-1, None, None]}), None, {"n": pa.chunked_array([[None, "x", None]])}
    )
    assert [row[0] for row in cells(placed(rows, np.zeros((3, 3))))] == ["n", "-1", "x", ""]


def test_keep_chooses_and_orders_the_columns():
    rows = Rows(pa.table({"age": [1], "b": [2], "c": [3]}))
    assert placed(rows, np.zeros((1, 3)), ["c", "age"]).column_names == ["c", "age", *AXES]
    with pytest.raises(DataError, match='Did you mean "age"'):
        placed(rows, np.zeros((1, 3)), ["agee"])
