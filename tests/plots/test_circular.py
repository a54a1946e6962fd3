import datetime

import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import circmean, circvar

import fastmapdb
from fastmapdb.base.errors import DataError, SpecError


def as_in_scipy(counts, values, period, start=0):
    ends = {"low": start, "high": start + period}
    wrapped = (np.array(values) - start) % period + start
    assert counts["counts"] == np.histogram(wrapped, counts["edges"])[0].tolist()
    assert counts["mean_direction"] == pytest.approx(circmean(values, **ends))
    assert counts["resultant_length"] == pytest.approx(1 - circvar(values, **ends))


def test_angles_and_parts_of_dates_agree_with_scipy(plotter):
    random = np.random.default_rng(0)
    angle, kind = np.round(random.normal(-10, 150, 400)), random.choice(["a", "b"], 400)
    start, steps = datetime.datetime(1969, 6, 1), random.integers(0, 40_000, 400).tolist()
    moments = [start + datetime.timedelta(minutes=30 * step) for step in steps]
    days = [moment.date() for moment in moments]
    plot = plotter(pa.table({"angle": angle, "kind": kind, "moment": moments, "day": days}))
    as_in_scipy(plot("circular", x="angle", period=2.5, bins=7).counts, angle, 2.5)
    counts = plot("circular", x="angle", by="kind").counts
    for group in counts["groups"]:
        as_in_scipy(counts | group, angle[kind == group["label"]], 360)
    as_in_scipy(plot("circular", x="moment").counts, [step / 2 for step in steps], 24)
    for x in ("moment", "day"):
        as_in_scipy(plot("circular", x=x, unit="weekday").counts, [d.weekday() for d in days], 7)
        as_in_scipy(plot("circular", x=x, unit="month").counts, [d.month for d in days], 12, 1)
    with pytest.raises(DataError, match="no time of day"):
        plot("circular", x="day", unit="hour")
    with pytest.raises(SpecError, match="hour, weekday or month"):
        plot("circular", x="day", unit="year")


def test_values_wrap_around_the_circle(plotter, gaps):
    columns = {"hour": [23, 1, None], "bearing": [-10, np.inf, None], "even": [0, 120, 240]}
    plot = plotter(pa.table({**columns, "none": pa.nulls(3, pa.float64())}))
    assert plot("circular", x="hour", period=24).counts["mean_direction"] == 0
    bearing = plot("circular", x="bearing").counts
    assert bearing["edges"][bearing["counts"].index(1)] == 350
    assert (bearing["used"], bearing["missing"], bearing["non_finite"]) == (1, *gaps(1, 1))
    assert plot("circular", x="even").counts["mean_direction"] is None
    with pytest.raises(DataError, match="none"):
        plot("circular", x="none")


@pytest.mark.parametrize("engine", ["duckdb"])
def test_rays_point_outward_and_stay_in_the_frame(plotter):
    plot = plotter(pa.table({"x": [5] * 999 + [100, 200, 200]}))
    for rays in ("plain", "log", "normalised"):
        (axes,) = plot("circular", x="x", rays=rays).figure.axes
        radii = [np.hypot(*path.vertices.T) for path in axes.collections[0].get_paths()]
        assert [ray.min() for ray in radii] == pytest.approx([1, 1, 1])
        assert 1 < radii[1].max() < radii[2].max() < radii[0].max() < axes.get_xlim()[1]


def test_a_reference_line_is_a_labelled_spoke():
    lines = [("x", 6, "opening")]
    figure = fastmapdb.plot("circular", "demo", x="usual_hour", period=24, lines=lines).figure
    (label,) = (text for text in figure.axes[0].texts if text.get_text() == "opening")
    assert label.get_position()[0] > 1
    assert label.get_position()[1] == pytest.approx(0, abs=1e-9)
