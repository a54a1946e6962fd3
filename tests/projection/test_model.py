import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import fastmapdb
from fastmapdb import DataError, FastMap, FastMapDBError, Model, SourceError
from fastmapdb.sources import open_source
from tests.projection.test_project import mixed

SPEC = {
    "p": "inf",
    "attributes": {
        "size": {"transform": "log", "missing": "halfway"},
        "visits": {"period": 9},
        "joined": {"modifier": "log"},
        "seen": {"weight": 0},
        "name": {"weight": 2},
        "tier": {"order": ["basic", "silver", "gold"]},
        "active": {},
    },
}


@pytest.fixture(params=[False, True], ids=["plain", "refined"])
def saved(request, tmp_path):
    result = fastmapdb.project(mixed(700), spec=SPEC, refine=request.param)
    result.model.save(tmp_path / "model.json")
    return result, tmp_path / "model.json"


@pytest.mark.parametrize(
    "saved",
    [
        pytest.param(False, id="plain"),
        pytest.param(True, id="refined", marks=pytest.mark.only_on("arrow")),
    ],
    indirect=True,
)
def test_a_saved_model_places_rows_exactly_as_before(saved, backend, stored):
    result, path = saved
    some = mixed(700).slice(100, 7)
    transformed = Model.load(path).transform(stored(backend, some.select(some.column_names[::-1])))
    assert (transformed == result.coordinates[100:107]).all()


def test_project_with_a_model_fits_nothing(saved):
    result, path = saved
    again = fastmapdb.project(mixed(700).slice(0, 50), model=path)
    assert (again.coordinates == result.coordinates[:50]).all()
    assert again.spec.attributes == result.spec.attributes


def test_unseen_strings_and_levels_are_placed_by_their_true_distances():
    table = pa.table({"name": ["anna", "bob"], "town": ["ash", "elm"]})
    chosen = {"name": {"kind": "string", "scale": 1}, "town": {"kind": "categorical", "scale": 1}}
    result = fastmapdb.project(table, spec={"attributes": chosen})
    new = result.model.transform(pa.table({"name": ["annas"], "town": ["oak"]}))
    # d² is 2 to anna, 26 to bob, and 17 between the two.
    towards_bob = np.sign(result.coordinates[1, 0] - result.coordinates[0, 0])
    along = (new[0, 0] - result.coordinates[0, 0]) * towards_bob
    assert along == pytest.approx((2 + 17 - 26) / (2 * 17**0.5))


def test_new_rows_may_be_none_or_wholly_missing(saved):
    model = saved[0].model
    assert model.transform(mixed(5).slice(0, 0)).shape == (0, 3)
    blank = pa.table({name: pa.nulls(1) for name in SPEC["attributes"]})
    assert np.isfinite(model.transform(blank)).all()


def test_new_rows_that_do_not_fit_say_why(saved):
    model, rows = saved[0].model, mixed(2)
    with pytest.raises(DataError, match='no column "name"'):
        model.transform(rows.drop_columns("name"))
    with pytest.raises(DataError, match='"tier" holds "tin"'):
        model.transform(rows.drop_columns("tier").append_column("tier", [["tin", "gold"]]))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.update(version=3), "version 3.*Upgrade"),
        (lambda file: file.pop("format"), "not a FastMapDB model"),
        (lambda file: file["attributes"].pop(), "damaged"),
        (lambda file: file["pivots"]["values"]["size"].pop(), 'damaged.*"size"'),
        (lambda file: file["pivots"]["values"]["tier"].__setitem__(0, "tin"), "damaged"),
        (lambda file: file["pivots"].update(count=8), "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(saved, damage, message):
    path = saved[1]
    file = json.loads(path.read_text())
    damage(file)
    path.write_text(json.dumps(file))
    with pytest.raises(SourceError, match=message):
        Model.load(path)


def test_the_estimator_works_in_a_scikit_learn_pipeline():
    random = np.random.default_rng(0)
    y = np.arange(200) % 2
    frame = pd.DataFrame(
        {"a": random.normal(size=200) + 6 * y, "b": random.choice(["p", "q"], 200)}
    )
    pipeline = clone(make_pipeline(FastMap(spec={"p": 1}), LogisticRegression()))
    pipeline.set_params(fastmap__seed=3).fit(frame[:150], y[:150])
    assert pipeline.score(frame[150:], y[150:]) > 0.95
    assert pipeline[0].feature_names_in_.tolist() == ["a", "b"]


def test_the_estimator_keeps_one_output_row_for_each_input_row():
    frame = pd.DataFrame({"a": [1, None, 3, 9]})
    points = FastMap(spec={"attributes": {"a": {"missing": "drop"}}}).fit_transform(frame)
    assert np.isnan(points).all(axis=1).tolist() == [False, True, False, False]


def test_the_estimator_must_be_fitted_first():
    with pytest.raises(FastMapDBError, match="not fitted"):
        FastMap().transform(np.eye(3))


def test_an_open_source_is_read_with_the_model_s_notation(tmp_path):
    (tmp_path / "old.csv").write_text("day,n\n25/01/2020,1\n03/04/2020,2\n13/09/2020,4\n")
    (tmp_path / "new.csv").write_text("day,n\n03/04/2020,2\n")
    (tmp_path / "us.csv").write_text("day,n\n01/25/2020,1\n03/04/2020,2\n09/13/2020,4\n")
    for name in ("old.csv", "us.csv"):
        fitted = fastmapdb.project(tmp_path / name)
        with open_source(tmp_path / "new.csv") as source:
            placed = fastmapdb.project(source, model=fitted.model)
        assert placed.coordinates[0] == pytest.approx(fitted.coordinates[1])
