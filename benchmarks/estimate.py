"""The first picture of 10M rows in PostgreSQL beside the final one, each counted and drawn.

`python -m benchmarks.estimate [ROWS]`
"""

import sys
from functools import partial

from PySide6.QtCore import QSize

from benchmarks.measuring import compare, hardware, side_by_side
from fastmapdb.base.progress import silent
from fastmapdb.plots.estimate import estimate_plot
from fastmapdb.plots.plotting import CountedPlot, make_plot
from fastmapdb.sources import Relation, open_source
from fastmapdb.spec.plot_request import Request
from tests import servers
from viewer.plots.rendering import render

TABLE = """
    CREATE UNLOGGED TABLE t AS
    SELECT x, y, CASE WHEN x + random() / 5 > y THEN 'above' ELSE 'below' END AS side
    FROM (SELECT random() AS x, random() AS y FROM generate_series(1, {rows})) AS q"""
REQUESTS = (
    Request("histogram", x="x"),
    Request("histogram", x="x", by="side"),
    Request("scatter", x="x", y="y", by="side"),
    Request("heatmap", x="x", y="y", by="side"),
)


def draw(plot: CountedPlot | None) -> None:
    assert plot is not None, "There was no estimate."
    render(plot, QSize(760, 560), 1.0, ("#ffffff",), None, silent)


def first(relation: Relation, rows: int, request: Request) -> None:
    draw(estimate_plot(relation, rows, request))


def final(relation: Relation, request: Request) -> None:
    draw(make_plot(relation, request))


def main() -> None:
    rows = int(sys.argv[1]) if sys.argv[1:] else 10_000_000
    print(hardware())
    with servers.postgres_server() as url:
        servers.execute(url, TABLE.format(rows=rows))
        servers.execute(url, "VACUUM ANALYZE t")
        with open_source(url) as source:
            relation = source.relation("t")
            for request in REQUESTS:
                calls = partial(first, relation, rows, request), partial(final, relation, request)
                early, late = side_by_side(*calls, runs=1 if request.kind == "heatmap" else 3)
                name = f"{request.kind} of {', '.join(request.names)} in {rows:,} rows"
                compare(f"First {name}", early, "the exact one alone", late, 0.2)


if __name__ == "__main__":
    main()
