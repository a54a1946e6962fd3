"""Pictures and their framing."""

import io
from itertools import combinations
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pyarrow as pa
import pytest

from fastmapdb.analysis.directions import Direction
from fastmapdb.attributes.legend import classes_of, one_class
from fastmapdb.export.compass import NUMBER_SIZE, SIDE, arrows_of
from fastmapdb.export.framing import frame_of
from fastmapdb.export.label_places import place_labels
from fastmapdb.export.picture import ExportedPicture, draw, write_picture
from fastmapdb.export.points import MOST_MARKERS


def cloud(rows):
    return np.random.default_rng(0).normal(size=(rows, 3))


def written(picture, form):
    stream = io.BytesIO()
    write_picture(picture, stream, form)
    return stream.getvalue()


def texts(picture):
    page = ElementTree.fromstring(written(picture, "svg"))
    return [text.text for text in page.iter("{http://www.w3.org/2000/svg}text")]


def test_labels_are_shown_as_typed_with_their_counts():
    labels = ["$5 and $6", "<b>x</b>", "_first", r"$\bad{$"]
    classes = classes_of(pa.chunked_array([labels * 1234]))
    shown = texts(ExportedPicture(cloud(4936), classes, "$a$ & b", "bell\a"))
    assert {*labels, "$a$ & b", "1,234", "bell "} <= set(shown)


@pytest.mark.parametrize("rows", [200, 2 * MOST_MARKERS])
def test_two_groups_are_drawn_apart_in_their_colours(rows):
    right = np.arange(rows) % 2
    picture = ExportedPicture(
        cloud(rows) + np.outer(right, [12, 0, 0]), classes_of(pa.chunked_array([right]))
    )
    pixels = matplotlib.image.imread(io.BytesIO(written(picture, "png")))[:, :1300, :3]
    blue, red = (np.nonzero(sign * (pixels[..., 2] - pixels[..., 0]) > 0.3)[1] for sign in (1, -1))
    assert min(len(blue), len(red)) > 1000
    assert np.quantile(blue, 0.99) < np.quantile(red, 0.01)


def test_every_view_has_one_unit_across_and_up():
    figure = draw(ExportedPicture(cloud(50) * [9, 2, 0.1], one_class(50)))
    units = [np.diag(axes.transData.get_matrix())[:2] for axes in figure.axes]
    assert [across for across, _ in units] == pytest.approx([up for _, up in units])
    assert units[1] == pytest.approx(units[2]) == units[3]


def test_far_outliers_do_not_shrink_the_rest_and_the_picture_says_so():
    points = np.vstack([cloud(300), [[1e6, 0, 0], [0, -500, 0]]])
    frame = frame_of(points)
    assert np.flatnonzero(frame.outside).tolist() == [300, 301]
    assert (frame.high - frame.low).max() < 10
    assert any("2 far rows" in text for text in texts(ExportedPicture(points, one_class(302))))


@pytest.mark.parametrize(
    "points",
    [
        cloud(5000),
        np.vstack([cloud(900), cloud(100) + 100]),
        np.vstack([np.zeros((999, 3)), np.ones((1, 3))]),
    ],
    ids=["a cloud", "a far cluster", "all but one alike"],
)
def test_the_frame_holds_every_point_unless_a_few_spoil_it(points):
    frame = frame_of(points)
    assert not frame.outside.any()
    assert ((frame.low < points) & (points < frame.high)).all()


@pytest.mark.parametrize(
    "points",
    [
        np.zeros((1, 3)),
        np.ones((20, 3)),
        cloud(20) * [1, 0, 0],
        cloud(20) * 1e150,
        cloud(20) * 1e-99,
    ],
    ids=["one", "equal", "line", "huge", "tiny"],
)
def test_flat_and_extreme_clouds_are_drawn(points):
    pixels = matplotlib.image.imread(
        io.BytesIO(written(ExportedPicture(points, one_class(len(points))), "png"))
    )
    assert (pixels[:, :1300, 2] - pixels[:, :1300, 0] > 0.3).sum() > 50


def test_a_colour_scale_is_labelled():
    scale = classes_of(pa.chunked_array([[*range(1000, 1101), None]]))
    assert {"1000", "1100", "missing"} <= set(texts(ExportedPicture(cloud(102), scale, "price")))


def test_a_pdf_is_the_same_each_time_whatever_the_users_settings():
    picture = ExportedPicture(cloud(20), one_class(20))
    first = written(picture, "pdf")
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        assert written(picture, "pdf") == first
    assert first.startswith(b"%PDF")


def test_a_halo_of_far_rows_does_not_shrink_the_bulk():
    points = cloud(2000)
    points[:200] *= 60
    frame = frame_of(points)
    assert (frame.high - frame.low).max() < 15
    assert frame.outside.sum() > 180 and not frame.outside[200:].any()


def test_a_rare_class_shows_from_the_middle_of_a_common_one(monkeypatch):
    points = cloud(6000)
    points[:100] *= 0.2
    classes = classes_of(pa.chunked_array([["rare"] * 100 + ["common"] * 5900]))

    def orange_pixels():
        page = written(ExportedPicture(points, classes), "png")
        space = matplotlib.image.imread(io.BytesIO(page))[:, :1000]
        return (space[..., 0] > space[..., 2] + 0.3).sum()

    in_front = orange_pixels()
    monkeypatch.setattr("fastmapdb.export.rare_classes._RARE_SHARE", 0)
    assert in_front > 10 * orange_pixels()


def test_directions_are_listed_as_typed_with_their_fits_or_not_at_all():
    directions = (Direction("$a$", "<b>", (1, 0, 0), 0.876),)
    shown = texts(ExportedPicture(cloud(20), one_class(20), directions=directions))
    assert {"Directions", "$a$ = <b>", "0.88"} <= set(shown)
    assert "Directions" not in texts(ExportedPicture(cloud(20), one_class(20)))


@pytest.mark.parametrize("vector", [(1, 0, 0), (0, -1, 0), (0, 0, 1), (0.6, 0.8, 0)])
def test_the_numbers_of_equal_arrows_stay_apart_and_in_the_compass(vector):
    arrows = arrows_of([Direction("a", None, vector, 1)] * 5, np.eye(3))
    places = np.array([arrow.number_at for arrow in arrows])
    assert ((places > 0) & (places < SIDE)).all()
    assert all(np.abs(a - b).max() > 0.7 * NUMBER_SIZE for a, b in combinations(places, 2))


def test_a_label_without_room_is_left_out():
    assert place_labels([(50, 10)] * 2, [(90, 16)] * 2, (100, 20)) == [(50, 10), None]
