"""Groups' names over a picture, and the column that colours it."""

import io
from itertools import combinations

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.api.result import projection_of
from fastmapdb.base.errors import DataError
from fastmapdb.export import picture
from fastmapdb.export.files import export_picture
from fastmapdb.export.group_names import densest_first, place_names
from fastmapdb.spec import Spec, View

NAMES = ["<b>x</b>", "$5 and $6", "</script>%{x}"]


def three_groups(**choices):
    """Groups of 60, 40 and 20 rows under `NAMES`, and a column that is no attribute."""
    centres = np.repeat([[0, 0, 0], [20, 0, 5], [0, 20, 10]], [60, 40, 20], axis=0)
    a, b, c = (centres + np.random.default_rng(0).normal(size=centres.shape)).T
    groups = {"count": 3, "names": dict(zip("123", NAMES, strict=True))}
    spec = Spec.from_dict({"attributes": {"a": {}, "b": {}, "c": {}}, "groups": groups, **choices})
    table = pa.table({"a": a, "b": b, "c": c, "order": np.arange(120)})
    return projection_of(fastmapdb.project(table, spec=spec))


def page_of(result, monkeypatch):
    figures = []
    monkeypatch.setattr(picture, "write_figure", lambda figure, *_: figures.append(figure) or [])
    export_picture(result, io.BytesIO(), "png")
    return figures[0]


def test_a_name_stands_in_the_larger_part_of_a_spread_group():
    parts = np.repeat([[0.0, 0, 0], [50, 0, 0]], [300, 700], axis=0)
    points = parts + np.random.default_rng(0).normal(size=parts.shape)
    anchor = densest_first(points, np.arange(1000))[0]
    assert np.linalg.norm(points[anchor] - [50, 0, 0]) < 1
    assert densest_first(points, np.array([7])).tolist() == [7]


def test_crowded_names_neither_overlap_nor_leave_the_picture():
    anchors = [(200, 100), (205, 102), (198, 96), (0, 0), (-5, 50)]
    *centres, outside = place_names(anchors, [(90, 20)] * 5, (400, 300), 14)
    assert outside is None and all(45 <= x <= 355 and 10 <= y <= 290 for x, y in centres)
    assert all(abs(a - c) >= 90 or abs(b - d) >= 20 for (a, b), (c, d) in combinations(centres, 2))


def test_a_picture_has_the_names_as_typed_and_the_views_colour(monkeypatch):
    figure = page_of(three_groups(view={"colour": "order"}), monkeypatch)
    names = [text for text in figure.axes[1].texts if text.get_bbox_patch()]
    assert [text.get_text() for text in names] == NAMES
    assert not any(text.get_parse_math() for text in names)
    assert {"order", "119"} <= {text.get_text() for text in figure.texts}

    figure = page_of(
        three_groups(view={"colour": "fastmap_group", "group_names": False}), monkeypatch
    )
    assert not any(text.get_bbox_patch() for text in figure.axes[0].texts)
    assert {"fastmap_group", *NAMES, "60"} <= {text.get_text() for text in figure.texts}


def test_an_unknown_colour_is_refused():
    with pytest.raises(DataError, match=r'no column "ordre" to colour by.*"order"'):
        export_picture(three_groups(view={"colour": "ordre"}), io.BytesIO(), "png")


def test_a_colour_needs_version_2_and_an_empty_one_overrides_the_class():
    spec = Spec(class_="a", view=View(colour=""))
    assert spec.colour is None and Spec(class_="a").colour == "a"
    assert spec.to_dict()["version"] == 2 and Spec.from_dict(spec.to_dict()) == spec
