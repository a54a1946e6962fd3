"""Logging in to PostgreSQL, privileges, and connections that fail."""

import secrets
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

import fastmapdb
from fastmapdb.base.errors import SourceError
from fastmapdb.base.passwords import hide_password
from fastmapdb.sources import Sample, open_source
from fastmapdb.sources.databases import postgresql
from fastmapdb.sources.databases.postgresql import server as postgresql_server
from fastmapdb.spec import Filter
from tests.servers import execute

PASSWORD = "s3c ret'x"
END_OTHERS = """select pg_terminate_backend(pid, 5000) from pg_stat_activity
    where datname = current_database() and application_name = 'FastMapDB'"""


@pytest.fixture
def login(postgres_url, tmp_path, monkeypatch):
    """How a role logs in that needs a password and may only SELECT from the table t."""
    parts, user = urlsplit(postgres_url), f"reader_{secrets.token_hex(4)}"
    monkeypatch.setenv("PGPASSFILE", str(tmp_path / "pgpass"))
    execute(
        postgres_url,
        f"""create role {user} login password $${PASSWORD}$$ in role needs_password;
        revoke temporary on database {parts.path[1:]} from public;
        revoke create on schema public from public;
        create table t as select i % 7 a, (i % 5)::text b from generate_series(1, 50) i;
        grant select on t to {user}""",
    )
    return {"host": parts.hostname, "port": parts.port, "dbname": parts.path[1:], "user": user}


def url_of(login, password=PASSWORD):
    return "postgresql://{user}:{0}@{host}:{port}/{dbname}".format(password, **login)


@pytest.mark.parametrize("way", ["variables", "pgpass", "service"])
def test_both_drivers_follow_libpq_s_settings(login, way, tmp_path, monkeypatch):
    monkeypatch.delattr(postgresql.PostgreSQLEngine, "_fetch")
    monkeypatch.setenv("PGAPPNAME", "mine")
    if way == "variables":
        url = "postgresql://"
        for name, value in (login | {"password": PASSWORD}).items():
            monkeypatch.setenv(f"PG{name.replace('dbname', 'database').upper()}", str(value))
    elif way == "pgpass":
        url = url_of(login).replace(f":{PASSWORD}", "")
        (tmp_path / "pgpass").write_text(f"*:*:*:{login['user']}:{PASSWORD}\n")
        (tmp_path / "pgpass").chmod(0o600)
    else:
        url = "postgresql://?service=shop"
        lines = [f"{name}={value}" for name, value in (login | {"password": PASSWORD}).items()]
        (tmp_path / "services").write_text("\n".join(["[shop]", *lines, ""]))
        monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))
    with open_source(url) as source:
        relation = source.relation(query="select user u, current_setting('application_name') n")
        assert relation.read().table.to_pylist() == [{"u": login["user"], "n": "mine"}]
        assert [profile.min for profile in relation.profile().values()] == [login["user"], "mine"]


def test_sslmode_is_kept(postgres_url, monkeypatch):
    with pytest.raises(SourceError, match="SSL was required"):
        open_source(f"{postgres_url}?sslmode=require")
    with monkeypatch.context() as patch:
        patch.setenv("PGSSLMODE", "require")
        with pytest.raises(SourceError, match="SSL was required"):
            open_source(postgres_url)


@pytest.mark.parametrize("wrong", ["hunter2", "password", "a"])
def test_a_wrong_password_is_named_as_the_cause(login, wrong):
    with pytest.raises(SourceError, match=r"password authentication failed.*Check") as caught:
        open_source(url_of(login, wrong))
    assert f":{wrong}@" not in str(caught.value)


def test_a_short_password_is_masked_without_garbling_words():
    assert hide_password('bad part "a"', "postgresql://u:a@h/d") == 'bad part "***"'


@pytest.mark.parametrize("way", ["default", "service"])
def test_a_host_that_never_answers_times_out(way, tmp_path, monkeypatch):
    (tmp_path / "services").write_text("[slow]\nconnect_timeout=2\n")
    monkeypatch.setenv("PGSERVICEFILE", str(tmp_path / "services"))
    monkeypatch.setattr(postgresql_server, "CONNECT_SECONDS", 2 if way == "default" else 3600)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"postgresql://u:hunter2@127.0.0.1:{listener.getsockname()[1]}/d"
        with pytest.raises(SourceError, match=r"timeout expired\. Check the host") as caught:
            open_source(url + "?service=slow" * (way == "service"))
    assert "hunter2" not in str(caught.value)


def test_select_alone_is_enough(login):
    with open_source(url_of(login)) as source:
        relation = source.relation()
        assert relation.profile()["b"].max == 4
        assert len(relation.read(None, [Filter("a", ">", 0)], Sample(9))) == 9
    assert len(fastmapdb.project(url_of(login)).coordinates) == 50


def test_a_role_reads_the_columns_that_it_may(login, postgres_url):
    execute(
        postgres_url, "revoke all on t from {user}; grant select (b) on t to {user}".format(**login)
    )
    with open_source(url_of(login)) as source:
        relation = source.relation()
        assert relation.read().table.column_names == ["b"]
    assert relation.warnings == ('Left out of "t", for want of the SELECT privilege: "a".',)


def test_a_missing_table_or_privilege_is_explained(login, postgres_url):
    execute(postgres_url, "create table wages(a int); create schema hr; create table hr.pay(a int)")
    with open_source(url_of(login)) as source:
        for name, words in {
            "wage": 'Did you mean "wages"',
            "wages": "denied for table wages.*SELECT privilege",
            "pay": "denied for schema hr.*USAGE privilege",
        }.items():
            with pytest.raises(SourceError, match=words):
                source.relation(name)
        assert source.relation("t").count() == 50


def test_one_connection_is_enough(login, postgres_url):
    execute(postgres_url, f"alter role {login['user']} connection limit 1")
    with open_source(url_of(login)) as source:
        relation = source.relation(query="select generate_series(1, 40000) i")
        assert relation.read().table["i"].to_pylist() == list(range(1, 40001))
        assert relation.count() == 40000


def test_a_connection_lost_in_mid_read_is_one_error_and_then_mends(login, postgres_url, driver):
    with open_source(url_of(login)) as source:
        query = "select generate_series(1, 100000000) i, 1.5::float8 x"
        batches = source.relation(query=query).batches()
        next(batches)
        execute(postgres_url, END_OTHERS.replace(", 5000", ""))
        with pytest.raises(SourceError, match="the connection was lost") as caught:
            sum(map(len, batches))
        assert "s3c" not in str(caught.value)
        assert len(source.relation().read()) == 50
        execute(postgres_url, END_OTHERS)
        assert source.relation().count() == 50


def test_a_read_can_be_left_unfinished(postgres_url, driver):
    with open_source(postgres_url) as source:
        batches = source.relation(query="select generate_series(1, 1e12::int8) i").batches()
        assert len(next(batches))
        assert source.relation(query="select 1").count() == 1
        batches.close()


def test_the_command_writes_nothing_when_the_connection_ends(postgres_url, tmp_path):
    execute(
        postgres_url,
        """create view v as select i % 9 a, i % 7 b, case when i = 300000
            and current_query() like 'COPY%' then pg_terminate_backend(pg_backend_pid()) end c
        from generate_series(1, 400000) i""",
    )
    command = [sys.executable, "-m", "fastmapdb", "project", postgres_url, "-o", tmp_path / "o.csv"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, list(tmp_path.iterdir())) == (1, "", [])
    assert "the connection was lost" in ran.stderr
    assert len(ran.stderr.splitlines()) == 1
