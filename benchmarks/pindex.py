"""The P-index of every pair from combined queries, beside ranking one pair at a time."""

import argparse
from itertools import combinations

import numpy as np
import pyarrow as pa

from benchmarks.measuring import compare, hardware, side_by_side
from fastmapdb.plots.ranking.pindex import pindex_views
from fastmapdb.sources import open_source


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--attributes", type=int, default=12)
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    print(hardware())
    points = np.random.default_rng(0).normal(size=(given.attributes, given.rows))
    table = pa.table({f"a{place}": column for place, column in enumerate(points)})
    with open_source(table) as source:
        relation, names = source.relation(), table.column_names
        ours, theirs = side_by_side(
            lambda: list(pindex_views(relation, names)),
            lambda: [list(pindex_views(relation, pair)) for pair in combinations(names, 2)],
            runs=given.runs,
        )
    compare(f"P-index of {given.rows:,} x {given.attributes}", ours, "pair by pair", theirs, 0.5)


if __name__ == "__main__":
    main()
