"""ODBC, through Debian's drivers for PostgreSQL and SQLite."""

import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from datetime import UTC, date, datetime
from urllib.parse import quote, quote_plus, urlsplit

import pytest

import fastmapdb
from fastmapdb.base.errors import Cancelled, SourceError, SpecError
from fastmapdb.base.odbc_strings import settings_of
from fastmapdb.base.passwords import hide_password, without_password
from fastmapdb.sources import open_source
from fastmapdb.spec import Filter
from tests.servers import execute

SHOP = """
    create table "a ""shop" (id int primary key, name text, opened date);
    create table sale (id bigint primary key, shop int references "a ""shop" (id),
        paid real, note text);
    create view big as select * from sale where paid > 2;
    insert into "a ""shop" values (1, 'Café 😀', '2020-02-29'), (2, 'O''Neil', null);
    insert into sale values (9007199254740993, 1, 1.5, '$1,000'),
        (2, 1, 2.25, '$2'), (3, 2, 4, null)"""
STRING = "Driver={My Driver};Server=h,1433;UID=u;PWD={s3cr;=}}&@t};Encrypt=yes"
KEPT = "odbc:///?connect=Driver={My Driver};Server=h,1433;UID=u;Encrypt=yes"


def postgres_string(url, user="postgres"):
    parts = urlsplit(url)
    place = f"Server={parts.hostname};Port={parts.port};Database={parts.path[1:]}"
    return f"Driver={{PostgreSQL Unicode}};{place};UID={user}"


@pytest.fixture(params=["sqlite", "postgresql"])
def shop(request, tmp_path):
    """The odbc:// URL of SHOP."""
    if request.param == "postgresql":
        execute(url := request.getfixturevalue("postgres_url"), SHOP)
        return f"odbc:///?connect={quote(postgres_string(url))}"
    with closing(sqlite3.connect(tmp_path / "shop.db")) as connection:
        connection.executescript(SHOP)
    return f"odbc:///?connect=Driver=SQLite3;Database={tmp_path / 'shop.db'}"


@pytest.mark.parametrize(
    ("url", "kept"),
    [
        (f"odbc:///?connect={STRING}", KEPT),
        (f"odbc:///?connect={quote(STRING, safe='')}", KEPT),
        (f"odbc:///?odbc_connect={quote_plus(STRING)}", KEPT),
        (f"odbc://{STRING}", KEPT),
        ("odbc://u:s3cr@/;?t@Sales", "odbc://u@Sales"),
        ("odbc://Sales?UID=u&PWD=s3cr%3Bt", "odbc://u@Sales"),
        ("odbc://Sales;UID=u;PWD=s3cr@t", "odbc://u@Sales"),
        ("odbc:///?connect=DSN=Sales; Password = a;s3cr", "odbc://Sales"),
        ("odbc:///?connect=DSN=Sales&password=s3cr", "odbc://Sales"),
        ("odbc:///?connect=DSN=Sales;PWD={a;b=s3cr", "odbc://Sales"),
        (
            "odbc:///?connect=DSN=S;token=s3cr;PRIV_KEY_FILE_PWD=s3cr;pqopt={password=s3cr}",
            "odbc://S",
        ),
        ("odbc:///?connect=DSN=S;UID=me@x.org;Server=tcp:h", None),
    ],
)
def test_secrets_leave_a_url_however_it_is_written(url, kept):
    assert without_password(url) == (kept or url)
    assert without_password(kept or url) == (kept or url)
    echoed = " ".join(value for _, value in settings_of(url))
    assert "s3cr" not in hide_password(echoed, url)


def test_tables_rows_and_links_come_through_the_driver(shop, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(scratch := tmp_path / "scratch"))
    scratch.mkdir()
    with open_source(shop) as source:
        listed = [(relation.name, relation.kind) for relation in source.relations()]
        assert listed == [('a "shop', "table"), ("big", "view"), ("sale", "table")]
        shops, sales = source.relation('a "shop'), source.relation("sale")
        assert shops.read().table.to_pylist()[0] == {
            "id": 1,
            "name": "Café 😀",
            "opened": date(2020, 2, 29),
        }
        assert shops.count([Filter("name", "=", "O'Neil")]) == 1
        assert [(column.type, column.key) for column in sales.columns] == [
            *[("integer", True)] * 2, ("number", False), ("money", False)
        ]  # fmt: skip
        assert list(sales.read().table.to_pylist()[0].values()) == [2**53 + 1, 1, 1.5, 1000]
        assert "copied from" in sales.warnings[0]
        assert source.relation(query="select id, id from sale where 1 = 0").count() == 0
    assert not list(scratch.iterdir())
    (link,) = fastmapdb.links(shop)
    assert (link["table"], link["columns"], link["to_table"], link["declared"]) == (
        "sale",
        ["shop"],
        'a "shop',
        True,
    )
    spec = {"related": [{"table": "sale", "summaries": ["paid.sum"]}]}
    summed = fastmapdb.plot(
        "histogram", shop, table='a "shop', spec=spec, x="sale.paid.sum", bins=1
    )
    assert summed.counts["edges"] == [3.75, 4]


