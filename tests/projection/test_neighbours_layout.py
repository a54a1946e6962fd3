import json

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.cluster import DBSCAN
from sklearn.datasets import load_digits
from sklearn.metrics import silhouette_score

import fastmapdb
from distances.neighbour_placing import CANDIDATES, NEAREST, SHARPNESS, STEPS, place_among
from distances.threads import at_most
from fastmapdb.projection.dataset import load
from fastmapdb.projection.pipeline import fit_and_place, laid_out
from fastmapdb.sources import open_source

SPEC = {"layout": "neighbours"}


def cloud(rows, columns=8, seed=0):
    return np.random.default_rng(seed).normal(size=(rows, columns))


@pytest.fixture(scope="module")
def digits():
    bundle = load_digits()
    return bundle.data, bundle.target, fastmapdb.project(bundle.data, spec=SPEC)


def test_it_keeps_more_neighbours_and_parts_classes_better_than_refining(digits):
    values, classes, result = digits
    refined = fastmapdb.project(values, refine=True)
    assert result.neighbours_kept > 0.5 > 0.35 > refined.neighbours_kept
    assert silhouette_score(result.coordinates, classes) > 0.45
    assert result.stress < 0.36  # So the coordinates are in the distance's units.


def test_a_saved_model_gives_fitted_rows_their_places_back_in_any_order(digits, tmp_path):
    values, _, result = digits
    result.model.save(tmp_path / "model.json")
    model = fastmapdb.Model.load(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 2
    assert np.array_equal(model.transform(values[::-7]), result.coordinates[::-7])


def test_new_rows_land_among_their_class_whatever_their_batch(digits):
    values, classes, _ = digits
    fitted = fastmapdb.project(values[::2], spec=SPEC)
    placed = fitted.model.transform(values[1::2])
    gaps = np.linalg.norm(placed[:, None] - fitted.coordinates, axis=2)
    assert (classes[::2][gaps.argmin(axis=1)] == classes[1::2]).mean() > 0.93
    assert np.array_equal(fitted.model.transform(values[1::2][5:6]), placed[5:6])


def test_placing_follows_its_plain_description(digits):
    values, _, result = digits
    layout = result._projection.model.layout.anchors
    new = fastmapdb.project(values[:40] * 0.9, model=result.model)._projection.encoded
    nearest = layout.index.search(new, NEAREST, 1)
    for place, places, squares in zip(
        place_among(layout, new), nearest.places, nearest.squares, strict=True
    ):
        near, weights = layout.points[places], 1 / (squares - SHARPNESS * squares[0])

        def counts(point, near=near, weights=weights):
            return weights / (1 + np.square((near - point) / layout.grain).sum(axis=1))

        point = max(near[:CANDIDATES], key=lambda point: counts(point).sum())
        for _ in range(STEPS):
            point = np.average(near, axis=0, weights=counts(point))
        np.testing.assert_allclose(place, point, atol=1e-9)


def test_the_picture_is_the_same_on_one_thread_and_differs_by_seed():
    values = cloud(4500, 5)
    coordinates = fastmapdb.project(values, spec=SPEC).coordinates
    with at_most(1):
        assert np.array_equal(fastmapdb.project(values, spec=SPEC).coordinates, coordinates)
    assert not np.allclose(fastmapdb.project(values, spec=SPEC, seed=1).coordinates, coordinates)


@pytest.mark.parametrize("columns", [3, 5, 8])
def test_a_gaussian_cloud_stays_one_cloud(columns):
    coordinates = fastmapdb.project(cloud(2000, columns), spec=SPEC).coordinates
    pieces = DBSCAN(eps=np.median(pdist(coordinates)) / 5).fit_predict(coordinates)
    assert np.bincount(pieces + 1).max() > 0.97 * 2000


@pytest.mark.parametrize("far", [9, 1e4, 1e30])
def test_outliers_stay_outside_whether_fitted_or_new(far):
    values = cloud(600)
    odd = np.zeros((1, 8))
    odd[0, 5] = far
    spec = SPEC | {"attributes": {f"column_{i}": {"scale": 1} for i in range(1, 9)}}
    fitted = fastmapdb.project(np.r_[values, odd], spec=spec).coordinates
    model = fastmapdb.project(values, spec=spec).model
    for coordinates in (fitted, model.transform(np.r_[values, odd])):
        radii = np.linalg.norm(coordinates - np.median(coordinates, axis=0), axis=1)
        assert radii[-1] > 1.2 * np.quantile(radii, 0.99)
        assert np.median(radii) > 1


@pytest.mark.parametrize(
    "values",
    [
        np.ones((1, 3)),
        cloud(2),
        cloud(13),
        np.ones((40, 3)),
        cloud(30)[np.r_[np.zeros(500, int), np.arange(30), np.arange(30)]],
    ],
    ids=["one row", "two rows", "13 rows", "all equal", "mostly duplicates"],
)
def test_small_and_repetitive_tables_get_finite_places_and_equal_rows_coincide(values):
    coordinates = fastmapdb.project(values, spec=SPEC).coordinates
    assert np.isfinite(coordinates).all()
    assert len(np.unique(coordinates, axis=0)) == len(np.unique(values, axis=0))


@pytest.mark.parametrize("p", [1, 3, "inf"])
def test_every_kind_of_attribute_and_every_power_works(p):
    spec = {"p": p, "filters": [{"column": "age", "op": "<=", "value": 21}]}
    result = fastmapdb.project("demo", spec=spec | SPEC)
    assert result.neighbours_kept > fastmapdb.project("demo", spec=spec).neighbours_kept


def test_beyond_the_limit_a_sample_is_fitted_and_the_rest_join_it(monkeypatch):
    monkeypatch.setattr("fastmapdb.projection.saved_rows.MOST_ROWS", 300)
    classes = np.arange(1500) % 5
    result = fastmapdb.project(cloud(1500) + 6 * np.eye(8)[classes], spec=SPEC)
    assert len(result._projection.model.layout.anchors.points) == 300
    assert silhouette_score(result.coordinates, classes) > 0.6


@pytest.mark.parametrize(("columns", "layout"), [(3, "refined"), (8, "neighbours")])
def test_auto_names_its_choice_and_gives_that_picture(columns, layout):
    values = cloud(400, columns)
    result = fastmapdb.project(values, spec={"layout": "auto"})
    assert result.spec.layout == result.model.spec.layout == result.report()["layout"] == layout
    assert np.array_equal(
        result.coordinates, fastmapdb.project(values, spec=result.spec).coordinates
    )


def test_a_fit_that_goes_on_from_the_picture_on_show_stays_close_to_it():
    with open_source(cloud(500)) as source:
        dataset = load(source.relation(None, None), fastmapdb.Spec())
    fastmap = fit_and_place(dataset, fastmapdb.Spec())
    on_show = laid_out(fastmap, dataset, "neighbours")
    weights = {f"column_{i}": {"weight": 1.3 if i == 1 else 1} for i in range(1, 9)}
    reweighted = fit_and_place(dataset, fastmapdb.Spec.from_dict({"attributes": weights}))

    def likeness(model):
        coordinates = laid_out(reweighted, dataset, "neighbours", on_show=model).coordinates
        return np.corrcoef(pdist(coordinates), pdist(on_show.coordinates))[0, 1]

    assert likeness(on_show.model) > 0.9 > likeness(None)


@pytest.mark.parametrize("damage", [{"grain": 0}, {"points": []}, {"reaches": "far"}])
def test_a_damaged_model_is_refused(damage, tmp_path):
    path = tmp_path / "model.json"
    fastmapdb.project(cloud(20), spec=SPEC).model.save(path)
    keys = json.loads(path.read_text())
    path.write_text(json.dumps(keys | {"anchors": keys["anchors"] | damage}))
    with pytest.raises(fastmapdb.SourceError, match="is damaged"):
        fastmapdb.Model.load(path)
