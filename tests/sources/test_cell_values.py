"""Cells that look like one thing and are another: times, codes, lists and results of a lab."""

from datetime import date, datetime, time

import duckdb
import openpyxl
import pytest

import fastmapdb
from fastmapdb.base.errors import SpecError
from fastmapdb.sources import open_source

DAY = 86_400


@pytest.fixture
def read(tmp_path):
    """The column, the values and the warnings of a file with these cells."""

    def read_cells(cells, name="v", kind=None):
        path = tmp_path / "t.csv"
        lines = [f"n,{name}", *(f'{place},"{cell}"' for place, cell in enumerate(cells))]
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        with open_source(path) as source:
            relation = source.relation(kinds={name: kind} if kind else None)
            values = relation.read().table[name].to_pylist()
            return relation.columns[1], values, " ".join(relation.warnings)

    return read_cells


def test_a_serial_is_a_date_only_near_the_other_dates(read):
    amounts = [12500, 71000, 18250, 33000, 64100, 27400, 52000, 15900]
    column, values, _ = read([*amounts[:4], "2023-06-30", *amounts[4:]])
    assert (column.type, values) == ("integer", [*amounts[:4], None, *amounts[4:]])
    _, values, _ = read(["2023-06-30", 45108, "2023-07-02"])
    assert values == [date(2023, 6, 30), date(2023, 7, 1), date(2023, 7, 2)]


def test_times_of_day_wrap_at_midnight_and_durations_do_not(read):
    column, values, _ = read(["23:50", "0:10", "1:05 PM"])
    assert (column.declaration.period, values) == (DAY, [85_800, 600, 47_100])
    assert read(["23:50:00", "26:10:00"])[0].declaration.period is None
    assert read(["01:50:00", "02:10:00"], "duration")[0].declaration.period is None


def test_dotted_times_that_could_be_dates_are_warned_of(read):
    cells = [f"0{hour}.1{hour % 3}.{hour * 6:02}" for hour in range(1, 10)]
    column, values, warning = read(cells)
    assert (column.type, values[0]) == ("number", 4266)
    assert "could be a date or a time of day" in warning
    assert read(cells, kind="date")[0].type == read(cells, "Datum")[0].type == "date"


@pytest.mark.parametrize("copies", [1, 3000])  # The longer file is cast in bulk.
def test_times_on_a_program_s_first_day_are_times_of_day(read, copies):
    cells = ["1899-12-30 06:00:00", "1899-12-30 23:30:00"] * copies
    column, values, warning = read(cells)
    assert (column.declaration.period, values[:2], warning) == (DAY, [21_600, 84_600], "")
    assert read(cells, kind="numeric")[1] == values
    assert read(cells, kind="date")[1][0] == datetime(1899, 12, 30, 6)


def test_stored_times_wrap_and_plot_as_hours(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["n", "at", "parsed"])
    for hour in (0, 7, 7, 23):
        book.active.append([hour, time(hour, 30), datetime(1900, 1, 1, hour, 30)])
    book.save(tmp_path / "t.xlsx")
    with duckdb.connect(tmp_path / "t.duckdb") as database:
        database.execute("""create table t as select make_time(h, 30, 0) as "at"
            from unnest([0, 7, 7, 23]) hours(h)""")
    for file, name in (("t.xlsx", "at"), ("t.xlsx", "parsed"), ("t.duckdb", "at")):
        for options in ({}, {"period": 24}, {"unit": "hour"}):
            plot = fastmapdb.plot("circular", tmp_path / file, x=name, **options)
            counts = plot.counts["counts"]
            assert {hour: n for hour, n in enumerate(counts) if n} == {0: 1, 7: 2, 23: 1}
    with pytest.raises(SpecError, match="times of day, which have no month"):
        fastmapdb.plot("circular", tmp_path / "t.duckdb", x="at", unit="month")


def test_a_lab_s_markers_follow_the_rule_that_the_warning_states(read):
    _, values, warning = read(["12.5", "<0.5", "ND", ">200", "<LOD", "7"])
    assert values == [12.5, 0.25, None, 200, 0, 7]
    assert "4 cells like <5" in warning
    assert read(["<18", ">65", "<18"])[0].type == "text"


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [(["3E10", "1E02", "4E7"], [3e10, 100, 4e7]), (["1,4", "2", "1,2,5", "3"], [1.4, 2, None, 3])],
)
def test_codes_and_lists_stay_text_unless_numbers_are_asked_for(read, cells, numbers):
    _, values, warning = read(cells)
    assert values == cells
    assert 'set the kind to "numeric"' in warning
    assert read(cells, kind="numeric")[1] == numbers


def test_real_exponents_and_decimal_commas_stay_numbers(read):
    assert read(["1E+05", "2.5E3", "3e4"])[1:] == ([1e5, 2500, 3e4], "")
    assert read(["1,3", "2,2", "4,1", "7"])[1] == [1.3, 2.2, 4.1, 7]
