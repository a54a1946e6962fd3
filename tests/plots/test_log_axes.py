import tomllib

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.spec import Spec

X, NOISE = np.exp(np.random.default_rng(0).normal(0, (2, 0.3), (400, 2))).T
Y = 3 * X**0.5 * NOISE
TABLE = pa.table({"x": [*X, 0, -1, None, 1], "y": [*Y, 1, 1, 1, -2]})
LOG = {"x": "x", "y": "y", "log_x": True, "log_y": True}


def test_log_axes_count_as_the_logarithms_would_in_every_database(plotter):
    plot = plotter(TABLE)
    counts = plot("scatter", **LOG, bins=7, regression=True).counts
    assert (counts["used"], counts["outside"], counts["missing"]) == (400, 3, 1)
    edges = [np.geomspace(values.min(), values.max(), 8) for values in (X, Y)]
    np.testing.assert_allclose([counts["x_edges"], counts["y_edges"]], edges)
    assert counts["counts"] == np.histogram2d(X, Y, edges)[0].tolist()
    fit = counts["regression"]
    wanted = np.polyfit(np.log10(X), np.log10(Y), 1)
    assert (fit["slope"], fit["intercept"]) == pytest.approx(wanted)
    hexagons = plot("hexbin", **LOG).counts
    logs = pa.table({"x": np.log10(X), "y": np.log10(Y)})
    plain = fastmapdb.plot("hexbin", logs, x="x", y="y").counts
    assert hexagons["counts"] == plain["counts"]
    np.testing.assert_allclose(np.log10(hexagons["x"]), plain["x"], atol=1e-9)


@pytest.mark.parametrize("kind", ["scatter", "hexbin", "contour"])
def test_a_log_axis_is_drawn_over_the_positive_part_of_a_range(kind):
    made = fastmapdb.plot(kind, TABLE, x="x", y="y", log_x=True, x_range=(-5, 10))
    axes = made.figure.axes[0]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "linear")
    assert axes.get_xlim() == pytest.approx((X.min(), 10))
    assert made.counts["used"] == sum(X <= 10) + 1


def test_what_cannot_go_on_a_log_axis_is_refused_and_a_constant_is_not():
    table = pa.table({"x": [-1.0, 0.0], "y": [2, 2], "day": np.array([1, 2], "M8[D]")})
    for x, words in (("x", "no value above 0"), ("day", "holds dates")):
        with pytest.raises(fastmapdb.FastMapDBError, match=words):
            fastmapdb.plot("hexbin", table, x=x, y="y", log_x=True)
    assert fastmapdb.plot("hexbin", table, x="x", y="y", log_y=True).counts["counts"] == [1, 1]


def test_only_the_new_options_make_a_spec_version_2():
    plots = {
        'kind = "histogram"\nlog_x = true': 1,
        'kind = "scatter"\nlog_x = true': 2,
        'kind = "bar"\nbars = "horizontal"': 2,
        'kind = "circular"\ntime_zone = "Asia/Tokyo"': 2,
    }
    for plot, version in plots.items():
        spec = Spec.from_dict({"plot": tomllib.loads(plot)})
        saved = tomllib.loads(spec.to_toml())
        assert saved["version"] == version and Spec.from_dict(saved) == spec
