from collections import Counter
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest

import fastmapdb

# Around a change of the clocks, the end of a month and the end of a year.
STARTS = datetime(2024, 3, 9, 20), datetime(2024, 10, 31, 12), datetime(2023, 12, 31, 12)
TIMES = [start + timedelta(minutes=30 * step) for start in STARTS for step in range(50)]
TIMES.append(datetime(2024, 3, 10, 6, 59, 59))


def on_clocks(zone):
    return [time.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)) for time in TIMES]


def test_hours_weekdays_and_months_are_those_of_the_zone_in_every_database(plotter):
    plot = plotter(pa.table({"t": pa.array([*TIMES, None], pa.timestamp("us", "UTC"))}))
    zone = "America/New_York"
    parts = {"hour": lambda t: t.hour, "weekday": datetime.weekday, "month": lambda t: t.month - 1}
    for unit, part in parts.items():
        counts = plot("circular", x="t", unit=unit, time_zone=zone).counts
        assert +Counter(dict(enumerate(counts["counts"]))) == Counter(map(part, on_clocks(zone)))
        assert counts["missing"] == 1
    zone = "Asia/Kolkata"
    for unit, form in (("day", "%Y-%m-%d"), ("month", "%Y-%m-01")):
        counts = plot("line", x="t", unit=unit, time_zone=zone).counts
        wanted = Counter(time.strftime(form) for time in on_clocks(zone))
        assert +Counter(dict(zip(counts["x"], counts["counts"], strict=True))) == wanted


def test_times_without_a_zone_are_taken_as_utc_and_far_ones_do_no_harm():
    table = pa.table(
        {"t": [datetime(2024, 7, 1, 12), datetime(1, 1, 2), datetime(9999, 12, 31, 23)]}
    )
    hours = fastmapdb.plot("circular", table, x="t", time_zone="Europe/Berlin")
    assert hours.counts["counts"][14] == 1 and hours.counts["used"] == 3
    assert "t by hour of day (Europe/Berlin)" in [text.get_text() for text in hours.figure.texts]
    months = fastmapdb.plot("circular", table, x="t", unit="month", time_zone="Europe/Berlin")
    assert [at for at, rows in enumerate(months.counts["counts"]) if rows] == [0, 6, 11]


@pytest.mark.parametrize(
    ("x", "zone", "words"),
    [
        ("t", "new york", 'Did you mean "America/New_York"'),
        ("t", "+25", "such as Europe/London"),
        ("day", "UTC", "no dates with times"),
        ("n", "UTC", "no dates with times"),
    ],
)
def test_a_wrong_zone_or_column_is_refused(x, zone, words):
    table = pa.table({"t": TIMES[:1], "day": [TIMES[0].date()], "n": [1]})
    with pytest.raises(fastmapdb.FastMapDBError, match=words):
        fastmapdb.plot("circular", table, x=x, time_zone=zone)
