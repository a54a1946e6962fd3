from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets
from sklearn.metrics import adjusted_rand_score, silhouette_score

import fastmapdb
from distances.kmeans import k_means
from fastmapdb.analysis.groups.finding import find_groups
from fastmapdb.analysis.groups.partitions import Geometry
from fastmapdb.base.progress import silent
from fastmapdb.projection.model_file import model_from_json, model_to_json
from fastmapdb.spec import Spec

RANDOM = np.random.default_rng(0)


def projection_of(rows, **spec):
    return fastmapdb.project(rows, spec=spec)._projection


def groups_of(projection, **choices):
    return find_groups(projection, Spec.from_dict({"groups": choices}).groups)


@pytest.fixture(scope="module")
def blobs():
    values, classes = datasets.make_blobs([1500, 700, 250, 80], 6, random_state=1)
    return projection_of(values), classes


def test_clear_groups_are_found_largest_first_and_spread_beyond_the_sample(blobs):
    projection, classes = blobs
    grouping = groups_of(projection)
    assert grouping.assigner.verdict == "clear"
    assert (grouping.labels == classes).mean() > 0.995


def test_two_seeds_agree(blobs):
    projection, _ = blobs
    reseeded = replace(projection, spec=Spec(seed=7))
    assert adjusted_rand_score(groups_of(projection).labels, groups_of(reseeded).labels) > 0.99


@pytest.mark.parametrize(("name", "least"), [("wine", 0.8), ("breast_cancer", 0.65)])
def test_the_classes_of_real_tables_are_found(name, least):
    bundle = getattr(datasets, f"load_{name}")()
    assert adjusted_rand_score(bundle.target, groups_of(projection_of(bundle.data)).labels) > least


@pytest.mark.parametrize(
    "rows",
    [
        RANDOM.normal(size=(400, 5)),
        RANDOM.random((400, 2)),
        RANDOM.exponential(size=(400, 3)),
        RANDOM.normal(size=(400, 1)) + 0.3 * RANDOM.normal(size=(400, 6)),
        pd.DataFrame(RANDOM.normal(size=(400, 2))).assign(kind=RANDOM.choice(list("abc"), 400)),
        np.ones((30, 2)),
        np.ones((1, 2)),
    ],
    ids=["gaussian", "uniform", "skewed", "correlated", "mixed", "equal", "one row"],
)
def test_noise_has_no_groups(rows):
    grouping = groups_of(projection_of(rows))
    assert grouping.assigner.verdict == "none"
    assert grouping.assigner.names == ()
    assert (grouping.labels == -1).all()


def test_a_gap_in_one_column_is_enough_for_groups():
    classes = np.arange(300) % 2
    values = np.random.default_rng(1).normal(size=(300, 3)) + np.outer(classes, [9, 0, 0])
    assert adjusted_rand_score(classes, groups_of(projection_of(values)).labels) == 1


def test_long_shapes_are_not_sliced():
    values, classes = datasets.make_moons(1000, noise=0.05, random_state=0)
    assert adjusted_rand_score(classes, groups_of(projection_of(values)).labels) == 1


def test_a_given_count_follows_any_shape():
    values, classes = datasets.make_circles(400, noise=0.03, factor=0.4, random_state=0)
    assert adjusted_rand_score(classes, groups_of(projection_of(values), count=2).labels) == 1


@pytest.mark.parametrize("count", [1, 2, 7, 29, 30])
def test_a_given_count_is_honoured_and_equal_rows_share_a_group(count):
    values = np.random.default_rng(0).normal(size=(30, 3))
    values[0] = 1e6
    grouping = groups_of(projection_of(np.r_[values, values[1:], values[1:10]]), count=count)
    assert len(grouping.sizes) == count
    assert grouping.sizes.min() > 0
    assert (np.diff(grouping.sizes) <= 0).all()
    assert np.array_equal(grouping.labels[1:30], grouping.labels[30:59])


