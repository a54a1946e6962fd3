import csv
import json
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa
import pytest
from matplotlib.image import imread

import fastmapdb
from fastmapdb.plots.drawing.sheet import PlotTheme
from fastmapdb.plots.figure import figure_of
from fastmapdb.spec.plot_kinds import PLOTS
from tests import spark_cluster

OPTIONS = {
    "histogram": {"x": "a", "by": "c", "bins": 10},
    "density": {"x": "a", "by": "c"},
    "bar": {"x": "a", "by": "c"},
    "box": {"x": "a", "by": "c"},
    "violin": {"x": "a", "by": "c"},
    "scatter": {"x": "a", "y": "b", "by": "c", "bins": 10},
    "hexbin": {"x": "a", "y": "b", "bins": 10},
    "contour": {"x": "a", "y": "b", "bins": 10},
    "heatmap": {"x": "a", "y": "b", "by": "c"},
    "mosaic": {"columns": ["a", "b"], "by": "c"},
    "sieve": {"x": "a", "y": "b", "by": "c"},
    "line": {"x": "a", "y": "b", "by": "c"},
    "correlation": {"columns": ["a", "b"]},
    "parallel": {"columns": ["a", "b"], "by": "c", "bins": 10},
    "roc": {"x": "a", "by": "c"},
    "circular": {"x": "a", "period": 1},
}
CLASSES = ["_$5 and $6", "<b>$x^$\x07"]

pytestmark = pytest.mark.parametrize("kind", PLOTS)


def rows(count):
    a, b, c = np.random.default_rng(1).random((3, count))
    return pa.table({"a": a, "b": b, "c": np.array(CLASSES)[(c > 0.5).astype(int)]})


def plot(kind, table, **more):
    return fastmapdb.plot(kind, table, **OPTIONS[kind], **more)


def test_the_rows_fetched_do_not_grow_with_the_table(kind):
    small, large = (plot(kind, rows(count)) for count in (50_000, 150_000))
    assert large.counts["used"] == 150_000
    assert 0 < large.rows_fetched <= 1.1 * small.rows_fetched
    assert large.rows_fetched < 10_000


@pytest.fixture(scope="module")
def on_spark(spark, tmp_path_factory):
    return spark_cluster.to_frame(rows(2000), spark, tmp_path_factory.mktemp("spark"))


def leaves(value):
    if isinstance(value, dict):
        value = list(value.items())
    is_branch = isinstance(value, list | tuple)
    return [leaf for item in value for leaf in leaves(item)] if is_branch else [value]


def test_spark_counts_the_same(kind, on_spark):
    actual, wanted = (leaves(plot(kind, source).counts) for source in (on_spark, rows(2000)))
    near = partial(pytest.approx, rel=1e-6, abs=1e-9)
    assert actual == [near(leaf) if isinstance(leaf, float) else leaf for leaf in wanted]


def test_no_values_give_a_message(kind):
    table = rows(20)
    with pytest.raises(fastmapdb.DataError, match="20 rows"):
        plot(kind, table.set_column(0, "a", pa.nulls(20, pa.float64())))
    with pytest.raises(fastmapdb.DataError, match="no rows"):
        plot(kind, table.slice(0, 0))
    with pytest.raises(fastmapdb.DataError, match="No row passes b > 5"):
        plot(kind, table, spec={"filters": [{"column": "b", "op": ">", "value": 5}]})


def test_it_is_saved_as_pictures_and_as_counts(kind, tmp_path):
    made = plot(kind, rows(300), title="$1^$ & co", caption="_note")
    for ending in ("svg", "csv", "json"):
        assert made.save(tmp_path / f"plot.{ending}") == []
    words = "".join(ElementTree.parse(tmp_path / "plot.svg").getroot().itertext())
    classes = ["_$5 and $6", "<b>$x^$"] if "by" in OPTIONS[kind] and kind != "roc" else []
    for expected in ("$1^$ & co", "_note", "300 rows used", *classes):
        assert expected in words
    assert json.loads((tmp_path / "plot.json").read_text()) == made.counts
    header, *body = csv.reader((tmp_path / "plot.csv").read_text().splitlines())
    assert (header, len(body)) == (made.table.column_names, len(made.table))
    figure_of(made._counted, PlotTheme("#14181f", "#e6eaf0", "#9aa5b4", "#2a313c")).savefig(
        tmp_path / "dark.png", dpi=40
    )
    assert np.median(imread(tmp_path / "dark.png")[..., :3]) < 0.3
