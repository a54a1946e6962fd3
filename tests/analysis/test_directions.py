"""The directions of a picture, on tables whose true directions are known."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.analysis.directions import directions_of
from fastmapdb.api.result import projection_of

POINTS = np.random.default_rng(0).normal(size=(600, 3))
X, Y, Z = POINTS.T


def directions_at(points, table, **settings):
    attributes = {name: settings.get(name, {}) for name in table}
    spec = fastmapdb.Spec.from_dict({"attributes": attributes})
    projection = projection_of(fastmapdb.project(pa.table(table), spec=spec))
    return {arrow.label: arrow for arrow in directions_of(replace(projection, coordinates=points))}


def test_each_kind_of_attribute_points_the_way_that_it_grows():
    sizes = ["small", "medium", "large"]
    table = {
        "day": np.datetime64("2020-01-01") + (100 * Y).astype("timedelta64[D]"),
        "price": np.where(np.arange(600) % 7, -Z, np.nan),
        "size": np.array(sizes)[np.digitize(X, [-0.5, 0.5])],
        "paid": np.where(X + Y > -0.3, "yes", "no"),
        "noise": np.random.default_rng(1).normal(size=600),
    }
    arrows = directions_at(POINTS, table, size={"kind": "categorical", "order": sizes})
    wanted = {"day": (0, 1, 0), "price": (0, 0, -1), "size": (1, 0, 0), "paid = yes": (0.7, 0.7, 0)}
    assert arrows.keys() == wanted.keys()
    for label, vector in wanted.items():
        assert arrows[label].vector == pytest.approx(vector, abs=0.12)
    fits = [arrow.fit for arrow in arrows.values()]
    assert fits == sorted(fits, reverse=True)


def test_skew_and_far_rows_do_not_spoil_a_direction():
    points = POINTS.copy()
    points[:5] = [-1e9, 1e9, 0]
    arrow = directions_at(points, {"income": np.exp(4 * X)})["income"]
    assert arrow.vector == pytest.approx((1, 0, 0), abs=0.06) and arrow.fit > 0.9


def test_an_axis_too_thin_to_see_has_no_direction():
    assert list(directions_at(POINTS * [1, 1, 1e-4], {"x": X, "z": Z})) == ["x"]


@pytest.mark.parametrize("rows", [2, 5, 8, 12, 600])
def test_unrelated_attributes_have_no_direction_however_few_the_rows(rows):
    noise = np.random.default_rng(2).normal(size=(30, rows))
    assert not directions_at(POINTS[:rows], {f"c{i}": values for i, values in enumerate(noise)})


def test_a_picture_that_is_one_spot_has_no_direction():
    assert not directions_at(np.ones((600, 3)), {"x": X})


def test_the_fit_of_a_result_agrees_with_its_coordinates():
    result = fastmapdb.project(pa.table({"x": X, "y": Y}))
    arrows = result.directions()
    assert {arrow.name for arrow in arrows} == {"x", "y"}
    for arrow in arrows:
        values = result.rows.table[arrow.name].to_numpy()
        correlation = np.corrcoef(result.coordinates @ arrow.vector, values)[0, 1]
        assert correlation > 0.99 and arrow.fit == pytest.approx(correlation**2, abs=0.02)
