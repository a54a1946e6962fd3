import datetime
import json

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.plots.kind import Candidate
from fastmapdb.plots.kinds import kind_named, scatter


def test_bins_turn_into_points_when_few_are_in_view(plotter, gaps, monkeypatch):
    monkeypatch.setattr(scatter, "MOST_POINTS", 200)
    random = np.random.default_rng(0)
    x, y = random.normal(size=(2, 600))
    whole, label = random.integers(0, 9, 600), np.where(np.arange(600) % 3, "a", "b")
    columns = {"x": [*x, None, np.inf], "y": [*y, 1, 1], "whole": [*whole, None, None]}
    plot = plotter(pa.table({**columns, "label": [*label, "a", "a"]}))

    binned = plot("scatter", x="x", y="y", by="label", bins=6, marginals=True)
    counts, edges = binned.counts, np.histogram2d(x, y, 6)[1:]
    assert (counts["used"], counts["missing"], counts["non_finite"]) == (600, *gaps(1, 1))
    assert counts["points"] is None and binned.rows_fetched < 80
    np.testing.assert_array_equal([counts["x_edges"], counts["y_edges"]], edges)
    for group in counts["groups"]:
        in_group = label == group["label"]
        np.testing.assert_array_equal(
            group["counts"], np.histogram2d(x[in_group], y[in_group], edges)[0]
        )
    opacity = binned.figure.axes[0].images[0].get_array()[..., 3].T
    np.testing.assert_array_equal(stats.rankdata(opacity), stats.rankdata(counts["counts"]))

    zoomed = plot("scatter", x="x", y="whole", x_range=(0, 1), y_range=(1.5, 6), jitter=True)
    in_group = (x >= 0) & (x <= 1) & (whole >= 2) & (whole <= 6)
    counts = zoomed.counts
    assert list(zip(*counts["points"].values(), strict=True)) == sorted(
        map(tuple, np.c_[x, whole][in_group])
    )
    assert (np.sum(counts["counts"]), counts["outside"]) == (in_group.sum(), 600 - in_group.sum())
    assert counts["y_edges"] == [1.5, 2.5, 3.5, 4.5, 5.5, 6.5]
    moved = zoomed.figure.axes[0].collections[0].get_offsets()[:, 1] - counts["points"]["y"]
    assert 0.1 < abs(moved).max() < 0.5


def test_the_regression_is_stable_at_a_large_offset(plotter):
    random = np.random.default_rng(1)
    x = random.integers(0, 1000, 200) / 8
    y = 3 * x + random.integers(0, 800, 200) / 8
    days = [datetime.date(2024, 1, 1) + datetime.timedelta(n) for n in range(200)]
    plot = plotter(pa.table({"x": x + 1e12, "y": y - 1e13, "day": days, "flat": [0.1] * 200}))
    fit, expected = plot("scatter", x="x", y="y", regression=True), stats.linregress(x, y)
    regression = fit.counts["regression"]
    assert (regression["slope"], regression["r"]) == pytest.approx(
        (expected.slope, expected.rvalue), 1e-12
    )
    assert regression["intercept"] == pytest.approx(
        expected.intercept - 1e13 - expected.slope * 1e12
    )

    dated = plot(
        "scatter", x="day", y="flat", regression=True, x_range=("2024-02-01", "2024-02-02")
    )
    assert dated.counts["points"]["x"] == ["2024-02-01", "2024-02-02"]
    assert (dated.counts["regression"]["slope"], dated.counts["regression"]["r"]) == (0, None)
    upright = plot("scatter", x="flat", y="y", regression=True)
    assert upright.counts["regression"] is None and "only one value" in upright.warnings[-1]


@pytest.mark.parametrize("engine", ["duckdb"])
@pytest.mark.parametrize("kind", ["scatter", "hexbin", "contour"])
def test_planes_draw_empty_views_and_constants_and_refuse_bad_requests(plotter, kind):
    none = pa.array([None] * 3, pa.float64())
    plot = plotter(pa.table({"x": [1.0, 2, 4], "huge": [1e18] * 3, "none": none, "t": list("abc")}))
    for options, used in (({"y": "x", "x_range": (8, 9)}, 0), ({"y": "huge"}, 3)):
        made = plot(kind, x="x", **options)
        made.figure.canvas.draw()
        counts = json.loads(json.dumps(made.counts, allow_nan=False))
        assert (np.sum(counts["counts"]), counts["outside"]) == (used, 3 - used)
    with pytest.raises(DataError, match="Nothing to plot"):
        plot(kind, x="x", y="none")
    with pytest.raises(DataError, match="holds text"):
        plot(kind, x="x", y="t")
    with pytest.raises(SpecError, match="at most 500"):
        plot(kind, x="x", y="x", bins=501)
    with pytest.raises(SpecError, match="must rise"):
        plot(kind, x="x", y="x", y_range=(2, 1))


def test_it_is_offered_for_two_quantities_and_a_class():
    offer = kind_named("scatter").offer
    a, b, few = (Candidate(name, "number", n) for name, n in (("a", 90), ("b", 90), ("few", 3)))
    request = offer([few, a, b])[1]
    assert (request.x, request.y, request.by) == ("a", "b", "few")
    assert offer([a, Candidate("c", "category", 3)]) is None
