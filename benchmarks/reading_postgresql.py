"""Reading 1M rows of 12 columns from PostgreSQL, beside pandas.read_sql.

`python -m benchmarks.reading_postgresql [--small]`
"""

import sys
import warnings
from contextlib import closing

import pandas as pd
import psycopg2

from benchmarks.measuring import compare, hardware, side_by_side
from fastmapdb.sources import open_source
from tests import servers

TABLE = """
    CREATE TABLE t AS SELECT i AS id, i % 90 AS age, i::int8 * 7919 AS account,
        random() AS a, random() AS b, random() AS c, random() AS d,
        (random() * 1e4)::numeric(10, 2) AS amount, date '2020-01-01' + i % 1500 AS day,
        timestamp '2020-01-01' + i * interval '1 minute' AS moment,
        (ARRAY['basic', 'silver', 'gold'])[i % 3 + 1] AS tier, 'name ' || i AS name
    FROM generate_series(1, {rows}) i"""


def main() -> None:
    rows, runs = (200_000, 1) if "--small" in sys.argv else (1_000_000, 5)
    warnings.filterwarnings("ignore", "pandas only supports SQLAlchemy")
    print(hardware())
    with servers.postgres_server() as url:
        servers.execute(url, TABLE.format(rows=rows))
        servers.execute(url, "VACUUM ANALYZE t")

        def ours() -> None:
            with open_source(url) as source:
                assert source.relation("t").read().table.shape == (rows, 12)

        def theirs() -> None:
            with closing(psycopg2.connect(url)) as connection:
                assert pd.read_sql("SELECT * FROM t", connection).shape == (rows, 12)

        our_seconds, peer_seconds = side_by_side(ours, theirs, runs=runs)
    compare(
        f"Connect, type and read {rows:,} x 12", our_seconds, "pandas.read_sql", peer_seconds, 0.25
    )


if __name__ == "__main__":
    main()
