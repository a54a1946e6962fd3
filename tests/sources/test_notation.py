"""Numbers, money and dates written as text, in every notation and every engine."""

import calendar
import subprocess
import sys
from datetime import UTC, date, datetime

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.base.errors import DataError
from fastmapdb.sources import open_source
from fastmapdb.sources.notations import dates, text_rules
from fastmapdb.sources.notations.rule import edited
from fastmapdb.sources.rows import Guess
from fastmapdb.sources.sql import text_typing
from fastmapdb.spec import Filter, SourceSpec

MINUS, NARROW = "\N{MINUS SIGN}", "\N{NARROW NO-BREAK SPACE}"
DAY = date(2024, 3, 14)


def at(hour, minute=0, *more, **zone):
    return datetime(2024, 3, 14, hour, minute, *more, **zone)


COLUMNS = {
    "commas": {"2,5": 2.5, "-1.234,5": -1234.5, "1.234": 1234, "1,5e3": 1500, ",5": 0.5},
    "points": {"1,234.5": 1234.5, "5,29,550.00": 529550, "1'234.25": 1234.25, "1.234": 1.234},
    "spaces": {"1 234,5": 1234.5, f"1{NARROW}234{NARROW}567": 1234567, "12\xa0345": 12345},
    "whole": {"1,234,567": 1234567, "(12)": -12, "7-": -7, f"{MINUS}3": -3, "+1,000": 1000},
    "percent": {"12.5%": 0.125, "-7 %": -0.07, "(3%)": -0.03, "1,000%": 10},
    "exponents": {f"{MINUS}1.5E{MINUS}3": -0.0015, "2e3": 2000},
    "dollars": {" $(4,533.75)": -4533.75, " $-  ": 0, "($5)": -5, "$3-": -3, "-$.5": -0.5, "-": 0},
    "euros": {"1.234,56 €": 1234.56, "€ -3": -3, "- €": 0, "(2,50 €)": -2.5, "4,00- €": -4},
    "codes": {"CHF 1'234.50": 1234.5, "-12 CHF": -12, "CHF-3": -3},
    "rupees": {"Rs.500": 500, "Rs. 1,00,000.50": 100000.5},
    "no_cents": {"12,- €": 12, "€ 1.200,--": 1200, "-3,- €": -3, "6,50 €": 6.5, "7,-": 7},
    "errors": {"1.5": 1.5, "#DIV/0!": None, "#VALUE!": None},
    "clock": {"08:15": 29700, "8:15 PM": 72900, "12:00:30 a.m.": 30, "12pm": 43200, "8h15": 29700},
    "dotted": {"08.19.34": 29974, "23.59.00": 86340, "9.00.01": 32401, "1時2分3秒": 3723},
    "spans": {
        "31:05:10": 111910,
        "-0:01:30.5": -90.5,
        "1 days 02:00:00": 93600,
        "1:02.5": 62.5,
        "1h 30m": 5400,
        "45 min": 2700,
        "PT1M5S": 65,
        "2 days, 1 hour": 176400,
    },
    "german": {"14. März 2024": DAY, "Donnerstag, 14. MÄRZ 2024": DAY, "14-Mrz-24": DAY},
    "spanish": {"14 de marzo de 2024": DAY, "1 ene. 2024": date(2024, 1, 1)},
    "russian": {"14 марта 2024 г.": DAY, "май 2024": date(2024, 5, 1)},
    "hungarian": {"2024. március 14.": DAY},
    "asian": {"2024年3月14日": DAY, "2024년 3월 14일 (목)": DAY, "2024年3月": date(2024, 3, 1)},
    "asian_times": {
        "2024年3月14日 14時30分": at(14, 30),
        "2024年3月14日(木)9時5分7秒": at(9, 5, 7),
        "2024年3月14日 午後0時": at(12),
        "2024년 3월 14일 오전 12시 5분": at(0, 5),
        "2024. 3. 14. 오후 2:30:15": at(14, 30, 15),
        "2024/3/14 下午 12:30": at(12, 30),
    },
    "oracle": {"14-MAR-24 02.30.05.250000 PM": at(14, 30, 5, 250_000), "14-MAR-24 09.00.00": at(9)},
    "access": {"12/30/1899 8:15:00": 29700, "30.12.1899 23:00:01": 82801},
    "offices": {"2.5": 2.5, ":": None, "..": None},
    "dmy": {"14/03/2024": DAY, "14.3.24": DAY, "1-2-99": date(1999, 2, 1), "45365": DAY},
    "mdy": {"3/14/2024": DAY, "02/01/24": date(2024, 2, 1), "2024-03-14": DAY},
    "ymd": {"99/03/31": date(1999, 3, 31), "24-03-14": DAY, "2024/3/14": DAY},
    "months": {"March 2024": date(2024, 3, 1), "2024-02": date(2024, 2, 1), "20240314": DAY},
    "names": dict.fromkeys(
        [
            "14-Mar-24",
            "14MAR2024",
            "March 14th, 2024",
            "Thu, 14 Mar 2024",
            "Thursday, Mar. 14 2024",
        ],
        DAY,
    ),
    "times": {
        "3/14/2024 9:05": at(9, 5),
        "3/14/2024 12:30 AM": at(0, 30),
        "3/14/24, 12:00:01 pm": at(12, 0, 1),
        f"Mar 14, 2024 1:02{NARROW}p.m.": at(13, 2),
        "2024-03-14 11:59:59,25 PM": at(23, 59, 59, 250_000),
        "45365.75": at(18),
        "3/14/2024": at(0),
    },
    "zones": dict.fromkeys(
        [
            *("14/03/2024 12:00 UTC", "2024-03-14T13:00+01:00", "14 Mar 2024 07:00:00 -0500"),
            *("14.03.2024 2:00 PM CEST", "2024-03-14 12:00Z", "14/03/2024 17:30 GMT+05:30"),
            "14/Mar/2024:13:00:00 +0100",
        ],
        at(12, tzinfo=UTC),
    ),
}


