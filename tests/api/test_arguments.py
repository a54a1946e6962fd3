"""An argument of the wrong type gets an error that names it."""

from pathlib import Path

import numpy as np
import pytest

import fastmapdb
from fastmapdb.base.errors import FastMapDBError, SpecError

POINTS = np.random.default_rng(0).random((9, 3))


@pytest.mark.parametrize("call", [fastmapdb.project, fastmapdb.distance_matrix])
@pytest.mark.parametrize("spec", [fastmapdb.Spec(), {"p": 1}, Path("spec.toml")])
def test_a_spec_in_the_place_of_the_table_is_told_where_to_go(call, spec):
    with pytest.raises(SpecError, match=r"table must be the name of a table.*spec=\.\.\."):
        call("demo", spec)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("table", 3), ("query", ["SELECT 1"]), ("keep", 3), ("keep", [1]), ("model", 3)],
        *[("progress", True), ("spec", 3), ("seed", "x"), ("refine", "yes")],
    ],
)
def test_a_wrong_type_is_named(name, value):
    with pytest.raises(SpecError, match=name):
        fastmapdb.project(POINTS, **{name: value})


def test_a_spec_in_the_place_of_the_source_is_refused():
    with pytest.raises(FastMapDBError, match="Cannot read a Spec"):
        fastmapdb.project(fastmapdb.Spec())


def test_a_model_checks_its_arguments():
    model = fastmapdb.project(POINTS).model
    with pytest.raises(SpecError, match="table must be"):
        model.transform(POINTS, {"p": 1})
    with pytest.raises(SpecError, match="path must be"):
        model.save(None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: fastmapdb.rank(POINTS, class_=POINTS), "class_ must be the name"),
        (lambda _: fastmapdb.rank(POINTS, sample="9"), "sample must be a whole"),
        (lambda result: result.suggest(3), 'no column "3"'),
        (lambda result: result.compare(result.model), "must be a Result"),
        (lambda result: fastmapdb.project(POINTS, model=result.model, refine=True), "refine"),
        (lambda result: fastmapdb.project(POINTS, model=result.model, layout="auto"), "a model"),
        (lambda _: fastmapdb.project(POINTS, layout="neighbors"), '"neighbours"'),
        (lambda _: fastmapdb.project(POINTS, layout=True), "layout must be the name"),
        (lambda _: fastmapdb.project(POINTS, layout="auto", refine=True), "contradicts"),
        (lambda _: fastmapdb.project(POINTS, layout="refined", refine=False), "contradicts"),
    ],
)
def test_other_wrong_calls_are_explained(call, message):
    with pytest.raises(FastMapDBError, match=message):
        call(fastmapdb.project(POINTS))
