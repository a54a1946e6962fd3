"""What is particular to SQLite, DuckDB and PostgreSQL, and stopping their queries."""

import _thread
import sqlite3
import threading
import traceback
from contextlib import closing
from datetime import UTC, datetime
from urllib.parse import urlsplit

import duckdb
import psycopg2
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.base.errors import Cancelled, SourceError
from fastmapdb.sources import open_source
from fastmapdb.spec import Filter
from tests.servers import execute_mysql

ENDLESS = "with recursive r(n) as (select 1 union all select 1 from r) select sum(n) as n from r"


def in_postgresql(url, script):
    with closing(psycopg2.connect(url)) as connection, connection:
        connection.cursor().execute(script)


def sqlite_file(tmp_path, script):
    with closing(sqlite3.connect(tmp_path / "a?b#.db")) as connection:
        connection.executescript(script)
    return tmp_path / "a?b#.db"


@pytest.mark.parametrize("backend", ["sqlite", "duckdb", "postgresql", "mysql"])
@pytest.mark.parametrize("method", ["read", "profile"])
@pytest.mark.parametrize("stop", [Cancelled, KeyboardInterrupt])
def test_a_running_query_reports_progress_and_stops(stored, backend, method, stop):
    threads = []

    def progress(stage, done, total):
        threads.append(threading.current_thread())
        if len(threads) == 6:
            if stop is Cancelled:
                raise Cancelled
            _thread.interrupt_main()

    query = ENDLESS
    if backend == "mysql":  # It limits recursion.
        query = f"select sum(t0.a) as n from {', '.join(f't as t{n}' for n in range(12))}"
    with open_source(stored(backend, pa.table({"a": range(10)}))) as source:
        with pytest.raises(stop):
            getattr(source.relation(query=query, progress=progress), method)(progress=progress)
        assert set(threads) == {threading.main_thread()}
        assert "fastmapdb-query" not in [thread.name for thread in threading.enumerate()]
        assert source.relation().count() == 10


def test_a_missing_file_is_not_created(tmp_path):
    with pytest.raises(SourceError, match="There is no file"):
        open_source(tmp_path / "absent.sqlite")
    assert not list(tmp_path.iterdir())


def test_chinook_has_dates_and_keys(data):
    with open_source(data / "Chinook_Sqlite.sqlite") as source:
        with pytest.raises(SourceError, match="--table"):
            source.relation()
        invoice = source.relation("invoice")
        profiles = invoice.profile()
    assert [column.name for column in invoice.columns if column.key] == ["InvoiceId", "CustomerId"]
    assert profiles["InvoiceDate"].max == datetime(2025, 12, 22)
    assert profiles["Total"].mean == pytest.approx(5.651942)


def test_sqlite_numbers_mixed_with_text_warn_and_keep_the_text(tmp_path):
    script = "create table t(a real); insert into t values (0.1 + 0.2), ('ask'), (3), ('tbc')"
    with open_source(sqlite_file(tmp_path, script)) as source:
        relation = source.relation()
        rows = relation.read()
    assert '2 cells are not a number, such as "ask" in row 2' in relation.warnings[0]
    assert rows.table["a"].to_pylist() == [0.1 + 0.2, None, 3, None]
    assert rows.unparsed["a"].to_pylist() == [None, "ask", None, "tbc"]


def test_sqlite_mostly_text_with_some_numbers_warns(tmp_path):
    script = "create table t(a); insert into t values ('x'), ('y'), (3), ('z')"
    with open_source(sqlite_file(tmp_path, script)) as source:
        relation = source.relation()
        assert relation.read().table["a"].to_pylist() == ["x", "y", "3", "z"]
    assert "1 number" in relation.warnings[0]


@pytest.mark.parametrize("backend", ["sqlite", "duckdb", "postgresql", "mysql"])
def test_indexes_and_collations_change_nothing(request, tmp_path, backend):
    collation = {"postgresql": '"und-x-icu"', "mysql": "utf8mb4_general_ci"}.get(backend, "nocase")
    script = f"""create table t(a int, s text collate {collation}); create index i on t(a);
        insert into t values (3, 'b'), (1, 'B'), (2, 'a')"""
    if backend == "sqlite":
        place = sqlite_file(tmp_path, script)
    elif backend == "duckdb":
        with duckdb.connect(place := tmp_path / "main.duckdb") as connection:
            connection.execute(script)
    elif backend == "mysql":
        execute_mysql(place := request.getfixturevalue("mysql_url"), script)
    else:
        in_postgresql(place := request.getfixturevalue("postgres_url"), script)
    with open_source(place) as source:
        relation = source.relation()
        assert relation.read(["a"], [Filter("a", "between", (1, 3))]).table[0].to_pylist() == [
            3,
            1,
            2,
        ]
        assert relation.count([Filter("s", ">=", "a")]) == 2
        assert relation.profile()["s"].distinct == 3


