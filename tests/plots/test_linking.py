"""Loaded rows fall in a plot's bins and classes as the database's do, and as NumPy says."""

from functools import partial

import numpy as np
import pyarrow as pa
import pytest
from matplotlib.figure import Figure

import fastmapdb
from fastmapdb.api.plot import count_plot
from fastmapdb.base.progress import silent
from fastmapdb.plots.figure import draw
from fastmapdb.plots.linking.links import link_of
from fastmapdb.plots.linking.overlay import draw_overlay
from fastmapdb.spec.plot_request import request_of

RANDOM, ROWS = np.random.default_rng(0), 6000
X, Y = RANDOM.normal(size=ROWS), RANDOM.normal(size=ROWS)
X[:3] = np.nan, np.inf, 1e6
WORDS = np.array([f"w{rank}" for rank in RANDOM.geometric(0.15, ROWS)])
TABLE = pa.table(
    {
        "x": X,
        "y": Y,
        "single": RANDOM.choice([0.1, 0.3, -0.0, 0.0], ROWS).astype(np.float32),
        "whole": RANDOM.integers(0, 6, ROWS),
        "word": pa.array(WORDS, mask=RANDOM.random(ROWS) < 0.05),
        "flag": Y > 0,
        "day": RANDOM.integers(19_000, 19_005, ROWS).astype("M8[D]"),
        "moment": pa.array(RANDOM.integers(0, 10**18, ROWS), pa.timestamp("ns", "Asia/Tokyo")),
    }
)
SOME = np.flatnonzero(RANDOM.random(ROWS) < 0.3)


def plotted(kind, **options):
    return count_plot(request_of(kind, options), TABLE, fastmapdb.Spec(), silent)


@pytest.mark.parametrize(
    "options",
    [{"x": "x", "by": by} for by in ("word", "flag", "day", "moment", "y", "single")]
    + [{"x": x} for x in ("day", "moment", "whole", "single")]
    + [{"x": "y", "x_range": (-0.33, 0.71)}, {"x": "y", "log_x": True}],
    ids=str,
)
def test_all_rows_give_the_histogram_itself(options):
    plot = plotted("histogram", **options)
    assert np.array_equal(link_of(plot, TABLE).counts, plot.aggregates.counts)


@pytest.mark.parametrize("aggregate", ["count", "sum", "mean", "min", "max"])
def test_all_rows_give_the_bars_themselves(aggregate):
    plot = plotted("bar", x="word", y="x", by="day", aggregate=aggregate)
    assert plot.aggregates.folded
    np.testing.assert_allclose(link_of(plot, TABLE).values, plot.aggregates.totals.values)


def test_all_rows_give_the_grid_itself():
    plot = plotted("scatter", x="moment", y="y", by="word", y_range=(-3, 2))
    assert np.array_equal(link_of(plot, TABLE).counts, plot.aggregates.grid.counts)


@pytest.mark.parametrize(
    "options",
    [
        {"x": "moment", "unit": "month", "time_zone": "America/Lima", "y": "x", "by": "flag"},
        {"x": "single", "aggregate": "max", "y": "y"},
        {"x": "whole", "x_range": (1, 3)},
        {"x": "y", "x_range": (-1, 1)},
    ],
    ids=str,
)
def test_all_rows_give_the_line_itself(options):
    plot = plotted("line", **options)
    np.testing.assert_allclose(link_of(plot, TABLE).values, plot.aggregates.points.totals.values)


@pytest.mark.parametrize("keep_missing", [False, True])
def test_all_rows_give_the_mosaic_itself(keep_missing):
    plot = plotted("mosaic", columns=["word", "x", "day"], by="flag", keep_missing=keep_missing)
    assert np.array_equal(link_of(plot, TABLE).counts, plot.aggregates.by_class)


def test_a_brush_takes_tiles_a_stretch_of_an_axis_or_a_rectangle():
    whole = TABLE["whole"].to_numpy()
    cases = [
        ("mosaic", {"columns": ["flag", "whole"]}, (0.9, 0.9), (0, 0.01), (Y > 0) & (whole == 0)),
        ("parallel", {"columns": ["whole", "y"]}, (0.1, 0.2), (0.5, 1), whole >= 3),
        ("heatmap", {"x": "whole", "y": "y", "by": "flag"}, (1, 1), (0, 9), (whole == 1) & (Y > 0)),
        ("line", {"x": "whole"}, (1.8, 1.9), (0, 0), whole == 2),
    ]
    for kind, options, x, y, wanted in cases:
        plot = plotted(kind, **options, **{"keep_order": True} if kind == "parallel" else {})
        assert np.array_equal(link_of(plot, TABLE).brushed(x, y), wanted), kind
        overlay = partial(draw_overlay, link_of(plot, TABLE, SOME), ROWS, ROWS)
        legend = draw(plot, Figure(), overlay=overlay).figure.legends[-1]
        assert legend.get_texts()[0].get_text() == f"Selected: {len(SOME):,} rows"


def test_some_rows_are_counted_as_numpy_counts_them():
    plot = plotted("histogram", x="y")
    wanted = np.histogram(Y[SOME], plot.aggregates.edges)[0]
    assert np.array_equal(link_of(plot, TABLE, SOME).counts[0], wanted)
    link = link_of(plotted("box", y="y", by="flag"), TABLE, SOME)
    box = link.boxes[link.groups.labels.index("true")]
    assert [box.q1, box.median, box.q3] == [*np.percentile(Y[SOME][Y[SOME] > 0], (25, 50, 75))]


def test_a_brush_takes_the_bars_of_whole_numbers_and_the_far_rows():
    brushed = link_of(plotted("histogram", x="whole"), TABLE).brushed((1.6, 3.4), (0, 0))
    assert np.array_equal(brushed, np.isin(TABLE["whole"], (2, 3)))
    brushed = link_of(plotted("histogram", x="x"), TABLE).brushed((99, 100), (0, 0))
    assert np.flatnonzero(brushed).tolist() == [2]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("histogram", {"x": "y", "density": True, "log_y": True}),
        ("bar", {"x": "word", "y": "moment"}),
        ("box", {"x": "y", "log_x": True}),
        ("scatter", {"x": "y", "y": "moment"}),
    ],
)
def test_the_overlay_has_a_legend_entry_and_owns_up_to_a_sample(kind, options):
    plot, figure = plotted(kind, by="flag", **options), Figure()
    sheet = draw(plot, figure, overlay=partial(draw_overlay, link_of(plot, TABLE), ROWS, 9000))
    assert figure.legends[-1].get_texts()[0].get_text() == "Selected: 6,000 rows"
    assert "a sample of 6,000 of 9,000" in sheet.notes[-1]
