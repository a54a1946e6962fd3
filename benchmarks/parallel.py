"""How tight the parallel plot's bands are, beside k-means and ordinary Gaussian mixtures.

Each figure is the within-cluster variance of an attribute over its whole variance, on the rows
themselves. "Shared" divides a row among the clusters by its responsibilities, which for the bands
come from each axis's window. "Whole" gives it to its likeliest cluster over all attributes.
"""

import argparse

import numpy as np
import pyarrow as pa
from scipy.special import softmax
from scipy.stats import norm
from sklearn.cluster import KMeans
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import fastmapdb

PENGUINS = ["bill_length_mm", "bill_depth_mm", "flipper_length_mm", "body_mass_g"]


def tables() -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The four measurements and the species of the rows that have them all."""
    asked = {"columns": PENGUINS, "by": "species", "style": "lines", "keep_order": True}
    lines = fastmapdb.plot("parallel", "demo", "penguins", **asked).counts["lines"]
    lines = [line for line in lines if None not in line["values"]]
    values, species = (np.array([line[key] for line in lines]) for key in ("values", "label"))
    return {"iris": load_iris(return_X_y=True), "penguins": (values, species)}


def within(rows: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The ratio for each attribute, from `shares[row, attribute or 1, cluster]`."""
    values = rows[..., None]
    means = (shares * values).sum(0) / np.maximum(shares.sum(0), 1e-300)
    return (shares * (values - means) ** 2).sum((0, 2)) / len(rows) / rows.var(0)


def of_bands(rows: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows' shares on each axis, and their likeliest bands."""
    table = pa.table({str(place): column for place, column in enumerate(rows.T)})
    plot = fastmapdb.plot("parallel", table, components=count).counts
    order = [int(name) for name in plot["columns"]]
    weights, means, deviations = (
        np.array([band[key] for band in plot["bands"]]).T
        for key in ("weight", "means", "deviations")
    )
    logs = norm.logpdf(rows[:, order, None], means, deviations)
    shares = np.empty_like(logs)
    for place, axis in enumerate(order):
        first = np.clip(place - 1, 0, len(order) - 3)
        shares[:, axis] = softmax(np.log(weights) + logs[:, first : first + 3].sum(1), axis=1)
    return shares, (np.log(weights) + logs.sum(1)).argmax(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--components", type=int, default=3)
    count = parser.parse_args().components
    for name, (rows, species) in tables().items():
        scaled, one = (rows - rows.mean(0)) / rows.std(0), np.eye(count)[:, None]
        labels = KMeans(count, n_init=10, random_state=0).fit_predict(scaled)
        groupings = {"bands": of_bands(rows, count), "k-means": (one[labels], labels)}
        for form in ("diag", "full"):
            peer = GaussianMixture(count, covariance_type=form, n_init=10, tol=1e-6, random_state=0)
            shares = peer.fit(scaled).predict_proba(scaled)
            groupings[f"mixture, {form}"] = shares[:, None], shares.argmax(1)
        print(f"{name}: {len(rows)} rows, {count} clusters")
        for method, (shares, labels) in groupings.items():
            shared, whole = within(rows, shares), within(rows, one[labels])
            print(
                f"  {method:14} shared {shared.mean():.3f} "
                f"({', '.join(f'{share:.3f}' for share in shared)}); whole {whole.mean():.3f}; "
                f"adjusted Rand index with the species {adjusted_rand_score(species, labels):.2f}"
            )


if __name__ == "__main__":
    main()
