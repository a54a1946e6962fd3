import json

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from fastmapdb.base.errors import DataError, SpecError
from fastmapdb.plots.kinds.box.quartiles import OUTLIERS
from fastmapdb.plots.plotting import make_plot
from fastmapdb.sources import open_source
from fastmapdb.spec.plot_request import Request


def test_boxes_and_tests_agree_with_numpy_and_scipy(plotter):
    noise = np.round(np.random.default_rng(0).standard_t(2, 206) * 64) / 64
    three = np.array(["a"] * 101 + ["b"] * 62 + ["c"] * 43)
    values = noise + (three == "b")
    two = [None if label == "c" else label for label in three]
    scales = {"v": values, "far": values + 1e13, "huge": values * 1e100}
    plot = plotter(pa.table({**scales, "three": three, "two": two}))
    parts = [values[three == label] for label in "abc"]

    boxes = plot("box", x="v", by="three").counts
    for box, part in zip(boxes["groups"], parts, strict=True):
        q1, median, q3 = np.percentile(part, [25, 50, 75])
        low, high = q1 - 1.5 * (q3 - q1), q3 + 1.5 * (q3 - q1)
        inside = (part >= low) & (part <= high)
        assert [box[key] for key in ("count", "q1", "median", "q3")] == [len(part), q1, median, q3]
        assert (box["fence_low"], box["fence_high"]) == (low, high)
        assert (box["whisker_low"], box["whisker_high"]) == (min(part[inside]), max(part[inside]))
        assert box["outliers"] == sorted(part[~inside])
        assert box["mean"] == pytest.approx(part.mean())
    assert plot("box", x="three", y="v").counts == boxes

    for name in scales:
        test = plot("box", x=name, by="three").counts["test"]
        assert (test["name"], test["df"]) == ("One-way ANOVA", [2, 203])
        assert (test["statistic"], test["p"]) == pytest.approx(tuple(stats.f_oneway(*parts)))
    welch = stats.ttest_ind(*parts[:2], equal_var=False)
    test = plot("box", y="far", by="two").counts["test"]
    assert test["name"] == "Welch's t-test"
    assert (test["statistic"], test["p"], *test["df"]) == pytest.approx((*welch, welch.df))


def test_ties_constants_and_gaps_give_boxes_or_messages(plotter, gaps):
    columns = {
        "ties": [1.0, 1, 1, 1, 9],
        "same": [0.1] * 5,
        "gaps": [-1, 2, float("inf"), None, 4],
        "none": pa.array([None] * 5, pa.float64()),
        "k": list("aabbc"),
    }
    plot = plotter(pa.table(columns))
    [box] = plot("box", x="ties").counts["groups"]
    assert (box["q1"], box["median"], box["q3"], box["outliers"]) == (1, 1, 1, [9])
    same = plot("box", x="same", by="k").counts
    assert same["test"] is None
    assert [(group["q1"], group["outlier_count"]) for group in same["groups"]] == [(0.1, 0)] * 3
    logged = plot("box", y="gaps", by="k", log_y=True)
    counts = json.loads(json.dumps(logged.counts, allow_nan=False))
    assert [counts[key] for key in ("used", "missing", "non_finite", "outside")] == [
        2,
        *gaps(1, 1),
        1,
    ]
    assert [label.get_text() for label in logged.figure.axes[0].get_xticklabels()] == ["a", "c"]
    for name in ("none", "k"):
        with pytest.raises(DataError, match=f'"{name}"'):
            plot("box", x=name)
    with pytest.raises(SpecError, match="--x or --y"):
        plot("box", by="k")


def test_outliers_are_bounded_and_keep_the_farthest(plotter):
    values = np.concatenate([np.linspace(0, 1, 1500), np.arange(10.0, 410)])
    plot = plotter(pa.table({"v": values}))("box", x="v")
    [box] = plot.counts["groups"]
    assert box["outlier_count"] == 400
    assert box["outliers"][-OUTLIERS:] == values[-OUTLIERS:].tolist()
    assert box["outliers"][0] == 10
    assert plot.rows_fetched <= 2 * OUTLIERS + 8


def test_birth_weights_have_their_published_quartiles(data):
    with open_source(data / "baby.csv") as source:
        plot = make_plot(source.relation(), Request("box", x="Birth Weight"))
    [box] = plot.counts["groups"]
    keys = ("count", "q1", "median", "q3", "fence_low", "fence_high")
    assert [box[key] for key in keys] == [1174, 108, 120, 131, 73.5, 165.5]
