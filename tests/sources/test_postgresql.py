"""PostgreSQL's types, relations and settings, and queries that try to write."""

from datetime import UTC, date, datetime

import pytest

import fastmapdb
from fastmapdb.base.errors import SourceError
from fastmapdb.sources import open_source
from fastmapdb.spec import Filter
from tests.servers import execute

UUID = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
TYPES = {
    "(-1234.56)::money": ("money", -1234.56),
    "0.1::numeric": ("number", 0.1),
    "12::numeric(5)": ("integer", 12),
    "'NaN'::numeric(5)": ("integer", None),
    "0.1::float8 + 0.2": ("number", 0.1 + 0.2),
    "0.5::real": ("number", 0.5),
    "7::int2": ("integer", 7),
    "1.25::price": ("number", 1.25),
    "'ok'::mood": ("text", "ok"),
    f"'{UUID}'::uuid": ("text", UUID),
    "'10.0.0.0/8'::cidr": ("text", "10.0.0.0/8"),
    "'é'::char(3)": ("text", "é"),
    "true": ("boolean", True),
    "interval '-1 day 1.5s'": ("number", -86398.5),
    "time '01:00:01'": ("number", 3601),
    "date '2020-03-04'": ("date", date(2020, 3, 4)),
    "date '9999-12-31'": ("date", date.max),
    "date '20222-01-01'": ("date", None),
    "date '0044-03-15 BC'": ("date", None),
    "timestamp '-infinity'": ("date", None),
    "timestamp '2020-03-04 05:06:07.000008'": ("date", datetime(2020, 3, 4, 5, 6, 7, 8)),
    "timestamptz '2020-03-04 01:00+02'": ("date", datetime(2020, 3, 3, 23, tzinfo=UTC)),
    "'2020-03-04'::text": ("date", date(2020, 3, 4)),
    "array[date '2020-03-04']": ("other", "{2020-03-04}"),
    "'{}'::jsonb": ("other", "{}"),
    "'[]'::json": ("other", "[]"),
    "'<a/>'::xml": ("other", "<a/>"),
    "point(1, 2)": ("other", "(1,2)"),
    "int4range(1, 3)": ("other", "[1,3)"),
    "'a'::tsvector": ("other", "'a'"),
    "b'101'": ("other", "101"),
    r"'\x00ff'::bytea": ("other", b"\0\xff"),
}
ODD_SETTINGS = {
    "TimeZone": "Asia/Kathmandu",
    "DateStyle": "SQL, DMY",
    "IntervalStyle": "sql_standard",
    "extra_float_digits": "-5",
    "bytea_output": "escape",
    "standard_conforming_strings": "off",
    "client_encoding": "LATIN1",
}


def test_every_type_keeps_its_value_whatever_the_settings(postgres_url, driver):
    columns = ", ".join(f"{value} as c{place}" for place, value in enumerate(TYPES))
    execute(
        postgres_url,
        f"""create type mood as enum ('ok'); create domain price as numeric(6, 2);
        create table t as select {columns}; insert into t default values""",
    )
    database = postgres_url.rpartition("/")[2]
    for name, value in ODD_SETTINGS.items():
        execute(postgres_url, f"alter database {database} set {name} = '{value}'")
    with open_source(postgres_url) as source:
        relation = source.relation()
        (row, empty), profiles = relation.read().table.to_pylist(), relation.profile()
        assert relation.count([Filter("c21", "=", "2020-03-03")]) == 1
    assert [(column.type, row[column.name]) for column in relation.columns] == list(TYPES.values())
    assert set(empty.values()) == {None}
    for column in relation.columns:
        assert column.type == "other" or profiles[column.name].max == row[column.name]


def test_every_kind_of_relation_projects_beside_unusable_columns(postgres_url):
    execute(
        postgres_url,
        """create table "Order"(a int, "50%" float8, j json, p point) partition by range (a);
        create table low partition of "Order" default; create schema s;
        insert into "Order" select i % 5, i % 3, '{}', point(i, i) from generate_series(1, 30) i;
        create view s."a. b" as table "Order"; create materialized view m as table "Order";
        create materialized view unfilled as table "Order" with no data""",
    )
    with open_source(postgres_url) as source:
        kinds = {relation.name: relation.kind for relation in source.relations()}
        with pytest.raises(SourceError, match=r'"unfilled" has not been populated.*REFRESH'):
            source.relation("unfilled").read()
    assert kinds.pop("unfilled") == "materialised view"
    assert list(kinds.values()) == ["partitioned table", "table", "materialised view", "view"]
    assert [len(fastmapdb.project(postgres_url, name).coordinates) for name in kinds] == [30] * 4


