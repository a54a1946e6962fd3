"""Plots of 1M rows in PostgreSQL, from the request to the counts.

`python -m benchmarks.plots [--small]`
"""

import sys
from contextlib import closing
from typing import Any

import psycopg2

from benchmarks.measuring import compare, duration, hardware, side_by_side
from fastmapdb.plots.plotting import make_plot
from fastmapdb.sources import open_source
from fastmapdb.spec.plot_request import Request
from tests import servers

TABLE = "CREATE TABLE t AS SELECT i AS id, random() * 360 AS x FROM generate_series(1, {rows}) i"
FLOOR = "SELECT floor((x::numeric - %s) / %s), count(*) FROM t GROUP BY 1"


def main() -> None:
    rows, runs = (200_000, 3) if "--small" in sys.argv else (1_000_000, 5)
    print(hardware())
    with servers.postgres_server() as url:
        servers.execute(url, TABLE.format(rows=rows))
        servers.execute(url, "VACUUM ANALYZE t")
        with open_source(url) as source, closing(psycopg2.connect(url)) as connection:
            relation, cursor = source.relation("t"), connection.cursor()

            def plot(kind: str, **options: Any) -> None:
                counts = make_plot(relation, Request(kind, x="x", **options)).counts
                assert sum(counts["counts"]) == rows

            def numeric_floor() -> None:
                cursor.execute("SELECT min(x), max(x) FROM t")
                ((low, high),) = cursor.fetchall()
                cursor.execute(FLOOR, (low, (high - low) / 10))
                assert sum(count for _, count in cursor.fetchall()) == rows

            ten, hundred, automatic, circular, peer = side_by_side(
                lambda: plot("histogram", bins=10),
                lambda: plot("histogram", bins=100),
                lambda: plot("histogram"),
                lambda: plot("circular", period=360),
                numeric_floor,
                runs=runs,
            )
    compare(f"Histogram of {rows:,} rows in 10 bins", ten, "NUMERIC floor", peer, 0.25)
    compare("100 bins", hundred, "10 bins", ten, 1.4)
    compare("Circular plot in 36 bins", circular, "histogram in 10", ten, 2)
    print(f"Automatic bins, with a scan to choose them: {duration(automatic)}")


if __name__ == "__main__":
    main()
