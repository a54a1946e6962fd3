"""MySQL's types, collations, logins and transactions, on a real server."""

import secrets
import socket
import sys
from datetime import UTC, date, datetime
from urllib.parse import quote, urlsplit

import numpy as np
import pytest

import fastmapdb
from fastmapdb.base.errors import Cancelled, SourceError, SpecError
from fastmapdb.plots import estimate
from fastmapdb.sources import open_source, preview_sample
from fastmapdb.sources.databases.mysql.login import login_of
from fastmapdb.spec import Filter
from fastmapdb.spec.plot_request import Request
from tests.servers import execute_mysql, mysql_database

PASSWORD = "s3cr@t/#; é"
NEW_YEAR, TINY = datetime(2020, 1, 1, tzinfo=UTC), -1.2345678901234567e-300
# The type, three cells as they are inserted, the type that is read, and the values.
TYPES = {
    "day": ("date", "'2020-02-29', '0000-00-00', '2020-00-15'", "date", [date(2020, 2, 29)]),
    "moment": (
        "datetime(6)",
        "'9999-12-31 23:59:59.999999', '2021-02-31', '0000-00-00'",
        "date",
        [datetime.max],
    ),
    "zoned": ("timestamp null", "'2020-01-01 02:00', 0, NULL", "date", [NEW_YEAR]),
    "id": ("bigint unsigned", f"0, {2**63 - 1}, NULL", "integer", [0, 2**63 - 1]),
    "hash": ("bigint unsigned", f"1, {2**64 - 1}, NULL", "text", ["1", str(2**64 - 1)]),
    "size": ("enum('small','it''s','big')", "'big', 'it''s', NULL", "text", ["big", "it's"]),
    "tags": ("set('a','b')", "'a,b', '', NULL", "text", ["a,b", ""]),
    "flag": ("tinyint(1)", "1, 0, NULL", "boolean", [True, False]),
    "stars": ("tinyint(1)", "1, 5, NULL", "integer", [1, 5]),
    "switch": ("bit(1)", "1, 0, NULL", "boolean", [True, False]),
    "bits": ("bit(9)", "300, 0, NULL", "integer", [300, 0]),
    "built": ("year", "1999, 0, NULL", "integer", [1999]),
    "clock": ("time(3)", "'23:00:00.5', '01:00', NULL", "number", [82_800.5, 3600]),
    "span": ("time", "'-838:00', '30:00', NULL", "number", [-838 * 3600, 30 * 3600]),
    "price": ("decimal(30,10)", "0.1, -12345678.9, NULL", "number", [0.1, -12345678.9]),
    "single": ("float", "0.1, 1, NULL", "number", [float(np.float32(0.1)), 1]),
    "tiny": ("double", f"{TINY}, 1e0 / 3, NULL", "number", [TINY, 1 / 3]),
    "padded": ("int(5) zerofill", "42, 0, NULL", "integer", [42, 0]),
    "latin": ("text charset latin1", r"""'é€ ', 'a"\\\n,\0', NULL""", "text", ["é€ ", 'a"\\\n,\0']),
    "uid": ("binary(16)", "unhex(repeat('ab',16)), NULL, NULL", "text", ["AB" * 16]),
    "raw": ("blob", "x'ff00', x'fe00', NULL", "other", [b"\xff\0", b"\xfe\0"]),
    "doc": ("json", "'[1]', NULL, NULL", "other", ["[1]"]),
    "place": ("point", "point(1,2), NULL, NULL", "other", ["POINT(1 2)"]),
}  # fmt: skip


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("MYSQL_PWD", raising=False)
    return tmp_path


@pytest.fixture
def numbers(mysql_url):
    """The URL of a database whose table t has the keys 0 to 99,999."""
    digits = " union all ".join(f"select {digit} as n" for digit in range(10))
    execute_mysql(
        mysql_url,
        f"""create table t (n int primary key); insert into t with d as ({digits})
        select a.n * 10000 + b.n * 1000 + c.n * 100 + e.n * 10 + f.n as n
        from d a, d b, d c, d e, d f order by n""",
    )
    return mysql_url


def new_user(url, grant="select on *", limits=""):
    """The name of a user with PASSWORD, and the URL without its login."""
    name, parts = f"u{secrets.token_hex(4)}", urlsplit(url)
    execute_mysql(
        url, f"create user {name} identified by '{PASSWORD}' {limits}; grant {grant} to {name}"
    )
    return name, f"{parts.hostname}:{parts.port}{parts.path}"


def cancel_in_a_while():
    ticks = iter(range(6))

    def progress(stage, *_):
        if next(ticks, None) is None:
            raise Cancelled

    return progress