# Python's check is the same for every engine, and both checks lead to the same casts.
IN_PYTHON = pytest.param("checked in Python", marks=pytest.mark.only_on("csv", "postgresql"))


@pytest.fixture(params=[IN_PYTHON, "checked in SQL"])
def checking(request, monkeypatch):
    if request.param == "checked in SQL":
        monkeypatch.setattr(text_typing, "_SMALL_CELLS", 0)


def typed(options=None, **columns):
    with open_source(pa.table(columns), options or SourceSpec()) as source:
        relation = source.relation()
        return relation.read().table.to_pydict(), relation


@pytest.mark.parametrize(
    "backend", ["csv", "sqlite", "duckdb", "postgresql", "mysql", "oracle", "arrow", "spark"]
)
def test_every_notation_gives_its_values_in_every_engine(stored, backend, checking):
    def filled(cells):
        return (list(cells) * 210)[:210]

    table = pa.table({name: filled(cells) for name, cells in COLUMNS.items()})
    with open_source(stored(backend, table)) as source:
        relation = source.relation()
        assert relation.read().table.to_pydict() == {
            name: filled(cells.values()) for name, cells in COLUMNS.items()
        }
        assert relation.warnings == ()
        money = [column.name for column in relation.columns if column.type == "money"]
        assert money == ["dollars", "euros", "codes", "rupees", "no_cents"]
        assert relation.count([Filter("dollars", "<", "-4")]) == 70
        assert relation.count([Filter("times", "=", "2024-03-14")]) == 210
        assert relation.count([Filter("dmy", "=", "2024-03-14")]) == 158
        assert relation.profile()["euros"].max == 1234.56


@pytest.mark.on_spark
@pytest.mark.parametrize("backend", ["csv", "sqlite", "postgresql", "mysql", "oracle", "spark"])
def test_impossible_values_are_unparsed_and_fail_no_query(stored, backend, checking):
    days = ["31/04/2024", "29/02/2023", "29.2.1900", "30 Feb 2024", "Jun 31, 2024", "2023/2/29"]
    days += ["14/03/2024 24:30", "00/00/0000"]
    amounts = ["($5", "--5", "$1,23.4", "5)", "-$5-", "$", "1.2.3", "(-5)"]
    table = pa.table({"day": ["29/02/2000"] * 300 + days, "paid": ["$1.50"] * 300 + amounts})
    with open_source(stored(backend, table)) as source:
        relation = source.relation()
        rows = relation.read(filters=[Filter("day", "is-null"), Filter("paid", "is-null")])
    assert [cells.to_pylist() for cells in rows.unparsed.values()] == [days, amounts]
    assert '8 cells are not a date, such as "31/04/2024" in row 301' in relation.warnings[0]


