import datetime
import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

from fastmapdb.api.plot import public_plot
from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.base.progress import silent
from fastmapdb.plots.counting.bins import Bins, contingency, index_among
from fastmapdb.plots.counting.central_range import CentralRange
from fastmapdb.plots.counting.edges import MOST_AUTOMATIC, automatic_edges, logarithmic_edges
from fastmapdb.plots.plotting import make_plot
from fastmapdb.plots.quantity import Quantity
from fastmapdb.plots.scope import Scope
from fastmapdb.sources import open_source
from fastmapdb.spec.plot_request import Request


def as_in_numpy(counts, values):
    assert counts["counts"] == np.histogram(values, counts["edges"])[0].tolist()
    assert counts["used"] == sum(counts["counts"])
    assert counts["used"] + counts["outside"] == len(values)


@pytest.mark.on_spark
def test_every_sort_of_edges_counts_as_numpy_does(plotter, engine):
    random = np.random.default_rng(0)
    x, kind = np.round(random.lognormal(1, 1, 600) - 0.5, 1), random.choice(["a", "b"], 600)
    far = [*random.random(599), 1e15]
    plot = plotter(pa.table({"x": x, "kind": kind, "far": far, "whole": np.arange(600) % 9}))
    for bins in (7, 300):
        counts = plot("histogram", x="x", bins=bins).counts
        assert counts["edges"] == np.histogram_bin_edges(x, bins).tolist()
        as_in_numpy(counts, x)
    for options in ({}, {"log_x": True}, {"log_x": True, "bins": 9}, {"edges": (1, 3)}):
        as_in_numpy(plot("histogram", x="x", **options).counts, x)
    unequal = plot("histogram", x="x", by="kind", edges=(0, 0.3, 1, 2.5, 10), density=True)
    as_in_numpy(unequal.counts, x)
    for group in unequal.counts["groups"]:
        expected = np.histogram(x[kind == group["label"]], unequal.counts["edges"], density=True)
        np.testing.assert_allclose(group["density"], expected[0])
    if engine != "oracle":
        many = plot("histogram", x="x", log_x=True, bins=90)
        assert len(re.findall("WHEN", many._counted.statements[-1].text())) < 5
    assert plot("histogram", x="x", x_range=(1.05, 3.3)).counts["used"] == sum((x > 1) & (x <= 3.3))
    empty = plot("histogram", x="x", x_range=(900, 1000))
    assert (empty.counts["used"], empty.counts["outside"]) == (0, 600)
    counts = plot("histogram", x="far").counts
    as_in_numpy(counts, far)
    assert counts["edges"] == [*(tenth / 10 for tenth in range(11)), 1e15]
    assert plot("histogram", x="whole").counts["edges"] == list(range(10))


@pytest.mark.on_spark
def test_awkward_columns_get_valid_bins_or_a_message(plotter, engine, gaps):
    nan = None if engine == "sqlite" else np.nan  # SQLite stores NaN as null.
    columns = {"ends": [0.0, 1.0, None, None, None], "odd": [1, 2, nan, np.inf, None]}
    columns |= {"huge": [1e100] * 5, "none": pa.nulls(5, pa.float64()), "low": [-1.0] * 5}
    plot = plotter(pa.table(columns))
    assert plot("histogram", x="ends", bins=10).counts["counts"] == [1, *[0] * 8, 1]
    odd = plot("histogram", x="odd").counts
    assert (odd["used"], odd["missing"], odd["non_finite"]) == (
        2,
        *gaps(1 + (not nan), 1 + bool(nan)),
    )
    huge = plot("histogram", x="huge").counts
    assert huge["counts"] == [5]
    assert huge["edges"][0] < 1e100 < huge["edges"][1]
    with pytest.raises(DataError, match="none"):
        plot("histogram", x="none")
    with pytest.raises(DataError, match="no value above 0"):
        plot("histogram", x="low", log_x=True)
    with pytest.raises(SpecError, match="each above the one before"):
        plot("histogram", x="ends", edges=(1, 1))
    with pytest.raises(SpecError, match="lower value"):
        plot("histogram", x="ends", x_range=(1, 0))


@pytest.mark.on_spark
def test_dates_are_binned_by_the_calendar(plotter):
    days = [datetime.date(1969, 1, 1) + datetime.timedelta(day) for day in range(730)]
    counts = plotter(pa.table({"day": days}))("histogram", x="day").counts
    assert counts["edges"][:3] == ["1969-01-01", "1969-04-01", "1969-07-01"]
    assert counts["counts"] == [90, 91, 92, 92] * 2


def test_birth_weights_have_their_known_count(data):
    with open_source(data / "baby.csv") as source:
        request = Request("histogram", x="Birth Weight", edges=(50, 110, 115, 180))
        plot = public_plot(make_plot(source.relation(), request))
    assert plot.counts["counts"][1] == 117
    assert plot.figure.axes[0].get_xlabel() == "Birth Weight"


@pytest.mark.parametrize("engine", ["postgresql"])
def test_a_server_without_array_buckets_counts_the_same(relation_of, monkeypatch):
    values = np.arange(-70, 231) / 100
    scope = Scope(relation_of(pa.table({"x": values})).typed(), silent)
    monkeypatch.setattr(Scope, "dialect", replace(scope.dialect, searches_arrays=False))
    for edges in (Bins(-0.7, 2.3, 30).edges, np.array([0, 0.1, 0.5, 2])):
        index = index_among(scope, scope.number("x"), edges)
        counts = contingency(scope, [index], (len(edges) - 1,))
        np.testing.assert_array_equal(counts, np.histogram(values, edges)[0])
        assert "float8[]" not in scope.statements[-1].text()


def test_automatic_edges_are_few_and_span_the_range():
    random = np.random.default_rng(1)
    for _ in range(2000):
        whole, is_date = random.random(2) < 0.4
        low, span = 10 ** random.uniform(-6, 11 if is_date else 18, 2)
        low, high = np.round([low, low + span]) if whole else (low, low + span)
        rows = int(10 ** random.uniform(0, 9))
        quantity = Quantity("x", "date" if is_date else "number", whole)
        bulk = CentralRange(low, high, rows, (high - low) * random.random() ** 4)
        logarithmic = [logarithmic_edges(low, high, rows, whole)] if low else []
        for edges in (automatic_edges(bulk, quantity), *logarithmic):
            assert 2 <= len(edges) <= MOST_AUTOMATIC + 1, bulk
            assert edges[0] <= low <= high <= edges[-1], bulk
            assert (np.diff(edges) > 0).all()