def test_postgresql_types_keep_their_values(postgres_url):
    in_postgresql(
        postgres_url,
        """create type mood as enum ('sad', 'ok'); create domain year as int; create schema "o. s";
        create table "o. s".t as select 1234.56::money m, 'NaN'::numeric n, 'ok'::mood e,
            1999::year y, 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11'::uuid u, interval '1 day 1s' i,
            '2020-01-01 03:00+02'::timestamptz z, 'infinity'::date d, 'x'::char(3) c,
            9007199254740993::numeric(30) w, array[1] a, '{}'::json j, point(1, 2) p, 'b'::bytea b;
        create materialized view v as select 1 as one""",
    )
    with open_source(postgres_url) as source:
        listed = [(relation.name, relation.kind) for relation in source.relations()]
        assert listed == [("v", "materialised view"), ("o. s.t", "table")]
        assert source.relation("public.v").count() == 1
        relation = source.relation("t")
        row = relation.read().table.to_pylist()[0]
        assert [name for name, profile in relation.profile().items() if profile.missing] == [
            "n",
            "d",
        ]
    types = "money number text integer text number date date text integer other other other other"
    assert [column.type for column in relation.columns] == types.split()
    assert [row[name] for name in "meyidcw"] == [1234.56, "ok", 1999, 86401, None, "x", 2**53 + 1]
    assert row["z"] == datetime(2020, 1, 1, 1, tzinfo=UTC)


def test_postgresql_functions_cannot_write(postgres_url):
    in_postgresql(postgres_url, "create sequence s")
    with open_source(postgres_url) as source:
        relation = source.relation(query="select nextval('s')")
        for method in (relation.read, relation.profile):
            with pytest.raises(SourceError, match="read-only transaction"):
                method()


@pytest.mark.parametrize("password", ["s3cret", "s3c@ret/x#y", "s3c%zzret", "s3c%40ret"])
def test_a_password_reaches_no_message(postgres_url, password):
    host = urlsplit(postgres_url).netloc.rpartition("@")[2]
    url = f"postgresql://postgres:{password}@{host}"
    with pytest.raises(SourceError, match="does not exist") as caught:
        open_source(f"{url}/absent")
    assert "s3c" not in "".join(traceback.format_exception(caught.value))
    with open_source(url + urlsplit(postgres_url).path) as source:
        assert "s3c" not in source.url + repr(source)


@pytest.mark.parametrize("backend", ["sqlite", "postgresql"])
def test_awkward_names_and_values_project(stored, backend):
    names = ["Order", "a. b", "50%", 'say "hi"', "count"]
    cells = [["O'Neil", "5%", "a_b", "axb"] * 3, *([i % n for i in range(12)] for n in range(2, 6))]
    place = stored(backend, pa.table(cells, names), 'say "hi" 50%')
    for op, value in (("=", "O'Neil"), ("contains", "%"), ("contains", "_")):
        spec = {"filters": [{"column": "Order", "op": op, "value": value}]}
        assert len(fastmapdb.project(place, 'say "hi" 50%', spec).coordinates) == 3
    assert fastmapdb.project(place).rows.table.column_names == names


def test_sqlite_blobs_and_json_are_unusable_beside_usable_columns(tmp_path):
    script = """create table t(n int, d date, j json, b blob); create view v as select * from t;
        insert into t values (1, '2020-01-02', '{}', x'00'), (5, '2021-03-04', '[]', null)"""
    with open_source(place := sqlite_file(tmp_path, script)) as source:
        assert [column.type for column in source.relation("t").columns] == [
            "integer",
            "date",
            "other",
            "other",
        ]
    assert len(fastmapdb.project(place, "v").coordinates) == 2


def test_sqlite_text_that_is_not_utf8_is_spelt_out(tmp_path):
    cells = {b"caf\xe9": "caf\\xe9", "café".encode(): "café", b"a\0\xff": "a\0\\xff", None: None}
    cells[b""] = ""
    with closing(sqlite3.connect(tmp_path / "t.db")) as connection, connection:
        connection.execute("create table t (name text, fine text)")
        connection.executemany("insert into t values (cast(? as text), 'é')", zip(cells))
    with open_source(tmp_path / "t.db") as source:
        relation = source.relation()
        assert relation.read().table["name"].to_pylist() == list(cells.values())
        assert relation.profile()["name"].distinct == 4
    (warning,) = relation.warnings
    assert warning.startswith('Column "name" has 2 cells whose text is not UTF-8')


def test_sqlite_knows_primary_and_foreign_keys(tmp_path):
    script = "create table t (n integer primary key, parent references t (n), total real)"
    with open_source(sqlite_file(tmp_path, script)) as source:
        assert [column.key for column in source.relation().columns] == [True, True, False]
