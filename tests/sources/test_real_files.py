"""Real exports give their known values with no options."""

from datetime import date, datetime

import pyarrow.compute as pc
import pytest

from fastmapdb.sources import open_source

NEWCASTLE = "uk-newcastle-invoices-2015-06.csv"
FINANCIALS = {
    "Profit": {"min": -40617.5, "max": 262200, "mean": 24133.8604, "missing": 0},
    "Discounts": {"min": 0, "missing": 0},
    "Discount Band": {"distinct": 4, "max": "None", "missing": 0},
    "Date": {"min": date(2013, 9, 1), "max": date(2014, 12, 1), "missing": 0},
}
KNOWN = {
    "house-votes-84.data": (435, {"column_1": {"min": "democrat", "max": "republican"}}),
    "iris.data": (150, {"column_1": {"min": 4.3, "max": 7.9}}),
    "baby.csv": (1174, {"Birth Weight": {"missing": 0}}),
    "penguins-raw.csv": (344, {"Date Egg": {"min": date(2007, 11, 9)}, "Sex": {"distinct": 2}}),
    "titanic.csv": (891, {"Age": {"missing": 177}}),
    "financials-accounting.csv": (700, FINANCIALS),
    "financial-sample.xlsx": (700, FINANCIALS),
    "superstore-semicolon.csv": (
        9994,
        {
            "Sales": {"min": 0.444, "max": 22638.48, "mean": 229.8580, "missing": 0},
            "Order Date": {"min": date(2017, 1, 3), "max": date(2020, 12, 30), "missing": 0},
        },
    ),
    NEWCASTLE: (
        6677,
        {
            "Total": {"min": -16593.68, "max": 6324460, "mean": 6876.1845, "missing": 0},
            "Paid Date": {"min": date(2015, 6, 1), "max": date(2015, 6, 30), "missing": 0},
        },
    ),
    "febrl-dataset1.csv": (1000, {"rec_id": {"distinct": 1000}}),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_real_file_gives_its_known_values(data, name):
    rows, known = KNOWN[name]
    with open_source(data / name) as source:
        relation = source.relation()
        profiles = relation.profile(list(known))
    for column, figures in known.items():
        assert profiles[column].rows == rows
        for figure, value in figures.items():
            expected = pytest.approx(value, abs=5e-5) if isinstance(value, float) else value
            assert getattr(profiles[column], figure) == expected, (column, figure)
    about_columns = [warning for warning in relation.warnings if warning.startswith("Column")]
    assert len(about_columns) == (name == "financials-accounting.csv")
    assert all('"Date"' in warning and "--date-order" in warning for warning in about_columns)


def test_the_accounting_export_equals_its_workbook(data):
    with (
        open_source(data / "financials-accounting.csv") as text,
        open_source(data / "financial-sample.xlsx") as workbook,
    ):
        written, exact = text.relation().read().table, workbook.relation().read().table
    assert written.column_names == exact.column_names
    for name in written.column_names:
        expected = exact[name].to_pylist()
        if isinstance(expected[0], int | float):
            expected = pytest.approx(expected, abs=0.0051)  # The export shows cents.
        assert written[name].to_pylist() == expected, name


def test_birth_weights_have_their_quartiles(data):
    with open_source(data / "baby.csv") as source:
        weights = source.relation().read().table["Birth Weight"]
    assert pc.quantile(weights, [0.25, 0.5, 0.75]).to_pylist() == [108, 120, 131]


def test_dates_stored_as_text_in_chinook_are_dates(data):
    with open_source(data / "Chinook_Sqlite.sqlite") as source:
        dates = source.relation("Invoice").profile()["InvoiceDate"]
    assert (dates.rows, dates.min, dates.max) == (412, datetime(2021, 1, 1), datetime(2025, 12, 22))
