from collections import Counter

import numpy as np
import pyarrow as pa
from scipy.spatial import KDTree


def test_each_row_is_in_the_hexagon_of_the_nearest_centre(plotter):
    x, y = np.random.default_rng(0).normal(size=(2, 1500)) * [[3], [0.01]] + [[1e6], [-5]]
    plot = plotter(pa.table({"x": [*x, None], "y": [*y, 0]}))
    for bins, (low, high) in ((1, (x.min(), x.max())), (9, (1e6, 1e6 + 4)), (40, (999_980, 1e6))):
        counts = plot("hexbin", x="x", y="y", bins=bins, x_range=(low, high)).counts
        # In these units the hexagons are regular, and their centres are 1 apart.
        start, unit = (low, y.min()), (counts["x_step"], counts["y_step"] / 3**0.5)
        lattice = np.array(
            [(i + j % 2 / 2, j * 3**0.5 / 2) for i in range(-1, 43) for j in range(-1, 43)]
        )
        nearest = KDTree(lattice[(lattice[:, 0] >= 0) & (lattice[:, 0] <= bins)]).query
        in_view = (low <= x) & (x <= high)
        expected = Counter(nearest((np.c_[x, y][in_view] - start) / unit)[1])
        away, centres = nearest((np.c_[counts["x"], counts["y"]] - start) / unit)
        assert away.max() < 1e-6
        assert dict(zip(centres, counts["counts"], strict=True)) == expected
        assert (counts["used"], counts["outside"], counts["missing"]) == (
            in_view.sum(),
            sum(~in_view),
            1,
        )
