"""What a source declares about a column reaches the distance."""

from datetime import time

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.sources import open_source

SIZES = ("small", "medium", "large", "huge")
FREQUENCIES = ("Y", "Y-JUN", "Q", "Q-MAR", "M", "2M", "W", "W-WED", "D", "h", "min", "s", "ms")


@pytest.fixture(params=["frame", "parquet", "feather"])
def stored(request, tmp_path):
    """A function that gives a pandas frame as a source of one kind."""

    def store(frame):
        if request.param == "frame":
            return frame
        path = tmp_path / f"frame.{request.param}"
        if request.param == "parquet":
            frame.to_parquet(path, row_group_size=3)
        else:
            frame.to_feather(path)
        return path

    return store


def sizes():
    cells = pd.Categorical(["large", "small", None, "huge", "medium"] * 2, SIZES, ordered=True)
    return pd.DataFrame({"size": cells, "x": np.arange(10) / 3})


def test_an_ordered_category_differs_by_steps(stored):
    assert fastmapdb.project(stored(sizes())).spec.attributes["size"].order == SIZES


def test_an_attribute_that_names_its_kind_takes_no_declared_order():
    spec = {"attributes": {"size": {"kind": "categorical"}}}
    assert fastmapdb.project(sizes(), spec=spec).spec.attributes["size"].order is None


def test_ordered_levels_that_look_like_numbers_stay_levels(stored):
    levels = ("50%", "10%", "90%")
    frame = pd.DataFrame({"share": pd.Categorical(levels * 2, levels, ordered=True)})
    assert fastmapdb.project(stored(frame)).spec.attributes["share"].order == levels


def test_bins_keep_their_order():
    bins = pd.DataFrame({"bin": pd.cut([1, 7, 30, 2], [0, 5, 10, 100])})
    order = fastmapdb.project(bins).spec.attributes["bin"].order
    assert order == ("(0, 5]", "(5, 10]", "(10, 100]")


def test_a_time_of_day_wraps_at_midnight():
    result = fastmapdb.project(pa.table({"at": [time(23, 50), time(0, 10), time(12)]}))
    assert result.spec.attributes["at"].period == 86_400


def test_a_period_is_the_date_on_which_it_starts(stored):
    moments = pd.Series(pd.to_datetime(["1961-03-05 04:05:06", None, "2024-11-30 23:59:58"]))
    frame = pd.DataFrame({name: moments.dt.to_period(name) for name in FREQUENCIES})
    with open_source(stored(frame)) as source:
        table = source.relation().read().table
    for name, read in zip(FREQUENCIES, table.columns, strict=True):
        starts = [None if cell is pd.NaT else cell.start_time for cell in frame[name]]
        assert [cell and pd.Timestamp(cell) for cell in read.to_pylist()] == starts, name


def test_a_saved_index_stays_out_of_the_distance(stored):
    frame = sizes().set_index(pd.Index(np.arange(10) ** 2 / 7, name="depth"))
    for source in (stored(frame), pa.Table.from_pandas(frame)):
        assert list(fastmapdb.project(source).spec.attributes) == ["size", "x"]


@pytest.mark.parametrize("name", ["", "Unnamed: 0"])
def test_an_index_written_to_text_stays_out_of_the_distance(tmp_path, name):
    frame = sizes().set_index(pd.Index([7, 300, 12, 5, 90, 41, 2, 66, 18, 1000], name=name))
    frame.to_csv(tmp_path / "frame.csv")
    assert list(fastmapdb.project(tmp_path / "frame.csv").spec.attributes) == ["size", "x"]


def test_a_polars_enum_keeps_its_order_in_parquet(tmp_path):
    enum = pl.DataFrame({"size": pl.Series(["huge", "small", "large"], dtype=pl.Enum(SIZES))})
    enum.write_parquet(tmp_path / "enum.parquet")
    assert fastmapdb.project(tmp_path / "enum.parquet").spec.attributes["size"].order == SIZES