@pytest.mark.parametrize(
    ("family", "layout"),
    [
        (dates.DAY_FIRST, "{d}/{m}/{y}"),
        (dates.MONTH_FIRST, "{m:02}-{d:02}-{y}"),
        (dates.DAY_FIRST, "{y}{m:02}{d:02}"),
        (dates.DAY_FIRST, "{y}.{m}.{d}"),
        (dates.DAY_FIRST, "{d} {name} {y}"),
        (dates.DAY_FIRST, "{name} {d}, {y}"),
    ],
)
def test_the_rules_accept_exactly_the_days_of_the_calendar(family, layout):
    for y, m, d in np.ndindex(8, 12, 32):
        y, m = (1900, 1996, 2000, 2010, 2012, 2023, 2024, 2100)[y], m + 1
        text = layout.format(y=y, m=m, d=d, name=date(y, m, 1).strftime("%B"))
        rule = family.rule_for(text)
        assert bool(rule) == (1 <= d <= calendar.monthrange(y, m)[1]), text
        assert not rule or edited(text.lower(), rule.edits) == date(y, m, d).isoformat()


def test_the_last_cell_can_decide_the_notation(checking):
    values, relation = typed(
        day=["01/02/2024"] * 500 + ["01/13/2024"],
        size=["1.234"] * 500 + ["2,5"],
        paid=["3"] * 500 + ["$4"],
        serial=["45365"] * 401 + ["14 Mar 2024"] * 100,
    )
    assert [cells[0] for cells in values.values()] == [date(2024, 1, 2), 1234, 3, DAY]
    assert relation.guesses == (Guess("date_order", "mdy", "day"), Guess("decimal", ",", "size"))
    assert relation.warnings == ()


@pytest.mark.parametrize(
    ("cell", "flag", "value", "options", "other"),
    [
        ("03/02/2024", "--date-order", date(2024, 2, 3), {"date_order": "mdy"}, date(2024, 3, 2)),
        ("1.234", "--decimal", 1.234, {"decimal": {"v": ","}}, 1234),
        ("1,234", "--decimal", 1234, {"decimal": {"*": ","}}, 1.234),
    ],
)
@pytest.mark.parametrize("backend", ["csv", "parquet", "sqlite", "arrow"])
def test_ambiguity_warns_until_an_option_settles_it(
    stored, backend, cell, flag, value, options, other
):
    place = stored(backend, pa.table({"id": [1, 2], "v": [cell, cell]}), "data")
    for query in (None, "select v from data"):
        with open_source(place) as source:
            relation = source.relation(query=query)
            (warning,) = relation.warnings
            assert warning.startswith(f'Column "v": "{cell}"')
            assert flag in warning
            assert relation.read().table["v"][0].as_py() == value
        with open_source(place, SourceSpec(**options)) as source:
            relation = source.relation(query=query)
            assert (relation.read().table["v"][0].as_py(), relation.warnings) == (other, ())


def test_an_undecided_column_follows_the_others_if_they_agree():
    values, relation = typed(a=["1.234"], b=["2,5"], c=["02/03/2024"], d=["02/13/2024"])
    assert (values["a"], values["c"], relation.warnings) == ([1234], [date(2024, 2, 3)], ())
    _, relation = typed(a=["1.234"], b=["2,5"], c=["2.5"], d=["02/03/2024"], e=["13.02.2024"])
    assert [warning[:10] for warning in relation.warnings] == ['Column "a"', 'Column "d"']


