"""VizRank's definition in scikit-learn's terms, and rows that try every part of it."""

import math

import numpy as np
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import minmax_scale


def vizrank_score(x, y, classes):
    points, classes = np.column_stack([x, y]).astype(float), np.asarray(classes)
    points[~np.isfinite(points)] = np.nan
    k, shown = min(10, math.isqrt(len(classes))), ~np.isnan(points).any(axis=1)
    credits = ((classes[:, None] == classes).sum(axis=1) - 1) / (len(classes) - 1)
    if shown.sum() > k:
        search = NearestNeighbors(n_neighbors=shown.sum() - 1, algorithm="kd_tree")
        distances, others = search.fit(minmax_scale(points)[shown]).kneighbors()
        squares, alike = distances**2, classes[shown][others] == classes[shown][:, None]
        tied = np.isclose(squares, squares[:, [k - 1]], rtol=1e-9, atol=0)
        nearer = (squares < squares[:, [k - 1]]) & ~tied
        shares = (k - nearer.sum(axis=1)) / tied.sum(axis=1)
        credits[shown] = ((nearer + tied * shares[:, None]) * alike).sum(axis=1) / k
    return credits.mean()


def awkward_rows(rows):
    """(attributes, rows) values: smooth, skewed, rounded, few, constant, gappy and nearly empty."""
    random = np.random.default_rng(rows)
    classes = np.arange(rows) % 3
    values = random.normal(size=(7, rows)) + classes
    values[1] = np.exp(2 * values[1])
    values[2] = values[2].round(1)
    values[3] = values[3].round().clip(0, 2)
    values[4] = 5
    values[5, 1::3] = np.resize([np.nan, np.inf, -np.inf], len(values[5, 1::3]))
    values[6, 7:] = np.nan
    return values, classes
