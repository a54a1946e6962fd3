"""Declared, inferred and stated links, the paths along them, and folders as databases."""

import sqlite3
from contextlib import closing
from urllib.parse import urlsplit
from uuid import uuid4

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb import Spec, SpecError
from fastmapdb.sources import open_source
from fastmapdb.sources.related.offers import Offers
from tests import backends, servers
from tests.shop import shop_tables, store_files

AIRLINE = """
    CREATE TABLE airport (code TEXT PRIMARY KEY, height INT);
    CREATE TABLE pilot (id INT PRIMARY KEY, boss INT REFERENCES pilot (id), age INT);
    CREATE TABLE flight (
        line TEXT, number INT, origin TEXT REFERENCES airport, dest TEXT REFERENCES airport,
        captain INT REFERENCES pilot, PRIMARY KEY (line, number));
    CREATE TABLE ticket (
        line TEXT, number INT, fare INT, FOREIGN KEY (line, number) REFERENCES flight);
    INSERT INTO airport VALUES ('AMS', -3), ('DEN', 1655);
    INSERT INTO pilot VALUES (1, NULL, 60);
    INSERT INTO pilot VALUES (2, 1, 30);
    INSERT INTO flight VALUES ('KL', 1, 'AMS', 'DEN', 1), ('UA', 1, 'AMS', 'AMS', NULL);
    INSERT INTO ticket VALUES ('KL', 1, 10), ('KL', 1, 20), ('UA', 1, 400);
"""


def spelt(source, table=None):
    return {
        f"{link['table']}.{'+'.join(link['columns'])} > {link['to_table']}."
        f"{'+'.join(link['to_columns'])}{'' if link['declared'] else '?'}"
        for link in fastmapdb.links(source, table)
    }


