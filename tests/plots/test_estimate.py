"""Estimates from a sample, on a scale at which 40,000 rows make a large table."""

import sqlite3
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest

from fastmapdb.base.errors import Cancelled
from fastmapdb.plots import estimate
from fastmapdb.plots.estimate import estimate_plot
from fastmapdb.plots.figure import figure_of
from fastmapdb.plots.plotting import make_plot
from fastmapdb.sources import open_source, preview_sample
from fastmapdb.spec import Filter
from fastmapdb.spec.plot_kinds import PLOTS
from fastmapdb.spec.plot_request import Request, request_of
from tests import servers
from tests.plots.test_every_kind import OPTIONS, rows

TOTAL = 40_000
HISTOGRAM = Request("histogram", x="a", bins=4)


@pytest.fixture(autouse=True)
def small_scale(monkeypatch):
    monkeypatch.setattr(estimate, "LARGE", TOTAL)
    monkeypatch.setattr(estimate, "PATIENCE_SECONDS", 100)
    monkeypatch.setattr(preview_sample, "_ROWS", 4000)
    monkeypatch.setattr(preview_sample, "_BLOCKS", 0)


@pytest.fixture
def sqlite_of(tmp_path):
    """`sqlite_of(*statements)`: a database in which `n` holds the numbers up to TOTAL."""

    def make(*statements):
        with closing(sqlite3.connect(tmp_path / "t.sqlite")) as database, database:
            database.execute("CREATE TABLE n (a)")
            database.executemany("INSERT INTO n VALUES (?)", zip(range(TOTAL)))
            for statement in statements:
                database.execute(statement)
        return open_source(tmp_path / "t.sqlite")

    return make


@pytest.mark.on_spark
@pytest.mark.parametrize(
    "backend", ["sqlite", "duckdb", "postgresql", "oracle", "parquet", "spark"]
)
def test_the_sample_is_spread_over_a_sorted_table(backend, stored, monkeypatch):
    total = 3_000_000 if backend in ("duckdb", "parquet") else 300_000  # For enough blocks.
    monkeypatch.setattr(preview_sample, "_ROWS", total // 10)
    with open_source(stored(backend, pa.table({"a": np.arange(total)}))) as source:
        request = Request("histogram", x="a", edges=(0, total / 2, total))
        plot = estimate_plot(source.relation(), total, request)
    counts = plot.counts
    assert counts["estimate"] == "a sample of about 1 row in 10"
    assert sum(counts["counts"]) == counts["used"] == plot.rows_fetched
    assert counts["used"] == pytest.approx(total / 10, rel=0.5)
    assert min(counts["counts"]) > counts["used"] / 4


@pytest.mark.parametrize("kind", PLOTS)
def test_every_kind_has_an_estimate_that_says_so(kind, monkeypatch):
    monkeypatch.setattr(preview_sample, "_ROWS", 50_000)
    with open_source(rows(500_000)) as source:
        plot = estimate_plot(source.relation(), 500_000, request_of(kind, OPTIONS[kind]))
    assert 1000 < plot.counts["used"] < 150_000
    words = " ".join(text.get_text() for text in figure_of(plot).texts)
    assert "ESTIMATE from a sample" in words and "in the sample, " in words


def test_dates_text_and_booleans_keep_their_meaning(relation_of):
    days = (19_000 + np.arange(2000) % 2).astype("M8[D]")
    table = pa.table({"day": days, "paid": np.arange(2000) % 4 == 0, "sum": ["$1,200.50"] * 2000})
    relation = relation_of(table)
    request = Request("line", x="day", y="sum", by="paid")
    counts = estimate_plot(relation, 10**9, request).counts  # Far fewer rows than were thought.
    assert counts.pop("estimate") == "the first 2,000 rows, which may not be typical"
    assert counts == make_plot(relation, request).counts


def test_a_view_and_a_query_give_their_first_rows(postgres_server):
    with servers.postgres_database(postgres_server) as url:
        servers.execute(url, f"CREATE VIEW v AS SELECT generate_series(1, {TOTAL}) AS a")
        with open_source(url) as source:
            for relation in (source.relation("v"), source.relation(query="SELECT a FROM v")):
                plot = estimate_plot(relation, TOTAL, HISTOGRAM, [Filter("a", ">", 10)])
                assert plot.estimate == "the first 4,000 rows, which may not be typical"
                assert plot.counts["edges"][::4] == [11, 4010]


def test_sqlite_tables_with_odd_rowids_or_none(sqlite_of):
    with sqlite_of(
        'CREATE TABLE "ga{p}s" (id INTEGER PRIMARY KEY, a)',
        'INSERT INTO "ga{p}s" SELECT a * 1000003 - 500, a FROM n',
        "CREATE TABLE far (id INTEGER PRIMARY KEY, a)",
        "INSERT INTO far SELECT a, a FROM n UNION ALL SELECT 1 << 62, 0",
        "CREATE TABLE keyed (a PRIMARY KEY) WITHOUT ROWID",
        "INSERT INTO keyed SELECT a FROM n",
    ) as source:
        gaps, far, keyed = (
            estimate_plot(source.relation(name), TOTAL, HISTOGRAM)
            for name in ("ga{p}s", "far", "keyed")
        )
    assert gaps.counts["counts"] == pytest.approx([1000] * 4, rel=0.05)
    assert far.estimate.startswith("the first") and keyed.estimate.startswith("the first")


def test_none_is_made_when_it_would_not_help(sqlite_of, monkeypatch):
    with sqlite_of() as source:
        relation = source.relation()
        assert estimate_plot(relation, TOTAL, HISTOGRAM, [Filter("a", ">", 20_000)])
        assert estimate_plot(relation, TOTAL - 1, HISTOGRAM) is None
        assert estimate_plot(relation, TOTAL, HISTOGRAM, [Filter("a", "<", 0)]) is None
        assert estimate_plot(relation, TOTAL, HISTOGRAM, [Filter("a", "<", 50)]) is None
        assert estimate_plot(relation, TOTAL, Request("histogram", x="absent")) is None
        monkeypatch.setattr(estimate, "PATIENCE_SECONDS", -1)
        assert estimate_plot(relation, TOTAL, HISTOGRAM) is None


def test_it_can_be_cancelled(sqlite_of):
    def cancel(*_):
        raise Cancelled

    with sqlite_of() as source, pytest.raises(Cancelled):
        estimate_plot(source.relation(), TOTAL, HISTOGRAM, progress=cancel)
