"""The fully refined heat map of 10M rows in DuckDB, beside one GROUP BY over its two columns.

`python -m benchmarks.heatmap [ROWS]`
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from benchmarks.measuring import compare, duration, hardware, side_by_side
from fastmapdb.plots.estimate import estimate_plot
from fastmapdb.plots.plotting import make_plot
from fastmapdb.sources import open_source
from fastmapdb.spec.plot_request import Request

TABLE = """
    CREATE TABLE t AS
    SELECT x, y, CASE WHEN x + random() / 5 > y THEN 'above' ELSE 'below' END AS side
    FROM (SELECT random() AS x, random() AS y FROM range({rows}))"""
FLOOR = "SELECT floor(x * {bins}), floor(y * {bins}), count(*) FROM t GROUP BY 1, 2"
REQUEST = Request("heatmap", x="x", y="y", by="side")


def main() -> None:
    rows = int(sys.argv[1]) if sys.argv[1:] else 10_000_000
    print(hardware())
    with TemporaryDirectory() as folder:
        paths = Path(folder, "ours.duckdb"), Path(folder, "peer.duckdb")
        for path in paths:  # Connections to one file would have to share their settings.
            with duckdb.connect(path) as connection:
                connection.execute(TABLE.format(rows=rows))
        with open_source(paths[0]) as source, duckdb.connect(paths[1], read_only=True) as peer:
            relation = source.relation("t")

            def refined() -> None:
                assert make_plot(relation, REQUEST).aggregates.usage.used == rows

            def estimated() -> None:
                assert estimate_plot(relation, rows, REQUEST) is not None

            ours, estimate, fine, coarse = side_by_side(
                refined,
                estimated,
                lambda: peer.sql(FLOOR.format(bins=1000)).to_arrow_table(),
                lambda: peer.sql(FLOOR.format(bins=10)).to_arrow_table(),
                runs=3,
            )
    compare(f"Heat map of {rows:,} rows", ours, "GROUP BY on its 1,000 x 1,000 pixels", fine, 5)
    print(f"GROUP BY on 10 x 10 cells: {duration(coarse)}; ratio {ours / coarse:.1f} x")
    print(f"The first estimate: {duration(estimate)}")


if __name__ == "__main__":
    main()
