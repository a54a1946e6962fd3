"""Rules pick out their rows, read in the table's own words, and run as filters and as SQL."""

import datetime
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.analysis.rules import rule_for
from fastmapdb.api.result import projection_of
from fastmapdb.base.errors import DataError
from fastmapdb.sources.opening import open_source

ROWS = np.arange(240)
FIRST = ROWS % 3 == 0
NOISE = np.random.default_rng(0).normal(size=len(ROWS)).round(3)
DAYS = np.datetime64("2024-06-01") + ROWS * 2
AFTER_MARCH = np.datetime64("2025-04-01") <= DAYS
AWKWARD = 'it\'s a \\ "50%" ${x} -- ?'


def either(first, second):
    return np.where(FIRST, first, second)


def ruled(source, members, **attributes):
    spec = {"attributes": attributes} if attributes else None
    return rule_for(projection_of(fastmapdb.project(source, spec=spec)), members)


@pytest.mark.parametrize(
    ("values", "members", "settings", "words"),
    [
        (either(1021.37 + ROWS, 987.11 - ROWS), FIRST, {}, "it 1,000 or more"),
        (either(-0.262, -0.238) + NOISE / 500, FIRST, {}, "it under −0.25"),
        (ROWS / 2 + 0.25, (ROWS >= 60) & (ROWS < 90), {}, "it 30 to 45"),
        (1900 + ROWS, ROWS >= 100, {"kind": "numeric"}, "it 2000 or more"),
        (either(2, ROWS % 2 * 2 + 1), FIRST, {}, "it 2"),
        (either(2**60 + 1200, 2**60 + ROWS), FIRST, {}, "it 1,152,921,504,606,848,000 or more"),
        ([f"${value:,}.50" for value in either(1600 + ROWS, 1400 - ROWS)], FIRST, {},
         "it $1,500 or more"),
        (ROWS * 360.0, ROWS < 95, {"period": 86_400}, "it before 09:30"),
        (DAYS, AFTER_MARCH, {}, "it after March 2025"),
        (DAYS, np.datetime64("2025-01-01") > DAYS, {}, "it before 2025"),
        (DAYS, DAYS.astype("M8[M]") == np.datetime64("2024-11"), {}, "it in November 2024"),
        (FIRST, FIRST, {}, "it"),
        (either("No", "Yes"), FIRST, {}, "not it"),
        (either(1, 0), FIRST, {}, "it"),
        (either(np.nan, NOISE), FIRST, {}, "it missing"),
        (either(NOISE, np.nan), FIRST, {}, "it known"),
        (np.array(list("abcdef"))[ROWS % 6], FIRST, {}, "it a or d"),
        (np.array(list("abcdef"))[ROWS % 6], ROWS % 6 > 0, {}, "it not a"),
    ],
)  # fmt: skip
def test_each_kind_reads_in_its_own_units(values, members, settings, words):
    rule = ruled(pa.table({"noise": NOISE, "it": values}), members, noise={}, it=settings)
    assert (rule.words, rule.precision, rule.recall) == (words, 1, 1)


def test_three_conditions_are_found_among_noise():
    random = np.random.default_rng(1)
    columns = {f"x{place}": random.uniform(0, 100, 20_000) for place in range(6)}
    members = (columns["x1"] > 70) & (columns["x3"] < 50) & (abs(columns["x4"] - 50) < 30)
    rule = ruled(pa.table(columns), members)
    assert rule.words == "x1 70 or more, x3 under 50, x4 20 to 80"


def test_a_name_shortens_a_long_list_and_owns_up_to_a_poor_fit():
    towns = np.array([f"Great {letter}ford" for letter in "ABCCDEFGHI"])[ROWS % 10]
    rule = ruled(pa.table({"town": towns, "open": FIRST}), (ROWS % 10 < 4) & ~FIRST)
    assert rule.words == "town Great Aford, Great Bford or Great Cford; not open"
    assert rule.names[-1].words == "town Great Cford or 2 others, not open"
    rule = ruled(pa.table({"open": ROWS < 20}), (ROWS < 20) | (ROWS % 10 == 0))
    assert rule.names[-1].words == "partly open"


def test_a_name_has_the_shortest_list_that_fits_nearly_as_well():
    rows = np.arange(3000)
    fuels = np.array(["petrol"] * 78 + ["hybrid", "gas", "steam"] + ["diesel"] * 19)[rows % 100]
    rule = ruled(pa.table({"fuel": fuels}), np.isin(fuels, ["petrol", "hybrid", "gas"]))
    assert rule.precision == 1 and rule.names[0].words == "fuel petrol"
    cabins = pa.array([f"C{row % 30}" if row < 900 else None for row in rows])
    rule = ruled(pa.table({"cabin": cabins}), (rows < 900) & (rows % 30 > 0))
    assert (rule.words, rule.names[0].words) == ("cabin not C0", "cabin known")


def test_every_row_and_no_row():
    table = pa.table({"noise": NOISE})
    everything = ruled(table, ROWS >= 0)
    assert (everything.filters, everything.sql, everything.precision) == ((), "1 = 1", 1)
    with pytest.raises(DataError, match="No row is selected"):
        ruled(table, ROWS < 0)


