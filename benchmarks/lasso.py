"""A lasso over many rows, beside matplotlib's Path.contains_points, and the sorting of its catch.

Run: python -m benchmarks.lasso [ROWS]
"""

import sys

import numpy as np
import pyarrow as pa
from matplotlib.path import Path

from benchmarks.measuring import compare, duration, hardware, side_by_side
from fastmapdb.analysis.lasso import in_lasso
from fastmapdb.analysis.subsets import sorted_by
from viewer.scene.cloud import Cloud
from viewer.scene.picking import Screen

_SIZE = (760, 520)
_CORNERS = 400  # About what a hand draws in three seconds.
_TARGET_SECONDS = 0.5


def main(rows: int = 1_000_000) -> None:
    print(hardware())
    cloud = Cloud.of(np.random.default_rng(0).normal(size=(rows, 3)))
    angles = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
    reach = 130 + 30 * np.sin(7 * angles)
    corners = np.c_[reach * np.cos(angles), reach * np.sin(angles)] + np.divide(_SIZE, 2)

    def lasso() -> np.ndarray:
        screen = Screen.of(cloud, cloud.home(), _SIZE)
        return np.flatnonzero(in_lasso(screen.x, screen.y, corners) & screen.inside())

    screen = Screen.of(cloud, cloud.home(), _SIZE)
    points, path = np.c_[screen.x, screen.y].astype(np.float64), Path(corners)
    taken = lasso()
    if not np.array_equal(taken, np.flatnonzero(path.contains_points(points))):
        raise SystemExit("The lasso and matplotlib take different rows.")
    cells = pa.chunked_array([cloud.coordinates[:, 0].copy()])
    ours, theirs, sorting = side_by_side(
        lasso, lambda: path.contains_points(points), lambda: sorted_by(cells, taken), runs=3
    )
    work = f"Lasso of {_CORNERS} corners around {len(taken):,} of {rows:,} rows, with perspective"
    compare(work, ours, "matplotlib, given the pixels", theirs, 1)
    print(f"Within {duration(_TARGET_SECONDS)}: {'met' if ours <= _TARGET_SECONDS else 'MISSED'}")
    print(f"Sorting those rows by a number: {duration(sorting)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
