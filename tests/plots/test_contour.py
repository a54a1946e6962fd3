import numpy as np
import pyarrow as pa
import pytest


def test_contours_come_from_the_bins_and_enclose_their_shares(plotter):
    x, y = np.random.default_rng(0).multivariate_normal((0, 50), [[1, 6], [6, 100]], 2000).T
    plot = plotter(pa.table({"x": x, "y": y, "high": x > 0}))
    made = plot("contour", x="x", y="y", bins=60)
    np.testing.assert_array_equal(made.counts["counts"], np.histogram2d(x, y, 60)[0])
    assert made.counts["levels"] == sorted(made.counts["levels"])
    for share, area in zip(made.counts["shares"], made.figure.axes[0].collections, strict=True):
        inside = area.get_paths()[0].contains_points(np.c_[x, y])
        assert inside.mean() == pytest.approx(share, abs=0.05)

    groups = plot("contour", x="x", y="y", by="high", x_range=(0, 2)).counts["groups"]
    by_label = {
        group["label"].lower(): (np.sum(group["counts"]), len(group["levels"])) for group in groups
    }
    assert by_label == {"true": (sum((x > 0) & (x <= 2)), 2), "false": (0, 0)}
