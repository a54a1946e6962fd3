"""Outlier scores beside scikit-learn's Isolation Forest: how true they are, and how fast."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from sklearn.ensemble import IsolationForest
from sklearn.metrics import average_precision_score, roc_auc_score

import fastmapdb
from benchmarks.measuring import at_least, compare, hardware, side_by_side

SEEDS = 3


def our_scores(rows: Any, **spec: Any) -> Any:
    return fastmapdb.project(rows, spec=spec).scores


def forest_scores(points: Any, seed: int = 0) -> Any:
    return -IsolationForest(random_state=seed, n_jobs=-1).fit(points).score_samples(points)


def quality(folder: Path) -> None:
    print(f"{'':14}  AUC  forest     AP  forest")
    figures = []
    for path in sorted(folder.glob("*.npz")):
        arrays = np.load(path)
        points, is_anomaly = arrays["X"].astype(float), arrays["y"]
        runs = [(our_scores(points, seed=n), forest_scores(points, n)) for n in range(SEEDS)]
        figures.append(
            [
                np.mean([measure(is_anomaly, scores) for scores in method])
                for measure in (roc_auc_score, average_precision_score)
                for method in zip(*runs, strict=True)
            ]
        )
        print(f"{path.stem:14}" + "  ".join(f"{figure:.3f}" for figure in figures[-1]))
    auc, forest_auc, precision, forest_precision = np.mean(figures, axis=0)
    at_least(f"Mean AUC (forest {forest_auc:.3f})", auc, forest_auc + 0.01)
    at_least("Mean average precision", precision, forest_precision)


def speed(rows: int) -> None:
    points = np.random.default_rng(0).normal(size=(rows, 10))
    ours, theirs = side_by_side(partial(our_scores, points), partial(forest_scores, points), runs=3)
    compare(f"Projecting and scoring {rows:,} x 10 rows", ours, "Isolation Forest", theirs, 1)


def mixed(rows: int, columns: int) -> tuple[pa.Table, dict[str, Any]]:
    """A table in which every fifth column holds 2,000 distinct strings, and its attributes."""
    random = np.random.default_rng(0)
    words = np.array(["".join(random.choice(list("abcdefghij"), 10)) for _ in range(2000)])
    cells = {
        f"c{place}": random.normal(size=rows) if place % 5 else random.choice(words, rows)
        for place in range(columns)
    }
    kinds = {name: {} if place % 5 else {"kind": "string"} for place, name in enumerate(cells)}
    return pa.table(cells), kinds


def growth(rows: int) -> None:
    tables = mixed(rows, 100), mixed(rows, 10)
    calls = (partial(our_scores, table, attributes=kinds) for table, kinds in tables)
    wide, narrow = side_by_side(*calls, runs=1)
    compare(f"{rows:,} rows of 100 mixed columns", wide, "10 columns", narrow, 11)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--adbench", type=Path, help="A folder of ADBench's .npz files.")
    arguments = parser.parse_args()
    print(hardware())
    if arguments.adbench:
        quality(arguments.adbench)
    speed(arguments.rows)
    growth(arguments.rows // 20)


if __name__ == "__main__":
    main()
