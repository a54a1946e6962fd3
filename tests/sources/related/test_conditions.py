"""A rule's condition on a summary runs on the chosen table, and passes the filter's rows."""

import sqlite3
from contextlib import closing

import pytest

from fastmapdb import Spec
from fastmapdb.attributes.description import relation_of
from fastmapdb.spec import Filter
from tests import backends
from tests.shop import shop_tables

ENGINES = [*backends.FILES, "postgresql", "mysql", "oracle", "spark"]
SUMMARIES = ["count", "amount.sum", "weight.mean", "day.max", "channel.mode", "channel.share"]
LINKS = [
    {"table": "orders", "summaries": SUMMARIES},
    {"table": "products", "summaries": ["category.share"]},
    {
        "table": "orders",
        "name": "late",
        "summaries": ["count"],
        "filters": [{"column": "day", "op": ">", "value": "2024-06-01"}],
    },
]
TESTS = [
    Filter("orders.count", "<=", 6),
    Filter("orders.amount.sum", ">", 700),
    Filter("orders.weight.mean", "is-null"),
    Filter("orders.day.max", "between", ("2024-09-01", "2024-10-31")),
    Filter("orders.channel.mode", "in", ("web", "it's")),
    Filter("orders.channel.share.other", "<", 0.25),
    Filter("products.category.share.food", ">=", 0.4),
    Filter("late.count", ">", 1),
]


def count_where(engine, source, table, relation, test):
    column = next(column for column in relation.columns if column.name == test.column)
    table = f'"{table}"' if engine == "oracle" else table
    query = f"SELECT count(*) AS n FROM {table} WHERE {column.in_database.condition(test, 1, 0)}"
    if engine == "sqlite":  # By a connection that has none of our functions.
        with closing(sqlite3.connect(source.url)) as connection:
            return connection.execute(query).fetchone()[0]
    return source.relation(query=query).read().table.column(0)[0].as_py()


@pytest.mark.parametrize("engine", ENGINES)
def test_conditions_on_summaries_run_on_every_engine(engine, linked, derived):
    source = linked(engine, shop_tables())
    relation = derived(source, "customers", *LINKS)
    for test in TESTS:
        passing = relation.count([test])
        assert 0 < passing < 30
        assert count_where(engine, source, "customers", relation, test) == passing, test

    relation = derived(source, "orders", per=["customer_id", "day.month"], summaries=["amount.sum"])
    for test in (Filter("amount.sum", "<", 90), Filter("day.month", ">=", "2024-03-01")):
        behind = sum(relation.read(["count"], [test]).table["count"].to_pylist())
        assert count_where(engine, source, "orders", relation, test) == behind, test


@pytest.mark.parametrize("engine", ["sqlite", "csv"])
def test_a_condition_on_the_summaries_of_a_query(engine, linked):
    source, query = linked(engine, shop_tables()), "SELECT * FROM orders WHERE items > 1 -- Few"
    spec = Spec.from_dict({"source": {"query": query, "per": ["customer_id"]}})
    relation, test = relation_of(source, spec), Filter("count", ">", 5)
    behind = sum(relation.read(["count"], [test]).table["count"].to_pylist())
    assert count_where(engine, source, f"({query}\n) t", relation, test) == behind > 0