def with_gaps(values):
    return pa.array(values, mask=ROWS % 11 == 0)


MOMENTS = np.datetime64("2025-03-29T00:10", "us") + ROWS * np.timedelta64(30, "m")
MIDDLE = (ROWS >= 96) & (ROWS < 192)
# Each column, and the rows to describe by it.
CASES = {
    "odd 'name": (with_gaps(either(AWKWARD, np.where(ROWS % 2, "b", "c"))), FIRST),
    "not listed": (with_gaps(np.array(["a", "A", "c", "d", "e", "f"])[ROWS % 6]), ROWS % 6 > 0),
    "not finite": (np.where(ROWS % 7 == 0, np.inf, ROWS / 8 - 20), ROWS > 100),
    "single": ((ROWS % 6 / 10).astype(np.float32), ROWS % 6 > 2),
    "gaps": (with_gaps(NOISE), ROWS % 11 == 0),
    "flag": (with_gaps(FIRST), ~FIRST),
    "day": (with_gaps(DAYS), AFTER_MARCH),
    "days": (MOMENTS, MIDDLE),
    "hours": (MOMENTS, (ROWS >= 100) & (ROWS < 130)),
    "zoned": (pa.array(MOMENTS, pa.timestamp("us", "UTC")), MIDDLE),
    "text price": (np.where(ROWS % 13, [f"${row * 9:,}.50" for row in ROWS], "n/a"), ROWS < 150),
    "text day": ([f"{day:%d/%m/%Y}" for day in DAYS.tolist()], AFTER_MARCH),
}


# Other files and frames go through DuckDB as these do.
@pytest.mark.parametrize(
    "backend",
    ["csv", "arrow", "sqlite", "duckdb", "postgresql", "mysql", "oracle", "spark"],
)
def test_sql_and_filters_select_the_measured_rows_on_every_engine(backend, stored):
    table = pa.table({name: values for name, (values, _) in CASES.items()})
    source = stored(backend, table)
    result = fastmapdb.project(source, spec={"attributes": {name: {} for name in CASES}})
    whole = projection_of(result.sample if backend == "spark" else result)
    with open_source(source) as opened:
        relation = opened.relation()
        for name, (_, members) in CASES.items():
            rule = rule_for(only(whole, name), members)
            passing = round(rule.recall * members.sum() / rule.precision)
            filters = fastmapdb.Spec.from_dict({"filters": rule.to_list()}).filters
            assert [test.column for test in filters] == [name]
            assert relation.count(filters) == passing, rule
            assert count_by_sql(backend, source, opened, rule.sql) == passing, rule.sql


def only(projection, name):
    """The projection with one attribute left in its distance."""
    model = projection.model
    kept = tuple(attribute for attribute in model.attributes if attribute.name == name)
    return replace(
        projection, model=replace(model, distance=replace(model.distance, attributes=kept))
    )


def count_by_sql(backend, source, opened, condition):
    table = opened.relations()[0].name
    query = f"SELECT count(*) AS n FROM {table} WHERE {condition}"
    if backend == "sqlite":  # By a connection that has none of our functions.
        with closing(sqlite3.connect(source)) as connection:
            return connection.execute(query).fetchone()[0]
    return opened.relation(query=query).read().table.column(0)[0].as_py()


@pytest.mark.parametrize(
    "written",
    [
        lambda row, day: f"{day.month}/{day.day}/{day.year}",
        lambda row, day: f"{day:%d-%b-%y}",
        lambda row, day: f"{day:%B} {day.day}, {day.year}",
        lambda row, day: (
            f"{datetime.datetime(2025, 3, 20) + datetime.timedelta(minutes=5 * row):%d.%m.%Y %H:%M}"
        ),
        lambda row, day: f"{row * 9},25 €" if row % 13 else "-",
        lambda row, day: f"({200 - row}.5)" if row < 200 else f"{row * 10:,}",
        lambda row, day: f"{row}%",
    ],
)
def test_sqlite_reads_typed_text_by_its_own_functions(stored, written):
    cells = [written(row, day) for row, day in enumerate(DAYS.tolist())]
    source = stored("sqlite", pa.table({"it": cells}))
    rule = ruled(source, AFTER_MARCH)
    assert rule.filters[0].op in (">", ">=")
    passing = round(rule.recall * AFTER_MARCH.sum() / rule.precision)
    with closing(sqlite3.connect(source)) as connection:
        assert (
            connection.execute(f"SELECT count(*) FROM t WHERE {rule.sql}").fetchone()[0] == passing
        )


def test_a_collation_that_ignores_case_does_not_widen_a_rule(tmp_path):
    with closing(sqlite3.connect(tmp_path / "s.sqlite")) as connection:
        connection.execute("CREATE TABLE t (it TEXT COLLATE NOCASE)")
        connection.executemany("INSERT INTO t VALUES (?)", zip(either("tin", "Tin").tolist()))
        connection.commit()
        rule = ruled(tmp_path / "s.sqlite", FIRST)
        assert connection.execute(f"SELECT count(*) FROM t WHERE {rule.sql}").fetchone() == (80,)
