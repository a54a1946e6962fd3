"""Display classes and colour scales."""

import datetime
import decimal

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.attributes.legend import (
    COLOURS,
    MISSING_COLOUR,
    ColourScale,
    classes_of,
    in_order,
    rgb,
)


def classes(values, kind=None):
    return classes_of(pa.chunked_array([pa.array(values, kind)]))


def test_the_commonest_class_comes_first_and_missing_last():
    legend = classes(["a", None, "b", "b", None, None])
    assert legend.labels == ("b", "a", "missing")
    assert legend.counts == (2, 1, 3)
    assert legend.codes.tolist() == [1, 2, 0, 0, 2, 2]


def test_of_500_values_the_commonest_get_colours_and_the_rest_are_other():
    values = [f"v{i}" for i in range(500)] + [f"v{i}" for i in range(490, 500)] + [None]
    legend = classes(values)
    assert legend.labels == (*(f"v{i}" for i in range(490, 500)), "other", "missing")
    assert legend.counts == (*[2] * 10, 490, 1) == tuple(np.bincount(legend.codes))
    assert len(set(legend.colours)) == 12


def test_real_values_named_other_and_missing_stay_apart_from_ours():
    legend = classes(["other", "missing"] * 2 + list("abcdefghijkl") + [None])
    assert len(set(legend.labels)) == len(legend.labels) == 12
    assert legend.counts[legend.labels.index("other")] == 2


def test_row_order_and_storage_change_no_colour():
    values = ["b", "c", "a", "c"]
    chunks = [pa.array(part).dictionary_encode() for part in (["c", "a"], ["c", "b"])]
    assert classes_of(pa.chunked_array(chunks)).labels == classes(values).labels == ("c", "a", "b")


@pytest.mark.parametrize(
    ("values", "kind", "labels"),
    [
        ([3, 3, 10, 1], None, ("1", "3", "10")),
        ([2**53 + 1, 2**53], None, ("9007199254740992", "9007199254740993")),
        ([0.0, -0.0, float("nan"), float("inf"), 2.5], None, ("0", "2.5", "missing")),
        ([0.1], pa.float32(), ("0.1",)),
        ([decimal.Decimal("1.50")], None, ("1.5",)),
        ([True, False, True], None, ("true", "false")),
        ([datetime.date(2020, 1, 2), None], None, ("2020-01-02", "missing")),
        ([datetime.datetime(2020, 1, 2, 3, 4, 10)], None, ("2020-01-02 03:04:10",)),
        ([[1, 2]], None, ("[1, 2]",)),
        ([None, None], None, ("missing",)),
        ([], pa.string(), ()),
    ],
)
def test_a_few_values_of_any_type_are_classes(values, kind, labels):
    assert classes(values, kind).labels == labels


def test_many_numbers_go_on_a_scale():
    scale = classes([*range(101), None])
    assert isinstance(scale, ColourScale)
    assert scale.positions[:101] == pytest.approx(np.linspace(0, 1, 101))
    assert [label for _, label in scale.ticks] == ["0", "25", "50", "75", "100"]
    assert scale.missing == 1
    expected = rgb((scale.colours[0], scale.colours[-1], MISSING_COLOUR))
    assert scale.row_colours()[[0, 100, 101]] == pytest.approx(expected)


def test_many_dates_go_on_a_scale_labelled_with_dates():
    scale = classes([datetime.date(2020, 1, day) for day in range(1, 22)])
    assert (scale.ticks[0][1], scale.ticks[-1][1]) == ("2020-01-01", "2020-01-21")


def test_one_huge_value_does_not_leave_the_rest_one_colour():
    scale = classes([*range(100), 10**12])
    assert 0.4 < scale.positions[50] < 0.6
    assert scale.ticks[-1][1].startswith("≥")


def test_values_that_vary_only_late_in_the_column_are_noticed():
    assert isinstance(classes([0] * 2000 + list(range(len(COLOURS) + 1))), ColourScale)


def test_an_order_lists_the_classes_of_the_map_and_of_a_plot_alike():
    sizes, order = ["large"] * 3 + ["small"] * 2 + ["medium", None], ["small", "medium", "large"]
    plain = classes_of(pa.chunked_array([sizes]))
    classes = in_order(plain, order)
    assert (classes.labels, classes.counts) == ((*order, "missing"), (2, 1, 3, 1))
    assert (classes.row_colours() == plain.row_colours()).all()
    table, spec = (
        pa.table({"size": sizes, "n": range(7)}),
        {"attributes": {"size": {"order": order}}},
    )
    plot = fastmapdb.plot("histogram", table, spec=spec, x="n", by="size", bins=1)
    legend = [(group["label"], *group["counts"]) for group in plot.counts["groups"]]
    assert legend == list(zip(classes.labels, classes.counts, strict=True))
    assert plot._counted.aggregates.groups.colours == classes.colours
