"""VizRank over every pair of 50 attributes, beside a loop of scikit-learn's neighbour search."""

import argparse
from functools import partial
from itertools import combinations

import numpy as np
import pyarrow as pa
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import minmax_scale

import fastmapdb
from benchmarks.measuring import compare, hardware, side_by_side
from distances.vizrank import NEIGHBOURS
from fastmapdb.plots.ranking.vizrank import SAMPLE_ROWS


def loop(points: np.ndarray, classes: np.ndarray, scores: list[float]) -> None:
    """The same scores where no distances tie, which spares scikit-learn the work of ties."""
    scaled = minmax_scale(points)
    scores.clear()
    for pair in combinations(range(points.shape[1]), 2):
        search = NearestNeighbors(n_neighbors=NEIGHBOURS).fit(scaled[:, pair])
        scores.append(
            (classes[search.kneighbors(return_distance=False)] == classes[:, None]).mean()
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--attributes", type=int, default=50)
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    print(hardware())
    random = np.random.default_rng(0)
    classes = random.integers(3, size=SAMPLE_ROWS)
    points = random.normal(size=(SAMPLE_ROWS, given.attributes))
    points += random.normal(size=(3, given.attributes))[classes]
    points[:, ::5] = np.exp(points[:, ::5])  # Some are skewed, as amounts are.
    table = pa.table(
        {f"a{place}": column for place, column in enumerate(points.T)} | {"class": classes}
    )
    rank = partial(fastmapdb.rank, table, class_="class", device="cpu")
    wanted: list[float] = []
    ours, theirs = side_by_side(rank, partial(loop, points, classes, wanted), runs=given.runs)
    our_scores = [view.score for view in rank().views]
    np.testing.assert_allclose(our_scores, sorted(wanted, reverse=True), atol=1e-9)
    work = f"VizRank of {SAMPLE_ROWS:,} x {given.attributes}, from the table to the ranking"
    compare(work, ours, "scikit-learn", theirs, 0.1)


if __name__ == "__main__":
    main()
