"""A row's neighbours and a selection's explanation on mixed rows, beside scikit-learn and pandas.

`python -m benchmarks.exploring [ROWS]`
"""

import sys
from functools import partial

import numpy as np
import pyarrow as pa

import fastmapdb
from benchmarks.measuring import duration, hardware, once, side_by_side

_TARGET_SECONDS = 0.5
_NUMBERS, _LEVELS = [f"x{i}" for i in range(6)], ["tier", "city"]


def mixed(rows: int) -> pa.Table:
    """Six numbers, one with gaps; a date; two categories; and 50,000 distinct names."""
    random = np.random.default_rng(0)
    columns = {name: random.lognormal(size=rows) for name in _NUMBERS}
    columns["x5"][::20] = np.nan
    names = ["".join(letters) for letters in random.choice(list("abcdefghijklmnop"), (50_000, 10))]
    texts = {
        name: pa.array(names[:count]).take(random.integers(0, count, rows))
        for name, count in (("tier", 4), ("city", 40), ("name", len(names)))
    }
    days = random.integers(10_000, 20_000, rows).astype("datetime64[D]")
    return pa.table({**columns, "opened": days, **texts})


def main() -> None:
    import pandas as pd
    from sklearn.neighbors import NearestNeighbors

    rows = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    table = mixed(rows)
    kinds = {name: {} for name in table.column_names} | {"name": {"kind": "string"}}
    result = fastmapdb.project(table, spec={"attributes": kinds})
    chosen = result.coordinates[:, 0] > np.quantile(result.coordinates[:, 0], 0.8)
    frame = table.to_pandas(date_as_object=False)
    points = pd.get_dummies(frame[_NUMBERS + _LEVELS].fillna(0)).to_numpy(np.float64)
    index = NearestNeighbors(n_neighbors=11, algorithm="brute").fit(points)

    def summaries() -> object:
        groups = frame.groupby(chosen)
        counts = [groups[name].value_counts() for name in (*_LEVELS, "name")]
        return groups[[*_NUMBERS, "opened"]].median(), counts

    print(f"{hardware()}; {rows:,} rows of {table.num_columns} mixed columns")
    for work, ours, peer, theirs in (
        (
            "Ten neighbours",
            partial(result.neighbours, 0, 10),
            "scikit-learn, one-hot and without the names and dates",
            partial(index.kneighbors, points[:1]),
        ),
        ("Explanation", partial(result.explain, chosen), "pandas medians and counts", summaries),
    ):
        first = once(ours)[0]
        our_seconds, peer_seconds = side_by_side(ours, theirs, runs=3)
        verdict = "met" if max(first, our_seconds) <= _TARGET_SECONDS else "MISSED"
        print(
            f"{work}: {duration(our_seconds)} (first call {duration(first)}); "
            f"{peer}: {duration(peer_seconds)}; "
            f"target at most {duration(_TARGET_SECONDS)}: {verdict}"
        )


if __name__ == "__main__":
    main()