def test_the_option_file_fills_in_what_the_url_leaves_out(home):
    (home / "more.cnf").write_text("[client]\nssl-mode = VERIFY_IDENTITY\nport=1\n")
    (home / ".my.cnf").write_text(
        f"!include {home / 'more.cnf'}\n[mysqld]\nuser=mysql\n[client]\nuser = ann # me\n"
        'port=3307\npassword = "a#b\\sc"\nhost=db\nno-beep\n'
        "[mysql]\ndatabase=shop\n[mysqldump]\nuser=backup"
    )
    login = login_of("mysql://")
    assert (login.user, login.password, login.database) == ("ann", "a#b c", "shop")
    assert (login.host, login.port, login.ssl_mode) == ("db", 3307, "verify_identity")
    login = login_of("mariadb://bob:p@/:#?x@[::1]:5/a%20b?ssl-mode=disabled&charset=utf8")
    assert (login.user, login.password, login.database) == ("bob", "p@/:#?x", "a b")
    assert (login.host, login.port, login.ssl_mode) == ("::1", 5, "disabled")
    assert "p@/" not in repr(login)
    for url in ("mysql://h:99999", "mysql://h/d?speed=1", "mysql://h/d?connect_timeout=soon"):
        with pytest.raises(SourceError, match=r"port|option"):
            login_of(url)


def test_each_type_has_a_fitting_kind_and_its_values(mysql_url):
    cells = zip(
        *(cells.split(", ") for _, cells, _, _ in TYPES.values()),
        strict=True,
    )
    execute_mysql(
        mysql_url,
        f"""set sql_mode = 'ALLOW_INVALID_DATES', time_zone = '+02:00';
        create table t ({", ".join(f"{name} {facts[0]}" for name, facts in TYPES.items())});
        insert into t values {", ".join(f"({', '.join(row)})" for row in cells)}""",
    )
    with open_source(mysql_url) as source:
        table = source.relation()
        for relation in (table, source.relation(query="select * from t")):
            types = {column.name: column.type for column in relation.columns}
            plain = [name for name in TYPES if types[name] != "other"]
            whole, packed, profiles = (
                relation.read().table,
                relation.read(plain).table,
                relation.profile(),
            )
            assert packed == whole.select(plain)
            for name, (_, _, type_, values) in TYPES.items():
                # MariaDB's JSON is text in a query's result.
                assert types[name] == type_ or (relation is not table and name == "doc"), name
                assert whole[name].to_pylist() == values + [None] * (3 - len(values)), name
                assert (profiles[name].missing, profiles[name].distinct) == (
                    3 - len(values),
                    len(values),
                ), name
        columns = {column.name: column for column in table.columns}
        assert columns["size"].order == ("small", "it's", "big")
        assert [columns[name].declaration.period for name in ("clock", "span")] == [86_400, None]
        assert any('"day" has 2 dates' in w and "0000-00-00" in w for w in table.warnings)
        for name, value in (
            ("single", 0.1),
            ("latin", "é€ "),
            ("flag", True),
            ("day", "2020-02-29"),
        ):
            assert table.count([Filter(name, "=", value)]) == 1, name


def test_case_accents_and_padding_count_whatever_the_collation(mysql_url):
    labels = ["a", "A", "á", "a ", "a", "a\\", "a\\\\", "%'"]
    rows = ", ".join(f"({n}, x'{label.encode().hex()}')" for n, label in enumerate(labels))
    execute_mysql(
        mysql_url, f"create table t (n int, s varchar(5), key (s)); insert into t values {rows}"
    )
    bars = fastmapdb.plot("bar", mysql_url, x="s").counts
    assert sorted(bars["labels"]) == sorted(set(labels))
    placed = fastmapdb.project(mysql_url, spec={"attributes": {"s": {"kind": "categorical"}}})
    assert placed.coordinates[0].tolist() == placed.coordinates[4].tolist()
    with open_source(mysql_url) as source:
        relation = source.relation()
        assert relation.profile()["s"].distinct == 7
        assert relation.read(["s"]).table[0].to_pylist() == labels
        for label in labels:
            assert relation.count([Filter("s", "=", label)]) == labels.count(label)
            assert relation.count([Filter("s", "contains", label)]) == sum(
                label in s for s in labels
            )


def test_a_query_keeps_its_order_and_repeated_names_and_cannot_write(mysql_url, tmp_path):
    execute_mysql(
        mysql_url,
        """create table t (n int); insert into t values (1), (3), (2);
        create view v as select n from t order by n desc;
        create function wipe() returns int deterministic begin delete from t; return 1; end""",
    )
    with open_source(mysql_url) as source:
        assert source.relation("v").read().table[0].to_pylist() == [3, 2, 1]
        for limit, expected in (("", [3, 2, 1]), ("limit 2", [3, 2])):
            query = f"with u as (select * from t) select n, n from u order by 1 desc {limit} # end"
            assert source.relation(query=query).read().table["n_2"].to_pylist() == expected
        with pytest.raises(SourceError, match=r"syntax near 'form t x'"):
            source.relation(query="select * form t x")
        with pytest.raises(SourceError, match="only reads"):
            source.relation(query="select wipe()").read()
        for words in (f"into outfile '{tmp_path}/out'", f"/*! into outfile '{tmp_path}/out' */"):
            with pytest.raises(SpecError, match="plain SELECT"):
                source.relation(query=f"select n from t {words}")
        assert source.relation("t").count() == 3


