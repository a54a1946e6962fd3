"""How true the pictures of real tables are."""

import numpy as np
import pyarrow as pa
import pytest
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.manifold import smacof

import fastmapdb
from distances.sweep import distance_matrix
from fastmapdb.api.result import projection_of


def kinds(**names):
    return {name: {"kind": kind} for kind, columns in names.items() for name in columns}


BODY = ["Culmen Length (mm)", "Culmen Depth (mm)", "Flipper Length (mm)", "Body Mass (g)"]
SETTINGS = {
    "house-votes-84.data": {"class": "column_1"},
    "titanic.csv": {
        "attributes": kinds(
            categorical=["Pclass", "Sex", "Embarked"],
            string=["Name"],
            numeric=["Age", "SibSp", "Parch", "Fare"],
        )
    },
    "penguins-raw.csv": {
        "attributes": kinds(categorical=["Island", "Sex"], date=["Date Egg"], numeric=BODY)
    },
    "febrl-dataset1.csv": {
        "attributes": kinds(
            string=["given_name", "surname", "address_1", "suburb"], categorical=["state"]
        )
    },
}
SAMPLED = ["uk-newcastle-invoices-2015-06.csv", "superstore-semicolon.csv"]


@pytest.mark.parametrize(
    ("file", "most"),
    [("house-votes-84.data", 0.35), ("titanic.csv", 0.46), ("penguins-raw.csv", 0.225)],
)
def test_the_best_pivots_keep_the_stress_low_for_every_seed(data, file, most):
    table = fastmapdb.project(data / file, spec=SETTINGS[file]).rows.table
    results = [fastmapdb.project(table, spec=SETTINGS[file], seed=seed) for seed in range(8)]
    assert max(result.stress for result in results) <= most


def test_the_parties_stand_apart(data):
    result = fastmapdb.project(data / "house-votes-84.data", spec={"class": "column_1"})
    democrat = np.array(result.rows.table["column_1"].to_pylist()) == "democrat"
    centres = [result.coordinates[party].mean(axis=0) for party in (democrat, ~democrat)]
    to_democrats, to_republicans = (np.linalg.norm(result.coordinates - c, axis=1) for c in centres)
    assert np.mean((to_democrats < to_republicans) == democrat) > 0.85
    assert any("refine" in hint for hint in result.hints)


def smacof_stress(distances):
    """The stress of scikit-learn's SMACOF, started from classical MDS."""
    inner = -0.5 * distances**2
    inner -= inner.mean(axis=0)
    inner -= inner.mean(axis=1, keepdims=True)
    values, vectors = eigsh(inner, 3, which="LA", v0=np.arange(len(inner), dtype=float))
    points, _ = smacof(distances, n_components=3, init=vectors * np.sqrt(values), n_init=1)
    wanted = squareform(distances, checks=False)
    return np.linalg.norm(pdist(points) - wanted) / np.linalg.norm(wanted)


@pytest.mark.parametrize("file", [*SETTINGS, *SAMPLED])
def test_refinement_comes_within_five_percent_of_full_smacof(data, file):
    spec = SETTINGS.get(file, {})
    first = fastmapdb.project(data / file, spec=spec or {"sample": 1000})
    assert_refined_like_smacof(first.rows.table, spec)


def test_refinement_of_the_demo_comes_as_close():
    assert_refined_like_smacof(fastmapdb.project("demo", "penguins").rows.table, {})


def assert_refined_like_smacof(table, spec):
    results = [fastmapdb.project(table, spec=spec, refine=True, seed=seed) for seed in range(2)]
    best = smacof_stress(
        distance_matrix(projection_of(results[0]).metric, projection_of(results[0]).encoded)
    )
    assert max(result.stress for result in results) <= 1.05 * best


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("rows", [20_000, 60_000])
def test_rare_far_rows_stay_apart_though_no_attribute_shows_them(rows, seed):
    """The bulk is a thin sheet, and the rare rows lie off it, well inside every column's range."""
    random = np.random.default_rng(seed)
    values = np.repeat(random.uniform(-1, 1, (rows, 2)), 6, axis=1)
    values += random.normal(0, 0.03, values.shape)
    groups = np.split(random.choice(rows, 17, replace=False), [8, 16])
    for group, signs in zip(groups, ([1, -1], [1, 1, -1, -1], [1, 1, 1, -1, -1, -1]), strict=True):
        values[group] = 0.8 * np.resize(signs, 12) + random.normal(0, 0.01, (len(group), 12))
    table = pa.table({f"x{k}": column for k, column in enumerate(values.T)})
    result = fastmapdb.project(table, refine=True, seed=seed)

    points, scaled = (
        result.coordinates,
        values / [attribute.scale for attribute in result.model.attributes],
    )
    bulk = np.setdiff1d(np.arange(rows), np.concatenate(groups))
    landmarks = np.transpose(projection_of(result).model.layout.landmarks.rows.columns)
    for group in groups:
        gap = cdist(scaled[group], scaled[bulk]).min()
        assert cdist(points[group], points[bulk]).min() > 0.7 * gap
        assert pdist(points[group]).max(initial=0) < 0.2 * gap
        assert (
            cdist(np.transpose(projection_of(result).encoded[group].columns), landmarks).min() == 0
        )


@pytest.mark.parametrize("refine", [False, True])
def test_a_lone_outlier_keeps_its_distance(refine):
    values = np.random.default_rng(0).normal(size=(20_000, 8))
    values[12_345, 5] = 60
    table = pa.table({f"x{k}": column for k, column in enumerate(values.T)})
    result = fastmapdb.project(table, refine=refine)
    away = np.linalg.norm(result.coordinates - result.coordinates.mean(axis=0), axis=1)
    assert away.argmax() == 12_345
    if refine:
        assert away.max() == pytest.approx(60 / result.model.attributes[5].scale, rel=0.1)
