import datetime

import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import gaussian_kde, iqr
from sklearn.neighbors import KernelDensity


def exact(values, bandwidth, grid):
    return gaussian_kde(values, bandwidth / np.std(values, ddof=1))(grid)


def test_curves_are_those_of_scipy_and_scikit_learn(plotter):
    random = np.random.default_rng(0)
    kind = random.choice(["a", "b"], 900)
    x = random.normal(1e6 + 4 * (kind == "a"), 1)
    plot = plotter(pa.table({"x": x, "kind": kind}))
    counts = plot("density", x="x", by="kind").counts
    for group in counts["groups"]:
        values = x[kind == group["label"]]
        rule = 0.9 * min(values.std(ddof=1), iqr(values) / 1.34) * len(values) ** -0.2
        assert group["bandwidth"] == pytest.approx(rule, rel=0.02)
        expected = exact(values, group["bandwidth"], counts["x"])
        np.testing.assert_allclose(group["density"], expected, atol=2e-4)
        assert group["rug"] == []
    assert np.trapezoid(counts["density"], counts["x"]) == pytest.approx(1, abs=1e-3)
    boxcar = plot("density", x="x", kernel="boxcar", bandwidth=0.5).counts
    peer = KernelDensity(kernel="tophat", bandwidth=0.5).fit(x[:, None])
    expected = np.exp(peer.score_samples(np.array(boxcar["x"])[:, None]))
    np.testing.assert_allclose(boxcar["density"], expected, atol=5e-3)
    zoomed = plot("density", x="x", bandwidth=0.3, x_range=(1e6, 1e6 + 1)).counts
    np.testing.assert_allclose(zoomed["density"], exact(x, 0.3, zoomed["x"]), atol=2e-4)
    seen = np.sort(x[(x >= 1e6) & (x <= 1e6 + 1)])
    assert zoomed["groups"][0]["rug"] == seen.tolist()
    assert (zoomed["used"], zoomed["outside"]) == (len(seen), 900 - len(seen))
    assert not any(plot("density", x="x", x_range=(0, 1)).counts["density"])
    assert "bandwidth was raised" in plot("density", x="x", bandwidth=1e-9).warnings[0]


def test_constants_dates_and_far_values_get_a_curve(plotter):
    days = [datetime.date(2024, 1, 1) + datetime.timedelta(day) for day in range(50)]
    far = [*np.linspace(0, 1, 48), 1e15, None]
    plot = plotter(pa.table({"same": [7.5] * 50, "day": days, "far": far}))
    same = plot("density", x="same").counts
    assert np.trapezoid(same["density"], same["x"]) == pytest.approx(1, abs=1e-3)
    dated = plot("density", x="day", bandwidth=2).counts
    assert max(dated["density"]) == pytest.approx(1 / 50, rel=1e-3)
    assert dated["groups"][0]["rug"][0] == "2024-01-01"
    counts = plot("density", x="far").counts
    assert (counts["used"], counts["outside"], counts["missing"]) == (48, 1, 1)
    assert counts["x"][-1] < 2
