"""PostgreSQL as it is deployed: with a time limit, behind a pooler, and as a hot standby."""

import time
from contextlib import ExitStack, closing
from urllib.parse import urlsplit

import psycopg2
import pytest

import fastmapdb
from fastmapdb.base.errors import Cancelled, SourceError
from fastmapdb.execution import runners
from fastmapdb.sources import open_source
from tests import servers
from tests.servers import execute

TABLE = "create table t as select i a, i % 7 b, i % 5 c from generate_series(1, 20000) i"
# More than the sockets' buffers hold, so that the server has to wait for its reader.
LONG = "select generate_series(1, 1e9::int8) i, repeat('x', 100)::bytea padding"


def cancel_after(seconds):
    deadline = time.monotonic() + seconds

    def progress(*_):
        if time.monotonic() > deadline:
            raise Cancelled

    return progress


def limit_statements(url, limit):
    database = urlsplit(url).path[1:]
    execute(url, f"alter role postgres in database {database} set statement_timeout = '{limit}'")


def test_a_read_may_outlast_the_time_limit_of_a_statement(postgres_url, driver):
    limit_statements(postgres_url, "1s")
    with open_source(postgres_url) as source, source.snapshot():
        batches = source.relation(query=LONG).batches()
        done = len(next(batches))
        time.sleep(1.1)
        while done < 200_000:
            numbers = next(batches).table["i"]
            assert numbers[0].as_py() == done + 1
            done += len(numbers)
        batches.close()
        for rows in (0, 16_384):  # The last page is empty.
            query = f"select i, now(), 0.5 x, 'é' s, null::date d from generate_series(1, {rows}) i"
            assert source.relation(query=query).read().table.shape == (rows, 5)


def test_the_time_limit_is_lifted_only_when_asked(postgres_url):
    limit_statements(postgres_url, "300ms")
    slow = "select 1 a from pg_sleep(0.4)"
    with open_source(postgres_url) as source:
        for call in ("read", "count"):
            with pytest.raises(SourceError, match=r"statement timeout.*\?statement_timeout=0"):
                getattr(source.relation(query=slow), call)()
    with open_source(f"{postgres_url}?statement_timeout=0") as source:
        assert len(source.relation(query=slow).read()) == 1
    with pytest.raises(SourceError, match="must be 0, or a time"):
        open_source(f"{postgres_url}?statement_timeout=soon")


@pytest.fixture
def pooled(postgres_url):
    """`pooled(mode)`: the URL of a database with the table t, behind a pool of one connection."""
    execute(postgres_url, TABLE)
    with ExitStack() as stack:

        def start(mode="transaction"):
            try:
                return stack.enter_context(servers.pgbouncer(postgres_url, mode))
            except servers.NotInstalled as error:
                pytest.skip(str(error))

        yield start


@pytest.mark.parametrize("mode", ["transaction", "session"])
def test_a_pool_of_one_is_enough(pooled, mode, tmp_path, monkeypatch):
    url = pooled(mode)
    with open_source(url) as source:
        relation = source.relation()
        batches = relation.batches()
        done = len(next(batches))
        assert relation.count() == 20_000 > done  # While the stream is open.
        assert done + sum(map(len, batches)) == 20_000
    monkeypatch.setattr(runners, "MOST_ROWS", 0)
    written = fastmapdb.project_to(url, tmp_path / "map.parquet")
    assert (written.streamed, written.rows) == (True, 20_000)


def test_behind_a_pooler_a_statement_and_a_wait_can_be_cancelled(pooled):
    url = pooled()
    with open_source(url) as source, closing(psycopg2.connect(url)) as other:
        relation = source.relation()
        with pytest.raises(Cancelled):
            source.relation(query="select 1 from pg_sleep(600)").read(progress=cancel_after(0.2))
        other.cursor().execute("select 1")  # Its transaction now holds the only connection.
        started = time.monotonic()
        for call in (relation.count, relation.read):
            with pytest.raises(Cancelled):
                call(progress=cancel_after(0.2))
        with pytest.raises(Cancelled):
            open_source(url, progress=cancel_after(0.2))
        assert time.monotonic() - started < 15  # The pooler itself gives up after 20 seconds.
        other.rollback()
        assert len(relation.read()) == 20_000


def test_a_pool_without_transactions_is_explained(pooled):
    with pytest.raises(SourceError, match=r"in statement mode.*in transaction mode"):
        fastmapdb.project(pooled("statement"))


@pytest.fixture(scope="module")
def replicated(postgres_server):
    """The URLs of a primary and its standby. The shared server would be too large to copy."""
    with servers.postgres_server() as primary, servers.postgres_standby(primary) as standby:
        yield primary, standby


def replay(primary, standby, *statements, seconds=60):
    """Run statements on the primary, and wait so long until the standby has them."""
    for statement in statements:
        execute(primary, statement)
    execute(primary, "set synchronous_commit = local; create table flush(); drop table flush")
    ((place,),) = execute(primary, "select pg_current_wal_lsn()")
    deadline, lags = time.monotonic() + seconds, f"select pg_last_wal_replay_lsn() < '{place}'"
    while execute(standby, lags)[0][0] and time.monotonic() < deadline:
        time.sleep(0.02)


@pytest.mark.parametrize("moment", ["between statements", "in a statement", "in a stream"])
def test_a_standby_s_recovery_conflict_is_named(replicated, driver, moment):
    primary, standby = replicated
    replay(primary, standby, "drop table if exists t", TABLE.replace("20000", "10"))
    changes = ["delete from t where a > 5", "vacuum t"]

    def conflict(*_):
        running = "select count(*) from pg_stat_activity where wait_event = 'PgSleep'"
        if changes and (moment != "in a statement" or execute(standby, running)[0][0]):
            # A server that waits to send rows is not cancelled until some are read.
            seconds = 1 if moment == "in a stream" else 60
            replay(primary, standby, changes.pop(0), changes.pop(), seconds=seconds)

    with open_source(standby) as source:
        relation = source.relation("t")
        told = r"standby.*conflict with recovery.*Try again.*hot_standby_feedback"
        with source.snapshot(), pytest.raises(SourceError, match=told):
            assert len(relation.read()) == 10
            if moment == "in a statement":
                source.relation(query="select a from t, pg_sleep(600)").read(progress=conflict)
            elif moment == "in a stream":
                for _ in source.relation(query=f"{LONG} from t").batches():
                    conflict()
            conflict()
            relation.count()
        replay(primary, standby)
        assert relation.count() == 5