def test_a_query_runs_on_the_server_but_cannot_write_and_can_be_cancelled(shop):
    ticks = iter(range(8))

    def cancel(*_):
        if next(ticks, None) is None:
            raise Cancelled

    with open_source(shop) as source:
        with pytest.raises(SourceError, match="nowhere"):
            source.relation(query="select nowhere from sale")
        for query in ("with a as (select 1) delete from sale", "select 1 drop table sale"):
            with pytest.raises(SpecError, match="only reads"):
                source.relation(query=query)
        endless = "with recursive r(n) as (select 1 union all select 1 from r) select sum(n) from r"
        with pytest.raises(Cancelled):
            source.relation(query=endless, progress=cancel)
        query = """select id as "update", 'drop?' as b from sale order by id; -- into"""
        assert source.relation(query=query).read().table[0].to_pylist() == [2, 3, 2**53 + 1]


def test_postgresql_keeps_its_digits_zones_and_long_text(postgres_url):
    execute(
        postgres_url,
        """create schema other; create table public.first (a int); create table other.t as select
        0.1234567890123::numeric as fine, 12345678901234567890123::numeric(30) as wide,
        true as flag, timestamptz '2020-01-01 02:00+02' as zoned, time '01:00:01' as clock,
        repeat('é\n', 50000) as long, 2.5::money as cash, '[1]'::json as doc,
        '\\x00ff'::bytea as raw, 1 / 3::float8 as third""",
    )
    with open_source(f"odbc:///?connect={postgres_string(postgres_url)}") as source:
        assert [relation.name for relation in source.relations()] == ["first", "other.t"]
        relation = source.relation("t")
        assert [column.type for column in relation.columns[-4:-1]] == ["money", "other", "other"]
        assert list(relation.read().table.to_pylist()[0].values()) == [
            *(0.1234567890123, "12345678901234567890123", True, datetime(2020, 1, 1, tzinfo=UTC)),
            *(3601, "é\n" * 50_000, 2.5, "[1]", b"\0\xff", 1 / 3),
        ]


def test_sqlite_cells_are_not_forced_into_their_declared_type(tmp_path):
    with closing(sqlite3.connect(tmp_path / "t.db")) as connection, connection:
        connection.execute("create table t (n integer)")
        connection.executemany("insert into t values (?)", [[1], [2.5], [3], [4], ["ask"]])
    with open_source(f"odbc:///?connect=Driver=SQLite3;Database={tmp_path / 't.db'}") as source:
        relation = source.relation()
        assert relation.read().table[0].to_pylist() == [1, 2.5, 3, 4, None]
        assert '"ask"' in relation.warnings[1]


def test_a_data_source_takes_a_login_whose_password_is_never_repeated(postgres_url, tmp_path):
    user = f"odbc_{urlsplit(postgres_url).path[1:]}"
    execute(
        postgres_url,
        f"""create role {user} login password 's3cr;=}}t' in role needs_password;
        create table t as select 1 as a, 2 as b union select 3, 5; grant select on t to {user}""",
    )
    string = postgres_string(postgres_url, user)
    with pytest.raises(SourceError, match="Check the user and the password") as refusal:
        open_source(f"odbc:///?connect={string};PWD=s3cr")
    assert "s3cr" not in str(refusal.value)
    settings = "\n".join(f"{key}={value.strip('{}')}" for key, value in settings_of(string)[:-1])
    (tmp_path / "odbc.ini").write_text(f"[Sales]\n{settings.replace('Server', 'Servername')}\n")
    # In a new process, since the driver manager looks for its files only once.
    arguments = [
        "project",
        f"odbc://{user}:s3cr;=}}t@Sales",
        "-o",
        "a.csv",
        "--save-spec",
        "a.toml",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "fastmapdb", *arguments, "--json"],
        env=os.environ | {"ODBCINI": str(tmp_path / "odbc.ini")},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    told = done.stdout + done.stderr + (tmp_path / "a.toml").read_text()
    assert f"odbc://{user}@Sales" in told and "copied from PostgreSQL" in told
    assert "s3cr" not in told


def test_what_is_missing_is_named_and_no_file_is_created(tmp_path, monkeypatch):
    with pytest.raises(SourceError, match="Cannot connect"):
        open_source(f"odbc:///?connect=Driver=SQLite3;Database={tmp_path / 'absent.db'}")
    assert not list(tmp_path.iterdir())
    for url in ("odbc://", "odbc:///?connect=Driver={No such driver}"):
        with pytest.raises(SourceError, match=r"Drivers: .*SQLite3"):
            open_source(url)
    monkeypatch.setitem(sys.modules, "pyodbc", None)
    monkeypatch.delitem(sys.modules, "fastmapdb.sources.databases.odbc.server")
    with pytest.raises(SourceError, match=r"fastmapdb\[odbc\]"):
        open_source("odbc://")
