"""A profile gives each group's typical values, in the attributes that tell the groups apart."""

import numpy as np
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb.analysis.groups.profile import MOST_ATTRIBUTES, profile_of
from fastmapdb.api.result import projection_of

ROWS = np.arange(600)
FIRST = ROWS < 400
LABELS = np.where(FIRST, 0, 1)
NOISE = np.random.default_rng(0).normal(size=600)
METALS = np.where(ROWS % 4, "tin", "lead")


def by_group(first, second):
    return np.where(FIRST, first, second)


def profiled(columns, spec=None, labels=LABELS, names=("a", "b")):
    result = fastmapdb.project(pa.table({"noise": NOISE} | columns), spec=spec)
    return profile_of(projection_of(result), labels, names)


def cells(column):
    return [str(cell) for cell in column.cells]


@pytest.mark.parametrize(
    ("values", "settings", "measure", "expected"),
    [
        (by_group(48200.4, 31.0), {"transform": "log"}, "median", ["48,200", "31", "48,200"]),
        (by_group(12.5, 3.0), {"kind": "currency"}, "median", ["12.50", "3", "12.50"]),
        (
            by_group(np.datetime64("2021-03-04"), np.datetime64("1965-01-31")),
            {},
            "median",
            ["2021-03-04", "1965-01-31", "2021-03-04"],
        ),
        (by_group(0, ROWS % 4 // 3 * 12), {}, "mean", ["0", "3", "1"]),
        (by_group(ROWS % 2 * 22 + 1, 12), {"period": 24}, "around", ["24", "12", "24"]),
        (by_group(ROWS % 4 == 0, 1), {}, "rate", ["25%", "100%", "50%"]),
        (by_group(ROWS % 4 == 0, True), {}, "rate", ["25%", "100%", "50%"]),
        (by_group("No", "Yes"), {}, "rate", ["0%", "100%", "33%"]),
        (by_group("tin", "gold"), {}, "commonest", ["tin (100%)", "gold (100%)", "tin (67%)"]),
        (by_group(METALS, None), {}, "commonest", ["tin (75%)", "missing (100%)", "tin (50%)"]),
        (by_group(ROWS % 3, np.nan), {}, "median", ["1", "missing", "1 (33% missing)"]),
    ],
)
def test_each_kind_is_given_in_its_own_units(values, settings, measure, expected):
    profile = profiled({"it": values}, {"attributes": {"noise": {}, "it": settings}})
    column = profile.columns[0]
    assert (column.name, column.measure, cells(column)) == ("it", measure, expected)


def test_the_most_telling_come_first_and_noise_is_left_out():
    profile = profiled({"slight": NOISE + FIRST, "strong": NOISE + 9 * FIRST})
    assert [column.name for column in profile.columns] == ["strong", "slight"]
    higher, lower, overall = (cell.lean for cell in profile.columns[0].cells)
    assert lower < overall == 0 < higher


def test_a_small_group_keeps_its_attribute_among_many():
    small = ROWS % 20 == 0
    columns = {f"x{place}": NOISE + 9 * FIRST for place in range(12)} | {"rare": small}
    profile = profiled(columns, labels=np.where(small, 2, LABELS), names="abc")
    assert len(profile.columns) == MOST_ATTRIBUTES
    assert "rare" in [column.name for column in profile.columns]


@pytest.mark.parametrize(
    ("classes", "expected"),
    [
        (by_group(ROWS % 4 == 0, 1), {"rate": ["25%", "100%", "50%"]}),
        (by_group(3, 2), {"“2”": ["0%", "100%", "33%"], "“3”": ["100%", "0%", "67%"]}),
        (ROWS * 2, {"median": ["399", "999", "599"]}),
    ],
)
def test_each_class_has_its_rate(classes, expected):
    columns = profiled({"kind": classes}, {"class": "kind"}).columns
    shown = [(column.measure, cells(column)) for column in columns if column.is_class]
    assert shown == list(expected.items())


@pytest.mark.parametrize(
    ("labels", "names", "lines"),
    [
        (by_group(0, -1), ["a"], {"a": 400, "No group": 200, "All rows": 600}),
        (by_group(0, 0), ["a"], {"a": 600, "All rows": 600}),
        (by_group(0, 0), ["a", "b"], {"a": 600, "b": 0, "All rows": 600}),
        (by_group(-1, -1), [], {"All rows": 600}),
    ],
)
def test_every_row_is_counted(labels, names, lines):
    table = profiled({"metal": by_group("tin", "gold")}, labels=labels, names=names).table
    assert dict(zip(table["group"].to_pylist(), table["rows"].to_pylist(), strict=True)) == lines
    assert table["metal (commonest)"][-1].as_py() == "tin (67%)"