def test_only_the_named_database_is_listed_if_there_is_one(mysql_server, mysql_url):
    execute_mysql(mysql_url, "create table t (n int)")
    with mysql_database(mysql_server) as other, open_source(other) as source:
        assert source.relations() == []
    with open_source(mysql_server) as source:
        assert source.relation(f"{urlsplit(mysql_url).path[1:]}.t").count() == 0


def test_foreign_keys_are_links(mysql_url):
    execute_mysql(
        mysql_url,
        """create table shop (a int, b int, primary key (b, a));
        create table sale (x int, y int, paid int, foreign key (y, x) references shop (b, a))""",
    )
    with open_source(mysql_url) as source:
        assert [column.key for column in source.relation("sale").columns] == [True, True, False]
    (link,) = fastmapdb.links(mysql_url, table="sale")
    assert (link["columns"], link["to_columns"], link["declared"]) == (["y", "x"], ["b", "a"], True)


def test_logins_by_url_option_file_and_socket_keep_the_password(mysql_url, home):
    execute_mysql(mysql_url, "create table t (n int, pay int); insert into t values (1, 2)")
    user, place = new_user(mysql_url, "select (n) on t")
    for password in (PASSWORD, quote(PASSWORD, safe="")):
        with open_source(f"mariadb://{user}:{password}@{place}") as source:
            assert source.url == f"mariadb://{user}@{place}"
            assert source.relation().read().table.to_pylist() == [{"n": 1}]
            assert "SELECT privilege" in source.relation().warnings[0]
    with pytest.raises(SourceError, match=r"Access denied.*Check the user") as refusal:
        open_source(f"mysql://{user}:s3cret@{place}")
    assert "s3cr" not in str(refusal.value)
    ((path,),) = execute_mysql(mysql_url, "select @@socket")
    (home / ".my.cnf").write_text(f"[client]\nuser={user}\npassword='{PASSWORD}'\nsocket={path}")
    for url in (f"mysql://{place}", f"mysql://{urlsplit(mysql_url).path}"):
        with open_source(url) as source:
            assert source.relation().count() == 1


def test_a_silent_port_and_a_missing_driver_are_named(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"mysql://u:s3cret@127.0.0.1:{silent.getsockname()[1]}/d?connect_timeout=0.1"
        with pytest.raises(SourceError, match=r"mysql://u@127.*no answer"):
            open_source(url)
        monkeypatch.setitem(sys.modules, "pymysql", None)
        with pytest.raises(SourceError, match=r"fastmapdb\[mysql\]"):
            open_source(url)


def test_a_snapshot_outlasts_cancelled_and_abandoned_reads_but_not_its_connection(numbers):
    slow = "select sum(a.n * b.n) from t a, t b"
    with open_source(numbers) as source:
        relation = source.relation()
        with source.snapshot():
            assert relation.count() == 100_000
            execute_mysql(numbers, "delete from t where n < 10")
            with pytest.raises(Cancelled):
                source.relation(query=slow, progress=cancel_in_a_while())
            abandoned = relation.batches()
            assert next(abandoned).table[0][0].as_py() == 0
            abandoned.close()
            assert relation.count() == 100_000
            ours = "select id from information_schema.processlist where db = database()"
            for (number,) in execute_mysql(numbers, f"{ours} and id <> connection_id() limit 1"):
                execute_mysql(numbers, f"kill {number}")
            with pytest.raises(SourceError, match="the connection was lost"):
                relation.count()
        assert relation.count() == 99_990


def test_a_user_with_one_connection_can_cancel(numbers):
    user, place = new_user(numbers, limits="with max_user_connections 1")
    with open_source(f"mysql://{user}:{PASSWORD}@{place}") as source, pytest.raises(Cancelled):
        source.relation(
            query="select sleep(1.5) > 0 as a, count(*) from t", progress=cancel_in_a_while()
        ).read(progress=cancel_in_a_while())


def test_an_estimate_is_spread_over_the_primary_key(numbers, monkeypatch):
    monkeypatch.setattr(estimate, "LARGE", 0)
    monkeypatch.setattr(estimate, "PATIENCE_SECONDS", 60)
    monkeypatch.setattr(preview_sample, "_ROWS", 10_000)
    with open_source(numbers) as source:
        request = Request("histogram", x="n", edges=(0, 50_000, 100_000))
        counts = estimate.estimate_plot(source.relation(), 100_000, request).counts
    assert counts["estimate"] == "a sample of about 1 row in 10"
    assert counts["counts"] == pytest.approx([5000, 5000], rel=0.05)
