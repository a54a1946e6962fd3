"""Each attribute's share of the distance."""

import itertools
import math

import numpy as np
import pyarrow as pa
import pytest

from distances.reference import row_of, term_between
from fastmapdb.analysis.attribute_shares import Shares
from fastmapdb.projection.dataset import load
from fastmapdb.projection.distance import fit_distance
from fastmapdb.sources import open_source
from fastmapdb.spec import Spec


def fitted(columns, attributes, p=2):
    spec = Spec.from_dict({"p": p, "attributes": attributes})
    with open_source(pa.table(columns)) as source:
        distance, frame, _ = fit_distance(load(source.relation(), spec).shown, spec)
    return distance, frame


@pytest.mark.parametrize("p", [1, 1.5, 2, 3, math.inf])
def test_shares_follow_their_definition_over_every_pair(p):
    columns = {"x": [1.0, 4, None, 9, 4], "c": list("abbcb"), "s": ["cat", "cart", "dog", None, ""]}
    settings = {"x": {"weight": 2, "modifier": "log"}, "c": {}, "s": {"kind": "string"}}
    distance, frame = fitted(columns, settings, p)
    metric, parts = distance.metric, np.zeros(3)
    rows = [row_of(metric, distance.encode(frame), i) for i in range(5)]
    for one, other in itertools.combinations(rows, 2):
        t = np.array([term_between(*each) for each in zip(metric.terms, one, other, strict=True)])
        weighted = [2, 1, 1] * (t if math.isinf(p) else t**p)
        d = weighted.max() if math.isinf(p) else weighted.sum() ** (1 / p)
        weighted = weighted == weighted.max() if math.isinf(p) else weighted
        parts += d ** min(p, 2) * weighted / weighted.sum()
    assert list(Shares(frame).of(distance).values()) == pytest.approx(parts / parts.sum())


def test_balanced_euclidean_shares_are_the_weights_even_for_a_long_tail():
    random = np.random.default_rng(0)
    columns = {"x": random.lognormal(0, 3, 1500), "y": np.arange(1500), "c": list("abc") * 500}
    distance, frame = fitted(columns, {"x": {"weight": 2}, "y": {}, "c": {}})
    shares = Shares(frame)
    assert shares.of(distance) == pytest.approx({"x": 0.5, "y": 0.25, "c": 0.25}, abs=0.005)
    distance, _ = fitted(columns, {"x": {"weight": 0}, "y": {"weight": 3}, "c": {}})
    assert shares.of(distance) == pytest.approx({"x": 0, "y": 0.75, "c": 0.25}, abs=0.005)


@pytest.mark.parametrize("values", [[1.0], [2.0, 2.0]])
def test_rows_that_do_not_differ_give_no_shares(values):
    distance, frame = fitted({"x": values}, {"x": {"scale": "none"}})
    assert Shares(frame).of(distance) == {"x": 0}


def test_a_huge_p_does_not_overflow():
    columns = {"x": [0, 1e6, 3e6], "y": [0, 1, 2]}
    distance, frame = fitted(columns, {"x": {"scale": "none"}, "y": {"scale": "none"}}, p=500)
    assert Shares(frame).of(distance) == pytest.approx({"x": 1, "y": 0})
