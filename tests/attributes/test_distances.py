"""What each setting means, seen through the public distance matrix."""

import datetime as dt
import decimal
import math

import Levenshtein
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fastmapdb
from fastmapdb import DataError, SpecError

LEVELS = {"levels": ["a", "b", "c"], "matrix": [[0, 1, 3], [1, 0, 2.5], [3, 2.5, 0]]}


def matrix(values, **settings):
    return fastmapdb.distance_matrix(pa.table({"x": values}), spec={"attributes": {"x": settings}})


def from_first(values, **settings):
    return matrix(values, **{"scale": "none", **settings})[0, 1:].tolist()


@pytest.mark.parametrize(
    ("values", "settings", "expected"),
    [
        ([-20, -10, -15], {}, [10, 5]),
        ([0, 5, 20], {"scale": "span"}, [0.25, 1]),
        ([0, 5, 20], {"scale": 10}, [0.5, 2]),
        ([0, 2], {"scale": "std"}, [2]),
        ([0, 1, 2, 3, 4], {"scale": "iqr"}, [0.5, 1, 1.5, 2]),
        ([0, 1, 3], {"modifier": "log"}, [1, 2]),
        ([0, 1, 2], {"modifier": "exp"}, [1, math.e + 1]),
        ([0, math.e - 1, 1 - math.e], {"transform": "log"}, [1, 1]),
        ([0, 3], {"weight": 4}, [6]),
        ([23, 1, 11, -1, 47], {"period": 24}, [2, 12, 0, 0]),
        ([23, 1], {"period": 24, "scale": "span"}, [1 / 6]),
        ([None, 1, 5, None], {}, [2, 2, 0]),
        ([math.nan, 1, 5, math.inf], {}, [2, 2, 0]),
        ([None, 1, 7, None], {"missing": "halfway"}, [3, 3, 0]),
        ([None, 1, 4], {"missing": "halfway", "modifier": "log"}, [1, 1]),
        ([None, 1, 2], {"period": 24}, [6, 6]),
        ([None, 23, 1], {"period": 24, "missing": "mean"}, [1, 1]),
        ([1, None, 4], {"missing": "drop"}, [3]),
        ([None, "y", "n", None], {"kind": "categorical"}, [0.5, 0.5, 0]),
        (["a", "c", "b", None], {"order": ["a", "b", "c", "d"]}, [2, 1, 1.5]),
        (["a", "c"], {"order": ["a", "b", "c", "d"], "scale": "span"}, [2 / 3]),
        (["a", "c", "b", None], LEVELS, [3, 1, 1.5]),
        ([3.0, 1.0, 2.0], {"order": [1, "2", 3.0]}, [2, 1]),
        ([True, False], {"order": ["False", True]}, [1]),
        ([1, 2, 7, 1], {"kind": "categorical"}, [1, 1, 0]),
        (["é", "e", "e\u0301"], {"kind": "string"}, [1, 0]),
        (["é", "e", "e\u0301"], {"kind": "categorical"}, [1, 0]),
        (["😀", ""], {"kind": "string"}, [1]),
        (["kitten", "sitting", None], {"kind": "string", "scale": "span"}, [3 / 7, 0.5]),
        ([1234, 1294], {"kind": "string"}, [1]),
        ([2**53, 2**53 + 2, 2**53 + 1], {}, [2, 1]),
        (pa.array([2**64 - 1, 2**64 - 3], pa.uint64()), {}, [2]),
        ([decimal.Decimal("0.10"), decimal.Decimal("2.35")], {}, [2.25]),
        ([dt.date(2020, 2, 28), dt.date(2020, 3, 1), None], {}, [2, 1]),
        ([dt.datetime(2020, 1, 1), dt.datetime(2020, 1, 1, 0, 0, 1)], {}, [1 / 86400]),
        ([dt.datetime(1, 1, 1), dt.datetime(1, 1, 2, 12)], {}, [1.5]),
    ],
)
def test_each_setting_gives_its_difference(values, settings, expected):
    assert from_first(values, **settings) == pytest.approx(expected, abs=1e-12)


def test_zoned_times_compare_as_instants():
    times = ["2020-01-01T12:00:00+02:00", "2020-01-01T10:00:00Z", "2020-01-01T12:00:00-04:00"]
    assert from_first([dt.datetime.fromisoformat(time) for time in times]) == pytest.approx(
        [0, 0.25]
    )


def test_adding_a_constant_changes_nothing():
    np.testing.assert_allclose(matrix([-20, -10, -15]), matrix([80, 90, 85]), rtol=1e-15)


def test_strings_on_both_sides_of_a_word_agree_with_python_levenshtein():
    texts = [("abc" * 50)[length % 3 :][:length] for length in (0, 63, 64, 65, 129)]
    expected = [[Levenshtein.distance(a, b) for b in texts] for a in texts]
    assert matrix(texts, kind="string", scale="none").tolist() == expected


