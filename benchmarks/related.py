"""Summaries of 5M purchases for 100,000 customers, and the links of a 500-table schema.

`python -m benchmarks.related [--small] [postgresql|parquet|links ...]`
"""

import sys
import tempfile
import warnings
from contextlib import closing
from functools import partial
from pathlib import Path
from unittest import mock

import duckdb
import numpy as np
import pandas as pd
import psycopg2

import fastmapdb
from benchmarks.measuring import compare, duration, hardware, once, side_by_side
from fastmapdb.attributes.description import relation_of
from fastmapdb.sources import open_source
from fastmapdb.sources.databases.postgresql import PostgreSQLEngine
from tests import servers

CATEGORIES = ["books", "food", "games", "garden", "music", "tools"]
CUSTOMERS = """
    SELECT i::int AS id, (18 + i % 70)::int AS age, (ARRAY['north', 'south'])[i % 2 + 1] AS region
    FROM generate_series(1, {customers}) g(i)"""
PURCHASES = f"""
    SELECT i::int AS id, (1 + floor(random() * {{customers}}))::int AS customer_id,
        (random() * 200)::numeric(10, 2) AS amount, date '2020-01-01' + (i % 1500)::int AS day,
        (ARRAY{CATEGORIES})[1 + floor(random() * 6)::int] AS category
    FROM generate_series(1, {{purchases}}) g(i)"""
SHARE = "count(*) FILTER (WHERE category = '{0}')::float8 / count(*) AS {0}"
SHARES = ", ".join(map(SHARE.format, CATEGORIES))
BY_HAND = f"""
    SELECT c.*, coalesce(n, 0), coalesce(total, 0), latest, {", ".join(CATEGORIES)}
    FROM customers c LEFT JOIN (
        SELECT customer_id, count(*) AS n, sum(amount)::float8 AS total, max(day) AS latest,
            {SHARES}
        FROM purchases GROUP BY customer_id) p ON p.customer_id = c.id"""
DEFAULTS = {"source": {"table": "customers"}, "related": [{"table": "purchases"}]}
FIXED = {
    "source": {"table": "customers"},
    "related": [
        {
            "table": "purchases",
            "summaries": ["count", "amount.sum", "day.max", "category.share"],
            "levels": {"category": CATEGORIES},
        }
    ],
}


def summarised(source: str, spec: dict):
    with open_source(source) as opened, opened.snapshot():
        return relation_of(opened, fastmapdb.Spec.from_dict(spec)).read().table


def postgresql(customers: int, runs: int) -> None:
    with servers.postgres_server() as url:

        def by_hand() -> list:
            with closing(psycopg2.connect(url)) as connection:
                cursor = connection.cursor()
                cursor.execute(BY_HAND)
                return cursor.fetchall()

        servers.execute(url, f"CREATE TABLE customers AS {CUSTOMERS.format(customers=customers)}")
        servers.execute(url, "ALTER TABLE customers ADD PRIMARY KEY (id)")
        for each in (5, 50):
            rows = PURCHASES.format(customers=customers, purchases=each * customers)
            servers.execute(url, "DROP TABLE IF EXISTS purchases")
            servers.execute(url, f"CREATE TABLE purchases AS {rows}")
            servers.execute(
                url,
                "ALTER TABLE purchases ALTER customer_id SET NOT NULL, "
                "ADD FOREIGN KEY (customer_id) REFERENCES customers",
            )
            servers.execute(url, "VACUUM ANALYZE")
            ours = summarised(url, DEFAULTS)
            _, megabytes = once(partial(summarised, url, DEFAULTS))
            print(f"PostgreSQL, {each * customers:,} purchases: {megabytes:.0f} MB", flush=True)
        totals = [row[4] for row in sorted(by_hand())]
        assert np.allclose(ours.sort_by("id")["purchases.amount.sum"], totals)
        calls = [partial(summarised, url, spec) for spec in (DEFAULTS, FIXED)]
        first, saved, peer = side_by_side(*calls, by_hand, runs=runs)
    compare("PostgreSQL, default summaries", first, "by hand", peer, 1.5)
    compare("PostgreSQL, a saved spec", saved, "by hand", peer, 1.5)


def with_featuretools(folder: str) -> pd.DataFrame:
    import featuretools as ft

    tables = ft.EntitySet()
    for name in ("customers", "purchases"):
        frame = pd.read_parquet(Path(folder, f"{name}.parquet"))
        types = {"category": "Categorical", "day": "Datetime"} if name == "purchases" else {}
        timed = {"time_index": "day"} if types else {}
        tables.add_dataframe(frame, name, index="id", logical_types=types, **timed)
    tables.add_relationship("customers", "id", "purchases", "customer_id")
    tables.add_interesting_values(dataframe_name="purchases", values={"category": CATEGORIES})
    return ft.dfs(
        entityset=tables,
        target_dataframe_name="customers",
        agg_primitives=["count", "sum", "time_since_last"],
        where_primitives=["count"],
        trans_primitives=[],
        max_depth=1,
    )[0]


def parquet(customers: int, runs: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        sizes = {"customers": customers, "purchases": 50 * customers}
        for name, rows in (("customers", CUSTOMERS), ("purchases", PURCHASES)):
            # pandas would read decimals and dates as Python objects, which would slow the peer.
            typed = "REPLACE (amount::double AS amount, day::timestamp AS day)"
            query = f"SELECT * {typed if rows is PURCHASES else ''} FROM ({rows.format(**sizes)})"
            duckdb.sql(query).write_parquet(f"{folder}/{name}.parquet")
        ours = partial(summarised, folder, DEFAULTS)
        (seconds,), (_, megabytes) = side_by_side(ours, runs=runs), once(ours)
        import featuretools  # noqa: F401  Its import is not timed.

        frames = []
        peer, peer_megabytes = once(lambda: frames.append(with_featuretools(folder)))
        totals = frames[0].sort_index()["SUM(purchases.amount)"]
        assert np.allclose(ours()["purchases.amount.sum"], totals)
    compare("Parquet, default summaries", seconds, "featuretools", peer, 1 / 5)
    print(f"Memory: {megabytes:.0f} MB; featuretools: {peer_megabytes:.0f} MB")


def links(customers: int, runs: int) -> None:
    with servers.postgres_server() as url:
        servers.execute(url, "CREATE TABLE t0 (id int PRIMARY KEY)")
        for start, stop in ((1, 50), (50, 500)):
            creation = "CREATE TABLE t{} (id int PRIMARY KEY, parent int REFERENCES t{})"
            servers.execute(url, ";".join(creation.format(n, n // 2) for n in range(start, stop)))
            begin = PostgreSQLEngine._transaction
            with mock.patch.object(
                PostgreSQLEngine, "_transaction", autospec=True, side_effect=begin
            ) as queries:
                assert len(fastmapdb.links(url)) == stop - 1
            (seconds,) = side_by_side(partial(fastmapdb.links, url), runs=runs)
            print(f"Links of {stop} tables: {duration(seconds)}, {queries.call_count} queries")


def main() -> None:
    customers, runs = (20_000 if "--small" in sys.argv else 100_000), 3
    warnings.simplefilter("ignore")
    print(hardware())
    cases = [postgresql, parquet, links]
    for case in [case for case in cases if case.__name__ in sys.argv] or cases:
        case(customers, runs)


if __name__ == "__main__":
    main()
