"""Refitting groups as ellipsoids, by a Gaussian mixture. k-means cuts across slanting groups."""

import numpy as np

from distances.columns import Floats, Indices

_ROUNDS = 25
_POOLED_SHARE = 0.3  # Of each group's covariance. It keeps a small group from collapsing.
_RIDGE = 0.02  # As a share of the mean variance within groups.


def ellipsoid_labels(points: Floats, labels: Indices) -> Indices:
    """Each point's likeliest group, after expectation and maximisation from `labels`."""
    shares = np.eye(labels.max() + 1)[labels].T
    axes = points.shape[1]
    for _ in range(_ROUNDS):
        sizes = shares.sum(axis=1, keepdims=True) + 1e-9
        offsets = points - (shares @ points / sizes)[:, None]
        scatters = (offsets * shares[..., None]).mT @ offsets
        pooled = scatters.sum(axis=0) / len(points)
        pooled += (_RIDGE * np.trace(pooled) / axes + 1e-9) * np.eye(axes)
        covariances = _POOLED_SHARE * pooled + (1 - _POOLED_SHARE) * scatters / sizes[..., None]
        squares = (offsets @ np.linalg.inv(covariances) * offsets).sum(axis=2)
        logs = np.log(sizes) - (np.linalg.slogdet(covariances)[1][:, None] + squares) / 2
        shares = np.exp(logs - logs.max(axis=0))
        shares /= shares.sum(axis=0)
    return np.asarray(shares.argmax(axis=0))
