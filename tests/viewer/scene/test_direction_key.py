"""The directions, the pivots' rings and rare classes in the picture's window."""

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.api.result import projection_of
from fastmapdb.attributes.legend import COLOURS, classes_of
from fastmapdb.export.compass import RADIUS, SIDE
from tests.viewer.gestures import put_on_screen
from tests.viewer.pixels import coloured, pixels
from viewer.scene.view import SceneView
from viewer.window import PictureWindow


def window_of(qtbot, **settings):
    table = pa.table(dict(zip("ab", np.random.default_rng(0).normal(size=(2, 80)), strict=True)))
    result = fastmapdb.project(table, spec=fastmapdb.Spec.from_dict(settings))
    window = PictureWindow(projection_of(result))
    put_on_screen(qtbot, window, 1000, 700)
    return window


def test_the_arrows_turn_with_the_camera(qtbot):
    window = window_of(qtbot)
    key, scene = window.picture.directions, window.picture.scene
    assert key.isVisible() and {direction.name for direction in key.directions} == {"a", "b"}
    scene.look_along(2)
    for arrow, direction in zip(key.arrows, key.directions, strict=True):
        assert arrow.tip == pytest.approx(SIDE / 2 + RADIUS * np.array(direction.vector[:2]))


@pytest.mark.parametrize("layout", ["fastmap", "refined"])
def test_a_spec_that_asks_for_pivot_rings_gets_them_only_for_fastmap(qtbot, layout):
    window = window_of(qtbot, layout=layout, view={"pivot_rings": True})
    picture = window.picture
    assert bool(picture.pointer.rings.rings) == picture.pivots.isVisible() == (layout == "fastmap")


def test_a_rare_row_is_seen_and_picked_through_a_common_class(qtbot):
    scene, points = SceneView(), np.random.default_rng(0).normal(size=(8000, 3))
    points[0] = 0
    scene.set_points(points, classes_of(pa.chunked_array([["rare"] + ["common"] * 7999])))
    put_on_screen(qtbot, scene, 400, 300)
    assert coloured(pixels(scene), COLOURS[1]).any()
    assert scene.pick(scene.place_of(0)) == 0