def test_clean_columns_of_a_large_file_vouch_for_others_and_obey_the_option(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("a;b\n" + "2.5;1,234\n" * 30_000)
    with open_source(path) as source:
        relation = source.relation()
        assert relation.head(1).table.to_pylist() == [{"a": 2.5, "b": 1234}]
    assert Guess("decimal", ".", "a") in relation.guesses
    assert relation.warnings == ()
    with open_source(path, SourceSpec(decimal=",")) as source:
        relation = source.relation()
        assert relation.head(1).table.to_pylist() == [{"a": "2.5", "b": 1.234}]
    assert "decimal mark" in relation.warnings[0]


def test_serials_alone_are_numbers_until_the_kind_says_date(stored):
    with open_source(stored("csv", pa.table({"Paid Date": [45365], "pay": [45365]}))) as source:
        (warning,) = source.relation().warnings
        assert warning.startswith('Column "Paid Date" is read as numbers')
        relation = source.relation(kinds={"Paid Date": "date"})
        assert relation.read().table.to_pylist() == [{"Paid Date": DAY, "pay": 45365}]
        assert relation.warnings == ()


def test_short_years_in_front_are_noticed():
    values, relation = typed(day=[f"24-03-{day}" for day in range(14, 20)])
    assert values["day"][0] == DAY
    assert "--date-order dmy" in relation.warnings[0]


def test_dates_in_both_orders_stay_text_with_a_warning():
    _, relation = typed(day=["13/01/2024"] * 3 + ["01/13/2024"] * 2)
    assert relation.columns[0].type == "text"
    assert "2 of its cells" in relation.warnings[0]


def test_several_currencies_warn():
    values, relation = typed(paid=["$5", "3", "7 €"])
    assert values["paid"] == [5, 3, 7]
    assert "mixes currencies, such as $ and €" in relation.warnings[0]


@pytest.mark.parametrize(
    "cells",
    [
        ["41_10_1", "41_10_2"],
        ["01067", "10115"],
        ["1.2.10", "1.3.11"],
        ["192.168.100.101", "192.168.100.102"],
        ["ABC 123", "XYZ 456"],
        ["555-1234", "(555) 123"],
        ["May", "June"],
        ["2010-11", "2011-12"],
        ["1-2", "3-4"],
    ],
)
def test_codes_that_resemble_values_stay_text(cells):
    values, relation = typed(v=cells)
    assert (values["v"], relation.warnings) == (cells, ())


@pytest.mark.parametrize("backend", ["csv", "sqlite", "arrow"])
def test_a_notation_for_an_unknown_column_is_refused(stored, backend):
    place = stored(backend, pa.table({"price": [1, 2]}))
    with (
        open_source(place, SourceSpec(decimal={"prise": ","})) as source,
        pytest.raises(DataError, match='Did you mean "price"'),
    ):
        source.relation()


def test_a_saved_model_reads_new_rows_in_its_own_notation(tmp_path):
    table = pa.table(
        {"day": ["02/03/2024", "02/13/2024", "05/20/2024"], "size": ["1.234", "2,5", "900"]}
    )
    result = fastmapdb.project(table)
    result.model.save(tmp_path / "model.json")
    model = fastmapdb.Model.load(tmp_path / "model.json")
    assert model.transform(table[:1]) == pytest.approx(result.coordinates[:1])
    placed = fastmapdb.project(table[:1], model=model)
    assert placed.rows.table.to_pylist() == [{"day": date(2024, 2, 3), "size": 1234}]
    assert placed.warnings == ()
    (tmp_path / "new.csv").write_text("day,size\n02/03/2024,1.234\n")
    arguments = ["project", "new.csv", "--model", "model.json", "-o", "placed.csv"]
    subprocess.run([sys.executable, "-m", "fastmapdb", *arguments], cwd=tmp_path, check=True)
    assert (tmp_path / "placed.csv").read_text().splitlines()[1].startswith("2024-02-03,1234,")


def test_every_pattern_is_short_enough_for_oracle():
    rules = [rule for family in text_rules.FAMILIES for rule in family.rules]
    assert max(len(f"^({p})$".encode()) for r in rules for p in (r.pattern, r.unless)) <= 512


def test_new_rows_in_another_notation_than_the_model_s_are_told_the_flag(tmp_path):
    old, new = tmp_path / "old.csv", tmp_path / "new.csv"
    old.write_text("a;b\n1,5;1\n2,25;7\n4;3\n")
    model = fastmapdb.project(old).model
    new.write_text("a,b\n1.5,1\n2.25,7\n219.582,3\n")
    with pytest.raises(fastmapdb.DataError, match=r'such as "1.5" in row 1.*--decimal "\."'):
        model.transform(new)
    new.write_text("a,b\n1.5,1\n2,7\n4,3\n")
    (warning,) = fastmapdb.project(new, model=model).warnings
    assert warning.endswith('pass --decimal ".".')
