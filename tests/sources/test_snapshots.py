"""One job sees one state of a database that is being written."""

import sqlite3
import threading
import time
from contextlib import closing

import psycopg2
import pytest

import fastmapdb
from fastmapdb.base.errors import Cancelled, SourceError
from fastmapdb.execution import runners
from fastmapdb.sources import Sample, open_source
from tests.servers import connect_mysql, execute

TABLE = "create table t as select i a, i % 7 b from generate_series(1, 100) i"
OURS = "from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()"


def value(url, query):
    with closing(psycopg2.connect(url)) as connection, connection.cursor() as cursor:
        cursor.execute(query)
        return cursor.fetchone()[0]


def sizes(relation):
    drawn = relation.read(sample=Sample(1000))
    return {relation.count(), relation.profile()["a"].rows, len(relation.read()), len(drawn)}


def cancel_in_a_while():
    deadline = time.monotonic() + 0.3

    def progress(*_):
        if time.monotonic() > deadline:
            raise Cancelled

    return progress


def test_postgresql_keeps_a_snapshot_through_failures_and_then_lets_go(postgres_url, driver):
    execute(postgres_url, TABLE)
    with open_source(postgres_url) as source:
        relation = source.relation()
        failing = source.relation(query="select 1 / (a - 50) from t")
        slow = source.relation(query="select a from t, pg_sleep(60)")
        with source.snapshot():
            assert relation.count() == 100
            execute(postgres_url, "delete from t where a > 90")
            with relation.snapshot():
                assert sizes(relation) == {100}
            for call in ("read", "profile"):
                with pytest.raises(SourceError, match="division by zero"):
                    getattr(failing, call)()
                with pytest.raises(Cancelled):
                    getattr(slow, call)(progress=cancel_in_a_while())
            assert sizes(relation) == {100}
        assert value(postgres_url, f"select count(*) {OURS} and state like 'idle in%'") == 0
        with source.snapshot():
            assert sizes(relation) == {90}


def test_a_truncation_waits_for_the_snapshot_without_blocking_it(postgres_url):
    execute(postgres_url, TABLE)
    emptying = threading.Thread(target=execute, args=(postgres_url, "truncate t"))
    with open_source(postgres_url) as source:
        with source.snapshot():
            relation = source.relation()
            emptying.start()
            while not value(postgres_url, f"select count(*) {OURS} and wait_event_type = 'Lock'"):
                assert emptying.is_alive()
            assert len(relation.read()) == 100
        emptying.join()
        assert relation.count() == 0


def test_a_snapshot_that_cannot_be_shared_is_read_on_its_own_connection(postgres_url):
    execute(postgres_url, TABLE)
    execute(postgres_url, "revoke all on function pg_export_snapshot from public")
    execute(postgres_url, "grant select on t to pg_monitor")
    with open_source(f"{postgres_url}?options=-crole%3Dpg_monitor") as source, source.snapshot():
        relation = source.relation()
        execute(postgres_url, "delete from t")
        assert sizes(relation) == {100}


def test_a_lost_snapshot_is_never_swapped_for_a_new_one(postgres_url):
    execute(postgres_url, TABLE)
    with open_source(postgres_url) as source:
        with source.snapshot():
            relation = source.relation()
            execute(postgres_url, f"select pg_terminate_backend(pid, 5000) {OURS}")
            for call in (relation.count, relation.read):
                with pytest.raises(SourceError, match="the connection was lost"):
                    call()
        assert relation.count() == 100


@pytest.fixture(params=["postgresql", "mysql", "sqlite"])
def written(request, tmp_path):
    """A source with the table t, and a function that runs a statement as another user."""
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres_url")
        connection = psycopg2.connect(url)
        connection.autocommit = True
    elif request.param == "mysql":
        connection = connect_mysql(url := request.getfixturevalue("mysql_url"))
    else:
        url = str(tmp_path / "t.sqlite")
        connection = sqlite3.connect(url, isolation_level=None)
        connection.execute("pragma journal_mode = wal")
    with closing(connection):
        run = connection.cursor().execute
        run("create table t (a integer, b integer, c integer)")
        run(f"insert into t values {', '.join(f'({n}, {n % 7}, {n % 5})' for n in range(100))}")
        yield url, run


@pytest.mark.parametrize("job", ["project", "plot", "rank"])
def test_a_job_s_result_is_that_of_one_moment(written, job):
    url, run = written
    call = {
        "project": lambda **more: fastmapdb.project(
            url, spec={"sample": 50}, **more
        ).coordinates.tolist(),
        "plot": lambda **more: fastmapdb.plot("box", url, y="a", **more).counts,
        "rank": lambda **more: fastmapdb.rank(url, **more).views,
    }[job]

    def write_once_reading_has_begun(stage, *_):
        if stage not in ("Connecting", "Listing tables"):
            run("insert into t values (1000, -50, 3)")

    before = call()
    assert call(progress=write_once_reading_has_begun) == before
    assert call() != before


def test_sqlite_keeps_a_snapshot_through_a_cancelled_statement(tmp_path):
    with closing(sqlite3.connect(tmp_path / "t.db", isolation_level=None, timeout=0)) as writer:
        writer.executescript("create table t (a); insert into t values (1)")
        with open_source(tmp_path / "t.db") as source:
            endless = "with recursive r(a) as (select 1 union all select a from r) select a from r"
            with source.snapshot():
                relation = source.relation()
                with pytest.raises(Cancelled):
                    source.relation(query=endless, progress=cancel_in_a_while())
                with pytest.raises(sqlite3.OperationalError, match="locked"):
                    writer.execute("delete from t")
                assert relation.count() == 1
            writer.execute("delete from t")
            assert relation.count() == 0


def test_a_streamed_export_holds_the_rows_that_were_fitted(written, tmp_path, monkeypatch):
    url, run = written
    monkeypatch.setattr(runners, "MOST_ROWS", 0)

    def write(stage, *_):
        if stage not in ("Connecting", "Listing tables"):
            run("insert into t values (1000, -50, 3)")

    assert fastmapdb.project_to(url, tmp_path / "still.csv").streamed
    fastmapdb.project_to(url, tmp_path / "busy.csv", progress=write)
    assert (tmp_path / "busy.csv").read_text() == (tmp_path / "still.csv").read_text()
    assert fastmapdb.project_to(url, tmp_path / "later.csv").rows > 100