@pytest.mark.parametrize("encoding", ["LATIN1", "WIN1252", "SQL_ASCII", "EUC_JP"])
def test_the_database_s_encoding_changes_no_value(postgres_url, encoding):
    name = postgres_url.rpartition("/")[2] + "_encoded"
    execute(
        postgres_url, f"create database {name} template template0 encoding {encoding} locale 'C'"
    )
    url, sign = f"{postgres_url}_encoded", "￥" if encoding == "EUC_JP" else "£"
    try:
        execute(
            f"{url}?client_encoding=UTF8",
            f"""create table "é" as select 'voilà' "ü", '{sign}1,200.50' m, '2020-03-04' d
            from generate_series(1, 7000)""",
        )
        with open_source(url) as source:
            relation = source.relation("é")
            row = relation.read().table.to_pylist()[0]
            assert row == {"ü": "voilà", "m": 1200.5, "d": date(2020, 3, 4)}
            tests = [("=", "voilà"), ("=", "日本−"), ("<", "日本"), ("contains", "à")]
            assert [relation.count([Filter("ü", *test)]) for test in tests] == [7000, 0, 7000, 7000]
    finally:
        execute(postgres_url, f"drop database {name} with (force)")


def test_no_query_writes(postgres_url, driver):
    execute(
        postgres_url,
        """create table t as select 1 a;
        create function wipe() returns int language sql security definer
            as 'delete from t returning a'""",
    )
    with open_source(postgres_url) as source:
        for query in ("select wipe()", "with d as (delete from t returning a) select * from d"):
            for method in ("read", "profile"):
                with pytest.raises(SourceError, match="FastMapDB only reads"):
                    getattr(source.relation(query=query), method)()
        source.relation(query="select set_config('default_transaction_read_only', 'off', false)")
        with pytest.raises(SourceError, match="FastMapDB only reads"):
            source.relation(query="select wipe()").profile()
    assert execute(postgres_url, "table t") == [(1,)]


def test_dates_beyond_python_s_years_are_counted_in_a_warning(postgres_url):
    query = """select d::date, d::timestamptz z, current_date fine
        from unnest(array['2020-01-01', '20222-01-01', '0044-03-15 BC', 'infinity', null]) d"""
    with open_source(postgres_url) as source:
        first, second = source.relation(query=query).warnings
    assert first.startswith('Column "d" has 3 dates outside the years 1 to 9999, such as "0044')
    assert second.startswith('Column "z" has 3 dates')


@pytest.mark.parametrize("scan", ["profile", "read"])
@pytest.mark.parametrize("stored", [False, True])
def test_far_dates_of_a_long_relation_are_counted_by_a_full_scan(postgres_url, scan, stored):
    query = """select n, case when n > 10001 then 'infinity' else current_date end d
        from generate_series(1, 10003) n"""
    execute(postgres_url, f"create table far as {query}")
    with open_source(postgres_url) as source:
        relation = source.relation("far") if stored else source.relation(query=query)
        assert relation.warnings == ()  # Opening reads only the first rows.
        getattr(relation, scan)(filters=[Filter("n", "<", 10003)])
        assert relation.warnings[0].startswith('Column "d" has at least 1 date outside')
        getattr(relation, scan)()
        assert relation.warnings[0].startswith('Column "d" has 2 dates outside')


def test_an_enum_keeps_its_own_order(postgres_url):
    ratings = ["G", "PG", "PG-13", "R", "NC-17"]
    execute(
        postgres_url,
        f"""create type rating as enum {tuple(ratings)};
        create table film as select unnest(enum_range(null::rating)) as rating""",
    )
    with open_source(postgres_url) as source:
        (rating,) = (column for column in source.relation("film").columns if column.order)
        assert (rating.name, list(rating.order)) == ("rating", ratings)
        assert fastmapdb.plot("bar", source, "film", x="rating").counts["labels"] == ratings