def test_a_count_is_honoured_where_the_sample_misses_the_few_different_rows():
    values = np.zeros((30_000, 1))
    values[:4, 0] = [1, 2, 3, 4]
    assert len(groups_of(projection_of(values), count=5).sizes) == 5


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"count": 0}, "1 to 1,000, not 0"),
        ({"count": 4}, "4 groups of 3 distinct rows"),
        ({"count": 2, "edits": [{"merge": [1, 3]}]}, "merge groups 1 and 3: there are 2 groups"),
        ({"count": 3, "edits": [{"split": 1}]}, "its rows are all alike"),
        ({"edits": [{}]}, "edit 1: give either split or merge"),
        ({"names": {"1": "a", "2": "a"}}, "same name"),
    ],
)
def test_impossible_choices_name_their_cause(choices, message):
    with pytest.raises(fastmapdb.FastMapDBError, match=message):
        groups_of(projection_of(np.eye(3).repeat(4, axis=0)), **choices)


def test_edits_merge_and_split_only_the_groups_that_they_name(blobs):
    projection, _ = blobs
    before = groups_of(projection).labels
    merged = groups_of(projection, edits=[{"merge": [3, 4]}]).labels
    assert np.array_equal(merged, np.minimum(before, 2))
    again = groups_of(projection, edits=[{"merge": [3, 4]}, {"split": 3}]).labels
    assert np.array_equal(again, before)


def test_groups_survive_a_spec_file(tmp_path):
    spec = Spec.from_dict({"groups": {"edits": [{"split": 1}], "names": {2: "Young savers"}}})
    spec.save(tmp_path / "spec.toml")
    assert Spec.load(tmp_path / "spec.toml") == spec == Spec.from_dict(spec.to_dict())
    assert spec.to_dict()["version"] == 2


def test_a_saved_assigner_gives_the_same_groups_and_none_to_a_far_row(blobs):
    projection, _ = blobs
    grouping = groups_of(projection, edits=[{"split": 1}])
    model = replace(projection.model, annotators={"groups": grouping.assigner})
    assigner = model_from_json(model_to_json(model)).annotators["groups"]
    assert np.array_equal(assigner.assign(projection.encoded, silent), grouping.labels)
    far = projection.encoded[np.array([0])]
    far.columns[0][0] += 1000
    assert assigner.columns(projection.frame, far, silent)[0].to_pylist() == [None]


def test_k_means_ends_with_each_point_nearest_to_its_own_mean():
    points = datasets.make_blobs(300, 4, centers=5, random_state=0)[0]
    labels = k_means(points, 5, np.random.default_rng(0))
    means = np.array([points[labels == label].mean(axis=0) for label in range(5)])
    assert np.array_equal(labels, np.linalg.norm(points[:, None] - means, axis=2).argmin(axis=1))


def test_the_silhouette_is_scikit_learns():
    points, labels = datasets.make_blobs(60, 2, centers=3, cluster_std=3, random_state=0)
    distances = np.linalg.norm(points[:, None] - points, axis=2).astype(np.float32)
    silhouette = Geometry(distances, 3, 0).judged(labels).silhouette
    assert silhouette == pytest.approx(silhouette_score(points, labels), abs=1e-5)


@pytest.mark.parametrize("together", [True, False])
def test_islands_of_categories_are_groups_only_if_the_columns_go_together(together):
    random = np.random.default_rng(3)
    kinds = random.integers(4, size=(5, 800))
    if together:
        kinds = np.where(random.random(kinds.shape) < 0.75, kinds[0], kinds)
    rows = pd.DataFrame(np.array(list("abcd"))[kinds.T]).add_prefix("category")
    rows["gain"] = np.where(random.random(800) < 0.08, random.normal(50, 5, 800), 0)
    rows["age"] = random.normal(size=800)
    assert (fastmapdb.project(rows).groups().verdict != "none") == together


def test_slanting_groups_are_not_cut_across():
    values, classes = datasets.make_blobs(600, random_state=170)
    groups = groups_of(projection_of(values @ [[0.6, -0.6], [-0.4, 0.8]]), count=3)
    assert adjusted_rand_score(classes, groups.labels) > 0.95
