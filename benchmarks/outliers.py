"""The 20 oddest rows, beside scikit-learn's search of the same reference rows."""

import argparse
from functools import partial

import numpy as np
from sklearn.neighbors import NearestNeighbors

import fastmapdb
from benchmarks.measuring import compare, hardware, side_by_side
from fastmapdb.analysis.outliers import NEIGHBOURS, REFERENCE_ROWS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    print(hardware())
    random = np.random.default_rng(0)
    # Uniform rows have no outliers, so the fewest can be ruled out early.
    for name, draw in (("normal", random.standard_normal), ("uniform", random.random)):
        points = draw((rows, 10))
        peer = NearestNeighbors(n_neighbors=NEIGHBOURS, algorithm="brute")
        peer.fit(points[:REFERENCE_ROWS])
        ours, theirs = side_by_side(
            partial(fastmapdb.project(points).outliers, 20),
            partial(peer.kneighbors, points),
            runs=3,
        )
        compare(f"Outliers of {rows:,} x 10 {name} rows", ours, "scikit-learn", theirs, 1)


if __name__ == "__main__":
    main()
