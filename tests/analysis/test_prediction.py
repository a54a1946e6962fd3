from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets

import fastmapdb
from fastmapdb.analysis.prediction import predict_classes
from fastmapdb.base.progress import silent
from fastmapdb.projection.annotators.classes import VOTERS
from fastmapdb.projection.model_file import model_from_json, model_to_json


def projection_of(rows, **spec):
    return fastmapdb.project(rows, spec=spec)._projection


@pytest.fixture
def wine():
    return datasets.load_wine(as_frame=True).frame


def test_the_vote_agrees_with_a_plain_one_that_leaves_the_row_out(wine):
    votes = predict_classes(projection_of(wine, **{"class": "target"}))
    distances = fastmapdb.distance_matrix(wine, spec={"class": "target"})
    np.fill_diagonal(distances, np.inf)
    for row, to_others in enumerate(distances):
        nearest = to_others.argsort()[:VOTERS]
        weights = to_others[nearest[-1]] - to_others[nearest]
        shares = np.bincount(wine.target[nearest], weights) / weights.sum()
        assert votes.voter.levels[votes.predicted[row]] == shares.argmax()
        assert votes.confidence[row] == pytest.approx(shares.max())
    assert votes.accuracy > 0.94
    assert votes.baseline == pytest.approx(71 / 178)


def test_a_class_that_is_in_the_distance_does_not_give_itself_away():
    random = np.random.default_rng(0)
    rows = pd.DataFrame({"x": random.random(400), "coin": random.choice(["heads", "tails"], 400)})
    projection = projection_of(rows)
    assert "coin" in projection.spec.attributes
    assert predict_classes(projection, "coin").accuracy < 0.6


def test_a_few_labelled_rows_of_each_kind_lead_the_rest():
    values, classes = datasets.make_blobs(600, 4, centers=3, random_state=1)
    labelled = pd.Series(classes).groupby(classes).cumcount() < np.where(classes == 0, 100, 3)
    rows = pd.DataFrame(values).assign(kind=pd.Series(classes).where(labelled).astype("Int64"))
    votes = predict_classes(projection_of(rows, **{"class": "kind"}))
    assert (np.array(votes.voter.levels)[votes.predicted] == classes).mean() > 0.98


def test_a_wrong_class_is_listed_as_a_likely_mistake(wine):
    wine.loc[3, "target"] = 2
    assert predict_classes(projection_of(wine), "target").likely_mistakes[0] == 3


@pytest.mark.parametrize("levels", [[0, 1, 2], ["a", "b", "=c"], [True, False, True], [0.5, 1, 2]])
def test_a_saved_voter_gives_the_same_classes_in_the_columns_type(wine, levels):
    wine["target"] = np.array(levels)[wine.target]
    projection = projection_of(wine, **{"class": "target"})
    votes = predict_classes(projection)
    model = replace(projection.model, annotators={"predict": votes.voter})
    voter = model_from_json(model_to_json(model)).annotators["predict"]
    classes, confidence = voter.columns(projection.frame, projection.encoded, silent)
    assert np.mean(np.array(classes.to_pylist()) == wine.target) == votes.accuracy > 0.9
    assert np.array_equal(confidence, votes.confidence)


@pytest.mark.parametrize(
    ("class_", "message"),
    [(None, "no class to predict"), ("targte", 'Did you mean "target"'), ("one", "has 1 row")],
)
def test_a_class_that_cannot_be_predicted_names_the_cause(wine, class_, message):
    wine["one"] = ["x"] + [None] * 177
    with pytest.raises(fastmapdb.FastMapDBError, match=message):
        predict_classes(projection_of(wine), class_)
