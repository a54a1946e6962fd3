from collections import Counter
from datetime import UTC, date, datetime, timedelta

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from fastmapdb.base.errors import DataError, SpecError

STARTS = {
    "day": lambda day: day,
    "week": lambda day: date.fromisocalendar(*day.isocalendar()[:2], 1),
    "month": lambda day: day.replace(day=1),
    "year": lambda day: day.replace(month=1, day=1),
}


def test_dates_fall_in_the_calendars_periods(plotter):
    moments = [
        datetime(1968, 12, 30) + timedelta(hours=60 * i, seconds=-(i % 3)) for i in range(240)
    ]
    columns = {
        "moment": moments,
        "zoned": [moment.replace(tzinfo=UTC) for moment in moments],
        "day": [moment.date() for moment in moments],
        "monthly": [date(2024, 1 + i % 12, 1) for i in range(240)],
        "ages": [date(1900 + i, 1, 1) for i in range(240)],
    }
    plot = plotter(pa.table(columns))
    for unit, start in STARTS.items():
        expected = Counter(start(moment.date()).isoformat() for moment in moments)
        for name in ("moment", "zoned", "day"):
            line = plot("line", x=name, unit=unit).counts
            assert Counter(dict(zip(line["x"], line["values"], strict=True))) == expected
    units = [plot("line", x=name).counts["unit"] for name in ("day", "monthly", "ages")]
    assert units == ["week", "month", "year"]

    zoomed = plot("line", x="day", x_range=("1969-03-01", "1969-03-31")).counts
    inside = sum((moment.year, moment.month) == (1969, 3) for moment in moments)
    assert (zoomed["used"], zoomed["outside"]) == (inside, 240 - inside)
    empty = plot("line", x="day", x_range=("2000-01-01", "2001-01-01"))
    assert (empty.counts["x"], empty.counts["outside"]) == ([], 240)
    empty.figure.canvas.draw()
    with pytest.raises(DataError, match="longer unit"):
        plot("line", x="ages", unit="day")
    with pytest.raises(SpecError, match="circular"):
        plot("line", x="day", unit="weekday")


def test_numbers_get_a_point_for_each_value_or_bin(plotter):
    x, y = np.random.default_rng(0).normal(size=(2, 400))
    side, few = np.arange(400) % 2, np.array([1, 2, 4, 4] * 100)
    plot = plotter(pa.table({"x": x, "y": y, "side": side, "few": few, "id": np.arange(400)}))
    for aggregate in ("sum", "mean", "min", "max", "count"):
        line = plot("line", x="x", y="y", by="side", aggregate=aggregate, bins=25).counts
        for code, group in enumerate(line["groups"]):
            in_group = side == code
            expected = stats.binned_statistic(
                x[in_group], y[in_group], aggregate, line["edges"]
            ).statistic
            np.testing.assert_allclose(np.array(group["values"], float), expected)
    line = plot("line", x="few").counts
    assert (line["x"], line["values"]) == ([1, 2, 3, 4], [100, 100, 0, 200])
    even = plot("line", x="id")
    assert even.counts["values"] == [10] * 40
    assert even.rows_fetched == 42
    with pytest.raises(DataError, match="no dates"):
        plot("line", x="x", unit="month")