@pytest.mark.parametrize(
    ("p", "expected"), [(1, 2 * 3 + 4), (2, math.sqrt(2 * 9 + 16)), (math.inf, 6), ("inf", 6)]
)
def test_weights_stand_outside_the_power(p, expected):
    spec = {"p": p, "attributes": {"a": {"scale": "none", "weight": 2}, "b": {"scale": "none"}}}
    measured = fastmapdb.distance_matrix(pa.table({"a": [0, 3], "b": [0, 4]}), spec=spec)
    assert measured[0, 1] == pytest.approx(expected)


def sample_of(kind, count):
    random = np.random.default_rng(0)
    letters = random.choice(list("abc"), count, p=[0.7, 0.2, 0.1]).tolist()
    return {
        "number": (random.lognormal(size=count), {}),
        "period": (random.normal(0, 5, count), {"period": 24}),
        "narrow period": (random.normal(0, 1e-6, count), {"period": 360}),
        "hours": (random.integers(0, 24, count), {"period": 24}),
        "category": (letters, {}),
        "order": (letters, {"order": ["c", "z", "a", "b"]}),
        "matrix": (letters, LEVELS),
        "string": (
            [f"n{n:x}" for n in random.integers(0, 4 * count**2, count)],
            {"kind": "string"},
        ),
    }[kind]


@pytest.mark.parametrize(
    "kind", ["number", "period", "narrow period", "hours", "category", "order", "matrix", "string"]
)
def test_a_balanced_scale_makes_the_mean_squared_distance_the_weight(kind):
    values, settings = sample_of(kind, 200)
    assert np.mean(matrix(values, weight=3, **settings) ** 2) == pytest.approx(3, rel=1e-6)


def test_the_scale_of_many_strings_is_a_close_estimate():
    values, settings = sample_of("string", 2500)
    assert np.mean(matrix(values, **settings) ** 2) == pytest.approx(1, rel=0.02)


def test_scales_come_from_the_rows_that_pass_the_filters():
    spec = {
        "attributes": {"x": {"scale": "span"}},
        "filters": [{"column": "x", "op": "<", "value": 50}],
    }
    measured = fastmapdb.distance_matrix(pa.table({"x": [0, 100, 5, 10]}), spec=spec)
    assert measured[0].tolist() == [0, 0.5, 1]


def test_a_category_is_the_same_however_it_is_stored():
    values = ["b", "a", None, "c", "a", "a"]
    expected = fastmapdb.distance_matrix(pa.table({"x": values}))
    pieces = [pa.array(part).dictionary_encode() for part in (values[:3], values[3:])]
    for table in (
        pa.table({"x": pa.chunked_array(pieces)}),
        pd.DataFrame({"x": pd.Categorical(values, categories=["z", "c", "b", "a"])}),
        pl.DataFrame({"x": pl.Series(values, dtype=pl.Enum(["c", "b", "a", "z"]))}),
    ):
        assert (fastmapdb.distance_matrix(table) == expected).all()


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([[0, 1], [1, 0]], "square"),
        ([[0, 1, 1], [1, 2, 1], [1, 1, 0]], '"b" to "b" is 2.*diagonal'),
        ([[0, -1, 1], [-1, 0, 1], [1, 1, 0]], '"a" to "b" is -1.*negative'),
        ([[0, 1, 1], [1, 0, 1], [2, 1, 0]], '"a" to "c" is 1.*"c" to "a" is 2.*symmetric'),
        ([[0, 1, 5], [1, 0, 1], [5, 1, 0]], '"a" to "c" is 5.*"b".*triangle'),
        ([[0, 1, math.nan], [1, 0, 1], [1, 1, 0]], "finite"),
    ],
)
def test_a_matrix_must_be_a_metric(entries, message):
    with pytest.raises(SpecError, match=message):
        matrix(["a", "b"], levels=["a", "b", "c"], matrix=entries)


def test_rounding_does_not_break_a_triangle():
    entries = [[0, 0.1, 0.8], [0.1, 0, 0.7], [0.8, 0.7, 0]]
    assert from_first(["a", "c"], levels=["a", "b", "c"], matrix=entries) == [0.8]


@pytest.mark.parametrize(
    ("values", "settings", "error", "message"),
    [
        (["a", "q"], {"order": ["a", "b"]}, DataError, '"x" holds "q"'),
        (["a", "q"], LEVELS, DataError, '"x" holds "q"'),
        (["a", "b"], {"order": ["a", "b", "a"]}, SpecError, '"a" more than once'),
        (["a", "b"], {"scale": "std"}, SpecError, '"x" is string'),
        (["a", "b"], {"missing": "mean"}, SpecError, 'missing = "mean"'),
        ([1, 2], {"kind": "currency", "period": 7}, SpecError, "period"),
        ([1, 2], {"kind": "date"}, DataError, 'cannot be "date"'),
        ([[1], [2]], {}, DataError, "no difference"),
        ([0, 1e6], {"modifier": "exp", "scale": "none"}, DataError, '"x" overflows.*"span"'),
        ([-1.7e308, 1.7e308], {}, DataError, '"x" holds values at the limit'),
    ],
)
def test_a_setting_that_cannot_work_says_why(values, settings, error, message):
    with pytest.raises(error, match=message):
        matrix(values, **settings)
