"""`layout=` and `neighbours_kept` in the library's calls and its estimator."""

import pickle

import numpy as np
import pytest

import fastmapdb
from fastmapdb import Cancelled, FastMap

POINTS = np.random.default_rng(0).normal(size=(200, 8))


@pytest.fixture(scope="module")
def result():
    return fastmapdb.project(POINTS, spec={"refine": True}, layout="neighbours")


def test_the_estimator_keeps_its_layout_when_cloned_and_pickled(result):
    clone = pytest.importorskip("sklearn.base").clone
    estimator = clone(FastMap().set_params(layout="auto")).fit(POINTS)
    assert repr(estimator) == "FastMap(layout='auto')"
    assert estimator.model_.spec.layout == "neighbours"
    assert estimator.neighbours_kept_ == result.neighbours_kept
    restored = pickle.loads(pickle.dumps(estimator))
    np.testing.assert_array_equal(restored.transform(POINTS), result.coordinates)


def test_project_to_takes_a_layout(result, tmp_path):
    written = fastmapdb.project_to(POINTS, tmp_path / "map.csv", layout="neighbours")
    assert written.neighbours_kept == written.report()["neighbours_kept"] == result.neighbours_kept


def test_a_model_allows_its_own_layout(result):
    again = fastmapdb.project(POINTS, model=result.model, layout="neighbours")
    np.testing.assert_array_equal(again.coordinates, result.coordinates)


def test_measuring_the_neighbours_kept_can_be_cancelled_and_repeated():
    def cancel(stage, done, total):
        raise Cancelled

    quick = fastmapdb.project(POINTS)
    with pytest.raises(Cancelled):
        quick.measure_neighbours_kept(cancel)
    assert 0 < quick.measure_neighbours_kept() == quick.neighbours_kept < 1