@pytest.fixture(params=["sqlite", "duckdb", "postgresql"])
def airline(request, tmp_path):
    """In PostgreSQL it is seen by a role that may only SELECT."""
    if request.param == "postgresql":
        url, role = request.getfixturevalue("postgres_url"), f"reader_{uuid4().hex}"
        servers.execute(url, f"{AIRLINE} CREATE ROLE {role} LOGIN PASSWORD 'read'")
        servers.execute(url, f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
        parts = urlsplit(url)
        return parts._replace(netloc=f"{role}:read@{parts.netloc.rpartition('@')[2]}").geturl()
    path = str(tmp_path / f"airline.{request.param}")
    with closing((sqlite3 if request.param == "sqlite" else duckdb).connect(path)) as connection:
        getattr(connection, "executescript", connection.execute)(AIRLINE)
    return path


def test_each_foreign_key_is_offered_under_a_name_of_its_own(airline, derived):
    assert spelt(airline) == {
        "flight.origin > airport.code",
        "flight.dest > airport.code",
        "flight.captain > pilot.id",
        "pilot.boss > pilot.id",
        "ticket.line+number > flight.line+number",
    }
    with open_source(airline) as source:

        def with_all_offers(table):
            offers = Offers(source, Spec.from_dict({"source": {"table": table}})).listed()
            relation = derived(source, table, *(offer.related for offer in offers))
            return relation.read().table.to_pydict(), relation.warnings

        flights, warnings = with_all_offers("flight")
        assert (flights["origin.height"], flights["dest.height"]) == ([-3, -3], [1655, -3])
        assert (flights["ticket.fare.sum"], flights["pilot.age"]) == ([30, 400], [60, None])
        assert ['1 row with no "captain"' in warning for warning in warnings] == [True]
        pilots, _ = with_all_offers("pilot")
        assert (pilots["boss.age"], pilots["pilot by boss.count"]) == ([None, 60], [1, 0])

        with pytest.raises(SpecError, match="equally short") as error:
            derived(source, "airport", "ticket")
        assert all(f'"flight by {end}/ticket"' in str(error.value) for end in ("origin", "dest"))
        arriving = derived(source, "airport", "flight by dest/ticket").read().table
        assert arriving["ticket.fare.sum"].to_pylist() == [400, 30]


def test_oracles_foreign_keys_come_from_its_catalogue(oracle_server):
    server, table = oracle_server(), pa.table({"A": [1, 2], "B": [1, 1]})
    for name, kind, refers_to in (("PARENT", "P", None), ("CHILD", "R", "PARENT_KEY")):
        server.create(name, table, backends.oracle_types(table))
        ((owner,),) = server.database.execute("SELECT DISTINCT owner FROM all_objects").fetchall()
        key = f"{name}_KEY"
        server.list("all_constraints", owner, key, kind, name, owner, refers_to)
        for place, column in enumerate("AB" if kind == "P" else "BA", 1):
            server.list("all_cons_columns", owner, key, column, name, place)
    assert spelt(server.url) == {"CHILD.B+A > PARENT.A+B"}


def test_links_are_inferred_from_names_and_values_but_not_from_small_counts(tmp_path):
    buyers = [1, 2, 2, 3, 5, 8, 8, 9, 4, 77]
    tables = {
        "Customers": {
            "Id": range(1, 11),
            "children": [1, 2] * 5,
            "Land": ["NL", "DE"] * 4 + ["FR"] * 2,
        },
        "orders": {"id": range(1, 11), "CustomerID": buyers, "quantity": [1, 2, 3, 1, 2] * 2},
        "calls": {"billing_customer_id": buyers, "order_id": range(500, 510), "orders": buyers},
        "countries": {"iso": ["NL", "DE", "FR", "ES"], "people": [18, 84, 68, 48]},
    }
    tables = {name: pa.table(columns) for name, columns in tables.items()}
    expected = {
        "orders.CustomerID > Customers.Id?",
        "calls.billing_customer_id > Customers.Id?",
        "Customers.Land > countries.iso?",
    }
    with pd.ExcelWriter(tmp_path / "shop.xlsx") as book:
        for name, table in tables.items():
            table.to_pandas().to_excel(book, sheet_name=name, index=False)
    sources = [store_files(backend, tables, tmp_path) for backend in ("csv", "sqlite")]
    for source in (*sources, tmp_path / "shop.xlsx"):
        assert spelt(source) == expected
        rows = fastmapdb.project(source, "Customers", {"related": ["orders", "countries"]}).rows
        assert rows.table["orders.count"].to_pylist() == [1, 2, 1, 1, 1, 0, 0, 2, 1, 0]
    assert spelt(sources[0], "countries") == {"Customers.Land > countries.iso?"}


def test_a_stated_link_whose_other_side_repeats_is_summarised(linked, derived):
    source = linked("sqlite", shop_tables())
    stated = {"table": "customers", "on": {"region": "region"}, "name": "peers"}
    rows = derived(source, "customers", stated).read().table.to_pandas()
    assert rows["peers.count"].tolist() == rows.groupby("region").id.transform("size").tolist()


def test_a_folder_is_a_database_unless_its_files_are_parts(tmp_path, derived):
    tables = shop_tables(orders=6000)  # So many that the text is cached as Arrow.
    (tmp_path / "products").mkdir()
    backends.write_csv(tables["orders"], tmp_path / "orders.csv", "")
    backends.write_parquet(tables["customers"], tmp_path / "customers.parquet", "")
    for start in (0, 6):
        part = tables["products"].slice(start, 6)
        backends.write_parquet(part, tmp_path / "products" / f"{start}.parquet", "")
    (tmp_path / "README.txt").write_text("A shop.")
    with open_source(tmp_path) as source:
        assert [table.name for table in source.relations()] == list(tables)
        rows = derived(source, "customers", "orders", "products").read().table
        assert sum(rows["orders.count"].to_pylist()) == 5995
        query = "SELECT o.id FROM orders o JOIN customers c ON c.id = o.customer_id"
        assert source.relation(query=query).count() == 5995
    for month in ("may", "june"):
        backends.write_parquet(tables["products"], tmp_path / "products" / f"{month}.parquet", "")
    with open_source(tmp_path / "products") as source:
        assert source.relation().count() == 36


def test_the_keys_of_partitions_are_those_of_their_table(pagila, derived):
    assert "payment.customer_id > customer.customer_id" in spelt(pagila, "customer")
    assert not [link for link in spelt(pagila) if "payment_p" in link]
    with open_source(pagila) as source:
        rows = derived(source, "customer", "payment", "rental/inventory/film").read().table
        assert sum(rows["payment.count"].to_pylist()) == source.relation("payment").count()
    assert (len(rows), "film.rating.share.PG" in rows.column_names) == (599, True)
