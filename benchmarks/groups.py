"""Groups beside k-prototypes and HDBSCAN: agreement with known classes, rules, and time."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from kmodes.kmodes import KModes
from kmodes.kprototypes import KPrototypes
from sklearn.cluster import HDBSCAN, KMeans
from sklearn.metrics import adjusted_rand_score

import fastmapdb
from benchmarks.labelled_tables import LabelledTable, flights, labelled_tables
from benchmarks.measuring import at_least, compare, hardware, once, side_by_side

# The other tables' classes are not groups of like rows: no method here reaches an index of 0.4.
GROUPED_TABLES = (
    *("iris", "wine", "breast_cancer", "digits", "penguins"),
    *("house", "breastw", "superstore"),
)


def k_prototypes(rows: pd.DataFrame, count: int, starts: int = 10) -> np.ndarray:
    """Labels from standardised numbers and plain categories; k-means or k-modes for one kind."""
    numbers = rows.select_dtypes("number").astype(float)
    numbers = ((numbers - numbers.mean()) / numbers.std()).fillna(0).to_numpy()
    others = rows.select_dtypes(exclude="number")
    if others.shape[1] == 0:
        return KMeans(count, n_init=starts, random_state=0).fit_predict(numbers)
    codes = np.column_stack([pd.factorize(others[name])[0] for name in others])
    if numbers.shape[1] == 0:
        return KModes(count, n_init=starts, random_state=0).fit_predict(codes)
    categorical = list(range(numbers.shape[1], rows.shape[1]))
    method = KPrototypes(count, n_init=starts, random_state=0)
    return method.fit_predict(np.c_[numbers, codes], categorical=categorical)


def figures_of(table: LabelledTable) -> dict[str, float]:
    classes = table.classes.astype(str)
    count, result = len(set(classes)), fastmapdb.project(table.rows)
    groups = result.groups()
    distances = fastmapdb.distance_matrix(table.rows)
    density = HDBSCAN(max(5, len(classes) // 50), metric="precomputed")
    labels = {
        "count unknown": groups.labels,
        "HDBSCAN": density.fit_predict(distances),
        "count given": result.groups(count).labels,
        "k-prototypes": k_prototypes(table.rows, count, starts=3),
    }
    figures = {name: adjusted_rand_score(classes, labels[name]) for name in labels}
    harmonic = [2 * g.precision * g.recall / (g.precision + g.recall or 1) for g in groups]
    agreement = np.nan
    if groups.verdict == "clear":
        reseeded = (fastmapdb.project(table.rows, seed=seed).groups() for seed in (1, 2, 3))
        agreement = min(adjusted_rand_score(groups.labels, other.labels) for other in reseeded)
    return figures | {"groups": len(groups), "F1": np.mean(harmonic), "two seeds": agreement}


def quality(folder: Path | None) -> None:
    tables = (table for table in labelled_tables(folder) if table.name in GROUPED_TABLES)
    frame = pd.DataFrame({table.name: figures_of(table.sample(3000)) for table in tables}).T
    frame.loc["mean"] = means = frame.mean()
    print(frame.round(2).to_string())
    at_least("Adjusted Rand index, count unknown", means["count unknown"], 0.7)
    for peer in ("HDBSCAN", "k-prototypes"):
        at_least(f"The same, beside {peer}", means["count unknown"], means[peer])
    at_least("Adjusted Rand index, count given", means["count given"], 0.72)
    at_least("F1 of the rules", means["F1"], 0.85)
    at_least("Least agreement of two seeds on clear groups", frame["two seeds"].min(), 0.9)


def speed() -> None:
    every_flight = flights().rows
    rows = every_flight.sample(30_000, random_state=0)
    count = len(fastmapdb.project(rows).groups())
    (ours,) = side_by_side(lambda: fastmapdb.project(rows).groups(), runs=3)
    peer, _ = once(lambda: k_prototypes(rows, count, starts=1))
    compare(f"{count} named groups of 30,000 flights", ours, "k-prototypes, one start", peer, 0.1)
    seconds = []
    for size in (250_000, 1_000_000):
        many = every_flight.sample(size, replace=True, random_state=0)
        ours, refining = side_by_side(
            lambda many=many: fastmapdb.project(many).groups(),
            lambda many=many: fastmapdb.project(many, layout="refined"),
            runs=3,
        )
        seconds.append(ours)
    compare(f"Named groups of {size:,} flights", ours, "refining", refining, 3)
    compare("Named groups of four times the rows", seconds[1], "250,000", seconds[0], 4)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="A folder with more of the labelled tables.")
    parser.add_argument("--only", choices=["quality", "speed"])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print(hardware())
    if options.only != "speed":
        quality(options.data)
    if options.only != "quality":
        speed()


if __name__ == "__main__":
    main()
